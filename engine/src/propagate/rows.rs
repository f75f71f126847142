//! Bound tightening from the least and greatest activity of each row.

use std::collections::VecDeque;

use pleach_lp::tolerance::{self, floor, nearest};
use pleach_lp::{Domain, Entry};
use pleach_model::Sparse;
use pleach_model::node::{BoundChange, Side};

use super::propagator::{Deductions, Explanation, Infeasible, Propagator};
use crate::state::Mip;

/// A continuous bound moves only if that takes this share off its range, or else it could creep for ever.
const LEAST_SHRINKAGE: f64 = 0.3;

/// The least activity of a one-sided row, as a finite sum and a count of infinite terms.
#[derive(Clone, Copy, Default)]
struct Activity {
    sum: f64,
    infinite: i32,
    is_queued: bool,
    limit: f64,
    /// With at least this much slack, the row cannot tighten anything.
    reach: f64,
}

impl Activity {
    #[inline]
    fn count(&mut self, coefficient: f64, bound: f64, times: i32) {
        if bound.is_finite() {
            self.sum += f64::from(times) * coefficient * bound;
        } else {
            self.infinite += times;
        }
    }

    #[inline]
    fn is_promising(&self) -> bool {
        self.infinite == 1 || self.infinite == 0 && self.limit - self.sum < self.reach
    }
}

/// Holds each side of each row as `Σ a·x ≤ limit`, with the objective last. The running activities only say
/// which rows to look at; every deduction is made from a fresh sum.
pub struct RowPropagator {
    sides: Sparse,
    /// Line `2j` lists the sides whose least activity uses the lower bound of column j, and `2j + 1` the upper.
    watchers: Sparse,
    activities: Vec<Activity>,
    queue: VecDeque<u32>,
    changes_seen: usize,
    work: u64,
}

/// Numbers the bounds: twice the column, plus one for the upper.
#[inline]
pub fn watched_line(change: BoundChange) -> usize {
    2 * change.column as usize + usize::from(change.side == Side::Upper)
}

impl RowPropagator {
    pub fn new(problem: &Mip) -> Self {
        let linear = &problem.linear;
        pleach_clock::tick(50 * linear.matrix.nonzeros());
        let (mut sides, mut limits) = (Sparse::default(), Vec::new());
        for row in 0..problem.num_rows() {
            for (sign, limit) in [(1.0, linear.row_upper[row]), (-1.0, linear.row_lower[row])] {
                if limit.is_finite() {
                    sides.push(linear.matrix.line(row).map(|(column, value)| (column, sign * value)));
                    limits.push(sign * limit);
                }
            }
        }
        sides.push(linear.cost.iter().copied().enumerate().filter(|&(_, cost)| cost != 0.0));
        limits.push(f64::INFINITY);
        let mut watchers = Sparse::default();
        let by_column = sides.transposed(problem.num_cols());
        for column in 0..problem.num_cols() {
            watchers.push(by_column.line(column).filter(|&(_, value)| value > 0.0));
            watchers.push(by_column.line(column).filter(|&(_, value)| value < 0.0));
        }
        let activities = limits.iter().enumerate().map(|(side, &limit)| {
            let mut activity = Activity { limit, is_queued: true, ..Activity::default() };
            for (column, value) in sides.line(side) {
                activity.count(value, if value > 0.0 { linear.lower[column] } else { linear.upper[column] }, 1);
                activity.reach = activity.reach.max(value.abs() * (linear.upper[column] - linear.lower[column]));
            }
            activity.reach -= tolerance::PROPAGATION;
            activity
        });
        let (activities, queue) = (activities.collect(), (0..limits.len() as u32).collect());
        Self { sides, watchers, activities, queue, changes_seen: 0, work: 0 }
    }

    fn catch_up(&mut self, domain: &Domain) {
        for &Entry { change, previous, .. } in &domain.trail()[self.changes_seen..] {
            let watchers = self.watchers.line(watched_line(change));
            self.work += 5 + 4 * watchers.len() as u64;
            for (side, value) in watchers {
                let activity = &mut self.activities[side];
                activity.count(value, previous, -1);
                activity.count(value, change.value, 1);
                if !activity.is_queued && activity.is_promising() {
                    activity.is_queued = true;
                    self.queue.push_back(side as u32);
                }
            }
        }
        self.changes_seen = domain.trail().len();
    }

    fn tighten(&mut self, problem: &Mip, domain: &mut Deductions, side: u32) -> Result<(), Infeasible> {
        let entries = self.sides.line(side as usize);
        self.work += 10 + 3 * entries.len() as u64;
        let (mut sum, mut size, mut infinite, mut reach) = (0.0, 0.0, 0, 0.0);
        let (lower, upper) = (&domain.lower[..], &domain.upper[..]);
        for (column, value) in entries.clone() {
            let (at_lower, at_upper) = (value * lower[column], value * upper[column]);
            let (least, most) = if at_lower < at_upper { (at_lower, at_upper) } else { (at_upper, at_lower) };
            reach = if most - least > reach { most - least } else { reach };
            if least.is_finite() {
                sum += least;
                size += least.abs();
            } else {
                infinite += 1;
            }
        }
        let activity = &mut self.activities[side as usize];
        (activity.sum, activity.infinite) = (sum, infinite);
        // Beside a big-M, the usual allowance would leave bounds loose by whole units.
        let round_off = match problem.is_wide || size > tolerance::HUGE {
            true => (entries.len() + 2) as f64 * f64::EPSILON * (size + activity.limit.abs()),
            false => 100.0 * tolerance::ROUND_OFF * size,
        };
        let slack = activity.limit - sum + round_off;
        if infinite > 1 || infinite == 0 && slack + tolerance::PROPAGATION >= reach {
            return Ok(());
        }
        if infinite == 0 && slack < -tolerance::PROPAGATION {
            return Err(Infeasible(side));
        }
        self.work += 2 * entries.len() as u64;
        for (column, value) in entries {
            // Mirrored so that the coefficient is positive, the column may rise from `near` towards `far`.
            let (lower, upper) = (domain.lower[column], domain.upper[column]);
            let (near, far) = if value > 0.0 { (lower, upper) } else { (-upper, -lower) };
            if infinite == 1 && near.is_finite() || infinite == 0 && value.abs() * (far - near) <= slack {
                continue;
            }
            let start = if near.is_finite() { near } else { 0.0 };
            let (new, is_worthwhile) = if problem.is_integer(column) {
                let new = floor(start + (slack + tolerance::PROPAGATION) / value.abs() + tolerance::DATA);
                (new, new < far && (far - near < 1e3 || is_large_step(near, far, new)))
            } else {
                let new = start + slack / value.abs();
                // The allowance for round-off would leave a sliver beside a whole number, such as zero.
                let is_whole = (new - nearest(new)).abs() <= (2.0 * round_off / value.abs()).min(tolerance::DATA);
                let new = if is_whole { nearest(new) } else { new }.max(near);
                (new, far - new > 1e-3 && is_large_step(near, far, new))
            };
            if is_worthwhile && new.abs() < tolerance::HUGE {
                let change =
                    if value > 0.0 { BoundChange::at_most(column, new) } else { BoundChange::at_least(column, -new) };
                domain.tighten(change, side)?;
            }
        }
        Ok(())
    }
}

impl Propagator for RowPropagator {
    fn limit_objective(&mut self, limit: f64) {
        let side = self.activities.len() - 1;
        self.activities[side].limit = limit;
        if !std::mem::replace(&mut self.activities[side].is_queued, true) {
            self.queue.push_back(side as u32);
        }
    }

    #[inline]
    fn undo(&mut self, domain: &Domain, length: usize) {
        if length < self.changes_seen {
            for &Entry { change, previous, .. } in &domain.trail()[length..self.changes_seen] {
                for (side, value) in self.watchers.line(watched_line(change)) {
                    self.activities[side].count(value, change.value, -1);
                    self.activities[side].count(value, previous, 1);
                }
            }
            self.changes_seen = length;
        }
    }

    fn propagate(&mut self, problem: &Mip, domain: &mut Deductions) -> Result<(), Infeasible> {
        let (start, last_work) = (self.work, self.work + 10_000 + 100 * self.sides.nonzeros() as u64);
        let mut result = Ok(());
        self.catch_up(domain);
        while let Some(side) = self.queue.pop_front() {
            if result.is_ok() && self.work < last_work && self.activities[side as usize].limit.is_finite() {
                result = self.tighten(problem, domain, side);
                self.catch_up(domain);
            }
            self.activities[side as usize].is_queued = false;
        }
        pleach_clock::tick(10 + (self.work - start) as usize);
        result
    }

    fn explain(&self, side: u32) -> Option<Explanation<'_>> {
        let (columns, values) = self.sides.slices(side as usize);
        Some(Explanation::Row { columns, values, limit: self.activities[side as usize].limit })
    }
}

fn is_large_step(near: f64, far: f64, new: f64) -> bool {
    far.is_infinite() || far - new > LEAST_SHRINKAGE * if near.is_finite() { far - near } else { far.abs().max(1.0) }
}
