//! Changes to the costs that keep the dual simplex feasible and moving, and their removal (Koberstein 2005).

use super::SparseLp;
use super::state::{EITHER_WAY, NONBASIC, scaled_cost};
use crate::region::Region;
use crate::tolerance;

/// A perturbation is about this share of its variable's cost plus a typical cost.
pub const PERTURBATION: f64 = 5e-7;

/// A number from 1 to 2 that looks random.
#[inline]
pub fn spread(seed: u64) -> f64 {
    let mixed = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    1.0 + ((mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 40) as f64 / f64::from(1 << 24)
}

/// How far from zero to put a reduced cost, so that it ties with no other.
#[inline]
pub fn margin(region: &Region, id: usize, share: f64) -> f64 {
    share * (scaled_cost(region, id).abs() + region.problem.scaled().typical_cost) * spread(id as u64)
}

impl SparseLp {
    /// Shifts the costs of those of `ids` that are attractive, so that they no longer are.
    pub(super) fn shift_wrong_signs(&mut self, region: &Region, ids: impl Iterator<Item = usize>) {
        let state = &mut self.state;
        for id in ids {
            if state.attraction(id) > tolerance::SCALED_DUAL {
                let wanted = margin(region, id, PERTURBATION) * f64::from(state.directions[id] % EITHER_WAY);
                state.shift(id, wanted - state.reduced_costs[id]);
            }
        }
    }

    /// Only before reduced costs and values are computed afresh.
    pub(super) fn forget_shifts(&mut self) {
        let state = &mut self.state;
        state.summary.shifted.drain(..).for_each(|id| state.shifts[id as usize] = 0.0);
        state.summary.anchor = 0.0;
    }

    /// Goes back to the true costs, at the price of about one pivot. Returns the variables that are then attractive.
    pub(super) fn remove_shifts(&mut self, region: &Region) -> Vec<u32> {
        let mut touched = std::mem::take(&mut self.state.summary.shifted);
        let (state, mut change) = (&mut self.state, 0.0);
        let on_basic = touched.iter().map(|&id| id as usize).filter(|&id| state.slots[id] != NONBASIC);
        // The solve drops small entries, so it gets the shifts in units of the largest.
        let unit = on_basic.fold(0.0, |most: f64, id| most.max(state.shifts[id].abs()));
        self.row.reset(self.factor.num_slots());
        for id in touched.iter().map(|&id| id as usize) {
            let shift = std::mem::take(&mut state.shifts[id]);
            change += shift * state.value(id);
            if state.slots[id] == NONBASIC {
                state.reduced_costs[id] -= shift;
            } else if shift != 0.0 {
                self.row.add(state.slots[id] as usize, shift / unit);
            }
        }
        state.summary.objective += std::mem::take(&mut state.summary.anchor) - change;
        if unit > 1e-3 {
            state.summary.drift = usize::MAX / 2;
        }
        self.spend(12 * touched.len());
        if unit > 0.0 {
            let work = self.factor.solve_transposed(&mut self.row, &mut { self.densities.row }, None);
            self.compute_pivot_row(region);
            for (id, entry) in self.pivot_row.iter() {
                self.state.reduced_costs[id] += unit * entry;
                if self.state.attraction(id) > tolerance::SCALED_DUAL {
                    touched.push(id as u32);
                }
            }
            self.spend(work + 3 * self.pivot_row.count());
        }
        touched.retain(|&id| self.state.attraction(id as usize) > tolerance::SCALED_DUAL);
        touched.sort_unstable();
        touched.dedup();
        touched
    }
}
