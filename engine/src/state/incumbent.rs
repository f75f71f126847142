//! The objective of a job's best checked solution, and the way that news of the job goes out.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use pleach_model::Sense;
use pleach_model::check::Solution;

use super::lock::lock;

/// A solution in the columns of an epoch's model, which heuristics steer by.
#[derive(Clone, Debug)]
pub struct Guide {
    pub epoch: u32,
    pub values: Vec<f64>,
}

pub enum Event {
    /// A checked solution, better than any before. It is announced before anything is pruned with it.
    Solution {
        solution: Solution,
        guide: Option<Guide>,
        source: &'static str,
    },
    /// The row duals of a pure LP's optimum, in the model's sense.
    Duals(Vec<f64>),
    Note(String),
    /// A note that says what the job is doing before its tree begins.
    Activity(String),
}

/// What came of offering a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offer {
    Improved,
    NotBetter,
    Refused,
}

pub struct Incumbent {
    sense: Sense,
    /// The bits of the objective, as a minimum.
    bits: AtomicU64,
    /// Held while a thread announces a solution, so that they go out in order of merit.
    improving: Mutex<()>,
    announce: Box<dyn Fn(Event) + Send + Sync>,
}

impl Incumbent {
    pub fn new(sense: Sense, announce: impl Fn(Event) + Send + Sync + 'static) -> Self {
        let bits = AtomicU64::new(f64::INFINITY.to_bits());
        Self { sense, bits, improving: Mutex::new(()), announce: Box::new(announce) }
    }

    /// As a minimum; infinite without a solution.
    #[inline]
    pub fn objective(&self) -> f64 {
        f64::from_bits(self.bits.load(Ordering::Acquire))
    }

    pub fn lower_to(&self, objective: f64) {
        let lower = |bits| (objective < f64::from_bits(bits)).then_some(objective.to_bits());
        _ = self.bits.fetch_update(Ordering::Release, Ordering::Acquire, lower);
    }

    /// Prunes from now on with a solution found elsewhere, and returns its objective as a minimum.
    pub fn accept(&self, solution: &Solution) -> f64 {
        let objective = self.sense.sign() * solution.objective();
        self.lower_to(objective);
        objective
    }

    /// Announces a solution if it is better, and only then prunes with it.
    pub fn offer(&self, solution: Solution, guide: Option<Guide>, source: &'static str) -> bool {
        let (objective, _improving) = (self.sense.sign() * solution.objective(), lock(&self.improving));
        let is_better = objective < self.objective() - 1e-12 * objective.abs();
        if is_better {
            self.announce(Event::Solution { solution, guide, source });
            self.lower_to(objective);
        }
        is_better
    }

    pub fn announce(&self, event: Event) {
        (self.announce)(event);
    }
}
