//! The order of the reductions, and their budgets.
//!
//! The cheap ones run on each row and column that changes, until nothing does. A round makes one pass with each of the
//! others, and rounds go on while they shrink the model.

use pleach_clock::{MILLISECOND, Work, now, tick};

use crate::numerics::{LOWER, UPPER};
use crate::options::Effort;
use crate::problem::{Problem, Status};
use crate::reductions::*;
use crate::statistics::{Reduction, Round};

struct Pass {
    reduction: Reduction,
    run: fn(&mut Problem, Work) -> Status,
    /// The work that it may do in all rounds together, for each nonzero, row and column: at full effort, and quickly.
    budget: [Work; 2],
}

const PASSES: &[Pass] = &[
    Pass { reduction: Reduction::ParallelRows, run: parallel_rows::run, budget: [600, 100] },
    Pass { reduction: Reduction::ParallelColumns, run: parallel_columns::run, budget: [600, 100] },
    Pass { reduction: Reduction::Aggregation, run: aggregation::run, budget: [1500, 200] },
    Pass { reduction: Reduction::DualBounds, run: dual_bounds::run, budget: [300, 50] },
    Pass { reduction: Reduction::DominatedColumn, run: dominated_column::run, budget: [1000, 100] },
    Pass { reduction: Reduction::ImpliedInteger, run: implied_integer::run, budget: [300, 50] },
    Pass { reduction: Reduction::CliqueMerging, run: clique_merging::run, budget: [2000, 100] },
    Pass { reduction: Reduction::Probing, run: probing::run, budget: [10_000, 0] },
    Pass { reduction: Reduction::Sparsification, run: sparsification::run, budget: [1000, 0] },
    Pass { reduction: Reduction::Component, run: component::run, budget: [1000, 0] },
];

/// These are for full effort and for quick, like a pass's budget.
const TOTAL_BUDGET: [Work; 2] = [20_000, 1000];
const MOST_ROUNDS: [u32; 2] = [30, 3];
/// The share of the model that a round must remove to earn another.
const LEAST_PROGRESS: [f64; 2] = [0.001, 0.05];
/// A pass that found nothing runs again only when the model has shrunk to this share of what it was.
const RETRY_SHARE: f64 = 0.97;
/// A chain of sets or semi-continuous columns takes a pass over all side constraints for each link.
const MOST_SIDE_PASSES: u32 = 5;
/// A smaller model gets the budgets of one of this size.
const LEAST_SIZE: [usize; 2] = [20_000, 1000];

/// Size beyond this earns a third as much.
const LARGE_SIZE: usize = 1_000_000;

fn reduce_row(problem: &mut Problem, row: usize) -> Status {
    tick(100);
    let is_on = |problem: &Problem, reduction| !problem.rows[row].is_removed && problem.is_enabled(reduction);
    if is_on(problem, Reduction::SingletonRow) {
        singleton_row::reduce(problem, row)?;
    }
    if is_on(problem, Reduction::Gcd) {
        gcd::reduce(problem, row)?;
    }
    problem.refresh_activity(row);
    let state = &problem.rows[row];
    let implied = if state.num_continuous == 0 { state.activity } else { problem.implied_activity(row) };
    if is_on(problem, Reduction::RedundantRow) {
        redundant_row::reduce(problem, row, &implied)?;
    }
    if is_on(problem, Reduction::BoundTightening) && bound_tightening::reduce(problem, row, &implied)? {
        return Ok(());
    }
    if is_on(problem, Reduction::CoefficientTightening) {
        coefficient_tightening::reduce(problem, row, &implied);
    }

    if is_on(problem, Reduction::Parity) {
        parity::reduce(problem, row)?;
    }
    if is_on(problem, Reduction::Aggregation) {
        aggregation::reduce_doubleton(problem, row);
    }
    Ok(())
}

fn count_locks(problem: &Problem, column: usize) -> [usize; 2] {
    let mut locks = [0; 2];
    for entry in problem.matrix.column(column) {
        tick(6);
        let row = &problem.rows[entry.index()];
        locks[LOWER] += usize::from(row.locks(entry.value, LOWER));
        locks[UPPER] += usize::from(row.locks(entry.value, UPPER));
        // No reduction tells two from more.
        if locks[LOWER].min(locks[UPPER]) > 1 {
            break;
        }
    }
    locks
}

fn reduce_column(problem: &mut Problem, column: usize) -> Status {
    tick(50);
    if problem.columns[column].is_fixed() {
        problem.clear_fixed_column(column);
        if problem.columns[column].roles.switches != [false; 2] && problem.is_enabled(Reduction::SideConstraint) {
            side_constraints::reduce(problem, column)?;
        }
    }
    let is_on = |problem: &Problem, reduction| problem.columns[column].is_active() && problem.is_enabled(reduction);
    if problem.allows_dual {
        let locks = count_locks(problem, column);
        if is_on(problem, Reduction::DualFixing) {
            dual_fixing::reduce(problem, column, locks)?;
        }
        if is_on(problem, Reduction::DualSubstitution) {
            dual_substitution::reduce(problem, column, locks);
        }
    }
    if is_on(problem, Reduction::SingletonColumn) {
        singleton_column::reduce(problem, column);
    }
    if is_on(problem, Reduction::BinaryShift) {
        binary_shift::reduce(problem, column);
    }
    Ok(())
}

/// Runs the cheap reductions until nothing changes.
fn settle(problem: &mut Problem, deadline: Work) -> Status {
    let first_class = |problem: &Problem| {
        problem.changed_rows.first_class().into_iter().chain(problem.changed_columns.first_class()).min()
    };
    let mut side_passes = if problem.is_enabled(Reduction::SideConstraint) { MOST_SIDE_PASSES } else { 0 };
    while now() < deadline {
        if side_passes > 0 && first_class(problem) != Some(0) {
            side_passes -= 1;
            side_constraints::run(problem)?;
        }
        let Some(class) = first_class(problem) else { break };
        for _ in 0..problem.changed_columns.len(class) {
            let Some(column) = problem.changed_columns.pop(class).filter(|_| now() < deadline) else { break };
            problem.poll()?;
            reduce_column(problem, column)?;
        }
        for _ in 0..problem.changed_rows.len(class) {
            let Some(row) = problem.changed_rows.pop(class).filter(|_| now() < deadline) else { break };
            problem.poll()?;
            reduce_row(problem, row)?;
        }
    }
    Ok(())
}

fn measure(problem: &Problem, number: u32) -> Round {
    tick(3 * (problem.rows.len() + problem.columns.len()));
    Round {
        number,
        rows: problem.rows.iter().filter(|row| !row.is_removed).count(),
        columns: (0..problem.columns.len()).filter(|&column| problem.is_column_left(column)).count(),
        nonzeros: problem.matrix.nonzeros(),
    }
}

pub fn run(problem: &mut Problem, on_round: &mut dyn FnMut(Round)) -> Status {
    let level = usize::from(problem.effort == Effort::Quick);
    let size =
        (problem.given_size - problem.given_size.saturating_sub(LARGE_SIZE) * 2 / 3).max(LEAST_SIZE[level]) as Work;
    let deadline = now() + MILLISECOND + TOTAL_BUDGET[level] * size;
    let (mut last, mut retry_sizes) = (measure(problem, 0), [f64::INFINITY; PASSES.len()]);
    for number in 1..=MOST_ROUNDS[level] {
        // Tighter activities can free a column that has not changed itself.
        (0..problem.columns.len()).for_each(|column| problem.touch_column(column));
        settle(problem, deadline)?;
        for (pass, retry_size) in PASSES.iter().zip(&mut retry_sizes) {
            let (start, index) = (now(), pass.reduction as usize);
            let left = (pass.budget[level] * size).saturating_sub(problem.statistics.work[index]);
            let (nonzeros, applications) = (problem.matrix.nonzeros() as f64, problem.statistics.applications[index]);
            if problem.is_enabled(pass.reduction) && nonzeros < *retry_size && left > 0 && start < deadline {
                // Half is saved for later rounds.
                (pass.run)(problem, deadline.min(start + left / 2))?;
                problem.statistics.work[index] += now() - start;
                let is_futile = problem.statistics.applications[index] == applications && now() - start > MILLISECOND;
                *retry_size = if is_futile { RETRY_SHARE * nonzeros } else { f64::INFINITY };
                settle(problem, deadline)?;
            }
        }
        let round = measure(problem, number);
        on_round(round);
        let has_shrunk = |old: usize, new: usize| (new as f64) < (1.0 - LEAST_PROGRESS[level]) * old as f64;
        let sizes = [(last.rows, round.rows), (last.columns, round.columns), (last.nonzeros, round.nonzeros)];
        if now() >= deadline || !sizes.into_iter().any(|(old, new)| has_shrunk(old, new)) {
            break;
        }
        last = round;
    }
    Ok(())
}
