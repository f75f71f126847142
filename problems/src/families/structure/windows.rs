//! Nested fixed-charge cuts on a chain. Counted back from any period, production is bounded by the demand up to
//! that period, plus the stock left after it.

use super::chains::Chain;
use super::{LEAST_VIOLATION, Propose};
use crate::algorithms::nested::separation::{Level, Separator};

pub const KIND: &str = "nested";
const LONGEST_WINDOW: usize = 12;

pub fn separate(chain: &Chain, values: &[f64], add: Propose) {
    let (mut separator, mut levels) = (Separator::default(), Vec::new());
    pleach_clock::tick(60 * LONGEST_WINDOW * chain.lots.len());
    for (last, lot) in chain.lots.iter().enumerate() {
        let mut beta = 0.0;
        levels.clear();
        levels.extend(chain.lots[..=last].iter().rev().take(LONGEST_WINDOW).map(|lot| {
            beta += lot.demand;
            Level { flow: lot.make, weight: 1.0, switch: lot.setup, alpha: lot.most, beta }
        }));
        if separator.run(&levels, values, LEAST_VIOLATION + lot.closing.map_or(0.0, |stock| stock.at(values))) {
            separator.terms.extend(lot.closing.map(|stock| (stock.column, -1.0)));
            add(KIND, &separator.terms, separator.limit - lot.closing.map_or(0.0, |stock| stock.floor));
        }
    }
}
