//! Uncapacitated facility location with production planning (Sharkey 2008, chapters 7 to 9), and its plain form
//! with no production. A solution has a facility for each [`Order`].

mod check;
mod compact;
mod cost;
mod demand;
mod generator;
mod greedy;
mod local_search;
mod partition;
mod prefix;
mod prepared;
mod pricing;
mod pricing_method;
mod production;
mod reader;
mod solution;
mod supply;
#[cfg(test)]
mod tests;

use crate::{Family, Generator, TextFormat};
use cost::Cost;
use demand::Order;

pub const WITH_PRODUCTION: Family = Family {
    name: "uflpp",
    read_json: |document, _| Ok(std::sync::Arc::new(reader::with_production(document)?)),
    text_format: None,
    settings: None,
    generator: Generator::of::<generator::WithProduction>(),
};

pub const PLAIN: Family = Family {
    name: "uflp",
    read_json: reader::plain_json,
    text_format: Some(TextFormat { name: "uflp", fits: reader::fits, legend: None, read: reader::plain_text }),
    settings: None,
    generator: Generator::of::<generator::Plain>(),
};

const MOST_PERIODS: usize = 1000;
/// The most facilities × orders, and the most facilities × periods.
const MOST_PAIRS: usize = 20_000_000;
const MOST_LOTS: usize = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Variant {
    /// One period, a demand of one for each customer, and no cost of production.
    Plain,
    /// A customer keeps its facility over the whole horizon.
    Static,
    /// A customer may change its facility from period to period.
    Dynamic,
}

#[derive(Clone)]
struct Site {
    opening: f64,
    /// For each customer, per unit of demand.
    connection: Vec<f64>,
    /// For each period: of the amount made in it, and of the stock carried out of it.
    production: Vec<Cost>,
    holding: Vec<Cost>,
}

/// It has at least one site, and some demand.
#[derive(Clone)]
struct Location {
    variant: Variant,
    sites: Vec<Site>,
    /// By customer and period.
    demand: Vec<Vec<f64>>,
    orders: Vec<Order>,
    site_names: Option<Vec<String>>,
    customer_names: Option<Vec<String>>,
}

fn limit_size(facilities: usize, orders: usize, periods: usize) -> Result<(), String> {
    if periods > MOST_PERIODS {
        return Err(format!("{periods} periods pass the limit of {MOST_PERIODS}"));
    }
    for (count, things, most) in [(orders, "demands to assign", MOST_PAIRS), (periods, "periods", MOST_LOTS)] {
        if facilities.saturating_mul(count) > most {
            return Err(format!(
                "{facilities} facilities and {count} {things} pass the limit of {most} for their product"
            ));
        }
    }
    Ok(())
}

impl Location {
    fn new(variant: Variant, sites: Vec<Site>, demand: Vec<Vec<f64>>) -> Self {
        let orders = demand::orders(&demand, variant == Variant::Dynamic);
        Self { variant, sites, demand, orders, site_names: None, customer_names: None }
    }

    fn periods(&self) -> usize {
        self.demand[0].len()
    }

    /// The periods of an order, each with its demand.
    fn amounts(&self, order: usize) -> impl Iterator<Item = (usize, f64)> {
        let Order { customer, periods, .. } = &self.orders[order];
        periods.clone().zip(self.demand[*customer][periods.clone()].iter().copied())
    }

    /// What an order costs at a rate for each period.
    fn at_rates(&self, order: usize, rates: &[f64]) -> f64 {
        self.amounts(order).map(|(period, amount)| amount * rates[period]).sum()
    }

    fn add_demand(&self, order: usize, totals: &mut [f64]) {
        self.amounts(order).for_each(|(period, amount)| totals[period] += amount);
    }

    fn demand_of(&self, orders: impl IntoIterator<Item = usize>) -> Vec<f64> {
        let mut totals = vec![0.0; self.periods()];
        orders.into_iter().for_each(|order| self.add_demand(order, &mut totals));
        totals
    }

    fn connection_cost(&self, site: usize, order: usize) -> f64 {
        let order = &self.orders[order];
        order.total * self.sites[site].connection[order.customer]
    }
}
