//! Reduced-cost fixing of (block, item) pairs and of blocks, after Posta, Ferland and Michelon (2012).
//!
//! Giving an item to one block raises the Lagrangian bound by what that block loses in taking it, plus what every
//! other block loses in going without.

use pleach_clock::tick;

use super::context::Context;
use super::lagrangian::round_off;
use crate::price::{Decision, Effort, Forced, Priced, Request, Restrictions, Use};

#[derive(Default)]
pub struct Fixer {
    forced: Vec<Forced>,
    /// Each pair that the pricer spoke of, with its block's losses from taking the item and from going without.
    losses: Vec<(u32, u32, f64, f64)>,
    /// For each item, the sum of the finite losses from going without, and how many are infinite.
    totals: Vec<(f64, u32)>,
    /// For each block that may stay closed, its profit if open.
    openings: Vec<(u32, f64)>,
}

impl Fixer {
    /// Prices with forcing, and returns the bound.
    fn gather(
        &mut self,
        context: &mut Context,
        restrictions: &Restrictions,
        multipliers: &[f64],
        tolerance: f64,
    ) -> f64 {
        let (of_rows, rows_size) = context.rows.set_multipliers(restrictions, multipliers);
        let free_sum: f64 = restrictions.free_items().map(|item| multipliers[item]).sum();
        let (mut bound, mut size) = (free_sum + of_rows, free_sum.abs() + rows_size);
        self.losses.clear();
        self.openings.clear();
        self.totals.clear();
        self.totals.resize(multipliers.len(), (0.0, 0));
        for block in (0..context.shape.num_blocks()).filter(|&block| restrictions.use_of(block) != Use::Closed) {
            self.forced.clear();
            let may_close = restrictions.use_of(block) == Use::Optional;
            let closed = if may_close { 0.0 } else { f64::NEG_INFINITY };
            let (prices, effort) = (context.rows.prices(block, multipliers), Effort::Within(tolerance));
            let request = Request { prices, cost_weight: 1.0, effort, wanted: 1, stop: &context.signals.stop };
            let open = match context.pricer.price_forcing(block, request, &mut self.forced) {
                Priced::AtMost(profit) => profit,
                Priced::NoColumn if may_close => f64::NEG_INFINITY,
                Priced::NoColumn => return f64::INFINITY,
                Priced::Unproved => return f64::NEG_INFINITY,
            };
            self.openings.extend(may_close.then_some((block as u32, open)));
            let profit = open.max(closed);
            bound -= profit;
            size += profit.abs();
            for &Forced { item, with, without } in &self.forced {
                let (taking, leaving) = ((profit - with).max(0.0), (profit - without.max(closed)).max(0.0));
                self.losses.push((block as u32, item, taking, leaving));
                let total = &mut self.totals[item as usize];
                if leaving.is_finite() { total.0 += leaving } else { total.1 += 1 }
            }
        }
        tick(2 * multipliers.len() + 14 * self.losses.len());
        bound - round_off(4.0 * size)
    }

    /// Rules out what the multipliers allow, and says whether anything is left. The pricer must have the
    /// restrictions, and is left with the old ones.
    pub fn fix(
        &mut self,
        context: &mut Context,
        restrictions: &mut Restrictions,
        multipliers: &[f64],
        tolerance: f64,
    ) -> bool {
        let bound = self.gather(context, restrictions, multipliers, tolerance);
        if context.rules_out(bound) {
            return false;
        }
        if bound == f64::NEG_INFINITY {
            return true;
        }
        let mut is_possible = true;
        for &(block, item, taking, leaving) in &self.losses {
            let (total, infinite) = self.totals[item as usize];
            let others = match (leaving.is_finite(), infinite) {
                (true, 0) => total - leaving,
                (false, 1) => total,
                _ => f64::INFINITY,
            };
            if context.rules_out(bound + taking + others) {
                is_possible &= restrictions.bar(block as usize, item as usize);
            }
        }
        for &(block, profit) in &self.openings {
            if context.rules_out(bound + profit.abs()) {
                is_possible &= restrictions.decide(Decision::Open { block }, profit > 0.0);
            }
        }
        is_possible
    }
}
