//! What one worker learns and the others can use: cuts, columns, pseudo-costs and restarts.

use std::collections::BTreeMap;

use crate::node::BoundChange;

/// `Σ values·x ≤ upper`, which every solution better than the incumbent meets. With one column it is a bound.
#[derive(Clone, Debug, PartialEq)]
pub struct Cut {
    /// In increasing order.
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
    pub upper: f64,
    /// Whether it came from conflict analysis, and so serves propagation more than the LP.
    pub is_conflict: bool,
}

impl Cut {
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        self.columns.iter().zip(&self.values).map(|(&column, &value)| (column as usize, value))
    }

    /// The same on every machine, and for positive multiples of a cut, up to round-off.
    pub fn id(&self) -> u64 {
        let largest = self.values.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
        let digits = |value: f64| (value / largest * 1e9).round() as i64 as u64;
        let entries = self.entries().flat_map(|(column, value)| [column as u64, digits(value)]);
        fingerprint(entries.chain([digits(self.upper)]))
    }
}

/// A column of a set-partitioning master. It carries no cost, since each reader works that out for itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JobSet {
    pub agent: u32,
    /// In increasing order.
    pub jobs: Vec<u32>,
}

impl JobSet {
    pub fn id(&self) -> u64 {
        fingerprint(std::iter::once(&self.agent).chain(&self.jobs).map(|&index| u64::from(index)))
    }
}

/// A hash that is the same on every machine and in every release.
pub fn fingerprint(words: impl IntoIterator<Item = u64>) -> u64 {
    words.into_iter().fold(0x243f_6a88_85a3_08d3, |hash: u64, word| {
        let mixed = (hash ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(31)
    })
}

/// Observed rises of the objective per unit of branching on a column, down and up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PseudoCost {
    pub sums: [f64; 2],
    pub counts: [f64; 2],
}

impl PseudoCost {
    pub fn add(&mut self, other: &Self) {
        for way in 0..2 {
            self.sums[way] += other.sums[way];
            self.counts[way] += other.counts[way];
        }
    }
}

/// How the next epoch's model is made from the present one.
#[derive(Clone, Debug, PartialEq)]
pub enum Restart {
    /// Add these bounds and rows, then presolve again.
    Tighten { changes: Vec<BoundChange>, cuts: Vec<Cut> },
    /// Go back to the submitted model, because the checker refuses the presolved one's solutions.
    WithoutPresolve,
}

/// What a stored tree rests on, besides its incumbent.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TreeOrigin {
    /// Those of the models of its epochs.
    pub fingerprints: Vec<u64>,
    /// Whether one of its restarts was [`Restart::WithoutPresolve`].
    pub has_left_presolve: bool,
    /// Whether its tally counts cuts from HiGHS's root.
    pub has_highs_cuts: bool,
}

/// Counts and times for the closing summary, by name.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tally {
    pub pivots: u64,
    pub cuts_found: BTreeMap<String, u64>,
    pub cuts_from_pool: u64,
    pub columns_priced: u64,
    pub columns_from_pool: u64,
    pub seconds: BTreeMap<String, f64>,
    /// Ticks of the work clock.
    pub work: u64,
}

impl Tally {
    pub fn count_cuts(&mut self, kind: &str, count: u64) {
        if count > 0 {
            let total = self.cuts_found.entry(kind.to_owned()).or_default();
            *total = total.saturating_add(count);
        }
    }

    pub fn spend(&mut self, activity: &str, seconds: f64) {
        match self.seconds.get_mut(activity) {
            Some(total) => *total += seconds,
            None => _ = self.seconds.insert(activity.to_owned(), seconds),
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.pivots = self.pivots.saturating_add(other.pivots);
        self.work = self.work.saturating_add(other.work);
        self.cuts_from_pool = self.cuts_from_pool.saturating_add(other.cuts_from_pool);
        self.columns_priced = self.columns_priced.saturating_add(other.columns_priced);
        self.columns_from_pool = self.columns_from_pool.saturating_add(other.columns_from_pool);
        other.cuts_found.iter().for_each(|(kind, &count)| self.count_cuts(kind, count));
        other.seconds.iter().for_each(|(activity, &seconds)| self.spend(activity, seconds));
    }
}
