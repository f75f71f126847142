//! HiGHS as an LP back end.

use std::sync::atomic::Ordering;

use super::{BasisStatus, Highs, Outcome};
use crate::backend::{Basis, Candidate, Effort, Limits, Lp, Multipliers, Status, WATCH_INTERVAL, Watcher};
use crate::certificate::is_improving_ray;
use crate::linear::Linear;
use crate::region::Region;

pub struct HighsLp {
    highs: Highs,
    /// Whether HiGHS took the model and every change to it.
    is_sound: bool,
    /// Presolve pays only when there is no basis to start from.
    is_cold: bool,
    /// The column bounds that HiGHS holds.
    lower: Vec<f64>,
    upper: Vec<f64>,
    saved_row_counts: Vec<usize>,
    objective: f64,
    values: Vec<f64>,
    duals: Vec<f64>,
    effort: Effort,
    /// HiGHS does not tell its objective on the way, so this hears minus infinity.
    pub watcher: Option<Watcher>,
}

fn nonzeros(dense: &[f64], multipliers: &mut Multipliers) {
    multipliers.clear();
    multipliers.extend(dense.iter().copied().enumerate().filter(|&(_, weight)| weight != 0.0));
}

/// An optimal basis by the interior point method with crossover, which proves nothing. `None` if it finds none.
pub fn interior_point_basis(region: &Region, presolves: bool, should_stop: &dyn Fn() -> bool) -> Option<Basis> {
    let mut lp = HighsLp::new();
    lp.load(region, &Basis::default());
    lp.highs.set("solver", "ipx");
    lp.highs.set("run_crossover", "on");
    lp.highs.set("presolve", if presolves { "on" } else { "off" });
    (lp.is_sound && lp.highs.run(should_stop) == Outcome::Optimal).then(|| lp.basis(region))
}

impl HighsLp {
    /// Needs a `load` before it can solve.
    pub fn new() -> Self {
        let mut highs = Highs::new();
        highs.set("solver", "simplex");
        highs.set("small_matrix_value", 1e-12);
        highs.set("large_matrix_value", 1e20);
        Self {
            highs,
            is_sound: false,
            is_cold: true,
            lower: Vec::new(),
            upper: Vec::new(),
            saved_row_counts: Vec::new(),
            objective: f64::NEG_INFINITY,
            values: Vec::new(),
            duals: Vec::new(),
            effort: Effort::default(),
            watcher: None,
        }
    }

    /// For a last attempt at an LP whose answer could not be proved.
    pub fn set_strict(&mut self, strict: bool) {
        let tolerance = if strict { 1e-10 } else { 1e-7 };
        self.highs.set("primal_feasibility_tolerance", tolerance);
        self.highs.set("dual_feasibility_tolerance", tolerance);
        self.is_cold &= !strict;
    }

    /// After `Unbounded`, whether HiGHS has a ray that bears it out.
    pub fn has_improving_ray(&mut self, region: &Region) -> bool {
        self.highs.primal_ray().is_some_and(|ray| is_improving_ray(region, ray))
    }

    fn catch_up(&mut self, region: &Region) {
        let (domain, rows) = (&region.domain, &region.rows);
        let (mut columns, mut lower, mut upper) = (Vec::new(), Vec::new(), Vec::new());
        for column in 0..self.lower.len() {
            if (self.lower[column], self.upper[column]) != (domain.lower[column], domain.upper[column]) {
                (self.lower[column], self.upper[column]) = (domain.lower[column], domain.upper[column]);
                columns.push(column as i32);
                lower.push(domain.lower[column]);
                upper.push(domain.upper[column]);
            }
        }
        self.is_sound &= columns.is_empty() || self.highs.set_bounds(&columns, &lower, &upper);
        for row in self.highs.num_rows()..rows.len() {
            let (columns, values) = rows.matrix.slices(row);
            self.is_sound &= self.highs.add_row(columns, values, rows.limits[row].lower, rows.limits[row].upper);
        }
    }
}

impl Lp for HighsLp {
    fn load(&mut self, region: &Region, basis: &Basis) {
        let mut linear: Linear = region.to_linear();
        linear.integer.fill(false);
        self.effort.spend(100_000 + 60 * linear.matrix.nonzeros() as u64);
        self.is_sound = self.highs.pass(&linear);
        (self.lower, self.upper) = (linear.lower, linear.upper);
        self.is_cold = basis.basic_columns.is_empty();
        if self.is_sound && !self.is_cold {
            let num_cols = self.lower.len();
            let mut statuses = vec![BasisStatus::Lower; num_cols];
            statuses.resize(num_cols + region.rows.len(), BasisStatus::Basic);
            basis.basic_columns.iter().for_each(|&column| statuses[column as usize] = BasisStatus::Basic);
            basis.columns_at_upper.iter().for_each(|&column| statuses[column as usize] = BasisStatus::Upper);
            for &(row, at_upper) in &basis.tight_rows {
                statuses[num_cols + row as usize] = if at_upper { BasisStatus::Upper } else { BasisStatus::Lower };
            }
            self.highs.set_basis(&statuses);
        }
    }

    fn solve(&mut self, region: &Region, limits: Limits) -> Status {
        self.catch_up(region);
        if !self.is_sound {
            return Status::Failed;
        }
        let nonzeros = region.rows.matrix.nonzeros();
        let (fixed_work, mut charged) = (self.highs.work(0, nonzeros), 0);
        let pivot_work = self.highs.work(1, nonzeros) - fixed_work;
        let mut should_stop = |pivots: u64| {
            let is_due = pivots * pivot_work >= charged + WATCH_INTERVAL;
            if is_due {
                self.effort.spend(pivots * pivot_work - std::mem::replace(&mut charged, pivots * pivot_work));
            }
            let is_called_off = |watcher: &mut Watcher| !watcher(self.effort.pivots + pivots, f64::NEG_INFINITY);
            limits.stop.load(Ordering::Relaxed) || is_due && self.watcher.as_mut().is_some_and(is_called_off)
        };
        let presolve = std::mem::take(&mut self.is_cold) && region.rows.len() > 2000;
        self.highs.set("presolve", if presolve { "on" } else { "off" });
        self.highs.set("objective_bound", limits.cutoff);
        self.highs.set("simplex_iteration_limit", limits.pivots.min(i32::MAX as u32) as i32);
        let mut outcome = self.highs.run_counting(&mut should_stop);
        if presolve && !matches!(outcome, Outcome::Optimal | Outcome::Interrupted) {
            // Presolve leaves no ray and no point.
            self.highs.set("presolve", "off");
            outcome = self.highs.run_counting(&mut should_stop);
        }
        let pivots = self.highs.iterations();
        self.effort.pivots += pivots;
        self.highs.solution(&mut self.values, &mut self.duals);
        self.objective = region.problem.objective(&self.values);
        if outcome == Outcome::Infeasible {
            self.duals = self.highs.dual_ray().unwrap_or_default();
        }
        self.effort.spend(
            (fixed_work + pivots * pivot_work).saturating_sub(charged)
                + if presolve { 500 * nonzeros as u64 } else { 0 },
        );
        match outcome {
            Outcome::Optimal => Status::Optimal,
            Outcome::Infeasible => Status::Infeasible,
            Outcome::Unbounded => Status::Unbounded,
            Outcome::ObjectiveBound => Status::Cutoff,
            Outcome::IterationLimit => Status::PivotLimit,
            Outcome::Interrupted => Status::Stopped,
            Outcome::Other => Status::Failed,
        }
    }

    fn objective(&self) -> f64 {
        self.objective
    }

    fn write_values(&self, _: &Region, values: &mut [f64]) {
        values.copy_from_slice(&self.values);
    }

    fn fractional(&mut self, region: &Region, candidates: &mut Vec<Candidate>) {
        crate::variable::fractional_among(&self.values, region, candidates);
    }

    fn multipliers(&self, _: &Region, multipliers: &mut Multipliers) {
        nonzeros(&self.duals, multipliers);
    }

    fn tableau_row(&mut self, _: &Region, column: usize, multipliers: &mut Multipliers) -> bool {
        self.highs.inverse_row(column).map(|row| nonzeros(&row, multipliers)).is_some()
    }

    fn basis(&self, region: &Region) -> Basis {
        let mut basis = Basis::default();
        for (variable, status) in self.highs.basis().into_iter().enumerate() {
            match (variable.checked_sub(region.problem.num_cols()), status) {
                (None, BasisStatus::Basic) => basis.basic_columns.push(variable as u32),
                (None, BasisStatus::Upper) => basis.columns_at_upper.push(variable as u32),
                (None, _) | (_, BasisStatus::Basic) => {}
                (Some(row), _) => basis.tight_rows.push((row as u32, status == BasisStatus::Upper)),
            }
        }
        basis
    }

    /// The basis is not saved: restoring one costs HiGHS more than the pivots that it would spare.
    fn push(&mut self, region: &Region) {
        self.saved_row_counts.push(region.rows.len());
    }

    fn pop(&mut self) {
        if let Some(num_rows) = self.saved_row_counts.pop() {
            self.highs.truncate_rows(num_rows);
        }
    }

    fn commit(&mut self) {
        self.saved_row_counts.pop();
    }

    #[inline]
    fn effort(&self) -> Effort {
        self.effort
    }
}
