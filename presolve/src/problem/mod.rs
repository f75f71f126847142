//! The model while it is being reduced, and the edits from which the reductions are made.
//!
//! Rows and columns keep their numbers until the end. After every edit the model is equivalent to the given one, so
//! any reduction can stop at any point.

mod activity;
mod bounds;
mod edit;
mod eliminate;
mod finish;
mod load;
mod matrix;
mod queue;

use pleach_clock::{MILLISECOND, Work, tick};
use pleach_lp::Span;
use pleach_model::side::{SideConstraints, Switch};

pub use activity::Activity;
pub use matrix::{Entry, Matrix};
use queue::Queue;

use crate::numerics::{
    INTEGER_ROW, LIMIT_ERROR, LOWER, SIGN, Sum, UPPER, VALUE_ERROR, is_rounded, short_decimal, turned,
};
use crate::options::Effort;
use crate::postsolve::Postsolve;
use crate::statistics::{Reduction, Statistics};

/// A bound beyond this is as bad as none, for magnifying round-off.
const FAR: f64 = 1e6;
const LARGEST_OBJECTIVE_TERM: f64 = 1e7;

/// Why presolve ends without a reduced model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Infeasible,
    NoOptimum,
    Stopped,
}

pub type Status = Result<(), Halt>;

/// The parts that a column plays in side constraints.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Roles {
    pub is_semi: bool,
    pub is_slack: bool,
    pub is_in_set: bool,
    /// Whether it turns on an indicator at zero, and at one.
    pub switches: [bool; 2],
}

/// The blocks in whose rows a column was given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Home {
    Master,
    Block(u32),
    Several,
}

#[derive(Clone, Debug)]
pub struct Column {
    pub cost: f64,
    pub bounds: [f64; 2],
    /// Bounds that every feasible point meets. For a continuous column they may be tighter than those of the model,
    /// where they would only make the LP degenerate.
    pub implied: [f64; 2],
    pub is_integer: bool,
    pub is_kept: bool,
    pub is_eliminated: bool,
    pub roles: Roles,
    /// How often propagation has tightened it.
    pub tightenings: u8,
    /// How often it has been probed.
    pub probes: u8,
    /// How often it has been counted in larger steps.
    pub rescalings: u8,
}

impl Column {
    #[inline]
    pub fn is_fixed(&self) -> bool {
        self.bounds[LOWER] == self.bounds[UPPER]
    }

    /// Whether it still has a value to be chosen.
    #[inline]
    pub fn is_active(&self) -> bool {
        !self.is_eliminated && !self.is_fixed()
    }

    #[inline]
    pub fn is_binary(&self) -> bool {
        self.is_integer && self.bounds == [0.0, 1.0]
    }

    /// Whether only the rows and the objective refer to it, so that it may be replaced.
    #[inline]
    pub fn is_plain(&self) -> bool {
        !self.is_kept && self.roles == Roles::default()
    }

    /// Whether it may be fixed at one of its implied bounds. One that was widened for round-off is not the true value.
    pub fn is_exact_value(&self, value: f64) -> bool {
        self.bounds.contains(&value) || short_decimal(value, 0.0).is_some()
    }

    /// Whether a dual reduction may move it in a direction, as far as anything but the rows is concerned.
    pub fn may_move(&self, direction: usize) -> bool {
        let may_leave_zero = SIGN[direction] * self.bounds[direction] > 0.0;
        let Roles { is_semi, is_slack, is_in_set, switches } = self.roles;
        !(self.is_kept || is_semi || switches[direction] || (is_slack || is_in_set) && may_leave_zero)
    }
}

#[derive(Clone, Debug)]
pub struct Row {
    pub limits: [f64; 2],
    /// By the columns' `bounds`.
    pub activity: [Activity; 2],
    pub num_continuous: i32,
    /// How many coefficients are not whole.
    pub num_fractional: i32,
    /// Whether it was given with only integer columns, so that the search would give it the checker's tolerance.
    pub is_tolerant: bool,
    pub is_removed: bool,
}

impl Row {
    #[inline]
    pub fn is_equation(&self) -> bool {
        self.limits[LOWER] == self.limits[UPPER]
    }

    /// Whether its activity is always a whole number.
    #[inline]
    pub fn is_integral(&self) -> bool {
        self.num_continuous == 0 && self.num_fractional == 0
    }

    /// The side of its limit, if it has just one.
    #[inline]
    pub fn only_side(&self) -> Option<usize> {
        let has_upper = self.limits[UPPER].is_finite();
        (self.limits[LOWER].is_finite() != has_upper).then_some(usize::from(has_upper))
    }

    /// Whether moving a column with this coefficient in a direction can break the row.
    #[inline]
    pub fn locks(&self, coefficient: f64, direction: usize) -> bool {
        self.limits[turned(direction, coefficient)].is_finite()
    }

    /// Whether an activity is sure to meet the limit on a side.
    #[inline]
    pub fn is_met(&self, side: usize, activity: Sum) -> bool {
        let excess = activity.plus(-1.0, self.limits[side]);
        excess.is_at_most_zero(SIGN[side], LIMIT_ERROR)
            || self.is_tolerant && SIGN[side] * excess.value() + excess.error() <= INTEGER_ROW
    }
}

pub struct Problem<'a> {
    pub matrix: Matrix,
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    pub side: SideConstraints,
    /// Each indicator's binary column and its place in `side`, in order.
    pub switches_by_column: Vec<(usize, usize)>,
    offset: Sum,
    pub postsolve: Postsolve,
    pub changed_rows: Queue,
    pub changed_columns: Queue,
    pub allows_dual: bool,
    pub effort: Effort,
    pub statistics: Statistics,
    /// Where each reduction's last pass ended.
    pub cursors: [usize; Reduction::ALL.len()],
    is_enabled: [bool; Reduction::ALL.len()],
    row_blocks: &'a [Option<u32>],
    /// Empty if there are no blocks.
    homes: Vec<Home>,
    /// The sizes that a new coefficient may have.
    coefficient_range: Span,
    has_rounded_data: bool,
    /// The sizes of the costs that were given.
    costs: Span,
    /// The number of nonzeros, rows and columns that were given, to which the budgets are proportional.
    pub given_size: usize,
    should_stop: &'a dyn Fn() -> bool,
    next_poll: Work,
}

impl Problem<'_> {
    /// Asks whether to stop, if a millisecond's work has been done since it last did.
    #[inline]
    pub fn poll(&mut self) -> Status {
        if pleach_clock::now() >= self.next_poll {
            self.next_poll = pleach_clock::now() + MILLISECOND;
            if (self.should_stop)() {
                return Err(Halt::Stopped);
            }
        }
        Ok(())
    }

    #[inline]
    pub fn is_enabled(&self, reduction: Reduction) -> bool {
        self.is_enabled[reduction as usize]
    }

    #[inline]
    pub fn count(&mut self, reduction: Reduction) {
        self.statistics.applications[reduction as usize] += 1;
    }

    /// The indicators of a binary column.
    pub fn switches_of(&self, column: usize) -> impl Iterator<Item = Switch> {
        tick(30);
        let first = self.switches_by_column.partition_point(|entry| entry.0 < column);
        let own = self.switches_by_column[first..].iter().take_while(move |entry| entry.0 == column);
        own.map(|entry| self.side.switches[entry.1])
    }

    /// All the numbers below `count`, from where the reduction's last pass ended.
    pub fn resume(&self, reduction: Reduction, count: usize) -> impl Iterator<Item = usize> + use<> {
        let start = (self.cursors[reduction as usize] + 1).min(count);
        (start..count).chain(0..start)
    }

    pub fn block(&self, row: usize) -> Option<u32> {
        self.row_blocks.get(row).copied().flatten()
    }

    /// Whether a column may get a new entry in a row. An indicator's slack stays in its own.
    pub fn may_enter(&self, column: usize, row: usize) -> bool {
        !self.columns[column].roles.is_slack
            && self.block(row).is_none_or(|block| self.homes[column] == Home::Block(block))
    }

    /// Whether a reduction may write this coefficient without widening the model's range.
    pub fn allows_coefficient(&self, value: f64) -> bool {
        (self.coefficient_range.least..=self.coefficient_range.most).contains(&value.abs())
    }

    /// Whether a column may get this cost or coefficient. Along a ray, the error of a rounded number has no limit, and
    /// could make a flat ray fall. A huge cost magnifies it too. If the given numbers were rounded, the search already
    /// allows for that.
    pub fn allows_rounding(&self, column: usize, value: f64) -> bool {
        let is_bounded = self.columns[column].implied.iter().all(|bound| bound.abs() <= FAR);
        self.has_rounded_data || is_bounded && self.allows_objective_term(self.costs.most) || !is_rounded(value)
    }

    /// Whether a reduction may add a term to the objective that others then cancel. A large one would drown small costs.
    pub fn allows_objective_term(&self, term: f64) -> bool {
        term.abs() <= LARGEST_OBJECTIVE_TERM * self.costs.least.max(1.0)
    }

    /// Whether the postsolve stack can take this many more terms, and stay a small multiple of the matrix.
    pub fn has_room(&self, terms: usize) -> bool {
        self.postsolve.terms.nonzeros() + terms <= 3 * self.given_size + 10_000
    }

    /// Whether a row, with the bounds of its other columns, keeps the column within its bound on a side.
    pub fn row_implies_bound(&self, row: usize, column: usize, coefficient: f64, side: usize) -> bool {
        let (row, bounds, row_side) = (&self.rows[row], self.columns[column].bounds, turned(side, coefficient));
        if bounds[side].is_infinite() {
            return true;
        }
        row.limits[row_side].is_finite()
            && row.activity[1 - row_side].without(coefficient, bounds[1 - side]).is_some_and(|rest| {
                let excess = rest.plus(coefficient, bounds[side]).plus(-1.0, row.limits[row_side]);
                excess.is_at_most_zero(-SIGN[row_side], VALUE_ERROR * coefficient.abs())
            })
    }

    /// Whether the column's bound on a side is missing, or follows from one of its rows. With blocks, only the rows
    /// of `block` count.
    pub fn is_bound_redundant(&self, column: usize, side: usize, block: Option<u32>) -> bool {
        self.columns[column].bounds[side].is_infinite()
            || self.matrix.column(column).iter().any(|entry| {
                tick(12);
                self.block(entry.index()) == block && self.row_implies_bound(entry.index(), column, entry.value, side)
            })
    }

    /// Whether the limit that locks the column in a direction is sure to be met when the column has this value.
    pub fn is_met_at(&self, entry: Entry, column: usize, direction: usize, value: f64) -> bool {
        let (row, side) = (&self.rows[entry.index()], turned(direction, entry.value));
        let rest = row.activity[side].without(entry.value, self.columns[column].bounds[direction]);
        rest.is_some_and(|rest| row.is_met(side, rest.plus(entry.value, value)))
    }

    /// The terms of a row, but for one column.
    pub fn other_terms(&self, row: usize, column: usize) -> Vec<(usize, f64)> {
        tick(20 + 3 * self.matrix.row(row).len());
        self.matrix.row(row).iter().map(Entry::pair).filter(|term| term.0 != column).collect()
    }

    /// A row's least and greatest activity, by the columns' implied bounds.
    pub fn implied_activity(&self, row: usize) -> [Activity; 2] {
        self.activity_by(row, |column| column.implied)
    }

    #[inline]
    fn activity_by(&self, row: usize, bounds: impl Fn(&Column) -> [f64; 2]) -> [Activity; 2] {
        tick(10 + 9 * self.matrix.row(row).len());
        let mut activity = [Activity::default(); 2];
        for entry in self.matrix.row(row) {
            let bounds = bounds(&self.columns[entry.index()]);
            activity[LOWER].count(1, entry.value, bounds[turned(LOWER, entry.value)]);
            activity[UPPER].count(1, entry.value, bounds[turned(UPPER, entry.value)]);
        }
        activity
    }

    /// Sums a row's activity afresh, if the updates have left round-off in it.
    pub fn refresh_activity(&mut self, row: usize) {
        if self.rows[row].activity.iter().any(|activity| activity.bounded_part().error() > 0.0) {
            self.rows[row].activity = self.activity_by(row, |column| column.bounds);
        }
    }
}
