//! Learnt conflicts: sets of bounds that no better solution meets together. Each is watched at two bounds
//! that do not hold yet, as in a SAT solver.

use foldhash::HashSet;
use pleach_lp::Domain;
use pleach_model::knowledge::{Cut, fingerprint};
use pleach_model::node::{BoundChange, Side};

use super::propagator::{Deductions, Explanation, Infeasible, Propagator};
use super::rows::watched_line;
use crate::state::Mip;

const MOST_CONFLICTS: usize = 4000;

struct Conflict {
    /// The first two are watched.
    bounds: Vec<BoundChange>,
    hits: u32,
}

#[derive(Default)]
pub struct Conflicts {
    conflicts: Vec<Conflict>,
    known: HashSet<u64>,
    watchers: Vec<Vec<u32>>,
    /// Those not yet looked at in the present domain.
    fresh: Vec<u32>,
    changes_seen: usize,
    /// Bounds that hold everywhere, waiting for the search to come back to the base.
    pub global_bounds: Vec<BoundChange>,
    pub hits: u64,
    pub work: u64,
}

/// What is left when `bound` does not hold. For a continuous column that includes the boundary.
pub fn opposite(bound: BoundChange, problem: &Mip) -> BoundChange {
    let (column, step) = (bound.column as usize, f64::from(u8::from(problem.is_integer(bound.column as usize))));
    match bound.side {
        Side::Lower => BoundChange::at_most(column, bound.value - step),
        Side::Upper => BoundChange::at_least(column, bound.value + step),
    }
}

/// The conflict as a row, which it has if it is one bound or all its columns are binary.
pub fn as_cut(bounds: &[BoundChange], problem: &Mip) -> Option<Cut> {
    let mut bounds = bounds.to_vec();
    bounds.sort_unstable_by_key(|bound| bound.column);
    let sign = |bound: &BoundChange| if bound.side == Side::Lower { 1.0 } else { -1.0 };
    let fits = |bound: &BoundChange| {
        if bounds.len() == 1 {
            problem.is_integer(bound.column as usize)
        } else {
            problem.is_binary(bound.column as usize)
        }
    };
    (bounds.iter().all(fits) && bounds.is_sorted_by(|a, b| a.column < b.column) && !bounds.is_empty()).then(|| Cut {
        columns: bounds.iter().map(|bound| bound.column).collect(),
        values: bounds.iter().map(sign).collect(),
        upper: bounds.iter().map(|bound| sign(bound) * bound.value).sum::<f64>() - 1.0,
        is_conflict: true,
    })
}

impl Conflicts {
    /// Stores a conflict whose latest bounds come first, and says whether it is new.
    pub fn add(&mut self, bounds: Vec<BoundChange>, problem: &Mip) -> bool {
        let id = bounds.iter().fold(0u64, |sum, &bound| {
            sum.wrapping_add(fingerprint([watched_line(bound) as u64, (bound.value + 0.0).to_bits()]))
        });
        if self.conflicts.len() >= 2 * MOST_CONFLICTS || !self.known.insert(id) {
            return false;
        }
        match bounds[..] {
            [] => return false,
            [only] => self.global_bounds.push(opposite(only, problem)),
            _ => {
                self.watchers.resize(2 * problem.num_cols(), Vec::new());
                self.fresh.push(self.conflicts.len() as u32);
                self.conflicts.push(Conflict { bounds, hits: 1 });
                self.watch(self.conflicts.len() - 1);
            }
        }
        true
    }

    /// Takes in a conflict that [`as_cut`] made on another thread.
    pub fn receive(&mut self, cut: &Cut, problem: &Mip) {
        let bound = |(column, sign): (usize, f64)| {
            let least = if cut.columns.len() == 1 { cut.upper + 1.0 } else { f64::from(u8::from(sign > 0.0)) };
            if sign > 0.0 { BoundChange::at_least(column, least) } else { BoundChange::at_most(column, -least) }
        };
        let bounds: Vec<_> = cut.entries().map(bound).collect();
        if as_cut(&bounds, problem).as_ref() == Some(cut) {
            self.add(bounds, problem);
        }
    }

    fn watch(&mut self, conflict: usize) {
        for &bound in &self.conflicts[conflict].bounds[..2] {
            self.watchers[watched_line(bound)].push(conflict as u32);
        }
    }

    pub fn is_crowded(&self) -> bool {
        self.conflicts.len() > MOST_CONFLICTS
    }

    /// Forgets the least useful half if there are too many. It renumbers the rest, so it is for the base only.
    pub fn tidy(&mut self) {
        if self.is_crowded() {
            self.conflicts.reverse();
            self.conflicts.sort_by_key(|conflict| (std::cmp::Reverse(conflict.hits), conflict.bounds.len()));
            self.conflicts.truncate(MOST_CONFLICTS / 2);
            self.conflicts.iter_mut().for_each(|conflict| conflict.hits /= 2);
            self.watchers.iter_mut().for_each(Vec::clear);
            self.known.clear();
            self.fresh.clear();
            (0..self.conflicts.len()).for_each(|conflict| self.watch(conflict));
        }
    }

    /// If all of a conflict's bounds but one hold, rules that one out. `Err` if they all hold.
    fn enforce(&mut self, conflict: u32, problem: &Mip, domain: &mut Deductions) -> Result<(), Infeasible> {
        let Conflict { bounds, hits } = &mut self.conflicts[conflict as usize];
        let mut open = bounds.iter().filter(|&&bound| !domain.implies(bound));
        let (first, second) = (open.next().map(|&bound| opposite(bound, problem)), open.next().is_some());
        if second || first.is_some_and(|change| domain.implies(change)) {
            return Ok(());
        }
        *hits += 1;
        self.hits += 1;
        domain.tighten(first.ok_or(Infeasible(conflict))?, conflict)
    }
}

impl Propagator for Conflicts {
    #[inline]
    fn undo(&mut self, _: &Domain, length: usize) {
        self.changes_seen = self.changes_seen.min(length);
    }

    fn explain(&self, conflict: u32) -> Option<Explanation<'_>> {
        Some(Explanation::Conflict(&self.conflicts[conflict as usize].bounds))
    }

    fn propagate(&mut self, problem: &Mip, domain: &mut Deductions) -> Result<(), Infeasible> {
        while let Some(conflict) = self.fresh.pop() {
            self.enforce(conflict, problem, domain)?;
        }
        while let Some(entry) = domain.trail().get(self.changes_seen).filter(|_| !self.conflicts.is_empty()) {
            let line = watched_line(entry.change);
            let work = 2 + 15 * self.watchers[line].len();
            self.work += work as u64;
            pleach_clock::tick(work);
            for at in (0..self.watchers[line].len()).rev() {
                let conflict = self.watchers[line][at];
                let bounds = &mut self.conflicts[conflict as usize].bounds;
                let own = usize::from(watched_line(bounds[0]) != line);
                if !domain.implies(bounds[own]) {
                    continue;
                }
                if let Some(open) = (2..bounds.len()).find(|&other| !domain.implies(bounds[other])) {
                    bounds.swap(own, open);
                    self.watchers[line].swap_remove(at);
                    self.watchers[watched_line(bounds[own])].push(conflict);
                } else {
                    self.enforce(conflict, problem, domain)?;
                }
            }
            self.changes_seen += 1;
        }
        Ok(())
    }
}
