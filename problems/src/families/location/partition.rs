//! A location problem as the engine sees it: its sites are the agents, and its orders the jobs.

use std::cell::RefCell;
use std::sync::Arc;

use pleach_engine::common_step;
use pleach_engine::price::{Blocks, Offer, Partition, Pricer, Pricing, Shape, Start};
use pleach_model::check::{Checker, Outline, Solution, Violations};

use super::prepared::Prepared;
use super::pricing::SitePricer;
use super::production::Planner;
use super::supply::scaled;
use super::{greedy, local_search};

/// The greedy's work grows as the square of the orders, and cannot be interrupted.
const MOST_GREEDY_ORDERS: usize = 30_000;

impl Prepared {
    /// Every cost is a sum of fixed charges, and of rates times demands.
    fn step(&self) -> Option<f64> {
        let sites = &self.problem.sites;
        let unit = common_step(self.problem.demand.iter().flatten().copied())?;
        let mut terms = Vec::new();
        for site in sites {
            for cost in site.production.iter().chain(&site.holding) {
                terms.extend(cost.lines()?.into_iter().flat_map(|line| [line.fixed, unit * line.rate]));
            }
            terms.push(site.opening);
        }
        let connections = sites.iter().flat_map(|site| &site.connection).map(|rate| unit * rate);
        common_step(terms.iter().copied().chain(connections))
    }

    fn pricing_note(&self) -> String {
        let mut methods = self.methods.clone();
        methods.sort_unstable();
        let kinds = methods.chunk_by(|a, b| a == b).map(|same| match same.len() == methods.len() {
            true => same[0].describe(&self.pattern),
            false => format!("{} at {} of the facilities", same[0].describe(&self.pattern), same.len()),
        });
        format!("pricing: {}", kinds.collect::<Vec<_>>().join("; "))
    }

    /// Runs both greedy algorithms. Where demand is not seasonal, they take a site's load to follow the profile.
    pub fn greedy(&self) -> [greedy::Answer; 2] {
        let demands: Vec<f64> = self.problem.orders.iter().map(|order| order.total).collect();
        let connections: Vec<&[f64]> = self.supplies.iter().map(|supply| &supply.least_costs[..]).collect();
        let planner = RefCell::new(Planner::default());
        let facility_cost = |index: usize, load: f64| {
            let site = &self.problem.sites[index];
            site.opening + self.supplies[index].excess_of_load(site, &self.profile, load, &mut planner.borrow_mut())
        };
        let problem = greedy::Problem { demands: &demands, connections: &connections, facility_cost: &facility_cost };
        [greedy::plain(problem), greedy::scaled(problem)]
    }

    fn nearest_sites(&self) -> greedy::Answer {
        let nearest = |order: usize| {
            let costs = self.supplies.iter().map(|supply| supply.least_costs[order]).zip(0..);
            costs.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
        };
        let (budgets, owners) = (0..self.problem.orders.len()).map(nearest).unzip();
        greedy::Answer { owners, budgets }
    }

    fn objective(&self, owners: &[u32]) -> f64 {
        let values: Vec<f64> = owners.iter().copied().map(f64::from).collect();
        self.check(&values).map_or(f64::INFINITY, |solution| solution.objective())
    }
}

impl Checker for Prepared {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        self.problem.check(values)
    }

    fn outline(&self) -> Outline {
        self.problem.outline()
    }
}

impl Partition for Prepared {
    fn shape(&self) -> Shape {
        let (jobs, sites) = (self.problem.orders.len(), self.problem.sites.iter().zip(&self.supplies));
        let (all, planner) = (scaled(&self.profile, self.total), &mut Planner::default());
        let busiest: f64 = sites.map(|(site, supply)| site.opening + supply.excess(site, &all, planner)).sum();
        let dearest = |job: usize| self.supplies.iter().fold(0.0, |most, supply| supply.least_costs[job].max(most));
        Shape {
            items: jobs,
            blocks: Blocks::Distinct(self.supplies.len()),
            step: self.step(),
            ceiling: busiest + (0..jobs).map(dearest).sum::<f64>(),
            pricing: Pricing::Cheap,
        }
    }

    fn opening(&self, agent: usize) -> Option<f64> {
        Some(self.problem.sites[agent].opening)
    }

    fn cost(&self, agent: usize, jobs: &[u32]) -> f64 {
        let (site, orders) = (&self.problem.sites[agent], jobs.iter().map(|&job| job as usize));
        let connections: f64 = orders.clone().map(|order| self.problem.connection_cost(agent, order)).sum();
        site.opening + connections + Planner::default().cost(site, &self.problem.demand_of(orders))
    }

    fn pricer(self: Arc<Self>) -> Box<dyn Pricer> {
        Box::new(SitePricer::new(self))
    }

    fn start(&self, offer: Offer) -> Start {
        let answers: Vec<_> = match self.problem.orders.len() <= MOST_GREEDY_ORDERS {
            true => self.greedy().into_iter().zip(["greedy", "scaled greedy"]).collect(),
            false => vec![(self.nearest_sites(), "nearest facility")],
        };
        let costs: Vec<f64> = answers.iter().map(|(answer, _)| self.objective(&answer.owners)).collect();
        answers.iter().for_each(|(answer, source)| offer(&answer.owners, source));
        let best = (0..answers.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0);
        let mut owners = answers[best].0.owners.clone();
        self.improve(&mut owners);
        offer(&owners, "local search");
        let found =
            answers.iter().map(|(_, source)| *source).zip(costs).chain([("local search", self.objective(&owners))]);
        let found: Vec<_> =
            found.map(|(source, cost)| format!("{source} {}", crate::families::common::markup::short(cost))).collect();
        Start {
            multipliers: answers[0].0.budgets.clone(),
            notes: vec![self.pricing_note(), format!("first solutions: {}", found.join(", "))],
            ..Start::default()
        }
    }

    fn improve(&self, owners: &mut [u32]) -> bool {
        local_search::improve(self, owners);
        true
    }
}
