//! The models on which HiGHS's reductions and cuts are believed, and the units in which its cuts come.

use pleach_model::Sparse;

use crate::linear::Linear;
use crate::ranges::{Ranges, Span};

/// Whether HiGHS's presolve and root cuts can be relied on. Their tolerances are absolute, 1e-6 on a row and 1e-7 on
/// a cost, and they sum bounds in working precision. Outside these ranges they have been seen to lose the optimum.
pub fn is_well_scaled(linear: &Linear) -> bool {
    let ranges = Ranges::of(linear);
    let terms = linear.matrix.parts().1.iter().zip(linear.matrix.parts().2);
    let ends = terms.flat_map(|(&column, value)| {
        [linear.lower[column as usize], linear.upper[column as usize]].map(|end| end * value)
    });
    !ranges.are_wide()
        && ranges.coefficients.is_within(1e-5, 1e6)
        && ranges.costs.least >= 1e-5
        && ranges.bounds.most <= 1e7
        && ranges.limits.most.max(Span::of(ends).most) <= 1e8
}

/// Whether its presolve is of any use.
pub fn is_presolvable(linear: &Linear) -> bool {
    linear.integer.contains(&true) && Ranges::of(linear).coefficients.is_within(1e-8, 1e7)
}

/// The power of two that brings `size` nearest to one.
fn normaliser(size: f64) -> f64 {
    if size > 0.0 { (-size.log2()).round().exp2() } else { 1.0 }
}

/// The factors by which HiGHS multiplies each row, and then each continuous column, of a MIP. It does so even with
/// presolve off (`HPresolve::scaleMIP`), and states its cuts in the scaled columns.
pub fn scales(linear: &Linear) -> (Vec<f64>, Vec<f64>) {
    let continuous = |row: usize| linear.matrix.line(row).filter(|&(column, _)| !linear.integer[column]);
    let (mut rows, mut largest) = (Vec::new(), vec![0.0f64; linear.cost.len()]);
    for row in 0..linear.matrix.lines() {
        let scale = normaliser(continuous(row).fold(0.0, |most, (_, value)| value.abs().max(most)));
        continuous(row).for_each(|(column, value)| largest[column] = largest[column].max(scale * value.abs()));
        rows.push(scale);
    }
    (rows, largest.into_iter().map(normaliser).collect())
}

/// The model as HiGHS would scale it, which it then leaves alone, and each column's unit in it.
pub fn prescaled(linear: &Linear) -> (Linear, Vec<f64>) {
    let (rows, units) = scales(linear);
    let mut scaled =
        Linear { matrix: Sparse::default(), row_lower: Vec::new(), row_upper: Vec::new(), ..linear.clone() };
    for (column, unit) in units.iter().enumerate() {
        scaled.cost[column] *= unit;
        scaled.lower[column] /= unit;
        scaled.upper[column] /= unit;
    }
    for (row, scale) in rows.into_iter().enumerate() {
        let entries = linear.matrix.line(row).map(|(column, value)| (column, scale * value * units[column]));
        scaled.add_row(entries, scale * linear.row_lower[row], scale * linear.row_upper[row]);
    }
    (scaled, units)
}
