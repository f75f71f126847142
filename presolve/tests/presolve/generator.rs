//! Small random models, built around a point from the patterns that the reductions look for, and then given awkward
//! numbers.

use std::collections::BTreeMap;

use pleach_lp::Linear;
use pleach_model::side::{Semi, SideConstraints, Switch};
use pleach_model::{Sos, SosKind};
use rand::rngs::StdRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};

use crate::instance::Instance;

const INFINITY: f64 = f64::INFINITY;

type Terms = BTreeMap<usize, f64>;

struct Builder {
    random: StdRng,
    /// Without its rows.
    linear: Linear,
    rows: Vec<(Terms, f64, f64)>,
    side: SideConstraints,
    /// Most rows are met here.
    point: Vec<f64>,
}

/// The decimal that a modeller would have written.
fn written(value: f64) -> f64 {
    if value.abs() < 1e-13 {
        0.0
    } else if value.abs() > 1e8 {
        value
    } else {
        format!("{value:.12e}").parse().unwrap()
    }
}

impl Builder {
    fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.random).unwrap()
    }

    fn whole(&mut self, least: i32, most: i32) -> f64 {
        self.random.random_range(least..=most).into()
    }

    fn number(&mut self, least: i32, most: i32) -> f64 {
        let parts = self.pick(&[1, 1, 1, 1, 4, 10]);
        self.whole(parts * least, parts * most) / f64::from(parts)
    }

    fn column_in(&mut self, (lower, upper): (i32, i32), is_integer: bool) -> usize {
        let cost = if self.chance(0.25) { 0.0 } else { self.number(-9, 9) };
        let value = self.whole(lower, upper);
        self.point.push(value);
        self.linear.add_column(cost, lower.into(), upper.into(), is_integer)
    }

    fn column(&mut self, is_integer: bool) -> usize {
        let range = self.pick(&[(0, 1), (0, 1), (0, 7), (-4, 3), (2, 9), (-1, 0), (3, 4), (0, 50)]);
        let column = self.column_in(range, is_integer);
        if range.1 > 1 && self.chance(0.3) {
            self.linear.upper[column] = INFINITY;
        }
        if range.1 > 1 && self.chance(0.15) {
            self.linear.lower[column] = -INFINITY;
        }
        column
    }

    fn any_column(&mut self) -> usize {
        let is_integer = self.chance(0.5);
        self.column(is_integer)
    }

    /// Different columns that pass a test, with new binary ones if too few do.
    fn columns(&mut self, count: usize, test: impl Fn(&Linear, usize) -> bool) -> Vec<usize> {
        let mut columns: Vec<_> = (0..self.point.len()).filter(|&column| test(&self.linear, column)).collect();
        columns.shuffle(&mut self.random);
        columns.resize_with(count, || self.column_in((0, 1), true));
        columns
    }

    fn binaries(&mut self, count: usize) -> Vec<usize> {
        self.columns(count, |linear, at| linear.integer[at] && linear.lower[at] == 0.0 && linear.upper[at] == 1.0)
    }

    fn terms(&mut self, count: usize, are_integer: bool) -> Terms {
        let (columns, largest) =
            (self.columns(count, |linear, at| linear.integer[at] || !are_integer), self.pick(&[1, 3, 9]));
        let mut value =
            || if are_integer { self.whole(1, largest) } else { self.number(1, largest) } * self.pick(&[1.0, -1.0]);
        columns.into_iter().map(|column| (column, value())).collect()
    }

    fn activity(&self, terms: &Terms) -> f64 {
        terms.iter().map(|(&column, value)| value * self.point[column]).sum()
    }

    fn equation(&mut self, terms: Terms) {
        let activity = self.activity(&terms) + f64::from(self.chance(0.03));
        self.rows.push((terms, activity, activity));
    }

    fn row(&mut self, terms: Terms) {
        let (activity, room) = (self.activity(&terms), self.pick(&[0, 1, 3, 9]));
        let (lower, upper) = (activity - self.number(0, room), activity + self.number(0, room));
        match self.random.random_range(0..8) {
            0 | 1 => self.equation(terms),
            2 => self.rows.push((terms, lower, upper)),
            3..5 => self.rows.push((terms, lower, INFINITY)),
            _ => self.rows.push((terms, -INFINITY, upper)),
        }
    }

    fn some_row(&mut self) -> usize {
        self.random.random_range(0..self.rows.len())
    }

    /// A new column that is zero at the point, so that it can join any row.
    fn idle_column(&mut self) -> usize {
        let (range, is_integer) = (self.pick(&[(0, 1), (0, 4), (-2, 3)]), self.chance(0.4));
        let column = self.column_in(range, is_integer);
        self.point[column] = 0.0;
        if self.chance(0.4) {
            self.linear.upper[column] = INFINITY;
            self.linear.cost[column] = self.linear.cost[column].abs();
        }
        column
    }

    fn similar_column(&mut self) {
        let (base, column) = (self.columns(1, |_, _| true)[0], self.idle_column());
        let factor = self.pick(&[1.0, 1.0, 1.0, -1.0, 2.0, -3.0, 0.5, 0.1]);
        if self.chance(0.5) {
            self.linear.cost[column] = factor * self.linear.cost[base];
        }
        for (terms, ..) in &mut self.rows {
            let noise = f64::from(self.random.random_bool(0.1));
            terms.extend(terms.get(&base).map(|value| (column, factor * value + noise)));
        }
    }

    fn similar_row(&mut self) {
        let (base, factor) = (self.some_row(), self.pick(&[1.0, -1.0, 2.0, -0.3, 7.0]));
        let mut terms = if self.chance(0.5) { self.terms(2, false) } else { Terms::new() };
        self.rows[base].0.iter().for_each(|(&column, value)| *terms.entry(column).or_default() += factor * value);
        self.row(terms);
    }

    /// Rows of one to three literals of some binary columns, of which at most one is true at the point.
    fn cliques(&mut self) {
        let mut literals: Vec<_> =
            self.binaries(4).into_iter().map(|column| (column, 1.0 - 2.0 * self.point[column])).collect();
        literals[0].1 *= -1.0;
        for _ in 0..self.random.random_range(2..6) {
            literals.shuffle(&mut self.random);
            let terms: Terms = literals[..self.pick(&[2, 2, 3])].iter().copied().collect();
            let limit = 1.0 - terms.values().filter(|&&value| value < 0.0).count() as f64;
            let lower = if self.activity(&terms) == limit && self.chance(0.2) { limit } else { -INFINITY };
            let is_upper = self.chance(0.5);
            self.rows.push(match is_upper {
                true => (terms, lower, limit),
                false => (terms.into_iter().map(|(column, value)| (column, -value)).collect(), -limit, -lower),
            });
        }
    }

    fn big_m(&mut self) {
        let (binary, count) = (self.binaries(1)[0], self.pick(&[1, 1, 2]));
        let mut terms = self.terms(count, false);
        let (activity, big_m) = (self.activity(&terms), self.pick(&[3.0, 20.0, 1e4, 999_999.0, 1e8, 1e10]));
        let limit = activity.ceil() - self.point[binary] * self.whole(0, 4);
        terms.insert(binary, -big_m);
        self.rows.push((terms, -INFINITY, limit));
    }

    fn add_pattern(&mut self) {
        let count = self.random.random_range(2..5);
        match self.random.random_range(0..13) {
            0 | 1 => self.similar_column(),
            2 | 3 => self.similar_row(),
            4 => self.cliques(),
            5 => self.big_m(),
            6 => {
                let (row, column, value) = (self.some_row(), self.idle_column(), self.pick(&[1.0, -1.0, 2.5, -3.0]));
                self.rows[row].0.insert(column, value);
            }
            7 => {
                let terms = self.terms(count, false);
                self.equation(terms);
            }
            8 => {
                let (mut terms, column) = (self.terms(count - 1, true), self.column(false));
                terms.insert(column, 1.0);
                self.row(terms);
            }
            9 => {
                let (mut terms, factor) = (self.terms(count, true), self.pick(&[2.0, 2.0, 3.0, 10.0, 1e5, 1e9]));
                terms.values_mut().skip(self.pick(&[0, 1, 2])).for_each(|value| *value *= factor);
                self.row(terms);
            }
            10 => {
                let terms = [(self.any_column(), self.number(1, 5)), (self.any_column(), self.number(-5, 5))];
                self.row(terms.into());
            }
            11 => {
                let terms = self.binaries(count).into_iter().map(|column| (column, 1.0)).collect();
                self.row(terms);
            }
            _ => {
                let terms = self.terms(1, false);
                self.row(terms);
            }
        }
    }

    fn add_side_constraint(&mut self) {
        let is_free = |side: &SideConstraints, column: usize| {
            side.switches.iter().all(|switch| switch.slack != column)
                && side.semis.iter().all(|semi| semi.column != column)
        };
        let side = self.side.clone();
        match self.random.random_range(0..3) {
            0 => {
                let column = self.columns(1, |linear, at| linear.upper[at] > 2.0 && is_free(&side, at))[0];
                let lower = self.whole(1, 3).min(self.linear.upper[column]);
                self.side.semis.push(Semi { column, lower, upper: self.linear.upper[column] });
                self.linear.lower[column] = 0.0;
            }
            1 => {
                let (row, column, value, shift) =
                    (self.some_row(), self.binaries(1)[0], self.whole(0, 1), self.whole(-2, 2));
                let (terms, lower, upper) = &mut self.rows[row];
                let room = |limit: f64| if limit.is_finite() { INFINITY } else { 0.0 };
                let slack = self.linear.add_column(0.0, -room(*upper), room(*lower), false);
                (*lower, *upper) = (*lower + shift, *upper + shift);
                terms.insert(slack, 1.0);
                self.point.push(0.0);
                self.side.switches.push(Switch { column, value, slack });
            }
            _ => {
                let (count, kind) = (self.pick(&[3, 4]), self.pick(&[SosKind::One, SosKind::Two]));
                let members = self.columns(count, |linear, at| linear.lower[at] <= 0.0 && is_free(&side, at));
                self.side.sets.push(Sos {
                    name: "set".into(),
                    kind,
                    members: members.iter().map(|&at| at as u32).collect(),
                });
            }
        }
    }

    fn distort(&mut self) {
        let (spreads_costs, changes_units, adds_bounds) = (self.chance(0.4), self.chance(0.3), self.chance(0.5));
        if self.chance(0.3) {
            for row in 0..self.rows.len() {
                // The search would give a row of integers its tolerance, which exact arithmetic does not.
                let is_mixed = self.rows[row].0.keys().any(|&column| !self.linear.integer[column]);
                let scale = self.pick(&[1.0, 1000.0, 0.1, if is_mixed { 0.001 } else { 7.0 }]);
                let (terms, lower, upper) = &mut self.rows[row];
                terms.values_mut().chain([lower, upper]).for_each(|value| *value *= scale);
            }
        }
        let huge = self.pick(&[1e6, 1e8, 1e9, 2_147_483_647.0, 1e12, 1e15]);
        for column in 0..self.point.len() {
            if spreads_costs && self.chance(0.5) {
                self.linear.cost[column] *= 10f64.powf(self.whole(-9, 11));
            }
            if changes_units && !self.linear.integer[column] {
                let unit = 10f64.powf(self.whole(-3, 4));
                self.linear.cost[column] /= unit;
                self.linear.lower[column] *= unit;
                self.linear.upper[column] *= unit;
                self.rows.iter_mut().filter_map(|row| row.0.get_mut(&column)).for_each(|value| *value /= unit);
            }
            if adds_bounds && self.chance(0.8) {
                self.linear.lower[column] = self.linear.lower[column].max(-huge);
                self.linear.upper[column] = self.linear.upper[column].min(huge);
            }
        }
    }
}

pub fn generate(seed: u64) -> Instance {
    let (linear, side) = Default::default();
    let mut builder =
        Builder { random: StdRng::seed_from_u64(seed), linear, rows: Vec::new(), side, point: Vec::new() };
    (0..builder.random.random_range(2..5)).for_each(|_| _ = builder.any_column());
    for _ in 0..builder.random.random_range(1..3) {
        let count = builder.random.random_range(2..5);
        let terms = builder.terms(count, false);
        builder.row(terms);
    }
    (0..builder.random.random_range(1..6)).for_each(|_| builder.add_pattern());
    if builder.chance(0.5) {
        builder.distort();
    }
    (0..builder.pick(&[0, 0, 0, 0, 1, 2])).for_each(|_| builder.add_side_constraint());
    let Builder { mut linear, rows, side, .. } = builder;
    [&mut linear.cost, &mut linear.lower, &mut linear.upper]
        .into_iter()
        .flatten()
        .for_each(|value| *value = written(*value));
    for (terms, lower, upper) in rows {
        let terms = terms.into_iter().map(|(column, value)| (column, written(value)));
        linear.add_row(terms.filter(|term| term.1 != 0.0), written(lower), written(upper));
    }
    Instance { linear, side }
}
