//! Propagates trial bounds through the rows and indicators, and takes them back.

use std::collections::VecDeque;

use pleach_clock::{Work, now, tick};
use pleach_lp::tolerance::floor;

use crate::numerics::{FEASIBILITY, LOWER, SIDES, SIGN, UPPER, VALUE_ERROR, is_modest, short_decimal, turned};
use crate::problem::{Halt, Problem};

/// The round-off in a row's running sums, relative to the size of its terms.
const DRIFT: f64 = 1e-13;
/// A bound with more than this many values to go must move by `LEAST_SHARE` of its range.
const NARROW_RANGE: f64 = 20.0;
const LEAST_SHARE: f64 = 0.05;

/// The trial bounds leave no feasible point.
pub struct Conflict;

#[derive(Clone, Copy)]
struct RowState {
    /// For each limit, how far the activity can rise towards it from its least, counting only bounded terms.
    slack: [f64; 2],
    error: f64,
    /// No term can change by more, so a row with more slack tightens nothing.
    reach: f32,
    /// How many terms `slack` leaves out.
    open: [i32; 2],
    is_saved: bool,
    is_queued: [bool; 2],
}

pub struct Propagator {
    pub bounds: Vec<[f64; 2]>,
    is_integer: Vec<bool>,
    rows: Vec<RowState>,
    /// Each changed column, once, with its bounds before the trial.
    pub changed: Vec<(usize, [f64; 2])>,
    is_changed: Vec<bool>,
    saved_rows: Vec<(usize, RowState)>,
    queue: VecDeque<(usize, usize)>,
}

fn row_state(problem: &Problem, index: usize) -> RowState {
    let (row, activity) = (&problem.rows[index], problem.implied_activity(index));
    let (mut size, mut reach) = (0.0, 0f64);
    tick(30 + 4 * problem.matrix.row(index).len());
    for entry in problem.matrix.row(index) {
        let implied = problem.columns[entry.index()].implied;
        size += implied.iter().filter(|&&bound| is_modest(bound)).map(|bound| (entry.value * bound).abs()).sum::<f64>();
        reach = reach.max(entry.value.abs() * (implied[UPPER] - implied[LOWER]));
    }
    size += row.limits.iter().filter(|limit| limit.is_finite()).map(|limit| limit.abs()).sum::<f64>();
    RowState {
        slack: SIDES.map(|side| SIGN[side] * (row.limits[side] - activity[1 - side].bounded_part().value())),
        error: if row.is_integral() && size < 1e14 { 0.0 } else { DRIFT * size },
        reach: if f64::from(reach as f32) < reach { (reach as f32).next_up() } else { reach as f32 },
        open: SIDES.map(|side| activity[1 - side].num_open()),
        is_saved: false,
        is_queued: [false; 2],
    }
}

impl Propagator {
    pub fn new(problem: &mut Problem) -> Result<Self, Halt> {
        let mut rows = Vec::with_capacity(problem.rows.len());
        for row in 0..problem.rows.len() {
            problem.poll()?;
            rows.push(row_state(problem, row));
        }
        tick(10 * problem.columns.len());
        Ok(Self {
            bounds: problem.columns.iter().map(|column| column.implied).collect(),
            is_integer: problem.columns.iter().map(|column| column.is_integer).collect(),
            rows,
            changed: Vec::new(),
            is_changed: vec![false; problem.columns.len()],
            saved_rows: Vec::new(),
            queue: VecDeque::new(),
        })
    }

    /// The bound must be modest, tighter than the present one, and not past the other.
    pub fn tighten(&mut self, problem: &Problem, column: usize, side: usize, bound: f64) {
        if !std::mem::replace(&mut self.is_changed[column], true) {
            self.changed.push((column, self.bounds[column]));
        }
        let old = std::mem::replace(&mut self.bounds[column][side], bound);
        let is_opened = !is_modest(old);
        let step = if is_opened { bound } else { bound - old };
        tick(15 + 5 * problem.matrix.column(column).len());
        for entry in problem.matrix.column(column) {
            let (row, row_side) = (entry.index(), 1 - turned(side, entry.value));
            let state = &mut self.rows[row];
            if state.slack[row_side] == f64::INFINITY {
                continue;
            }
            if !state.is_saved {
                self.saved_rows.push((row, *state));
                state.is_saved = true;
            }
            state.slack[row_side] -= SIGN[row_side] * entry.value * step;
            if is_opened {
                state.open[row_side] -= 1;
                state.error += DRIFT * (entry.value * step).abs();
            }
            let may_tighten =
                state.open[row_side] == 1 || state.open[row_side] == 0 && state.slack[row_side] < state.reach.into();
            if may_tighten && !std::mem::replace(&mut state.is_queued[row_side], true) {
                self.queue.push_back((row, row_side));
            }
        }
        if !problem.side.switches.is_empty() && self.bounds[column][1 - side] == bound {
            self.turn_on(problem, column, bound);
        }
    }

    /// A slack that cannot be zero is only brought as near as it can be, since its row may have a tolerance.
    fn turn_on(&mut self, problem: &Problem, column: usize, value: f64) {
        for slack in problem.switches_of(column).filter(|switch| switch.value == value).map(|switch| switch.slack) {
            for side in SIDES {
                let bounds = self.bounds[slack];
                let nearest = 0f64.clamp(bounds[LOWER], bounds[UPPER]);
                if bounds[side] != nearest && is_modest(nearest) {
                    self.tighten(problem, slack, side, nearest);
                }
            }
        }
    }

    fn scan(&mut self, problem: &Problem, row: usize, row_side: usize) -> Result<(), Conflict> {
        let RowState { slack, open, error, .. } = self.rows[row];
        let (slack, is_open) = (slack[row_side], open[row_side] > 0);
        if !is_open && slack < -FEASIBILITY - error {
            return Err(Conflict);
        }
        tick(20 + 3 * problem.matrix.row(row).len());
        for entry in problem.matrix.row(row) {
            let (column, side, size) = (entry.index(), turned(row_side, entry.value), entry.value.abs());
            let (bounds, sign) = (self.bounds[column], SIGN[side]);
            let (start, range) = (bounds[1 - side], bounds[UPPER] - bounds[LOWER]);
            if range == 0.0 || if is_open { is_modest(start) } else { size * range <= slack } {
                continue;
            }
            let is_forcing = !is_open && slack <= error && error <= VALUE_ERROR * size;
            let room = match self.is_integer[column] {
                true => floor((slack + error + FEASIBILITY) / size),
                false if is_forcing && problem.columns[column].is_exact_value(start) => 0.0,
                false => (slack + error) / size,
            };
            let reached = if is_open { room } else { sign * start + room };
            let is_tidied = !self.is_integer[column] && error <= VALUE_ERROR * size;
            let reached = short_decimal(reached, 2.0 * error / size).filter(|_| is_tidied).unwrap_or(reached);
            let bound = sign * reached.max(sign * start) + 0.0;
            let gain = sign * (bounds[side] - bound);
            let is_worthwhile = match self.is_integer[column] && range <= NARROW_RANGE {
                true => gain > 0.0,
                false => gain > LEAST_SHARE * range.min(bound.abs().max(NARROW_RANGE)) && gain > 100.0 * FEASIBILITY,
            };
            if is_worthwhile && is_modest(bound) {
                self.tighten(problem, column, side, bound);
            }
        }
        Ok(())
    }

    /// What has been found by the deadline is valid, only incomplete.
    pub fn propagate(&mut self, problem: &Problem, deadline: Work) -> Result<(), Conflict> {
        let mut result = Ok(());
        while let Some((row, side)) = self.queue.pop_front() {
            self.rows[row].is_queued[side] = false;
            if result.is_ok() && now() < deadline {
                result = self.scan(problem, row, side);
            }
        }
        result
    }

    /// Takes back everything since the last `undo` or `commit`.
    pub fn undo(&mut self) {
        tick(4 * (self.changed.len() + self.saved_rows.len()));
        self.changed.iter().for_each(|&(column, bounds)| self.bounds[column] = bounds);
        self.saved_rows.drain(..).for_each(|(row, state)| self.rows[row] = state);
        self.commit();
    }

    pub fn commit(&mut self) {
        self.changed.drain(..).for_each(|(column, _)| self.is_changed[column] = false);
        self.saved_rows.drain(..).for_each(|(row, _)| self.rows[row].is_saved = false);
    }
}
