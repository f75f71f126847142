//! The Lagrangian bound, which is the only one that prunes.

use pleach_clock::tick;

use super::context::Context;
use crate::price::{Blocks, ColumnSink, Effort, Priced, Request, Restrictions, Use};

/// Allowance for round-off in a bound, relative to the total size of its terms.
const ROUND_OFF: f64 = 1e-13;

pub fn round_off(size: f64) -> f64 {
    ROUND_OFF * size
}

/// One round of pricing.
#[derive(Clone, Copy)]
pub struct Round<'a> {
    /// For each item, then for each row and cut.
    pub multipliers: &'a [f64],
    /// Their sum over the free items.
    pub free_sum: f64,
    pub cost_weight: f64,
    pub effort: Effort,
    pub wanted: usize,
}

impl Context {
    /// Prices every block, and returns `Σ multipliers × limits − Σ profits`, or minus infinity if a profit is not
    /// proved. `visit` gets each block's columns, and whether it would open. With a cost weight of zero, a positive
    /// value proves that there is no solution.
    #[inline]
    pub fn lagrangian(
        &mut self,
        restrictions: &Restrictions,
        Round { multipliers, free_sum, cost_weight, effort, wanted }: Round,
        mut visit: impl FnMut(usize, &ColumnSink, bool),
    ) -> f64 {
        let (of_rows, rows_size) = self.rows.set_multipliers(restrictions, multipliers);
        let (paid, mut profits, mut size) = (free_sum + of_rows, 0.0, free_sum.abs() + rows_size);
        tick(20 + 5 * self.shape.num_blocks());
        for block in (0..self.shape.num_blocks()).filter(|&block| restrictions.use_of(block) != Use::Closed) {
            self.sink.clear();
            let may_close = restrictions.use_of(block) == Use::Optional || self.shape.has_identical_blocks();
            let prices = self.rows.prices(block, multipliers);
            let request = Request { prices, cost_weight, effort, wanted, stop: &self.signals.stop };
            let profit = match self.pricer.price(block, request, &mut self.sink) {
                Priced::AtMost(profit) => profit,
                Priced::Unproved => f64::INFINITY,
                Priced::NoColumn if may_close => f64::NEG_INFINITY,
                Priced::NoColumn => return f64::INFINITY,
            };
            let opens = !may_close || profit > 0.0;
            visit(block, &self.sink, opens);
            if opens {
                profits += profit;
                size += profit.abs();
            }
        }
        let Blocks::Identical { most, least_cost } = self.shape.blocks else {
            return paid - profits - round_off(size);
        };
        let mut bound = paid - most.saturating_sub(restrictions.taken().len()).max(1) as f64 * profits;
        // Scaled down this far, the multipliers leave no column a profit (Farley 1990).
        if cost_weight * least_cost > 0.0 && profits.is_finite() {
            bound = bound.max(paid / (1.0 + profits / least_cost));
        }
        cost_weight * self.taken_cost(restrictions) + bound - round_off(size * (most as f64).sqrt())
    }

    /// What the columns cost that a heuristic has taken out of the master.
    pub fn taken_cost(&self, restrictions: &Restrictions) -> f64 {
        restrictions.taken().iter().map(|column| self.job.problem.cost(column)).sum()
    }
}
