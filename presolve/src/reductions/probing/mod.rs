//! Tries both values of a binary column, and propagates each (Savelsbergh 1994).
//!
//! A value that fails fixes the column. A bound that both values imply always holds. A column that each value fixes is
//! replaced by the binary one. A row that one value makes redundant gets a smaller coefficient for the column.

mod propagator;

use std::cmp::Reverse;

use pleach_clock::{MILLISECOND, Work, now, tick};

use super::{bound_tightening, coefficient_tightening};
use crate::numerics::{LIMIT_ERROR, LOWER, SIDES, SIGN, Sum, UPPER, is_modest, turned};
use crate::problem::{Halt, Problem, Status};
use crate::statistics::Reduction;
use propagator::{Conflict, Propagator};

/// The most work for one propagation.
const MOST_WORK: Work = 2 * MILLISECOND;
/// A pass ends when it has gone this long without a find, for each nonzero and binary column, plus half of the time
/// that it took to make its finds.
const PATIENCE: Work = 100;
const LEAST_PATIENCE: Work = 5 * MILLISECOND;
/// Coefficients in longer rows are not strengthened.
const LONGEST_ROW: usize = 50;

/// A column that takes `values[v]` when the binary one is `v`.
struct Equivalence {
    column: usize,
    binary: usize,
    values: [f64; 2],
}

/// The row has `room` to spare while the binary column has the value that favours it.
struct SlackRow {
    row: usize,
    binary: usize,
    room: f64,
}

/// The matrix must not change during a pass, so what is found waits here.
struct Prober {
    propagator: Propagator,
    /// The bounds that the first value implied, for the columns in `first_changed`.
    first_bounds: Vec<Option<[f64; 2]>>,
    first_changed: Vec<usize>,
    is_replaced: Vec<bool>,
    is_strengthened: Vec<bool>,
    equivalences: Vec<Equivalence>,
    slack_rows: Vec<SlackRow>,
}

impl Prober {
    fn assume(&mut self, problem: &Problem, column: usize, value: usize) -> Result<(), Conflict> {
        self.propagator.tighten(problem, column, 1 - value, value as f64);
        self.propagator.propagate(problem, now() + MOST_WORK)
    }

    fn find_slack_rows(&mut self, problem: &Problem, binary: usize, value: usize) {
        if self.propagator.changed.len() < 2 {
            return;
        }
        tick(6 * problem.matrix.column(binary).len());
        for (row, coefficient) in problem.matrix.column(binary).iter().map(|entry| entry.pair()) {
            let (side, entries) = (turned(1 - value, coefficient), problem.matrix.row(row));
            let is_candidate = problem.rows[row].only_side() == Some(side) && entries.len() <= LONGEST_ROW;
            if !is_candidate || self.is_strengthened[row] {
                continue;
            }
            tick(6 * entries.len());
            let excess = entries.iter().try_fold(Sum::of(-problem.rows[row].limits[side]), |sum, entry| {
                let bound = self.propagator.bounds[entry.index()][turned(side, entry.value)];
                is_modest(bound).then(|| sum.plus(entry.value, bound))
            });
            let Some(excess) = excess.filter(|excess| excess.error() <= LIMIT_ERROR) else { continue };
            let room = (-SIGN[side] * excess.tidy()).min(coefficient.abs());
            // A coefficient with many digits would spoil a row of whole numbers.
            let room = if problem.rows[row].num_fractional == 0 { room.floor() } else { room };
            let left = coefficient.abs() - room;
            if coefficient_tightening::is_worthwhile(coefficient.abs(), left) && (left == 0.0 || left >= 0.01) {
                self.is_strengthened[row] = true;
                self.slack_rows.push(SlackRow { row, binary, room });
            }
        }
    }

    /// Notes the equivalences, and returns the bounds that both values imply. The second is still assumed.
    fn compare(&mut self, problem: &Problem, binary: usize) -> Vec<(usize, usize, f64)> {
        let mut common = Vec::new();
        tick(5 * self.propagator.changed.len());
        for &(column, before) in &self.propagator.changed[1..] {
            let (Some(first), second) = (self.first_bounds[column], self.propagator.bounds[column]) else { continue };
            for side in SIDES {
                let bound = SIGN[side] * (SIGN[side] * first[side]).max(SIGN[side] * second[side]);
                common.extend((bound != before[side]).then_some((column, side, bound)));
            }
            let is_decided = first[LOWER] == first[UPPER] && second[LOWER] == second[UPPER] && first != second;
            let is_exact = || [first, second].iter().all(|value| problem.columns[column].is_exact_value(value[LOWER]));
            if is_decided
                && is_exact()
                && problem.columns[column].is_plain()
                && !std::mem::replace(&mut self.is_replaced[column], true)
            {
                self.equivalences.push(Equivalence { column, binary, values: [second[LOWER], first[LOWER]] });
            }
        }
        common
    }

    /// True if it fixed or replaced a column.
    fn probe(&mut self, problem: &Problem, binary: usize) -> Result<bool, Conflict> {
        let (mut common, known) = (Vec::new(), self.equivalences.len());
        for value in [1, 0] {
            if self.assume(problem, binary, value).is_err() {
                self.propagator.undo();
                common = vec![(binary, value, 1.0 - value as f64)];
                break;
            }
            self.find_slack_rows(problem, binary, value);
            if value == 1 {
                for &(column, _) in &self.propagator.changed {
                    self.first_bounds[column] = Some(self.propagator.bounds[column]);
                    self.first_changed.push(column);
                }
            } else {
                common = self.compare(problem, binary);
            }
            self.propagator.undo();
        }
        tick(6 * self.first_changed.len());
        self.first_changed.drain(..).for_each(|column| self.first_bounds[column] = None);
        common.into_iter().for_each(|(column, side, bound)| self.propagator.tighten(problem, column, side, bound));
        self.propagator.propagate(problem, now() + 10 * MOST_WORK)?;
        let is_fixed =
            |&(column, _): &(usize, _)| self.propagator.bounds[column][LOWER] == self.propagator.bounds[column][UPPER];
        let has_fixed = self.propagator.changed.iter().any(is_fixed);
        self.propagator.commit();
        Ok(has_fixed || self.equivalences.len() > known)
    }

    fn apply(self, problem: &mut Problem) -> Status {
        for SlackRow { row, binary, room } in self.slack_rows {
            problem.poll()?;
            strengthen(problem, row, binary, room);
        }
        tick(5 * problem.columns.len());
        for (index, bounds) in self.propagator.bounds.into_iter().enumerate() {
            problem.poll()?;
            let column = &problem.columns[index];
            if bounds[LOWER] == bounds[UPPER] && bounds != column.implied && column.is_exact_value(bounds[LOWER]) {
                problem.fix(index, bounds[LOWER]);
                problem.count(Reduction::Probing);
            }
            for side in SIDES {
                if bound_tightening::is_worthwhile(&problem.columns[index], side, bounds[side]) {
                    problem.imply(index, side, bounds[side])?;
                    problem.count(Reduction::Probing);
                }
            }
        }
        // A binary column can only have been replaced after it was probed, so it is still there when its turn comes.
        for Equivalence { column, binary, values } in self.equivalences {
            problem.poll()?;
            let [lower, upper] = problem.columns[column].bounds;
            let is_open = problem.columns[column].is_active() && problem.columns[binary].is_active();
            let is_within = values.iter().all(|value| (lower..=upper).contains(value));
            if is_open && is_within && problem.replace_by_binary(column, binary, values, false) {
                problem.count(Reduction::Probing);
            }
        }
        Ok(())
    }
}

/// Takes up the row's spare room, and leaves it as it is for the binary column's other value.
fn strengthen(problem: &mut Problem, row: usize, binary: usize, room: f64) {
    let (coefficient, mut limits) = (problem.matrix.get(row, binary), problem.rows[row].limits);
    let Some(side) = problem.rows[row].only_side() else { return };
    let change = -room.copysign(coefficient);
    let limit = Sum::of(limits[side]).plus(change, turned(side, coefficient) as f64).as_limit();
    let value = Sum::of(coefficient).plus(change, 1.0).as_coefficient();
    let (Some(limit), Some(value)) = (limit, value) else { return };
    limits[side] = limit;
    problem.set_coefficient(row, binary, value);
    problem.set_limits(row, limits);
    problem.count(Reduction::Probing);
}

/// Columns that were probed least come first, and then those in many short rows.
fn candidates(problem: &mut Problem) -> Result<Vec<usize>, Halt> {
    let mut ranked = Vec::new();
    for column in 0..problem.columns.len() {
        if problem.columns[column].is_binary() && problem.columns[column].is_active() {
            problem.poll()?;
            tick(60 + 4 * problem.matrix.column(column).len());
            let weight = |row: usize| 1 + 16 / problem.matrix.row(row).len();
            let score: usize = problem.matrix.column(column).iter().map(|entry| weight(entry.index())).sum();
            ranked.push((problem.columns[column].probes, Reverse(score as u32), column as u32));
        }
    }
    ranked.sort_unstable();
    Ok(ranked.into_iter().map(|(.., column)| column as usize).collect())
}

pub fn run(problem: &mut Problem, deadline: Work) -> Status {
    let candidates = candidates(problem)?;
    if candidates.is_empty() {
        return Ok(());
    }
    let mut prober = Prober {
        propagator: Propagator::new(problem)?,
        first_bounds: vec![None; problem.columns.len()],
        first_changed: Vec::new(),
        is_replaced: vec![false; problem.columns.len()],
        is_strengthened: vec![false; problem.rows.len()],
        equivalences: Vec::new(),
        slack_rows: Vec::new(),
    };
    let patience = LEAST_PATIENCE + PATIENCE * (problem.matrix.nonzeros() + candidates.len()) as Work;
    let (start, mut last_find) = (now(), now());
    for column in candidates {
        problem.poll()?;
        if now() >= deadline.min(last_find + patience + (last_find - start) / 2) {
            break;
        }
        if prober.propagator.bounds[column] == [0.0, 1.0] && !prober.is_replaced[column] {
            problem.columns[column].probes = problem.columns[column].probes.saturating_add(1);
            if prober.probe(problem, column).map_err(|Conflict| Halt::Infeasible)? {
                last_find = now();
            }
        }
    }
    prober.apply(problem)
}
