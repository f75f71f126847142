//! The dual simplex method on a tableau, and the primal one that cleans up after changed costs.

use std::sync::atomic::Ordering;

use pulp::Simd;

use super::tableau::{COSTS, DIRECTIONS, FIRST_ROW};
use super::{DenseLp, LastStep};
use crate::backend::{Limits, Status};
use crate::region::Region;
use crate::tolerance;
use crate::vector::{Block, LANES, exceeds, masked_square_norm, set_bits};

impl DenseLp {
    /// The row with the steepest edge among those outside their bounds.
    #[inline(always)]
    fn leaving_row<S: Simd>(&mut self, simd: S) -> Option<usize> {
        let tableau = &self.tableau;
        let mut best = (None, -1.0);

        for (at, group) in tableau.basic.groups.iter().enumerate() {
            let mut violations = Block::default();
            for lane in 0..LANES {
                let (below, above) =
                    (group.lower.0[lane] - group.values.0[lane], group.values.0[lane] - group.upper.0[lane]);
                violations.0[lane] = if below > above { below } else { above };
            }
            for lane in set_bits(exceeds(simd, violations, group.tolerances)) {
                let (row, violation) = (at * LANES + lane, violations.0[lane]);
                let norm = masked_square_norm(simd, tableau.line(FIRST_ROW + row), tableau.line(DIRECTIONS));
                let steepness = violation * violation / (norm + 1e-12);
                best = if steepness > best.1 { (Some(row), steepness) } else { best };
            }
        }
        best.0
    }

    /// Pivots, leaving the row's variable at `bound`.
    #[inline(always)]
    fn pivot<S: Simd>(&mut self, simd: S, row: usize, column: usize, bound: f64) {
        let tableau = &mut self.tableau;
        let step = (bound - tableau.basic.value(row)) / tableau.cell(FIRST_ROW + row, column);
        tableau.objective += self.cost_scale * step * tableau.cell(COSTS, column);
        let lines = tableau.exchange(simd, row, column, step, &mut self.scratch);
        tableau.nonbasic[column].value = bound;
        tableau.update_direction(column);
        self.places[tableau.basic.ids[row] as usize] = row as u32;
        self.places[tableau.nonbasic[column].id as usize] = column as u32;
        self.effort.pivots += 1;
        self.effort.spend((150 + 2 * tableau.basic.len() + (lines + 12) * tableau.blocks() * 3 / 2) as u64);
    }

    #[inline(always)]
    pub(super) fn dual_simplex<S: Simd>(&mut self, simd: S, limits: Limits, last_pivot: u64) -> Status {
        let mut stalled = 0;
        loop {
            let Some(row) = self.leaving_row(simd) else { return Status::Optimal };
            if self.effort.pivots >= last_pivot {
                return Status::PivotLimit;
            }
            if limits.stop.load(Ordering::Relaxed) {
                return Status::Stopped;
            }
            let tableau = &mut self.tableau;
            let leaving = tableau.basic.get(row);
            let (sign, bound) =
                if leaving.value < leaving.lower { (1.0, leaving.lower) } else { (-1.0, leaving.upper) };
            let Some(entering) = self.ratio_test.choose(simd, tableau, row, sign, (bound - leaving.value).abs()) else {
                self.last_step = Some(LastStep { row, length: sign, objective: f64::INFINITY });
                return Status::Infeasible;
            };
            let objective = tableau.objective + self.cost_scale * entering.gain;
            if objective > limits.cutoff && !tableau.shifted {
                let length = tableau.cell(COSTS, entering.column) / tableau.cell(FIRST_ROW + row, entering.column);
                self.last_step = Some(LastStep { row, length, objective });
                return Status::Cutoff;
            }
            for &column in &self.ratio_test.flips {
                let variable = tableau.nonbasic[column];
                let other = if variable.value == variable.lower { variable.upper } else { variable.lower };
                tableau.shift(column, other, self.cost_scale);
                tableau.update_direction(column);
            }
            // A reduced cost just on the wrong side would turn the step backwards.
            if tableau.cell(COSTS, entering.column) * tableau.cell(DIRECTIONS, entering.column) < 0.0 {
                *tableau.cell_mut(COSTS, entering.column) = 0.0;
            }
            self.pivot(simd, row, entering.column, bound);
            stalled = if entering.gain > tolerance::HARRIS { 0 } else { stalled + 1 };
            if stalled > 30 + self.tableau.basic.len() {
                self.perturb_costs();
                stalled = 0;
            }
        }
    }

    #[cold]
    fn perturb_costs(&mut self) {
        let tableau = &mut self.tableau;
        for column in 0..tableau.nonbasic.len() {
            let spread = ((self.effort.pivots + column as u64) as f64 * 0.618_033_988_749_895).fract();
            *tableau.cell_mut(COSTS, column) += 1e-7 * (1.0 + spread) * tableau.nonbasic[column].direction();
        }
        tableau.shifted = true;
    }

    /// Computes the reduced costs and the objective from the problem's costs.
    #[inline(always)]
    pub(super) fn restore_costs<S: Simd>(&mut self, simd: S, region: &Region) {
        let problem = &region.problem;
        let cost = |id: u32| {
            problem
                .cost
                .get(id as usize)
                .map_or(0.0, |cost| cost * problem.column_scale[id as usize] / problem.cost_scale)
        };
        let tableau = &mut self.tableau;
        tableau.line_mut(COSTS).fill(Block::default());
        for column in 0..tableau.nonbasic.len() {
            *tableau.cell_mut(COSTS, column) = cost(tableau.nonbasic[column].id);
        }
        for row in 0..tableau.basic.len() {
            tableau.add_line(simd, COSTS, cost(tableau.basic.ids[row]), FIRST_ROW + row);
        }
        tableau.shifted = false;
        tableau.write_values(region, &mut self.values);
        tableau.objective = problem.objective(&self.values);
    }

    /// Whether moving a nonbasic variable would lower the objective.
    #[inline(always)]
    pub(super) fn is_attractive(&self, column: usize) -> bool {
        let (variable, cost) = (&self.tableau.nonbasic[column], self.tableau.cell(COSTS, column));
        cost > tolerance::SCALED_DUAL && variable.value > variable.lower
            || cost < -tolerance::SCALED_DUAL && variable.value < variable.upper
    }

    #[inline(always)]
    pub(super) fn primal_simplex<S: Simd>(&mut self, simd: S, limits: Limits, last_pivot: u64) -> Status {
        loop {
            let size = |column: &usize| self.tableau.cell(COSTS, *column).abs();
            let attractive = (0..self.tableau.nonbasic.len()).filter(|&column| self.is_attractive(column));
            let Some(column) = attractive.max_by(|a, b| size(a).total_cmp(&size(b))) else { return Status::Optimal };
            if self.effort.pivots >= last_pivot {
                return Status::PivotLimit;
            }
            if limits.stop.load(Ordering::Relaxed) {
                return Status::Stopped;
            }
            let tableau = &mut self.tableau;
            let (entering, direction) = (tableau.nonbasic[column], -tableau.cell(COSTS, column).signum());
            let far_bound = if direction > 0.0 { entering.upper } else { entering.lower };
            let (mut longest, mut blocking) = ((far_bound - entering.value).abs(), None);
            for row in 0..tableau.basic.len() {
                let variable = tableau.basic.get(row);
                let rate = direction * tableau.cell(FIRST_ROW + row, column);
                let bound = if rate > 0.0 { variable.upper } else { variable.lower };
                let room = ((bound - variable.value) * rate.signum()).max(0.0) + tolerance::LEAST_VIOLATION;
                if rate.abs() > tolerance::PIVOT && room / rate.abs() < longest {
                    (longest, blocking) = (room / rate.abs(), Some((row, bound)));
                }
            }
            match blocking {
                Some((row, bound)) => self.pivot(simd, row, column, bound),
                None if longest.is_infinite() => return Status::Unbounded,
                None => {
                    tableau.shift(column, far_bound, self.cost_scale);
                    tableau.update_direction(column);
                }
            }
        }
    }
}
