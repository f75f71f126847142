//! Feasibility jump (Luteberget and Sartor 2023): local search on the weighted violation of the rows, where
//! each move takes one column to its best value, and the weights rise at a local minimum.

use std::sync::Arc;

use pleach_clock::{SECOND, Stopwatch, Work};
use pleach_lp::{Problem, Span, tolerance};
use rand::Rng;
use rand::seq::IndexedRandom;

use super::heuristic::{Heuristic, HeuristicProbe};
use super::steps::round_towards;

const SAMPLES_PER_MOVE: usize = 25;

pub struct FeasibilityJump;

struct Walk<'a> {
    problem: &'a Problem,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// Each row's largest coefficient, in units of which its violation counts.
    scales: Vec<f64>,
    point: Vec<f64>,
    activities: Vec<f64>,
    weights: Vec<f64>,
    broken: Vec<usize>,
    /// Each broken row's place in `broken`.
    places: Vec<Option<usize>>,
}

impl<'a> Walk<'a> {
    fn new(problem: &'a Problem, lower: Vec<f64>, upper: Vec<f64>, point: Vec<f64>) -> Self {
        let (matrix, num_rows) = (&problem.linear.matrix, problem.num_rows());
        pleach_clock::tick(6 * matrix.nonzeros());
        let scale = |row: usize| pleach_lp::power_of_two(Span::of(matrix.slices(row).1.iter().copied()).most);
        let mut walk = Self {
            scales: (0..num_rows).map(scale).collect(),
            activities: (0..num_rows).map(|row| matrix.dot(row, &point)).collect(),
            weights: vec![1.0; num_rows],
            broken: Vec::new(),
            places: vec![None; num_rows],
            problem,
            lower,
            upper,
            point,
        };
        (0..num_rows).for_each(|row| walk.classify(row));
        walk
    }

    /// How far `activity` must move to meet the row.
    fn shortfall(&self, row: usize, activity: f64) -> f64 {
        activity.max(self.problem.linear.row_lower[row]).min(self.problem.linear.row_upper[row]) - activity
    }

    fn violation(&self, row: usize, activity: f64) -> f64 {
        self.shortfall(row, activity).abs() / self.scales[row]
    }

    fn classify(&mut self, row: usize) {
        match (self.violation(row, self.activities[row]) > tolerance::PRIMAL, self.places[row]) {
            (true, None) => {
                self.places[row] = Some(self.broken.len());
                self.broken.push(row);
            }
            (false, Some(place)) => {
                self.places[self.broken[self.broken.len() - 1]] = Some(place);
                self.places[row] = None;
                self.broken.swap_remove(place);
            }
            _ => {}
        }
    }

    /// The step of `column` that mends `row` as far as the bounds allow, and the weighted violation that it saves.
    fn jump(&self, row: usize, column: usize, coefficient: f64) -> (f64, f64) {
        let (problem, mut step) = (self.problem, self.shortfall(row, self.activities[row]) / coefficient);
        if problem.is_integer(column) {
            step = (step.abs() - tolerance::DATA).ceil().copysign(step);
        }
        step = step.max(self.lower[column] - self.point[column]).min(self.upper[column] - self.point[column]);
        if step == 0.0 {
            return (0.0, 0.0);
        }
        pleach_clock::tick(6 * problem.by_column.line(column).len());
        let savings = problem.by_column.line(column).map(|(row, value)| {
            let activity = self.activities[row];
            self.weights[row] * (self.violation(row, activity) - self.violation(row, activity + step * value))
        });
        (step, savings.sum())
    }

    fn apply(&mut self, column: usize, step: f64) {
        self.point[column] += step;
        for (row, value) in self.problem.by_column.line(column) {
            self.activities[row] += step * value;
            self.classify(row);
        }
    }

    fn step(&mut self, random: &mut impl Rng) {
        pleach_clock::tick(30 * SAMPLES_PER_MOVE + self.broken.len());
        let mut best = (0, 0.0, 1e-9);
        for _ in 0..SAMPLES_PER_MOVE {
            let Some(&row) = self.broken.choose(random) else { return };
            let (columns, values) = self.problem.linear.matrix.slices(row);
            if !columns.is_empty() {
                let at = random.random_range(0..columns.len());
                let (step, saving) = self.jump(row, columns[at] as usize, values[at]);
                best = if saving > best.2 { (columns[at] as usize, step, saving) } else { best };
            }
        }
        if best.1 == 0.0 {
            self.broken.iter().for_each(|&row| self.weights[row] += 1.0);
        } else {
            self.apply(best.0, best.1);
        }
    }
}

impl Heuristic for FeasibilityJump {
    fn name(&self) -> &'static str {
        "feasibility jump"
    }

    fn applies(&self, probe: &dyn HeuristicProbe) -> bool {
        probe.cutoff().incumbent.is_infinite()
    }

    fn run(&mut self, probe: &mut dyn HeuristicProbe, budget: Work) -> bool {
        let (start, mip) = (Stopwatch::start(), Arc::clone(probe.mip()));
        probe.read_values();
        let mut point = probe.values().to_vec();
        mip.integers().for_each(|column| point[column] = point[column].round());
        let mut walk = Walk::new(&mip, probe.domain().lower.to_vec(), probe.domain().upper.to_vec(), point);
        while !walk.broken.is_empty() {
            if start.elapsed() > budget.min(SECOND / 4) || probe.should_stop() {
                return true;
            }
            (0..32).for_each(|_| walk.step(probe.random()));
        }
        round_towards(probe, mip.integers().map(|column| (column, walk.point[column])).collect(), self.name());
        true
    }
}
