//! Seeded programs with awkward numbers, each with its exact answer.

use dashu_ratio::RBig;
use rand::rngs::StdRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};

use super::oracle;
use super::program::{Answer, Program, Range};

pub const KINDS: [&str; 8] = [
    "mixed",
    "schedule",
    "fixed charge",
    "budget",
    "cancelling costs",
    "side constraints",
    "free integers",
    "many blocks",
];

pub struct Generator(pub StdRng);

fn ten_to(power: i32) -> RBig {
    let size = RBig::from(10u128.pow(power.unsigned_abs()));
    if power < 0 { RBig::ONE / size } else { size }
}

fn between(lower: i64, upper: i64) -> Range {
    Range(Some(lower.into()), Some(upper.into()))
}

fn at_least(lower: RBig) -> Range {
    Range(Some(lower), None)
}

fn at_most(upper: RBig) -> Range {
    Range(None, Some(upper))
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self(StdRng::seed_from_u64(seed))
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    fn whole(&mut self, least: i64, most: i64) -> RBig {
        self.0.random_range(least..=most).into()
    }

    /// Whole, or in quarters or tenths.
    fn number(&mut self, least: i64, most: i64) -> RBig {
        let parts = *[1, 1, 1, 4, 10].choose(&mut self.0).unwrap();
        self.whole(parts * least, parts * most) / RBig::from(parts)
    }

    fn power(&mut self, least: i32, most: i32) -> RBig {
        ten_to(self.0.random_range(least..=most))
    }

    fn big_m(&mut self) -> RBig {
        self.power(4, 10) - RBig::from(u8::from(self.chance(0.2)))
    }

    /// Rows near a point, over columns that may lack bounds.
    fn mixed(&mut self, integer_share: f64, open_share: f64) -> Program {
        let (mut program, mut point) = (Program::default(), Vec::new());
        for _ in 0..self.0.random_range(2..7) {
            let (lower, upper) = *[(0, 1), (0, 1), (0, 7), (-4, 3), (2, 9), (0, 1000)].choose(&mut self.0).unwrap();
            let mut bounds = between(lower, upper);
            bounds.0.take_if(|_| upper > 1 && self.chance(open_share / 2.0));
            bounds.1.take_if(|_| upper > 1 && self.chance(open_share));
            let cost = if self.chance(0.25) { RBig::ZERO } else { self.number(-9, 9) };
            program.add_column(cost, bounds, self.chance(integer_share));
            point.push(self.whole(lower, upper));
        }
        for _ in 0..self.0.random_range(1..6) {
            let (largest, is_wide) = (*[1, 9, 9, 40].choose(&mut self.0).unwrap(), self.chance(0.1));
            let mut terms = Vec::new();
            for column in 0..point.len() {
                let scale = if is_wide { self.power(-4, 4) } else { RBig::ONE };
                terms.extend(self.chance(0.6).then(|| (column, self.number(-largest, largest) * scale)));
            }
            let activity = terms.iter().fold(RBig::ZERO, |sum, (column, value)| sum + value * &point[*column]);
            let centre = activity + if self.chance(0.15) { self.number(-largest, largest) } else { RBig::ZERO };
            let (lower, upper) = (&centre - self.number(0, largest), &centre + self.number(0, largest));
            let limits = match self.0.random_range(0..8) {
                0 | 1 => Range(Some(centre.clone()), Some(centre)),
                2 => Range(Some(lower), Some(upper)),
                3..5 => at_least(lower),
                _ => at_most(upper),
            };
            program.add_row(terms, limits);
        }
        program
    }

    /// Jobs on one machine, kept apart by big-M rows.
    fn schedule(&mut self) -> Program {
        let (mut program, big_m, is_whole) = (Program::default(), self.big_m(), self.chance(0.2));
        let lengths: Vec<_> = (0..self.0.random_range(2..5)).map(|_| self.whole(1, 36) / RBig::from(4)).collect();
        for _ in &lengths {
            let bounds = Range(Some(self.whole(0, 5)), self.chance(0.2).then(|| self.whole(5, 20)));
            program.add_column(self.whole(1, 5), bounds, is_whole);
        }
        for second in 0..lengths.len() {
            for first in 0..second {
                let swap = program.add_column(RBig::ZERO, between(0, 1), true);
                let terms = |sign: RBig| vec![(first, -&sign), (second, sign.clone()), (swap, sign * &big_m)];
                program.add_row(terms(RBig::ONE), at_least(lengths[first].clone()));
                program.add_row(terms(-RBig::ONE), at_least(&lengths[second] - &big_m));
            }
        }
        program
    }

    /// Flows that each need their switch, and meet demands.
    fn fixed_charge(&mut self, big_m: Option<RBig>) -> Program {
        let (mut program, unit) = (Program::default(), if big_m.is_some() { self.power(-2, 3) } else { RBig::ONE });
        let count = self.0.random_range(2..5);
        for arc in 0..count {
            let flow = program.add_column(self.number(0, 9) / &unit, at_least(RBig::ZERO), false);
            let switch = program.add_column(self.whole(1, 60), between(0, 1), true);
            let capacity = big_m.clone().filter(|_| arc == 0 || self.chance(0.7)).unwrap_or(self.whole(8, 20) * &unit);
            program.add_row(vec![(flow, RBig::ONE), (switch, -capacity)], at_most(RBig::ZERO));
        }
        for _ in 0..self.0.random_range(1..4) {
            let terms = (0..count).map(|arc| (2 * arc, self.whole(0, 3))).collect();
            program.add_row(terms, at_least(self.number(1, 15) * &unit));
        }
        program
    }

    /// Prices that come within a hair of a large budget.
    fn budget(&mut self) -> Program {
        let (mut program, size) = (Program::default(), self.power(4, 10));
        for _ in 0..self.0.random_range(2..7) {
            program.add_column(self.whole(-9, -1), between(0, self.0.random_range(1..3)), true);
        }
        for _ in 0..self.0.random_range(1..3) {
            let terms =
                (0..program.columns.len()).map(|at| (at, self.whole(1, 4) * &size + self.whole(-3, 3))).collect();
            let limit = self.whole(2, 8) * &size + self.whole(-2, 2);
            program.add_row(terms, Range(self.chance(0.2).then(|| limit.clone()), Some(limit)));
        }
        program
    }

    /// A large cost on one column is earned back by a twin that follows it.
    fn cancelling_costs(&mut self) -> Program {
        let integer_share = if self.chance(0.5) { 0.0 } else { 0.5 };
        let mut program = self.mixed(integer_share, 0.2);
        let (penalty, last) = (self.power(6, 12), program.columns.len() - 1);
        program.columns.iter_mut().for_each(|column| column.cost = column.cost.round().into());
        let twin = program.add_column(-&penalty, Range::default(), false);
        program.columns[last].cost += penalty;
        let limits = if self.chance(0.5) { between(0, 0) } else { at_least(RBig::ZERO) };
        program.add_row(vec![(last, RBig::ONE), (twin, -RBig::ONE)], limits);
        program
    }

    fn side_constraints(&mut self) -> Program {
        let mut program = self.mixed(0.5, 0.3);
        let width = program.columns.len();
        for column in &mut program.columns {
            if self.chance(0.25) {
                let threshold = self.number(1, 4);
                column.bounds = Range(Some(threshold.clone()), self.chance(0.8).then(|| threshold + self.number(0, 6)));
                column.is_semi = true;
            }
        }
        let switch = program.add_column(self.number(-9, 9), between(0, 1), true);
        for row in &mut program.rows {
            let is_one_row = row.limits.0.is_none() || row.limits.1.is_none() || row.limits.0 == row.limits.1;
            row.indicator = (is_one_row && self.chance(0.3)).then(|| (switch, self.chance(0.5)));
        }
        if self.chance(0.4) {
            let mut members: Vec<_> = (0..width).collect();
            members.shuffle(&mut self.0);
            members.truncate(4);
            program.sets.push((members, self.0.random_range(1..3)));
        }
        program
    }

    /// Writes some integer columns as `a·u + b·v + …` over new free ones, with coprime factors. The answer stays,
    /// but branching on the new columns need not end.
    fn unbind(&mut self, program: &mut Program) {
        for column in 0..program.columns.len() {
            let old = program.columns[column].clone();
            if !old.is_integer || self.chance(0.4) {
                continue;
            }
            let factors: &[i64] =
                [&[2, 3][..], &[1, -1], &[-5, 7], &[6, 10, -15], &[33, -4]].choose(&mut self.0).unwrap();
            let mut parts = Vec::new();
            for (place, &factor) in factors.iter().enumerate() {
                let bounds = if place == 0 && self.chance(0.5) { at_least(RBig::ZERO) } else { Range::default() };
                parts.push((program.add_column(&old.cost * RBig::from(factor), bounds, true), RBig::from(factor)));
            }
            for row in &mut program.rows {
                if let Some(at) = row.terms.iter().position(|term| term.0 == column) {
                    let value = row.terms.remove(at).1;
                    row.terms.extend(parts.iter().map(|(part, factor)| (*part, factor * &value)));
                }
            }
            program.add_row(parts, old.bounds);
            program.columns[column].bounds = between(0, 0);
        }
    }

    /// Spreads the costs, and gives columns other units and huge bounds.
    fn distort(&mut self, program: &mut Program) {
        let (spreads_costs, changes_units, adds_bounds) = (self.chance(0.4), self.chance(0.2), self.chance(0.4));
        let huge = [1_000_000, 10_000_000, 100_000_000, (1 << 31) - 1, 10u64.pow(12), 10u64.pow(15), 1 << 63];
        let huge = RBig::from(*huge.choose(&mut self.0).unwrap());
        for (index, column) in program.columns.iter_mut().enumerate() {
            if spreads_costs && self.chance(0.5) && column.cost.to_f64_fast().abs() < 100.0 {
                column.cost *= self.power(-9, 11);
            }
            // A large cost in other units would have more digits than a float.
            if changes_units && !column.is_integer && !column.is_semi && column.cost.to_f64_fast().abs() < 1e5 {
                let unit = self.power(-3, 4);
                column.cost /= &unit;
                column.bounds.0.iter_mut().chain(&mut column.bounds.1).for_each(|bound| *bound *= &unit);
                let terms = program.rows.iter_mut().flat_map(|row| &mut row.terms);
                terms.filter(|term| term.0 == index).for_each(|term| term.1 /= &unit);
            }
            if adds_bounds && self.chance(0.8) {
                column.bounds.0.get_or_insert(-&huge);
                column.bounds.1.get_or_insert(huge.clone());
            }
        }
    }

    /// Independent blocks, among enough easy ones to make the model too large for the shortcuts of a tiny one. With
    /// two threads, such a model goes to HiGHS's root.
    fn many_blocks(&mut self) -> Option<(Program, Answer)> {
        let (mut whole, mut optimum, is_tame) = (Program::default(), RBig::ZERO, self.chance(0.5));
        for block in 0..self.0.random_range(4..8) {
            let kind = self.0.random_range(0..6);
            let (program, answer) = if block == 0 && !is_tame {
                self.solved(KINDS[kind])?
            } else {
                let big_m = self.chance(0.5).then(|| self.whole(20_000, 90_000));
                let program = self.fixed_charge(big_m);
                let answer = oracle::solve(&program)?;
                (program, answer)
            };
            let Answer::Optimal(value) = answer else { return None };
            optimum += value;
            whole.append(program);
        }
        for _ in 0..130 {
            let (cost, demand) = (self.whole(1, 9), self.whole(0, 1));
            optimum += (&cost - RBig::from(5)) * &demand;
            let made = whole.add_column(cost, at_least(RBig::ZERO), self.chance(0.5));
            let sold = whole.add_column((-5).into(), Range(Some(demand.clone()), Some(demand)), false);
            whole.add_row(vec![(made, RBig::ONE), (sold, -RBig::ONE)], at_least(RBig::ZERO));
        }
        Some((whole, Answer::Optimal(optimum)))
    }

    /// `None` where the oracle gives up.
    pub fn solved(&mut self, kind: &str) -> Option<(Program, Answer)> {
        let mut program = match kind {
            "mixed" => self.mixed(0.6, 0.4),
            "schedule" => self.schedule(),
            "fixed charge" => {
                let big_m = self.big_m();
                self.fixed_charge(Some(big_m))
            }
            "budget" => self.budget(),
            "cancelling costs" => self.cancelling_costs(),
            "side constraints" => self.side_constraints(),
            "free integers" => {
                let mut program = self.mixed(0.8, 0.15);
                let answer = oracle::solve(&program)?;
                self.unbind(&mut program);
                return Some((program, answer));
            }
            _ => return self.many_blocks(),
        };
        self.distort(&mut program);
        oracle::solve(&program).map(|answer| (program, answer))
    }
}
