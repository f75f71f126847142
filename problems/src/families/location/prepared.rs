//! An instance with what its pricers and heuristics work out only once.

use std::sync::Arc;

use super::Location;
use super::demand::Pattern;
use super::pricing_method::Method;
use super::supply::Supply;

pub struct Prepared {
    pub problem: Arc<Location>,
    /// All demand, and each period's share of it.
    pub total: f64,
    pub profile: Vec<f64>,
    pub pattern: Pattern,
    /// For each site.
    pub supplies: Vec<Supply>,
    pub methods: Vec<Method>,
}

impl Prepared {
    pub fn new(problem: Arc<Location>) -> Self {
        let demand = problem.demand_of(0..problem.orders.len());
        let total: f64 = demand.iter().sum();
        let profile: Vec<f64> = demand.iter().map(|amount| amount / total).collect();
        let pattern = Pattern::of(&problem, &profile);
        let supplies: Vec<_> = (0..problem.sites.len()).map(|site| Supply::new(&problem, site, &profile)).collect();
        let methods = supplies.iter().map(|supply| Method::choose(&pattern, supply)).collect();
        Self { problem, total, profile, pattern, supplies, methods }
    }
}
