//! One try for a solution without an LP: a point is built, then repaired, then improved. It can pause between any two steps.

use std::sync::Arc;

use pleach_clock::{Stopwatch, Work};

use super::completion::{Answer, Completion};
use super::fix_propagate::{FixAndPropagate, Outcome, Plan};
use super::heuristic::HeuristicProbe;
use super::walk::{FeasibilityJump, TightMoves, Walk, Weighting};
use crate::state::Offer;

/// Between two looks at the signals and the incumbent.
const SLICE: Work = 200_000;
/// Offers, which may solve an LP in the continuous columns, get one part in this many of the work of a local search.
const PARTS_PER_OFFER: Work = 4;
const FIXING: &str = "fix-and-propagate";
const JUMPING: &str = "feasibility jump";
const MOVING: &str = "local search";

/// The local search that mends broken rows.
#[derive(Clone, Copy, Debug)]
pub enum Repair {
    Jumps(Weighting),
    TightMoves,
}

/// The work that each phase may take. Improvement gets its share again after each success.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub backtracking: Work,
    pub repair: Work,
    pub improvement: Work,
}

enum Phase {
    Fixing(Box<FixAndPropagate>),
    /// The LP looks for continuous values to go with the fixed integer columns.
    Completing(Box<FixAndPropagate>, Box<Completion>),
    Jumping(Box<FeasibilityJump>),
    Moving(Box<TightMoves>),
    Over,
}

pub struct Attempt {
    phase: Phase,
    repair: Repair,
    allowance: Allowance,
    /// What is left of the present phase's allowance.
    left: Work,
    /// Kept from one point to the next, for its basis.
    completion: Option<Box<Completion>>,
    /// A solution of the local search that waits to be offered, and the work until one may be.
    waiting: Option<Vec<f64>>,
    until_offer: Work,
    pub has_improved: bool,
    /// Whether propagation left no point to look for.
    pub is_refuted: bool,
}

impl Attempt {
    fn new(phase: Phase, left: Work, repair: Repair, allowance: Allowance) -> Self {
        Self {
            phase,
            repair,
            allowance,
            left,
            completion: None,
            waiting: None,
            until_offer: 0,
            has_improved: false,
            is_refuted: false,
        }
    }

    /// Builds its point by fix-and-propagate.
    pub fn by_fixing(probe: &dyn HeuristicProbe, plan: Plan, repair: Repair, allowance: Allowance) -> Self {
        let fixing = FixAndPropagate::new(probe.mip(), &probe.global_domain(), plan, f64::INFINITY);
        Self::new(Phase::Fixing(Box::new(fixing)), allowance.backtracking, repair, allowance)
    }

    pub fn from_point(probe: &dyn HeuristicProbe, point: &[f64], repair: Repair, allowance: Allowance) -> Self {
        let mut attempt = Self::new(Phase::Over, 0, repair, allowance);
        attempt.begin_walk(Walk::new(probe.mip(), &probe.global_domain(), point));
        attempt
    }

    pub fn is_over(&self) -> bool {
        matches!(self.phase, Phase::Over)
    }

    /// Goes on for about `budget`, or until it is over.
    pub fn run(&mut self, probe: &mut dyn HeuristicProbe, budget: Work) {
        let start = Stopwatch::start();
        while !self.is_over() && start.elapsed() < budget && !probe.should_stop() {
            let slice = SLICE.min(budget - start.elapsed());
            match std::mem::replace(&mut self.phase, Phase::Over) {
                Phase::Fixing(fixing) => self.fix(probe, fixing, slice),
                Phase::Completing(fixing, completion) => self.complete(probe, fixing, completion),
                Phase::Jumping(jumping) => self.jump(probe, jumping, slice),
                Phase::Moving(moving) => self.make_moves(probe, moving, slice),
                Phase::Over => {}
            }
        }
    }

    /// Takes steps for a slice of work, or until one returns false.
    fn work(&mut self, slice: Work, mut step: impl FnMut() -> bool) {
        let start = Stopwatch::start();
        while step() && start.elapsed() < slice {}
        self.spend(start.elapsed());
    }

    fn spend(&mut self, work: Work) {
        (self.left, self.until_offer) = (self.left.saturating_sub(work), self.until_offer.saturating_sub(work));
    }

    fn offer(&mut self, probe: &mut dyn HeuristicProbe, point: &[f64], source: &'static str) -> Offer {
        let (start, offer) = (Stopwatch::start(), probe.offer(point, source));
        self.until_offer = PARTS_PER_OFFER * start.elapsed();
        self.has_improved |= offer == Offer::Improved;
        offer
    }

    fn begin_walk(&mut self, walk: Walk) {
        self.completion = None;
        self.left = if walk.is_feasible() { self.allowance.improvement } else { self.allowance.repair };
        self.phase = match self.repair {
            _ if self.left == 0 => Phase::Over,
            Repair::Jumps(weighting) if !walk.is_feasible() => {
                Phase::Jumping(Box::new(FeasibilityJump::new(walk, weighting)))
            }
            _ => Phase::Moving(Box::new(TightMoves::new(walk))),
        };
    }

    /// Offers a point, and goes on from the solution that it gives if that is the best. False if it gives none.
    fn offer_and_improve(&mut self, probe: &mut dyn HeuristicProbe, point: &[f64], source: &'static str) -> bool {
        let offer = self.offer(probe, point, source);
        if offer == Offer::Improved && self.allowance.improvement > 0 {
            let guide = probe.guide();
            self.begin_walk(Walk::new(probe.mip(), &probe.global_domain(), guide.as_deref().unwrap_or(point)));
        }
        offer != Offer::Refused
    }

    fn fix(&mut self, probe: &mut dyn HeuristicProbe, mut fixing: Box<FixAndPropagate>, slice: Work) {
        if self.left == 0 {
            fixing.give_up();
        }
        let mut outcome = Outcome::Unfinished;
        self.work(slice, || {
            outcome = fixing.step();
            outcome == Outcome::Unfinished
        });
        match outcome {
            Outcome::Unfinished => self.phase = Phase::Fixing(fixing),
            Outcome::Empty => self.is_refuted = true,
            Outcome::Fixed { is_consistent } => self.use_fixed_point(probe, fixing, is_consistent),
        }
    }

    fn use_fixed_point(&mut self, probe: &mut dyn HeuristicProbe, fixing: Box<FixAndPropagate>, is_consistent: bool) {
        let mip = Arc::clone(probe.mip());
        let (start, walk) = (Stopwatch::start(), Walk::new(&mip, &probe.global_domain(), fixing.point()));
        self.spend(start.elapsed());
        if walk.is_feasible() {
            drop(fixing);
            self.offer_and_improve(probe, &walk.values(), FIXING);
            return;
        }
        // Only an LP can tell whether the continuous columns have values that fit. That of an offer is presolved, so
        // it is quicker for one point, but it gives no reason for a refusal.
        let is_hopeful = is_consistent && mip.linear.integer.contains(&false);
        if is_hopeful && self.completion.is_none() && self.offer_and_improve(probe, &walk.values(), FIXING) {
            return;
        }
        if is_hopeful && mip.side.is_empty() && self.left > self.until_offer {
            let mut completion = self.completion.take().unwrap_or_else(|| Box::new(Completion::new(&mip)));
            let start = Stopwatch::start();
            completion.begin(fixing.point());
            self.spend(start.elapsed());
            self.phase = Phase::Completing(fixing, completion);
        } else {
            drop(fixing);
            self.begin_walk(walk);
        }
    }

    fn complete(
        &mut self,
        probe: &mut dyn HeuristicProbe,
        mut fixing: Box<FixAndPropagate>,
        mut completion: Box<Completion>,
    ) {
        let (start, answer) = (Stopwatch::start(), completion.step(&probe.signals().stop));
        self.spend(start.elapsed() + 100);
        match answer {
            Answer::Unfinished if self.left > 0 => self.phase = Phase::Completing(fixing, completion),
            Answer::Infeasible(proof) if self.left > 0 => {
                let (start, goes_on) = (Stopwatch::start(), fixing.refute(proof));
                self.spend(start.elapsed());
                if goes_on {
                    (self.phase, self.completion) = (Phase::Fixing(fixing), Some(completion));
                }
            }
            Answer::Point(point) => _ = self.offer_and_improve(probe, &point, FIXING),
            _ => self.begin_walk(Walk::new(probe.mip(), &probe.global_domain(), fixing.point())),
        }
    }

    fn jump(&mut self, probe: &mut dyn HeuristicProbe, mut jumping: Box<FeasibilityJump>, slice: Work) {
        let random = probe.random();
        self.work(slice, || {
            jumping.step(random);
            !jumping.walk.is_feasible()
        });
        if jumping.walk.is_feasible() {
            jumping.walk.refresh();
        }
        if jumping.walk.is_feasible() {
            let point = jumping.walk.values();
            drop(jumping);
            self.offer_and_improve(probe, &point, JUMPING);
        } else if self.left > 0 {
            self.phase = Phase::Jumping(jumping);
        }
    }

    fn make_moves(&mut self, probe: &mut dyn HeuristicProbe, mut moving: Box<TightMoves>, slice: Work) {
        moving.target = moving.target.min(probe.cutoff().prune);
        let random = probe.random();
        self.work(slice, || {
            moving.step(random);
            moving.solution().is_none()
        });
        if let Some(objective) = moving.solution() {
            self.waiting = Some(moving.walk.values());
            let step = probe.mip().objective_step.map_or(0.0, |step| 0.999 * step.step);
            moving.target = objective - step.max(1e-4 * objective.abs().max(1.0));
        }
        if let Some(point) = self.waiting.take_if(|_| self.until_offer == 0) {
            match self.offer(probe, &point, MOVING) {
                Offer::Improved => self.left = self.allowance.improvement,
                Offer::NotBetter => {}
                Offer::Refused => return,
            }
        }
        if (self.left > 0 || moving.is_lifting()) && !moving.is_at_best() {
            self.phase = Phase::Moving(moving);
        } else if let Some(point) = self.waiting.take() {
            self.offer(probe, &point, MOVING);
        }
    }
}
