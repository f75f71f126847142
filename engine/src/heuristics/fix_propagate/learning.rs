//! Turns a failure into a conflict at the first unique implication point, so that the search can jump back to its cause.
//! Nothing is proved with these conflicts, so round-off in them can only cost a solution.

use std::collections::BinaryHeap;

use pleach_lp::{Entry, tolerance};
use pleach_model::node::BoundChange;

use super::bounds::{Bounds, Constraint};
use crate::propagate::{opposite, side_columns, watched_line};
use crate::state::Reason;

const NONE: u32 = u32::MAX;
/// In a conflict with more bounds, those that a single other bound implies give way to it.
const SHORT_CONFLICT: usize = 30;

/// Works with places on the trail. Bounds are numbered as [`watched_line`] does.
#[derive(Default)]
pub struct Learning {
    /// The last change of each bound, and for each change the one before it on the same bound.
    latest: Vec<u32>,
    earlier: Vec<u32>,
    /// The changes that are to be explained or kept. One may be in it more than once.
    needed: BinaryHeap<u32>,
    /// The changes that a row may do without, with the activity that each is worth.
    optional: Vec<(f64, u32)>,
    /// The row last explained, if all its changes were needed. That explains its earlier deductions too.
    explained: Option<Constraint>,
    /// The integer columns that the last analysis met.
    pub involved: Vec<u32>,
}

impl Learning {
    /// The trail is about to be taken back to `length` changes.
    pub fn undo(&mut self, trail: &[Entry], length: usize) {
        for place in (length..self.earlier.len()).rev() {
            self.latest[watched_line(trail[place].change)] = self.earlier[place];
        }
        self.earlier.truncate(length);
    }

    fn catch_up(&mut self, bounds: &Bounds) {
        self.latest.resize(2 * bounds.mip.num_cols(), NONE);
        for (place, entry) in bounds.domain.trail().iter().enumerate().skip(self.earlier.len()) {
            pleach_clock::tick(5);
            self.earlier.push(std::mem::replace(&mut self.latest[watched_line(entry.change)], place as u32));
        }
    }

    /// A bound as it was before the change at `end`, and the change that made it so if that followed a decision.
    #[inline]
    fn bound_before(&self, bounds: &Bounds, line: usize, end: u32) -> (f64, Option<u32>) {
        let (domain, mut place) = (&bounds.domain, self.latest[line]);
        let mut value = if line.is_multiple_of(2) { domain.lower[line / 2] } else { domain.upper[line / 2] };
        while place != NONE && place >= end {
            pleach_clock::tick(3);
            (value, place) = (domain.trail()[place as usize].previous, self.earlier[place as usize]);
        }
        (value, Some(place).filter(|&place| place != NONE && place as usize >= bounds.decisions[0]))
    }

    /// Needs the first change from which on `bound` holds.
    fn need_bound(&mut self, bounds: &Bounds, bound: BoundChange, end: u32) {
        let (line, trail) = (watched_line(bound), bounds.domain.trail());
        let holds = |value: f64| if line.is_multiple_of(2) { value >= bound.value } else { value <= bound.value };
        let mut place = self.bound_before(bounds, line, end).1;
        while let Some(later) = place.filter(|&place| holds(trail[place as usize].previous)) {
            place = Some(self.earlier[later as usize]).filter(|&at| at != NONE && at as usize >= bounds.decisions[0]);
        }
        self.needed.extend(place);
    }

    /// Needs the changes before `end` from which `constraint` gave `deduced`, or else failed.
    fn explain(&mut self, bounds: &Bounds, constraint: Constraint, deduced: Option<BoundChange>, end: u32) {
        if self.explained == Some(constraint) {
            return;
        }
        let (mip, trail) = (&bounds.mip, bounds.domain.trail());
        let beyond = deduced.map(|change| opposite(change, mip));
        let (entries, limit) = match bounds.explain(constraint).map(|explanation| explanation.as_row()) {
            Some(Ok(row)) => row,
            Some(Err(conflict)) => {
                pleach_clock::tick(25 * conflict.len());
                let others = conflict.iter().filter(|&&bound| Some(bound) != beyond);
                return others.for_each(|&bound| self.need_bound(bounds, bound, end));
            }
            None => {
                for line in side_columns(&mip.side, constraint.detail).flat_map(|at| [2 * at, 2 * at + 1]) {
                    pleach_clock::tick(10);
                    self.needed.extend(self.bound_before(bounds, line, end).1);
                }
                return;
            }
        };
        let (mut surplus, mut needs_all) = (-limit - tolerance::PROPAGATION, true);
        self.optional.clear();
        for (column, value) in entries {
            pleach_clock::tick(4);
            let (bound, place) = self.bound_before(bounds, 2 * column + usize::from(value < 0.0), end);
            if let Some(beyond) = beyond.filter(|beyond| beyond.column as usize == column) {
                surplus += value * beyond.value;
                needs_all &= place.is_none();
            } else {
                surplus += value * bound;
                self.optional.extend(place.map(|place| (value, place)));
            }
        }
        pleach_clock::tick(30 * self.optional.len());
        if surplus > 0.0 {
            // The latest go first, so that the search can jump back further.
            self.optional.sort_unstable_by_key(|&(_, place)| std::cmp::Reverse(place));
        }
        'bounds: for &(value, mut place) in &self.optional {
            loop {
                let Entry { change, previous, .. } = trail[place as usize];
                let loss = value * (change.value - previous);
                if loss < surplus {
                    (surplus, needs_all, place) = (surplus - loss, false, self.earlier[place as usize]);
                    if place == NONE || (place as usize) < bounds.decisions[0] {
                        continue 'bounds;
                    }
                } else {
                    self.needed.push(place);
                    continue 'bounds;
                }
            }
        }
        self.explained = Some(constraint).filter(|_| needs_all && deduced.is_some());
    }

    fn take_latest(&mut self) -> Option<u32> {
        let place = self.needed.pop()?;
        while self.needed.peek() == Some(&place) {
            self.needed.pop();
        }
        pleach_clock::tick(40);
        Some(place)
    }

    /// The places, latest first, of bounds on integer columns that cannot all hold. Only the first is on the deepest of
    /// their levels. There are none if the failure needs no decision.
    pub fn analyse(&mut self, bounds: &Bounds, failed: Constraint) -> Vec<u32> {
        let (mip, trail, mut conflict) = (&bounds.mip, bounds.domain.trail(), Vec::new());
        self.catch_up(bounds);
        self.involved.clear();
        self.explained = None;
        self.explain(bounds, failed, None, trail.len() as u32);
        while let Some(place) = self.take_latest() {
            let entry = &trail[place as usize];
            let is_integer = mip.is_integer(entry.change.column as usize);
            self.involved.extend(is_integer.then_some(entry.change.column));
            if let Reason::Propagated { by, detail } = Reason::of(entry) {
                let constraint = Constraint { by, detail };
                let gives_way = if conflict.is_empty() {
                    let decision = bounds.decisions[bounds.level_of(place as usize) - 1];
                    self.needed.peek().is_some_and(|&next| next as usize >= decision)
                } else {
                    conflict.len() + self.needed.len() > SHORT_CONFLICT && has_single_cause(bounds, constraint, entry)
                };
                if gives_way || !is_integer {
                    self.explain(bounds, constraint, Some(entry.change), place);
                    continue;
                }
            }
            conflict.push(place);
        }
        conflict
    }
}

fn has_single_cause(bounds: &Bounds, constraint: Constraint, entry: &Entry) -> bool {
    let (mip, row) = (&bounds.mip, constraint.detail as usize / 2);
    constraint.is_row()
        && row < mip.num_rows()
        && (mip.is_packing[row] && entry.change.value == 0.0 || mip.linear.matrix.line(row).len() == 2)
}
