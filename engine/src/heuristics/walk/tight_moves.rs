//! Local search with tight moves (Lin, Zou and Cai 2024). A move makes one row tight, and is scored by the weights of
//! the rows that it mends and breaks, so a big-M counts no more than any other row. From a solution, lift moves lower
//! the objective while every row holds; then the objective is one more row to mend, by breakthrough moves.

use std::sync::Arc;

use pleach_lp::tolerance;
use rand::Rng;
use rand::rngs::SmallRng;

use super::index_set::IndexSet;
use super::point::Walk;

/// What a step samples: broken rows, moves from each, and moves that lower the objective.
const ROWS_SAMPLED: usize = 6;
const MOVES_PER_ROW: usize = 40;
const OBJECTIVE_MOVES: usize = 20;
/// A move may not be reversed for a number of steps in this range.
const TABU_STEPS: std::ops::Range<u32> = 3..13;

#[derive(Clone, Copy)]
struct Move {
    column: usize,
    step: f64,
    score: f64,
}

pub struct TightMoves {
    pub walk: Walk,
    /// For each column, the steps before which it may not go down, and up.
    tabu: Vec<[u32; 2]>,
    steps: u32,
    /// The columns that have room to lower the objective.
    gainful: IndexSet,
    objective: f64,
    /// The objective that a solution must not pass to be wanted.
    pub target: f64,
    objective_weight: f64,
    /// The columns still to try for a lift move, while every row holds.
    to_lift: Vec<u32>,
    was_lifting: bool,
}

impl TightMoves {
    pub fn new(mut walk: Walk) -> Self {
        walk.rows.iter_mut().for_each(|row| row.weight = 1.0);
        let num_cols = walk.columns.len();
        pleach_clock::tick(8 * num_cols);
        let mut search = Self {
            objective: walk.mip.objective(&walk.values()),
            walk,
            tabu: vec![[0; 2]; num_cols],
            steps: 0,
            gainful: IndexSet::new(num_cols),
            target: f64::INFINITY,
            objective_weight: 1.0,
            to_lift: Vec::new(),
            was_lifting: false,
        };
        (0..num_cols).for_each(|column| search.classify(column));
        search
    }

    /// The objective, if the point is a solution that is wanted and that has been lifted.
    pub fn solution(&self) -> Option<f64> {
        (self.was_lifting && self.to_lift.is_empty() && self.objective <= self.target).then_some(self.objective)
    }

    /// Whether it has a solution that is wanted, and has yet to finish lifting it.
    pub fn is_lifting(&self) -> bool {
        self.walk.is_feasible() && self.objective <= self.target
    }

    /// Whether no point at all could meet the target.
    pub fn is_at_best(&self) -> bool {
        self.gainful.members().is_empty() && self.objective > self.target
    }

    fn classify(&mut self, column: usize) {
        let (state, cost) = (&self.walk.columns[column], self.walk.mip.linear.cost[column]);
        let has_room = cost > 0.0 && state.value > state.lower || cost < 0.0 && state.value < state.upper;
        if has_room { self.gainful.insert(column) } else { self.gainful.remove(column) }
    }

    fn apply(&mut self, column: usize, step: f64) {
        self.walk.shift(column, step, |_, _, _| {});
        self.objective += step * self.walk.mip.linear.cost[column];
        self.classify(column);
    }

    /// Moves a column as far towards a lower objective as its rows allow.
    fn lift(&mut self, column: usize) {
        let (walk, way) = (&self.walk, -self.walk.mip.linear.cost[column].signum());
        let (mut distance, mut seen) = (f64::INFINITY, 0);
        for (row, value) in walk.mip.by_column.line(column) {
            let (row, rate) = (&walk.rows[row], way * value);
            distance = distance.min((if rate > 0.0 { row.upper } else { row.lower } - row.activity) / rate);
            seen += 1;
            if distance <= tolerance::DATA {
                break;
            }
        }
        pleach_clock::tick(20 + 5 * seen);
        let step = if distance > tolerance::DATA { walk.columns[column].step_within(way * distance) } else { 0.0 };
        if step != 0.0 {
            self.apply(column, step);
        }
    }

    fn rate(&self, column: usize, step: f64) -> Move {
        let entries = self.walk.mip.by_column.line(column);
        pleach_clock::tick(20 + 6 * entries.len());
        let mut score = 0.0;
        for (row, value) in entries {
            let row = &self.walk.rows[row];
            score += row.weight * progress(row.violation(0.0), row.violation(step * value));
        }
        if self.target.is_finite() {
            let (excess, change) = (self.objective - self.target, step * self.walk.mip.linear.cost[column]);
            score += self.objective_weight * progress(excess.max(0.0), (excess + change).max(0.0));
        }
        Move { column, step, score }
    }

    /// Keeps the better move. Of equals, it keeps that of the column which has rested longer.
    fn consider(&self, column: usize, step: f64, best: &mut Option<Move>) {
        pleach_clock::tick(12);
        if step.abs() > tolerance::DATA && self.tabu[column][usize::from(step > 0.0)] <= self.steps {
            let new = self.rate(column, step);
            let age = |column: usize| std::cmp::Reverse(self.tabu[column][0].max(self.tabu[column][1]));
            if best.is_none_or(|best| (new.score, age(column)) > (best.score, age(best.column))) {
                *best = Some(new);
            }
        }
    }

    fn consider_row(&self, row: usize, random: &mut SmallRng, best: &mut Option<Move>) {
        let ((columns, values), shortfall) = (self.walk.mip.linear.matrix.slices(row), self.walk.rows[row].shortfall());
        let mut visit = |at: usize| {
            let (column, wanted) = (columns[at] as usize, shortfall / values[at]);
            let step = self.walk.columns[column].step_past(wanted);
            self.consider(column, step, best);
            step != 0.0
        };
        if columns.len() <= MOVES_PER_ROW {
            return (0..columns.len()).for_each(|at| _ = visit(at));
        }
        // In a long row, few columns may be able to move the right way.
        let first = random.random_range(0..columns.len());
        (first..columns.len()).chain(0..first).filter(|&at| visit(at)).take(MOVES_PER_ROW).count();
    }

    fn consider_objective(&self, random: &mut SmallRng, best: &mut Option<Move>) {
        for _ in 0..OBJECTIVE_MOVES.min(self.gainful.members().len()) {
            if let Some(column) = self.gainful.draw(random) {
                let wanted = (self.target - self.objective) / self.walk.mip.linear.cost[column];
                self.consider(column, self.walk.columns[column].step_past(wanted), best);
            }
        }
    }

    /// Makes one move, or tries one column for a lift.
    pub fn step(&mut self, random: &mut SmallRng) {
        pleach_clock::tick(40);
        let is_lifting = self.is_lifting();
        if is_lifting && !self.was_lifting {
            self.begin_lifting();
        }
        self.was_lifting = is_lifting;
        if is_lifting {
            return self.to_lift.pop().map_or((), |column| self.lift(column as usize));
        }
        self.steps += 1;
        let (broken, mut best) = (self.walk.broken.members(), None);
        if broken.len() <= ROWS_SAMPLED {
            broken.iter().for_each(|&row| self.consider_row(row as usize, random, &mut best));
        } else {
            for _ in 0..ROWS_SAMPLED {
                self.consider_row(broken[random.random_range(0..broken.len())] as usize, random, &mut best);
            }
        }
        if self.objective > self.target {
            self.consider_objective(random, &mut best);
        }
        if best.is_none_or(|best| best.score <= 0.0) {
            self.raise_weights();
            best = None;
            match self.walk.broken.draw(random) {
                Some(row) => self.consider_row(row, random, &mut best),
                None => self.consider_objective(random, &mut best),
            }
        }
        if let Some(Move { column, step, .. }) = best {
            self.tabu[column][usize::from(step < 0.0)] = self.steps + random.random_range(TABU_STEPS);
            self.apply(column, step);
        }
    }

    /// The dearest columns are tried first.
    fn begin_lifting(&mut self) {
        let mip = Arc::clone(&self.walk.mip);
        self.to_lift.clear();
        self.to_lift.extend(self.gainful.members());
        pleach_clock::tick(30 * self.to_lift.len());
        let size = |column: u32| mip.linear.cost[column as usize].abs();
        self.to_lift.sort_unstable_by(|&a, &b| size(a).total_cmp(&size(b)));
    }

    fn raise_weights(&mut self) {
        let walk = &mut self.walk;
        pleach_clock::tick(2 * walk.broken.members().len());
        walk.broken.members().iter().for_each(|&row| walk.rows[row as usize].weight += 1.0);
        if walk.is_feasible() {
            self.objective_weight += 1.0;
        }
    }
}

/// The share of a row's weight that a change of its violation earns.
#[inline]
fn progress(before: f64, after: f64) -> f64 {
    let way = f64::from(i8::from(after < before) - i8::from(after > before));
    if before > 0.0 && after > 0.0 { 0.5 * way } else { way }
}
