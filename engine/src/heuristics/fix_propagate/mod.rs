//! Fix-and-propagate (Salvagnin, Roberti and Fischetti 2024): fixes one column after another, with propagation and no LP.
//!
//! It backtracks as a SAT solver does: it learns a conflict from each failure, jumps back, and takes that conflict's
//! columns first. When told to give up, it goes on past the rows that fail, and leaves a point to be repaired.

mod bounds;
mod learning;
mod proofs;
mod queue;
mod strategy;

use std::sync::Arc;

use pleach_clock::{Stopwatch, Work};
use pleach_lp::Domain;
use pleach_lp::tolerance::nearest;
use pleach_model::node::BoundChange;

use crate::propagate::{Propagator, opposite, watched_line};
use crate::state::Mip;
use bounds::{Bounds, Constraint};
use learning::Learning;
pub use proofs::Proof;
use queue::Queue;
pub use strategy::{Order, Plan, Strategy, Value};

/// A bound further than this from zero is no value to try.
const FAR: f64 = 1e6;
/// A jump over more levels would undo much that has nothing to do with the conflict, so only one is taken back.
const LONGEST_JUMP: usize = 100;
const LONGEST_KEPT_CONFLICT: usize = 1000;
/// The conflicts between restarts are this times the sequence of Luby.
const RESTART_UNIT: u64 = 100;
/// A restart waits until the work since the last is this much for each change that it would take back.
const WORK_PER_CHANGE: Work = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Unfinished,
    /// Every column has a value. `is_consistent` if no row failed while the integer columns were fixed.
    Fixed {
        is_consistent: bool,
    },
    /// Propagation leaves no point in the domain.
    Empty,
}

pub struct FixAndPropagate {
    bounds: Bounds,
    learning: Learning,
    queue: Queue,
    /// The value that each column last had, or else the plan's.
    targets: Vec<f64>,
    /// Once the integer columns are fixed, the next column to look at.
    next_continuous: Option<usize>,
    /// How many decisions fixed the integer columns.
    integer_levels: usize,
    has_given_up: bool,
    is_consistent: bool,
    restarts: u64,
    conflicts_to_restart: u64,
    work_since_restart: Work,
}

impl FixAndPropagate {
    /// Looks for a point of `domain` whose objective is at most `cutoff`.
    pub fn new(mip: &Arc<Mip>, domain: &Domain, plan: Plan, cutoff: f64) -> Self {
        let mut bounds = Bounds::new(mip, domain, plan.least_shrinkage);
        bounds.rows.limit_objective(cutoff - mip.linear.offset);
        Self {
            bounds,
            learning: Learning::default(),
            queue: Queue::new(mip.num_cols(), &plan.order),
            targets: plan.targets,
            next_continuous: None,
            integer_levels: 0,
            has_given_up: false,
            is_consistent: true,
            restarts: 0,
            conflicts_to_restart: RESTART_UNIT,
            work_since_restart: 0,
        }
    }

    /// It backtracks no more, and so ends soon.
    pub fn give_up(&mut self) {
        self.has_given_up = true;
        self.bounds.rows.coarsen();
    }

    /// The values, once every column is fixed.
    pub fn point(&self) -> &[f64] {
        &self.bounds.domain.lower
    }

    /// Propagates, and then makes a decision or goes back from a failure.
    pub fn step(&mut self) -> Outcome {
        let start = Stopwatch::start();
        pleach_clock::tick(100);
        let result = self.bounds.propagate();
        self.work_since_restart += start.elapsed();
        match result {
            Err(_) if self.bounds.decisions.is_empty() => return Outcome::Empty,
            Err(failed) if self.has_given_up || self.next_continuous.is_some() => self.overlook(failed),
            Err(failed) => return self.go_back(failed),
            Ok(()) => match self.next_column() {
                Some(column) => self.bounds.decide(self.decision(column)),
                None => return Outcome::Fixed { is_consistent: self.is_consistent },
            },
        }
        Outcome::Unfinished
    }

    /// Goes back from a consistent point whose integer columns break `proof`. False if no other point is left.
    #[must_use]
    pub fn refute(&mut self, proof: Proof) -> bool {
        if self.bounds.decisions.len() > self.integer_levels {
            self.backtrack(self.integer_levels);
        }
        self.next_continuous = None;
        let failed = self.bounds.add_proof(proof);
        self.integer_levels > 0 && self.go_back(failed) != Outcome::Empty
    }

    fn overlook(&mut self, failed: Constraint) {
        self.is_consistent &= self.next_continuous.is_some();
        self.bounds.overlook(failed);
    }

    fn next_column(&mut self) -> Option<usize> {
        let domain = &self.bounds.domain;
        self.queue.first_free(|column| domain.is_fixed(column)).or_else(|| {
            if self.next_continuous.is_none() {
                self.integer_levels = self.bounds.decisions.len();
            }
            let column = (self.next_continuous.unwrap_or(0)..self.targets.len()).find(|&at| !domain.is_fixed(at));
            self.next_continuous = Some(column.unwrap_or(self.targets.len()));
            column
        })
    }

    /// One bound towards the column's target. A target strictly between the bounds takes a second decision.
    fn decision(&self, column: usize) -> BoundChange {
        let (lower, upper) = (self.bounds.domain.lower[column], self.bounds.domain.upper[column]);
        let (target, within) = (self.targets[column], |value: f64| value.max(lower).min(upper));
        // A column without a cost has no reason to leave zero, and an indicator's slack has a reason not to.
        let is_idle = !self.bounds.mip.is_integer(column) && self.bounds.mip.linear.cost[column] == 0.0;
        let value = within(if target.is_infinite() && (is_idle || within(target).abs() >= FAR) { 0.0 } else { target });
        let value = if self.bounds.mip.is_integer(column) { within(nearest(value)) } else { value };
        if value > lower { BoundChange::at_least(column, value) } else { BoundChange::at_most(column, value) }
    }

    fn go_back(&mut self, failed: Constraint) -> Outcome {
        let places = self.learning.analyse(&self.bounds, failed);
        let level = |at: usize| places.get(at).map_or(0, |&place| self.bounds.level_of(place as usize));
        let (deepest, next) = (level(0), level(1));
        if deepest == 0 {
            return Outcome::Empty;
        }
        let trail = self.bounds.domain.trail();
        let mut conflict: Vec<BoundChange> = places.iter().map(|&place| trail[place as usize].change).collect();
        // A later change of the same bound says more.
        let mut lines = foldhash::HashSet::default();
        conflict.retain(|&bound| lines.insert(watched_line(bound)));
        let (mip, is_unit) = (Arc::clone(&self.bounds.mip), conflict.len() == 1);
        let reversed = opposite(conflict[0], &mip);
        let is_kept = !is_unit && conflict.len() <= LONGEST_KEPT_CONFLICT && self.bounds.conflicts.add(conflict, &mip);
        let is_near = deepest - next <= LONGEST_JUMP;
        self.backtrack(if is_near && (is_kept || is_unit) { next.min(deepest - 1) } else { deepest - 1 });
        self.queue.move_to_front(&mut self.learning.involved);
        if is_unit {
            self.bounds.conflicts.global_bounds.push(reversed);
        }
        self.conflicts_to_restart = self.conflicts_to_restart.saturating_sub(1);
        let is_due = self.conflicts_to_restart == 0
            && self.work_since_restart >= WORK_PER_CHANGE * self.bounds.domain.trail().len() as Work;
        if is_due || self.bounds.conflicts.is_crowded() || is_unit && self.bounds.decisions.is_empty() {
            return self.restart();
        }
        if !is_kept {
            self.bounds.decide(reversed);
        }
        Outcome::Unfinished
    }

    fn restart(&mut self) -> Outcome {
        if !self.bounds.decisions.is_empty() {
            self.backtrack(0);
        }
        if self.conflicts_to_restart == 0 {
            (self.restarts, self.work_since_restart) = (self.restarts + 1, 0);
            self.conflicts_to_restart = RESTART_UNIT * luby(self.restarts + 1);
        }
        if self.bounds.start_afresh() { Outcome::Unfinished } else { Outcome::Empty }
    }

    fn backtrack(&mut self, level: usize) {
        let (domain, length) = (&self.bounds.domain, self.bounds.decisions[level]);
        pleach_clock::tick(10 * (domain.trail().len() - length));
        for column in domain.trail()[length..].iter().map(|entry| entry.change.column as usize) {
            if self.bounds.mip.is_integer(column) {
                self.queue.release(column as u32);
                if domain.is_fixed(column) {
                    self.targets[column] = domain.lower[column];
                }
            }
        }
        self.learning.undo(domain.trail(), length);
        self.bounds.backtrack(level);
    }
}

/// 1, 1, 2, 1, 1, 2, 4, and so on, from index one.
fn luby(index: u64) -> u64 {
    let half = 1 << index.ilog2();
    if index == 2 * half - 1 { half } else { luby(index - half + 1) }
}
