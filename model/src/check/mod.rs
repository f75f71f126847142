//! The solution checker. It defines what feasible means, and shares no code with the search.

mod linear;
mod needed;
mod sum;

use std::fmt;

pub use sum::ExactSum;

use crate::Sense;

/// How far a row or a bound may be broken, relative to what is left of its limit once the integer terms are in it.
pub const TOLERANCE: f64 = 1e-6;
const VIOLATIONS_KEPT: usize = 10;

/// A feasible point with its integer columns rounded. Only a [`Checker`] makes one.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    objective: f64,
    values: Vec<f64>,
}

impl Solution {
    /// In the model's own sense, with its offset.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Violation {
    pub amount: f64,
    pub description: String,
}

/// Why a point is not a solution.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Violations {
    pub count: usize,
    /// The largest few, largest first.
    pub worst: Vec<Violation>,
}

impl Violations {
    /// Ends a check. This is the only way to make a [`Solution`].
    pub fn verdict(mut self, objective: f64, values: Vec<f64>) -> Result<Solution, Self> {
        if self.count == 0 && !objective.is_finite() {
            self.add(f64::INFINITY, || format!("the objective is {objective}"));
        }
        if self.count == 0 { Ok(Solution { objective: objective + 0.0, values }) } else { Err(self) }
    }

    /// Adds a violation if a continuous `amount` passes `limit` by more than a row may.
    pub fn require_at_most(&mut self, amount: f64, limit: f64, describe: impl FnOnce() -> String) {
        if !amount.is_finite() || amount - limit > TOLERANCE * limit.abs().max(1.0) {
            self.add(amount - limit, describe);
        }
    }

    /// The same for the sizes of whole items, which a large limit gives no room but the round-off of its decimals.
    pub fn require_to_fit(&mut self, sizes: impl Iterator<Item = f64>, limit: f64, describe: impl FnOnce() -> String) {
        let excess = sizes.chain([-limit]).collect::<ExactSum>().value();
        if limit < f64::INFINITY && (excess.is_nan() || excess > TOLERANCE + 2.0 * f64::EPSILON * limit.abs()) {
            self.add(excess, describe);
        }
    }

    pub fn add(&mut self, amount: f64, describe: impl FnOnce() -> String) {
        self.count += 1;
        let place = self.worst.partition_point(|kept| kept.amount >= amount);
        if place < VIOLATIONS_KEPT {
            self.worst.insert(place, Violation { amount, description: describe() });
            self.worst.truncate(VIOLATIONS_KEPT);
        }
    }
}

impl fmt::Display for Violations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.worst.first().map_or("", |worst| &worst.description))?;
        if self.count > 1 { write!(f, ", and {} more", self.count - 1) } else { Ok(()) }
    }
}

/// What a coordinator needs to know of an instance.
#[derive(Clone, Debug)]
pub struct Outline {
    pub sense: Sense,
    /// How many values a solution has.
    pub num_values: usize,
    /// One line for the log.
    pub summary: String,
    /// Whether its search generates columns.
    pub is_priced: bool,
}

/// Judges points against an instance as it was submitted.
pub trait Checker: Send + Sync {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations>;

    fn outline(&self) -> Outline;

    /// What was guessed or ignored in reading the instance.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}
