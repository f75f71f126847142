//! An inequality under construction, and the checks that make it a safe cut.

use std::sync::Arc;

use pleach_model::knowledge::Cut;

use super::held::{HeldCut, Proposal};
use super::point::Point;
use pleach_lp::Region;
use pleach_lp::power_of_two;
use pleach_lp::tolerance;

/// A cut's largest coefficient is at most this many times its smallest.
const MOST_DYNAMISM: f64 = 1e6;
/// A coefficient this much smaller than the largest is the round-off of one that cancelled.
const CANCELLED: f64 = 1e-12;
pub const LEAST_EFFICACY: f64 = 1e-4;

/// `Σ coefficient × variable ≤ upper`, over columns and row activities.
#[derive(Default)]
pub struct Draft {
    coefficients: Vec<f64>,
    is_listed: Vec<bool>,
    variables: Vec<usize>,
    pub upper: f64,
    pub is_local: bool,
}

impl Draft {
    #[inline]
    pub fn add(&mut self, variable: usize, coefficient: f64) {
        if variable >= self.coefficients.len() {
            self.coefficients.resize(2 * variable + 1, 0.0);
            self.is_listed.resize(2 * variable + 1, false);
        }
        if !std::mem::replace(&mut self.is_listed[variable], true) {
            self.variables.push(variable);
        }
        self.coefficients[variable] += coefficient;
    }

    /// Adds `weight × (the row's terms − its activity)`, which is zero at every point.
    pub fn add_identity(&mut self, region: &Region, row: usize, weight: f64) {
        pleach_clock::tick(4 * region.rows.matrix.line(row).len());
        region.rows.matrix.line(row).for_each(|(column, value)| self.add(column, weight * value));
        self.add(region.problem.num_cols() + row, -weight);
    }

    /// The entries, without those that have cancelled.
    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        let least = CANCELLED
            * self.variables.iter().fold(0.0f64, |most, &variable| most.max(self.coefficients[variable].abs()));
        self.variables
            .iter()
            .map(|&variable| (variable, self.coefficients[variable]))
            .filter(move |entry| entry.1.abs() > least)
    }

    pub fn clear(&mut self) {
        for variable in self.variables.drain(..) {
            (self.coefficients[variable], self.is_listed[variable]) = (0.0, false);
        }
        (self.upper, self.is_local) = (0.0, false);
    }

    /// Empties a draft over columns alone into a cut, and says whether it is local.
    pub fn take(&mut self) -> (Cut, bool) {
        self.variables.sort_unstable();
        let terms = self.variables.iter().map(|&column| (column as u32, self.coefficients[column]));
        let (columns, values) = terms.filter(|term| term.1 != 0.0).unzip();
        let taken = (Cut { columns, values, upper: self.upper, is_conflict: false }, self.is_local);
        self.clear();
        taken
    }

    /// Empties the draft into a cut, unless it is unsafe, too dense or hardly violated.
    pub fn finish(&mut self, region: &Region, point: &Point, kind: &'static str) -> Option<Proposal> {
        let num_cols = region.problem.num_cols();
        for at in 0..self.variables.len() {
            if let Some(row) = self.variables[at].checked_sub(num_cols) {
                let weight = std::mem::take(&mut self.coefficients[num_cols + row]);
                region.rows.matrix.line(row).for_each(|(column, value)| self.add(column, weight * value));
            }
        }
        pleach_clock::tick(300 + 40 * self.variables.len());
        let (entries, upper, is_local) = (self.entries().collect(), self.upper, self.is_local);
        self.clear();
        let cut = cleaned(entries, upper, point)?;
        let efficacy = efficacy(&cut, &point.values);
        let is_sparse_enough = cut.columns.len() <= most_entries(region);
        (efficacy >= LEAST_EFFICACY && is_sparse_enough)
            .then(|| Proposal { held: HeldCut::new(Arc::new(cut), is_local, Some(kind)), efficacy })
    }
}

/// A denser cut slows the LP by more than it is likely to gain.
pub fn most_entries(region: &Region) -> usize {
    100 + region.problem.num_cols() * 3 / 20
}

/// How far beyond the cut `values` lie.
pub fn efficacy(cut: &Cut, values: &[f64]) -> f64 {
    let violation = cut.entries().map(|(column, value)| value * values[column]).sum::<f64>() - cut.upper;
    if violation > 10.0 * tolerance::PROPAGATION { violation / norm(cut) } else { 0.0 }
}

pub fn norm(cut: &Cut) -> f64 {
    cut.values.iter().map(|value| value * value).sum::<f64>().sqrt()
}

/// Moves fixed columns and tiny coefficients into the limit, allows for round-off, tightens, and scales.
fn cleaned(mut entries: Vec<(usize, f64)>, mut upper: f64, point: &Point) -> Option<Cut> {
    let domain = &point.global;
    let bound = |column: usize, is_upper: bool| if is_upper { domain.upper[column] } else { domain.lower[column] };
    let largest =
        entries.iter().filter(|entry| !domain.is_fixed(entry.0)).fold(0.0f64, |most, entry| most.max(entry.1.abs()));
    let mut size = upper.abs();
    entries.retain(|&(column, value)| {
        size += (value * point.values[column]).abs();
        let stays = !domain.is_fixed(column) && value.abs() * MOST_DYNAMISM >= largest;
        if !stays {
            upper -= value * bound(column, value < 0.0);
            size += (value * bound(column, value < 0.0)).abs();
        }
        stays
    });
    upper += 1e-11 * size;
    if entries.is_empty() || !upper.is_finite() || upper.abs() > tolerance::HUGE * largest {
        return None;
    }
    // An integer column that makes the cut redundant one step from its bound needs no larger coefficient than that.
    let excess = entries.iter().map(|&(column, value)| value * bound(column, value > 0.0)).sum::<f64>() - upper;
    let is_modest = |&(column, value): &(usize, f64)| bound(column, value > 0.0).abs() <= MOST_DYNAMISM;
    if excess > 1e-4 * largest && entries.iter().all(is_modest) {
        for (column, value) in
            entries.iter_mut().filter(|(column, value)| point.is_integer[*column] && value.abs() > excess)
        {
            let tightened = excess.copysign(*value);
            upper -= (*value - tightened) * bound(*column, *value > 0.0);
            *value = tightened;
        }
    }
    entries.sort_unstable_by_key(|entry| entry.0);
    let scale = 1.0 / power_of_two(entries.iter().fold(0.0, |most, entry| entry.1.abs().max(most)));
    let (columns, values) = entries.into_iter().map(|(column, value)| (column as u32, scale * value)).unzip();
    Some(Cut { columns, values, upper: scale * upper, is_conflict: false })
}
