//! The rational simplex method as a back end. Its answers need no certificate.

use super::{Budget, Leniency, Outcome, Program, Tableau, Unfinished, rounded_down};
use crate::backend::{Basis, Candidate, Effort, Limits, Lp, Multipliers, Status};
use crate::region::Region;

/// It keeps nothing from one solve to the next but the basis that it is given.
#[derive(Default)]
pub struct ExactLp {
    /// What the next solve may spend.
    pub budget: u64,
    basis: Basis,
    /// Rounded down.
    objective: f64,
    values: Vec<f64>,
    duals: Multipliers,
    effort: Effort,
}

impl ExactLp {
    fn solve_within(&mut self, region: &Region, budget: &mut Budget) -> Result<Status, Unfinished> {
        let (program, num_cols) = (Program::of(region, budget)?, region.problem.num_cols());
        let marked = |columns: &[u32]| {
            let mut marks = vec![false; num_cols];
            columns.iter().for_each(|&column| marks[column as usize] = true);
            marks
        };
        let mut tableau = Tableau::new(&program, &marked(&self.basis.columns_at_upper), budget)?;
        tableau.crash(&marked(&self.basis.basic_columns), &self.basis.tight_rows, budget)?;
        let status = match tableau.solve_leniently(&program, Leniency::of(region), budget)? {
            Outcome::Optimal => Status::Optimal,
            Outcome::Infeasible { .. } => Status::Infeasible,
            Outcome::Unbounded { .. } => Status::Unbounded,
        };

        self.objective = rounded_down(&(tableau.objective() + &program.offset));
        self.values = program.floats(&tableau.values()[..num_cols]);
        let duals = tableau.reduced_costs().iter().filter(|term| term.0 >= num_cols);
        self.duals = duals.map(|(variable, dual)| (variable - num_cols, dual.to_f64().value())).collect();
        let at_upper = |variable: usize| tableau.range(variable).upper.as_ref() == Some(&tableau.values()[variable]);
        let (basic, resting): (Vec<_>, Vec<_>) =
            (0..num_cols as u32).partition(|&column| tableau.is_basic(column as usize));
        let tight = (0..region.rows.len()).filter(|row| !tableau.is_basic(num_cols + row));
        self.basis = Basis {
            basic_columns: basic,
            columns_at_upper: resting.into_iter().filter(|&column| at_upper(column as usize)).collect(),
            tight_rows: tight.map(|row| (row as u32, at_upper(num_cols + row))).collect(),
        };
        Ok(status)
    }
}

impl Lp for ExactLp {
    fn load(&mut self, _: &Region, basis: &Basis) {
        self.basis = basis.clone();
    }

    fn solve(&mut self, region: &Region, limits: Limits) -> Status {
        let mut budget = Budget::new(self.budget, limits.stop);
        let status = self.solve_within(region, &mut budget);
        self.effort.work += budget.spent.min(self.budget);
        status.unwrap_or(Status::Failed)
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
        multipliers.clone_from(&self.duals);
    }

    fn tableau_row(&mut self, _: &Region, _: usize, _: &mut Multipliers) -> bool {
        false
    }

    fn basis(&self, _: &Region) -> Basis {
        self.basis.clone()
    }

    fn push(&mut self, _: &Region) {}

    fn pop(&mut self) {}

    fn commit(&mut self) {}

    #[inline]
    fn effort(&self) -> Effort {
        self.effort
    }
}

/// A share of the work that may go to rational solves.
pub struct Allowance {
    free: u64,
    share: f64,
    spent: u64,
    /// A solve that ran out of budget is not tried again with less than this.
    least: u64,
}

impl Allowance {
    pub fn new(free: u64, share: f64) -> Self {
        Self { free, share, spent: 0, least: 1 }
    }

    /// What a solve may spend now, after `work` in floating point.
    #[inline]
    pub fn available(&self, work: u64) -> Option<u64> {
        Some((self.free + (self.share * work as f64) as u64).saturating_sub(self.spent))
            .filter(|&left| left >= self.least)
    }

    pub fn charge(&mut self, work: u64, has_finished: bool) {
        self.spent += work;
        if !has_finished {
            self.least = 2 * work.max(self.least);
        }
    }
}
