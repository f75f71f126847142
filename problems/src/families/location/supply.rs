//! A site's costs in the forms that pricing and the heuristics use.
//!
//! No unit of a period's demand can cost less than that period's *floor* rate. Each order is charged its connection
//! and its floors at once, and what production costs beyond the floors is the *excess*: concave, never falling, and
//! zero under linear costs, which reduces those to plain facility location.

use super::cost::{Cost, Line};
use super::production::{Planner, dot};
use super::{Location, Site};

/// A tariff must undercut its neighbours by this share of the cost to be worth keeping.
const ROUND_OFF: f64 = 1e-13;

/// Costs under which a plan is a choice of periods to produce in, each on one of its lines.
pub struct LotSizing {
    pub production: Vec<Vec<Line>>,
    pub holding: Vec<f64>,
}

pub struct Supply {
    pub floors: Vec<f64>,
    /// For each order, its connection and its floors.
    pub least_costs: Vec<f64>,
    pub is_linear: bool,
    pub lot_sizing: Option<LotSizing>,
    /// The excess of a load that follows the profile is the least of these, if all costs are piecewise linear.
    pub tariffs: Option<Vec<Line>>,
}

impl Supply {
    /// `profile` is each period's share of all demand.
    pub fn new(problem: &Location, index: usize, profile: &[f64]) -> Self {
        let (site, totals) = (&problem.sites[index], problem.orders.iter().map(|order| order.total));
        let (total, smallest) = (totals.clone().sum(), totals.filter(|&total| total > 0.0).fold(f64::MAX, f64::min));
        let (mut floors, mut carried) = (Vec::new(), f64::INFINITY);
        for (production, holding) in site.production.iter().zip(&site.holding) {
            let floor = carried.min(production.slope(total));
            floors.push(floor);
            carried = floor + holding.slope(total);
        }
        let least_cost = |order| problem.connection_cost(index, order) + problem.at_rates(order, &floors);
        let least_costs = (0..problem.orders.len()).map(least_cost).collect();

        // Nothing is carried out of the last period.
        let carrying = &site.holding[..site.holding.len() - 1];
        let production: Option<Vec<_>> = site.production.iter().map(Cost::lines).collect();
        let holding: Option<Vec<_>> = carrying.iter().map(Cost::constant_rate).chain([Some(0.0)]).collect();
        let is_piecewise = production.is_some() && carrying.iter().all(|cost| cost.lines().is_some());
        let is_linear = holding.is_some() && site.production.iter().all(|cost| cost.constant_rate().is_some());
        let tariffs = match is_linear {
            true => Some(vec![Line::default()]),
            false => is_piecewise.then(|| tariffs(site, &floors, profile, smallest, total)),
        };
        let lot_sizing = production.zip(holding).map(|(production, holding)| LotSizing { production, holding });
        Self { floors, least_costs, is_linear, lot_sizing, tariffs }
    }

    pub fn excess(&self, site: &Site, demand: &[f64], planner: &mut Planner) -> f64 {
        if self.is_linear { 0.0 } else { (planner.cost(site, demand) - dot(&self.floors, demand)).max(0.0) }
    }

    /// The excess of a load that is spread over the periods by `profile`.
    pub fn excess_of_load(&self, site: &Site, profile: &[f64], load: f64, planner: &mut Planner) -> f64 {
        match &self.tariffs {
            _ if load <= 0.0 => 0.0,
            Some(tariffs) => tariffs.iter().fold(f64::INFINITY, |least, tariff| least.min(tariff.at(load))),
            None => self.excess(site, &scaled(profile, load), planner),
        }
    }
}

pub fn scaled(profile: &[f64], load: f64) -> Vec<f64> {
    profile.iter().map(|share| share * load).collect()
}

/// The lines of the excess between two loads, found by planning where two known lines cross (Eisner and Severance
/// 1976).
fn tariffs(site: &Site, floors: &[f64], profile: &[f64], low: f64, high: f64) -> Vec<Line> {
    let mut planner = Planner::default();
    let mut tangent = |load: f64| {
        let plan = planner.plan(site, &scaled(profile, load));
        let rate = dot(&plan.marginal_rates(site), profile);
        Line { fixed: plan.cost - rate * load, rate }
    };
    let (mut found, mut ahead) = (vec![tangent(low)], vec![tangent(high)]);
    while let (Some(&left), Some(&right)) = (found.last(), ahead.last()) {
        if left.rate <= right.rate {
            ahead.pop();
            continue;
        }
        let crossing = ((right.fixed - left.fixed) / (left.rate - right.rate)).clamp(low, high);
        let middle = tangent(crossing);
        let is_between = right.rate < middle.rate && middle.rate < left.rate;
        if is_between && middle.at(crossing) < (1.0 - ROUND_OFF) * left.at(crossing) {
            ahead.push(middle);
        } else {
            found.extend(ahead.pop());
        }
    }
    let floor = dot(floors, profile);
    found.into_iter().map(|line| Line { rate: (line.rate - floor).max(0.0), ..line }).collect()
}
