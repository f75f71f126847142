//! Reduces columns whose entries are multiples of each other. If their costs are in the same ratio they are merged.
//! Otherwise the cheaper one is used first, and if it never runs out the dearer one is fixed.

use pleach_clock::{Work, now, tick};

use super::parallel_lines::{groups, hash, ratio};
use crate::numerics::{
    LOWER, SIDES, SIGN, UNLIMITED, UPPER, is_moderate_factor, is_modest, is_multiple, is_whole, turned,
};
use crate::postsolve::Step;
use crate::problem::{Problem, Status};
use crate::statistics::Reduction;

/// How many of the columns before it in a group each is compared with.
const MOST_PARTNERS: usize = 3;

/// Replaces `kept` by `kept + factor × column`, if that sum takes every value in its range.
fn merge(problem: &mut Problem, kept: usize, column: usize, factor: f64) -> bool {
    let (base, other) = (problem.columns[kept].clone(), problem.columns[column].clone());
    let range = base.bounds[UPPER] - base.bounds[LOWER];
    let has_no_gaps = match (base.is_integer, other.is_integer) {
        (true, true) => is_whole(factor) && range + 1.0 >= factor.abs(),
        (true, false) => false,
        (false, true) => range >= factor.abs(),
        (false, false) => true,
    };
    let is_usable = |bound: f64| bound.is_infinite() || is_modest(bound);
    let are_usable = base.bounds.into_iter().chain(other.bounds).all(is_usable);
    if !has_no_gaps || !are_usable || !is_multiple(other.cost, factor, base.cost) {
        return false;
    }
    let Some(bounds) = Problem::limits_without(base.bounds, -factor, other.bounds) else { return false };
    problem.postsolve.push(kept, Step::Change { scale: 1.0, shift: 0.0 }, [(column, -factor)]);
    let step =
        Step::Fit { coefficient: -factor, limits: base.bounds, bounds: other.bounds, is_integer: other.is_integer };
    problem.postsolve.push(column, step, [(kept, 1.0)]);
    problem.remove_column(column);
    problem.replace_bounds(kept, bounds);
    true
}

/// Fixes `column`, if `partner` can always take over from it at no more cost.
fn fix_dearer(problem: &mut Problem, partner: usize, column: usize, factor: f64) -> bool {
    let (base, other) = (&problem.columns[partner], &problem.columns[column]);
    let saving = if is_multiple(other.cost, factor, base.cost) { 0.0 } else { other.cost - factor * base.cost };
    let direction = SIDES.into_iter().find(|&direction| {
        SIGN[direction] * saving <= 0.0
            && is_modest(other.bounds[direction])
            && problem.is_bound_redundant(partner, turned(1 - direction, factor), None)
    });
    let Some(direction) = direction.filter(|_| !base.is_integer || other.is_integer && is_whole(factor)) else {
        return false;
    };
    let bound = other.bounds[direction];
    problem.postsolve.push(partner, Step::Compensate { shift: -factor * bound, bounds: UNLIMITED }, [(column, factor)]);
    problem.fix_dually(column, bound);
    true
}

fn reduce(problem: &mut Problem, base: usize, column: usize, dense: &mut [f64]) -> bool {
    let are_active = problem.columns[base].is_active() && problem.columns[column].is_active();
    let factor = are_active.then(|| ratio(problem.matrix.column(column), problem.matrix.column(base), dense)).flatten();
    factor.is_some_and(|factor| {
        is_moderate_factor(factor)
            && (merge(problem, base, column, factor) || fix_dearer(problem, base, column, factor))
    })
}

pub fn run(problem: &mut Problem, deadline: Work) -> Status {
    if !problem.allows_dual {
        return Ok(());
    }
    let mut hashed = Vec::new();
    for (index, column) in problem.columns.iter().enumerate().take_while(|_| now() < deadline) {
        if column.is_active() && column.is_plain() && !problem.matrix.column(index).is_empty() {
            hashed.push((hash(problem.matrix.column(index)), index as u32));
        }
    }
    tick(3 * problem.columns.len() + problem.rows.len());
    let mut dense = vec![0.0; problem.rows.len()];
    for mut group in groups(&mut hashed).take_while(|_| now() < deadline) {
        // Those that can be merged become neighbours.
        let unit =
            |column: usize| problem.matrix.column(column).iter().min_by_key(|entry| entry.index()).map(|e| e.value);
        let key =
            |&column: &usize| ((problem.columns[column].cost / unit(column).unwrap_or(1.0)) as f32 + 0.0).to_bits();
        tick(50 * group.len());
        group.sort_by_cached_key(key);
        let mut partners: Vec<usize> = Vec::new();
        for column in group {
            problem.poll()?;
            for &partner in partners.iter().rev().take(MOST_PARTNERS) {
                if reduce(problem, partner, column, &mut dense) || reduce(problem, column, partner, &mut dense) {
                    problem.count(Reduction::ParallelColumns);
                }
            }
            partners.push(column);
            let recent = partners.split_off(partners.len().saturating_sub(MOST_PARTNERS + 1));
            partners.extend(recent.into_iter().filter(|&partner| problem.columns[partner].is_active()));
        }
    }
    Ok(())
}
