//! Presolve: makes a mixed-integer program smaller and tighter, and maps points between the two models.
//!
//! The reductions are those of Achterberg, Bixby, Gu, Rothberg and Weninger (2020), one in each file of `reductions/`.
//! They edit the model in `problem/`, which records each step in a [`Postsolve`]. The result depends only on the
//! input, since every budget is on the work clock.
//!
//! Internal to Pleach: only the `pleach` crate is a stable interface.

mod encoding;
mod numerics;
mod options;
mod postsolve;
mod presolved;
mod problem;
mod reductions;
mod schedule;
mod statistics;

use pleach_lp::Linear;
use pleach_model::side::SideConstraints;

pub use options::{Effort, Options};
pub use postsolve::Postsolve;
pub use presolved::{Outcome, Presolved};
use problem::{Halt, Problem};
pub use statistics::{Reduction, Round, Statistics};

/// Reduces a model. `should_stop` is polled every few milliseconds, and `on_round` hears what each round leaves.
pub fn presolve(
    linear: &Linear,
    side: &SideConstraints,
    options: &Options,
    should_stop: &dyn Fn() -> bool,
    on_round: &mut dyn FnMut(Round),
) -> Outcome {
    presolve_with(&Reduction::ALL, linear, side, options, should_stop, on_round).0
}

/// Like [`presolve`], with only some of the reductions, and with a count of what each did.
pub fn presolve_with(
    reductions: &[Reduction],
    linear: &Linear,
    side: &SideConstraints,
    options: &Options,
    should_stop: &dyn Fn() -> bool,
    on_round: &mut dyn FnMut(Round),
) -> (Outcome, Statistics) {
    let mut statistics = Statistics::default();
    let result = Problem::load(linear, side, options, reductions, should_stop).and_then(|mut problem| {
        let result = schedule::run(&mut problem, on_round);
        statistics = problem.statistics.clone();
        result.and_then(|()| problem.finish())
    });
    let outcome = match result {
        Ok(presolved) => Outcome::Reduced(Box::new(presolved)),
        Err(Halt::Infeasible) => Outcome::Infeasible,
        Err(Halt::NoOptimum) => Outcome::NoOptimum,
        Err(Halt::Stopped) => Outcome::Stopped,
    };
    (outcome, statistics)
}
