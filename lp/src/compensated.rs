//! Sums in twice the working precision, for terms that are large and cancel.

/// The unevaluated sum of two floats (Ogita, Rump and Oishi 2005).
#[derive(Clone, Copy, Debug, Default)]
pub struct Compensated {
    high: f64,
    low: f64,
}

impl From<f64> for Compensated {
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Compensated {
    /// Adds a term to the high part, and returns what that loses to rounding.
    #[inline]
    fn add_to_high(&mut self, term: f64) -> f64 {
        let sum = self.high + term;
        let taken = sum - self.high;
        let lost = (self.high - (sum - taken)) + (term - taken);
        self.high = sum;
        lost
    }

    #[inline]
    pub fn add_product(&mut self, a: f64, b: f64) {
        let product = a * b;
        self.low += self.add_to_high(product) + a.mul_add(b, -product);
    }

    #[inline]
    pub fn add_term(&mut self, term: f64) {
        self.low += self.add_to_high(term);
    }

    #[inline]
    pub fn add_multiple(&mut self, factor: f64, other: Self) {
        self.add_product(factor, other.high);
        self.add_product(factor, other.low);
    }

    #[inline]
    pub fn value(self) -> f64 {
        self.high + self.low
    }

    /// What [`Self::value`] leaves out.
    #[inline]
    pub fn remainder(self) -> f64 {
        (self.high - self.value()) + self.low
    }

    /// `start + Σ coefficient × value`
    pub fn dot(start: f64, terms: impl Iterator<Item = (f64, f64)>) -> f64 {
        let mut sum = Self::from(start);
        terms.for_each(|(coefficient, value)| sum.add_product(coefficient, value));
        sum.value()
    }
}
