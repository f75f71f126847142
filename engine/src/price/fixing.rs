//! Reduced-cost fixing of (agent, job) pairs and of agents, after Posta, Ferland and Michelon (2012).
//!
//! Giving a job to one agent raises the Lagrangian bound by what that agent loses in taking it, plus what every
//! other agent loses in going without.

use std::sync::Arc;

use super::context::{Bounded, Context};
use super::{Decision, Effort, Forced, Priced, Restrictions, Use};

#[derive(Default)]
pub struct Fixer {
    forced: Vec<Forced>,
    /// Each pair that the pricer spoke of, with its agent's losses from taking the job and from going without.
    losses: Vec<(u32, u32, f64, f64)>,
    /// For each job, the sum of the finite losses from going without, and how many are infinite.
    totals: Vec<(f64, u32)>,
    /// For each agent that may stay closed, its profit if open.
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
        let signals = Arc::clone(&context.signals);
        let request = Context::request(&signals, multipliers, Effort::Within(tolerance));
        let mut bound: f64 = restrictions.free_jobs().map(|job| multipliers[job]).sum();
        let mut size = bound.abs();
        self.losses.clear();
        self.openings.clear();
        self.totals.clear();
        self.totals.resize(multipliers.len(), (0.0, 0));
        for agent in (0..context.shape.blocks()).filter(|&agent| restrictions.use_of(agent) != Use::Closed) {
            self.forced.clear();
            let may_close = restrictions.use_of(agent) == Use::Optional;
            let closed = if may_close { 0.0 } else { f64::NEG_INFINITY };
            let open = match context.pricer.price_forcing(agent, request, &mut self.forced) {
                Priced::AtMost(profit) => profit,
                Priced::NoSet if may_close => f64::NEG_INFINITY,
                Priced::NoSet => return f64::INFINITY,
                Priced::Unproved => return f64::NEG_INFINITY,
            };
            self.openings.extend(may_close.then_some((agent as u32, open)));
            let profit = open.max(closed);
            bound -= profit;
            size += profit.abs();
            for &Forced { job, with, without } in &self.forced {
                let (taking, leaving) = ((profit - with).max(0.0), (profit - without.max(closed)).max(0.0));
                self.losses.push((agent as u32, job, taking, leaving));
                let total = &mut self.totals[job as usize];
                if leaving.is_finite() { total.0 += leaving } else { total.1 += 1 }
            }
        }
        bound - Context::round_off(4.0 * size)
    }

    /// Rules out what the multipliers allow, and returns how many pairs and agents that was. The pricer must have
    /// the restrictions, and is left with the old ones.
    pub fn fix(
        &mut self,
        context: &mut Context,
        restrictions: &mut Restrictions,
        multipliers: &[f64],
        tolerance: f64,
    ) -> (Bounded, usize) {
        let bound = self.gather(context, restrictions, multipliers, tolerance);
        if context.rules_out(bound) {
            return (Bounded::Pruned(bound), 0);
        }
        if bound == f64::NEG_INFINITY {
            return (Bounded::Open(bound), 0);
        }
        let (mut count, mut is_possible) = (0, true);
        for &(agent, job, taking, leaving) in &self.losses {
            let (total, infinite) = self.totals[job as usize];
            let others = match (leaving.is_finite(), infinite) {
                (true, 0) => total - leaving,
                (false, 1) => total,
                _ => f64::INFINITY,
            };
            if context.rules_out(bound + taking + others) {
                count += 1;
                is_possible &= restrictions.bar(agent as usize, job as usize);
            }
        }
        for &(agent, profit) in &self.openings {
            if context.rules_out(bound + profit.abs()) {
                count += 1;
                is_possible &= restrictions.decide(Decision::Open { agent }, profit > 0.0);
            }
        }
        (if is_possible { Bounded::Open(bound) } else { Bounded::Pruned(f64::INFINITY) }, count)
    }
}
