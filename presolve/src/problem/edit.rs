//! Edits of rows and entries, which keep the activities and the queues up to date.

use pleach_clock::tick;

use super::Problem;
use crate::numerics::{LOWER, SIDES, Sum, UNLIMITED, UPPER, both_shifted, is_whole, turned};
use crate::postsolve::Step;

impl Problem<'_> {
    #[inline]
    pub fn touch_row(&mut self, row: usize) {
        self.changed_rows.push(row, || self.matrix.row(row).len());
    }

    #[inline]
    pub fn touch_column(&mut self, column: usize) {
        self.changed_columns.push(column, || self.matrix.column(column).len());
    }

    /// Adds an entry to its row's sums if `count` is 1, and takes it out if that is −1.
    #[inline]
    pub(super) fn account(&mut self, count: i32, row: usize, column: usize, value: f64) {
        let (row, column) = (&mut self.rows[row], &self.columns[column]);
        for side in SIDES {
            row.activity[side].count(count, value, column.bounds[turned(side, value)]);
        }
        row.num_continuous += count * i32::from(!column.is_integer);
        row.num_fractional += count * i32::from(!is_whole(value));
    }

    /// Changes the entry at a place in a row. Zero removes it, and the row's last entry then takes the place.
    pub fn set_entry(&mut self, row: usize, place: usize, value: f64) {
        tick(80);
        let (column, old) = self.matrix.row(row)[place].pair();
        self.account(-1, row, column, old);
        if value == 0.0 {
            self.matrix.remove(row, place);
        } else {
            self.matrix.set(row, place, value);
            self.account(1, row, column, value);
        }
        self.touch_row(row);
        self.touch_column(column);
    }

    pub fn set_coefficient(&mut self, row: usize, column: usize, value: f64) {
        match self.matrix.find(row, column) {
            Some(place) => self.set_entry(row, place, value),
            None if value == 0.0 => {}
            None => {
                tick(80);
                self.matrix.insert(row, column, value);
                self.account(1, row, column, value);
                self.touch_row(row);
                self.touch_column(column);
            }
        }
    }

    pub fn set_limits(&mut self, row: usize, limits: [f64; 2]) {
        let old = std::mem::replace(&mut self.rows[row].limits, limits);
        self.touch_row(row);
        if SIDES.iter().any(|&side| old[side].is_finite() && limits[side].is_infinite()) {
            tick(4 * self.matrix.row(row).len());
            for place in 0..self.matrix.row(row).len() {
                self.touch_column(self.matrix.row(row)[place].index());
            }
        }
    }

    pub fn remove_row(&mut self, row: usize) {
        tick(20 + 45 * self.matrix.row(row).len());
        for place in (0..self.matrix.row(row).len()).rev() {
            let column = self.matrix.row(row)[place].index();
            self.matrix.remove(row, place);
            self.touch_column(column);
        }
        let row = &mut self.rows[row];
        (row.is_removed, row.limits, row.activity) = (true, UNLIMITED, Default::default());
    }

    /// Moves a fixed column's terms into the limits, except where that would cost a limit its accuracy.
    pub fn clear_fixed_column(&mut self, column: usize) {
        let value = self.columns[column].bounds[LOWER];
        for place in (0..self.matrix.column(column).len()).rev() {
            tick(80);
            let entry = self.matrix.column(column)[place];
            let row = entry.index();
            if let Some(limits) = both_shifted(self.rows[row].limits, -entry.value, value) {
                self.account(-1, row, column, entry.value);
                self.matrix.remove(row, entry.twin());
                self.set_limits(row, limits);
            }
        }
    }

    /// Replaces an integer column `x` by `scale × x + shift`, for a positive `scale`. The new `x` gets `bounds`.
    /// False if the numbers do not allow it.
    pub fn change_variable(&mut self, column: usize, scale: f64, shift: f64, bounds: [f64; 2]) -> bool {
        if !self.allows_objective_term(self.columns[column].cost * shift) {
            return false;
        }
        let entries = self.matrix.column(column).to_vec();
        tick(30 * entries.len());
        let limits = entries.iter().map(|entry| {
            let limits = both_shifted(self.rows[entry.index()].limits, -entry.value, shift);
            limits.filter(|_| scale == 1.0 || self.allows_coefficient(scale * entry.value))
        });
        let Some(limits) = limits.collect::<Option<Vec<_>>>() else { return false };
        for (entry, limits) in entries.iter().zip(limits) {
            self.set_entry(entry.index(), entry.twin(), scale * entry.value);
            self.set_limits(entry.index(), limits);
        }
        self.offset.add(self.columns[column].cost, shift);
        self.columns[column].cost = Sum::default().plus(self.columns[column].cost, scale).tidy();
        self.columns[column].rescalings += u8::from(scale != 1.0);
        self.replace_bounds(column, [bounds[LOWER] + 0.0, bounds[UPPER] + 0.0]);
        self.postsolve.push(column, Step::Change { scale, shift }, []);
        true
    }

    /// Takes a column out of its rows and the objective. The caller records how it gets its value back.
    pub fn remove_column(&mut self, column: usize) {
        while let Some(&entry) = self.matrix.column(column).last() {
            self.set_entry(entry.index(), entry.twin(), 0.0);
        }
        (self.columns[column].is_eliminated, self.columns[column].cost) = (true, 0.0);
    }
}
