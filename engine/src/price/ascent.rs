//! Bounds a node without an LP, by the volume algorithm (Barahona and Anbil 2000) on the Lagrangian dual.

use std::sync::Arc;

use super::context::{Bounded, Context};
use super::{Effort, Restrictions};

/// What becomes of the boldness after a gain along the direction, and after a run of failures.
const GROWTH: f64 = 1.1;
const SHRINKAGE: f64 = 0.66;
/// The root is done when a step hopes for less than this share of the bound.
const CONVERGED: f64 = 1e-7;

/// How long to climb, and how boldly.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    pub steps: u32,
    /// A step goes this share of the way that would reach the aim if the dual were linear.
    pub boldness: f64,
    /// The least weight of a new subgradient in the direction is a tenth of this.
    pub memory: f64,
    /// After this many steps in a row without a gain, the steps get shorter.
    pub patience: u32,
    pub may_pause: bool,
}

impl Pace {
    /// To convergence, from multipliers that may be poor.
    pub fn root() -> Self {
        Self { steps: 5000, boldness: 0.05, memory: 0.1, patience: 15, may_pause: true }
    }

    /// From the multipliers of a node nearby.
    pub fn node(steps: u32) -> Self {
        Self { steps, boldness: 0.5, memory: 0.5, patience: 3, may_pause: false }
    }

    /// For a heuristic, which needs good shares more than a quick bound.
    pub fn cautious(steps: u32) -> Self {
        Self { boldness: 0.1, ..Self::node(steps) }
    }
}

#[derive(Default)]
pub struct Ascent {
    free: Vec<u32>,
    trial: Vec<f64>,
    /// For each job, one less how many agents took it: at the trial, and on average.
    gradient: Vec<f64>,
    direction: Vec<f64>,
    /// The agents that opened at the trial, and the pairs that they chose, as places in the shares.
    opened: Vec<u32>,
    chosen: Vec<u32>,
}

impl Ascent {
    fn evaluate(&mut self, context: &mut Context, restrictions: &Restrictions, tolerance: f64) -> f64 {
        let Self { free, trial, gradient, opened, chosen, .. } = self;
        let mut sum = 0.0;
        for &job in free.iter() {
            gradient[job as usize] = 1.0;
            sum += trial[job as usize];
        }
        opened.clear();
        chosen.clear();
        context.tally.columns_priced += context.shape.blocks() as u64;
        let (signals, jobs) = (Arc::clone(&context.signals), context.shape.jobs as u32);
        let request = Context::request(&signals, trial, Effort::Within(tolerance));
        context.lagrangian(restrictions, request, sum, |agent, sets, opens| {
            if opens {
                opened.push(agent as u32);
                for &job in sets.first() {
                    gradient[job as usize] -= 1.0;
                    chosen.push(agent as u32 * jobs + job);
                }
            }
        })
    }

    /// The products gradient·gradient, gradient·direction and direction·direction.
    fn products(&self) -> [f64; 3] {
        self.free.iter().fold([0.0; 3], |[gg, gd, dd], &job| {
            let (gradient, direction) = (self.gradient[job as usize], self.direction[job as usize]);
            [gg + gradient * gradient, gd + gradient * direction, dd + direction * direction]
        })
    }

    /// Offers the trial's choices, in which every job has exactly one agent.
    fn offer(&self, context: &mut Context, restrictions: &Restrictions) {
        let (mut owners, jobs) = (restrictions.owners().to_vec(), context.shape.jobs as u32);
        self.chosen.iter().for_each(|pair| owners[(pair % jobs) as usize] = pair / jobs);
        context.offer(&owners, "ascent");
    }

    /// Improves `multipliers`, and leaves the average of the agents' choices in the shares. The pricer must have
    /// the restrictions. `pace` ends as it would go on.
    pub fn climb(
        &mut self,
        context: &mut Context,
        restrictions: &Restrictions,
        multipliers: &mut [f64],
        pace: &mut Pace,
        tolerance: f64,
    ) -> Bounded {
        self.free.clear();
        self.free.extend(restrictions.free_jobs().map(|job| job as u32));
        self.trial.clear();
        self.trial.extend_from_slice(multipliers);
        self.gradient.resize(multipliers.len(), 0.0);
        self.direction.resize(multipliers.len(), 0.0);
        context.shares.reset(&context.shape);
        // The shares are kept divided by `scale`, so that fading them costs nothing.
        let (mut best, mut scale, mut failures) = (f64::NEG_INFINITY, 1.0f32, 0);
        let mut reach = 0.0;
        for step in 0..pace.steps.max(1) {
            let mut value = self.evaluate(context, restrictions, tolerance);
            if value.is_finite() && self.products()[0] == 0.0 {
                self.offer(context, restrictions);
                value = self.evaluate(context, restrictions, 0.0);
            }
            let has_gained = value > best;
            if has_gained {
                best = value;
                self.free.iter().for_each(|&job| multipliers[job as usize] = self.trial[job as usize]);
            }
            if context.rules_out(best) {
                return Bounded::Pruned(best);
            }
            if context.signals.should_stop() {
                return Bounded::Paused(best);
            }

            let [gg, gd, dd] = self.products();
            let shortest = (dd - gd) / (gg - 2.0 * gd + dd).max(1e-12);
            let most = pace.memory.max(1.0 / f64::from(step + 1));
            let weight = if step == 0 { 1.0 } else { shortest.clamp(0.1 * most, most) };
            scale *= if step == 0 { 1.0 } else { 1.0 - weight as f32 };
            let shares = &mut context.shares;
            self.chosen.iter().for_each(|&pair| shares.pairs[pair as usize] += weight as f32 / scale);
            self.opened.iter().for_each(|&agent| shares.open[agent as usize] += weight as f32 / scale);
            if scale < 1e-20 {
                shares.pairs.iter_mut().chain(&mut shares.open).for_each(|share| *share *= scale);
                scale = 1.0;
            }
            let mut norm = 0.0;
            for &job in &self.free {
                let direction = &mut self.direction[job as usize];
                *direction += weight * (self.gradient[job as usize] - *direction);
                norm += *direction * *direction;
            }

            if has_gained {
                failures = 0;
                if gd >= 0.0 && step > 0 {
                    pace.boldness = (pace.boldness * GROWTH).min(2.0);
                }
            } else {
                failures += 1;
                if failures >= pace.patience {
                    (failures, pace.boldness) = (0, pace.boldness * SHRINKAGE);
                }
            }
            if !best.is_finite() || norm < 1e-12 {
                break;
            }
            let distance = context.limit().min(best + 0.05 * best.abs().max(1.0)) - best;
            if step == 0 {
                reach = 0.5 * distance + 1e-6 * best.abs().max(1.0) + 0.1 * context.shape.step.unwrap_or(0.0);
            }
            let hope = pace.boldness * (distance + reach);
            if pace.may_pause && hope < CONVERGED * best.abs().max(1.0) {
                break;
            }
            pace.steps = pace.steps.saturating_sub(1);
            if pace.may_pause && step > 200 && context.is_overdue() {
                return Bounded::Paused(best);
            }
            let length = hope / norm;
            for &job in &self.free {
                self.trial[job as usize] = multipliers[job as usize] + length * self.direction[job as usize];
            }
        }
        let shares = &mut context.shares;
        shares.pairs.iter_mut().chain(&mut shares.open).for_each(|share| *share *= scale);
        Bounded::Open(best)
    }
}
