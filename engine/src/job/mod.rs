//! What the threads of one worker share about a job.

mod board;
mod epoch;
mod incumbent;
mod stage;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use pleach_model::Model;
use pleach_model::check::{Checker, Solution};
use pleach_model::settings::{Backend, Settings};

pub use board::Board;
pub use epoch::Epoch;
pub use incumbent::Incumbent;
pub use stage::Stage;

use crate::lp::{Limits, Relaxation, Verdict};
use crate::region::Region;
use crate::search::Search;
use crate::{Searchable, TreeSearch};

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub gap: f64,
    pub seed: u64,
    pub settings: Settings,
    /// Columns and values to start from.
    pub start: Vec<(u32, f64)>,
    /// An optimum that no step may cut off. It turns presolve off, which has no forward map.
    pub known_optimum: Option<Vec<f64>>,
}

/// A solution in the columns of an epoch's model, which heuristics steer by. Presolve has no forward map.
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
}

/// How another thread gets a search's attention.
#[derive(Debug, Default)]
pub struct Signals {
    /// Pause at the next node.
    pub attention: AtomicBool,
    /// Pause at once, even within an LP.
    pub stop: AtomicBool,
    /// Finish each subtree before starting another, which keeps the open nodes few.
    pub depth_first: AtomicBool,
}

impl Signals {
    #[inline]
    pub fn wants_attention(&self) -> bool {
        self.attention.load(Ordering::Relaxed)
    }

    #[inline]
    pub fn should_stop(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    #[inline]
    pub fn is_depth_first(&self) -> bool {
        self.depth_first.load(Ordering::Relaxed)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offer {
    Improved,
    NotBetter,
    Refused,
}

/// A thread that panics fails its job, so what it left behind a lock does no further harm.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Job {
    pub(crate) model: Model,
    pub(crate) options: Options,
    original: OnceLock<Arc<Stage>>,
    pub(crate) incumbent: Incumbent,
}

impl Searchable for Job {
    fn incumbent(&self) -> f64 {
        self.incumbent.objective()
    }

    fn accept(&self, values: &[f64], _: &Epoch) -> Option<f64> {
        Some(self.incumbent.accept(&self.model.check(values).ok()?))
    }

    fn search(self: Arc<Self>, epoch: &Epoch, signals: Arc<Signals>, stream: u64) -> Option<Box<dyn TreeSearch>> {
        Some(Box::new(Search::new(self, epoch, signals, stream)?))
    }
}

impl Job {
    pub fn new(model: Model, options: Options, announce: impl Fn(Event) + Send + Sync + 'static) -> Self {
        Self { incumbent: Incumbent::new(model.sense, announce), model, options, original: OnceLock::new() }
    }

    pub(crate) fn original(&self) -> &Arc<Stage> {
        self.original.get_or_init(|| Arc::new(Stage::of_model(&self.model)))
    }

    /// Maps a point of `stage` back to the submitted model, checks it, and makes it the incumbent if it is better.
    pub(crate) fn offer(&self, stage: &Stage, values: &[f64], source: &'static str, signals: &Signals) -> Offer {
        let Some(points) = stage.lineage(values) else { return Offer::Refused };
        let point = points.last().map_or(values, |(_, point)| point);
        let checked = self.model.check(&point[..self.model.columns.len()]).ok();
        let Some(solution) = checked.or_else(|| self.repair(point, signals)) else { return Offer::Refused };
        let objective = self.model.sense.sign() * solution.objective();
        points.iter().for_each(|(stage, point)| stage.board.offer_guide(objective, point));
        let guide = points.into_iter().find_map(|(stage, values)| Some(Guide { epoch: stage.epoch?, values }));
        if self.incumbent.offer(solution, guide, source) { Offer::Improved } else { Offer::NotBetter }
    }

    /// Keeps the point's integer columns and solves for the others, which mends what tolerances broke.
    fn repair(&self, point: &[f64], signals: &Signals) -> Option<Solution> {
        let problem = &self.original().problem;
        if !problem.side.is_empty() || problem.linear.integer.iter().all(|&integer| integer) {
            return None;
        }
        let mut region = Region::new(Arc::clone(problem));
        for column in problem.integers() {
            (region.domain.lower[column], region.domain.upper[column]) = (point[column].round(), point[column].round());
        }
        let mut relaxation = Relaxation::new(&region, Backend::Highs);
        let limits = Limits { cutoff: f64::INFINITY, pivots: u32::MAX, stop: &signals.stop };
        let Verdict::Solved { .. } = relaxation.solve_strictly(&region, limits) else { return None };
        let mut values = point.to_vec();
        relaxation.answer().write_values(&region, &mut values);
        self.model.check(&values).ok()
    }
}
