//! Sums without round-off.

/// A sum held as floats that do not overlap, smallest first (Shewchuk 1997).
#[derive(Clone, Debug, Default)]
pub struct ExactSum(Vec<f64>);

impl ExactSum {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn add(&mut self, mut term: f64) {
        if term == 0.0 {
            return;
        }
        self.0.retain_mut(|part| {
            let sum = term + *part;
            let (larger, smaller) = if term.abs() < part.abs() { (*part, term) } else { (term, *part) };
            (*part, term) = (smaller - (sum - larger), sum);
            // After an overflow only the total is kept, so the list stays short.
            *part != 0.0 && sum.is_finite()
        });
        self.0.push(term);
    }

    pub fn add_product(&mut self, a: f64, b: f64) {
        let product = a * b;
        if product != 0.0 && product.is_finite() {
            self.add(a.mul_add(b, -product));
        }
        self.add(product);
    }

    /// Within a unit in the last place.
    pub fn value(&self) -> f64 {
        self.0.iter().rev().fold(0.0, |sum, part| sum + part)
    }
}

impl FromIterator<f64> for ExactSum {
    fn from_iter<I: IntoIterator<Item = f64>>(terms: I) -> Self {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum.add(term));
        sum
    }
}
