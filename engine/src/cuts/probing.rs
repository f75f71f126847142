//! What follows, by propagation, from setting a binary column to 0 or 1.

use foldhash::HashMap;
use pleach_model::node::{BoundChange, Side};

use crate::branch::split;
use crate::workspace::Workspace;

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
    pub fn probe(&mut self, workspace: &mut Workspace) -> bool {
        if !workspace.propagate() {
            return false;
        }
        let last_work = workspace.propagator.work + WORK_PER_ROUND;
        for at in 0..workspace.candidates.len() {
            let column = workspace.candidates[at].column;
            if self.stored > MOST_STORED || workspace.propagator.work > last_work {
                break;
            }
            for value in [false, true] {
                let domain = &workspace.region.domain;
                if (domain.lower[column], domain.upper[column]) != (0.0, 1.0)
                    || self.known.contains_key(&literal(column, value))
                {
                    continue;
                }
                let changes = split(column, 0.0);
                if let Some(implied) = consequences(workspace, changes[usize::from(value)]) {
                    self.stored += implied.excluded.len() + 4 * implied.bounds.len();
                    self.known.insert(literal(column, value), implied);
                } else if !(workspace.fix_globally(changes[usize::from(!value)], "probing") && workspace.propagate()) {
                    return false;
                }
            }
        }
        true
    }
}

fn consequences(workspace: &mut Workspace, change: BoundChange) -> Option<Implied> {
    let length = workspace.region.domain.trail().len();
    let holds = workspace.assume(change) && workspace.propagate();
    let changes: Vec<_> = workspace.region.domain.trail().iter().skip(length + 1).map(|entry| entry.change).collect();
    workspace.undo(length);
    let mut implied = Implied::default();
    for change in holds.then_some(changes)? {
        if workspace.region.problem.is_binary(change.column as usize) {
            implied.excluded.push(literal(change.column as usize, change.side == Side::Upper));
        } else {
            implied.bounds.push(change);
        }
    }
    implied.excluded.sort_unstable();
    Some(implied)
}
