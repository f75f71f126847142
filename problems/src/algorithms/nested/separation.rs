//! Finds the clipped nested cut that a point breaks most, over prefixes and some subsets of the levels.

use super::NestedSet;

/// Pairs are tried among at most this many levels.
const MOST_PAIRED: usize = 30;
const ZERO: f64 = 1e-6;

/// A level of a nested set in a model: `weight × flow ≤ alpha × switch`.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    pub flow: usize,
    pub weight: f64,
    pub switch: usize,
    pub alpha: f64,
    pub beta: f64,
}

#[derive(Default)]
pub struct Separator {
    set: NestedSet,
    /// The most violated cut so far is `terms ≤ limit`.
    pub terms: Vec<(usize, f64)>,
    pub limit: f64,
    violation: f64,
}

impl Separator {
    /// Whether it found a cut that `values` break by more than `least`.
    pub fn run(&mut self, levels: &[Level], values: &[f64], least: f64) -> bool {
        self.violation = least;
        self.try_prefixes(levels, values);
        let used: Vec<Level> = levels.iter().copied().filter(|level| values[level.flow] > ZERO).collect();
        if used.len() < levels.len() {
            self.try_prefixes(&used, values);
        }
        if (3..=MOST_PAIRED).contains(&used.len()) {
            let is_fractional = |level: &Level| values[level.switch] < 1.0 - ZERO;
            for (place, first) in used.iter().enumerate() {
                for second in used[place + 1..].iter().filter(|second| is_fractional(first) || is_fractional(second)) {
                    self.try_prefixes(&[*first, *second], values);
                }
            }
        }
        self.violation > least
    }

    fn try_prefixes(&mut self, levels: &[Level], values: &[f64]) {
        if !self.set.refill(levels.iter().map(|level| (level.alpha, level.beta))) {
            return;
        }
        let (set, mut total, mut best) = (&self.set, 0.0, None);
        for (k, level) in levels.iter().enumerate() {
            total += level.weight * values[level.flow];
            let closed: f64 = set.clipped_slopes(k).map(|(j, slope)| slope * (1.0 - values[levels[j].switch])).sum();
            if total + closed - set.beta[k] > self.violation {
                (self.violation, best) = (total + closed - set.beta[k], Some(k));
            }
        }
        if let Some(k) = best {
            let cut = set.inequality(k, set.clipped_slopes(k));
            let in_model = |(variable, value): (usize, f64)| match variable.checked_sub(levels.len()) {
                None => (levels[variable].flow, value * levels[variable].weight),
                Some(j) => (levels[j].switch, value),
            };
            (self.terms, self.limit) = (cut.terms.into_iter().map(in_model).collect(), cut.limit);
        }
    }
}
