//! Dual smoothing that sets its own weight (Pessoa, Sadykov, Uchoa and Vanderbeck 2018).

pub struct Smoothing {
    /// The weight of the best multipliers so far, against the LP's duals.
    weight: f64,
    is_on: bool,
}

impl Smoothing {
    pub fn new(is_on: bool) -> Self {
        Self { weight: if is_on { 0.8 } else { 0.0 }, is_on }
    }

    /// The weight after this many rounds that found no column for the LP. It reaches zero within ten.
    pub fn weight(&self, misses: u32) -> f64 {
        if misses == 0 {
            self.weight
        } else {
            (self.weight - f64::from(misses) * (1.0 - self.weight).max(0.1)).max(0.0)
        }
    }

    /// `slope` is that of the Lagrangian at the point priced, towards the LP's duals.
    pub fn learn(&mut self, slope: f64) {
        if self.is_on {
            let weight = if slope > 0.0 { self.weight - 0.1 } else { self.weight + 0.1 * (1.0 - self.weight) };
            self.weight = weight.clamp(0.0, 0.95);
        }
    }
}
