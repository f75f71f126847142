//! The solution checker. It shares no code and no tolerance with the search.

use std::fmt;

use crate::{Model, Quoted, Sense};

const TOLERANCE: f64 = 1e-6;
const ROUND_OFF: f64 = 1e-9;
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

    /// Adds a violation if `amount` passes `limit` by more than a row may.
    pub fn require_at_most(&mut self, amount: f64, limit: f64, describe: impl FnOnce() -> String) {
        if broken_limit(amount, f64::NEG_INFINITY, limit, 0.0).is_some() {
            self.add(amount - limit, describe);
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
    pub width: usize,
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

/// The limit that `value` breaks, if it breaks one.
fn broken_limit(value: f64, lower: f64, upper: f64, round_off: f64) -> Option<f64> {
    let allowed = |limit: f64| TOLERANCE * limit.abs().max(1.0) + round_off;
    if !value.is_finite() || value < lower - allowed(lower) {
        Some(lower)
    } else {
        (value > upper + allowed(upper)).then_some(upper)
    }
}

fn describe(kind: &str, name: &str, value: f64, limit: f64) -> String {
    let side = if value < limit { "below its lower" } else { "above its upper" };
    format!("{kind} {} is {value}, {side} limit {limit}", Quoted(name))
}

fn check_columns(model: &Model, values: &mut [f64], found: &mut Violations) {
    for (index, (column, value)) in model.columns.iter().zip(values).enumerate() {
        let name = || model.column_names.get(index);
        if !value.is_finite() {
            found.add(f64::INFINITY, || format!("column {} is {value}", Quoted(name())));
            continue;
        }
        if column.integer {
            let distance = (*value - value.round()).abs();
            if distance > TOLERANCE {
                found.add(distance, || format!("integer column {} is {value}", Quoted(name())));
                continue;
            }
            *value = value.round();
        }
        // Adding zero turns -0 into 0.
        *value += 0.0;
        if column.semi && value.abs() <= TOLERANCE {
            continue;
        }
        if let Some(limit) = broken_limit(*value, column.lower, column.upper, 0.0) {
            found.add((*value - limit).abs(), || describe("column", name(), *value, limit));
        }
    }
}

fn check_rows(model: &Model, values: &[f64], found: &mut Violations) {
    for (index, row) in model.rows.iter().enumerate() {
        if row.indicator.is_some_and(|on| (values[on.column as usize] > 0.5) != on.value) {
            continue;
        }
        let terms = model.matrix.line(index).map(|(column, coefficient)| coefficient * values[column]);
        let (activity, largest) = terms.fold((0.0, 0.0f64), |(sum, most), term| (sum + term, most.max(term.abs())));
        if let Some(limit) = broken_limit(activity, row.lower, row.upper, ROUND_OFF * largest) {
            found.add((activity - limit).abs(), || describe("row", model.row_names.get(index), activity, limit));
        }
    }
}

fn check_sets(model: &Model, values: &[f64], found: &mut Violations) {
    for set in &model.sets {
        let size = |place: usize| values[set.members[place] as usize].abs();
        let mut nonzero = (0..set.members.len()).filter(|&place| size(place) > TOLERANCE);
        let (Some(first), Some(last)) = (nonzero.next(), nonzero.next_back()) else { continue };
        if last - first >= set.kind.width() {
            let name = |place: usize| Quoted(model.column_names.get(set.members[place] as usize));
            let describe = || format!("set {} has both {} and {} nonzero", Quoted(&set.name), name(first), name(last));
            found.add(size(first).min(size(last)), describe);
        }
    }
}

impl Checker for Model {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        let mut found = Violations::default();
        if values.len() != self.columns.len() {
            found.add(f64::INFINITY, || format!("{} values for {} columns", values.len(), self.columns.len()));
            return Err(found);
        }
        let mut values = values.to_vec();
        check_columns(self, &mut values, &mut found);
        check_rows(self, &values, &mut found);
        check_sets(self, &values, &mut found);
        let objective = self.columns.iter().zip(&values).fold(self.offset, |sum, (c, value)| sum + c.cost * value);
        found.verdict(objective, values)
    }

    fn outline(&self) -> Outline {
        Outline { sense: self.sense, width: self.columns.len(), summary: self.summary(), is_priced: false }
    }
}
