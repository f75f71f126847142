//! Adds a multiple of an equation to a row, where that cancels more entries than it brings.

use pleach_clock::{Work, now, tick};

use crate::numerics::{LOWER, Sum, both_shifted, is_moderate_factor, is_multiple, is_whole, quotient};
use crate::problem::{Problem, Status};
use crate::statistics::Reduction;

/// A row that gains must have over half of the equation's columns. It is sought among the rows of this many of them.
const SEARCHED_COLUMNS: usize = 3;
/// Rounded products above this would blur a coefficient.
const LARGEST_CHANGE: f64 = 1e6;

struct Scratch {
    /// The equation's coefficient in each column.
    dense: Vec<f64>,
    /// For each row, the last equation that was tried on it.
    tried: Vec<u32>,
    /// The row's coefficient and the equation's, in the columns that they share.
    shared: Vec<(f64, f64)>,
}

/// The multiple of the equation that cancels most entries of the row, if the row would then be shorter.
fn best_factor(problem: &Problem, equation: usize, row: usize, scratch: &mut Scratch) -> Option<f64> {
    let (Scratch { dense, shared, .. }, own, other) = (scratch, problem.matrix.row(equation), problem.matrix.row(row));
    shared.clear();
    if other.len() > 20 * own.len() {
        let pairs = own.iter().map(|entry| (problem.matrix.get(row, entry.index()), entry.value));
        shared.extend(pairs.filter(|pair| pair.0 != 0.0));
    } else {
        tick(15 + 2 * other.len());
        shared.extend(other.iter().map(|entry| (entry.value, dense[entry.index()])).filter(|pair| pair.1 != 0.0));
    }
    let fill = own.len() - shared.len();
    if shared.len() <= fill.max(1) {
        return None;
    }
    tick(20 * shared.len());
    shared.sort_unstable_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)));
    let best = shared.chunk_by(|a, b| is_multiple(a.0, b.0 / b.1, a.1)).max_by_key(|same| same.len())?;
    (best.len() > fill.max(1)).then(|| -quotient(best[0].0, best[0].1))
}

fn add_multiple(problem: &mut Problem, equation: usize, row: usize, factor: f64) -> Option<()> {
    let (source, target) = (&problem.rows[equation], &problem.rows[row]);
    // Cuts and rounding rely on rows of integers, and a row's tolerance must not be multiplied.
    let is_safe = match target.num_continuous {
        0 => source.is_integral() && (is_whole(factor) || !target.is_integral()),
        _ => source.is_integral() || source.num_continuous > 0,
    };
    if !is_safe || !is_moderate_factor(factor) {
        return None;
    }
    let limits = both_shifted(target.limits, factor, source.limits[LOWER])?;
    tick(2 * problem.matrix.row(row).len() + 30 * problem.matrix.row(equation).len());
    let sizes = || problem.matrix.row(row).iter().map(|entry| entry.value.abs());
    let (least, most) = (sizes().fold(1.0, f64::min), sizes().fold(0.0, f64::max));
    let (mut entries, mut gain) = (Vec::new(), 0);
    for (column, value) in problem.matrix.row(equation).iter().map(|entry| entry.pair()) {
        let old = problem.matrix.get(row, column);
        let new = Sum::of(old).plus(factor, value).as_coefficient()?;
        let is_in_range =
            new == 0.0 || (0.1 * least..=2.0 * most).contains(&new.abs()) && problem.allows_coefficient(new);
        let may_write = !problem.columns[column].roles.is_slack && (old != 0.0 || problem.may_enter(column, row));
        if !is_in_range
            || !may_write
            || !problem.allows_rounding(column, new)
            || (factor * value).abs() > LARGEST_CHANGE
        {
            return None;
        }
        gain += i64::from(new == 0.0) - i64::from(old == 0.0);
        entries.push((column, new));
    }
    (gain > 0).then(|| {
        entries.into_iter().for_each(|(column, value)| problem.set_coefficient(row, column, value));
        problem.set_limits(row, limits);
    })
}

fn use_equation(problem: &mut Problem, equation: usize, scratch: &mut Scratch, deadline: Work) -> Status {
    let mut terms = problem.other_terms(equation, usize::MAX);
    tick(20 * terms.len());
    terms.iter().for_each(|&(column, value)| scratch.dense[column] = value);
    terms.sort_unstable_by_key(|&(column, _)| (problem.matrix.column(column).len(), column));
    let shared = terms.iter().filter(|term| problem.matrix.column(term.0).len() > 1);
    let searched = shared.take(SEARCHED_COLUMNS.min(terms.len() - 1)).flat_map(|term| problem.matrix.column(term.0));
    let rows: Vec<_> = searched.map(|entry| entry.index()).collect();
    tick(5 * rows.len());
    for row in rows.into_iter().filter(|&row| row != equation).take_while(|_| now() < deadline) {
        let is_new = std::mem::replace(&mut scratch.tried[row], equation as u32) != equation as u32;
        let is_allowed = problem.block(row).is_none() || problem.block(row) == problem.block(equation);
        if is_new && is_allowed && 2 * problem.matrix.row(row).len() > terms.len() {
            problem.poll()?;
            let factor = best_factor(problem, equation, row, scratch);
            if factor.and_then(|factor| add_multiple(problem, equation, row, factor)).is_some() {
                problem.count(Reduction::Sparsification);
            }
        }
    }
    terms.iter().for_each(|&(column, _)| scratch.dense[column] = 0.0);
    Ok(())
}

pub fn run(problem: &mut Problem, deadline: Work) -> Status {
    let (num_rows, num_cols) = (problem.rows.len(), problem.columns.len());
    tick(4 * num_rows + num_cols);
    let mut scratch = Scratch { dense: vec![0.0; num_cols], tried: vec![u32::MAX; num_rows], shared: Vec::new() };
    for row in problem.resume(Reduction::Sparsification, num_rows).take_while(|_| now() < deadline) {
        problem.cursors[Reduction::Sparsification as usize] = row;
        if problem.rows[row].is_equation() && problem.matrix.row(row).len() > 1 {
            problem.poll()?;
            use_equation(problem, row, &mut scratch, deadline)?;
        }
    }
    Ok(())
}
