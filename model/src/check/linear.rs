//! Checks a point against a linear model.
//!
//! Integer columns are rounded, and their terms are moved exactly into the limits. Each row and bound must then hold
//! to `TOLERANCE × max(1, |what is left of its limit|)`, plus round-off in the continuous terms. A huge value widens
//! neither part unless the point has a need for it.

use std::cell::LazyCell;

use super::needed::{MODEST, needed_size};
use super::{Checker, ExactSum, Outline, Solution, TOLERANCE, Violations};
use crate::{Model, Quoted};

/// Relative to the size of a term. It covers values that were written with 15 digits.
const ROUND_OFF: f64 = 1e-14;

fn describe(kind: &str, name: &str, value: f64, limit: f64, is_upper: bool) -> String {
    let side = if is_upper { "above its upper" } else { "below its lower" };
    format!("{kind} {} is {value}, {side} limit {limit}", Quoted(name))
}

/// The finite limits, each with the sign that makes it an upper one.
fn sides(lower: f64, upper: f64) -> impl Iterator<Item = (f64, f64)> {
    [(-1.0, lower), (1.0, upper)].into_iter().filter(|(_, limit)| limit.is_finite())
}

fn check_columns(model: &Model, values: &mut [f64], found: &mut Violations) {
    for (index, (column, value)) in model.columns.iter().zip(values).enumerate() {
        let name = || model.column_names.get(index);
        if !value.is_finite() {
            found.add(f64::INFINITY, || format!("column {} is {value}", Quoted(name())));
            continue;
        }
        if column.integer {
            let distance = (*value - value.round()).abs();
            if distance > TOLERANCE {
                found.add(distance, || format!("integer column {} is {value}", Quoted(name())));
                continue;
            }
            *value = value.round();
        }
        // Adding zero turns -0 into 0.
        *value += 0.0;
        if column.semi && value.abs() <= TOLERANCE {
            continue;
        }
        for (sign, limit) in sides(column.lower, column.upper) {
            let (excess, left) = (sign * (*value - limit), if column.integer { 0.0 } else { limit });
            if excess > TOLERANCE * left.abs().max(1.0) {
                found.add(excess, || describe("column", name(), *value, limit, sign > 0.0));
            }
        }
    }
}

/// How far a row may pass `limit`, when values above `needed` count for nothing.
fn allowance(model: &Model, row: usize, values: &[f64], limit: f64, needed: f64) -> f64 {
    let (mut left, mut left_by_needed) = (ExactSum::from_iter([limit]), ExactSum::from_iter([limit]));
    let mut continuous_size = 0.0;
    for (column, coefficient) in model.matrix.line(row) {
        let value = values[column];
        if model.columns[column].integer {
            left.add_product(-coefficient, value);
            left_by_needed.add_product(-coefficient, if value.abs() <= needed { value } else { 0.0 });
        } else {
            continuous_size += coefficient.abs() * value.abs().min(needed);
        }
    }
    TOLERANCE * left.value().abs().min(left_by_needed.value().abs()).max(1.0) + ROUND_OFF * continuous_size
}

fn check_rows(model: &Model, values: &[f64], objective: f64, found: &mut Violations) {
    let needed = LazyCell::new(|| needed_size(model, values, objective));
    let mut sum = ExactSum::default();
    for (index, row) in model.rows.iter().enumerate() {
        if row.indicator.is_some_and(|on| (values[on.column as usize] > 0.5) != on.value) {
            continue;
        }
        sum.clear();
        model.matrix.line(index).for_each(|(column, coefficient)| sum.add_product(coefficient, values[column]));
        for (sign, limit) in sides(row.lower, row.upper) {
            sum.add(-limit);
            let excess = sign * sum.value();
            sum.add(limit);
            let is_allowed = |needed: f64| excess <= allowance(model, index, values, limit, needed);
            if !(excess <= TOLERANCE || is_allowed(MODEST) || is_allowed(*needed)) {
                let (name, activity) = (model.row_names.get(index), sum.value());
                // The activity may round to the limit itself.
                let by = if activity == limit { format!(", by {excess}") } else { String::new() };
                found.add(excess, || describe("row", name, activity, limit, sign > 0.0) + &by);
            }
        }
    }
}

fn check_sets(model: &Model, values: &[f64], found: &mut Violations) {
    for set in &model.sets {
        let size = |place: usize| values[set.members[place] as usize].abs();
        let mut nonzero = (0..set.members.len()).filter(|&place| size(place) > TOLERANCE);
        let (Some(first), Some(last)) = (nonzero.next(), nonzero.next_back()) else { continue };
        if last - first >= set.kind.width() {
            let name = |place: usize| Quoted(model.column_names.get(set.members[place] as usize));
            let describe = || format!("set {} has both {} and {} nonzero", Quoted(&set.name), name(first), name(last));
            found.add(size(first).min(size(last)), describe);
        }
    }
}

impl Checker for Model {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        let mut found = Violations::default();
        if values.len() != self.columns.len() {
            found.add(f64::INFINITY, || format!("{} values for {} columns", values.len(), self.columns.len()));
            return Err(found);
        }
        let mut values = values.to_vec();
        check_columns(self, &mut values, &mut found);
        let mut objective = ExactSum::default();
        self.columns.iter().zip(&values).for_each(|(column, &value)| objective.add_product(column.cost, value));
        check_rows(self, &values, objective.value(), &mut found);
        check_sets(self, &values, &mut found);
        objective.add(self.offset);
        found.verdict(objective.value(), values)
    }

    fn outline(&self) -> Outline {
        Outline { sense: self.sense, num_values: self.columns.len(), summary: self.summary(), is_priced: false }
    }
}
