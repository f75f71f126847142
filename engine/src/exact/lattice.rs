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

/// Changes the integer variables, one to one, until each of the `forms` in turn has a single new variable, or has a
/// continuous one to absorb it. The `carried` forms are rewritten in the new variables.
///
/// Returns the integer variables that the forms determine, in order. `None` if the forms cannot all be zero.
pub fn triangulate(
    mut forms: Vec<Terms>,
    carried: &mut [Terms],
    is_integer: &[bool],
    budget: &mut Budget,
) -> Result<Option<Vec<usize>>, Unfinished> {
    let mut determined = Vec::new();
    forms.reverse();
    while let Some(form) = forms.last() {
        let variables = || form.iter().filter(|term| term.0 != CONSTANT);
        let Some((variable, pivot)) =
            variables().min_by_key(|term| (is_integer[term.0], term.1.clone().abs())).cloned()
        else {
            if forms.pop().is_some_and(|constant| !constant.is_empty()) {
                return Ok(None);
            }
            continue;
        };
        let quotients = form.iter().map(|(other, value)| (*other, -value / &pivot));
        if is_integer[variable] && variables().count() > 1 {
            // One step of Euclid's algorithm.
            let others = quotients.filter(|term| term.0 != variable && term.0 != CONSTANT);
            let change = others.map(|(other, quotient)| (other, RBig::from(quotient.round()))).collect();
            substitute(&mut forms, variable, &change, budget)?;
            substitute(carried, variable, &change, budget)?;
            continue;
        }
        let change: Terms = quotients.collect();
        if is_integer[variable] {
            if !change.iter().all(|term| term.1.is_int()) {
                return Ok(None);
            }
            determined.push(variable);
        }
        forms.pop();
        substitute(&mut forms, variable, &change, budget)?;
    }
    Ok(Some(determined))
}

/// Whether the region's equations have no solution, even with no bounds on the columns that are not fixed.
pub fn has_unsolvable_equations(region: &Region, budget: &mut Budget) -> Result<bool, Unfinished> {
    let program = Program::of(region, budget)?;
    let (limits, mut equations) = (&program.ranges[program.width()..], Vec::new());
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
    equations.sort_by_key(Vec::len);
    Ok(triangulate(equations, &mut [], &region.problem.linear.integer, budget)?.is_none())
}
