//! Bound tightening from the least and greatest activity of each row.

use std::collections::VecDeque;
use std::sync::Arc;

use pleach_lp::tolerance::{self, floor, nearest};
use pleach_lp::{Domain, Entry};
use pleach_model::Sparse;
use pleach_model::node::{BoundChange, Side};

use super::propagator::{Deductions, Explanation, Infeasible, Propagator};
use crate::state::Mip;

/// In the tree, a continuous bound moves only if that takes this share off its range, or else it could creep for ever.
pub const LEAST_SHRINKAGE: f64 = 0.3;
/// An integer column with a range as wide as this is held to the same rule.
const WIDE_RANGE: f64 = 1e3;
/// A shorter row is scanned again sooner than its reach is saved and restored.
const LONG_ROW: usize = 12;

/// The running state of one side of a row, read as `Σ a·x ≤ limit`.
#[derive(Clone, Copy)]
struct Activity {
    /// The limit less the finite terms of the least activity. Minus infinity asks for a fresh sum.
    slack: f64,
    /// With at least this much slack the side cannot tighten anything: with no infinite term, and with one.
    reach: [f64; 2],
    infinite: u32,
    is_queued: bool,
}

impl Activity {
    #[inline]
    fn is_promising(&self) -> bool {
        self.reach.get(self.infinite as usize).is_some_and(|&reach| self.slack < reach)
    }
}

/// One side of a row, as `sign × Σ values × columns ≤ limit`.
#[derive(Clone, Copy)]
struct Inequality<'a> {
    columns: &'a [u32],
    values: &'a [f64],
    sign: f64,
    limit: f64,
}

/// A fresh sum of a side's least activity.
struct Sum {
    finite: f64,
    size: f64,
    infinite: u32,
    widest_term: f64,
}

impl Inequality<'_> {
    /// Each column with its coefficient.
    #[inline]
    fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        self.columns.iter().zip(self.values).map(|(&column, value)| (column as usize, self.sign * value))
    }

    #[inline]
    fn sum(&self, lower: &[f64], upper: &[f64]) -> Sum {
        let mut sum = Sum { finite: 0.0, size: 0.0, infinite: 0, widest_term: 0.0 };
        for (column, value) in self.entries() {
            let (at_lower, at_upper) = (value * lower[column], value * upper[column]);
            let (least, most) = if at_lower < at_upper { (at_lower, at_upper) } else { (at_upper, at_lower) };
            sum.widest_term = if most - least > sum.widest_term { most - least } else { sum.widest_term };
            if least.is_finite() {
                sum.finite += least;
                sum.size += least.abs();
            } else {
                sum.infinite += 1;
            }
        }
        sum
    }
}

/// A column's bounds, mirrored so that its coefficient is positive: it may rise from the first towards the second.
#[inline]
fn mirrored(domain: &Domain, column: usize, value: f64) -> (f64, f64) {
    let (lower, upper) = (domain.lower[column], domain.upper[column]);
    if value > 0.0 { (lower, upper) } else { (-upper, -lower) }
}

/// Numbers the bounds: twice the column, plus one for the upper.
#[inline]
pub fn watched_line(change: BoundChange) -> usize {
    2 * change.column as usize + usize::from(change.side == Side::Upper)
}

/// Calls `visit` with each side whose least activity uses the bound, and the size of its coefficient there.
/// Returns how many there may be.
#[inline(always)]
fn for_each_side(mip: &Mip, change: BoundChange, mut visit: impl FnMut(usize, f64)) -> usize {
    let (column, is_upper) = (change.column as usize, change.side == Side::Upper);
    let cost = if is_upper { -mip.linear.cost[column] } else { mip.linear.cost[column] };
    if cost > 0.0 {
        visit(2 * mip.num_rows(), cost);
    }
    if mip.locks[column][usize::from(!is_upper)] == 0 {
        return 1;
    }
    let entries = mip.by_column.line(column);
    for (row, value) in entries.clone() {
        visit(2 * row + usize::from((value < 0.0) != is_upper), value.abs());
    }
    1 + entries.len()
}

/// By how much a change raises the least activity for each unit of coefficient, and whether it ends an infinite term.
#[inline]
fn rise(&Entry { change, previous, .. }: &Entry) -> (f64, u32) {
    let (step, was_infinite) = if previous.is_finite() { (change.value - previous, 0) } else { (change.value, 1) };
    (if change.side == Side::Upper { -step } else { step }, was_infinite)
}

/// Side `2i` is the upper limit of row i, side `2i + 1` its lower limit, and the objective comes last. The running
/// activities only say which sides to look at; every deduction is made from a fresh sum. It copies no row.
pub struct RowPropagator {
    mip: Arc<Mip>,
    objective: Sparse,
    objective_limit: f64,
    activities: Vec<Activity>,
    /// The reaches that scans have lowered: the length of the trail then, the side, and what it had before.
    old_reaches: Vec<(u32, u32, [f64; 2])>,
    queue: VecDeque<u32>,
    changes_seen: usize,
    least_shrinkage: f64,
    work: u64,
}

impl RowPropagator {
    /// For a domain that starts with these bounds.
    pub fn new(mip: &Arc<Mip>, lower: &[f64], upper: &[f64], least_shrinkage: f64) -> Self {
        pleach_clock::tick(6 * mip.linear.matrix.nonzeros() + 30 * mip.num_rows() + 5 * mip.num_cols());
        let mut objective = Sparse::default();
        objective.push(mip.linear.cost.iter().copied().enumerate().filter(|&(_, cost)| cost != 0.0));
        let activity = |side: usize| {
            let inequality = inequality(mip, &objective, f64::INFINITY, side);
            let mut activity = Activity { slack: f64::INFINITY, reach: [0.0; 2], infinite: 0, is_queued: false };
            if inequality.limit.is_finite() || side == 2 * mip.num_rows() {
                let sum = inequality.sum(lower, upper);
                (activity.slack, activity.infinite) = (inequality.limit - sum.finite, sum.infinite);
                activity.reach = [sum.widest_term - tolerance::PROPAGATION, f64::INFINITY];
                activity.is_queued = activity.is_promising();
            }
            activity
        };
        let activities: Vec<_> = (0..=2 * mip.num_rows()).map(activity).collect();
        Self {
            mip: Arc::clone(mip),
            queue: (0..activities.len() as u32).filter(|&side| activities[side as usize].is_queued).collect(),
            objective,
            objective_limit: f64::INFINITY,
            activities,
            old_reaches: Vec::new(),
            changes_seen: 0,
            least_shrinkage,
            work: 0,
        }
    }

    /// For a heuristic that will repair the side: it is not queued again until the last change is taken back.
    pub fn overlook(&mut self, side: u32) {
        let reach = std::mem::replace(&mut self.activities[side as usize].reach, [f64::NEG_INFINITY; 2]);
        self.old_reaches.push((self.changes_seen as u32, side, reach));
    }

    /// From now on, continuous bounds move only as much as in the tree.
    pub fn coarsen(&mut self) {
        self.least_shrinkage = LEAST_SHRINKAGE;
    }

    /// Propagates for about `work`, and says whether it has finished. If not, the next call goes on.
    #[inline]
    pub fn run(&mut self, mip: &Mip, domain: &mut Deductions, work: u64) -> Result<bool, Infeasible> {
        let (start, mut result) = (self.work, Ok(()));
        self.catch_up(mip, domain);
        while result.is_ok()
            && self.work - start < work
            && let Some(side) = self.queue.pop_front()
        {
            result = self.tighten(mip, domain, side);
            self.catch_up(mip, domain);
            self.activities[side as usize].is_queued = false;
        }
        pleach_clock::tick(10 + (self.work - start) as usize);
        result.map(|()| self.queue.is_empty())
    }

    #[inline]
    pub fn clear_queue(&mut self) {
        while let Some(side) = self.queue.pop_front() {
            self.activities[side as usize].is_queued = false;
        }
    }

    #[inline]
    fn catch_up(&mut self, mip: &Mip, domain: &Domain) {
        let (activities, queue) = (&mut self.activities[..], &mut self.queue);
        for entry in &domain.trail()[self.changes_seen..] {
            let (rise, was_infinite) = rise(entry);
            // Taking a huge bound out of a sum leaves only its round-off.
            let rise = if rise.abs() > tolerance::HUGE { f64::INFINITY } else { rise };
            let count = for_each_side(mip, entry.change, |side, size| {
                let activity = &mut activities[side];
                activity.slack -= size * rise;
                activity.infinite = activity.infinite.wrapping_sub(was_infinite);
                if activity.is_promising() && !activity.is_queued {
                    activity.is_queued = true;
                    queue.push_back(side as u32);
                }
            });
            self.work += 5 + 3 * count as u64;
        }
        self.changes_seen = domain.trail().len();
    }

    fn tighten(&mut self, mip: &Mip, domain: &mut Deductions, side: u32) -> Result<(), Infeasible> {
        let inequality = inequality(mip, &self.objective, self.objective_limit, side as usize);
        let (length, changes) = (inequality.columns.len(), domain.trail().len());
        self.work += 10 + 3 * length as u64;
        let Sum { finite, size, infinite, widest_term } = inequality.sum(&domain.lower, &domain.upper);
        let activity = &mut self.activities[side as usize];
        (activity.slack, activity.infinite) = (inequality.limit - finite, infinite);
        // Beside a big-M, the usual allowance would leave bounds loose by whole units.
        let round_off = match mip.is_wide || size > tolerance::HUGE {
            true => (length + 2) as f64 * f64::EPSILON * (size + inequality.limit.abs()),
            false => 100.0 * tolerance::ROUND_OFF * size,
        };
        let slack = activity.slack + round_off;
        if infinite > 1 {
            return Ok(());
        }
        let reach = if infinite == 0 && slack + tolerance::PROPAGATION >= widest_term {
            widest_term - tolerance::PROPAGATION
        } else if infinite == 0 && slack < -tolerance::PROPAGATION {
            return Err(Infeasible(side));
        } else {
            self.work += 2 * length as u64;
            for (column, value) in inequality.entries() {
                let (near, far) = mirrored(domain, column, value);
                if infinite == 1 && near.is_finite() || infinite == 0 && value.abs() * (far - near) <= slack {
                    continue;
                }
                let (start, is_integer) = (if near.is_finite() { near } else { 0.0 }, mip.is_integer(column));
                let new = if is_integer {
                    floor(start + (slack + tolerance::PROPAGATION) / value.abs() + tolerance::DATA)
                } else {
                    let new = start + slack / value.abs();
                    // The allowance for round-off would leave a sliver beside a whole number, such as zero.
                    let is_whole = (new - nearest(new)).abs() <= (2.0 * round_off / value.abs()).min(tolerance::DATA);
                    if is_whole { nearest(new) } else { new }.max(near)
                };
                if new < worthwhile_below(near, far, is_integer, self.least_shrinkage) && new > -tolerance::HUGE {
                    let change = match value > 0.0 {
                        true => BoundChange::at_most(column, new),
                        false => BoundChange::at_least(column, -new),
                    };
                    domain.tighten(change, side)?;
                }
            }
            if length < LONG_ROW || domain.trail().len() > changes {
                return Ok(());
            }
            self.work += 3 * length as u64;
            exact_reach(mip, domain, inequality, infinite, self.least_shrinkage)
        };
        if length >= LONG_ROW && reach < activity.reach[infinite as usize] {
            self.old_reaches.push((changes as u32, side, activity.reach));
            activity.reach[infinite as usize] = reach;
        }
        Ok(())
    }
}

#[inline(always)]
fn inequality<'a>(mip: &'a Mip, objective: &'a Sparse, objective_limit: f64, side: usize) -> Inequality<'a> {
    let (linear, row) = (&mip.linear, side / 2);
    let ((columns, values), sign, limit) = match side % 2 {
        _ if row == mip.num_rows() => (objective.slices(0), 1.0, objective_limit),
        0 => (linear.matrix.slices(row), 1.0, linear.row_upper[row]),
        _ => (linear.matrix.slices(row), -1.0, -linear.row_lower[row]),
    };
    Inequality { columns, values, sign, limit }
}

/// What a new `far` bound must be below to be worth a change.
#[inline]
fn worthwhile_below(near: f64, far: f64, is_integer: bool, least_shrinkage: f64) -> f64 {
    if far.is_infinite() || is_integer && far - near < WIDE_RANGE {
        return far.min(tolerance::HUGE);
    }
    let step = least_shrinkage * if near.is_finite() { far - near } else { far.abs().max(1.0) };
    (far - step.max(1e-3)).min(tolerance::HUGE)
}

/// The slack under which a side with this many infinite terms can make a change that is worthwhile, or fail.
#[cold]
fn exact_reach(mip: &Mip, domain: &Domain, inequality: Inequality, infinite: u32, least_shrinkage: f64) -> f64 {
    let reaches = inequality.entries().filter_map(|(column, value)| {
        let ((near, far), is_integer) = (mirrored(domain, column, value), mip.is_integer(column));
        let below = worthwhile_below(near, far, is_integer, least_shrinkage);
        let below = if is_integer { -floor(-below) } else { below };
        let room = if near.is_finite() { below - near } else { below };
        // A wide integer column is held to a looser rule once it has become narrow.
        let room = if is_integer && near.is_finite() { room.max((far - near).min(WIDE_RANGE)) } else { room };
        (infinite == 0 || near.is_infinite()).then_some(value.abs() * room)
    });
    reaches.fold(if infinite == 0 { 0.0 } else { f64::NEG_INFINITY }, f64::max) - tolerance::PROPAGATION
}

impl Propagator for RowPropagator {
    fn limit_objective(&mut self, limit: f64) {
        let side = self.activities.len() - 1;
        if limit.is_finite() {
            (self.objective_limit, self.activities[side].slack) = (limit, f64::NEG_INFINITY);
            if !std::mem::replace(&mut self.activities[side].is_queued, true) {
                self.queue.push_back(side as u32);
            }
        }
    }

    #[inline]
    fn undo(&mut self, domain: &Domain, length: usize) {
        if length < self.changes_seen {
            let (activities, mut count) = (&mut self.activities[..], 0);
            for entry in &domain.trail()[length..self.changes_seen] {
                let (rise, was_infinite) = rise(entry);
                // Huge terms can also cancel on the way back.
                let rise = if rise.abs() > tolerance::HUGE { f64::NEG_INFINITY } else { rise };
                count += for_each_side(&self.mip, entry.change, |side, size| {
                    activities[side].slack += size * rise;
                    activities[side].infinite = activities[side].infinite.wrapping_add(was_infinite);
                });
            }
            while let Some((_, side, reach)) = self.old_reaches.pop_if(|old| old.0 as usize > length) {
                activities[side as usize].reach = reach;
            }
            self.changes_seen = length;
            pleach_clock::tick(count);
        }
    }

    fn propagate(&mut self, mip: &Mip, domain: &mut Deductions) -> Result<(), Infeasible> {
        let size = mip.linear.matrix.nonzeros() + self.objective.nonzeros();
        let result = self.run(mip, domain, 10_000 + 100 * size as u64);
        self.clear_queue();
        result.map(drop)
    }

    fn explain(&self, side: u32) -> Option<Explanation<'_>> {
        let Inequality { columns, values, sign, limit } =
            inequality(&self.mip, &self.objective, self.objective_limit, side as usize);
        Some(match sign > 0.0 {
            true => Explanation::Row { columns, values, limit },
            false => Explanation::RowAtLeast { columns, values, limit: -limit },
        })
    }
}
