//! Rounds the LP solution column by column with propagation, then solves for the continuous columns.

use rand::Rng;

use super::{Heuristic, Outcome, offer_lp_solution};
use crate::lp::Status;
use crate::workspace::Workspace;

pub struct Rounding;

/// Fixes a column and propagates, or changes nothing if that fails.
fn try_fix(workspace: &mut Workspace, column: usize, value: f64) -> bool {
    let length = workspace.region.domain.trail().len();
    let holds = workspace.fix(column, value) && workspace.propagate();
    if !holds {
        workspace.undo(length);
    }
    holds
}

/// Fixes every integer column as near to `target` as propagation allows, then completes and offers the point.
pub fn round_towards(workspace: &mut Workspace, mut target: Vec<(usize, f64)>, source: &'static str) -> Outcome {
    // Columns that the LP uses come first, so that zeros are what propagation overrules.
    let lower = &workspace.region.domain.lower;
    target.sort_by_key(|&(column, value)| value <= lower[column]);
    for (column, wanted) in target {
        let (lower, upper) = (workspace.region.domain.lower[column], workspace.region.domain.upper[column]);
        let value = wanted.max(lower).min(upper);
        if lower < upper
            && ![value, value + 1.0, value - 1.0].into_iter().any(|value| try_fix(workspace, column, value))
            || workspace.signals.should_stop()
        {
            return Outcome::FoundNothing;
        }
    }
    if workspace.estimate(10_000) == Status::Optimal {
        offer_lp_solution(workspace, source)
    } else {
        Outcome::FoundNothing
    }
}

impl Heuristic for Rounding {
    fn name(&self) -> &'static str {
        "rounding"
    }

    fn run(&mut self, workspace: &mut Workspace, _: f64) -> Outcome {
        workspace.read_values();
        let Workspace { region, values, random, .. } = workspace;
        let target = region.problem.integers().filter(|&column| !region.domain.is_fixed(column)).map(|column| {
            let threshold = match region.problem.locks[column] {
                [_, 0] => 1.0 - 1e-6,
                [0, _] => 1e-6,
                _ => random.random_range(0.2..0.8),
            };
            (column, (values[column] + threshold).floor())
        });
        let target = target.collect();
        round_towards(workspace, target, self.name())
    }
}
