//! The pivots of the revised method: dual with steepest edge (Forrest and Goldfarb 1992) and bound flipping,
//! and primal to clean up after changed costs.

use std::sync::atomic::Ordering;

use super::{EITHER_WAY, NONBASIC, SparseLp, bounded};
use crate::backend::{Limits, Status};
use crate::region::Region;
use crate::tolerance;
use crate::variable::Variable;

const MOST_UPDATES: usize = 100;
const LONGEST_STALL: u32 = 40;
/// The scaled dual infeasibility accepted in return for a larger pivot; the factors are less exact than a tableau.
const HARRIS: f64 = 1e-10;

#[derive(Clone, Copy)]
pub struct Breakpoint {
    id: u32,
    pivot: f64,
    /// Harris's bound on the dual step.
    key: f64,
}

impl SparseLp {
    fn leaving_row(&self) -> Option<usize> {
        let (mut best, mut steepest) = (None, 0.0);
        for (row, (variable, &weight)) in self.state.basic.iter().zip(&self.state.weights).enumerate() {
            let (below, above) = (variable.lower - variable.value, variable.value - variable.upper);
            let violation = if below > above { below } else { above };
            if (violation > f64::from(variable.tolerance)) & (violation * violation > steepest * weight) {
                (best, steepest) = (Some(row), violation * violation / weight);
            }
        }
        best
    }

    pub(super) fn compute_inverse_row(&mut self, row: usize) {
        self.inverse_row.reset(self.state.basic.len());
        self.inverse_row.values[row] = 1.0;
        self.state.inverse.solve_transposed(&mut self.inverse_row.values);
        self.inverse_row.index();
    }

    /// Multiplies the inverse's row by the matrix.
    fn compute_pivot_row(&mut self, row: usize) {
        self.compute_inverse_row(row);
        let (state, num_cols) = (&self.state, self.state.num_cols());
        let (matrix, directions) = (&state.matrix, state.directions.as_slice());
        self.column_scratch.resize(num_cols, 0.0);
        let sums = self.column_scratch.as_mut_slice();
        let visited: usize = self.inverse_row.nonzeros().map(|(row, _)| matrix.by_row.line(row).len()).sum();
        for (row, weight) in self.inverse_row.nonzeros() {
            matrix.by_row.line(row).for_each(|(column, value)| sums[column] += weight * value);
        }
        self.pivot_row.resize(matrix.columns.len() + self.inverse_row.nonzeros().len() + 1, (0, 0.0));
        let (pivot_row, mut count) = (self.pivot_row.as_mut_slice(), 0);
        let mut take = |id: usize, value: f64| {
            pivot_row[count] = (id as u32, value);
            count += usize::from((value.abs() > tolerance::ZERO) & (directions[id] != 0 || id >= num_cols));
        };
        if 2 * visited < matrix.columns.len() {
            for (row, _) in self.inverse_row.nonzeros() {
                matrix.by_row.line(row).for_each(|(column, _)| take(column, std::mem::take(&mut sums[column])));
            }
        } else {
            matrix.columns.iter().for_each(|&column| take(column as usize, std::mem::take(&mut sums[column as usize])));
        }
        // Fixed slacks are listed too, since their reduced costs are the duals.
        self.inverse_row
            .nonzeros()
            .filter(|&(row, _)| state.rows[num_cols + row] == NONBASIC)
            .for_each(|(row, value)| take(num_cols + row, value));
        self.pivot_row.truncate(count);
        self.effort.spend((visited + visited.min(matrix.columns.len()) + 6 * count) as u64);
    }

    fn compute_column(&mut self, id: usize) {
        self.column.reset(self.state.basic.len());
        self.state.add_column(id, 1.0, &mut self.column.values);
        self.state.inverse.solve(&mut self.column.values);
        self.column.index();
    }

    /// The variable that can move `leaving` by `violation` in the direction `sign`, with the flips before it.
    fn entering(&mut self, region: &Region, leaving: &Variable, sign: f64, violation: f64) -> Option<Breakpoint> {
        let state = &self.state;
        self.breakpoints.resize(self.pivot_row.len() + 1, Breakpoint { id: 0, pivot: 0.0, key: 0.0 });
        let mut count = 0;
        for &(id, pivot) in &self.pivot_row {
            let direction = state.directions[id as usize];
            let direction = if direction == EITHER_WAY { -sign * pivot.signum() } else { f64::from(direction) };
            self.breakpoints[count] = Breakpoint { id, pivot, key: state.costs[id as usize] * direction };
            count += usize::from(-sign * pivot * direction > tolerance::PIVOT);
        }
        let mut waiting = &mut self.breakpoints[..count];
        waiting.iter_mut().for_each(|point| point.key = (point.key.max(0.0) + HARRIS) / point.pivot.abs());

        self.flips.clear();
        let (mut remaining, mut previous) = (violation, None::<Breakpoint>);
        // Nearly all steps end within a few flips, so the rest are sorted only when one does not.
        const FLIPS_BEFORE_SORTING: usize = 6;
        while !waiting.is_empty() {
            if self.flips.len() < FLIPS_BEFORE_SORTING {
                let least = (1..waiting.len())
                    .fold(0, |least, at| if waiting[at].key < waiting[least].key { at } else { least });
                waiting.swap(0, least);
            } else if self.flips.len() == FLIPS_BEFORE_SORTING {
                waiting.sort_unstable_by_key(|point| point.key.to_bits());
            }
            let point = *waiting.split_off_first_mut()?;
            let variable = bounded(region, point.id as usize, 0.0);
            remaining -= point.pivot.abs() * (variable.upper - variable.lower);
            if remaining <= f64::from(leaving.tolerance) || state.directions[point.id as usize] == EITHER_WAY {
                // A shorter step is better than a tiny pivot.
                let earlier = previous.filter(|earlier| point.pivot.abs() < 1e-3 * earlier.pivot.abs().min(1.0));
                self.flips.truncate(self.flips.len() - usize::from(earlier.is_some()));
                return earlier.or(Some(point));
            }
            self.flips.push(point.id as usize);
            previous = Some(point);
        }
        None
    }

    /// Moves each variable of `flips` to its other bound.
    fn apply_flips(&mut self, region: &Region) {
        let state = &mut self.state;
        self.row_scratch.clear();
        self.row_scratch.resize(state.basic.len(), 0.0);
        for &id in &self.flips {
            let (old, variable) = (state.values[id], bounded(region, id, 0.0));
            let goes_up =
                if state.directions[id] == EITHER_WAY { state.costs[id] < 0.0 } else { state.directions[id] > 0 };
            let value = if goes_up { variable.upper } else { variable.lower };
            state.add_column(id, old - value, &mut self.row_scratch);
            state.objective += region.problem.cost_scale * state.costs[id] * (value - old);
            state.rest(Variable { value, ..variable });
        }
        self.move_basic();
    }

    /// Brings `id` into `row`, whose variable stops at `bound`. The pivot row and column must be computed.
    fn pivot(&mut self, region: &Region, row: usize, id: usize, bound: f64) {
        let state = &mut self.state;
        let (pivot, leaving) = (self.column.values[row], state.basic[row]);
        let weight: f64 = self.inverse_row.nonzeros().map(|(_, value)| value * value).sum();
        let products = &mut self.inverse_row.values;
        state.inverse.solve(products);

        let step = (leaving.value - bound) / pivot;
        for (other, entry) in self.column.nonzeros() {
            state.basic[other].value -= step * entry;
            let ratio = entry / pivot;
            let updated = state.weights[other] + ratio * (ratio * weight - 2.0 * products[other]);
            state.weights[other] = if updated > 1e-4 { updated } else { 1e-4 };
        }
        state.weights[row] = (weight / (pivot * pivot)).max(1e-4);
        state.objective += region.problem.cost_scale * step * state.costs[id];
        let dual_step = state.costs[id] / pivot;
        self.pivot_row.iter().for_each(|&(other, entry)| state.costs[other as usize] -= dual_step * entry);
        (state.costs[id], state.costs[leaving.id as usize]) = (0.0, -dual_step);

        state.basic[row] = bounded(region, id, state.values[id] + step);
        (state.rows[id], state.directions[id], state.values[id]) = (row as u32, 0, 0.0);
        state.rest(Variable { value: bound, ..leaving });
        state.inverse.update(row, &self.column);
        self.effort.pivots += 1;
        self.effort.spend((200 + 10 * state.basic.len() + 2 * state.inverse.nonzeros()) as u64);
    }

    fn is_stale(&self) -> bool {
        let inverse = &self.state.inverse;
        inverse.updates() >= MOST_UPDATES || inverse.surcharge > 2 * inverse.factorisation_work
    }

    pub(super) fn dual_simplex(&mut self, region: &Region, limits: Limits, last_pivot: u64) -> Status {
        let mut stalled = 0;
        loop {
            if self.is_stale() {
                self.refresh(region, self.state.shifted);
            }
            let Some(row) = self.leaving_row() else { return Status::Optimal };
            if self.state.objective > limits.cutoff && !self.state.shifted {
                return Status::Cutoff;
            }
            if self.effort.pivots >= last_pivot {
                return Status::PivotLimit;
            }
            if limits.stop.load(Ordering::Relaxed) {
                return Status::Stopped;
            }
            let leaving = self.state.basic[row];
            let (sign, bound) =
                if leaving.value < leaving.lower { (1.0, leaving.lower) } else { (-1.0, leaving.upper) };
            self.compute_pivot_row(row);
            let Some(entering) = self.entering(region, &leaving, sign, (bound - leaving.value).abs()) else {
                self.ray = Some(sign);
                return Status::Infeasible;
            };
            let id = entering.id as usize;
            self.compute_column(id);
            if (self.column.values[row] - entering.pivot).abs() > 1e-6 * entering.pivot.abs() {
                if self.state.inverse.updates() == 0 {
                    return Status::Failed;
                }
                self.refresh(region, self.state.shifted);
                continue;
            }
            if !self.flips.is_empty() {
                self.apply_flips(region);
            }
            // A reduced cost just on the wrong side would turn the step backwards.
            if self.attraction(id) > 0.0 {
                self.state.costs[id] = 0.0;
            }
            stalled = if self.state.costs[id].abs() > HARRIS { 0 } else { stalled + 1 };
            self.pivot(region, row, id, bound);
            if stalled > LONGEST_STALL {
                self.perturb_costs();
                stalled = 0;
            }
        }
    }

    fn perturb_costs(&mut self) {
        let state = &mut self.state;
        for (id, (cost, &direction)) in state.costs.iter_mut().zip(&state.directions).enumerate() {
            let spread = ((self.effort.pivots + id as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as f64
                / f64::from(1 << 24);
            *cost += 1e-7 * (1.0 + spread) * f64::from(direction % EITHER_WAY);
        }
        state.shifted = true;
    }

    pub(super) fn primal_simplex(&mut self, region: &Region, limits: Limits, last_pivot: u64) -> Status {
        loop {
            if self.is_stale() {
                self.factorise(region);
                self.restore_costs(region);
                self.compute_values(region);
            }
            let attractive = (0..self.state.rows.len()).filter(|&id| self.attraction(id) > tolerance::SCALED_DUAL);
            let Some(id) = attractive.max_by(|&a, &b| self.attraction(a).total_cmp(&self.attraction(b))) else {
                return Status::Optimal;
            };
            if self.effort.pivots >= last_pivot {
                return Status::PivotLimit;
            }
            if limits.stop.load(Ordering::Relaxed) {
                return Status::Stopped;
            }
            self.compute_column(id);
            let (entering, direction) = (bounded(region, id, self.state.values[id]), -self.state.costs[id].signum());
            let far_bound = if direction > 0.0 { entering.upper } else { entering.lower };
            let (mut longest, mut blocking) = ((far_bound - entering.value).abs(), None);
            for (row, entry) in self.column.nonzeros().filter(|(_, entry)| entry.abs() > tolerance::PIVOT) {
                let (variable, rate) = (&self.state.basic[row], -direction * entry);
                let bound = if rate > 0.0 { variable.upper } else { variable.lower };
                let room = ((bound - variable.value) * rate.signum()).max(0.0) + 10.0 * tolerance::LEAST_VIOLATION;
                if room / rate.abs() < longest {
                    (longest, blocking) = (room / rate.abs(), Some((row, bound)));
                }
            }
            match blocking {
                Some((row, bound)) => {
                    self.compute_pivot_row(row);
                    self.pivot(region, row, id, bound);
                }
                None if longest.is_infinite() => return Status::Unbounded,
                None => {
                    self.flips.clear();
                    self.flips.push(id);
                    self.apply_flips(region);
                }
            }
        }
    }
}
