//! A model with what the back ends and their proofs need to know of its numbers.

use std::sync::OnceLock;

use pleach_model::Sparse;

use crate::linear::Linear;
use crate::ranges::{Ranges, Span};
use crate::scaling::{self, power_of_two};
use crate::tolerance;
use crate::vector::{Block, LANES, Vector};

/// With more columns, a row gets a dense copy only if that is no larger than the row itself.
const MOST_PADDED_COLUMNS: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub struct RowLimits {
    pub lower: f64,
    pub upper: f64,
    /// The LP back ends work with `activity / scale`.
    pub scale: f64,
    /// Where the row's dense copy starts, if it is long enough to have one.
    pub(crate) dense: Option<u32>,
}

impl RowLimits {
    /// Adds the row's dense copy to `copies`, if it gets one.
    pub(crate) fn new(
        (columns, values): (&[u32], &[f64]),
        (lower, upper): (f64, f64),
        column_scale: &[f64],
        copies: &mut Vec<Block>,
    ) -> Self {
        let (entries, num_cols) = (columns.iter().map(|&column| column as usize).zip(values), column_scale.len());
        let largest = entries.clone().map(|(column, value)| value.abs() * column_scale[column]).fold(0.0, f64::max);
        let least = if num_cols > MOST_PADDED_COLUMNS { 2 * num_cols / 3 } else { num_cols.div_ceil(LANES) };
        let dense = (columns.len() >= least).then(|| {
            let mut copy = Vector::zeros(num_cols);
            entries.for_each(|(column, &value)| copy[column] = value);
            copies.extend(&copy.blocks);
            (copies.len() - copy.blocks.len()) as u32
        });
        Self { lower, upper, scale: power_of_two(largest), dense }
    }
}

/// The problem in the units of the sparse back end.
#[derive(Debug)]
pub(crate) struct Scaled {
    pub by_row: Sparse,
    pub by_column: Sparse,
    pub cost: Vec<f64>,
    /// The median size of the nonzero costs, but well above the dual tolerance.
    pub typical_cost: f64,
}

#[derive(Debug)]
pub struct Problem {
    pub linear: Linear,
    pub by_column: Sparse,
    /// Whether its numbers lie so far apart that sums need more than working precision.
    pub is_wide: bool,
    /// Each row's limits in the LP.
    pub(crate) limits: Vec<RowLimits>,
    pub(crate) dense_rows: Vec<Block>,
    scaled: OnceLock<Scaled>,
    pub(crate) cost: Vector,
    /// The back ends work with `x / column_scale` and `cost / cost_scale`.
    pub(crate) column_scale: Vec<f64>,
    pub(crate) inverse_scale: Vector,
    pub(crate) cost_scale: f64,
    /// On a column of scale one, a reduced cost under the floor is round-off, and one over the ceiling is not.
    /// Both are far below every cost.
    pub(crate) dual_floor: f64,
    pub(crate) dual_ceiling: f64,
    /// For each column, a reduced cost that is round-off whatever the multipliers are.
    pub(crate) dual_noise: Vector,
}

impl Problem {
    pub fn new(linear: Linear) -> Self {
        let limits = linear.row_lower.iter().copied().zip(linear.row_upper.iter().copied()).collect();
        Self::with_limits(linear, limits)
    }

    /// The LP's rows get these limits in place of their own.
    pub fn with_limits(linear: Linear, limits: Vec<(f64, f64)>) -> Self {
        let column_scale = scaling::column_scales(&linear);
        let scaled_costs = Span::of(linear.cost.iter().zip(&column_scale).map(|(cost, scale)| cost * scale));
        let (is_wide, least_cost) = (Ranges::of(&linear).are_wide(), scaled_costs.least.min(scaled_costs.most));
        // The back ends' dual tolerances follow this scale, so a penalty must not set it alone.
        let cost_scale = power_of_two(scaled_costs.most.min((1e6 * least_cost).max(1e-5 * scaled_costs.most)));
        let dual_floor = (tolerance::ZERO * scaled_costs.most).min(tolerance::DUAL * least_cost);
        let dual_ceiling = (1e-4 * least_cost).min(1e-7 * least_cost.max(1.0));
        let inverse_scale: Vec<f64> = column_scale.iter().map(|scale| scale.recip()).collect();
        let noise = |(cost, inverse): (&f64, &f64)| {
            (tolerance::DUAL * cost.abs()).min(dual_ceiling * inverse).max(dual_floor * inverse)
        };
        let dual_noise: Vec<f64> = linear.cost.iter().zip(&inverse_scale).map(noise).collect();
        let mut dense_rows = Vec::new();
        let limits = (limits.into_iter().enumerate())
            .map(|(row, limits)| RowLimits::new(linear.matrix.slices(row), limits, &column_scale, &mut dense_rows))
            .collect();
        Self {
            dense_rows,
            scaled: OnceLock::new(),
            by_column: linear.matrix.transposed(linear.cost.len()),
            cost: linear.cost.as_slice().into(),
            inverse_scale: inverse_scale.as_slice().into(),
            dual_noise: dual_noise.as_slice().into(),
            is_wide,
            limits,
            column_scale,
            cost_scale,
            dual_floor,
            dual_ceiling,
            linear,
        }
    }

    /// The first thread to ask makes it. No work is counted, so that it does not matter which.
    #[inline]
    pub(crate) fn scaled(&self) -> &Scaled {
        self.scaled.get_or_init(|| {
            let mut by_row = Sparse::default();
            for (row, limits) in self.limits.iter().enumerate() {
                let entries = self.linear.matrix.line(row);
                by_row.push(entries.map(|(column, value)| (column, value * self.column_scale[column] / limits.scale)));
            }
            let costs = self.linear.cost.iter().zip(&self.column_scale);
            let cost: Vec<f64> = costs.map(|(cost, scale)| cost * scale / self.cost_scale).collect();
            let mut sizes: Vec<f64> = cost.iter().map(|cost| cost.abs()).filter(|&size| size > 0.0).collect();
            let middle = sizes.len() / 2;
            let typical_cost =
                if sizes.is_empty() { 1.0 } else { *sizes.select_nth_unstable_by(middle, f64::total_cmp).1 };
            Scaled { by_column: by_row.transposed(cost.len()), by_row, cost, typical_cost: typical_cost.max(1e-2) }
        })
    }

    #[inline]
    pub fn num_cols(&self) -> usize {
        self.linear.cost.len()
    }

    #[inline]
    pub fn num_rows(&self) -> usize {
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
        (0..self.num_cols()).filter(|&column| self.is_integer(column))
    }

    pub fn objective(&self, values: &[f64]) -> f64 {
        self.linear.cost.iter().zip(values).fold(self.linear.offset, |sum, (cost, value)| sum + cost * value)
    }
}
