//! The linear models. Each begins with a solution's values as its columns, then the stocks.

use pleach_model::{Model, Quoted};

use super::{FAMILY, LotSizing};
use crate::families::common::compact::Compact;

/// An extended formulation has a column for each item and pair of periods, and is refused beyond this many.
const MOST_PAIRS: usize = 2_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Formulation {
    Standard,
    /// Krarup and Bilde (1977): the share of each demand that each period makes.
    FacilityLocation,
    /// Eppen and Martin (1987): the share of a plan in which one period makes a whole run of demands.
    ShortestPath,
}

pub const NAMES: [(&str, Formulation); 3] = [
    ("standard", Formulation::Standard),
    ("facility-location", Formulation::FacilityLocation),
    ("shortest-path", Formulation::ShortestPath),
];

impl Formulation {
    pub fn named(name: &str, instance: &LotSizing) -> Result<Self, String> {
        let &(_, formulation) = NAMES.iter().find(|known| known.0.eq_ignore_ascii_case(name)).ok_or_else(|| {
            format!(
                "lot-sizing has no formulation {}; there are {}",
                Quoted(name),
                NAMES.map(|known| known.0).join(", ")
            )
        })?;
        let pairs = instance.items.len() * instance.periods() * (instance.periods() + 1) / 2;
        if formulation != Self::Standard && pairs > MOST_PAIRS {
            return Err(format!("{name} would add {pairs} columns, past the limit of {MOST_PAIRS}"));
        }
        Ok(formulation)
    }

    pub fn model(self, instance: &LotSizing) -> Model {
        let mut model = standard(instance);
        for index in 0..instance.items.len() {
            match self {
                Self::Standard => {}
                Self::FacilityLocation => add_locations(instance, index, &mut model),
                Self::ShortestPath => add_paths(instance, index, &mut model),
            }
        }
        Model { name: FAMILY.name.to_owned(), ..model.0 }
    }
}

fn standard(instance: &LotSizing) -> Compact {
    let mut model = Compact::default();
    let lots =
        || instance.items.iter().enumerate().flat_map(|(i, item)| (0..item.demand.len()).map(move |t| (i, item, t)));
    lots().for_each(|(i, item, t)| _ = model.continuous(&format!("x_{i}_{t}"), item.unit_cost[t], 0.0, f64::INFINITY));
    lots().for_each(|(i, item, t)| _ = model.binary(&format!("y_{i}_{t}"), item.setup_cost[t]));
    for (i, item) in instance.items.iter().enumerate() {
        let (price, most) = item.initial_stock_price.map_or((0.0, 0.0), |price| (price, f64::INFINITY));
        model.continuous(&format!("b_{i}"), price, 0.0, most);
    }
    for (i, item) in instance.items.iter().enumerate() {
        let mut left = item.net_demand();
        (1..left.len()).rev().for_each(|t| left[t - 1] += left[t]);
        let mut opening = instance.bought(i);
        for (t, &capacity) in instance.capacity.iter().enumerate() {
            let (x, y) = (instance.production(i, t), instance.setup(i, t));
            let closing = model.continuous(&format!("s_{i}_{t}"), item.holding_cost[t], 0.0, f64::INFINITY);
            let demand = item.demand[t] - if t == 0 { item.initial_stock } else { 0.0 };
            model.equal(&format!("balance_{i}_{t}"), [(opening, 1.0), (x, 1.0), (closing, -1.0)], demand);
            opening = closing;
            // No cost is negative, so making more than the demand that is left gains nothing.
            let room = capacity - item.setup_time[t];
            let mut most = if item.unit_time[t] > 0.0 { left[t].min(room / item.unit_time[t]) } else { left[t] };
            if most <= 0.0 {
                // The row keeps its setup, so that the chain is recognised as a whole.
                (model.0.columns[x].upper, most) = (0.0, 1.0);
            }
            model.at_most(&format!("setup_{i}_{t}"), [(x, 1.0), (y, -most)], 0.0);
        }
    }
    for (t, &capacity) in instance.capacity.iter().enumerate() {
        let uses = instance.items.iter().enumerate().flat_map(|(i, item)| {
            [(instance.production(i, t), item.unit_time[t]), (instance.setup(i, t), item.setup_time[t])]
        });
        model.at_most(&format!("capacity_{t}"), uses, capacity);
    }
    model
}

/// Where an item's units can come from: its name, its column, its setup, and the first period that it can serve.
fn sources(instance: &LotSizing, i: usize) -> impl Iterator<Item = (String, usize, Option<usize>, usize)> {
    let bought = instance.items[i].initial_stock_price.map(|_| ("b".to_owned(), instance.bought(i), None, 0));
    let made = move |t: usize| (t.to_string(), instance.production(i, t), Some(instance.setup(i, t)), t);
    bought.into_iter().chain((0..instance.periods()).map(made))
}

fn add_locations(instance: &LotSizing, i: usize, model: &mut Compact) {
    let demand = instance.items[i].net_demand();
    let mut shares = vec![Vec::new(); demand.len()];
    for (source, column, setup, first) in sources(instance, i) {
        let mut total = vec![(column, -1.0)];
        for k in (first..demand.len()).filter(|&k| demand[k] > 0.0) {
            let share = model.continuous(&format!("w_{i}_{source}_{k}"), 0.0, 0.0, 1.0);
            if let Some(setup) = setup {
                model.at_most(&format!("open_{i}_{source}_{k}"), [(share, 1.0), (setup, -1.0)], 0.0);
            }
            total.push((share, demand[k]));
            shares[k].push((share, 1.0));
        }
        model.equal(&format!("total_{i}_{source}"), total, 0.0);
    }
    for (k, shares) in shares.into_iter().enumerate().filter(|(_, shares)| !shares.is_empty()) {
        model.equal(&format!("serve_{i}_{k}"), shares, 1.0);
    }
}

fn add_paths(instance: &LotSizing, i: usize, model: &mut Compact) {
    let demand = instance.items[i].net_demand();
    // For each period, the runs that start with it less those that end just before.
    let mut flows = vec![Vec::new(); demand.len() + 1];
    for (source, column, setup, first) in sources(instance, i) {
        let (mut total, mut producing, mut amount) = (vec![(column, -1.0)], Vec::new(), 0.0);
        for last in first..demand.len() {
            let run = model.continuous(&format!("z_{i}_{source}_{last}"), 0.0, 0.0, 1.0);
            amount += demand[last];
            total.push((run, amount));
            producing.extend((amount > 0.0).then_some((run, 1.0)));
            flows[first].push((run, 1.0));
            flows[last + 1].push((run, -1.0));
        }
        model.equal(&format!("total_{i}_{source}"), total, 0.0);
        if let Some(setup) = setup {
            model.at_most(&format!("open_{i}_{source}"), producing.into_iter().chain([(setup, -1.0)]), 0.0);
        }
    }
    for (t, flow) in flows.into_iter().enumerate().take(demand.len()) {
        model.equal(&format!("path_{i}_{t}"), flow, f64::from(t == 0));
    }
}
