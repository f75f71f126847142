//! Presolves one random model with random options, and checks all that presolve promises.

use pleach_presolve::{Effort, Options, Outcome, Presolved, Reduction, presolve_with};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::generator::generate;
use crate::instance::{Answer, Instance};

type Verdict = Result<(), String>;

fn require(holds: bool, describe: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(describe()) }
}

/// Each is an objective with the size of its terms.
fn is_no_worse((value, size): (f64, f64), (other, other_size): (f64, f64)) -> bool {
    value <= other + 1e-9 * other.abs().max(1.0) + 1e-14 * size.max(other_size)
}

/// A vertex for some other objective, away from huge bounds.
fn some_point(instance: &Instance, random: &mut StdRng) -> Option<Vec<f64>> {
    let mut other = instance.clone();
    for column in 0..other.linear.cost.len() {
        other.linear.cost[column] = random.random_range(-3..=3).into();
        other.linear.lower[column] = other.linear.lower[column].max(-1e5);
        other.linear.upper[column] = other.linear.upper[column].min(1e5);
    }
    match other.solve()? {
        Answer::Optimal(_, point) if instance.is_met_exactly(&point) => Some(point),
        _ => None,
    }
}

struct Trial<'a> {
    given: &'a Instance,
    options: &'a Options<'a>,
    reduced: Instance,
    presolved: &'a Presolved,
}

impl Trial<'_> {
    /// The objective is needed to judge a huge value, so a point far from the optimum may fail in its own model.
    fn check_restore(&self, point: &[f64]) -> Verdict {
        if self.reduced.check(point).is_err() {
            return Ok(());
        }
        let restored = self.presolved.postsolve.restore(point);
        self.given.check(&restored).map_err(|why| format!("restored from {point:?}: {why}"))?;
        let (before, after) = (self.reduced.objective(point), self.given.objective(&restored));
        require(is_no_worse(before, after) && is_no_worse(after, before), || {
            format!("{point:?} has {before:?}, and is restored to {restored:?} with {after:?}")
        })?;
        self.check_kept(&restored, point)
    }

    fn check_kept(&self, original: &[f64], reduced: &[f64]) -> Verdict {
        self.options.kept_columns.iter().try_for_each(|column| {
            let place = self.presolved.postsolve.origins().binary_search(column);
            require(place.is_ok_and(|place| reduced[place] == original[*column as usize]), || {
                format!("x{column} is not kept")
            })
        })
    }

    fn check_forward(&self, point: &[f64]) -> Verdict {
        if self.given.check(point).is_err() {
            return Ok(());
        }
        let mapped = self.presolved.postsolve.forward(point);
        self.reduced.check(&mapped).map_err(|why| format!("mapped from {point:?}: {why}"))?;
        let (before, after) = (self.given.objective(point), self.reduced.objective(&mapped));
        require(is_no_worse(after, before), || {
            format!("{point:?} has {before:?}, and is mapped to {mapped:?} with {after:?}")
        })?;
        let back = self.presolved.postsolve.restore(&mapped);
        let largest = point.iter().fold(0.0, |largest, value| value.abs().max(largest));
        let is_same = back.iter().zip(point).all(|(a, b)| (a - b).abs() <= 1e-6 * b.abs().max(1.0) + 1e-14 * largest);
        require(self.options.rows_are_whole_model || is_same, || format!("{point:?} comes back as {back:?}"))?;
        self.check_kept(point, &mapped)
    }

    fn check_blocks(&self) -> Verdict {
        let (given, reduced, blocks) =
            (&self.given.linear.matrix, &self.reduced.linear.matrix, self.options.row_blocks);
        let expected = if blocks.is_empty() { 0 } else { reduced.lines() };
        require(self.presolved.row_blocks.len() == expected, || "the blocks are miscounted".into())?;
        for (row, block) in self.presolved.row_blocks.iter().enumerate().filter(|(_, block)| block.is_some()) {
            for (column, _) in reduced.line(row) {
                let origin = self.presolved.postsolve.origins()[column];
                let is_home = (0..given.lines()).any(|at| blocks[at] == *block && given.slices(at).0.contains(&origin));
                require(is_home, || format!("x{origin} has entered block {block:?}"))?;
            }
        }
        Ok(())
    }

    fn check(&self, truth: &Answer, random: &mut StdRng) -> Verdict {
        let decoded = Presolved::decode(&self.presolved.encode())?;
        require(decoded == *self.presolved, || "it is decoded as another model".into())?;
        self.check_blocks()?;
        let Some(answer) = self.reduced.solve() else { return Ok(()) };
        let agrees = match (truth, &answer) {
            (Answer::Optimal(optimum, point), Answer::Optimal(value, other)) => {
                let (first, second) =
                    ((*optimum, self.given.objective(point).1), (*value, self.reduced.objective(other).1));
                is_no_worse(first, second) && is_no_worse(second, first)
            }
            (Answer::Infeasible, Answer::Infeasible) | (Answer::Unbounded(_), Answer::Unbounded(_)) => true,
            _ => false,
        };
        require(agrees, || format!("{truth:?} becomes {answer:?}"))?;
        if let (Answer::Optimal(_, point), Answer::Optimal(_, other)) = (truth, &answer) {
            self.check_forward(point)?;
            self.check_restore(other)?;
        }
        some_point(self.given, random).map_or(Ok(()), |point| self.check_forward(&point))?;
        some_point(&self.reduced, random).map_or(Ok(()), |point| self.check_restore(&point))?;
        let wild: Vec<_> =
            self.given.linear.cost.iter().map(|_| [f64::NAN, 1e300, -7.5][random.random_range(0..3)]).collect();
        require(self.presolved.postsolve.forward(&wild).len() == self.reduced.linear.cost.len(), || {
            "a wrong length".into()
        })
    }
}

/// Runs the reduction alone, with some of the others, or with all. True if it was applied, and the result checked.
pub fn run(reduction: Reduction, seed: u64) -> Result<bool, String> {
    let (given, random) = (generate(seed), &mut StdRng::seed_from_u64(!seed));
    let share = [0.0, 0.3, 0.7, 1.0][random.random_range(0..4)];
    let reductions: Vec<_> =
        Reduction::ALL.into_iter().filter(|&other| random.random_bool(share) || other == reduction).collect();
    let (keeps, has_blocks) = (random.random_bool(0.15), random.random_bool(0.15));
    let kept: Vec<_> = (0..given.linear.cost.len() as u32).filter(|_| keeps && random.random_bool(0.3)).collect();
    let rows = 0..if has_blocks { given.linear.matrix.lines() } else { 0 };
    let blocks: Vec<_> = rows.map(|_| random.random_range(0..3u32).checked_sub(1)).collect();
    let effort = if random.random_bool(0.1) { Effort::Quick } else { Effort::Full };
    let options =
        Options { kept_columns: &kept, row_blocks: &blocks, rows_are_whole_model: random.random_bool(0.85), effort };
    let (outcome, statistics) =
        presolve_with(&reductions, &given.linear, &given.side, &options, &|| false, &mut |_| {});
    let is_applied = statistics.applications(reduction) > 0;
    let is_worth_solving = is_applied || share == 0.0 && !matches!(outcome, Outcome::Reduced(_));
    let Some(truth) = is_worth_solving.then(|| given.solve()).flatten() else { return Ok(false) };
    if matches!(&truth, Answer::Optimal(_, point) | Answer::Unbounded(point) if !given.is_met_exactly(point)) {
        return Ok(false);
    }
    let verdict = match (&outcome, &truth) {
        (Outcome::Reduced(presolved), _) => {
            let reduced = Instance { linear: presolved.linear.clone(), side: presolved.side.clone() };
            let trial = Trial { given: &given, options: &options, reduced, presolved };
            trial.check(&truth, random).map_err(|why| {
                format!("{why}\nreduced:\n{}  origins {:?}", trial.reduced.describe(), presolved.postsolve.origins())
            })
        }
        (Outcome::Infeasible | Outcome::NoOptimum, Answer::Infeasible) | (Outcome::NoOptimum, Answer::Unbounded(_)) => {
            Ok(())
        }
        _ => Err(format!("{outcome:?}, but it is {truth:?}")),
    };
    let applied: Vec<_> = reductions.iter().filter(|&&other| statistics.applications(other) > 0).collect();
    verdict
        .map(|()| is_applied)
        .map_err(|why| format!("{why}\ngiven:\n{}  {options:?}\n  {applied:?}", given.describe()))
}
