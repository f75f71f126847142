//! The average rise of the objective per unit of branching on each column.

use std::sync::Arc;

use pleach_model::knowledge::PseudoCost;

use super::board::Board;

/// A branching whose effect will be known once the child is solved.
#[derive(Clone, Copy, Debug)]
pub struct BranchObservation {
    pub column: usize,
    /// 0 for down, 1 for up.
    pub way: usize,
    pub distance: f64,
    pub parent_objective: f64,
}

pub struct PseudoCosts {
    known: Vec<PseudoCost>,
    /// Over all columns, as the guess for one never tried.
    overall: PseudoCost,
    unreported: Vec<PseudoCost>,
    last_totals: Arc<Vec<(u32, PseudoCost)>>,
}

impl PseudoCosts {
    pub fn new(num_cols: usize) -> Self {
        let blank = vec![PseudoCost::default(); num_cols];
        Self { known: blank.clone(), overall: PseudoCost::default(), unreported: blank, last_totals: Arc::default() }
    }

    #[inline]
    pub fn learn(&mut self, observation: BranchObservation, objective: f64) {
        let rate = (objective - observation.parent_objective).max(0.0) / observation.distance.max(1e-3);
        if rate.is_finite() && objective.is_finite() {
            for record in
                [&mut self.known[observation.column], &mut self.unreported[observation.column], &mut self.overall]
            {
                record.sums[observation.way] += rate;
                record.counts[observation.way] += 1.0;
            }
        }
    }

    /// The expected rises when a column with this fractional part goes down, and up.
    #[inline]
    pub fn gains(&self, column: usize, fraction: f64) -> [f64; 2] {
        let own = &self.known[column];
        let rate = |way: usize| {
            let record = if own.counts[way] > 0.0 { own } else { &self.overall };
            if record.counts[way] > 0.0 { record.sums[way] / record.counts[way] } else { 1.0 }
        };
        [rate(0) * fraction, rate(1) * (1.0 - fraction)]
    }

    /// The expected rise, over all columns, in the better child of a branching at one half.
    pub fn typical_gain(&self) -> f64 {
        let rate = |way: usize| self.overall.sums[way] / self.overall.counts[way];
        if self.overall.counts.contains(&0.0) { f64::INFINITY } else { 0.5 * rate(0).midpoint(rate(1)) }
    }

    /// The number of observations in the way that has fewer.
    #[inline]
    pub fn observations(&self, column: usize) -> f64 {
        let [down, up] = self.known[column].counts;
        if down < up { down } else { up }
    }

    pub fn take_unreported(&mut self) -> Vec<(u32, PseudoCost)> {
        let observed = self.unreported.iter_mut().enumerate().filter(|(_, record)| record.counts != [0.0; 2]);
        observed.map(|(column, record)| (column as u32, std::mem::take(record))).collect()
    }

    /// Takes in the cluster's totals, where they say more than this thread has seen.
    pub fn follow(&mut self, board: &Board) {
        let totals = board.pseudo_costs();
        if Arc::ptr_eq(&totals, &self.last_totals) {
            return;
        }
        for &(column, mut total) in totals.iter() {
            let Some(known) = self.known.get_mut(column as usize) else { continue };
            total.add(&self.unreported[column as usize]);
            for way in (0..2).filter(|&way| total.counts[way] > known.counts[way]).collect::<Vec<_>>() {
                self.overall.sums[way] += total.sums[way] - std::mem::replace(&mut known.sums[way], total.sums[way]);
                self.overall.counts[way] +=
                    total.counts[way] - std::mem::replace(&mut known.counts[way], total.counts[way]);
            }
        }
        self.last_totals = totals;
    }
}
