//! Edits of a column's bounds.

use pleach_clock::tick;

use super::{Halt, Problem, Status};
use crate::numerics::{FEASIBILITY, SIGN, turned};
use crate::postsolve::Step;

impl Problem<'_> {
    fn set_bound(&mut self, column: usize, side: usize, bound: f64) {
        let old = std::mem::replace(&mut self.columns[column].bounds[side], bound);
        if old == bound {
            return;
        }
        tick(20 + 30 * self.matrix.column(column).len());
        for place in 0..self.matrix.column(column).len() {
            let (row, value) = self.matrix.column(column)[place].pair();
            let activity = &mut self.rows[row].activity[turned(side, value)];
            activity.count(-1, value, old);
            activity.count(1, value, bound);
            self.touch_row(row);
        }
        self.touch_column(column);
    }

    /// For a column that has a new meaning, or a fixed value. What was implied about it is forgotten.
    pub fn replace_bounds(&mut self, column: usize, bounds: [f64; 2]) {
        self.columns[column].implied = bounds;
        bounds.into_iter().enumerate().for_each(|(side, bound)| self.set_bound(column, side, bound));
    }

    pub fn fix(&mut self, column: usize, value: f64) {
        self.replace_bounds(column, [value + 0.0; 2]);
    }

    /// Tightens a bound of the model, if `bound` is tighter. For an integer column it must be whole.
    pub fn tighten(&mut self, column: usize, side: usize, bound: f64) -> Status {
        let (bounds, sign) = (self.columns[column].bounds, SIGN[side]);
        if sign * bound >= sign * bounds[side] {
            return Ok(());
        }
        let crossing = sign * (bounds[1 - side] - bound);
        if crossing > FEASIBILITY {
            return Err(Halt::Infeasible);
        }
        let bound = if crossing > 0.0 { bounds[1 - side] } else { bound + 0.0 };
        self.set_bound(column, side, bound);
        // Implied bounds stay within those of the model, and in order.
        for implied in &mut self.columns[column].implied {
            *implied = sign * (sign * *implied).min(sign * bound);
        }
        Ok(())
    }

    /// Notes a bound that every feasible point meets. That of an integer column must be whole, and joins the model.
    pub fn imply(&mut self, column: usize, side: usize, bound: f64) -> Status {
        if self.columns[column].is_integer {
            return self.tighten(column, side, bound);
        }
        let (implied, sign) = (&mut self.columns[column].implied, SIGN[side]);
        if sign * bound < sign * implied[side] {
            implied[side] = sign * (sign * bound).max(sign * implied[1 - side]) + 0.0;
            tick(20 + 5 * self.matrix.column(column).len());
            for place in 0..self.matrix.column(column).len() {
                self.touch_row(self.matrix.column(column)[place].index());
            }
        }
        Ok(())
    }

    /// Fixes a column where it is no worse than anywhere else, which may cut off feasible points.
    pub fn fix_dually(&mut self, column: usize, value: f64) {
        self.postsolve.push(column, Step::Clamp { bounds: [value; 2] }, []);
        self.fix(column, value);
    }

    /// Its bounds must be whole.
    pub fn make_integer(&mut self, column: usize, bounds: [f64; 2]) {
        self.replace_bounds(column, bounds);
        self.columns[column].is_integer = true;
        for place in 0..self.matrix.column(column).len() {
            let row = self.matrix.column(column)[place].index();
            self.rows[row].num_continuous -= 1;
            self.touch_row(row);
        }
        self.touch_column(column);
    }
}
