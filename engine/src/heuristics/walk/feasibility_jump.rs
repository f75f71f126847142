//! Feasibility jump (Luteberget and Sartor 2023): each move takes one column to the value at which the weighted
//! violation of the rows is least, and the weights of the broken rows rise at a local minimum.

use std::sync::Arc;

use rand::Rng;
use rand::rngs::SmallRng;

use super::index_set::IndexSet;
use super::point::{MET, RowState, Walk};

/// A move is the best of this many that improve.
const SAMPLES: usize = 10;
/// The share of local minima that end in a random move. Weights alone can go round in a cycle.
const NOISE: f64 = 0.03;
/// Weights are scaled back when their increment has grown to this.
const LARGEST_INCREMENT: f64 = 1e9;

#[derive(Clone, Copy, Debug)]
pub struct Weighting {
    /// The factor by which each increment of the weights passes the last, so that old ones fade.
    pub growth: f64,
    /// Whether a row's violation counts in units of its mean coefficient.
    pub is_scaled: bool,
}

/// A column's best move, and the weighted violation that it saves.
#[derive(Clone, Copy, Default)]
struct Jump {
    step: f64,
    saving: f64,
}

/// What is fixed of a row.
#[derive(Clone, Copy)]
struct Shape {
    unit: f32,
    /// The inverse of its least coefficient.
    largest_unit: f32,
    /// No single move changes its activity by more.
    reach: f32,
}

pub struct FeasibilityJump {
    pub walk: Walk,
    /// Kept up to date for a column with two values. For any other the step is NaN, and it is worked out when drawn.
    jumps: Vec<Jump>,
    shapes: Vec<Shape>,
    /// Every column that may have a move which saves something.
    promising: IndexSet,
    increment: f64,
    growth: f64,
    /// The distance to each point at which a column's slope rises, and by how much.
    kinks: Vec<(f64, f64)>,
}

impl FeasibilityJump {
    pub fn new(mut walk: Walk, weighting: Weighting) -> Self {
        let matrix = &walk.mip.linear.matrix;
        pleach_clock::tick(4 * matrix.nonzeros() + 10 * matrix.lines());
        let shape = |row: usize| {
            let (mut total, mut least, mut reach) = (0.0, f64::INFINITY, 0.0f64);
            for (column, value) in matrix.line(row) {
                (total, least) = (total + value.abs(), least.min(value.abs()));
                reach = reach.max(value.abs() * (walk.columns[column].upper - walk.columns[column].lower));
            }
            let unit = if weighting.is_scaled && total > 0.0 { matrix.line(row).len() as f64 / total } else { 1.0 };
            Shape { unit: unit as f32, largest_unit: least.recip() as f32, reach: (reach as f32).next_up() }
        };
        let shapes: Vec<Shape> = (0..matrix.lines()).map(shape).collect();
        walk.rows.iter_mut().zip(&shapes).for_each(|(row, shape)| row.weight = shape.unit.into());
        let num_cols = walk.columns.len();
        let (jumps, promising) = (vec![Jump::default(); num_cols], IndexSet::new(num_cols));
        let growth = weighting.growth;
        let mut search = Self { walk, jumps, shapes, promising, increment: 1.0, growth, kinks: Vec::new() };
        (0..num_cols).for_each(|column| search.reset(column));
        search
    }

    /// Works out a column's entry from nothing.
    fn reset(&mut self, column: usize) {
        let state = self.walk.columns[column];
        self.jumps[column] = if state.lower == state.upper {
            Jump::default()
        } else if state.is_integer && state.upper - state.lower == 1.0 {
            self.rate(column, if state.value == state.lower { 1.0 } else { -1.0 })
        } else {
            Jump { step: f64::NAN, saving: 1.0 }
        };
        if self.jumps[column].saving > 0.0 { self.promising.insert(column) } else { self.promising.remove(column) }
    }

    fn rate(&self, column: usize, step: f64) -> Jump {
        let entries = self.walk.mip.by_column.line(column);
        pleach_clock::tick(10 + 4 * entries.len());
        let (mut saving, mut size) = (0.0, 0.0);
        for (row, value) in entries {
            let term = row_saving(&self.walk.rows[row], step * value);
            saving += term;
            size += term.abs();
        }
        Jump { step, saving: if saving.abs() > 1e-9 * size { saving } else { 0.0 } }
    }

    /// The weighted violation is convex in one column, so its least value is where the slope stops being negative.
    fn best_jump(&mut self, column: usize) -> Jump {
        let (walk, state) = (&self.walk, self.walk.columns[column]);
        let entries = walk.mip.by_column.line(column);
        pleach_clock::tick(20 + 4 * entries.len());
        let pull = |(row, value): (usize, f64)| match &walk.rows[row] {
            row if row.violation(0.0) > 0.0 => row.weight * value * row.shortfall().signum(),
            _ => 0.0,
        };
        let pull: f64 = entries.clone().map(pull).sum();
        let (way, mut slope) = (pull.signum(), -pull.abs());
        let room = if way > 0.0 { state.upper - state.value } else { state.value - state.lower };
        if pull == 0.0 || room <= 0.0 {
            return Jump::default();
        }
        self.kinks.clear();
        for (row, value) in entries.clone() {
            let (row, rate) = (&walk.rows[row], way * value);
            let (entry, exit) = if rate > 0.0 { (row.lower, row.upper) } else { (row.upper, row.lower) };
            let (entry, exit) = ((entry - row.activity) / rate, (exit - row.activity) / rate);
            let is_ahead = [entry * rate.abs() > MET, exit * rate.abs() >= -MET];
            for (distance, is_ahead) in [entry, exit.max(0.0)].into_iter().zip(is_ahead) {
                if is_ahead && distance < room {
                    self.kinks.push((distance, row.weight * rate.abs()));
                }
            }
        }
        pleach_clock::tick(6 * entries.len() + 15 * self.kinks.len());
        self.kinks.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let level = self.kinks.iter().find(|kink| {
            slope += kink.1;
            slope >= -1e-9 * pull.abs()
        });
        let distance = way * level.map_or(room, |kink| kink.0);
        let (short, long) = (state.step_within(distance), state.step_past(distance));
        let rate = |step: f64| if step == 0.0 { Jump::default() } else { self.rate(column, step) };
        let (short, long) = (if short == long { Jump::default() } else { rate(short) }, rate(long));
        if short.saving > long.saving { short } else { long }
    }

    fn choose(&mut self, random: &mut SmallRng) -> Option<(usize, Jump)> {
        let (mut best, mut found) = (None::<(usize, Jump)>, 0);
        while found < SAMPLES.min(self.promising.members().len()) {
            let column = self.promising.draw(random)?;
            pleach_clock::tick(15);
            let jump = if self.jumps[column].step.is_nan() { self.best_jump(column) } else { self.jumps[column] };
            if jump.saving > 0.0 {
                found += 1;
                best = best.filter(|best| best.1.saving >= jump.saving).or(Some((column, jump)));
            } else {
                self.promising.remove(column);
            }
        }
        best
    }

    /// Makes a move, or raises weights if none saves anything.
    pub fn step(&mut self, random: &mut SmallRng) {
        pleach_clock::tick(30);
        let Some((column, jump)) = self.choose(random) else {
            self.raise_weights();
            if random.random_bool(NOISE) {
                self.move_at_random(random);
            }
            return;
        };
        // A running saving may be only round-off.
        if self.jumps[column].step.is_nan() || self.rate(column, jump.step).saving > 0.0 {
            self.apply(column, jump.step);
        }
        self.reset(column);
    }

    /// Leaves the column's own entry to be reset.
    fn apply(&mut self, column: usize, step: f64) {
        let Self { walk, jumps, shapes, promising, .. } = self;
        let mip = Arc::clone(&walk.mip);
        walk.shift(column, step, |row, before, after| {
            let (least, most) = (before.activity.min(after.activity), before.activity.max(after.activity));
            let reach = f64::from(shapes[row].reach);
            if least - reach < after.lower || most + reach > after.upper {
                update_savings(mip.linear.matrix.line(row), before, after, jumps, promising);
            }
        });
    }

    /// Moves a column of a broken row towards mending it, whatever that breaks.
    fn move_at_random(&mut self, random: &mut SmallRng) {
        let Some(row) = self.walk.broken.draw(random) else { return };
        let (columns, values) = self.walk.mip.linear.matrix.slices(row);
        if !columns.is_empty() {
            let at = random.random_range(0..columns.len());
            let column = columns[at] as usize;
            self.apply(column, self.walk.columns[column].step_past(self.walk.rows[row].shortfall() / values[at]));
            self.reset(column);
        }
    }

    fn raise_weights(&mut self) {
        let Self { walk, jumps, shapes, promising, .. } = self;
        for row in walk.broken.members().iter().map(|&row| row as usize) {
            let before = walk.rows[row];
            // Beside a big-M, a violation can be too small in the row's own units ever to be felt.
            let felt = before.violation(0.0).recip().min(shapes[row].largest_unit.into());
            walk.rows[row].weight += self.increment * felt.max(shapes[row].unit.into());
            update_savings(walk.mip.linear.matrix.line(row), &before, &walk.rows[row], jumps, promising);
        }
        self.increment *= self.growth;
        if self.increment > LARGEST_INCREMENT {
            for (row, shape) in walk.rows.iter_mut().zip(shapes) {
                row.weight = (row.weight / self.increment).max(f64::from(shape.unit) / LARGEST_INCREMENT);
            }
            self.increment = 1.0;
            (0..self.jumps.len()).for_each(|column| self.reset(column));
        }
    }

    /// The most by which a kept saving differs from a fresh one, relative to the largest weight.
    #[cfg(test)]
    pub fn drift(&self) -> f64 {
        let kept = self.jumps.iter().enumerate().filter(|(_, jump)| !jump.step.is_nan());
        let drift = kept.map(|(column, jump)| (jump.saving - self.rate(column, jump.step).saving).abs());
        drift.fold(0.0, f64::max) / self.walk.rows.iter().map(|row| row.weight).fold(0.0, f64::max)
    }
}

#[inline]
fn row_saving(row: &RowState, shift: f64) -> f64 {
    row.weight * (row.violation(0.0) - row.violation(shift))
}

/// Follows a change of a row's activity or weight in the savings of its columns.
#[inline]
fn update_savings(
    entries: impl ExactSizeIterator<Item = (usize, f64)>,
    before: &RowState,
    after: &RowState,
    jumps: &mut [Jump],
    promising: &mut IndexSet,
) {
    pleach_clock::tick(15 + 6 * entries.len());
    for (column, value) in entries {
        let jump = &mut jumps[column];
        if !jump.step.is_nan() {
            jump.saving += row_saving(after, jump.step * value) - row_saving(before, jump.step * value);
        }
        if jump.saving > 0.0 {
            promising.insert(column);
        }
    }
}
