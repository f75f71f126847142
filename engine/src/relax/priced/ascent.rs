//! Bounds a node without an LP, by the volume algorithm (Barahona and Anbil 2000) on the Lagrangian dual.
//! It serves distinct blocks whose master has nothing but its items.

use pleach_clock::tick;

use super::context::{Bounded, Context};
use super::lagrangian::Round;
use crate::price::{Column, Effort, Restrictions};

/// What becomes of the step factor after a gain along the direction, and after a run of failures.
const GROWTH: f64 = 1.1;
const SHRINKAGE: f64 = 0.66;
/// The root is done when a step hopes for less than this share of the bound.
const CONVERGED: f64 = 1e-7;

/// How long to climb, and with how long steps.
#[derive(Clone, Copy, Debug)]
pub struct StepRule {
    pub steps: u32,
    /// A step goes this share of the way that would reach the aim if the dual were linear.
    pub step_factor: f64,
    /// The least weight of a new subgradient in the direction is a tenth of this.
    pub memory: f64,
    /// After this many steps in a row without a gain, the steps get shorter.
    pub patience: u32,
    pub may_pause: bool,
}

impl StepRule {
    /// To convergence, from multipliers that may be poor.
    pub fn root() -> Self {
        Self { steps: 5000, step_factor: 0.05, memory: 0.1, patience: 15, may_pause: true }
    }

    /// From the multipliers of a node nearby.
    pub fn node(steps: u32) -> Self {
        Self { steps, step_factor: 0.5, memory: 0.5, patience: 3, may_pause: false }
    }

    /// For a heuristic, which needs good shares more than a quick bound.
    pub fn cautious(steps: u32) -> Self {
        Self { step_factor: 0.1, ..Self::node(steps) }
    }
}

#[derive(Default)]
pub struct Ascent {
    free: Vec<u32>,
    trial: Vec<f64>,
    /// For each item, one less how many blocks took it: at the trial, and on average.
    gradient: Vec<f64>,
    direction: Vec<f64>,
    /// The blocks that opened at the trial, and the pairs that they chose, as places in the shares.
    opened: Vec<u32>,
    chosen: Vec<u32>,
}

impl Ascent {
    fn evaluate(&mut self, context: &mut Context, restrictions: &Restrictions, tolerance: f64) -> f64 {
        let Self { free, trial, gradient, opened, chosen, .. } = self;
        let mut sum = 0.0;
        for &item in free.iter() {
            gradient[item as usize] = 1.0;
            sum += trial[item as usize];
        }
        opened.clear();
        chosen.clear();
        context.tally.columns_priced += context.shape.num_blocks() as u64;
        tick(40 + 8 * free.len());
        let (items, effort) = (context.shape.items as u32, Effort::Within(tolerance));
        let round = Round { multipliers: trial, free_sum: sum, cost_weight: 1.0, effort, wanted: 1 };
        context.lagrangian(restrictions, round, |block, columns, opens| {
            if opens {
                opened.push(block as u32);
                for &item in columns.first() {
                    gradient[item as usize] -= 1.0;
                    chosen.push(block as u32 * items + item);
                }
            }
        })
    }

    /// The products gradient·gradient, gradient·direction and direction·direction.
    fn products(&self) -> [f64; 3] {
        self.free.iter().fold([0.0; 3], |[gg, gd, dd], &item| {
            let (gradient, direction) = (self.gradient[item as usize], self.direction[item as usize]);
            [gg + gradient * gradient, gd + gradient * direction, dd + direction * direction]
        })
    }

    /// Offers the trial's choices, in which every item has exactly one block.
    fn offer(&self, context: &mut Context, restrictions: &Restrictions) {
        let (mut owners, items) = (restrictions.owners().to_vec(), context.shape.items as u32);
        self.chosen.iter().for_each(|pair| owners[(pair % items) as usize] = pair / items);
        context.offer_whole(&Column::of_owners(&context.shape, &owners), "ascent");
    }

    /// Improves `multipliers`, and leaves the average of the blocks' choices in the point. The pricer must have
    /// the restrictions. `rule` ends as it would go on.
    pub fn climb(
        &mut self,
        context: &mut Context,
        restrictions: &Restrictions,
        multipliers: &mut [f64],
        rule: &mut StepRule,
        tolerance: f64,
    ) -> Bounded {
        tick(100 + 2 * multipliers.len());
        self.free.clear();
        self.free.extend(restrictions.free_items().map(|item| item as u32));
        self.trial.clear();
        self.trial.extend_from_slice(multipliers);
        self.gradient.resize(multipliers.len(), 0.0);
        self.direction.resize(multipliers.len(), 0.0);
        context.point.reset(&context.shape);
        // The shares are kept divided by `scale`, so that fading them costs nothing.
        let (mut best, mut scale, mut failures) = (f64::NEG_INFINITY, 1.0f32, 0);
        let mut reach = 0.0;
        for step in 0..rule.steps.max(1) {
            let mut value = self.evaluate(context, restrictions, tolerance);
            if value.is_finite() && self.products()[0] == 0.0 {
                self.offer(context, restrictions);
                value = self.evaluate(context, restrictions, 0.0);
            }
            let has_gained = value > best;
            if has_gained {
                best = value;
                self.free.iter().for_each(|&item| multipliers[item as usize] = self.trial[item as usize]);
            }
            if context.rules_out(best) {
                return Bounded::Pruned(best);
            }
            if context.signals.should_stop() {
                return Bounded::Paused(best);
            }

            let [gg, gd, dd] = self.products();
            let shortest = (dd - gd) / (gg - 2.0 * gd + dd).max(1e-12);
            let most = rule.memory.max(1.0 / f64::from(step + 1));
            let weight = if step == 0 { 1.0 } else { shortest.clamp(0.1 * most, most) };
            scale *= if step == 0 { 1.0 } else { 1.0 - weight as f32 };
            let point = &mut context.point;
            self.chosen.iter().for_each(|&pair| point.shares[pair as usize] += weight as f32 / scale);
            self.opened.iter().for_each(|&block| point.open[block as usize] += weight as f32 / scale);
            if scale < 1e-20 {
                point.shares.iter_mut().chain(&mut point.open).for_each(|share| *share *= scale);
                scale = 1.0;
            }
            let mut norm = 0.0;
            for &item in &self.free {
                let direction = &mut self.direction[item as usize];
                *direction += weight * (self.gradient[item as usize] - *direction);
                norm += *direction * *direction;
            }

            if has_gained {
                failures = 0;
                if gd >= 0.0 && step > 0 {
                    rule.step_factor = (rule.step_factor * GROWTH).min(2.0);
                }
            } else {
                failures += 1;
                if failures >= rule.patience {
                    (failures, rule.step_factor) = (0, rule.step_factor * SHRINKAGE);
                }
            }
            if !best.is_finite() || norm < 1e-12 {
                break;
            }
            let distance = context.limit().min(best + 0.05 * best.abs().max(1.0)) - best;
            if step == 0 {
                reach = 0.5 * distance + 1e-6 * best.abs().max(1.0) + 0.1 * context.shape.step.unwrap_or(0.0);
            }
            let hope = rule.step_factor * (distance + reach);
            if rule.may_pause && hope < CONVERGED * best.abs().max(1.0) {
                break;
            }
            rule.steps = rule.steps.saturating_sub(1);
            if rule.may_pause && step > 200 && context.is_turn_over() {
                return Bounded::Paused(best);
            }
            let length = hope / norm;
            for &item in &self.free {
                self.trial[item as usize] = multipliers[item as usize] + length * self.direction[item as usize];
            }
        }
        let point = &mut context.point;
        point.shares.iter_mut().chain(&mut point.open).for_each(|share| *share *= scale);
        Bounded::Open(best)
    }
}
