//! Steps that several heuristics are made of, the general ones and a job's own.

use pleach_clock::Work;
use pleach_lp::Status;
use pleach_lp::tolerance::{floor, is_fractional};

use super::heuristic::HeuristicProbe;
use crate::state::split;

pub const PIVOTS_PER_STEP: u32 = 2000;

/// Fixes a column and propagates, or changes nothing if that fails.
fn try_fix(probe: &mut dyn HeuristicProbe, column: usize, value: f64) -> bool {
    let length = probe.domain().trail().len();
    let holds = probe.fix(column, value) && probe.propagate();
    if !holds {
        probe.undo(length);
    }
    holds
}

/// Fixes every integer column as near to `target` as propagation allows, then completes and offers the point.
pub fn round_towards(probe: &mut dyn HeuristicProbe, mut target: Vec<(usize, f64)>, source: &'static str) {
    pleach_clock::tick(40 * target.len());
    // Columns that the LP uses come first, so that zeros are what propagation overrules.
    let lower = &probe.domain().lower;
    target.sort_by_key(|&(column, value)| value <= lower[column]);
    for (column, wanted) in target {
        let (lower, upper) = (probe.domain().lower[column], probe.domain().upper[column]);
        let value = wanted.max(lower).min(upper);
        if lower < upper && ![value, value + 1.0, value - 1.0].into_iter().any(|value| try_fix(probe, column, value))
            || probe.should_stop()
        {
            return;
        }
    }
    if probe.estimate(10_000) == Status::Optimal {
        probe.offer_lp_solution(source);
    }
}

/// Solves the LP, rounds what is still fractional, and offers the result.
pub fn solve_and_round(probe: &mut dyn HeuristicProbe, source: &'static str) {
    if probe.estimate(u32::MAX) == Status::Optimal {
        probe.read_values();
        let target = probe.mip().integers().map(|column| (column, probe.values()[column].round())).collect();
        round_towards(probe, target, source);
    }
}

/// Solves the LP with each column fixed as near to its value as this node allows, and offers the solution.
pub fn try_near(probe: &mut dyn HeuristicProbe, values: impl IntoIterator<Item = (usize, f64)>, source: &'static str) {
    probe.push();
    let holds = values.into_iter().all(|(column, value)| {
        let domain = probe.domain();
        probe.fix(column, value.clamp(domain.lower[column], domain.upper[column]))
    });
    if holds && probe.estimate(u32::MAX) == Status::Optimal {
        probe.offer_lp_solution(source);
    }
    probe.pop();
}

/// Searches the whole problem briefly with these columns fixed, where their global bounds allow.
pub fn search_with_fixings(
    probe: &mut dyn HeuristicProbe,
    fixings: impl IntoIterator<Item = (usize, f64)>,
    source: &'static str,
    budget: Work,
) {
    let mut domain = probe.global_domain();
    for (column, value) in fixings {
        if (domain.lower[column]..=domain.upper[column]).contains(&value) {
            (domain.lower[column], domain.upper[column]) = (value, value);
        }
    }
    probe.search(&domain, source, budget);
}

/// A depth-first search for the best LP solution in which some columns are whole.
struct PartialSearch<'a> {
    columns: &'a [usize],
    nodes_left: u32,
    objective: f64,
    best: Option<Vec<f64>>,
}

impl PartialSearch<'_> {
    fn visit(&mut self, probe: &mut dyn HeuristicProbe) {
        if probe.estimate(PIVOTS_PER_STEP) != Status::Optimal || probe.objective() >= self.objective {
            return;
        }
        probe.read_values();
        let values = probe.values();
        let fraction = |column: usize| values[column] - floor(values[column]);
        let fractional = self.columns.iter().filter(|&&column| is_fractional(fraction(column)));
        let Some(&column) = fractional.max_by(|&&a, &&b| fraction(a).total_cmp(&fraction(b))) else {
            self.best = Some(self.columns.iter().map(|&column| values[column].round()).collect());
            self.objective = probe.objective();
            return;
        };
        for change in split(column, floor(values[column])).into_iter().rev() {
            let Some(left) = self.nodes_left.checked_sub(1) else { return };
            self.nodes_left = left;
            probe.push();
            if probe.assume(change) {
                self.visit(probe);
            }
            probe.pop();
        }
    }
}

/// Searches up to `nodes` nodes for the best LP solution in which `columns` are whole, and fixes the first `kept` of
/// them there. False if it finds none that could beat the incumbent.
pub fn fix_window(probe: &mut dyn HeuristicProbe, columns: &[usize], kept: usize, nodes: u32) -> bool {
    let mut search = PartialSearch { columns, nodes_left: nodes, objective: f64::INFINITY, best: None };
    search.visit(probe);
    search.best.is_some_and(|best| columns.iter().zip(best).take(kept).all(|(&column, value)| probe.fix(column, value)))
}
