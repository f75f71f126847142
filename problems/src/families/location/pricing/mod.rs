//! Production planning with customer selection (Sharkey 2008, section 9.2): one site's most profitable orders.
//!
//! An order's *margin* is its multiplier less its least cost. Only orders with a positive margin can be worth taking,
//! and each method finds the set of those with the greatest `Σ margins − excess`.

mod customers;
mod prices;
mod seasonal;
mod setups;
mod single_period;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pleach_clock::tick;
use pleach_engine::price::{ColumnSink, Effort, Forced, Priced, Pricer, Request, Restrictions, Use};

use super::demand::Pattern;
use super::prepared::Prepared;
use super::pricing_method::Method;
use super::production::Planner;
use super::supply::Supply;
use setups::SetupSearch;
use single_period::SinglePeriod;

/// One site's pricing problem.
#[derive(Clone, Copy)]
struct Subproblem<'a> {
    prepared: &'a Prepared,
    site: usize,
    /// The free orders that have a positive margin and some demand, and those margins.
    orders: &'a [u32],
    margins: &'a [f64],
    /// For each period, the demand of the orders that the site already has.
    base: &'a [f64],
    /// A value up to this need only be bounded, and a greater one must be found to within the tolerance.
    threshold: f64,
    tolerance: f64,
    stop: &'a AtomicBool,
}

impl Subproblem<'_> {
    fn supply(&self) -> &Supply {
        &self.prepared.supplies[self.site]
    }

    fn excess(&self, demand: &[f64], planner: &mut Planner) -> f64 {
        self.supply().excess(&self.prepared.problem.sites[self.site], demand, planner)
    }

    fn load_of(&self, order: u32) -> f64 {
        self.prepared.problem.orders[order as usize].total
    }

    /// Whether a part of a search with this bound can be left out, given the best value found.
    fn rules_out(&self, bound: f64, best: f64) -> bool {
        bound <= self.threshold.max(best + self.tolerance)
    }
}

/// What branching leaves a site.
#[derive(Clone, Default)]
struct SiteState {
    /// The free orders that it may take, with their least costs. Orders without demand are listed apart.
    allowed: Vec<(u32, f64)>,
    empty_orders: Vec<u32>,
    base: Vec<f64>,
    /// Its opening, and the least costs of the orders that it has.
    sunk: f64,
    may_close: bool,
}

pub struct SitePricer {
    prepared: Arc<Prepared>,
    states: Vec<SiteState>,
    orders: Vec<u32>,
    margins: Vec<f64>,
    chosen: Vec<u32>,
    planner: Planner,
    setups: SetupSearch,
    single_period: SinglePeriod,
}

impl SitePricer {
    pub fn new(prepared: Arc<Prepared>) -> Self {
        let (sites, orders) = (prepared.supplies.len(), prepared.problem.orders.len());
        Self {
            states: vec![SiteState::default(); sites],
            orders: vec![0; orders],
            margins: vec![0.0; orders],
            chosen: Vec::new(),
            planner: Planner::default(),
            setups: SetupSearch::new(sites, prepared.problem.periods()),
            single_period: SinglePeriod::default(),
            prepared,
        }
    }

    /// Bounds the site's profit, and leaves its best set in `chosen`. Below `least_profit`, any bound will do.
    fn select(&mut self, site: usize, request: Request, least_profit: f64) -> f64 {
        let Self { prepared, states, orders, margins, chosen, planner, .. } = self;
        let (state, mut count) = (&states[site], 0);
        for &(order, least_cost) in &state.allowed {
            let margin = request.prices[order as usize] - request.cost_weight * least_cost;
            (orders[count], margins[count]) = (order, margin);
            count += usize::from(margin > 0.0);
        }
        tick(25 + 3 * state.allowed.len() / 2);
        let (orders, margins) = (&orders[..count], &margins[..count]);
        chosen.clear();
        chosen.extend(state.empty_orders.iter().filter(|&&order| request.prices[order as usize] > 0.0));
        let given: f64 = chosen.iter().map(|&order| request.prices[order as usize]).sum();
        let (certain, most) = (given - request.cost_weight * state.sunk, margins.iter().sum::<f64>());
        let method = if request.cost_weight == 0.0 { Method::Linear } else { prepared.methods[site] };
        let subproblem = Subproblem {
            prepared,
            site,
            orders,
            margins,
            base: &state.base,
            threshold: least_profit - certain,
            tolerance: if let Effort::Within(tolerance) = request.effort { tolerance } else { f64::INFINITY },
            stop: request.stop,
        };
        let value = match (method, &prepared.pattern, &prepared.supplies[site].lot_sizing) {
            _ if method == Method::Linear || most <= subproblem.threshold => {
                chosen.extend(orders);
                most
            }
            (Method::Seasonal, ..) => seasonal::select(subproblem, planner, chosen),
            (Method::SinglePeriod, _, Some(costs)) => self.single_period.select(subproblem, costs, chosen),
            (Method::Setups, pattern, Some(costs)) => {
                let before = chosen.len();
                match (self.setups.select(subproblem, costs, chosen), pattern) {
                    // The search is far quicker as a rule, but only the sweep is polynomial.
                    ((_, false), Pattern::Prices(prices)) => {
                        chosen.truncate(before);
                        prices::select(subproblem, prices, planner, chosen)
                    }
                    ((bound, _), _) => bound,
                }
            }
            (Method::Prices, Pattern::Prices(prices), _) => prices::select(subproblem, prices, planner, chosen),
            _ => customers::select(subproblem, planner, chosen),
        };
        certain + value
    }
}

impl Pricer for SitePricer {
    fn restrict(&mut self, restrictions: &Restrictions) {
        let Prepared { problem, supplies, .. } = &*self.prepared;
        for (site, state) in self.states.iter_mut().enumerate() {
            state.allowed.clear();
            state.empty_orders.clear();
            for order in restrictions.allowed_items(site) {
                match problem.orders[order].total > 0.0 {
                    true => state.allowed.push((order as u32, supplies[site].least_costs[order])),
                    false => state.empty_orders.push(order as u32),
                }
            }
            tick(20 + 3 * state.allowed.len());
            state.base.clear();
            state.base.resize(problem.periods(), 0.0);
            (state.sunk, state.may_close) = (problem.sites[site].opening, restrictions.use_of(site) == Use::Optional);
        }
        for (order, site) in (0..problem.orders.len()).filter_map(|order| Some((order, restrictions.owner(order)?))) {
            problem.add_demand(order, &mut self.states[site].base);
            self.states[site].sunk += supplies[site].least_costs[order];
        }
    }

    fn price(&mut self, site: usize, request: Request, sets: &mut ColumnSink) -> Priced {
        let profit = self.select(site, request, if self.states[site].may_close { 0.0 } else { f64::NEG_INFINITY });
        sets.push(self.chosen.iter().copied());
        Priced::AtMost(profit)
    }

    /// An order adds at most its margin to any set, and under linear costs exactly that.
    fn price_forcing(&mut self, site: usize, request: Request, forced: &mut Vec<Forced>) -> Priced {
        let profit = self.select(site, request, f64::NEG_INFINITY);
        let is_linear = self.prepared.methods[site] == Method::Linear;
        forced.extend(self.states[site].allowed.iter().filter_map(|&(job, least_cost)| {
            let margin = request.prices[job as usize] - request.cost_weight * least_cost;
            let (with, without) = (profit + margin.min(0.0), profit - margin.max(0.0));
            (is_linear || margin < 0.0).then_some(Forced { item: job, with, without })
        }));
        Priced::AtMost(profit)
    }
}
