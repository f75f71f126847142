//! Finds chains of stock balances: stock in + production − stock out = demand, where production has a setup.

use foldhash::HashMap;
use pleach_model::Model;

use super::switches::Switch;

/// The part of a stock column above `floor`, the least that it can be. Demands are net of the floors, so
/// initial and safety stocks need no further care.
#[derive(Clone, Copy, Debug)]
pub struct Stock {
    pub column: usize,
    pub floor: f64,
}

impl Stock {
    pub fn at(&self, values: &[f64]) -> f64 {
        values[self.column] - self.floor
    }
}

/// One item in one period.
#[derive(Clone, Copy, Debug)]
pub struct Lot {
    pub make: usize,
    pub setup: usize,
    pub most: f64,
    pub demand: f64,
    /// Only the first lot can lack the one, and only the last the other.
    pub opening: Option<Stock>,
    pub closing: Option<Stock>,
}

#[derive(Clone, Debug)]
pub struct Chain {
    pub lots: Vec<Lot>,
    /// Whether the first opening stock may pass its floor.
    pub may_buy: bool,
}

struct Balance {
    make: usize,
    switch: Switch,
    demand: f64,
    opening: Option<usize>,
    closing: Option<usize>,
}

fn balance(model: &Model, switches: &[Option<Switch>], row: usize) -> Option<Balance> {
    let (limits, entries) = (model.rows[row], model.matrix.line(row));
    if limits.lower != limits.upper || limits.indicator.is_some() || !(2..=3).contains(&entries.len()) {
        return None;
    }
    let (make, scale, switch) = entries.clone().find_map(|(column, value)| Some((column, value, switches[column]?)))?;
    let mut found = Balance { make, switch, demand: limits.lower / scale, opening: None, closing: None };
    for (column, value) in entries.filter(|&(column, _)| column != make) {
        let stock = &model.columns[column];
        let is_stock = switches[column].is_none() && stock.lower.is_finite() && !stock.semi && !stock.is_binary();
        let place = if value == scale { &mut found.opening } else { &mut found.closing };
        if !is_stock || value.abs() != scale.abs() || place.replace(column).is_some() {
            return None;
        }
    }
    Some(found)
}

fn chain(model: &Model, balances: &[&Balance]) -> Chain {
    let first = balances[0].opening;
    let mut floor = first.map_or(0.0, |column| model.columns[column].lower);
    let mut opening = first.map(|column| Stock { column, floor });
    let lot = |balance: &&Balance| {
        let left = floor - balance.demand;
        floor = balance.closing.map_or(0.0, |column| model.columns[column].lower).max(left);
        let closing = balance.closing.map(|column| Stock { column, floor });
        let Switch { column: setup, most } = balance.switch;
        let opening = std::mem::replace(&mut opening, closing);
        Lot { make: balance.make, setup, most, demand: floor - left, opening, closing }
    };
    let may_buy = first.is_some_and(|column| model.columns[column].upper > model.columns[column].lower);
    Chain { lots: balances.iter().map(lot).collect(), may_buy }
}

pub fn find(model: &Model, switches: &[Option<Switch>]) -> Vec<Chain> {
    let balances: Vec<_> = (0..model.rows.len()).filter_map(|row| balance(model, switches, row)).collect();
    let opened_by: HashMap<usize, usize> =
        balances.iter().enumerate().filter_map(|(index, balance)| Some((balance.opening?, index))).collect();
    let next = |index: usize| balances[index].closing.and_then(|stock| opened_by.get(&stock).copied());
    let mut is_first = vec![true; balances.len()];
    (0..balances.len()).filter_map(next).for_each(|index| is_first[index] = false);
    let mut is_taken = vec![false; model.columns.len()];
    let mut chains = Vec::new();
    for first in (0..balances.len()).filter(|&index| is_first[index]) {
        let linked = std::iter::successors(Some(first), |&index| next(index)).map(|index| &balances[index]);
        let linked: Vec<_> = linked.take_while(|link| !std::mem::replace(&mut is_taken[link.make], true)).collect();
        if linked.len() > 1 {
            chains.push(chain(model, &linked));
        }
    }
    chains
}
