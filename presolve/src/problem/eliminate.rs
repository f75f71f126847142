//! Substitutes a column out of the model. The new numbers are all worked out first, so that a substitution that would
//! lose accuracy or fill the matrix can be refused.

use pleach_clock::tick;

use super::{Column, Problem};
use crate::numerics::{
    LOWER, SIDES, Sum, UNLIMITED, UPPER, both_shifted, is_moderate_factor, is_whole, quotient, shifted, turned,
};
use crate::postsolve::Step;

/// A rounded product above this is too coarse to add to a coefficient or a cost.
const LARGEST_ROUNDED: f64 = 1e6;

/// A continuous column that is the difference of numbers above this would come back with too few digits.
const LARGEST_SHIFT: f64 = 1e8;

/// `coefficient × column + terms = limit`
pub struct Equation {
    pub column: usize,
    pub coefficient: f64,
    pub terms: Vec<(usize, f64)>,
    pub limit: f64,
    /// The row that says so, if any.
    pub row: Option<usize>,
}

/// The numbers that a substitution would write.
#[derive(Default)]
pub struct Elimination {
    /// One for each term of the equation, or none if the column costs nothing.
    costs: Vec<f64>,
    /// Row, column and value.
    entries: Vec<(usize, usize, f64)>,
    limits: Vec<(usize, [f64; 2])>,
}

/// `old + a × b`, unless round-off would drown either part.
fn updated(old: f64, a: f64, b: f64) -> Option<f64> {
    let (sum, change) = (Sum::of(old).plus(a, b), (a * b).abs());
    let least = if old == 0.0 { change } else { change.min(old.abs()) };
    let is_accurate = sum.error() == 0.0 || change <= LARGEST_ROUNDED && sum.error() <= 1e-8 * least;
    sum.as_coefficient().filter(|_| is_accurate)
}

impl Problem<'_> {
    pub fn equation(&self, row: usize, column: usize, coefficient: f64, limit: f64) -> Equation {
        Equation { column, coefficient, terms: self.other_terms(row, column), limit, row: Some(row) }
    }

    /// The limits that a row's other terms have, when a column with these bounds takes up the slack.
    pub fn limits_without(limits: [f64; 2], coefficient: f64, bounds: [f64; 2]) -> Option<[f64; 2]> {
        let limit = |side: usize| match bounds[1 - turned(side, coefficient)] {
            bound if bound.is_infinite() => Some(UNLIMITED[side]),
            bound => shifted(limits[side], -coefficient, bound),
        };
        Some([limit(LOWER)?, limit(UPPER)?])
    }

    /// The same for an entry of the matrix, unless the row would be left with integer columns alone. It would then get the
    /// checker's tolerance, which a small coefficient magnifies in the column's bounds.
    pub fn limits_left(
        &self,
        (row, column, coefficient): (usize, usize, f64),
        limits: [f64; 2],
        bounds: [f64; 2],
    ) -> Option<[f64; 2]> {
        let left = Self::limits_without(limits, coefficient, bounds)?;
        let others = || self.matrix.row(row).iter().filter(|entry| entry.index() != column);
        let finite = || left.into_iter().filter(|limit| limit.is_finite());
        let gains_tolerance = coefficient.abs() < 1.0
            && finite().next().is_some()
            && others().all(|entry| self.columns[entry.index()].is_integer)
            && !others().map(|entry| entry.value).chain(finite()).all(is_whole);
        (!gains_tolerance).then_some(left)
    }

    fn substituted_costs(&self, equation: &Equation) -> Option<Vec<f64>> {
        let cost = self.columns[equation.column].cost;
        if cost == 0.0 {
            return Some(Vec::new());
        }
        tick(25 * equation.terms.len());
        let price = quotient(cost, equation.coefficient);
        if !self.allows_objective_term(price * equation.limit) {
            return None;
        }
        let costs = equation.terms.iter().map(|&(column, value)| {
            let Column { cost: old, roles, .. } = self.columns[column];
            let new = updated(old, -price, value)?;
            let is_modest = new.abs() <= old.abs() || self.allows_objective_term(price * value);
            // The search expects an indicator's slack to cost nothing.
            (is_modest && !roles.is_slack && self.allows_rounding(column, new)).then_some(new)
        });
        costs.collect()
    }

    /// `None` if the column's other rows would gain more than `most_fill` entries in all, or the numbers or the blocks
    /// do not allow it.
    pub fn plan_elimination(&self, equation: &Equation, most_fill: isize) -> Option<Elimination> {
        let others = || self.matrix.column(equation.column).iter().filter(|entry| Some(entry.index()) != equation.row);
        let is_pivot = || equation.terms.iter().all(|term| is_moderate_factor(term.1 / equation.coefficient));
        if !self.has_room(equation.terms.len()) || others().next().is_some() && !is_pivot() {
            return None;
        }
        let (mut plan, mut fill) = (Elimination::default(), 0);
        for entry in others() {
            let (row, factor) = (entry.index(), -quotient(entry.value, equation.coefficient));
            tick(30 + 30 * equation.terms.len());
            if !self.columns[equation.column].is_integer && (factor * equation.limit).abs() > LARGEST_SHIFT {
                return None;
            }
            plan.limits.push((row, both_shifted(self.rows[row].limits, factor, equation.limit)?));
            for &(column, value) in &equation.terms {
                let old = self.matrix.get(row, column);
                let new = updated(old, factor, value).filter(|&new| new == 0.0 || self.allows_coefficient(new))?;
                fill += isize::from(old == 0.0) - isize::from(new == 0.0);
                if fill > most_fill || !self.allows_rounding(column, new) || old == 0.0 && !self.may_enter(column, row)
                {
                    return None;
                }
                plan.entries.push((row, column, new));
            }
        }
        plan.costs = self.substituted_costs(equation)?;
        Some(plan)
    }

    /// Carries out a plan. The equation's row is left with `limits` on its other terms, in place of the column's bounds.
    pub fn eliminate(&mut self, equation: Equation, plan: Elimination, limits: [f64; 2]) {
        let Equation { column, coefficient, terms, limit, row } = equation;
        let eliminated = &self.columns[column];
        // Round-off is left in the equation only if no other row would magnify it.
        let is_singleton = row.is_some() && self.matrix.column(column).len() == 1;
        let bounds = if is_singleton { eliminated.bounds } else { UNLIMITED };
        let step = Step::Fit { coefficient, limits: [limit; 2], bounds, is_integer: eliminated.is_integer };
        self.offset.add(quotient(eliminated.cost, coefficient), limit);
        for (&(other, _), cost) in terms.iter().zip(plan.costs) {
            self.columns[other].cost = cost;
            self.touch_column(other);
        }
        self.postsolve.push(column, step, terms);
        self.remove_column(column);
        plan.entries.into_iter().for_each(|(row, column, value)| self.set_coefficient(row, column, value));
        plan.limits.into_iter().for_each(|(row, limits)| self.set_limits(row, limits));
        match row {
            Some(row) if SIDES.iter().all(|&side| limits[side].is_infinite()) => self.remove_row(row),
            Some(row) => self.set_limits(row, limits),
            None => {}
        }
    }

    /// Substitutes a column that is `values[0]` where a binary column is zero, and `values[1]` where it is one. Both
    /// are within its bounds. If `is_dual`, that holds only in some optimum. False if it cannot be done.
    pub fn replace_by_binary(&mut self, column: usize, binary: usize, values: [f64; 2], is_dual: bool) -> bool {
        let Some(rise) = Sum::of(values[1]).plus(-1.0, values[0]).as_coefficient().filter(|&rise| rise != 0.0) else {
            return false;
        };
        let equation = Equation { column, coefficient: 1.0, terms: vec![(binary, -rise)], limit: values[0], row: None };
        let Some(plan) = self.plan_elimination(&equation, isize::MAX) else { return false };
        if is_dual {
            self.postsolve.push(column, Step::Tighten { coefficient: 1.0, limit: values[0] }, [(binary, -rise)]);
        }
        self.eliminate(equation, plan, UNLIMITED);
        true
    }
}
