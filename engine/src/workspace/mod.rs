//! The state at one node, which the search lends to branching rules, heuristics and separators.

mod audit;
mod blocks;
mod cuts;
mod intervals;
mod learning;

use std::sync::Arc;
use std::time::Instant;

use pleach_model::knowledge::{Cut, Tally};
use pleach_model::node::BoundChange;
use rand::SeedableRng;
use rand::rngs::SmallRng;

use crate::branch::PseudoCosts;
use crate::cutoff::Cutoff;
use crate::cuts::HeldCut;
use crate::domain::{Domain, Reason};
use crate::job::{Job, Offer, Signals, Stage};
use crate::lp::{Candidate, Limits, Relaxation, Status, Verdict};
use crate::problem::LARGEST_WHOLE;
use crate::propagation::{Analysis, Conflicts, RowPropagator, side};
use crate::region::Region;
use crate::specialist::Specialist;
use crate::tolerance::{self, floor};
use audit::KnownOptimum;
pub use cuts::WarmStart;

#[derive(Clone, Copy)]
struct Mark {
    changes: usize,
    rows: usize,
    decisions_seen: usize,
}

pub struct Workspace {
    pub job: Arc<Job>,
    pub stage: Arc<Stage>,
    pub signals: Arc<Signals>,
    pub region: Region,
    pub lp: Relaxation,
    pub propagator: RowPropagator,
    pub conflicts: Conflicts,
    analysis: Analysis,
    /// What the last failed propagation found broken.
    failure: Option<Reason>,
    /// One for each row after the problem's own.
    pub cuts: Vec<HeldCut>,
    /// For the global pool, with the next report.
    pub published: Vec<Cut>,
    known_optimum: Option<KnownOptimum>,
    /// What has cut off the known optimum.
    pub fault: Option<String>,
    pub pseudo_costs: PseudoCosts,
    pub cutoff: Cutoff,
    /// The least bound of what was set aside only because of the gap.
    pub gap_floor: f64,
    /// The fractional columns of the last LP solution read.
    pub candidates: Vec<Candidate>,
    /// The last LP solution read in full.
    pub values: Vec<f64>,
    pub random: SmallRng,
    pub tally: Tally,
    /// How often it has improved the incumbent.
    pub improvements: u32,
    pub started: Instant,
    /// For the search of a heuristic's sub-problem: that heuristic, and how many such searches enclose it.
    pub nesting: Option<(&'static str, u32)>,
    marks: Vec<Mark>,
    /// How much of the trail the family's own branching has followed.
    decisions_seen: usize,
}

impl Workspace {
    pub fn new(job: Arc<Job>, stage: Arc<Stage>, signals: Arc<Signals>, seed: u64) -> Self {
        let problem = &stage.problem;
        let region = Region::new(Arc::clone(problem));
        Self {
            lp: Relaxation::new(&region, job.options.settings.lp).with_small_tableaus(job.is_specialised),
            propagator: RowPropagator::new(problem),
            pseudo_costs: PseudoCosts::new(problem.width()),
            cutoff: Cutoff::new(problem.grid, f64::INFINITY, 0.0),
            gap_floor: f64::INFINITY,
            conflicts: Conflicts::default(),
            analysis: Analysis::default(),
            failure: None,
            cuts: Vec::new(),
            published: Vec::new(),
            known_optimum: stage.epoch.and_then(|_| KnownOptimum::of(&job, problem)),
            fault: None,
            candidates: Vec::new(),
            values: vec![0.0; problem.width()],
            random: SmallRng::seed_from_u64(seed),
            tally: Tally::default(),
            improvements: 0,
            started: Instant::now(),
            nesting: None,
            marks: Vec::new(),
            decisions_seen: 0,
            region,
            job,
            stage,
            signals,
        }
    }

    #[inline]
    pub fn update_cutoff(&mut self) {
        let incumbent = self.job.incumbent.objective();
        if incumbent < self.cutoff.incumbent {
            let problem = &self.region.problem;
            self.cutoff = Cutoff::new(problem.grid, incumbent, self.job.options.gap);
            self.propagator.limit_objective(self.cutoff.exact - problem.linear.offset);
        }
    }

    /// Records that something with this bound is left unexplored.
    #[inline]
    pub fn set_aside(&mut self, bound: f64) {
        if bound <= self.cutoff.exact {
            self.gap_floor = self.gap_floor.min(self.region.problem.round_bound(bound));
        }
    }

    /// Whether the incumbent is as good as `bound`, within the gap or within what floating point can tell.
    pub fn is_beyond_reach(&self, bound: f64) -> bool {
        let incumbent = self.cutoff.incumbent;
        bound > self.cutoff.prune
            || bound == f64::INFINITY
            || incumbent.is_finite() && incumbent - bound <= tolerance::AGREEMENT * incumbent.abs().max(1.0)
    }

    /// Makes this the workspace of a heuristic's sub-problem, within `depth` such searches.
    pub fn nest(&mut self, heuristic: &'static str, depth: u32) {
        self.nesting = Some((heuristic, depth));
        self.lp.spare_fractions();
    }

    /// The job's specialist, if this problem still has the columns that it knows.
    pub fn specialist(&self) -> Option<&dyn Specialist> {
        self.job.specialist.as_deref().filter(|_| !self.stage.is_presolved())
    }

    /// How many states are saved.
    pub fn level(&self) -> usize {
        self.marks.len()
    }

    #[inline]
    pub fn push(&mut self) {
        self.lp.push(&self.region);
        let (changes, rows) = (self.region.domain.trail().len(), self.region.rows.len());
        self.marks.push(Mark { changes, rows, decisions_seen: self.decisions_seen });
    }

    #[inline]
    pub fn pop(&mut self) {
        if let Some(Mark { changes, rows, decisions_seen }) = self.marks.pop() {
            self.undo(changes);
            self.decisions_seen = decisions_seen;
            self.region.rows.truncate(rows);
            self.cuts.truncate(rows - self.region.problem.height());
            self.lp.pop();
        }
    }

    pub fn pop_to(&mut self, level: usize) {
        while self.level() > level {
            self.pop();
        }
    }

    /// How many changes on the trail hold in the whole tree.
    pub fn global_changes(&self) -> usize {
        self.marks.first().map_or(self.region.domain.trail().len(), |mark| mark.changes)
    }

    /// The bounds that hold in the whole tree.
    pub fn global_domain(&self) -> Domain {
        let mut domain = self.region.domain.clone();
        domain.undo(self.global_changes());
        domain
    }

    /// Forgets the state of the last `push`.
    pub fn commit(&mut self) {
        self.marks.pop();
        self.lp.commit();
    }

    /// Takes back bound changes that the LP has not seen.
    #[inline]
    pub fn undo(&mut self, length: usize) {
        self.propagator.undo(&self.region.domain, length);
        self.conflicts.undo(length);
        self.region.domain.undo(length);
    }

    #[inline]
    #[must_use]
    pub fn assume(&mut self, change: BoundChange) -> bool {
        self.region.domain.tighten(change, Reason::Branching)
    }

    /// Fixes a column. False if the value is outside its bounds.
    #[must_use]
    pub fn fix(&mut self, column: usize, value: f64) -> bool {
        self.assume(BoundChange::at_least(column, value)) && self.assume(BoundChange::at_most(column, value))
    }

    /// False if the node holds no solution better than the incumbent.
    #[must_use]
    pub fn propagate(&mut self) -> bool {
        let Region { problem, domain, .. } = &mut self.region;
        for _ in 0..100 {
            self.failure = self.propagator.run(problem, domain).err().map(Reason::Row);
            let before = domain.trail().len();
            self.failure = self.failure.or_else(|| self.conflicts.run(problem, domain).err().map(Reason::Conflict));
            if self.failure.is_some() || side::run(&problem.side, domain).is_none() {
                return false;
            }
            if domain.trail().len() == before {
                break;
            }
        }
        true
    }

    #[inline]
    pub fn solve(&mut self) -> Verdict {
        let verdict = if self.has_own_branching() && !self.follow_decisions() {
            Verdict::Pruned { bound: f64::INFINITY }
        } else {
            let limits = Limits { cutoff: self.cutoff.prune, pivots: u32::MAX, stop: &self.signals.stop };
            self.lp.solve(&self.region, limits)
        };
        self.audit(self.holds_known_optimum(), !matches!(verdict, Verdict::Pruned { .. }), "an LP bound");
        verdict
    }

    /// Solves without proof. Nothing may be pruned on the answer.
    #[inline]
    pub fn estimate(&mut self, pivots: u32) -> Status {
        if self.has_own_branching() && !self.follow_decisions() {
            return Status::Failed;
        }
        let status =
            self.lp.estimate(&self.region, Limits { cutoff: self.cutoff.prune, pivots, stop: &self.signals.stop });
        if status == Status::Optimal && self.lp.answer().objective() > self.cutoff.prune {
            Status::Cutoff
        } else {
            status
        }
    }

    #[inline]
    pub fn read_candidates(&mut self) {
        if self.has_own_branching() {
            self.read_own_candidates();
        } else {
            self.lp.answer().fractional(&self.region, &mut self.candidates);
        }
    }

    pub fn read_values(&mut self) {
        self.lp.answer().write_values(&self.region, &mut self.values);
    }

    /// Tightens the integer columns whose reduced costs in the last certificate, which proved `bound`,
    /// would take the objective past the cut-off.
    #[inline]
    pub fn fix_by_reduced_costs(&mut self, bound: f64) {
        let (room, held) = (self.cutoff.prune - bound, self.holds_known_optimum());
        let certificate = &self.lp.certificate;

        let Region { problem, domain, .. } = &mut self.region;
        let mut least_excluded = f64::INFINITY;
        for column in certificate.reaching.iter().map(|&column| column as usize) {
            if problem.is_integer(column) {
                let cost = certificate.reduced_costs[column];
                let steps = floor(room / cost.abs() + tolerance::DATA);
                let (change, near) = if cost > 0.0 {
                    (BoundChange::at_most(column, domain.lower[column] + steps), domain.lower[column])
                } else {
                    (BoundChange::at_least(column, domain.upper[column] - steps), domain.upper[column])
                };
                if steps < 1e6 && near.abs() < LARGEST_WHOLE && domain.tighten(change, Reason::Bound) {
                    least_excluded = least_excluded.min(bound + (steps + 1.0) * cost.abs());
                }
            }
        }
        self.set_aside(least_excluded);
        self.audit(held, true, "reduced-cost fixing");
    }

    /// The best solution known in this problem's columns.
    pub fn guide(&self) -> Option<Arc<[f64]>> {
        self.stage.board.guide().filter(|guide| guide.len() == self.values.len())
    }

    /// Offers `self.values` as a solution.
    pub fn offer(&mut self, source: &'static str) -> Offer {
        let source = self.nesting.map_or(source, |(heuristic, _)| heuristic);
        let offer = self.job.offer(&self.stage, &self.values, source, &self.signals);
        self.improvements += u32::from(offer == Offer::Improved);
        self.update_cutoff();
        offer
    }

    /// Runs `work`, charging its time to `activity`.
    pub fn timed<T>(&mut self, activity: &str, work: impl FnOnce(&mut Self) -> T) -> (T, f64) {
        let start = Instant::now();
        let result = work(self);
        let seconds = start.elapsed().as_secs_f64();
        self.tally.spend(activity, seconds);
        (result, seconds)
    }
}
