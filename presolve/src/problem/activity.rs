//! The least or the greatest value that a row can take within its columns' bounds.

use crate::numerics::{Sum, is_modest};

#[derive(Clone, Copy, Debug, Default)]
pub struct Activity {
    sum: Sum,
    /// How many terms have a missing or huge bound, and are not in the sum.
    open: i32,
}

impl Activity {
    /// Adds a term if `count` is 1, and takes it out if that is −1.
    #[inline]
    pub fn count(&mut self, count: i32, coefficient: f64, bound: f64) {
        if is_modest(bound) { self.sum.add(f64::from(count) * coefficient, bound) } else { self.open += count }
    }

    #[inline]
    pub fn total(&self) -> Option<Sum> {
        (self.open == 0).then_some(self.sum)
    }

    /// That of the row's other terms.
    #[inline]
    pub fn without(&self, coefficient: f64, bound: f64) -> Option<Sum> {
        match is_modest(bound) {
            true => (self.open == 0).then(|| self.sum.plus(-coefficient, bound)),
            false => (self.open == 1).then_some(self.sum),
        }
    }

    pub fn num_open(&self) -> i32 {
        self.open
    }

    /// The sum of the terms that have bounds.
    pub fn bounded_part(&self) -> Sum {
        self.sum
    }
}
