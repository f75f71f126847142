//! The model as the search sees it: a minimisation whose side constraints are enforced by bounds alone.

mod grid;
mod scaling;

use pleach_model::knowledge::fingerprint;
use pleach_model::{Model, Sos, Sparse};

pub use grid::{Grid, common_step};
pub use scaling::power_of_two;

use crate::tolerance::{self, floor};
use crate::vector::Vector;

/// `min cost·x + offset` subject to row limits, column bounds and integrality.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Linear {
    pub offset: f64,
    pub cost: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub integer: Vec<bool>,
    pub matrix: Sparse,
    pub row_lower: Vec<f64>,
    pub row_upper: Vec<f64>,
}

impl Linear {
    pub fn add_column(&mut self, cost: f64, lower: f64, upper: f64, integer: bool) -> usize {
        self.cost.push(cost);
        self.lower.push(lower);
        self.upper.push(upper);
        self.integer.push(integer);
        self.cost.len() - 1
    }

    pub fn add_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>, lower: f64, upper: f64) {
        self.matrix.push(entries);
        self.row_lower.push(lower);
        self.row_upper.push(upper);
    }

    fn is_packing(&self, row: usize) -> bool {
        let are_all =
            |sign: f64| self.matrix.line(row).all(|(column, value)| value == sign && self.lower[column] >= 0.0);
        self.row_upper[row] <= 1.0 && are_all(1.0) || self.row_lower[row] >= -1.0 && are_all(-1.0)
    }

    pub fn fingerprint(&self) -> u64 {
        let (starts, columns, values) = self.matrix.parts();
        let floats = [&self.cost[..], &self.lower, &self.upper, &self.row_lower, &self.row_upper, values];
        let indices = starts.iter().chain(columns).map(|&index| u64::from(index));
        let kinds = self.integer.iter().map(|&integer| u64::from(integer));
        fingerprint(floats.into_iter().flatten().map(|value| value.to_bits()).chain(indices).chain(kinds))
    }

    /// Rounds the bounds of integer columns, and the limits of rows whose activity moves in whole steps.
    /// A row that no integer point can meet ends with its limits crossed.
    fn round_limits(&mut self) {
        for column in (0..self.cost.len()).filter(|&column| self.integer[column]) {
            self.lower[column] = -floor(tolerance::INTEGRALITY - self.lower[column]);
            self.upper[column] = floor(self.upper[column] + tolerance::INTEGRALITY);
        }
        for row in 0..self.matrix.lines() {
            let entries = self.matrix.line(row);
            if !entries.clone().all(|(column, value)| self.integer[column] && value == value.round()) {
                continue;
            }
            if let Some(step) = common_step(entries.map(|(_, value)| value)) {
                self.row_lower[row] = -step * floor((tolerance::PROPAGATION - self.row_lower[row]) / step);
                self.row_upper[row] = step * floor((self.row_upper[row] + tolerance::PROPAGATION) / step);
            }
        }
    }
}

/// A column that is either zero or between `lower` and `upper`, which exclude zero.
#[derive(Clone, Copy, Debug)]
pub struct Semi {
    pub column: usize,
    pub lower: f64,
    pub upper: f64,
}

/// While `column` equals `value`, the `slack` that relaxes an indicator's row is zero.
#[derive(Clone, Copy, Debug)]
pub struct Switch {
    pub column: usize,
    pub value: f64,
    pub slack: usize,
}

#[derive(Clone, Debug, Default)]
pub struct SideConstraints {
    pub semis: Vec<Semi>,
    pub switches: Vec<Switch>,
    pub sets: Vec<Sos>,
}

impl SideConstraints {
    pub fn is_empty(&self) -> bool {
        self.semis.is_empty() && self.switches.is_empty() && self.sets.is_empty()
    }
}

#[derive(Debug)]
pub struct Problem {
    pub linear: Linear,
    pub side: SideConstraints,
    /// The values that the optimum can take, when they are evenly spaced.
    pub grid: Option<Grid>,
    pub by_column: Sparse,
    pub cost: Vector,
    /// The LP back ends work with `x / column_scale` and `cost / cost_scale`.
    pub column_scale: Vec<f64>,
    pub cost_scale: f64,
    /// How many rows moving each column down, and up, can break.
    pub locks: Vec<[u32; 2]>,
    /// For each row, whether it lets at most one of its binary columns be one.
    pub is_packing: Vec<bool>,
    /// The reduced cost that counts as zero on an unbounded column.
    pub dual_tolerance: f64,
}

impl Problem {
    /// The model's columns come first, then one slack for each indicator.
    pub fn of_model(model: &Model) -> Self {
        let sign = model.sense.sign();
        let mut linear = Linear { offset: sign * model.offset, ..Linear::default() };
        let mut side = SideConstraints { sets: model.sets.clone(), ..SideConstraints::default() };
        for (index, column) in model.columns.iter().enumerate() {
            let (mut lower, mut upper) = (column.lower, column.upper);
            if column.semi && lower > upper {
                (lower, upper) = (0.0, 0.0);
            } else if column.semi && (lower > 0.0 || upper < 0.0) {
                side.semis.push(Semi { column: index, lower, upper });
                (lower, upper) = (lower.min(0.0), upper.max(0.0));
            }
            linear.add_column(sign * column.cost, lower, upper, column.integer);
        }
        for (index, row) in model.rows.iter().enumerate() {
            let slack = row.indicator.map(|on| {
                let room = |limit: f64| if limit.is_finite() { f64::INFINITY } else { 0.0 };
                let slack = linear.add_column(0.0, -room(row.upper), room(row.lower), false);
                side.switches.push(Switch { column: on.column as usize, value: f64::from(u8::from(on.value)), slack });
                (slack, 1.0)
            });
            linear.add_row(model.matrix.line(index).chain(slack), row.lower, row.upper);
        }
        Self::new(linear, side, None)
    }

    /// `known_grid` is that of an equivalent problem, whose structure may have shown more.
    pub fn new(mut linear: Linear, side: SideConstraints, known_grid: Option<Grid>) -> Self {
        linear.round_limits();
        let by_column = linear.matrix.transposed(linear.cost.len());
        let grid = Grid::of(&linear, &by_column, side.is_empty());
        let column_scale = scaling::column_scales(&linear);
        let largest = |most: f64, cost: f64| most.max(cost.abs());
        let largest_cost = linear.cost.iter().copied().fold(0.0, largest);
        let largest_scaled = linear.cost.iter().zip(&column_scale).map(|(cost, scale)| cost * scale).fold(0.0, largest);
        let locks = (0..linear.cost.len()).map(|column| {
            by_column.line(column).fold([0, 0], |mut locks, (row, value)| {
                locks[usize::from(value < 0.0)] += u32::from(linear.row_lower[row].is_finite());
                locks[usize::from(value > 0.0)] += u32::from(linear.row_upper[row].is_finite());
                locks
            })
        });
        Self {
            grid: grid.into_iter().chain(known_grid).max_by(|a, b| a.step.total_cmp(&b.step)),
            cost: Vector::from(linear.cost.as_slice()),
            cost_scale: power_of_two(largest_scaled),
            locks: locks.collect(),
            is_packing: (0..linear.matrix.lines()).map(|row| linear.is_packing(row)).collect(),
            dual_tolerance: tolerance::DUAL * (largest_cost.clamp(1e-6, 1.0) + 1e-4 * largest_cost),
            column_scale,
            by_column,
            linear,
            side,
        }
    }

    #[inline]
    pub fn width(&self) -> usize {
        self.linear.cost.len()
    }

    pub fn height(&self) -> usize {
        self.linear.row_lower.len()
    }

    #[inline]
    pub fn is_integer(&self, column: usize) -> bool {
        self.linear.integer[column]
    }

    #[inline]
    pub fn is_binary(&self, column: usize) -> bool {
        self.is_integer(column) && self.linear.lower[column] == 0.0 && self.linear.upper[column] == 1.0
    }

    pub fn integers(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.width()).filter(|&column| self.is_integer(column))
    }

    pub fn objective(&self, values: &[f64]) -> f64 {
        self.linear.cost.iter().zip(values).fold(self.linear.offset, |sum, (cost, value)| sum + cost * value)
    }

    /// The least value that the optimum can take if it is at least `bound`.
    #[inline]
    pub fn round_bound(&self, bound: f64) -> f64 {
        self.grid.map_or(bound, |grid| grid.round_up(bound))
    }
}
