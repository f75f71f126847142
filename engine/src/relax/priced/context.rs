//! What both ways of bounding and the fixing work with: the pricer, the rows, the cut-off and the incumbent.

use std::sync::Arc;

use pleach_clock::{MILLISECOND, Stopwatch, Work, tick};
use pleach_model::knowledge::Tally;

use super::PricedJob;
use crate::price::{Column, ColumnSink, LinkingRows, Point, Pricer, Restrictions, Shape};
use crate::state::{Board, Cutoff, ObjectiveStep, Signals};

/// Long work pauses this often, so that reports go out. It does so whether or not one is wanted, since a pause changes
/// the steps that follow.
const TURN: Work = 400 * MILLISECOND;

/// How the bounding of a node ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bounded {
    /// The bound rules the node out; it is infinite for a node without solutions.
    Pruned(f64),
    /// It is time to branch, by the point.
    Open(f64),
    /// Its turn is over, or a stop came. The bound holds, and the work can go on from where it is.
    Paused(f64),
}

impl Bounded {
    pub fn bound(self) -> f64 {
        let (Self::Pruned(bound) | Self::Open(bound) | Self::Paused(bound)) = self;
        bound
    }
}

pub struct Context {
    pub job: Arc<PricedJob>,
    pub board: Arc<Board>,
    pub signals: Arc<Signals>,
    pub shape: Shape,
    pub step: Option<ObjectiveStep>,
    pub pricer: Box<dyn Pricer>,
    pub sink: ColumnSink,
    pub rows: LinkingRows,
    pub point: Point,
    pub cutoff: Cutoff,
    /// Above this bound, what a node holds belongs to a later tree.
    pub target: f64,
    /// The least bound of what was set aside only because of the gap.
    pub gap_floor: f64,
    /// The heuristic on whose behalf nodes are being solved.
    pub heuristic: Option<&'static str>,
    pub improvements: u32,
    pub tally: Tally,
    /// Started with each node and each heuristic.
    pub turn: Stopwatch,
}

impl Context {
    pub fn new(job: Arc<PricedJob>, board: Arc<Board>, signals: Arc<Signals>) -> Self {
        let shape = job.layout.shape;
        Self {
            step: shape.step.map(|step| ObjectiveStep { origin: 0.0, step }),
            pricer: Arc::clone(&job.problem).pricer(),
            sink: ColumnSink::default(),
            rows: LinkingRows::new(&job.layout),
            point: Point::default(),
            cutoff: Cutoff::new(None, f64::INFINITY, 0.0),
            target: f64::INFINITY,
            gap_floor: f64::INFINITY,
            heuristic: None,
            improvements: 0,
            tally: Tally::default(),
            turn: Stopwatch::start(),
            shape,
            job,
            board,
            signals,
        }
    }

    pub fn is_turn_over(&self) -> bool {
        self.turn.elapsed() > TURN
    }

    pub fn unrestricted(&self) -> Restrictions {
        Restrictions::new(&self.shape, |block| self.job.problem.may_close(block))
            .with_variables(&self.job.layout.linking.variables)
    }

    /// One for each item, and for each row and cut so far.
    pub fn num_multipliers(&self) -> usize {
        self.shape.items + self.rows.len()
    }

    #[inline]
    pub fn update_cutoff(&mut self) {
        let incumbent = self.job.incumbent.objective();
        if incumbent < self.cutoff.incumbent {
            self.cutoff = Cutoff::new(self.step, incumbent, self.job.options.gap);
        }
    }

    /// Above this bound, a node has no solution at all.
    pub fn ceiling(&self) -> f64 {
        self.shape.ceiling + 1e-6 * self.shape.ceiling.abs().max(1.0)
    }

    /// A greater bound rules a node out.
    #[inline]
    pub fn limit(&self) -> f64 {
        self.cutoff.prune.min(self.target).min(self.ceiling())
    }

    pub fn round_up(&self, bound: f64) -> f64 {
        self.step.map_or(bound, |step| step.round_up(bound))
    }

    /// Whether what has this bound can be left out. If only the gap allows that, the job's bound must know.
    #[inline]
    pub fn rules_out(&mut self, bound: f64) -> bool {
        let is_out = bound > self.limit();
        if is_out && bound <= self.cutoff.exact.min(self.target).min(self.ceiling()) && self.heuristic.is_none() {
            self.gap_floor = self.gap_floor.min(self.round_up(bound));
        }
        is_out
    }

    /// Checks a solution, and makes it the incumbent if it is better.
    pub fn offer(&mut self, values: &[f64], source: &'static str) {
        tick(30 * values.len());
        let Ok(solution) = self.job.problem.check(values) else { return };
        self.board.offer_guide(self.job.sense.sign() * solution.objective(), solution.values());
        self.improvements += u32::from(self.job.incumbent.offer(solution, None, self.heuristic.unwrap_or(source)));
        self.update_cutoff();
    }

    /// Offers the solution that these weighted columns make, if they make one.
    pub fn offer_columns(&mut self, columns: &[(&Column, f64)], source: &'static str) {
        if let Some(values) = self.job.problem.solution(columns) {
            self.offer(&values, source);
        }
    }

    /// The same for whole columns.
    pub fn offer_whole(&mut self, columns: &[Column], source: &'static str) {
        self.offer_columns(&Vec::from_iter(columns.iter().map(|column| (column, 1.0))), source);
    }

    pub fn incumbent_columns(&self) -> Option<Vec<Column>> {
        self.board.guide().map(|(_, values)| self.job.problem.columns(&values))
    }
}
