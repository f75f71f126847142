//! Rewrites an inequality over variables that are nonnegative and near zero, and rounds it.

use super::draft::Draft;
use super::point::{Point, VariableBound};
use pleach_lp::Region;
use pleach_lp::tolerance::{self, floor};

/// Nearer than this to an integer, a right-hand side gives a cut that is weak or unsafe.
const LEAST_FRACTION: f64 = 0.01;
const MOST_DIVISORS: usize = 8;

/// `t = sign × (variable − bound − slope × binary)`, which is never negative.
#[derive(Clone, Copy)]
struct Term {
    variable: usize,
    sign: f64,
    bound: f64,
    link: Option<(usize, f64)>,
    coefficient: f64,
    value: f64,
    /// How large t can be, if the variable's other bound is global.
    range: f64,
    is_integer: bool,
    is_local: bool,
}

/// `Σ coefficient × t ≤ upper`
#[derive(Default)]
pub struct Transformed {
    /// Those that are nonzero at the point come first.
    terms: Vec<Term>,
    active: usize,
    upper: f64,
    integers: Draft,
}

/// The coefficient of a term in the mixed-integer rounding of the inequality times `scale`.
#[inline]
fn rounded(term: &Term, scale: f64, fraction: f64) -> f64 {
    let coefficient = term.coefficient * scale;
    let (whole, excess) =
        if term.is_integer { (floor(coefficient), coefficient - floor(coefficient) - fraction) } else { (0.0, 0.0) };
    let part = if term.is_integer {
        if excess > 0.0 { excess } else { 0.0 }
    } else if coefficient < 0.0 {
        coefficient
    } else {
        0.0
    };
    whole + part / (1.0 - fraction)
}

/// The variable measured from its nearest simple bound. A node's own bound serves only where it is much nearer.
#[inline(always)]
fn from_simple_bound(region: &Region, point: &Point, variable: usize, coefficient: f64) -> Option<Term> {
    let (value, local) = (point.values[variable], region.variable_bounds(variable));
    let row = variable.checked_sub(region.problem.num_cols());
    let global = if row.is_some() { local } else { (point.global.lower[variable], point.global.upper[variable]) };
    let distance = |(lower, upper): (f64, f64)| (value - lower).min(upper - value);
    let is_local = distance(local) < 1e-6 && distance(global) > 1e-3;
    let (lower, upper) = if is_local { local } else { global };
    let (sign, bound) = if value - lower <= upper - value { (1.0, lower) } else { (-1.0, upper) };
    (bound.abs() < tolerance::HUGE).then(|| Term {
        variable,
        sign,
        bound,
        link: None,
        coefficient: sign * coefficient,
        value: sign * (value - bound),
        range: upper - lower,
        is_integer: point.is_integer[variable],
        is_local: is_local || row.is_some_and(|row| point.is_local_row[row]),
    })
}

fn from_variable_bound(point: &Point, variable: usize, coefficient: f64, sign: f64, bound: VariableBound) -> Term {
    Term {
        variable,
        sign,
        bound: bound.constant,
        link: Some((bound.binary, bound.slope)),
        coefficient: sign * coefficient,
        value: sign * (point.values[variable] - bound.at(&point.values)),
        range: f64::INFINITY,
        is_integer: false,
        is_local: false,
    }
}

impl Transformed {
    /// Takes `sign × Σ entries ≤ 0`. False if some variable has no bound to be measured from.
    pub fn load(
        &mut self,
        region: &Region,
        point: &Point,
        entries: &[(usize, f64)],
        sign: f64,
        use_variable_bounds: bool,
    ) -> bool {
        pleach_clock::tick(100 + 40 * entries.len());
        self.terms.clear();
        self.integers.clear();
        self.upper = 0.0;
        for &(variable, coefficient) in entries {
            let coefficient = sign * coefficient;
            if point.is_integer[variable] {
                self.integers.add(variable, coefficient);
                continue;
            }
            let mut best = from_simple_bound(region, point, variable, coefficient);
            for (bound, side) in point
                .variable_bounds
                .get(variable)
                .into_iter()
                .flatten()
                .zip([1.0, -1.0])
                .filter(|_| use_variable_bounds)
            {
                let Some(term) = bound.map(|bound| from_variable_bound(point, variable, coefficient, side, bound))
                else {
                    continue;
                };
                // On a tie, a term that the rounding drops is better, and then one that brings in a binary.
                let is_tie_winner = |best: &Term| best.is_local || term.coefficient > 0.0 || best.coefficient < 0.0;
                if best.is_none_or(|best| {
                    term.value < best.value - 1e-9 || term.value < best.value + 1e-9 && is_tie_winner(&best)
                }) {
                    best = Some(term);
                }
            }
            let Some(term) = best else { return false };
            if let Some((binary, slope)) = term.link {
                self.integers.add(binary, coefficient * slope);
            }
            self.upper -= coefficient * term.bound;
            self.terms.push(term);
        }
        for (variable, coefficient) in self.integers.entries() {
            let Some(term) = from_simple_bound(region, point, variable, coefficient) else { return false };
            self.upper -= coefficient * term.bound;
            self.terms.push(term);
        }
        self.active = 0;
        for at in 0..self.terms.len() {
            if self.terms[at].value > 1e-9 {
                self.terms.swap(self.active, at);
                self.active += 1;
            }
        }
        true
    }

    /// The violation of the rounded inequality over its norm on the active terms; zero if it is unsafe.
    fn efficacy(&self, scale: f64) -> f64 {
        let upper = self.upper * scale;
        let fraction = upper - floor(upper);
        if !(LEAST_FRACTION..1.0 - LEAST_FRACTION).contains(&fraction) || upper.abs() > 1e7 {
            return 0.0;
        }
        pleach_clock::tick(10 + 3 * self.active);
        let (mut violation, mut norm) = (-floor(upper), 1e-3);
        for term in &self.terms[..self.active] {
            let coefficient = rounded(term, scale, fraction);
            violation += coefficient * term.value;
            norm += coefficient * coefficient;
        }
        violation / norm.sqrt()
    }

    /// Measures an integer term from its other bound.
    fn complement(&mut self, at: usize) {
        let term = &mut self.terms[at];
        self.upper -= term.coefficient * term.range;
        (term.bound, term.value) = (term.bound + term.sign * term.range, term.range - term.value);
        (term.sign, term.coefficient) = (-term.sign, -term.coefficient);
    }

    /// Writes the best complemented mixed-integer rounding (Marchand and Wolsey 2001) into `draft`:
    /// Σ (⌊a⌋ + (f − f₀)⁺ / (1 − f₀))·t over integer terms, plus Σ a⁻ / (1 − f₀)·t over the others, is at most ⌊b⌋.
    /// False if none is violated.
    pub fn round_into(&mut self, draft: &mut Draft) -> bool {
        let is_inside = |term: &Term| term.is_integer && term.value > 1e-6 && term.coefficient.abs() > 1e-6;
        let mut scales = vec![1.0];
        for term in self.terms[..self.active].iter().filter(|term| is_inside(term)) {
            let scale = 1.0 / term.coefficient.abs();
            if scales.len() < MOST_DIVISORS && scales.iter().all(|known| (known - scale).abs() > 1e-6 * scale) {
                scales.push(scale);
            }
        }
        let best_of = |this: &Self, scales: &[f64], start: (f64, f64)| {
            scales
                .iter()
                .map(|&scale| (scale, this.efficacy(scale)))
                .fold(start, |best, next| if next.1 > best.1 + 1e-9 { next } else { best })
        };
        let (scale, efficacy) = best_of(self, &scales, (0.0, 1e-6));
        if scale == 0.0 {
            return false;
        }
        let (scale, mut efficacy) = best_of(self, &[2.0 * scale, 4.0 * scale, 8.0 * scale], (scale, efficacy));
        for at in 0..self.active.min(30) {
            if is_inside(&self.terms[at]) && self.terms[at].range < 1e6 {
                self.complement(at);
                let complemented = self.efficacy(scale);
                if complemented > efficacy + 1e-9 { efficacy = complemented } else { self.complement(at) }
            }
        }

        let upper = self.upper * scale;
        let fraction = upper - floor(upper);
        // Large bounds may have cancelled in the right-hand side, and taken its fraction with them.
        let size = scale * self.terms.iter().map(|term| (term.coefficient * term.bound).abs()).sum::<f64>();
        if size > 1e8 {
            return false;
        }
        draft.upper = floor(upper) + tolerance::ROUND_OFF * size;
        for term in &self.terms {
            let coefficient = term.sign * rounded(term, scale, fraction);
            draft.is_local |= term.is_local;
            if coefficient != 0.0 {
                draft.add(term.variable, coefficient);
                draft.upper += coefficient * term.bound;
                if let Some((binary, slope)) = term.link {
                    draft.add(binary, -coefficient * slope);
                }
            }
        }
        true
    }
}
