//! What the threads of one worker share about a job.

mod board;
mod epoch;
mod incumbent;
mod polish;
mod stage;

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use pleach_model::Model;
use pleach_model::check::{Checker, Solution, Violations};
use pleach_model::knowledge::TreeOrigin;

pub use board::Board;
pub use epoch::Epoch;
pub use incumbent::Incumbent;
pub use stage::Stage;

use polish::{FixedLp, Vertex, tidy};

use crate::lp::{Limits, Relaxation, Verdict};
use crate::problem::Problem;
use crate::region::Region;
use crate::search::Search;
use crate::settings::{Backend, Settings};
use crate::specialist::{Formulated, OwnBranching, Specialist};
use crate::{Searchable, TreeSearch, highs, tolerance};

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
    /// The tree holds too much work to give up for a tighter model, so propose no such restart.
    pub keep_tree: AtomicBool,
    /// The worker's count of threads that run on with no lease. A presolve that a stop leaves behind adds to it.
    pub unattended: Arc<AtomicU32>,
}

impl Signals {
    /// Repeats an attempt, ever less often, until it gives something. `None` if stopped first.
    pub(crate) fn wait_for<T>(&self, mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
        let start = Instant::now();
        loop {
            match attempt() {
                None if !self.should_stop() => {}
                outcome => return outcome,
            }
            std::thread::sleep((start.elapsed() / 16).clamp(Duration::from_micros(100), Duration::from_millis(20)));
        }
    }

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
    pub(crate) specialist: Option<Box<dyn Specialist>>,
    /// Whether the specialist outweighs presolve. The LPs are then large and degenerate, and the search is set for that.
    pub(crate) is_specialised: bool,
    instance: Option<Arc<dyn Formulated>>,
}

impl Searchable for Job {
    fn incumbent(&self) -> f64 {
        self.incumbent.objective()
    }

    fn accept(&self, values: &[f64], _: &Epoch) -> Option<f64> {
        let checked =
            self.instance.as_ref().map_or_else(|| self.model.check(values), |instance| instance.check(values));
        Some(self.incumbent.accept(&checked.ok()?))
    }

    fn doubt(&self, tree: &TreeOrigin) -> Option<&'static str> {
        let linear = &self.original().problem.linear;
        let submitted = linear.fingerprint();
        let was_presolved = tree.fingerprints.iter().any(|&fingerprint| fingerprint != submitted);
        let is_rescaled = || highs::scales(linear).1.iter().any(|&unit| unit != 1.0);
        if was_presolved && (tree.has_left_presolve || !highs::is_well_scaled(linear)) {
            Some("it rests on a presolve that is not safe with this model's numbers")
        } else if tree.has_highs_cuts && tree.fingerprints.contains(&submitted) && is_rescaled() {
            Some("it rests on cuts from HiGHS's root that were read in the wrong scale")
        } else {
            None
        }
    }

    fn search(self: Arc<Self>, epoch: &Epoch, signals: Arc<Signals>, stream: u64) -> Option<Box<dyn TreeSearch>> {
        Some(Box::new(Search::new(self, epoch, signals, stream)?))
    }
}

impl Job {
    pub fn new(model: Model, options: Options, announce: impl Fn(Event) + Send + Sync + 'static) -> Self {
        let incumbent = Incumbent::new(model.sense, announce);
        Self {
            incumbent,
            model,
            options,
            original: OnceLock::new(),
            specialist: None,
            is_specialised: false,
            instance: None,
        }
    }

    pub fn with_specialist(self, specialist: Option<Box<dyn Specialist>>) -> Self {
        let is_specialised = specialist.as_ref().is_some_and(|specialist| specialist.outweighs_presolve());
        Self { specialist, is_specialised, ..self }
    }

    /// The options' start and known optimum are still in the model's columns. A known optimum may give only the
    /// first of them, if those include the integer ones.
    pub fn formulating(mut self, instance: Arc<dyn Formulated>) -> Self {
        if let Some(known) = self.options.known_optimum.take_if(|known| known.len() < self.model.columns.len()) {
            let (given, signals) = (known.into_iter().enumerate(), Signals::default());
            // A formulation may leave out an optimum, and yet have one with the same integer columns.
            let integers = given.clone().filter(|&(column, _)| self.model.columns[column].integer);
            self.options.known_optimum = self.complete(given, &signals).or_else(|| self.complete(integers, &signals));
            if self.options.known_optimum.is_none() {
                self.note("the debug solution is ignored: it is not a point of this formulation".into());
            }
        }
        Self { instance: Some(instance), ..self }
    }

    #[inline]
    pub(crate) fn own_branching(&self) -> Option<&dyn OwnBranching> {
        self.specialist.as_ref()?.branching()
    }

    pub(crate) fn note(&self, text: String) {
        self.incumbent.announce(Event::Note(text));
    }

    /// Checks a point of the model against what was submitted.
    pub(crate) fn judge(&self, point: &[f64]) -> Result<Solution, Violations> {
        let columns = &point[..self.model.columns.len()];
        match &self.instance {
            Some(instance) => instance.check(&instance.solution_at(columns)),
            None => self.model.check(columns),
        }
    }

    pub(crate) fn original(&self) -> &Arc<Stage> {
        self.original.get_or_init(|| {
            let mut problem = Problem::of_model(&self.model);
            // The rows of such a model do not show what values its true cost can take.
            problem.grid = problem.grid.filter(|_| self.own_branching().is_none());
            Arc::new(Stage::of_problem(problem))
        })
    }

    /// Maps a point of `stage` back to the submitted model, checks it, and makes it the incumbent if it is better.
    pub(crate) fn offer(&self, stage: &Stage, values: &[f64], source: &'static str, signals: &Signals) -> Offer {
        let Some(points) = stage.lineage(values) else { return Offer::Refused };
        let point = points.last().map_or(values, |(_, point)| point);
        let Some(solution) = self.cleaned(point, signals) else { return Offer::Refused };
        let objective = self.model.sense.sign() * solution.objective();
        points.iter().for_each(|(stage, point)| stage.board.offer_guide(objective, point));
        let guide = points.into_iter().find_map(|(stage, values)| Some(Guide { epoch: stage.epoch?, values }));
        if self.incumbent.offer(solution, guide, source) { Offer::Improved } else { Offer::NotBetter }
    }

    /// The solution that a point of the model stands for. One that would be the incumbent is moved to the vertex of
    /// its continuous columns, which also mends what tolerances broke.
    fn cleaned(&self, point: &[f64], signals: &Signals) -> Option<Solution> {
        let (raw, sign) = (self.judge(point).ok(), self.model.sense.sign());
        let gain =
            |solution: &Solution, on: f64| (on - sign * solution.objective()) / solution.objective().abs().max(1.0);
        if raw.as_ref().is_some_and(|raw| gain(raw, self.incumbent.objective()) <= 1e-12)
            || self.own_branching().is_some()
            || self.model.columns.iter().all(|column| column.integer)
        {
            return raw;
        }
        let backend = if raw.is_some() { Backend::Sparse } else { Backend::Auto };
        let mut lp = FixedLp::new(&self.model, point, backend, &signals.stop);
        // The checker gives a large limit a wide berth. The search may not choose its integers on the strength of that.
        let is_loose = lp.is_loose();
        let mut vertex = match raw {
            Some(_) if !is_loose && self.model.is_pure_lp() => return self.judge_tidily(point),
            Some(_) => lp.solve_from_point(),
            None => lp.solve_afresh(),
        };
        for is_last_try in [false, true] {
            match vertex {
                Vertex::Infeasible => return raw.filter(|_| !is_loose),
                Vertex::Unknown => {}
                Vertex::Found { point, is_exact } => {
                    let is_firm = is_loose || is_exact && self.instance.is_none();
                    let is_no_worse = |found: &Solution| {
                        let loss = |raw: &Solution| -gain(found, sign * raw.objective());
                        is_firm || raw.as_ref().is_none_or(|raw| loss(raw) <= 0.1 * tolerance::AGREEMENT)
                    };
                    if let Some(found) = self.judge_tidily(&point).filter(is_no_worse) {
                        return Some(found);
                    }
                }
            }
            if is_last_try || raw.is_some() && !is_loose {
                break;
            }
            vertex = lp.solve_exactly();
        }
        raw.and_then(|_| self.judge_tidily(point))
    }

    /// Like [`Self::judge`], with the round-off taken out of values that are short decimals, where that costs nothing.
    fn judge_tidily(&self, point: &[f64]) -> Option<Solution> {
        let (plain, tidied) = (self.judge(point).ok(), Vec::from_iter(point.iter().map(|&value| tidy(value))));
        if tidied == point {
            return plain;
        }
        let is_equal = |tidied: &Solution| {
            let change =
                |plain: &Solution| (plain.objective() - tidied.objective()).abs() / plain.objective().abs().max(1.0);
            plain.as_ref().is_none_or(|plain| change(plain) <= 0.1 * tolerance::LEAST_GAP)
        };
        self.judge(&tidied).ok().filter(is_equal).or(plain)
    }

    /// The best point of the model's LP with these columns fixed.
    fn complete(&self, fixings: impl Iterator<Item = (usize, f64)>, signals: &Signals) -> Option<Vec<f64>> {
        let mut region = Region::new(Arc::clone(&self.original().problem));
        for (column, value) in fixings {
            (region.domain.lower[column], region.domain.upper[column]) = (value, value);
        }
        let mut relaxation = Relaxation::new(&region, Backend::Highs);
        let limits = Limits { cutoff: f64::INFINITY, pivots: u32::MAX, stop: &signals.stop };
        let Verdict::Solved { .. } = relaxation.solve(&region, limits) else { return None };
        let mut values = vec![0.0; region.problem.width()];
        relaxation.answer().write_values(&region, &mut values);
        Some(values)
    }
}
