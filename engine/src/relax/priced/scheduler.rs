//! Gives each heuristic a share of the work that follows its success.

use std::time::Instant;

use pleach_clock::{MILLISECOND, Stopwatch, Work, tick};
use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::probe::RootProbe;
use super::root::Root;
use super::solver::Solver;
use crate::price::heuristics::{self, Heuristic};

/// The heuristics' share of the work, and what recent success adds to it.
const LEAST_SHARE: f64 = 0.04;
const EARNED_SHARE: f64 = 0.2;
const FADING: f64 = 0.95;
/// The work that the tree has to itself, in which an easy problem is finished.
const HEAD_START: Work = 10 * MILLISECOND;

struct Entry {
    heuristic: Box<dyn Heuristic>,
    work: Work,
    /// Its successes, fading with each run.
    credit: f64,
}

pub struct Scheduler {
    entries: Vec<Entry>,
    random: SmallRng,
}

impl Scheduler {
    pub fn new(seed: u64) -> Self {
        let entries =
            heuristics::all().into_iter().map(|heuristic| Entry { heuristic, work: 0, credit: 1.0 }).collect();
        Self { entries, random: SmallRng::seed_from_u64(seed) }
    }

    /// Whether they have had less than their share of a search that has done this much.
    pub fn is_due(&self, searched: Work) -> bool {
        let credit: f64 = self.entries.iter().map(|entry| entry.credit).fold(0.0, f64::max);
        let share = LEAST_SHARE + EARNED_SHARE * credit.min(1.0);
        let spent: Work = self.entries.iter().map(|entry| entry.work).sum();
        (spent as f64) < share * searched.saturating_sub(HEAD_START) as f64
    }

    /// Runs the one that has had least work for its success. False if none can run.
    pub fn run_next(&mut self, solver: &mut Solver, root: &Root, searched: Work) -> bool {
        let debt = |entry: &Entry| entry.work as f64 / (0.05 + entry.credit);
        self.entries.sort_by(|a, b| debt(a).total_cmp(&debt(b)));
        self.entries.iter_mut().any(|entry| {
            let (start, began, name) = (Stopwatch::start(), Instant::now(), entry.heuristic.name());
            tick(1000);
            let (has_run, has_improved) = solver.on_behalf_of(name, |solver| {
                entry.heuristic.run(&mut RootProbe::new(solver, root, searched), &mut self.random)
            });
            entry.work += start.elapsed();
            entry.credit = FADING * entry.credit + f64::from(u8::from(has_improved));
            solver.context.tally.spend(name, began.elapsed().as_secs_f64());
            has_run
        })
    }
}
