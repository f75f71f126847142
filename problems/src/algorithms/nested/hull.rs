//! Convex hulls of nested sets, in their own variables and in extended form.

use super::{Inequality, NestedSet};

/// The extended hull has a block for each subset of the levels.
const MOST_LEVELS: usize = 12;

/// A bounded set of points. Variables have no bounds other than its rows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Polytope {
    /// How many variables it is about.
    pub dimension: usize,
    /// How many it has in all. Those past `dimension` are auxiliary, and projected away.
    pub variables: usize,
    /// What its points satisfy.
    pub rows: Vec<Inequality>,
}

impl Polytope {
    /// The variables past `dimension` that the rows name are auxiliary.
    pub fn new(dimension: usize, rows: Vec<Inequality>) -> Self {
        let variables = rows.iter().flat_map(|row| &row.terms).fold(dimension, |count, term| count.max(term.0 + 1));
        Self { dimension, variables, rows }
    }

    /// The hull of it and the `others`, by (41): each other has a weight and a scaled copy of its variables, and
    /// this one takes what they leave. `None` if the dimensions differ.
    pub fn union(&self, others: &[Self]) -> Option<Self> {
        let (mut rows, mut weights, mut next) = (Vec::new(), Vec::new(), self.variables);
        for other in others {
            if other.dimension != self.dimension {
                return None;
            }
            let weight = next;
            rows.push(Inequality::new([(weight, -1.0)], 0.0));
            for row in &other.rows {
                let copies = row.terms.iter().map(|&(variable, value)| (weight + 1 + variable, value));
                rows.push(Inequality::new(copies.chain([(weight, -row.limit)]), 0.0));
            }
            weights.push(weight);
            next += 1 + other.variables;
        }
        for row in &self.rows {
            let shared = row.terms.iter().filter(|term| term.0 < self.dimension);
            let taken = weights.iter().flat_map(|&weight| {
                let copies = shared.clone().map(move |&(variable, value)| (weight + 1 + variable, -value));
                copies.chain([(weight, row.limit)])
            });
            rows.push(Inequality::new(row.terms.iter().copied().chain(taken), row.limit));
        }
        rows.push(Inequality::new(weights.iter().map(|&weight| (weight, 1.0)), 1.0));
        Some(Self { dimension: self.dimension, variables: next, rows })
    }
}

impl NestedSet {
    /// 0 ≤ x_j ≤ α_j y_j, with y_j between the bounds that `range` gives.
    fn switch_rows(&self, range: impl Fn(usize) -> (f64, f64)) -> Vec<Inequality> {
        let rows_of = |(j, &alpha): (usize, &f64)| {
            let (y, (lower, upper)) = (self.alpha.len() + j, range(j));
            [
                Inequality::new([(j, -1.0)], 0.0),
                Inequality::new([(j, 1.0), (y, -alpha)], 0.0),
                Inequality::new([(y, -1.0)], -lower),
                Inequality::new([(y, 1.0)], upper),
            ]
        };
        self.alpha.iter().enumerate().flat_map(rows_of).collect()
    }

    /// The hull of the points in which only the first two levels are used.
    fn first_two(&self) -> Polytope {
        let mut rows = self.switch_rows(|j| (0.0, f64::from(j < 2)));
        rows.extend(self.pair());
        Polytope::new(2 * self.alpha.len(), rows)
    }

    /// The points whose y are the bits of `open`.
    fn block(&self, open: usize) -> Polytope {
        let mut rows = self.switch_rows(|j| [(0.0, 0.0), (1.0, 1.0)][open >> j & 1]);
        rows.extend(self.beta.iter().enumerate().map(|(k, &beta)| Inequality::new((0..=k).map(|j| (j, 1.0)), beta)));
        Polytope::new(2 * self.alpha.len(), rows)
    }

    /// (48), where variable 4 stands for y_0 y_1, and 5 + j for x_j y_0 y_1.
    fn product_hull(&self) -> Polytope {
        let both = 4;
        let mut rows = vec![
            Inequality::new([(2, 1.0), (3, 1.0), (both, -1.0)], 1.0),
            Inequality::new([(both, -1.0)], 0.0),
            Inequality::new([(5, 1.0), (6, 1.0), (both, -self.beta[1])], 0.0),
        ];
        for (x, &alpha) in self.alpha.iter().enumerate() {
            let (y, product) = (2 + x, 5 + x);
            rows.extend([
                Inequality::new([(product, 1.0), (x, -1.0)], 0.0),
                Inequality::new([(x, 1.0), (product, -1.0), (y, -alpha), (both, alpha)], 0.0),
                Inequality::new([(product, -1.0)], 0.0),
                Inequality::new([(product, 1.0), (both, -alpha)], 0.0),
                Inequality::new([(both, 1.0), (y, -1.0)], 0.0),
            ]);
        }
        Polytope::new(4, rows)
    }

    /// The hull (26) in the set's own variables. `None` with over two levels, where the paper's cuts do not give it.
    pub fn hull(&self) -> Option<Polytope> {
        (self.alpha.len() <= 2).then(|| self.first_two())
    }

    /// The hull with auxiliary variables: (48) for two levels, the five blocks of (49) to (53) for three, and the
    /// same construction beyond. Its size doubles with each level, so it is `None` above twelve.
    pub fn extended_hull(&self) -> Option<Polytope> {
        match self.alpha.len() {
            2 => Some(self.product_hull()),
            count @ ..=MOST_LEVELS => {
                self.first_two().union(&(4..1 << count).map(|open| self.block(open)).collect::<Vec<_>>())
            }
            _ => None,
        }
    }
}
