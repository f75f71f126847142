//! Fix-and-propagate towards the LP solution, with backjumping and repair. Unlike a dive, it solves no LP on the way.

use std::sync::Arc;

use pleach_clock::Work;
use rand::Rng;

use super::attempt::{Allowance, Attempt, Repair};
use super::fix_propagate::Plan;
use super::heuristic::{Heuristic, HeuristicProbe};
use super::walk::Weighting;

pub struct GuidedFixing;

/// Looks for a solution near the last solve's point, anywhere in the global domain.
pub fn fix_near_lp_solution(probe: &mut dyn HeuristicProbe, budget: Work) {
    probe.read_values();
    let (mip, point) = (Arc::clone(probe.mip()), probe.values().to_vec());
    let plan = Plan::near(&mip, &point, probe.random());
    let jumps = Repair::Jumps(Weighting { growth: 1.0, is_scaled: true });
    let repair = if probe.random().random() { jumps } else { Repair::TightMoves };
    let allowance = Allowance { backtracking: budget / 2, repair: budget / 4, improvement: budget / 16 };
    // An attempt cut short is wasted, so it may run well over.
    Attempt::by_fixing(probe, plan, repair, allowance).run(probe, 4 * budget);
}

impl Heuristic for GuidedFixing {
    fn name(&self) -> &'static str {
        "fix-and-propagate"
    }

    fn run(&mut self, probe: &mut dyn HeuristicProbe, budget: Work) -> bool {
        fix_near_lp_solution(probe, budget / 2);
        true
    }
}
