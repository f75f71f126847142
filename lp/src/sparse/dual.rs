//! The dual simplex method, with steepest edge (Forrest and Goldfarb 1992) and a phase 1 (Koberstein 2005).

use super::ratio::{HARRIS, Leaving};
use super::state::{FAR, NONBASIC};
use super::{Run, SparseLp};
use crate::backend::Status;
use crate::region::Region;
use crate::tolerance;
use crate::variable::Variable;

/// Costs are perturbed after this many pivots in a row that leave the objective where it is. Most nodes end
/// sooner without, since any optimal vertex will do.
const LONGEST_STALL: u32 = 100;
/// A row with a smaller pivot waits until the others have been tried.
const SMALL_PIVOT: f64 = 1e-5;
/// How many rows may be turned down for one pivot because their weights were too low.
const MOST_REJECTIONS: u32 = 10;
/// How many pivots in a row may be inaccurate, even with fresh factors.
const MOST_TROUBLES: u32 = 20;
/// The least pivot where there is no other, and how often a solve may look again at a row that seems infeasible.
const TINY_PIVOT: f64 = 1e-11;
const MOST_DOUBTS: u32 = 12;

impl SparseLp {
    #[inline]
    pub(super) fn leaving_slot(&mut self) -> Option<usize> {
        let (slot, work) = self.state.basics.most_infeasible(self.factor.num_slots());
        self.spend(work);
        slot
    }

    fn entering(&mut self, region: &Region, run: &Run, leaving: Leaving) -> Option<(usize, f64)> {
        let perturbation = if run.is_perturbed { run.perturbation } else { 0.0 };
        let entering = self.ratio_test.entering(&mut self.state, region, &self.pivot_row, leaving, perturbation);
        self.spend(self.ratio_test.work);
        entering
    }

    /// Pivots until the basis is feasible, which makes it optimal for the shifted costs.
    pub(super) fn dual_simplex(&mut self, region: &Region, run: &mut Run) -> Status {
        let (mut stalled, mut rejections, mut troubles, mut doubts, mut cutoff) = (0, 0, 0, 0, run.cutoff);
        loop {
            if self.factor.is_worn(1.0) {
                self.refresh(region);
            }
            let Some(slot) = self.leaving_slot() else { return Status::Optimal };
            if self.state.summary.objective > cutoff && !self.state.is_phase_one {
                let shifted = self.state.summary.objective;
                if self.has_passed(region, run.cutoff) {
                    return Status::Cutoff;
                }
                // Removing the shifts at every pivot would undo what they are for.
                let error = (shifted - self.state.summary.objective).abs() + 1e-9 * (1.0 + shifted.abs());
                cutoff = shifted + 2.0 * (shifted - run.cutoff + error);
                continue;
            }
            if let Some(status) = self.interruption(run) {
                return status;
            }

            let (basic, was_postponed) = (self.state.basics.get(slot), self.state.basics.is_postponed(slot));
            let weight = self.compute_row(slot);
            self.state.basics.change(slot, |basic| basic.weight = weight);
            if weight > 4.0 * basic.weight && rejections < MOST_REJECTIONS {
                rejections += 1;
                continue;
            }
            let variable = self.state.variable(region, self.state.basics.ids()[slot] as usize, basic.value);
            let (sign, violation, bound) = match basic.value < basic.lower {
                true => (1.0, basic.lower - basic.value, variable.lower),
                false => (-1.0, basic.value - basic.upper, variable.upper),
            };
            self.compute_pivot_row(region);
            let leaving = Leaving { sign, violation, least_pivot: tolerance::PIVOT };
            let mut entering = self.entering(region, run, leaving);
            if entering.is_none() && doubts < MOST_DOUBTS {
                // The violation may be only drift, or beside big-Ms a tiny entry may be real. Fresh factors tell.
                entering = self.entering(region, run, Leaving { least_pivot: TINY_PIVOT, ..leaving });
                let is_doubted = entering.is_some() || violation < 1e-5 * weight.sqrt().max(1.0);
                doubts += u32::from(is_doubted);
                if is_doubted && self.factor.updates() > 0 {
                    self.refresh(region);
                    continue;
                }
            }
            let Some((id, pivot)) = entering else {
                self.ray = Some(sign);
                return Status::Infeasible;
            };
            if pivot.abs() < SMALL_PIVOT && !was_postponed && troubles < MOST_TROUBLES / 2 {
                self.state.basics.postpone(slot);
                troubles += 1;
                continue;
            }
            self.compute_column(region, id);
            if !self.is_accurate(slot, pivot) {
                troubles += 1;
                if troubles > MOST_TROUBLES {
                    return Status::Failed;
                }
                let is_more_careful = self.factor.updates() < 5 && self.factoriser.take_care();
                if self.factor.updates() > 0 || is_more_careful {
                    self.refresh(region);
                } else {
                    self.state.basics.postpone(slot);
                }
                continue;
            }

            self.pass_breakpoints(region, id, -sign * pivot);
            stalled = if self.state.reduced_costs[id].abs() > HARRIS { 0 } else { stalled + 1 };
            run.is_perturbed |= stalled > LONGEST_STALL;
            self.pivot(region, slot, weight, id, bound);
            (rejections, troubles) = (0, 0);
        }
    }

    /// Flips or shifts the variables that the dual step passes. `way` has the sign of the entering variable's move.
    fn pass_breakpoints(&mut self, region: &Region, entering: usize, way: f64) {
        if !self.ratio_test.flips.is_empty() {
            self.begin_moves();
            for at in 0..self.ratio_test.flips.len() {
                let id = self.ratio_test.flips[at] as usize;
                let variable = self.state.variable(region, id, 0.0);
                let value = if self.state.directions[id] > 0 { variable.upper } else { variable.lower };
                self.move_nonbasic(region, Variable { value, ..variable });
            }
            self.end_moves();
        }
        self.ratio_test.overshot.iter().for_each(|&(id, amount)| self.state.shift(id as usize, amount));
        // A reduced cost just on the wrong side would turn the step backwards.
        let cost = self.state.reduced_costs[entering];
        if cost.abs() < 0.01 * tolerance::ZERO {
            self.state.reduced_costs[entering] = 0.0;
        } else if cost * way < 0.0 {
            self.state.shift(entering, -cost);
        }
    }

    /// Whether the basis proves a bound above `cutoff` with the true costs.
    fn has_passed(&mut self, region: &Region, cutoff: f64) -> bool {
        if self.state.summary.shifted.is_empty() {
            return true;
        }
        let (attractive, mut loss) = (self.remove_shifts(region), 0.0);
        for id in attractive.iter().map(|&id| id as usize) {
            let variable = self.state.variable(region, id, 0.0);
            loss += self.state.attraction(id) * (variable.upper - variable.lower);
        }
        if self.state.summary.objective - loss > cutoff {
            // The state must stay dual feasible, but the proof needs the true duals.
            self.unshifted = attractive;
            return true;
        }
        self.shift_wrong_signs(region, attractive.into_iter().map(|id| id as usize));
        false
    }

    /// Looks for a dual feasible basis, by solving the LP in which only missing bounds leave room to move. If there
    /// is none, shifts make up for it.
    pub(super) fn phase_one(&mut self, region: &Region, run: &mut Run) -> Status {
        self.set_phase(region, true);
        let status = self.dual_simplex(region, run);
        self.ray = None;
        self.set_phase(region, false);
        self.state.summary.needs_phase_one = matches!(status, Status::Stopped | Status::PivotLimit);
        status
    }

    fn set_phase(&mut self, region: &Region, is_phase_one: bool) {
        self.state.is_phase_one = is_phase_one;
        self.forget_shifts();
        self.refactorise(region);
        self.compute_reduced_costs(region);
        let state = &mut self.state;
        for id in 0..state.num_variables(region) {
            if state.slots[id] == NONBASIC {
                let (variable, at_upper) = (state.variable(region, id, 0.0), state.reduced_costs[id] < -HARRIS);
                let at_upper = at_upper && variable.upper < FAR || variable.lower <= -FAR;
                state.rest_at_bound(variable, at_upper);
            }
        }
        self.flip_or_shift(region);
        self.compute_values(region);
    }
}
