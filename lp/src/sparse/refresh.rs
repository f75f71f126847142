//! Computing the state afresh from a basis: its factors, values and reduced costs.

use pleach_model::Sparse;

use super::SparseLp;
use super::basics::Basic;
use super::factor::{Density, NONE};
use super::state::{FAR, NONBASIC, Summary, scaled_cost};
use crate::backend::Basis;
use crate::region::Region;
use crate::tolerance;
use crate::variable::Variable;

/// A loaded basis with fewer reduced costs of the wrong sign is mended by shifts, and not by phase 1.
const FEW_WRONG_SIGNS: usize = 100;

impl SparseLp {
    pub(super) fn load_basis(&mut self, region: &Region, basis: &Basis) {
        let (num_cols, total) = (region.problem.num_cols(), region.problem.num_cols() + region.rows.len());
        let (kept_rows, narrowed) = self.levels.inherited();
        self.matrix.follow(region, kept_rows);
        let is_narrowed = narrowed.is_some();
        self.matrix.narrowed = narrowed;
        self.state.grow(total);
        self.forget_shifts();

        let mut is_basic = vec![false; num_cols];
        basis.basic_columns.iter().for_each(|&column| is_basic[column as usize] = true);
        let mut is_tight = vec![false; region.rows.len()];
        let state = &mut self.state;
        let mut rest = |id: usize, at_upper: bool| state.rest_at_bound(state.variable(region, id, 0.0), at_upper);
        (0..num_cols).filter(|&column| !is_basic[column]).for_each(|column| rest(column, false));
        basis.columns_at_upper.iter().filter(|&&at| !is_basic[at as usize]).for_each(|&at| rest(at as usize, true));
        for &(row, at_upper) in &basis.tight_rows {
            is_tight[row as usize] = true;
            rest(num_cols + row as usize, !at_upper);
        }
        // Basic variables keep their weights as guesses, but cuts may have been renumbered.
        let is_cold = basis.basic_columns.is_empty();
        let known_rows = if is_cold { 0 } else { kept_rows.max(region.problem.num_rows()) };
        (num_cols + known_rows..total).for_each(|id| state.slots[id] = NONBASIC);

        let lengths = |is_fixed: bool| -> usize {
            let columns = (0..num_cols).filter(|&column| region.domain.is_fixed(column) == is_fixed);
            columns.map(|column| region.problem.by_column.line(column).len()).sum()
        };
        state.summary = Summary {
            is_cold,
            num_rows: region.rows.len(),
            changes_seen: region.domain.trail().len(),
            fixed_nonzeros: match is_narrowed {
                true => self.matrix.priced_nonzeros(region).saturating_sub(lengths(false)),
                false => lengths(true),
            },
            ..std::mem::take(&mut state.summary)
        };
        self.spend(8 * total);
        let columns: Vec<u32> = (0..num_cols as u32).filter(|&column| is_basic[column as usize]).collect();
        self.factorise(region, &columns, &is_tight);
        self.compute_reduced_costs(region);
        let wrong_signs = self.flip_or_shift(region);
        self.compute_values(region);
        self.state.summary.needs_phase_one =
            if is_cold { wrong_signs > 0 } else { wrong_signs > FEW_WRONG_SIGNS && self.leaving_slot().is_some() };
    }

    /// Factorises a basis, repairing it if it is singular or not square. The values are left to be computed.
    fn factorise(&mut self, region: &Region, columns: &[u32], is_tight: &[bool]) {
        let mut entries = Sparse::default();
        columns.iter().for_each(|&column| entries.push(self.matrix.column(region, column as usize)));
        let (factor, mut ids, mut work) = self.factoriser.factorise(&entries, is_tight);
        let (state, num_cols) = (&mut self.state, region.problem.num_cols());
        for (slot, id) in ids.iter_mut().enumerate() {
            *id = if *id == NONE { (num_cols + factor.row_of(slot)) as u32 } else { columns[*id as usize] };
        }
        let old_ids = &state.basics.ids()[..state.summary.num_slots];
        let record = |&id: &u32| {
            let old = state.slots[id as usize] as usize;
            let weight = if old_ids.get(old) == Some(&id) { state.basics.get(old).weight } else { 1.0 };
            Basic::new(state.variable(region, id as usize, 0.0), weight)
        };
        let records: Vec<Basic> = ids.iter().map(record).collect();
        state.basics.replace(state.summary.num_slots, &ids, &records);
        columns.iter().for_each(|&column| state.slots[column as usize] = NONBASIC);
        ids.iter().enumerate().for_each(|(slot, &id)| state.make_basic(id as usize, slot));
        for id in columns.iter().map(|&column| column as usize) {
            if state.slots[id] == NONBASIC {
                state.rest_at_bound(state.variable(region, id, 0.0), false);
            }
        }
        (state.summary.num_slots, state.summary.first_column_slot) = (ids.len(), factor.num_slacks());
        work += 15 * ids.len() + 3 * entries.nonzeros();
        self.spend(work);
        self.levels.replaced(std::mem::replace(&mut self.factor, factor));
        self.factor.price = work + self.recomputing_work(region);
    }

    /// About what it costs to compute values and reduced costs afresh.
    pub(super) fn recomputing_work(&self, region: &Region) -> usize {
        5 * region.problem.num_cols() + 25 * self.state.summary.num_rows + self.matrix.priced_nonzeros(region)
    }

    /// Factorises the present basis, with the slacks of any rows that have no slot yet.
    pub(super) fn refactorise(&mut self, region: &Region) {
        let (state, num_cols) = (&self.state, region.problem.num_cols());
        let mut columns: Vec<u32> = state.basic_columns(region).map(|(column, _)| column as u32).collect();
        columns.sort_unstable();
        let slacks = &(*state.slots)[num_cols..state.num_variables(region)];
        let is_tight: Vec<bool> = slacks.iter().map(|&slot| slot == NONBASIC).collect();
        self.factorise(region, &columns, &is_tight);
    }

    /// Factorises and computes everything afresh, staying dual feasible.
    pub(super) fn refresh(&mut self, region: &Region) {
        self.refactorise(region);
        self.recompute(region);
    }

    pub(super) fn recompute(&mut self, region: &Region) {
        self.compute_reduced_costs(region);
        self.shift_wrong_signs(region, 0..self.state.num_variables(region));
        self.compute_values(region);
    }

    pub(super) fn compute_values(&mut self, region: &Region) {
        let (state, vector, len) = (&mut self.state, &mut self.column, self.factor.num_slots());
        let (total, mut objective, mut count) = (state.num_variables(region), 0.0, 0);
        vector.reset(len);
        for (id, &value) in (*state.values)[..total].iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            count += self.matrix.add_column(region, &self.factor, id, -value, vector);
            objective += value * scaled_cost(region, id);
        }
        let work = self.factor.solve(vector, count, &mut { Density::FULL }, None);
        state.basics.set_values(len, |slot| vector.get(slot));
        objective += state.column_slots().map(|(id, value)| value * scaled_cost(region, id)).sum::<f64>();
        let summary = &mut state.summary;
        summary.shifted.sort_unstable();
        summary.shifted.dedup();
        let shifted = state.summary.shifted.iter().map(|&id| state.shifts[id as usize] * state.value(id as usize));
        state.summary.objective = objective + (shifted.sum::<f64>() - state.summary.anchor);
        state.summary.drift = 0;
        self.spend(work + total + 3 * count + 3 * len);
    }

    pub(super) fn compute_reduced_costs(&mut self, region: &Region) {
        let (state, len, costs) = (&mut self.state, self.factor.num_slots(), &region.problem.scaled().cost);
        let (num_cols, total) = (costs.len(), state.num_variables(region));
        let cost = |id: usize| costs.get(id).copied().unwrap_or(0.0) + state.shifts[id];
        self.row.reset(len);
        for (slot, &id) in state.basics.ids()[..len].iter().enumerate().filter(|entry| *entry.1 != NONE) {
            self.row.sweep::<true>().add(slot, cost(id as usize));
        }
        let mut work = self.factor.solve_transposed(&mut self.row, &mut { Density::FULL }, None);
        let is_open: Vec<i8> = (*state.slots)[..num_cols].iter().map(|&slot| i8::from(slot == NONBASIC)).collect();
        self.pivot_row.fill(num_cols, |products| {
            work += self.matrix.price(region, &self.factor, &self.row, (&is_open, 0.0), products);
        });
        let reduced_costs = state.reduced_costs.rewrite(total);
        for (id, (reduced, &slot)) in reduced_costs.iter_mut().zip(state.slots.iter()).enumerate() {
            *reduced = if slot == NONBASIC { cost(id) } else { 0.0 };
        }
        self.pivot_row.iter().for_each(|(column, product)| reduced_costs[column] -= product);
        for (slot, dual) in self.row.nonzeros() {
            let id = num_cols + self.factor.row_of(slot);
            reduced_costs[id] -= if state.slots[id] == NONBASIC { dual } else { 0.0 };
        }
        self.spend(work + 3 * total + 2 * len);
    }

    /// Moves each attractive variable to its other bound, or where that is far shifts its cost. Returns the number
    /// of shifts. The values are left to be computed.
    pub(super) fn flip_or_shift(&mut self, region: &Region) -> usize {
        let (before, state) = (self.state.summary.shifted.len(), &mut self.state);
        for id in 0..state.num_variables(region) {
            if state.attraction(id) > tolerance::SCALED_DUAL {
                let variable = state.variable(region, id, 0.0);
                let (value, way) =
                    if state.reduced_costs[id] > 0.0 { (variable.lower, -1.0) } else { (variable.upper, 1.0) };
                if way * value < FAR {
                    state.rest(Variable { value, ..variable });
                }
            }
        }
        self.shift_wrong_signs(region, 0..self.state.num_variables(region));
        self.state.summary.shifted.len() - before
    }
}
