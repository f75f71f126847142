//! A revised simplex solver for every relaxation that is too large for a tableau.
//!
//! It solves A·x + s = 0 in scaled units, so a row's slack is minus its activity. A pivot costs what its nonzeros
//! cost, and a branch what it changes. The problem's rows are shared between threads.

mod basics;
mod changes;
mod dual;
mod factor;
mod journal;
mod levels;
mod linked;
mod matrix;
mod pivot;
mod primal;
mod ratio;
mod refresh;
mod scattered;
mod shifts;
mod state;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicBool, Ordering};

use crate::backend::{Basis, Candidate, Effort, Limits, Lp, Multipliers, Status, WATCH_INTERVAL, Watcher};
use crate::region::Region;
use factor::{Density, Factor, Factoriser};
use levels::Levels;
use matrix::Matrix;
use ratio::RatioTest;
use scattered::{Packed, Scattered};
use state::{NONBASIC, State};

/// So few basic columns are scanned in less time than their changes are followed.
const MOST_SCANNED_SLOTS: usize = if cfg!(test) { 5 } else { 1000 };
/// How often the dual and the primal method may hand over to each other.
const MOST_ROUNDS: u32 = 50;

/// The limits and the mode of one solve.
struct Run<'a> {
    /// Scaled, and without the offset.
    cutoff: f64,
    last_pivot: u64,
    stop: &'a AtomicBool,
    next_watch: u64,
    is_perturbed: bool,
    perturbation: f64,
}

impl<'a> Run<'a> {
    fn new(lp: &SparseLp, limits: Limits<'a>) -> Self {
        let patience = 10_000 + 30 * lp.state.slots.len() as u64;
        Self {
            cutoff: (limits.cutoff - lp.units.0) / lp.units.1,
            last_pivot: lp.effort.pivots + patience.min(u64::from(limits.pivots)),
            stop: limits.stop,
            next_watch: lp.effort.work + WATCH_INTERVAL,
            is_perturbed: lp.state.summary.is_cold,
            perturbation: shifts::PERTURBATION,
        }
    }
}

#[derive(Default)]
struct Densities {
    row: Density,
    column: Density,
    products: Density,
    moves: Density,
}

#[derive(Default)]
pub struct SparseLp {
    state: State,
    factor: Factor,
    matrix: Matrix,
    levels: Levels,
    factoriser: Factoriser,
    ratio_test: RatioTest,
    /// A row of the inverse, the entering column in terms of the basis, and what their solves leave for the update.
    row: Scattered,
    column: Scattered,
    eta: Packed,
    spike: Packed,
    pivot_row: Packed,
    /// What moves of nonbasic variables do to the right-hand side, and how many entries that took.
    moves: Scattered,
    moved_entries: Option<usize>,
    densities: Densities,
    /// The sign of the Farkas ray in `row`, if the last solve ended with one.
    ray: Option<f64>,
    /// The attractive variables that a solve left when it passed the cut-off.
    unshifted: Vec<u32>,
    /// The problem's offset and the scale of its costs.
    units: (f64, f64),
    pub watcher: Option<Watcher>,
    /// The pivots of other back ends, which the watcher is told of too.
    pub other_pivots: u64,
    effort: Effort,
}

impl SparseLp {
    #[inline(always)]
    fn spend(&mut self, work: usize) {
        self.effort.spend(work as u64);
    }

    /// Why the solve must end before the next pivot, if it must.
    #[inline]
    fn interruption(&mut self, run: &mut Run) -> Option<Status> {
        if self.effort.pivots >= run.last_pivot {
            return Some(Status::PivotLimit);
        }
        if self.effort.work >= run.next_watch {
            run.next_watch = self.effort.work + WATCH_INTERVAL;
            let objective = if self.state.is_phase_one { f64::NEG_INFINITY } else { self.objective() };
            let pivots = self.other_pivots + self.effort.pivots;
            if self.watcher.as_mut().is_some_and(|watcher| !watcher(pivots, objective)) {
                return Some(Status::Stopped);
            }
        }
        run.stop.load(Ordering::Relaxed).then_some(Status::Stopped)
    }

    /// Forgets the last answer, and takes in what has changed since.
    fn resume(&mut self, region: &Region) {
        self.ray = None;
        let unshifted = std::mem::take(&mut self.unshifted);
        self.shift_wrong_signs(region, unshifted.into_iter().map(|id| id as usize));
        self.catch_up(region);
    }

    fn optimise(&mut self, region: &Region, run: &mut Run) -> Status {
        if self.state.summary.needs_phase_one {
            let status = self.phase_one(region, run);
            if self.state.summary.needs_phase_one {
                return status;
            }
        }
        for _ in 0..MOST_ROUNDS {
            let status = self.dual_simplex(region, run);
            if status != Status::Optimal {
                return status;
            }
            if !self.state.summary.shifted.is_empty() {
                let attractive = self.remove_shifts(region);
                if !attractive.is_empty() {
                    let status = self.primal_simplex(region, run, attractive);
                    if status != Status::Optimal {
                        return status;
                    }
                    (run.is_perturbed, run.perturbation) = (false, (0.3 * run.perturbation).max(1e-9));
                    continue;
                }
            }
            if self.state.summary.drift < 8 * self.recomputing_work(region) + 100_000 {
                return Status::Optimal;
            }
            self.recompute(region);
        }
        Status::Failed
    }

    /// Visits the problem's rows whose duals may have changed since the last call, or `all` of them, each with its dual.
    /// Those of the cuts go to `cuts`.
    pub fn follow_duals(
        &mut self,
        region: &Region,
        all: bool,
        mut visit: impl FnMut(usize, f64),
        cuts: &mut Multipliers,
    ) {
        let (num_cols, first_cut, unit) = (region.problem.num_cols(), region.problem.num_rows(), self.units.1);
        let dual = |costs: &[f64], row: usize| match costs[num_cols + row] {
            cost if cost.abs() > 1e-15 => -cost * unit / region.rows.limits[row].scale,
            _ => 0.0,
        };
        let work = self.state.reduced_costs.take_changes(|costs, ids| {
            let rows = ids.start.saturating_sub(num_cols)..ids.end.saturating_sub(num_cols).min(first_cut);
            rows.filter(|_| !all).for_each(|row| visit(row, dual(costs, row)));
        });
        (0..if all { first_cut } else { 0 }).for_each(|row| visit(row, dual(&self.state.reduced_costs, row)));
        cuts.clear();
        let rows = first_cut..self.state.summary.num_rows;
        cuts.extend(rows.map(|row| (row, dual(&self.state.reduced_costs, row))).filter(|entry| entry.1 != 0.0));
        pleach_clock::tick(work + if all { 2 * first_cut } else { 0 } + self.state.summary.num_rows - first_cut);
    }

    /// The row of the inverse times `factor`, as weights on the unscaled rows.
    fn unscale_row(&self, region: &Region, factor: f64, multipliers: &mut Multipliers) {
        let rows = self.row.nonzeros().map(|(slot, value)| (self.factor.row_of(slot), value));
        multipliers.clear();
        multipliers.extend(rows.map(|(row, value)| (row, factor * value / region.rows.limits[row].scale)));
    }
}

impl Lp for SparseLp {
    fn load(&mut self, region: &Region, basis: &Basis) {
        (self.ray, self.units) = (None, (region.problem.linear.offset, region.problem.cost_scale));
        self.unshifted.clear();
        self.load_basis(region, basis);
    }

    fn solve(&mut self, region: &Region, limits: Limits) -> Status {
        self.resume(region);
        let (mut run, first_pivot) = (Run::new(self, limits), self.effort.pivots);
        let status = self.optimise(region, &mut run);
        self.state.summary.is_cold &= matches!(status, Status::Stopped | Status::PivotLimit);
        let gave_up = status == Status::PivotLimit && self.effort.pivots - first_pivot < u64::from(limits.pivots);
        if gave_up || self.state.summary.objective.is_nan() { Status::Failed } else { status }
    }

    fn objective(&self) -> f64 {
        self.units.0 + self.units.1 * self.state.summary.objective
    }

    fn write_values(&self, region: &Region, values: &mut [f64]) {
        let scales = &region.problem.column_scale;
        let nonbasic = self.state.values.iter().zip(scales);
        values.iter_mut().zip(nonbasic).for_each(|(out, (value, scale))| *out = value * scale);
        self.state.basic_columns(region).for_each(|(column, value)| values[column] = value * scales[column]);
    }

    fn fractional(&mut self, region: &Region, candidates: &mut Vec<Candidate>) {
        if self.state.column_slots().len() > MOST_SCANNED_SLOTS {
            let (len, integer) = (self.state.summary.num_slots, &region.problem.linear.integer);
            return pleach_clock::tick(self.state.basics.list_fractional(len, integer, candidates));
        }
        pleach_clock::tick(2 * self.state.column_slots().len());
        crate::variable::fractional(self.state.column_slots(), region, candidates);
    }

    fn multipliers(&self, region: &Region, multipliers: &mut Multipliers) {
        if let Some(sign) = self.ray {
            return self.unscale_row(region, -sign, multipliers);
        }
        let slacks = &(*self.state.reduced_costs)[region.problem.num_cols()..self.state.num_variables(region)];
        multipliers.clear();
        for (chunk, costs) in slacks.chunks(64).enumerate() {
            // A mask spares a hard-to-predict branch for each row.
            let mask = costs.iter().rev().fold(0, |mask, cost| mask << 1 | u64::from(cost.abs() > 1e-15));
            let rows = crate::vector::set_bits(mask).map(|bit| 64 * chunk + bit);
            multipliers.extend(rows.map(|row| (row, -slacks[row] * self.units.1 / region.rows.limits[row].scale)));
        }
        pleach_clock::tick(slacks.len() / 2 + 3 * multipliers.len());
    }

    fn tableau_row(&mut self, region: &Region, column: usize, multipliers: &mut Multipliers) -> bool {
        if !self.levels.has_factor() {
            self.refresh(region);
        }
        if self.state.slots[column] == NONBASIC {
            return false;
        }
        self.ray = None;
        self.compute_row(self.state.slots[column] as usize);
        self.unscale_row(region, region.problem.column_scale[column], multipliers);
        true
    }

    fn basis(&self, region: &Region) -> Basis {
        let (state, num_cols) = (&self.state, region.problem.num_cols());
        let tight = (0..state.summary.num_rows).filter(|row| state.slots[num_cols + row] == NONBASIC);
        Basis {
            basic_columns: state.basic_columns(region).map(|(column, _)| column as u32).collect(),
            columns_at_upper: (0..num_cols as u32).filter(|&column| state.directions[column as usize] < 0).collect(),
            tight_rows: tight.map(|row| (row as u32, state.directions[num_cols + row] > 0)).collect(),
        }
    }

    fn push(&mut self, region: &Region) {
        self.resume(region);
        self.save_level(region);
    }

    fn pop(&mut self) {
        self.ray = None;
        self.unshifted.clear();
        self.restore_level();
    }

    fn commit(&mut self) {
        self.forget_level();
    }

    #[inline]
    fn effort(&self) -> Effort {
        self.effort
    }
}
