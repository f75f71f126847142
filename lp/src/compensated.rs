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
    #[inline]
    pub fn add_product(&mut self, a: f64, b: f64) {
        let product = a * b;
        let sum = self.high + product;
        let taken = sum - self.high;
        self.low += (self.high - (sum - taken)) + (product - taken) + a.mul_add(b, -product);
        self.high = sum;
    }

    #[inline]
    pub fn add_term(&mut self, term: f64) {
        let sum = self.high + term;
        let taken = sum - self.high;
        self.low += (self.high - (sum - taken)) + (term - taken);
        self.high = sum;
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

    /// `start + Σ coefficient × value`
    pub fn dot(start: f64, terms: impl Iterator<Item = (f64, f64)>) -> f64 {
        let mut sum = Self::from(start);
        terms.for_each(|(coefficient, value)| sum.add_product(coefficient, value));
        sum.value()
    }
}
