//! Finds the columns that a binary column switches on: 0 ≤ x ≤ most × y.

use pleach_model::Model;

#[derive(Clone, Copy, Debug)]
pub struct Switch {
    pub column: usize,
    pub most: f64,
}

/// The row's sides, each as (sign, limit) with `sign × activity ≤ limit`. A row with an indicator has none.
pub fn sides(model: &Model, row: usize) -> impl Iterator<Item = (f64, f64)> {
    let row = model.rows[row];
    [(1.0, row.upper), (-1.0, -row.lower)].into_iter().filter(move |side| side.1.is_finite() && row.indicator.is_none())
}

/// Each column's tightest switch.
pub fn find(model: &Model) -> Vec<Option<Switch>> {
    let mut switches: Vec<Option<Switch>> = vec![None; model.columns.len()];
    for row in 0..model.rows.len() {
        let (&[first, second], &[a, b]) = model.matrix.slices(row) else { continue };
        for (flow, own, column, other) in [(first as usize, a, second, b), (second as usize, b, first, a)] {
            let (bounds, column) = (&model.columns[flow], column as usize);
            let is_bound = |(sign, limit): (f64, f64)| limit == 0.0 && sign * own > 0.0 && sign * other < 0.0;
            let are_suited = bounds.lower >= 0.0 && !bounds.is_binary() && model.columns[column].is_binary();
            let most = (-other / own).min(bounds.upper).max(0.0);
            if are_suited && sides(model, row).any(is_bound) && switches[flow].is_none_or(|known| most < known.most) {
                switches[flow] = Some(Switch { column, most });
            }
        }
    }
    switches
}
