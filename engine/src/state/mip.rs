//! The model as the search sees it: a minimisation whose side constraints are enforced by bounds alone.

use std::ops::Deref;
use std::sync::Arc;

use pleach_lp::tolerance::floor;
use pleach_lp::{Linear, Problem, Region, whole_lower, whole_upper};
use pleach_model::Model;
use pleach_model::node::{BoundChange, Side};
use pleach_model::side::{Semi, SideConstraints, Switch};

use super::limits::{is_packing, round_limits, tolerant_limits};
use super::objective_step::ObjectiveStep;

/// Branching cannot be relied on to get through an integer column with a wider range.
const WIDEST_RANGE: f64 = 1e4;

pub fn zero_changes(column: usize) -> [BoundChange; 2] {
    [BoundChange::at_most(column, 0.0), BoundChange::at_least(column, 0.0)]
}

/// A linear problem, to which it dereferences, and what the search knows of it besides.
#[derive(Debug)]
pub struct Mip {
    problem: Arc<Problem>,
    pub side: SideConstraints,
    /// The values that the optimum can take, when they are evenly spaced.
    pub objective_step: Option<ObjectiveStep>,
    /// How many rows moving each column down, and up, can break.
    pub locks: Vec<[u32; 2]>,
    /// For each row, whether it lets at most one of its binary columns be one.
    pub is_packing: Vec<bool>,
    /// Whether some integer column has no bounds to speak of.
    pub has_open_integers: bool,
}

impl Deref for Mip {
    type Target = Problem;

    #[inline]
    fn deref(&self) -> &Problem {
        &self.problem
    }
}

impl Mip {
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
                    true => Semi { column: index, lower: whole_lower(lower), upper: whole_upper(upper) },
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

    /// `known_step` is that of an equivalent problem, whose structure may have shown more.
    pub fn new(mut linear: Linear, side: SideConstraints, known_step: Option<ObjectiveStep>) -> Self {
        pleach_clock::tick(60 * (linear.matrix.nonzeros() + linear.cost.len()));
        round_limits(&mut linear);
        let limits = tolerant_limits(&linear, side.switches.iter().map(|switch| switch.slack));
        let problem = Arc::new(Problem::with_limits(linear, limits));
        let Problem { linear, by_column, .. } = &*problem;
        let step = ObjectiveStep::of(linear, by_column, side.is_empty());
        let locks = (0..problem.num_cols()).map(|column| {
            by_column.line(column).fold([0, 0], |mut locks, (row, value)| {
                locks[usize::from(value < 0.0)] += u32::from(linear.row_lower[row].is_finite());
                locks[usize::from(value > 0.0)] += u32::from(linear.row_upper[row].is_finite());
                locks
            })
        });
        Self {
            objective_step: step.into_iter().chain(known_step).max_by(|a, b| a.step.total_cmp(&b.step)),
            locks: locks.collect(),
            is_packing: (0..problem.num_rows()).map(|row| is_packing(linear, row)).collect(),
            has_open_integers: problem
                .integers()
                .any(|column| linear.upper[column] - linear.lower[column] > WIDEST_RANGE),
            problem: Arc::clone(&problem),
            side,
        }
    }

    /// A point of the model that this was made from, with the slacks that its indicators need.
    pub fn with_slacks(&self, point: &[f64]) -> Vec<f64> {
        let mut values = point.to_vec();
        values.resize(self.num_cols(), 0.0);
        for switch in &self.side.switches {
            for (row, _) in self.by_column.line(switch.slack) {
                let activity = self.linear.matrix.dot(row, &values);
                values[switch.slack] =
                    activity.max(self.linear.row_lower[row]).min(self.linear.row_upper[row]) - activity;
            }
        }
        values
    }

    /// Its rows and bounds, with no cut and no change.
    pub fn region(&self) -> Region {
        Region::new(Arc::clone(&self.problem))
    }

    /// The change with a whole value if its column is integer. A stored node may have a semi-integer's threshold.
    pub fn rounded(&self, change: BoundChange) -> BoundChange {
        let sign = if change.side == Side::Lower { 1.0 } else { -1.0 };
        let is_whole = !self.is_integer(change.column as usize) || change.value == floor(change.value);
        if is_whole { change } else { BoundChange { value: sign * whole_lower(sign * change.value), ..change } }
    }

    /// The least value that the optimum can take if it is at least `bound`.
    #[inline]
    pub fn round_bound(&self, bound: f64) -> f64 {
        self.objective_step.map_or(bound, |step| step.round_up(bound))
    }
}
