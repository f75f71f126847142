//! Solves one generated program, and holds Pleach's answer against the exact one.

use std::path::Path;

use dashu_ratio::RBig;
use dashu_ratio::ops::Abs;
use pleach::{Outcome, Status};
use rand::Rng;
use rand::seq::IndexedRandom;

use super::generator::{Generator, KINDS};
use super::program::{Answer, Program, Range, float};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grade {
    Right,
    /// The solution is feasible, and better than any that meets the rows exactly.
    WithinTolerance,
    /// It ended as `failed` or at its limit.
    Unfinished,
    Wrong,
}

pub struct Trial {
    pub kind: &'static str,
    pub answer: Answer,
    pub grade: Grade,
    /// The options, and what came of them.
    pub account: String,
    pub text: String,
}

/// A number of the program, as Pleach reads it.
fn as_read(value: &RBig) -> RBig {
    RBig::try_from(float(value)).unwrap()
}

/// The meaning of feasible, worked out again in fractions.
fn is_feasible(program: &Program, values: &[f64]) -> bool {
    let holds = |terms: &[(usize, RBig)], Range(lower, upper): &Range| {
        let (mut whole, mut continuous, mut size) = (RBig::ZERO, RBig::ZERO, 0.0);
        for (column, value) in terms {
            let term = as_read(value) * RBig::try_from(values[*column]).unwrap();
            if program.columns[*column].is_integer {
                whole += term;
            } else {
                size += float(&term).abs();
                continuous += term;
            }
        }
        [(-1.0, lower), (1.0, upper)].into_iter().all(|(sign, limit)| {
            limit.as_ref().map(|limit| as_read(limit) - &whole).is_none_or(|left| {
                sign * float(&(&continuous - &left)) <= 1e-6 * float(&left.abs()).max(1.0) + 1e-14 * size
            })
        })
    };
    let is_zero = |column: usize| values[column].abs() <= 1e-6;
    let columns_hold = program.columns.iter().enumerate().all(|(index, column)| {
        (!column.is_integer || values[index].fract() == 0.0)
            && (column.is_semi && is_zero(index) || holds(&[(index, RBig::ONE)], &column.bounds))
    });
    let rows_hold = program.rows.iter().all(|row| {
        row.indicator.is_some_and(|(column, value)| is_zero(column) == value) || holds(&row.terms, &row.limits)
    });
    let sets_hold = program.sets.iter().all(|(members, width)| {
        let used: Vec<_> = (0..members.len()).filter(|&place| !is_zero(members[place])).collect();
        used.is_empty() || used[used.len() - 1] - used[0] < *width
    });
    columns_hold && rows_hold && sets_hold
}

/// `sign` turns the outcome's values into those of the minimisation.
fn grade(program: &Program, answer: &Answer, outcome: &Outcome, sign: f64) -> Grade {
    let (objective, bound) = (outcome.objective.map(|value| sign * value), outcome.bound.map(|value| sign * value));
    if let Some(objective) = objective {
        let terms = program.columns.iter().zip(&outcome.values);
        let sum = terms
            .fold(RBig::ZERO, |sum, (column, &value)| sum + as_read(&column.cost) * RBig::try_from(value).unwrap());
        if !is_feasible(program, &outcome.values) || (float(&sum) - objective).abs() > 1e-12 * objective.abs() {
            return Grade::Wrong;
        }
    }
    let optimum = match answer {
        Answer::Optimal(optimum) => float(optimum),
        Answer::Infeasible => f64::INFINITY,
        Answer::Unbounded => f64::NEG_INFINITY,
    };
    let share = |value: f64| (value - optimum) / value.abs().max(1.0);
    if bound.is_some_and(|bound| share(bound) > 1e-8) {
        return Grade::Wrong;
    }
    match (outcome.status, answer, objective) {
        (Status::Infeasible, Answer::Infeasible, _) | (Status::Unbounded, Answer::Unbounded, _) => Grade::Right,
        (Status::Optimal, _, Some(objective)) if share(objective) < -1e-6 => Grade::WithinTolerance,
        (Status::Optimal, _, Some(objective)) if share(objective) <= 1.01e-6 => Grade::Right,
        (Status::Limit, ..) => Grade::Unfinished,
        _ => Grade::Wrong,
    }
}

/// The seed decides the program, the threads and the settings. The model's file is written in `folder`.
pub fn run(seed: u64, folder: &Path) -> Trial {
    let (mut generator, kind) = (Generator::new(seed), KINDS[seed as usize % KINDS.len()]);
    let (program, answer) = std::iter::repeat_with(|| generator.solved(kind)).flatten().next().unwrap();
    let (random, mut options) = (&mut generator.0, pleach::Options::default());
    (options.threads, options.time_limit) = (Some(random.random_range(1..=2)), Some(5.0));
    if random.random_bool(0.4) {
        options.settings.push(format!("lp={}", ["dense", "sparse", "highs"].choose(random).unwrap()));
    }
    for switch in ["presolve", "root-cuts", "heuristics"] {
        options.settings.extend(random.random_bool(0.2).then(|| format!("{switch}=off")));
    }
    let is_negated = random.random();
    let (text, path) = (program.to_lp(is_negated), folder.join("trial.lp"));
    std::fs::write(&path, &text).unwrap();
    let (grade, found) = match pleach::solve(&pleach::Model::read(&path).unwrap(), &options) {
        Ok(outcome) => (
            grade(&program, &answer, &outcome, if is_negated { -1.0 } else { 1.0 }),
            format!("{:?} {:?}, bound {:?}", outcome.status, outcome.objective, outcome.bound),
        ),
        Err(error) => (Grade::Unfinished, error.to_string()),
    };
    let exact = match &answer {
        Answer::Optimal(optimum) => format!("{}", float(&if is_negated { -optimum } else { optimum.clone() })),
        other => format!("{other:?}"),
    };
    let settings: String = options.settings.iter().map(|setting| format!(" --set {setting}")).collect();
    let account =
        format!("seed {seed}, {kind}, --threads {}{settings}: {found}; exactly {exact}", options.threads.unwrap());
    Trial { kind, answer, grade, account, text }
}
