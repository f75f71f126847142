//! A revised dual simplex solver for the nodes of relaxations too large for a tableau.
//!
//! It solves A·x + s = 0 in scaled units, so a row's slack is minus its activity. Its state is copied on
//! branching, factorisation included.

mod inverse;
mod lu;
mod simplex;

use std::rc::Rc;

use pleach_model::Sparse;

use crate::backend::{Basis, Candidate, Effort, Limits, Lp, Multipliers, Status};
use crate::region::Region;
use crate::tolerance;
use crate::variable::{Variable, resting_value, variable};
use inverse::{Indexed, Inverse};
use lu::Factoriser;
use simplex::Breakpoint;

const NONBASIC: u32 = u32::MAX;

/// The scaled rows, over the columns that were basic or free when it was made.
#[derive(Default)]
struct Matrix {
    by_row: Sparse,
    by_column: Sparse,
    columns: Vec<u32>,
    /// The length of the trail when it was made.
    changes_seen: usize,
}

#[derive(Default)]
struct State {
    matrix: Rc<Matrix>,
    inverse: Inverse,
    /// The basic variable of each row, and its dual steepest-edge weight.
    basic: Vec<Variable>,
    weights: Vec<f64>,
    /// For every variable: its row if basic, and else its value, its reduced cost and the way it can move.
    rows: Vec<u32>,
    values: Vec<f64>,
    costs: Vec<f64>,
    directions: Vec<i8>,
    objective: f64,
    changes_seen: usize,
    /// Whether the reduced costs are those of a changed objective.
    shifted: bool,
}

/// The direction of a nonbasic variable that lies between its bounds.
const EITHER_WAY: i8 = 2;

impl State {
    fn copy_from(&mut self, source: &Self) {
        self.matrix = Rc::clone(&source.matrix);
        self.inverse.copy_from(&source.inverse);
        self.basic.clone_from(&source.basic);
        self.weights.clone_from(&source.weights);
        self.rows.clone_from(&source.rows);
        self.values.clone_from(&source.values);
        self.costs.clone_from(&source.costs);
        self.directions.clone_from(&source.directions);
        (self.objective, self.changes_seen, self.shifted) = (source.objective, source.changes_seen, source.shifted);
    }

    fn num_cols(&self) -> usize {
        self.rows.len() - self.basic.len()
    }

    fn rest(&mut self, variable: Variable) {
        let id = variable.id as usize;
        self.rows[id] = NONBASIC;
        self.values[id] = variable.value;
        self.directions[id] = if variable.is_loose() { EITHER_WAY } else { variable.direction() as i8 };
    }

    /// `vector += factor × the variable's column`
    #[inline]
    fn add_column(&self, id: usize, factor: f64, vector: &mut [f64]) {
        match id.checked_sub(self.num_cols()) {
            Some(row) => vector[row] += factor,
            None => self.matrix.by_column.line(id).for_each(|(row, value)| vector[row] += factor * value),
        }
    }
}

/// The variable `id` at a scaled `value`, with a row's bounds turned into its slack's.
#[inline]
fn bounded(region: &Region, id: usize, value: f64) -> Variable {
    let plain = variable(region, id, 0.0);
    let (lower, upper) =
        if id < region.problem.num_cols() { (plain.lower, plain.upper) } else { (-plain.upper, -plain.lower) };
    Variable { value, lower, upper, ..plain }
}

fn scaled_cost(region: &Region, id: usize) -> f64 {
    let problem = &region.problem;
    problem.cost.get(id).map_or(0.0, |cost| cost * problem.column_scale[id] / problem.cost_scale)
}

#[derive(Default)]
pub struct SparseLp {
    state: State,
    saved: Vec<State>,
    spare: Vec<State>,
    factoriser: Factoriser,
    /// The sign of the Farkas ray in `inverse_row`, if the last solve ended with one.
    ray: Option<f64>,
    inverse_row: Indexed,
    column: Indexed,
    /// The pivot row over the nonbasic variables that can move.
    pivot_row: Vec<(u32, f64)>,
    breakpoints: Vec<Breakpoint>,
    flips: Vec<usize>,
    row_scratch: Vec<f64>,
    column_scratch: Vec<f64>,
    effort: Effort,
}

impl SparseLp {
    fn rebuild_matrix(&mut self, region: &Region) {
        let Region { problem, rows, domain } = region;
        let state = &mut self.state;
        let kept: Vec<bool> = (0..problem.num_cols())
            .map(|id| state.rows[id] != NONBASIC || !domain.is_fixed(id) || domain.lower[id] != 0.0)
            .collect();
        let mut by_row = Sparse::default();
        for row in 0..rows.len() {
            let inverse = 1.0 / rows.limits[row].scale;
            let entries = rows.matrix.line(row).filter(|&(column, _)| kept[column]);
            by_row.push(entries.map(|(column, value)| (column, value * problem.column_scale[column] * inverse)));
        }
        let columns = (0..problem.num_cols() as u32).filter(|&column| kept[column as usize]).collect();
        self.effort.spend((3 * rows.matrix.nonzeros() + 6 * by_row.nonzeros()) as u64);
        state.matrix = Rc::new(Matrix {
            by_column: by_row.transposed(problem.num_cols()),
            by_row,
            columns,
            changes_seen: state.changes_seen,
        });
    }

    /// Factorises the basis that `state.rows` describes, repairing it if it is singular or not square.
    /// Returns whether it needed repair.
    fn factorise(&mut self, region: &Region) -> bool {
        let (state, num_cols) = (&mut self.state, region.problem.num_cols());
        let columns: Vec<u32> =
            state.matrix.columns.iter().copied().filter(|&id| state.rows[id as usize] != NONBASIC).collect();
        let is_tight: Vec<bool> = state.rows[num_cols..].iter().map(|&row| row == NONBASIC).collect();
        let before = self.factoriser.work;
        let (lu, owners) = self.factoriser.factorise(&state.matrix.by_column, &columns, &is_tight);
        self.effort.spend(self.factoriser.work - before);
        state.inverse.replace(lu, self.factoriser.work - before + 2 * state.matrix.by_row.nonzeros() as u64);

        let ids =
            || owners.iter().enumerate().map(|(row, owner)| owner.map_or(num_cols + row, |column| column as usize));
        let mut repaired = ids().any(|id| state.rows[id] == NONBASIC);
        state.weights = ids().map(|id| state.weights.get(state.rows[id] as usize).copied().unwrap_or(1.0)).collect();
        columns.iter().for_each(|&id| state.rows[id as usize] = NONBASIC);
        state.basic = ids().map(|id| bounded(region, id, 0.0)).collect();
        for (row, id) in ids().enumerate() {
            (state.rows[id], state.directions[id], state.values[id]) = (row as u32, 0, 0.0);
        }
        for id in columns.into_iter().map(|id| id as usize) {
            if state.rows[id] == NONBASIC {
                let variable = bounded(region, id, 0.0);
                state.rest(Variable { value: resting_value(variable.lower, variable.upper, false), ..variable });
                repaired = true;
            }
        }
        repaired
    }

    /// Factorises, and computes values and reduced costs afresh.
    fn refresh(&mut self, region: &Region, keep_costs: bool) {
        if self.factorise(region) || !keep_costs {
            self.restore_costs(region);
            self.make_dual_feasible(region);
        }
        self.compute_values(region);
    }

    fn compute_values(&mut self, region: &Region) {
        let (state, vector) = (&mut self.state, &mut self.row_scratch);
        let num_cols = region.problem.num_cols();
        vector.clear();
        vector.extend(state.values[num_cols..].iter().map(|value| -value));
        let mut objective = 0.0;
        for id in state.matrix.columns.iter().map(|&id| id as usize).filter(|&id| state.values[id] != 0.0) {
            state.add_column(id, -state.values[id], vector);
            objective += state.values[id] * scaled_cost(region, id);
        }
        state.inverse.solve(vector);
        for (variable, &value) in state.basic.iter_mut().zip(vector.iter()) {
            variable.value = value;
            objective += value * scaled_cost(region, variable.id as usize);
        }
        state.objective = region.problem.linear.offset + region.problem.cost_scale * objective;
    }

    fn restore_costs(&mut self, region: &Region) {
        let (state, duals) = (&mut self.state, &mut self.row_scratch);
        duals.clear();
        duals.extend(state.basic.iter().map(|variable| scaled_cost(region, variable.id as usize)));
        state.inverse.solve_transposed(duals);
        for id in state.matrix.columns.iter().map(|&id| id as usize) {
            state.costs[id] = scaled_cost(region, id) - state.matrix.by_column.dot(id, duals);
        }
        state.costs[region.problem.num_cols()..].iter_mut().zip(duals.iter()).for_each(|(cost, dual)| *cost = -dual);
        state.basic.iter().for_each(|variable| state.costs[variable.id as usize] = 0.0);
        state.shifted = false;
        self.effort.spend((state.matrix.by_row.nonzeros() + state.inverse.nonzeros() + 4 * state.rows.len()) as u64);
    }

    /// How fast the objective falls when a nonbasic variable moves the better way.
    #[inline]
    fn attraction(&self, id: usize) -> f64 {
        let (cost, direction) = (self.state.costs[id], self.state.directions[id]);
        if direction == EITHER_WAY { cost.abs() } else { -cost * f64::from(direction) }
    }

    /// Moves each attractive variable to its other bound, or where that is missing drops its cost for now.
    fn make_dual_feasible(&mut self, region: &Region) {
        for id in 0..self.state.rows.len() {
            if self.attraction(id) > tolerance::SCALED_DUAL {
                let (state, variable) = (&mut self.state, bounded(region, id, 0.0));
                let value = if state.costs[id] > 0.0 { variable.lower } else { variable.upper };
                if value.abs() < 1e6 {
                    state.rest(Variable { value, ..variable });
                } else {
                    state.costs[id] = 1e-7 * f64::from(state.directions[id] % EITHER_WAY);
                    state.shifted = true;
                }
            }
        }
    }

    /// Takes in the bounds and rows that the region has gained.
    fn catch_up(&mut self, region: &Region) {
        let (state, trail) = (&mut self.state, region.domain.trail());
        let mut moved = false;
        self.row_scratch.clear();
        self.row_scratch.resize(state.basic.len(), 0.0);
        for entry in &trail[state.changes_seen..] {
            let id = entry.change.column as usize;
            if let Some(variable) = state.basic.get_mut(state.rows[id] as usize) {
                *variable = bounded(region, id, variable.value);
                continue;
            }
            let (old, variable) = (state.values[id], bounded(region, id, 0.0));
            let value = old.max(variable.lower).min(variable.upper);
            if value != old {
                state.add_column(id, old - value, &mut self.row_scratch);
                state.objective += region.problem.cost_scale * state.costs[id] * (value - old);
                moved = true;
            }
            state.rest(Variable { value, ..variable });
        }
        state.changes_seen = trail.len();
        let (num_rows, total) = (state.basic.len(), region.problem.num_cols() + region.rows.len());
        if num_rows < region.rows.len() {
            state.rows.extend(num_rows as u32..region.rows.len() as u32);
            state.values.resize(total, 0.0);
            state.costs.resize(total, 0.0);
            state.directions.resize(total, 0);
            self.rebuild_matrix(region);
            self.refresh(region, true);
        } else if moved {
            self.move_basic();
        }
    }

    /// Updates the basic values for a change of the right-hand side held in `row_scratch`.
    fn move_basic(&mut self) {
        self.state.inverse.solve(&mut self.row_scratch);
        self.state.basic.iter_mut().zip(&self.row_scratch).for_each(|(variable, step)| variable.value += step);
        self.effort.spend((self.state.inverse.nonzeros() / 2 + 2 * self.state.basic.len()) as u64);
    }

    fn unscale(region: &Region, weights: impl Iterator<Item = (usize, f64)>, multipliers: &mut Multipliers) {
        multipliers.clear();
        multipliers.extend(weights.map(|(row, weight)| (row, weight / region.rows.limits[row].scale)));
    }
}

impl Lp for SparseLp {
    fn load(&mut self, region: &Region, basis: &Basis) {
        let (state, num_cols) = (&mut self.state, region.problem.num_cols());
        let total = num_cols + region.rows.len();
        state.rows = vec![NONBASIC - 1; total];
        (state.values, state.costs, state.directions) = (vec![0.0; total], vec![0.0; total], vec![0; total]);
        state.weights.clear();
        let mut rest = |id: usize, at_upper: bool| {
            let variable = bounded(region, id, 0.0);
            state.rest(Variable { value: resting_value(variable.lower, variable.upper, at_upper), ..variable });
        };
        (0..num_cols).for_each(|column| rest(column, false));
        basis.columns_at_upper.iter().for_each(|&column| rest(column as usize, true));
        basis.tight_rows.iter().for_each(|&(row, at_upper)| rest(num_cols + row as usize, !at_upper));
        basis.basic_columns.iter().for_each(|&column| state.rows[column as usize] = NONBASIC - 1);
        state.changes_seen = region.domain.trail().len();
        self.ray = None;
        self.rebuild_matrix(region);
        self.refresh(region, false);
    }

    fn solve(&mut self, region: &Region, limits: Limits) -> Status {
        self.ray = None;
        self.catch_up(region);
        let patience = 5000 + 20 * self.state.rows.len() as u64;
        let last_pivot = self.effort.pivots + patience.min(u64::from(limits.pivots));
        let mut status = self.dual_simplex(region, limits, last_pivot);
        while status == Status::Optimal && self.state.shifted {
            self.restore_costs(region);
            status = self.primal_simplex(region, limits, last_pivot);
            self.compute_values(region);
            if status != Status::Optimal {
                self.state.shifted = true;
                break;
            }
            status = self.dual_simplex(region, limits, last_pivot);
        }
        let gave_up = status == Status::PivotLimit && patience < u64::from(limits.pivots);
        if gave_up || self.state.objective.is_nan() { Status::Failed } else { status }
    }

    fn objective(&self) -> f64 {
        self.state.objective
    }

    fn write_values(&self, region: &Region, values: &mut [f64]) {
        let scales = &region.problem.column_scale;
        values
            .iter_mut()
            .zip(self.state.values.iter().zip(scales))
            .for_each(|(out, (value, scale))| *out = value * scale);
        for variable in &self.state.basic {
            if let Some(scale) = scales.get(variable.id as usize) {
                values[variable.id as usize] = variable.value * scale;
            }
        }
    }

    fn fractional(&self, region: &Region, candidates: &mut Vec<Candidate>) {
        crate::variable::fractional(
            self.state.basic.iter().map(|variable| (variable.id as usize, variable.value)),
            region,
            candidates,
        );
    }

    fn multipliers(&self, region: &Region, multipliers: &mut Multipliers) {
        if let Some(sign) = self.ray {
            return Self::unscale(
                region,
                self.inverse_row.nonzeros().map(|(row, value)| (row, -sign * value)),
                multipliers,
            );
        }
        let slacks =
            self.state.costs[region.problem.num_cols()..].iter().enumerate().filter(|(_, cost)| cost.abs() > 1e-15);
        Self::unscale(region, slacks.map(|(row, cost)| (row, -cost * region.problem.cost_scale)), multipliers);
    }

    fn tableau_row(&mut self, region: &Region, column: usize, multipliers: &mut Multipliers) -> bool {
        if self.state.rows[column] == NONBASIC {
            return false;
        }
        self.compute_inverse_row(self.state.rows[column] as usize);
        let scale = region.problem.column_scale[column];
        Self::unscale(region, self.inverse_row.nonzeros().map(|(row, value)| (row, value * scale)), multipliers);
        true
    }

    fn basis(&self, region: &Region) -> Basis {
        let (state, num_cols) = (&self.state, region.problem.num_cols());
        let tight = (0..state.basic.len()).filter(|row| state.rows[num_cols + row] == NONBASIC);
        Basis {
            basic_columns: state
                .basic
                .iter()
                .map(|variable| variable.id)
                .filter(|&id| (id as usize) < num_cols)
                .collect(),
            columns_at_upper: state
                .matrix
                .columns
                .iter()
                .copied()
                .filter(|&id| state.directions[id as usize] < 0)
                .collect(),
            tight_rows: tight.map(|row| (row as u32, state.directions[num_cols + row] > 0)).collect(),
        }
    }

    fn push(&mut self, region: &Region) {
        self.catch_up(region);
        // Columns fixed at zero only slow the pivot rows.
        let (state, matrix) = (&self.state, &self.state.matrix);
        if 4 * (state.changes_seen - matrix.changes_seen) > matrix.columns.len() {
            let is_dead = |&&id: &&u32| {
                state.directions[id as usize] == 0
                    && state.values[id as usize] == 0.0
                    && state.rows[id as usize] == NONBASIC
            };
            if 4 * matrix.columns.iter().filter(is_dead).count() > matrix.columns.len() {
                self.rebuild_matrix(region);
            }
        }
        // Otherwise each child would soon factorise for itself.
        if 2 * self.state.inverse.surcharge > self.state.inverse.factorisation_work {
            self.refresh(region, self.state.shifted);
        }
        let mut copy = self.spare.pop().unwrap_or_default();
        copy.copy_from(&self.state);
        self.effort.spend((2 * copy.rows.len() + 3 * copy.basic.len()) as u64);
        self.saved.push(copy);
    }

    fn pop(&mut self) {
        if let Some(saved) = self.saved.pop() {
            self.spare.push(std::mem::replace(&mut self.state, saved));
            self.ray = None;
        }
    }

    fn commit(&mut self) {
        self.spare.extend(self.saved.pop());
    }

    #[inline]
    fn effort(&self) -> Effort {
        self.effort
    }
}
