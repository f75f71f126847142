//! The point of a local search, with its rows' activities and weights.

use std::sync::Arc;

use pleach_lp::Domain;
use pleach_lp::tolerance::{self, floor, nearest};

use super::index_set::IndexSet;
use crate::state::Mip;

/// A row counts as met within this, which is well within what the checker allows.
pub const MET: f64 = 0.2 * tolerance::PROPAGATION;
/// After a term has changed by this much, the running activity has lost digits that matter.
const LARGE_TERM: f64 = 1e6;

#[derive(Clone, Copy)]
pub struct RowState {
    pub activity: f64,
    pub lower: f64,
    pub upper: f64,
    pub weight: f64,
}

impl RowState {
    /// By how much the row is broken, beyond its tolerance, once its activity has moved by `shift`.
    #[inline]
    pub fn violation(&self, shift: f64) -> f64 {
        let activity = self.activity + shift;
        let (under, over) = (self.lower - activity, activity - self.upper);
        let excess = if under > over { under } else { over } - MET;
        if excess > 0.0 { excess } else { 0.0 }
    }

    /// How far the activity must move to meet the row.
    #[inline]
    pub fn shortfall(&self) -> f64 {
        self.activity.max(self.lower).min(self.upper) - self.activity
    }
}

#[derive(Clone, Copy)]
pub struct ColumnState {
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
    pub is_integer: bool,
}

impl ColumnState {
    /// The step within the bounds that comes nearest to `wanted`, and for an integer column goes at least as far.
    #[inline]
    pub fn step_past(&self, wanted: f64) -> f64 {
        self.clamped(if self.is_integer { floor(tolerance::DATA - wanted.abs()).copysign(wanted) } else { wanted })
    }

    /// The same, but for an integer column it goes at most as far.
    #[inline]
    pub fn step_within(&self, wanted: f64) -> f64 {
        self.clamped(if self.is_integer { floor(tolerance::DATA + wanted.abs()).copysign(wanted) } else { wanted })
    }

    #[inline]
    fn clamped(&self, step: f64) -> f64 {
        let step = step.max(self.lower - self.value).min(self.upper - self.value);
        let size = (self.value + step).abs();
        if size < tolerance::HUGE || size < self.value.abs() { step } else { 0.0 }
    }
}

/// The side constraints stay as the starting point has decided them, so a point that meets the rows is a solution.
pub struct Walk {
    pub mip: Arc<Mip>,
    pub columns: Vec<ColumnState>,
    pub rows: Vec<RowState>,
    pub broken: IndexSet,
}

impl Walk {
    /// Starts from the point of `domain` that is nearest to `start`. All weights are one.
    pub fn new(mip: &Arc<Mip>, domain: &Domain, start: &[f64]) -> Self {
        pleach_clock::tick(15 * (mip.num_cols() + mip.num_rows()));
        let column = |column: usize| {
            let (lower, upper, is_integer) = (domain.lower[column], domain.upper[column], mip.is_integer(column));
            let value = if is_integer { nearest(start[column]) } else { start[column] };
            ColumnState { value: value.max(lower).min(upper), lower, upper, is_integer }
        };
        let limits = mip.linear.row_lower.iter().zip(&mip.linear.row_upper);
        let mut walk = Self {
            mip: Arc::clone(mip),
            columns: (0..mip.num_cols()).map(column).collect(),
            rows: limits.map(|(&lower, &upper)| RowState { activity: 0.0, lower, upper, weight: 1.0 }).collect(),
            broken: IndexSet::new(mip.num_rows()),
        };
        walk.decide_side_constraints();
        walk.refresh();
        walk
    }

    fn decide_side_constraints(&mut self) {
        let (side, columns) = (&self.mip.side, &mut self.columns);
        let confine = |column: &mut ColumnState, lower: f64, upper: f64| {
            // If the domain rules the choice out, the checker will say so.
            if lower <= column.upper && column.lower <= upper {
                (column.lower, column.upper) = (column.lower.max(lower), column.upper.min(upper));
                column.value = column.value.max(column.lower).min(column.upper);
            }
        };
        for set in &side.sets {
            let size = |window: &&[u32]| window.iter().map(|&at| columns[at as usize].value.abs()).sum::<f64>();
            let kept = set.members.windows(set.kind.width()).max_by(|a, b| size(a).total_cmp(&size(b)));
            for &member in set.members.iter().filter(|member| kept.is_some_and(|kept| !kept.contains(member))) {
                confine(&mut columns[member as usize], 0.0, 0.0);
            }
        }
        for semi in &side.semis {
            let is_zero = columns[semi.column].value.abs() <= tolerance::PROPAGATION;
            let (lower, upper) = if is_zero { (0.0, 0.0) } else { (semi.lower, semi.upper) };
            confine(&mut columns[semi.column], lower, upper);
        }
        for switch in &side.switches {
            match columns[switch.column].value {
                value if value == switch.value => confine(&mut columns[switch.slack], 0.0, 0.0),
                value => confine(&mut columns[switch.column], value, value),
            }
        }
    }

    fn fresh_activity(&self, row: usize) -> f64 {
        let entries = self.mip.linear.matrix.line(row);
        pleach_clock::tick(3 + 2 * entries.len());
        entries.map(|(column, value)| value * self.columns[column].value).sum()
    }

    /// Sums every row afresh.
    pub fn refresh(&mut self) {
        for row in 0..self.rows.len() {
            self.rows[row].activity = self.fresh_activity(row);
            if self.rows[row].violation(0.0) > 0.0 { self.broken.insert(row) } else { self.broken.remove(row) }
        }
    }

    pub fn is_feasible(&self) -> bool {
        self.broken.members().is_empty()
    }

    pub fn values(&self) -> Vec<f64> {
        pleach_clock::tick(2 * self.columns.len());
        self.columns.iter().map(|column| column.value).collect()
    }

    /// Moves a column, and shows `visit` each of its rows, before and after.
    #[inline]
    pub fn shift(&mut self, column: usize, step: f64, mut visit: impl FnMut(usize, &RowState, &RowState)) {
        let state = &mut self.columns[column];
        state.value = (state.value + step).max(state.lower).min(state.upper);
        pleach_clock::tick(10 + 6 * self.mip.by_column.line(column).len());
        for (row, value) in self.mip.by_column.line(column) {
            let (before, shift) = (self.rows[row], step * value);
            let activity = if shift.abs() < LARGE_TERM { before.activity + shift } else { self.fresh_activity(row) };
            self.rows[row].activity = activity;
            match (before.violation(0.0) > 0.0, self.rows[row].violation(0.0) > 0.0) {
                (false, true) => self.broken.insert(row),
                (true, false) => self.broken.remove(row),
                _ => {}
            }
            visit(row, &before, &self.rows[row]);
        }
    }
}
