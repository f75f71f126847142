//! Nested fixed-charge sets (Glover and Sherali): their inequalities, hulls and separation.

mod hull;
pub(crate) mod separation;
#[cfg(test)]
mod tests;

pub use hull::Polytope;

/// `Σ coefficient × variable ≤ limit`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Inequality {
    /// Variables and their coefficients. A variable that is listed twice has the sum.
    pub terms: Vec<(usize, f64)>,
    /// The right-hand side.
    pub limit: f64,
}

impl Inequality {
    /// Leaves out the terms that are zero.
    pub fn new(terms: impl IntoIterator<Item = (usize, f64)>, limit: f64) -> Self {
        Self { terms: terms.into_iter().filter(|term| term.1 != 0.0).collect(), limit }
    }
}

/// The points with 0 ≤ x_j ≤ α_j y_j, binary y_j, and x_0 + … + x_k ≤ β_k for every level k.
///
/// With n levels, x_j is variable j and y_j is variable n + j. Numbers in brackets are the paper's equations. A
/// method that takes a level gives `None` if the set has no such level, or the inequality is not defined there.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NestedSet {
    alpha: Vec<f64>,
    beta: Vec<f64>,
}

impl NestedSet {
    /// From each level's (α, β), which it tightens to the form that the inequalities need. A β may be infinite.
    /// `None` if a number is negative, or an α is infinite with no β to bound it.
    pub fn new(levels: impl IntoIterator<Item = (f64, f64)>) -> Option<Self> {
        let mut set = Self::default();
        set.refill(levels).then_some(set)
    }

    /// Like [`Self::new`], reusing the memory.
    fn refill(&mut self, levels: impl IntoIterator<Item = (f64, f64)>) -> bool {
        self.alpha.clear();
        self.beta.clear();
        for (alpha, beta) in levels {
            if !(alpha >= 0.0 && beta >= 0.0) {
                return false;
            }
            self.alpha.push(alpha);
            self.beta.push(beta);
        }
        let mut later = f64::INFINITY;
        for (alpha, beta) in self.alpha.iter_mut().zip(&mut self.beta).rev() {
            later = later.min(*beta);
            (*alpha, *beta) = (alpha.min(later), later);
        }
        let mut earlier = 0.0;
        for (alpha, beta) in self.alpha.iter().zip(&mut self.beta) {
            earlier = beta.min(earlier + alpha);
            *beta = earlier;
        }
        earlier.is_finite()
    }

    /// Each level's (α, β), as tightened.
    pub fn levels(&self) -> impl ExactSizeIterator<Item = (f64, f64)> {
        self.alpha.iter().copied().zip(self.beta.iter().copied())
    }

    /// The set that some of the levels form by themselves. `None` unless they exist and increase.
    pub fn subset(&self, levels: &[usize]) -> Option<Self> {
        let are_usable = levels.is_sorted_by(|a, b| a < b) && levels.iter().all(|&level| level < self.alpha.len());
        are_usable.then(|| Self::new(levels.iter().map(|&level| (self.alpha[level], self.beta[level]))))?
    }

    /// Each j from k down, with π_j = β_k − β_{j−1} − (α_{j+1} + … + α_k).
    fn slopes(&self, k: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        (0..=k).rev().scan(self.beta[k], |room, j| {
            let slope = *room - j.checked_sub(1).map_or(0.0, |before| self.beta[before]);
            *room -= self.alpha[j];
            Some((j, slope))
        })
    }

    fn clipped_slopes(&self, k: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        // Once the later α alone pass β_k, no slope is positive.
        let reachable = self.slopes(k).take_while(|&(j, slope)| slope + self.beta[j] > 0.0);
        reachable.map(|(j, slope)| (j, slope.max(0.0)))
    }

    /// x_0 + … + x_k ≤ β_k − Σ π_j (1 − y_j)
    fn inequality(&self, k: usize, slopes: impl Iterator<Item = (usize, f64)> + Clone) -> Inequality {
        let switches = slopes.clone().map(|(j, slope)| (self.alpha.len() + j, -slope));
        let limit = self.beta[k] - slopes.map(|(_, slope)| slope).sum::<f64>();
        Inequality::new((0..=k).map(|j| (j, 1.0)).chain(switches), limit)
    }

    /// The flow cover (4) on the first two levels.
    pub fn pair(&self) -> Option<Inequality> {
        self.nested(1)
    }

    /// The nested cut (10) at level k. [`Self::clipped`] is at least as strong.
    pub fn nested(&self, k: usize) -> Option<Inequality> {
        (1..self.alpha.len()).contains(&k).then(|| self.inequality(k, self.slopes(k)))
    }

    /// The cut (35) at level k, which has only y_k.
    pub fn depth_one(&self, k: usize) -> Option<Inequality> {
        (1..self.alpha.len()).contains(&k).then(|| self.inequality(k, self.clipped_slopes(k).take(1)))
    }

    /// The cut (36) at level k, which has y_{k−1} and y_k.
    pub fn depth_two(&self, k: usize) -> Option<Inequality> {
        (2..self.alpha.len()).contains(&k).then(|| self.inequality(k, self.clipped_slopes(k).take(2)))
    }

    /// (10) without its negative coefficients, which implies (10), (35) and (36) at the same level.
    pub fn clipped(&self, k: usize) -> Option<Inequality> {
        (1..self.alpha.len()).contains(&k).then(|| self.inequality(k, self.clipped_slopes(k)))
    }
}
