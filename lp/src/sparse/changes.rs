//! Taking in the bounds and rows that the region has gained.

use super::SparseLp;
use super::basics::Basic;
use super::state::NONBASIC;
use crate::region::Region;
use crate::variable::Variable;

/// More new rows than this go in by a new factorisation.
const MOST_APPENDED_ROWS: usize = 30;
/// After a step this long, values are computed afresh before they are called optimal.
pub const LONG_STEP: f64 = 1e6;

impl SparseLp {
    pub(super) fn catch_up(&mut self, region: &Region) {
        if !self.levels.has_factor() {
            self.refresh(region);
        }
        let (changes, trail) = (self.state.summary.changes_seen, region.domain.trail());
        if changes < trail.len() {
            self.begin_moves();
            for entry in &trail[changes..] {
                let id = entry.change.column as usize;
                let variable = self.state.variable(region, id, self.state.value(id));
                if variable.lower == variable.upper {
                    self.state.summary.fixed_nonzeros += region.problem.by_column.line(id).len();
                }
                match self.state.slots[id] {
                    NONBASIC => {
                        let value = variable.value.max(variable.lower).min(variable.upper);
                        self.move_nonbasic(region, Variable { value, ..variable });
                    }
                    slot => self.state.basics.change(slot as usize, |old| *old = Basic::new(variable, old.weight)),
                }
            }
            self.state.summary.changes_seen = trail.len();
            self.spend(20 * (trail.len() - changes));
            self.end_moves();
        }
        if self.state.summary.num_rows < region.rows.len() {
            self.add_rows(region);
        }
    }

    #[inline]
    pub(super) fn begin_moves(&mut self) {
        self.moves.reset(self.factor.num_slots());
        self.moved_entries = None;
    }

    /// Puts a nonbasic variable at a new value. The basic ones follow at `end_moves`.
    #[inline]
    pub(super) fn move_nonbasic(&mut self, region: &Region, variable: Variable) {
        let (state, id) = (&mut self.state, variable.id as usize);
        let step = variable.value - state.values[id];
        if step != 0.0 {
            *self.moved_entries.get_or_insert(0) +=
                self.matrix.add_column(region, &self.factor, id, -step, &mut self.moves);
            state.summary.objective += state.reduced_costs[id] * step;
            if step.abs() > LONG_STEP {
                state.summary.drift = usize::MAX / 2;
            }
        }
        state.rest(variable);
    }

    pub(super) fn end_moves(&mut self) {
        if let Some(count) = self.moved_entries {
            let work = self.factor.solve(&mut self.moves, count, &mut self.densities.moves, None);
            for (slot, step) in self.moves.nonzeros() {
                self.state.basics.change(slot, |basic| basic.value += step);
            }
            self.spend(work + 3 * count + 4 * self.moves.count());
        }
    }

    /// The new rows' slacks are basic, so the reduced costs stand.
    fn add_rows(&mut self, region: &Region) {
        let (num_cols, rows) = (region.problem.num_cols(), self.state.summary.num_rows..region.rows.len());
        self.matrix.follow(region, rows.start);
        self.state.grow(num_cols + rows.end);
        self.state.summary.num_rows = rows.end;
        rows.clone().for_each(|row| self.state.shifts[num_cols + row] = 0.0);
        if rows.len() > MOST_APPENDED_ROWS {
            // No slot has this number, so the slacks are basic but have no weights yet.
            rows.for_each(|row| self.state.make_basic(num_cols + row, NONBASIC as usize - 1));
            return self.refresh(region);
        }
        for row in rows {
            let (state, cut) = (&mut self.state, row - region.problem.num_rows());
            let mut activity = 0.0;
            self.row.reset(self.factor.num_slots());
            for (column, value) in self.matrix.cut(cut) {
                activity += value * state.value(column);
                if state.slots[column] != NONBASIC {
                    self.row.add(state.slots[column] as usize, value);
                }
            }
            let work = self.factor.solve_transposed(&mut self.row, &mut self.densities.row, Some(&mut self.eta));
            let weight = 1.0 + self.row.nonzeros().map(|(_, value)| value * value).sum::<f64>();
            let (id, slot) = (num_cols + row, self.factor.add_row(&self.eta));
            state.basics.open(slot, id, Basic::new(state.variable(region, id, -activity), weight));
            state.make_basic(id, slot);
            state.summary.num_slots = slot + 1;
            self.spend(work + 10 * region.rows.matrix.slices(row).0.len() + 4 * self.eta.count());
        }
    }
}
