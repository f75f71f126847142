//! Tells the huge values that a point needs from those that it merely has.
//!
//! Two columns at a bound of 2⁶³ cancel in a row, and their round-off would hide a violation of a thousand. But a
//! demand of 10¹² must be met by flows of that size, with the round-off that goes with them.

use crate::Model;

/// Values up to this size need no reason.
pub const MODEST: f64 = 1e9;
const MOST_PASSES: usize = 50;

fn distance_from_zero(lower: f64, upper: f64) -> f64 {
    lower.max(-upper).max(0.0)
}

/// The largest of the `terms`' values that could be balancing the `constant` and the terms whose values are `needed`.
fn balancing(terms: impl Iterator<Item = (f64, f64)> + Clone, constant: f64, needed: f64) -> f64 {
    let sizes = terms.map(|(coefficient, value)| ((coefficient * value).abs(), value.abs()));
    let balanced = constant + sizes.clone().filter(|&(_, value)| value <= needed).map(|(term, _)| term).sum::<f64>();
    sizes.filter(|&(term, _)| term > 0.0 && term <= 2.0 * balanced).fold(needed, |most, (_, value)| most.max(value))
}

/// The size of the largest value that a bound forces, that makes up the `objective`, or that balances such values or
/// a limit in some row.
pub fn needed_size(model: &Model, values: &[f64], objective: f64) -> f64 {
    if values.iter().all(|value| value.abs() <= MODEST) {
        return MODEST;
    }
    let forced = model.columns.iter().map(|column| 2.0 * distance_from_zero(column.lower, column.upper));
    let costs = model.columns.iter().map(|column| column.cost).zip(values.iter().copied());
    let mut needed = balancing(costs, objective.abs(), forced.fold(MODEST, f64::max));
    for _ in 0..MOST_PASSES {
        let before = needed;
        for (index, row) in model.rows.iter().enumerate() {
            let terms = model.matrix.line(index).map(|(column, coefficient)| (coefficient, values[column]));
            needed = balancing(terms, distance_from_zero(row.lower, row.upper), needed);
        }
        if needed == before {
            break;
        }
    }
    needed
}
