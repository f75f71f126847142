//! One item's part in the single-period relaxation of a capacity row, in units of that capacity.

use crate::families::structure::chains::{Chain, Lot};
use crate::families::structure::resources::User;

const MOST_HORIZONS: usize = 30;

/// The item up to some period σ: production now + `supply` ≥ `demand`.
#[derive(Clone, Copy, Debug)]
pub struct Horizon {
    pub demand: f64,
    /// The outside supply R at the LP point: the opening stock, and what later periods up to σ can give.
    pub supply: f64,
    /// The sum of the setups after this period, up to σ.
    later_setups: f64,
}

pub struct Item<'a> {
    /// From this period on.
    lots: &'a [Lot],
    unit_time: f64,
    pub setup_time: f64,
    pub made: f64,
    pub setup: f64,
    pub horizons: Vec<Horizon>,
}

/// `Σ coefficient × column ≤ limit`, under construction.
#[derive(Default)]
pub struct Cut {
    pub terms: Vec<(usize, f64)>,
    pub limit: f64,
}

/// For each lot after the first, the smaller at `values` of its production and its setup times the demand left.
fn later_supply(lots: &[Lot], values: &[f64]) -> impl Iterator<Item = (usize, f64)> {
    lots[1..].iter().rev().scan(0.0, |demand, lot| {
        *demand += lot.demand;
        Some(if *demand * values[lot.setup] <= values[lot.make] + 1e-9 {
            (lot.setup, *demand)
        } else {
            (lot.make, 1.0)
        })
    })
}

impl<'a> Item<'a> {
    pub fn new(chain: &'a Chain, user: &User, values: &[f64]) -> Self {
        let (lots, User { unit_time, setup_time, .. }) = (&chain.lots[user.period..], *user);
        let stock = lots[0].opening.map_or(0.0, |stock| stock.at(values));
        let (mut horizons, mut demand, mut later_setups) = (Vec::new(), 0.0, -values[lots[0].setup]);
        for (last, lot) in lots.iter().enumerate().take(MOST_HORIZONS) {
            demand += lot.demand;
            later_setups += values[lot.setup];
            if later_setups >= 1.0 {
                break;
            }
            let later: f64 = later_supply(&lots[..=last], values).map(|(column, value)| value * values[column]).sum();
            horizons.push(Horizon { demand: unit_time * demand, supply: unit_time * (stock + later), later_setups });
        }
        let (made, setup) = (unit_time * values[lots[0].make], values[lots[0].setup]);
        Self { lots, unit_time, setup_time, made, setup, horizons }
    }

    /// The last horizon whose later setups sum to less than `alpha`: the paper's (30).
    pub fn horizon_below(&self, alpha: f64) -> usize {
        self.horizons.iter().rposition(|horizon| horizon.later_setups < alpha).unwrap_or(0)
    }

    pub fn size(&self, horizon: usize) -> f64 {
        self.setup_time + self.horizons[horizon].demand
    }

    pub fn subtract_supply(&self, horizon: usize, values: &[f64], cut: &mut Cut) {
        let opening = self.lots[0].opening;
        let terms = later_supply(&self.lots[..=horizon], values).chain(opening.map(|stock| (stock.column, 1.0)));
        cut.terms.extend(terms.map(|(column, value)| (column, -self.unit_time * value)));
        cut.limit -= self.unit_time * opening.map_or(0.0, |stock| stock.floor);
    }

    /// Adds `constant + per_made × production + per_setup × setup` to the left-hand side.
    pub fn add(&self, constant: f64, per_made: f64, per_setup: f64, cut: &mut Cut) {
        let terms = [(self.lots[0].make, per_made * self.unit_time), (self.lots[0].setup, per_setup)];
        cut.terms.extend(terms.into_iter().filter(|term| term.1 != 0.0));
        cut.limit -= constant;
    }
}
