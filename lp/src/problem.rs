//! A model with what the back ends and their proofs need to know of its numbers.

use pleach_model::Sparse;

use crate::linear::Linear;
use crate::ranges::{Ranges, Span};
use crate::scaling::{self, power_of_two};
use crate::tolerance;
use crate::vector::Vector;

#[derive(Debug)]
pub struct Problem {
    pub linear: Linear,
    pub by_column: Sparse,
    /// Whether its numbers lie so far apart that sums need more than working precision.
    pub is_wide: bool,
    /// Each row's limits in the LP.
    pub(crate) limits: Vec<(f64, f64)>,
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
        Self {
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

    #[inline]
    pub fn num_cols(&self) -> usize {
        self.linear.cost.len()
    }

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
