//! Column scales for the LP back ends.

use crate::linear::Linear;

const PASSES: usize = 4;

/// The nearest power of two, by which scaling is exact; one for zero.
pub fn power_of_two(size: f64) -> f64 {
    if size > 0.0 && size.is_finite() { size.log2().round().clamp(-60.0, 60.0).exp2() } else { 1.0 }
}

/// Geometric scaling of the continuous columns. Integer columns keep their unit, which branching shares.
pub fn column_scales(linear: &Linear) -> Vec<f64> {
    let mut scales = vec![1.0; linear.cost.len()];
    let widen = |(least, most): (f64, f64), size: f64| (least.min(size), most.max(size));
    for _ in 0..PASSES {
        let mut spans = vec![(f64::INFINITY, 0.0); scales.len()];
        for row in 0..linear.matrix.lines() {
            let sizes = linear.matrix.line(row).map(|(column, value)| value.abs() * scales[column]);
            let (least, most) = sizes.fold((f64::INFINITY, 0.0), widen);
            let typical = (least * most).sqrt();
            for (column, value) in linear.matrix.line(row) {
                spans[column] = widen(spans[column], value.abs() / typical);
            }
        }
        for (column, (least, most)) in spans.into_iter().enumerate() {
            if !linear.integer[column] && most > 0.0 {
                scales[column] = power_of_two(1.0 / (least * most).sqrt()).clamp(1.0 / 1048576.0, 1048576.0);
            }
        }
    }
    scales
}
