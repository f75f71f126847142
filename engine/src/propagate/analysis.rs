//! Conflict analysis (Achterberg 2007): which few of a node's decisions are enough to close it.

use pleach_lp::{Domain, Entry, tolerance};
use pleach_model::node::BoundChange;

use super::conflicts::opposite;
use super::propagator::Explanation;
use super::rows::watched_line;
use crate::state::{Mip, Reason};

const MOST_BOUNDS: usize = 20;

/// Walks the trail backwards, replacing each needed bound that was propagated by the bounds that implied it.
/// Bounds are indexed as [`watched_line`] does.
#[derive(Default)]
pub struct Analysis {
    /// The bounds at the present point of the walk, and at the base. Only those of `is_local` bounds are current.
    present: Vec<f64>,
    global: Vec<f64>,
    is_local: Vec<bool>,
    is_needed: Vec<bool>,
    optional: Vec<(f64, usize)>,
    pub work: u64,
}

/// Why a node was closed.
pub enum Cause<'a> {
    /// No point of the domain has `Σ coefficients·x ≤ limit`.
    Proof {
        coefficients: &'a [f64],
        limit: f64,
    },
    Propagator {
        by: u32,
        detail: u32,
    },
}

pub struct Sources<'a> {
    pub problem: &'a Mip,
    pub domain: &'a Domain,
    pub global_changes: usize,
    /// From a propagator's place and its detail.
    pub explain: &'a dyn Fn(u32, u32) -> Option<Explanation<'a>>,
}

impl Analysis {
    fn bound(&self, domain: &Domain, line: usize) -> f64 {
        if self.is_local[line] {
            self.present[line]
        } else if line.is_multiple_of(2) {
            domain.lower[line / 2]
        } else {
            domain.upper[line / 2]
        }
    }

    /// Marks enough local bounds to keep the least activity of `entries` above `limit`. False if they cannot.
    fn explain(&mut self, domain: &Domain, entries: impl Iterator<Item = (usize, f64)>, limit: f64) -> bool {
        let (mut surplus, mut size) = (-limit, limit.abs());
        self.optional.clear();
        for (column, value) in entries {
            let line = 2 * column + usize::from(value < 0.0);
            let bound = self.bound(domain, line);
            surplus += value * bound;
            size += (value * bound).abs();
            self.work += 4;
            if self.is_local[line] && !self.is_needed[line] && bound != self.global[line] {
                self.optional.push((value * (bound - self.global[line]), line));
            }
        }
        surplus -= 100.0 * tolerance::ROUND_OFF * size;
        if surplus.is_nan() || surplus <= 0.0 {
            return false;
        }
        self.optional.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        self.work += 20 * self.optional.len() as u64;
        for &(loss, line) in &self.optional {
            if loss < surplus { surplus -= loss } else { self.is_needed[line] = true }
        }
        true
    }

    fn need(&mut self, bounds: impl Iterator<Item = BoundChange>) {
        bounds.map(watched_line).for_each(|line| self.is_needed[line] = self.is_local[line]);
    }

    /// Marks the bounds that implied `entry`. False if it must itself stay in the conflict.
    fn resolve(&mut self, sources: &Sources, entry: &Entry) -> bool {
        let (column, problem) = (entry.change.column as usize, sources.problem);
        let Reason::Propagated { by, detail } = Reason::of(entry) else { return false };
        match (sources.explain)(by, detail).map(|explanation| explanation.as_row()) {
            None => false,
            Some(Err(bounds)) => {
                let implied = opposite(entry.change, problem);
                self.need(bounds.iter().copied().filter(|&bound| bound != implied));
                true
            }
            Some(Ok((entries, limit))) => {
                let own = entries.clone().find(|other| other.0 == column).map_or(0.0, |other| other.1);
                // The row must rule out the first value beyond the bound; for a continuous column, all but round-off.
                let round_off = if problem.is_wide { 0.0 } else { tolerance::DATA };
                let margin = if problem.is_integer(column) { tolerance::PROPAGATION } else { -round_off };
                let beyond = opposite(entry.change, problem).value;
                self.explain(sources.domain, entries.filter(|other| other.0 != column), limit - own * beyond + margin)
            }
        }
    }

    /// Bounds, latest first, that together leave no better solution. `None` if no short set was found.
    pub fn run(&mut self, sources: &Sources, cause: Cause) -> Option<Vec<BoundChange>> {
        let (lines, start) = (2 * sources.problem.num_cols(), self.work);
        self.present.resize(lines, 0.0);
        self.global.resize(lines, 0.0);
        self.is_local.resize(lines, false);
        self.is_needed.resize(lines, false);
        let local = &sources.domain.trail()[sources.global_changes..];
        self.work += 10 * local.len() as u64;
        for entry in local {
            let line = watched_line(entry.change);
            if !std::mem::replace(&mut self.is_local[line], true) {
                self.global[line] = entry.previous;
            }
            self.present[line] = entry.change.value;
        }
        let conflict = self.walk(sources, local, cause);
        for line in local.iter().map(|entry| watched_line(entry.change)) {
            (self.is_local[line], self.is_needed[line]) = (false, false);
        }
        pleach_clock::tick((self.work - start) as usize);
        conflict
    }

    fn walk(&mut self, sources: &Sources, local: &[Entry], cause: Cause) -> Option<Vec<BoundChange>> {
        let is_explained = match cause {
            Cause::Proof { coefficients, limit } => {
                self.work += coefficients.len() as u64 / 2;
                let entries = coefficients.iter().copied().enumerate().filter(|&(_, value)| value != 0.0);
                self.explain(sources.domain, entries, limit)
            }
            Cause::Propagator { by, detail } => match (sources.explain)(by, detail)?.as_row() {
                Ok((entries, limit)) => self.explain(sources.domain, entries, limit + tolerance::PROPAGATION),
                Err(bounds) => {
                    self.need(bounds.iter().copied());
                    true
                }
            },
        };
        let (mut conflict, last_work) = (is_explained.then(Vec::new)?, self.work + 200_000);
        for entry in local.iter().rev() {
            let line = watched_line(entry.change);
            self.present[line] = entry.previous;
            if std::mem::take(&mut self.is_needed[line]) && !self.resolve(sources, entry) {
                // A later bound on the same side already says more.
                if conflict.iter().all(|&kept| watched_line(kept) != line) {
                    conflict.push(entry.change);
                }
            }
            if conflict.len() > MOST_BOUNDS || self.work > last_work {
                return None;
            }
        }
        Some(conflict)
    }
}
