//! Feasibility jump (Luteberget and Sartor 2023): local search on the weighted violation of the rows, where
//! each move takes one column to its best value, and the weights rise at a local minimum.

use std::time::Instant;

use rand::Rng;
use rand::seq::IndexedRandom;

use super::rounding::round_towards;
use super::{Heuristic, Outcome};
use crate::region::Region;
use crate::tolerance;
use crate::workspace::Workspace;

const SAMPLES_PER_MOVE: usize = 25;

pub struct FeasibilityJump;

struct Walk<'a> {
    region: &'a Region,
    point: Vec<f64>,
    activities: Vec<f64>,
    weights: Vec<f64>,
    broken: Vec<usize>,
    /// Each broken row's place in `broken`.
    places: Vec<Option<usize>>,
}

impl Walk<'_> {
    fn violation(&self, row: usize, activity: f64) -> f64 {
        let limits = &self.region.rows.limits[row];
        (limits.lower - activity).max(activity - limits.upper).max(0.0) / limits.scale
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
        let (problem, limits) = (&self.region.problem, &self.region.rows.limits[row]);
        let mut step = (self.activities[row].max(limits.lower).min(limits.upper) - self.activities[row]) / coefficient;
        if problem.is_integer(column) {
            step = (step.abs() - tolerance::DATA).ceil().copysign(step);
        }
        step = step
            .max(self.region.domain.lower[column] - self.point[column])
            .min(self.region.domain.upper[column] - self.point[column]);
        if step == 0.0 {
            return (0.0, 0.0);
        }
        let savings = problem.by_column.line(column).map(|(row, value)| {
            let activity = self.activities[row];
            self.weights[row] * (self.violation(row, activity) - self.violation(row, activity + step * value))
        });
        (step, savings.sum())
    }

    fn apply(&mut self, column: usize, step: f64) {
        self.point[column] += step;
        for (row, value) in self.region.problem.by_column.line(column) {
            self.activities[row] += step * value;
            self.classify(row);
        }
    }

    fn step(&mut self, random: &mut impl Rng) {
        let mut best = (0, 0.0, 1e-9);
        for _ in 0..SAMPLES_PER_MOVE {
            let Some(&row) = self.broken.choose(random) else { return };
            let (columns, values) = self.region.rows.matrix.slices(row);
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

    fn applies(&self, workspace: &Workspace) -> bool {
        workspace.cutoff.incumbent.is_infinite()
    }

    fn run(&mut self, workspace: &mut Workspace, seconds: f64) -> Outcome {
        workspace.read_values();
        let Workspace { region, random, values, signals, .. } = workspace;
        let (problem, height) = (&region.problem, region.problem.height());
        let mut point = values.clone();
        problem.integers().for_each(|column| point[column] = point[column].round());
        let activities = (0..height).map(|row| region.rows.matrix.dot(row, &point)).collect();
        let (weights, places) = (vec![1.0; height], vec![None; height]);
        let mut walk = Walk { region, point, activities, weights, broken: Vec::new(), places };
        (0..height).for_each(|row| walk.classify(row));
        let start = Instant::now();
        while !walk.broken.is_empty() {
            if start.elapsed().as_secs_f64() > seconds.min(0.25) || signals.should_stop() {
                return Outcome::FoundNothing;
            }
            (0..32).for_each(|_| walk.step(random));
        }
        let target = problem.integers().map(|column| (column, walk.point[column])).collect();
        round_towards(workspace, target, self.name())
    }
}
