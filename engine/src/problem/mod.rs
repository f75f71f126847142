//! The model as the search sees it: a minimisation whose side constraints are enforced by bounds alone.

mod grid;
mod ranges;
mod scaling;

use pleach_model::knowledge::fingerprint;
use pleach_model::node::{BoundChange, Side};
use pleach_model::{Model, Sos, Sparse};

pub use grid::{Grid, common_step};
pub use ranges::{Ranges, Span, WIDEST_ROW};
pub use scaling::power_of_two;

use crate::tolerance::{self, floor};
use crate::vector::Vector;

/// Floats hold every whole number up to this, with room to spare.
pub const LARGEST_WHOLE: f64 = 1e15;
/// Branching cannot be relied on to get through an integer column with a wider range.
const WIDEST_RANGE: f64 = 1e4;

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
            self.lower[column] = whole_lower(self.lower[column]);
            self.upper[column] = floor(self.upper[column] + tolerance::INTEGRALITY);
        }
        for row in 0..self.matrix.lines() {
            let entries = self.matrix.line(row);
            if !entries.clone().all(|(column, value)| self.integer[column] && value == value.round()) {
                continue;
            }
            if let Some(step) = common_step(entries.map(|(_, value)| value)) {
                let round_down = |limit: f64| match limit.abs() < LARGEST_WHOLE {
                    true => step * floor((limit + tolerance::PROPAGATION) / step),
                    false => limit,
                };
                (self.row_lower[row], self.row_upper[row]) =
                    (-round_down(-self.row_lower[row]), round_down(self.row_upper[row]));
            }
        }
    }

    /// The limits with which the LP holds every integer point that the checker accepts: a row of integer columns gets
    /// its tolerance. Where the activity moves in steps, that only moves a limit to the last step within it.
    fn tolerant_limits(&self, switches: &[Switch]) -> Vec<(f64, f64)> {
        let mut is_discrete = self.integer.clone();
        switches.iter().for_each(|switch| is_discrete[switch.slack] = true);
        let limits = |row: usize| {
            if !self.matrix.line(row).all(|(column, _)| is_discrete[column]) {
                return (self.row_lower[row], self.row_upper[row]);
            }
            let values = self.matrix.line(row).filter(|&(column, _)| self.integer[column]).map(|(_, value)| value);
            let step = common_step(values).filter(|&step| step > 10.0 * tolerance::PROPAGATION);
            let raised = |limit: f64| {
                let widest = (limit + 0.999 * tolerance::PROPAGATION).next_down();
                let reached = step.map_or(widest, |step| step * floor(widest / step));
                // A product that is only round-off above the limit is the limit.
                if reached > limit + 4.0 * f64::EPSILON * limit.abs() { reached.min(widest) } else { limit }
            };
            (-raised(-self.row_lower[row]), raised(self.row_upper[row]))
        };
        (0..self.matrix.lines()).map(limits).collect()
    }
}

/// The least whole value that meets a lower bound.
pub fn whole_lower(lower: f64) -> f64 {
    -floor(tolerance::INTEGRALITY - lower)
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
    /// Each row's limits in the LP.
    pub lp_limits: Vec<(f64, f64)>,
    /// Whether its numbers lie so far apart that sums need more than working precision.
    pub is_wide: bool,
    /// Whether some integer column has no bounds to speak of.
    pub has_open_integers: bool,
    pub inverse_scale: Vector,
    /// On a column of scale one, a reduced cost under the floor is round-off, and one over the ceiling is not.
    /// Both are far below every cost.
    pub dual_floor: f64,
    pub dual_ceiling: f64,
    /// For each column, a reduced cost that is round-off whatever the multipliers are.
    pub dual_noise: Vector,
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
                let semi = match column.integer {
                    true => Semi { column: index, lower: whole_lower(lower), upper: -whole_lower(-upper) },
                    false => Semi { column: index, lower, upper },
                };
                side.semis.extend(Some(semi).filter(|semi| semi.lower > 0.0 || semi.upper < 0.0));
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
        let is_open =
            |column: usize| linear.integer[column] && linear.upper[column] - linear.lower[column] > WIDEST_RANGE;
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
            cost_scale,
            locks: locks.collect(),
            is_packing: (0..linear.matrix.lines()).map(|row| linear.is_packing(row)).collect(),
            has_open_integers: (0..linear.cost.len()).any(is_open),
            inverse_scale: inverse_scale.as_slice().into(),
            dual_noise: dual_noise.as_slice().into(),
            dual_floor,
            dual_ceiling,
            is_wide,
            lp_limits: linear.tolerant_limits(&side.switches),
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

    /// The change with a whole value if its column is integer. A stored node may have a semi-integer's threshold.
    pub fn rounded(&self, change: BoundChange) -> BoundChange {
        let sign = if change.side == Side::Lower { 1.0 } else { -1.0 };
        let is_whole = !self.is_integer(change.column as usize) || change.value == floor(change.value);
        if is_whole { change } else { BoundChange { value: sign * whole_lower(sign * change.value), ..change } }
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
