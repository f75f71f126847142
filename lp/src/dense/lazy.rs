//! Finds the rows that a point breaks, so that slack rows can stay out of the tableau.

use crate::region::Region;

/// The activities are summed afresh this often, against drift.
const UPDATES_PER_SUM: u32 = 1000;

/// The activities of the problem's rows at the last point seen. The next point differs in few columns.
#[derive(Default)]
pub struct Activities {
    point: Vec<f64>,
    sums: Vec<f64>,
    updates_left: u32,
    changed: Vec<u32>,
}

impl Activities {
    /// Lists the rows that `values` seem to break by more than `least`, each with its scaled violation.
    /// Returns the entries visited.
    #[inline(always)]
    pub fn broken_rows(
        &mut self,
        region: &Region,
        values: &[f64],
        least: f64,
        broken: &mut Vec<(usize, f64)>,
    ) -> usize {
        let Region { problem, rows, .. } = region;
        if self.updates_left == 0 {
            self.point = vec![0.0; problem.num_cols()];
            self.changed = vec![0; problem.num_cols() + 1];
            self.sums = vec![0.0; problem.num_rows()];
            self.updates_left = UPDATES_PER_SUM;
        }
        self.updates_left -= 1;
        let mut count = 0;
        for (column, (old, new)) in self.point.iter().zip(values).enumerate() {
            self.changed[count] = column as u32;
            count += usize::from((old - new).abs() > 1e-12);
        }
        let mut visited = values.len() + rows.len();
        for &column in &self.changed[..count] {
            let column = column as usize;
            let step = values[column] - std::mem::replace(&mut self.point[column], values[column]);
            if step.abs() > 1e6 {
                self.updates_left = self.updates_left.min(1);
            }
            let sums = self.sums.as_mut_slice();
            problem.by_column.line(column).for_each(|(row, value)| sums[row] += step * value);
            visited += problem.by_column.line(column).len();
        }

        broken.clear();
        let mut note = |row: usize, activity: f64, lower: f64, upper: f64| {
            if (activity < lower - least) | (activity > upper + least) {
                broken.push((row, (lower - activity).max(activity - upper) / rows.limits[row].scale));
            }
        };
        for (row, (&activity, limits)) in self.sums.iter().zip(&problem.limits).enumerate() {
            note(row, activity, limits.lower, limits.upper);
        }
        for cut in problem.num_rows()..rows.len() {
            note(cut, rows.matrix.dot(cut, values), rows.limits[cut].lower, rows.limits[cut].upper);
            visited += rows.matrix.line(cut).len();
        }
        visited
    }
}
