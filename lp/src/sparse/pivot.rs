//! The steps of a pivot that the dual and the primal method share.

use super::SparseLp;
use super::basics::Basic;
use super::changes::LONG_STEP;
use super::state::NONBASIC;
use crate::region::Region;
use crate::tolerance;
use crate::variable::Variable;

const LEAST_WEIGHT: f64 = 1e-4;

impl SparseLp {
    /// Computes a row of the inverse, and returns its squared norm.
    pub(super) fn compute_row(&mut self, slot: usize) -> f64 {
        self.row.reset(self.factor.num_slots());
        self.row.add(slot, 1.0);
        let work = self.factor.solve_transposed(&mut self.row, &mut self.densities.row, Some(&mut self.eta));
        self.spend(work + 2 * self.row.count());
        self.row.nonzeros().map(|(_, value)| value * value).sum::<f64>().max(1e-30)
    }

    /// Multiplies `self.row` by the nonbasic columns that can move, and by all nonbasic slacks, whose reduced costs
    /// are the duals.
    pub(super) fn compute_pivot_row(&mut self, region: &Region) {
        let (state, num_cols, mut work) = (&mut self.state, region.problem.num_cols(), 0);
        self.pivot_row.fill(num_cols + self.row.count(), |products| {
            let directions = &(*state.directions)[..num_cols];
            work = self.matrix.price(region, &self.factor, &self.row, (directions, 0.1 * tolerance::ZERO), products);
            for (slot, value) in self.row.nonzeros() {
                let id = num_cols + self.factor.row_of(slot);
                products.push_if(state.slots[id] == NONBASIC, id, value);
            }
        });
        state.summary.pricing_work += work;
        self.spend(work + 2 * self.row.count());
    }

    pub(super) fn compute_column(&mut self, region: &Region, id: usize) {
        self.column.reset(self.factor.num_slots());
        let count = self.matrix.add_column(region, &self.factor, id, 1.0, &mut self.column);
        let work = self.factor.solve(&mut self.column, count, &mut self.densities.column, Some(&mut self.spike));
        self.spend(work + 3 * count);
    }

    /// Brings `id` into the basis for the variable of `slot`, which stops at `value`. Its row, with the squared norm
    /// `weight`, the pivot row and the column must have been computed.
    pub(super) fn pivot(&mut self, region: &Region, slot: usize, weight: f64, id: usize, value: f64) {
        let count = self.row.count();
        self.row.reopen();
        let work = self.factor.solve(&mut self.row, count, &mut self.densities.products, None);

        let (state, products, pivot) = (&mut self.state, &self.row, self.column.get(slot));
        let (leaving, inverse) = (state.basics.ids()[slot] as usize, 1.0 / pivot);
        let step = (state.basics.get(slot).value - value) * inverse;
        for (other, entry) in self.column.nonzeros() {
            state.basics.change(other, |basic| {
                let ratio = entry * inverse;
                let updated = basic.weight + ratio * (ratio * weight - 2.0 * products.get(other));
                basic.value -= step * entry;
                basic.weight = if updated > LEAST_WEIGHT { updated } else { LEAST_WEIGHT };
            });
        }
        state.summary.objective += step * state.reduced_costs[id];
        let dual_step = state.reduced_costs[id] * inverse;
        if dual_step != 0.0 {
            self.pivot_row.iter().for_each(|(other, entry)| state.reduced_costs[other] -= dual_step * entry);
        }

        let entering = state.variable(region, id, state.values[id] + step);
        let new_slot = self.factor.update(slot, pivot, &self.spike, &self.eta);
        state.basics.retire(slot);
        state.basics.open(new_slot, id, Basic::new(entering, (weight * inverse * inverse).max(LEAST_WEIGHT)));
        state.make_basic(id, new_slot);
        state.summary.num_slots = new_slot + 1;
        let leaving: Variable = state.variable(region, leaving, value);
        state.rest(leaving);
        state.reduced_costs[leaving.id as usize] = -dual_step;

        let stored = self.spike.count() + self.eta.count();
        let work = 200 + work + count + 4 * self.column.count() + self.pivot_row.count() + 5 * stored;
        state.summary.drift = if step.abs() > LONG_STEP { usize::MAX / 2 } else { state.summary.drift + work };
        self.effort.pivots += 1;
        self.spend(work);
    }

    /// Whether the pivot is the same by its row and by its column. If not, the factors have lost their accuracy.
    pub(super) fn is_accurate(&self, slot: usize, by_row: f64) -> bool {
        let tolerance = if self.factor.updates() == 0 { 1e-5 } else { 1e-7 };
        (self.column.get(slot) - by_row).abs() <= tolerance * by_row.abs()
    }
}
