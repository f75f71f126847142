//! The LP solution to be cut off, with the bounds that cuts may be derived from.

use pleach_lp::{Domain, Problem, Region, Span, WIDEST_ROW};

use super::held::HeldCut;
use crate::state::Mip;

/// A bound `slope × binary + constant` on a continuous column.
#[derive(Clone, Copy, Debug)]
pub struct VariableBound {
    pub binary: usize,
    pub slope: f64,
    pub constant: f64,
}

impl VariableBound {
    pub fn at(&self, values: &[f64]) -> f64 {
        self.slope * values[self.binary] + self.constant
    }
}

/// Whether sums with this row keep enough digits for a cut. Every cut in the LP does.
pub fn is_sound(problem: &Problem, row: usize) -> bool {
    !problem.is_wide
        || row >= problem.num_rows()
        || Span::of(problem.linear.matrix.slices(row).1.iter().copied()).ratio() <= WIDEST_ROW
}

/// The variable bounds that the problem's two-column rows state: for each column the lower, then the upper ones.
pub struct VariableBounds(Vec<(usize, bool, VariableBound)>);

impl VariableBounds {
    pub fn of(problem: &Mip) -> Self {
        let (linear, mut bounds) = (&problem.linear, Vec::new());
        for row in 0..problem.num_rows() {
            let (&[first, second], &[a, b]) = linear.matrix.slices(row) else { continue };
            for (column, own, binary, other) in
                [(first as usize, a, second as usize, b), (second as usize, b, first as usize, a)]
            {
                if problem.is_integer(column) || !problem.is_binary(binary) || !is_sound(problem, row) {
                    continue;
                }
                for (limit, is_upper) in [(linear.row_upper[row], own > 0.0), (linear.row_lower[row], own < 0.0)] {
                    if limit.is_finite() {
                        bounds.push((
                            column,
                            is_upper,
                            VariableBound { binary, slope: -other / own, constant: limit / own },
                        ));
                    }
                }
            }
        }
        bounds.sort_by_key(|&(column, is_upper, _)| (column, is_upper));
        Self(bounds)
    }

    /// The column's tightest variable bound at `values`.
    pub fn tightest(&self, column: usize, is_upper: bool, values: &[f64]) -> Option<VariableBound> {
        let from = self.0.partition_point(|entry| (entry.0, entry.1) < (column, is_upper));
        let own =
            self.0[from..].iter().take_while(|entry| (entry.0, entry.1) == (column, is_upper)).map(|entry| entry.2);
        let sign = if is_upper { 1.0 } else { -1.0 };
        own.min_by(|a, b| (sign * a.at(values)).total_cmp(&(sign * b.at(values))))
    }
}

/// Variables are the columns, then the activities of the region's rows.
pub struct Point {
    pub values: Vec<f64>,
    pub is_integer: Vec<bool>,
    pub is_local_row: Vec<bool>,
    /// Whether it is the solution of the base, where cuts are worth more effort.
    pub is_base: bool,
    pub global: Domain,
    /// For each column, its tightest variable bound below and above.
    pub variable_bounds: Vec<[Option<VariableBound>; 2]>,
}

impl Point {
    pub fn new(
        problem: &Mip,
        region: &Region,
        columns: &[f64],
        cuts: &[HeldCut],
        global: Domain,
        is_base: bool,
        bounds: &VariableBounds,
    ) -> Self {
        let (rows, mut values) = (&region.rows, columns.to_vec());
        pleach_clock::tick(3 * rows.matrix.nonzeros() + 30 * columns.len());
        values.extend((0..rows.len()).map(|row| rows.matrix.dot(row, columns)));
        let is_whole = |value: f64| value.is_infinite() || value == pleach_lp::tolerance::nearest(value);
        let has_integer_activity = |row: usize| {
            is_whole(rows.limits[row].lower)
                && is_whole(rows.limits[row].upper)
                && rows.matrix.line(row).all(|(column, value)| problem.is_integer(column) && is_whole(value))
        };
        let is_integer =
            problem.linear.integer.iter().copied().chain((0..rows.len()).map(has_integer_activity)).collect();
        let tightest = |column: usize| {
            [false, true].map(|is_upper| {
                if problem.is_integer(column) { None } else { bounds.tightest(column, is_upper, &values) }
            })
        };
        let variable_bounds = (0..problem.num_cols()).map(tightest).collect();
        let is_local_row =
            std::iter::repeat_n(false, problem.num_rows()).chain(cuts.iter().map(|held| held.is_local)).collect();
        Self { values, is_integer, is_local_row, is_base, global, variable_bounds }
    }

    /// How far a column is from the nearest of its global and variable bounds.
    pub fn bound_distance(&self, column: usize) -> f64 {
        let simple = [self.global.lower[column], self.global.upper[column]];
        let variable = self.variable_bounds[column].iter().flatten().map(|bound| bound.at(&self.values));
        simple
            .into_iter()
            .chain(variable)
            .fold(f64::INFINITY, |least, bound| least.min((bound - self.values[column]).abs()))
    }

    pub fn is_binary(&self, column: usize) -> bool {
        self.is_integer[column] && self.global.lower[column] == 0.0 && self.global.upper[column] == 1.0
    }
}

/// The sides of the problem's rows that are tight or nearly so and could give a cut, as (row, sign), where
/// `sign × activity ≤ sign × limit`.
pub fn promising_sides(problem: &Mip, region: &Region, point: &Point) -> Vec<(usize, f64)> {
    let rows = &region.rows;
    pleach_clock::tick(2 * problem.linear.matrix.nonzeros());
    let is_unsettled = |column: usize| {
        if problem.is_integer(column) {
            return pleach_lp::tolerance::is_fractional(point.values[column]);
        }
        (point.values[column] - point.global.lower[column]).min(point.global.upper[column] - point.values[column])
            > 1e-6
    };
    let mut sides = Vec::new();
    let is_clique = |row: usize| problem.is_packing[row] && point.is_integer[problem.num_cols() + row];
    for row in (0..problem.num_rows()).filter(|&row| {
        !is_clique(row) && is_sound(problem, row) && rows.matrix.line(row).any(|(column, _)| is_unsettled(column))
    }) {
        let (limits, activity) = (&rows.limits[row], point.values[problem.num_cols() + row]);
        for (sign, slack) in [(1.0, limits.upper - activity), (-1.0, activity - limits.lower)] {
            if slack < 0.1 * limits.scale {
                sides.push((row, sign));
            }
        }
    }
    sides
}
