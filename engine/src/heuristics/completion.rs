//! An LP of the heuristic's own, which finds continuous values for a point's integer columns, or shows why there are none.

use std::sync::atomic::AtomicBool;

use pleach_lp::{Backend, Basis, Limits, Region, Solver, Status};

use super::fix_propagate::Proof;
use crate::state::Mip;

const PIVOTS_PER_STEP: u32 = 200;

pub enum Answer {
    Unfinished,
    Point(Vec<f64>),
    Infeasible(Proof),
    Failed,
}

pub struct Completion {
    region: Region,
    lp: Solver,
    /// Where the last solve ended.
    basis: Basis,
}

impl Completion {
    pub fn new(mip: &Mip) -> Self {
        let region = mip.region();
        Self { lp: Solver::new(&region, Backend::Auto), region, basis: Basis::default() }
    }

    pub fn begin(&mut self, point: &[f64]) {
        let Region { problem, domain, .. } = &mut self.region;
        pleach_clock::tick(5 * point.len());
        for column in problem.integers() {
            (domain.lower[column], domain.upper[column]) = (point[column], point[column]);
        }
        self.lp.load(&self.region, &self.basis);
    }

    pub fn step(&mut self, stop: &AtomicBool) -> Answer {
        let status = self.lp.estimate(&self.region, Limits { cutoff: f64::INFINITY, pivots: PIVOTS_PER_STEP, stop });
        match status {
            Status::PivotLimit | Status::Stopped => Answer::Unfinished,
            Status::Optimal => {
                let mut point = vec![0.0; self.region.problem.num_cols()];
                self.lp.answer().write_values(&self.region, &mut point);
                Answer::Point(point)
            }
            Status::Infeasible if self.lp.prove(&self.region, status, f64::INFINITY) == f64::INFINITY => {
                self.basis = self.lp.answer().basis(&self.region);
                Answer::Infeasible(self.proof())
            }
            _ => Answer::Failed,
        }
    }

    /// The Farkas ray's sum of rows, with each continuous column at the bound that suits it best.
    fn proof(&self) -> Proof {
        let (Region { problem, domain, .. }, certificate) = (&self.region, &self.lp.certificate);
        pleach_clock::tick(3 * problem.num_cols());
        let mut proof = Proof { limit: -certificate.row_part, ..Proof::default() };
        for (column, &value) in certificate.reduced_costs.iter().enumerate().filter(|&(_, &value)| value != 0.0) {
            let bound = if value > 0.0 { domain.lower[column] } else { domain.upper[column] };
            if problem.is_integer(column) {
                proof.entries.push((column, value));
            } else if bound.is_finite() {
                proof.limit -= value * bound;
            }
        }
        proof
    }
}
