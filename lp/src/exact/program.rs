//! A region's numbers as fractions, and back.

use std::cmp::Ordering;

use dashu_int::ops::BitTest;
use dashu_int::{IBig, Sign, UBig};
use dashu_ratio::RBig;

use super::{Budget, Unfinished};
use crate::region::Region;
use crate::tolerance;

/// A linear form: nonzero coefficients, by increasing variable.
pub type Terms = Vec<(usize, RBig)>;

/// `None` is no bound.
#[derive(Clone, Debug, Default)]
pub struct Range {
    pub lower: Option<RBig>,
    pub upper: Option<RBig>,
}

impl Range {
    pub fn is_point(&self) -> bool {
        self.lower.is_some() && self.lower == self.upper
    }

    pub fn end(&self, is_upper: bool) -> Option<&RBig> {
        if is_upper { self.upper.as_ref() } else { self.lower.as_ref() }
    }

    /// `Greater` for a value above the range.
    pub fn place(&self, value: &RBig) -> Ordering {
        if self.lower.as_ref().is_some_and(|lower| value < lower) {
            Ordering::Less
        } else if self.upper.as_ref().is_some_and(|upper| value > upper) {
            Ordering::Greater
        } else {
            Ordering::Equal
        }
    }
}

/// `min cost·x + offset`, with each column and each row's activity in its range.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub cost: Terms,
    pub offset: RBig,
    pub rows: Vec<Terms>,
    /// Those of the columns, then those of the rows.
    pub ranges: Vec<Range>,
}

/// What is forgiven in data that were computed in floating point, and so seldom add up exactly.
#[derive(Clone)]
pub struct Leniency {
    /// How far the limits of each row may move outwards, where the program would otherwise have no point.
    pub room: Vec<f64>,
    /// If so, a ray whose slope is only round-off does not count.
    pub has_rounded_data: bool,
}

/// The short decimal or simple fraction that a modeller meant by `value`. `None` if it has too many digits, and so
/// has been rounded. Taken bit for bit, 0.1 + 0.2 − 0.3 is not zero, and a cycle with those costs would be a ray.
fn as_written(value: f64) -> Option<RBig> {
    /// Every whole number up to 16 divides it.
    const SIMPLE: f64 = 720_720.0;
    // Above this, a decimal could differ from its bits by enough to matter to the checker, which takes the bits.
    if value.abs() >= 1e7 {
        return RBig::try_from(value).ok().filter(|_| (16.0 * value).fract() == 0.0);
    }
    let tens = std::iter::successors(Some(1.0), |power| Some(10.0 * power)).take(23);
    tens.take_while(|power| (power * value).abs() < 1e14).chain([SIMPLE]).find_map(|denominator| {
        let numerator = (value * denominator).round();
        let fraction = || RBig::from_parts(IBig::from(numerator as i64), UBig::from(denominator as u128));
        (numerator / denominator == value).then(fraction)
    })
}

pub fn is_rounded(value: f64) -> bool {
    as_written(value).is_none()
}

pub fn rational(value: f64) -> RBig {
    as_written(value).unwrap_or_else(|| RBig::try_from(value).expect("a problem's numbers are finite"))
}

pub fn nearest(value: &RBig) -> f64 {
    value.to_f64().value()
}

/// The nearest float on one side of `value`.
pub fn rounded(value: &RBig, is_up: bool) -> f64 {
    let near = nearest(value);
    match RBig::try_from(near).map(|float| float.cmp(value)) {
        Ok(Ordering::Less) if is_up => near.next_up(),
        Ok(Ordering::Greater) if !is_up => near.next_down(),
        _ => near,
    }
}

pub fn rounded_down(value: &RBig) -> f64 {
    rounded(value, false)
}

pub fn is_negative(value: &RBig) -> bool {
    value.sign() == Sign::Negative
}

pub fn coefficient(terms: &Terms, variable: usize) -> Option<&RBig> {
    terms.binary_search_by_key(&variable, |term| term.0).ok().map(|at| &terms[at].1)
}

/// What an operation that gives this result costs.
pub fn work(result: &RBig) -> usize {
    let words = (result.numerator().bit_len() + result.denominator().bit_len()) / 64;
    100 + 400 * words + 10 * words * words
}

/// `target += factor × source`
pub fn add_multiple(target: &mut Terms, factor: &RBig, source: &Terms, budget: &mut Budget) -> Result<(), Unfinished> {
    let mut spent = 10 * target.len();
    let mut old = std::mem::replace(target, Vec::with_capacity(target.len() + source.len())).into_iter().peekable();
    for (variable, value) in source {
        target.extend(std::iter::from_fn(|| old.next_if(|term| term.0 < *variable)));
        let sum = old.next_if(|term| term.0 == *variable).map_or(RBig::ZERO, |term| term.1) + factor * value;
        spent += work(&sum);
        if !sum.is_zero() {
            target.push((*variable, sum));
        }
    }
    target.extend(old);
    budget.spend(spent)
}

impl Program {
    /// Fixed columns keep their place, but their terms are moved into the limits and the offset.
    pub fn of(region: &Region, budget: &mut Budget) -> Result<Self, Unfinished> {
        let (linear, domain) = (&region.problem.linear, &region.domain);
        budget.spend(150 * (region.rows.matrix.nonzeros() + 3 * region.problem.num_cols() + 2 * region.rows.len()))?;
        let range = |(lower, upper): (f64, f64), shift: &RBig| {
            let end = |end: f64| end.is_finite().then(|| rational(end) - shift);
            Range { lower: end(lower), upper: end(upper) }
        };
        let split = |entries: &mut dyn Iterator<Item = (usize, f64)>| {
            let (mut terms, mut constant) = (Terms::new(), RBig::ZERO);
            for (column, value) in entries.filter(|entry| entry.1 != 0.0) {
                if !domain.is_fixed(column) {
                    terms.push((column, rational(value)));
                } else if domain.lower[column] != 0.0 {
                    constant += rational(value) * rational(domain.lower[column]);
                }
            }
            terms.sort_by_key(|term| term.0);
            (terms, constant)
        };
        let (cost, constant) = split(&mut linear.cost.iter().copied().enumerate());
        let ranges = (0..linear.cost.len()).map(|column| range(region.variable_bounds(column), &RBig::ZERO)).collect();
        let mut program = Self { cost, offset: rational(linear.offset) + constant, rows: Vec::new(), ranges };
        for (row, limits) in region.rows.limits.iter().enumerate() {
            let (terms, constant) = split(&mut region.rows.matrix.line(row));
            program.rows.push(terms);
            program.ranges.push(range((limits.lower, limits.upper), &constant));
        }
        Ok(program)
    }

    pub fn num_cols(&self) -> usize {
        self.ranges.len() - self.rows.len()
    }

    /// Counts a column in steps of `unit`.
    pub fn set_unit(&mut self, column: usize, unit: &RBig) {
        let terms = self.rows.iter_mut().chain([&mut self.cost]).flatten();
        terms.filter(|term| term.0 == column).for_each(|term| term.1 *= unit);
        let Range { lower, upper } = &mut self.ranges[column];
        lower.iter_mut().chain(upper).for_each(|end| *end /= unit);
    }

    /// The floats nearest to a point. Where large costs cancel and that would raise the objective, each is rounded
    /// the way that lowers it.
    pub fn floats(&self, point: &[RBig]) -> Vec<f64> {
        let mut floats: Vec<f64> = point.iter().map(nearest).collect();
        let (mut objective, mut rise) = (self.offset.clone(), 0.0);
        for (column, cost) in &self.cost {
            objective += cost * &point[*column];
            rise += RBig::try_from(floats[*column]).map_or(0.0, |float| nearest(&(cost * (float - &point[*column]))));
        }
        if rise > 0.1 * tolerance::AGREEMENT * nearest(&objective).abs().max(1.0) {
            self.cost.iter().for_each(|(column, cost)| floats[*column] = rounded(&point[*column], is_negative(cost)));
        }
        floats
    }
}

impl Leniency {
    pub fn of(region: &Region) -> Self {
        let linear = &region.problem.linear;
        let room = region.rows.limits.iter().map(|limits| tolerance::data_round_off(limits.lower, limits.upper));
        let has_rounded_data = linear.cost.iter().chain(linear.matrix.parts().2).any(|&value| is_rounded(value));
        Self { room: room.collect(), has_rounded_data }
    }
}
