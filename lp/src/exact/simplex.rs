//! The primal simplex method on a sparse tableau of fractions. It is meant to finish from a basis that is nearly right.

use std::cmp::Ordering;

use dashu_int::ops::Abs;
use dashu_ratio::RBig;

use super::program::{
    Leniency, Program, Range, Terms, add_multiple, coefficient, is_negative, nearest, rational, work,
};
use super::{Budget, Unfinished};
use crate::tolerance;

/// After this many pivots that go nowhere, Bland's rule rules out a cycle.
const LONGEST_STALL: u32 = 10;

#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Optimal,
    /// The variables weighted by `weights` sum to zero, but within their ranges that sum is at most `-shortfall`.
    Infeasible {
        weights: Terms,
        shortfall: RBig,
    },
    /// The present point is feasible, and moving this nonbasic variable lowers the objective without end.
    Unbounded {
        along: usize,
    },
}

/// Variables are the columns, the activities of the rows, and last the objective without its offset.
#[derive(Clone)]
pub struct Tableau {
    /// Each basic variable, and its value as a form in the nonbasic ones. The objective's comes last.
    lines: Vec<(usize, Terms)>,
    is_basic: Vec<bool>,
    values: Vec<RBig>,
    ranges: Vec<Range>,
}

/// Where a nonbasic variable rests: at the bound asked for, or the other if that is huge, or else as near to zero as it can.
fn resting_value(range: &Range, at_upper: bool) -> RBig {
    let modest = |is_upper: bool| range.end(is_upper).filter(|end| nearest(end).abs() < tolerance::HUGE);
    let nearest_zero = || match range.place(&RBig::ZERO) {
        Ordering::Equal => None,
        side => range.end(side.is_gt()),
    };
    modest(at_upper).or(modest(!at_upper)).or_else(nearest_zero).cloned().unwrap_or(RBig::ZERO)
}

impl Tableau {
    /// Starts with every row basic. `at_upper` is indexed by column, and may be short.
    pub fn new(program: &Program, at_upper: &[bool], budget: &mut Budget) -> Result<Self, Unfinished> {
        let num_cols = program.num_cols();
        let resting = |column: usize| resting_value(&program.ranges[column], at_upper.get(column) == Some(&true));
        let mut values: Vec<RBig> = (0..num_cols).map(resting).collect();
        let lines: Vec<_> = (num_cols..).zip(program.rows.iter().chain([&program.cost]).cloned()).collect();
        for (_, terms) in &lines {
            let used = terms.iter().filter(|(column, _)| !values[*column].is_zero());
            let value = used.fold(RBig::ZERO, |sum, (column, factor)| sum + factor * &values[*column]);
            budget.spend(work(&value) * terms.len())?;
            values.push(value);
        }
        let is_basic = (0..values.len()).map(|variable| variable >= num_cols).collect();
        let ranges = program.ranges.iter().cloned().chain([Range::default()]).collect();
        Ok(Self { lines, is_basic, values, ranges })
    }

    /// Makes the `tight` rows nonbasic, each at its upper limit or its lower, in exchange for columns that are `wanted`.
    pub fn crash(&mut self, wanted: &[bool], tight: &[(u32, bool)], budget: &mut Budget) -> Result<(), Unfinished> {
        let mut uses = vec![0u32; wanted.len()];
        tight.iter().flat_map(|&(row, _)| &self.lines[row as usize].1).for_each(|term| uses[term.0] += 1);
        let mut order = tight.to_vec();
        // Short rows and rare columns first, which keeps the tableau sparse.
        order.sort_by_key(|&(row, _)| self.lines[row as usize].1.iter().filter(|term| wanted[term.0]).count());
        for (row, at_upper) in order {
            let (leaving, terms) = &self.lines[row as usize];
            let choices = terms.iter().filter(|term| wanted.get(term.0) == Some(&true));
            if let Some((entering, rate)) = choices.min_by_key(|term| uses[term.0]).cloned() {
                let step = (resting_value(&self.ranges[*leaving], at_upper) - &self.values[*leaving]) / rate;
                self.shift(entering, &step, budget)?;
                self.exchange(row as usize, entering, budget)?;
            }
        }
        Ok(())
    }

    pub fn values(&self) -> &[RBig] {
        &self.values
    }

    pub fn is_basic(&self, variable: usize) -> bool {
        self.is_basic[variable]
    }

    pub fn range(&self, variable: usize) -> &Range {
        &self.ranges[variable]
    }

    /// Without the program's offset.
    pub fn objective(&self) -> &RBig {
        &self.values[self.values.len() - 1]
    }

    /// Those of the nonbasic variables. A row's is its dual.
    pub fn reduced_costs(&self) -> &Terms {
        &self.lines[self.lines.len() - 1].1
    }

    /// How many fractions it holds.
    pub fn size(&self) -> usize {
        3 * self.values.len() + self.lines.iter().map(|line| line.1.len()).sum::<usize>()
    }

    pub fn copy(&self, budget: &mut Budget) -> Result<Self, Unfinished> {
        budget.spend(60 * self.size())?;
        Ok(self.clone())
    }

    /// Replaces one bound of a variable. False if that leaves it no value.
    pub fn set_bound(
        &mut self,
        variable: usize,
        is_upper: bool,
        bound: RBig,
        budget: &mut Budget,
    ) -> Result<bool, Unfinished> {
        let range = &mut self.ranges[variable];
        *(if is_upper { &mut range.upper } else { &mut range.lower }) = Some(bound.clone());
        if range.lower.as_ref().zip(range.upper.as_ref()).is_some_and(|(lower, upper)| lower > upper) {
            return Ok(false);
        }
        if !self.is_basic[variable] && range.place(&self.values[variable]).is_ne() {
            self.shift(variable, &(bound - &self.values[variable]), budget)?;
        }
        Ok(true)
    }

    /// Moves a nonbasic variable by `step`.
    fn shift(&mut self, variable: usize, step: &RBig, budget: &mut Budget) -> Result<(), Unfinished> {
        if !step.is_zero() {
            self.values[variable] += step;
            for (basic, terms) in &self.lines {
                if let Some(rate) = coefficient(terms, variable) {
                    self.values[*basic] += rate * step;
                    budget.spend(work(&self.values[*basic]))?;
                }
            }
        }
        budget.spend(10 * self.lines.len())
    }

    fn exchange(&mut self, line: usize, entering: usize, budget: &mut Budget) -> Result<(), Unfinished> {
        let (leaving, mut terms) = std::mem::take(&mut self.lines[line]);
        let inverse = -RBig::ONE / coefficient(&terms, entering).expect("a pivot is not zero");
        terms.insert(terms.partition_point(|term| term.0 < leaving), (leaving, -RBig::ONE));
        // This form is zero at every point, and has −1 on the entering variable.
        let mut identity = Terms::new();
        add_multiple(&mut identity, &inverse, &terms, budget)?;
        for (_, other) in &mut self.lines {
            if let Some(factor) = coefficient(other, entering).cloned() {
                add_multiple(other, &factor, &identity, budget)?;
            }
        }
        identity.retain(|term| term.0 != entering);
        self.lines[line] = (entering, identity);
        (self.is_basic[entering], self.is_basic[leaving]) = (true, false);
        budget.spend(10 * self.lines.len())
    }

    /// The basic variables outside their ranges, as lines with 1 for one above and −1 for one below.
    fn broken(&self) -> Vec<(usize, RBig)> {
        let sides = self.lines.iter().map(|&(basic, _)| self.ranges[basic].place(&self.values[basic]));
        sides.enumerate().filter(|(_, side)| side.is_ne()).map(|(line, side)| (line, RBig::from(side as i8))).collect()
    }

    /// How far `entering` can move up or down, and the line whose variable stops it. A variable outside its range
    /// stops it on getting there.
    fn ratio_test(&self, entering: usize, goes_up: bool) -> Option<(RBig, Option<usize>)> {
        let own = self.ranges[entering].end(goes_up).map(|end| ((end - &self.values[entering]).abs(), entering, None));
        let others = self.lines.iter().enumerate().filter_map(|(line, (basic, terms))| {
            let (rate, range, value) = (coefficient(terms, entering)?, &self.ranges[*basic], &self.values[*basic]);
            let rises = goes_up != is_negative(rate);
            let end = match range.place(value) {
                Ordering::Equal => range.end(rises)?,
                side => range.end(side.is_gt()).filter(|_| side.is_gt() != rises)?,
            };
            Some((((end - value) / rate).abs(), *basic, Some(line)))
        });
        own.into_iter().chain(others).min().map(|(step, _, line)| (step, line))
    }

    pub fn solve(&mut self, budget: &mut Budget) -> Result<Outcome, Unfinished> {
        let mut stalled = 0;
        loop {
            budget.spend(200 * self.lines.len())?;
            let (broken, mut violation) = (self.broken(), Terms::new());
            for (line, sign) in &broken {
                add_multiple(&mut violation, sign, &self.lines[*line].1, budget)?;
            }
            let costs = if broken.is_empty() { self.reduced_costs() } else { &violation };
            let mut attractive = costs.iter().filter(|(variable, cost)| {
                self.ranges[*variable].end(is_negative(cost)) != Some(&self.values[*variable])
            });
            let size = |term: &&(usize, RBig)| term.1.to_f64_fast().abs().to_bits();
            let chosen = if stalled > LONGEST_STALL { attractive.next() } else { attractive.max_by_key(size) };
            let Some((entering, goes_up)) = chosen.map(|(variable, cost)| (*variable, is_negative(cost))) else {
                return Ok(if broken.is_empty() { Outcome::Optimal } else { self.proof(broken, violation) });
            };
            let Some((step, line)) = self.ratio_test(entering, goes_up) else {
                return Ok(Outcome::Unbounded { along: entering });
            };
            stalled = if step.is_zero() { stalled + 1 } else { 0 };
            self.shift(entering, &if goes_up { step } else { -step }, budget)?;
            if let Some(line) = line {
                self.exchange(line, entering, budget)?;
            }
        }
    }

    /// The Farkas proof, once no move lessens the total `violation` of the `broken` lines.
    fn proof(&self, broken: Vec<(usize, RBig)>, violation: Terms) -> Outcome {
        let mut weights: Terms = violation.into_iter().map(|(variable, weight)| (variable, -weight)).collect();
        let mut shortfall = RBig::ZERO;
        for (line, sign) in broken {
            let basic = self.lines[line].0;
            let end = self.ranges[basic].end(!is_negative(&sign)).expect("a broken bound is there");
            shortfall += (&self.values[basic] - end).abs();
            weights.push((basic, sign));
        }
        Outcome::Infeasible { weights, shortfall }
    }

    /// Like [`Self::solve`], forgiving the round-off in the data of `program`, whose tableau this is.
    pub fn solve_leniently(
        &mut self,
        program: &Program,
        mut leniency: Leniency,
        budget: &mut Budget,
    ) -> Result<Outcome, Unfinished> {
        loop {
            let outcome = self.solve(budget)?;
            let is_forgiven = match &outcome {
                Outcome::Optimal => false,
                Outcome::Infeasible { weights, shortfall } => {
                    self.widen(weights, nearest(shortfall), &mut leniency.room, budget)?
                }
                Outcome::Unbounded { along } => leniency.has_rounded_data && self.hold_if_level(*along, &program.cost),
            };
            if !is_forgiven {
                return Ok(outcome);
            }
        }
    }

    /// Moves the limits of a proof's rows outwards until it fails. False if their `room` is not enough.
    fn widen(
        &mut self,
        weights: &Terms,
        shortfall: f64,
        room: &mut [f64],
        budget: &mut Budget,
    ) -> Result<bool, Unfinished> {
        let first = self.values.len() - 1 - room.len();
        let rows = || weights.iter().filter_map(|(variable, weight)| Some((variable.checked_sub(first)?, weight)));
        let margin: f64 = rows().map(|(row, weight)| room[row] * nearest(weight).abs()).sum();
        if shortfall >= margin {
            return Ok(false);
        }
        let share = (2.0 * shortfall / margin).clamp(1e-9, 1.0);
        for (row, weight) in rows() {
            let (is_upper, step) = (!is_negative(weight), share * room[row]);
            room[row] -= step;
            if let Some(end) = self.ranges[first + row].end(is_upper) {
                self.set_bound(first + row, is_upper, end + rational(if is_upper { step } else { -step }), budget)?;
            }
        }
        Ok(true)
    }

    /// Fixes a nonbasic variable where it is, if the objective's slope along it is only the round-off of its terms.
    fn hold_if_level(&mut self, variable: usize, cost: &Terms) -> bool {
        let rates =
            self.lines.iter().filter_map(|(basic, terms)| Some((*basic, nearest(coefficient(terms, variable)?))));
        let terms = rates
            .chain([(variable, 1.0)])
            .filter_map(|(column, rate)| Some(rate * nearest(coefficient(cost, column)?)));
        let slope = coefficient(self.reduced_costs(), variable).map_or(0.0, nearest);
        let is_level = slope.abs() <= tolerance::ROUND_OFF * terms.map(f64::abs).sum::<f64>();
        if is_level {
            let here = Some(self.values[variable].clone());
            self.ranges[variable] = Range { lower: here.clone(), upper: here };
        }
        is_level
    }
}
