//! Integer solutions of linear equations, by the column operations that lead to the Hermite normal form.

use dashu_int::ops::Abs;
use dashu_ratio::RBig;

use super::program::{Program, Terms, add_multiple, coefficient, is_rounded};
use super::{Budget, Unfinished};
use crate::region::Region;

/// The variable that carries a form's constant. It is always one.
const CONSTANT: usize = usize::MAX;

/// Adds to each of the `forms` its coefficient on `variable` times `change`.
fn substitute(forms: &mut [Terms], variable: usize, change: &Terms, budget: &mut Budget) -> Result<(), Unfinished> {
    budget.spend(10 * forms.len())?;
    for form in forms {
        if let Some(factor) = coefficient(form, variable).cloned() {
            add_multiple(form, &factor, change, budget)?;
        }
    }
    Ok(())
}

/// The variable of a form to work on: a continuous one if there is any, and else the one with the least coefficient.
fn pivot<'a>(terms: impl Iterator<Item = &'a (usize, RBig)>, is_integer: &[bool]) -> Option<(usize, RBig)> {
    terms.min_by_key(|term| (is_integer[term.0], term.1.clone().abs())).cloned()
}

/// The change that takes `variable` out of every form, given that this one is zero.
fn elimination(form: &Terms, pivot: &RBig) -> Terms {
    form.iter().map(|(other, value)| (*other, -value / pivot)).collect()
}

/// One step of Euclid's algorithm: the change of `variable` that leaves the form's other coefficients least.
fn euclid_step(form: &Terms, variable: usize, pivot: &RBig) -> Terms {
    let others = elimination(form, pivot).into_iter().filter(|term| term.0 != variable && term.0 != CONSTANT);
    others.map(|(other, quotient)| (other, RBig::from(quotient.round()))).filter(|term| !term.1.is_zero()).collect()
}

/// Changes the integer variables, one to one, until each of the `forms` in turn brings a single new variable, or has a
/// continuous one to absorb it. The `carried` forms are rewritten to match. Returns the new variables in order.
pub fn triangulate(
    mut forms: Vec<Terms>,
    carried: &mut [Terms],
    is_integer: &[bool],
    budget: &mut Budget,
) -> Result<Vec<usize>, Unfinished> {
    let mut determined = Vec::new();
    forms.reverse();
    while let Some(form) = forms.last() {
        let new = || form.iter().filter(|term| !determined.contains(&term.0));
        match pivot(new(), is_integer) {
            Some((variable, pivot)) if is_integer[variable] => {
                let change = euclid_step(form, variable, &pivot);
                if new().count() == 1 {
                    determined.push(variable);
                }
                substitute(&mut forms, variable, &change, budget)?;
                substitute(carried, variable, &change, budget)?;
            }
            Some((variable, pivot)) => {
                let change = elimination(form, &pivot);
                substitute(&mut forms, variable, &change, budget)?;
            }
            None => _ = forms.pop(),
        }
    }
    Ok(determined)
}

/// Whether the forms can all be zero. The last is taken first.
fn is_solvable(mut forms: Vec<Terms>, is_integer: &[bool], budget: &mut Budget) -> Result<bool, Unfinished> {
    while let Some(form) = forms.last() {
        let variables = || form.iter().filter(|term| term.0 != CONSTANT);
        let Some((variable, pivot)) = pivot(variables(), is_integer) else {
            if forms.pop().is_some_and(|constant| !constant.is_empty()) {
                return Ok(false);
            }
            continue;
        };
        let is_shared = is_integer[variable] && variables().count() > 1;
        let change = if is_shared { euclid_step(form, variable, &pivot) } else { elimination(form, &pivot) };
        if is_integer[variable] && !change.iter().all(|term| term.1.is_int()) {
            return Ok(false);
        }
        substitute(&mut forms, variable, &change, budget)?;
    }
    Ok(true)
}

/// Whether the region's equations have no solution, even with no bounds on the columns that are not fixed.
pub fn has_unsolvable_equations(region: &Region, budget: &mut Budget) -> Result<bool, Unfinished> {
    let program = Program::of(region, budget)?;
    let (limits, mut equations) = (&program.ranges[program.num_cols()..], Vec::new());
    for (row, (mut terms, range)) in program.rows.iter().cloned().zip(limits).enumerate() {
        let mut data = region.rows.matrix.slices(row).1.iter().chain([&region.rows.limits[row].lower]);
        // Rounded data have no arithmetic to go by.
        if !range.is_point() || data.any(|&value| is_rounded(value)) {
            continue;
        }
        terms.extend(range.lower.iter().filter(|limit| !limit.is_zero()).map(|limit| (CONSTANT, -limit)));
        equations.push(terms);
    }
    // Short ones first keep the others short.
    equations.sort_by_key(|terms| std::cmp::Reverse(terms.len()));
    Ok(!is_solvable(equations, &region.problem.linear.integer, budget)?)
}
