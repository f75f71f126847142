//! What follows, by propagation, from setting a binary column to 0 or 1.

use foldhash::HashMap;
use pleach_clock::Stopwatch;
use pleach_model::node::{BoundChange, Side};

use crate::state::{Probe, split};

const MOST_STORED: usize = 2_000_000;
/// The propagation work that one round may spend.
const WORK_PER_ROUND: u64 = 20_000_000;

/// Twice a binary column, plus its value.
pub type Literal = u32;

pub fn literal(column: usize, value: bool) -> Literal {
    2 * column as u32 + u32::from(value)
}

pub fn literal_value(literal: Literal, values: &[f64]) -> f64 {
    let value = values[literal as usize / 2];
    if literal % 2 == 1 { value } else { 1.0 - value }
}

#[derive(Default)]
pub struct Implied {
    /// The literals that cannot hold with it, in order.
    pub excluded: Vec<Literal>,
    /// The bounds on columns that are not binary.
    pub bounds: Vec<BoundChange>,
}

#[derive(Default)]
pub struct Implications {
    known: HashMap<Literal, Implied>,
    stored: usize,
}

impl Implications {
    pub fn of(&self, literal: Literal) -> Option<&Implied> {
        self.known.get(&literal)
    }

    /// Probes the fractional binary columns that are new, and fixes those that can take only one value.
    /// It must be called on the base. False if the base holds no solution better than the incumbent.
    pub fn probe<P: Probe>(&mut self, probe: &mut P, fix_globally: fn(&mut P, BoundChange, &str) -> bool) -> bool {
        if !probe.propagate() {
            return false;
        }
        let start = Stopwatch::start();
        for at in 0..probe.candidates().len() {
            let column = probe.candidates()[at].column;
            if self.stored > MOST_STORED || start.elapsed() > WORK_PER_ROUND {
                break;
            }
            for value in [false, true] {
                let domain = probe.domain();
                if (domain.lower[column], domain.upper[column]) != (0.0, 1.0)
                    || self.known.contains_key(&literal(column, value))
                {
                    continue;
                }
                let changes = split(column, 0.0);
                if let Some(implied) = consequences(probe, changes[usize::from(value)]) {
                    self.stored += implied.excluded.len() + 4 * implied.bounds.len();
                    self.known.insert(literal(column, value), implied);
                } else if !(fix_globally(probe, changes[usize::from(!value)], "probing") && probe.propagate()) {
                    return false;
                }
            }
        }
        true
    }
}

fn consequences(probe: &mut impl Probe, change: BoundChange) -> Option<Implied> {
    let length = probe.domain().trail().len();
    let holds = probe.assume(change) && probe.propagate();
    let changes: Vec<_> = probe.domain().trail().iter().skip(length + 1).map(|entry| entry.change).collect();
    probe.undo(length);
    let mut implied = Implied::default();
    for change in holds.then_some(changes)? {
        if probe.mip().is_binary(change.column as usize) {
            implied.excluded.push(literal(change.column as usize, change.side == Side::Upper));
        } else {
            implied.bounds.push(change);
        }
    }
    implied.excluded.sort_unstable();
    Some(implied)
}
