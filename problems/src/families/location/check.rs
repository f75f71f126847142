//! Checks an assignment, and works out its cost from the instance alone.

use pleach_model::Sense;
use pleach_model::check::{Checker, Outline, Solution, Violations};

use super::{Location, Site, Variant};
use crate::families::common::owners;

/// The cheapest way to meet a demand, from the last period back. Each run starts with an empty stock.
fn production_cost(site: &Site, demand: &[f64]) -> f64 {
    let mut from = vec![f64::INFINITY; demand.len() + 1];
    from[demand.len()] = 0.0;
    for end in (1..=demand.len()).rev() {
        let (mut stock, mut holding) = (0.0, 0.0);
        for start in (0..end).rev() {
            holding += site.holding[start].value(stock);
            stock += demand[start];
            from[start] = from[start].min(site.production[start].value(stock) + holding + from[end]);
        }
    }
    from[0]
}

impl Checker for Location {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        let (mut found, mut total) = (Violations::default(), 0.0);
        let noun = if self.variant == Variant::Dynamic { "demand" } else { "customer" };
        let owners = owners::check(values, self.orders.len(), self.sites.len(), [noun, "facility"], &mut found);
        let mut demands = vec![Vec::new(); self.sites.len()];
        for (order, site) in self.orders.iter().zip(owners).filter_map(|(order, site)| Some((order, site?))) {
            demands[site].resize(self.periods(), 0.0);
            for period in order.periods.clone() {
                let amount = self.demand[order.customer][period];
                demands[site][period] += amount;
                total += amount * self.sites[site].connection[order.customer];
            }
        }
        for (site, demand) in self.sites.iter().zip(demands).filter(|(_, demand)| !demand.is_empty()) {
            total += site.opening + production_cost(site, &demand);
        }
        found.verdict(total, values.to_vec())
    }

    fn outline(&self) -> Outline {
        let size = format!("{} facilities, {} customers", self.sites.len(), self.demand.len());
        let summary = match (self.variant, self.periods()) {
            (Variant::Plain, _) => format!("uncapacitated facility location, {size}"),
            (Variant::Static, periods) => format!("facility location with production, {size}, {periods} periods"),
            (Variant::Dynamic, periods) => {
                format!("facility location with production and dynamic assignment, {size}, {periods} periods")
            }
        };
        Outline { sense: Sense::Minimise, num_values: self.orders.len(), summary, is_priced: true }
    }
}
