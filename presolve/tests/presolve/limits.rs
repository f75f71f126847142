//! Work, stopping and repeatability, on models whose shapes invite quadratic work.

use std::cell::Cell;

use pleach_clock::{MILLISECOND, Stopwatch, Work, now};
use pleach_lp::Linear;
use pleach_model::side::{SideConstraints, Switch};
use pleach_presolve::{Effort, Options, Outcome, Presolved, presolve};

const INFINITY: f64 = f64::INFINITY;

fn spread(index: usize) -> f64 {
    (1 + index * 7919 % 1009) as f64
}

/// One fixing runs down a chain of implications, every link of which is in one long row.
fn chain(count: usize) -> Linear {
    let mut linear = Linear::default();
    (0..count).for_each(|column| _ = linear.add_column(spread(column), f64::from(column + 1 == count), 1.0, true));
    (1..count).for_each(|column| linear.add_row([(column - 1, 1.0), (column, -1.0)], 0.0, INFINITY));
    linear.add_row((0..count).map(|column| (column, spread(column))), 5.0, 1e8);
    linear
}

/// Every column is a slack of the one equation.
fn slacks(count: usize) -> Linear {
    let mut linear = Linear::default();
    (0..count).for_each(|column| _ = linear.add_column(spread(column + 1), 0.0, 3.0, false));
    linear.add_row((0..count).map(|column| (column, spread(column))), 1e5, 1e5);
    linear
}

/// An assignment, whose rows are long cliques.
fn assignment(count: usize) -> Linear {
    let (mut linear, side) = (Linear::default(), count.isqrt());
    (0..side * side).for_each(|column| _ = linear.add_column(spread(column), 0.0, 1.0, true));
    for line in 0..side {
        linear.add_row((0..side).map(|place| (line * side + place, 1.0)), 1.0, 1.0);
        linear.add_row((0..side).map(|place| (place * side + line, 1.0)), -INFINITY, 1.0);
    }
    linear
}

/// One column is in every row, and two more chase each other's bounds upwards.
fn star(count: usize) -> Linear {
    let mut linear = Linear::default();
    (0..count).for_each(|column| _ = linear.add_column(spread(column) - 500.0, 0.0, 1e8, true));
    (3..count)
        .for_each(|column| linear.add_row([(0, spread(column)), (column, -1.0)], 0.0, f64::from(column % 2 == 0)));
    linear.add_row([(0, 1.0), (1, 1.0), (2, -1.0)], -INFINITY, -1.0);
    linear.add_row([(0, -1.0), (1, -1000.0), (2, 999.0)], -INFINITY, -1.0);
    linear
}

const SHAPES: [fn(usize) -> Linear; 4] = [chain, slacks, assignment, star];

fn run(linear: &Linear, effort: Effort, should_stop: &dyn Fn() -> bool) -> (Outcome, Work) {
    let (options, stopwatch) = (Options { effort, ..Options::default() }, Stopwatch::start());
    (presolve(linear, &Default::default(), &options, should_stop, &mut |_| {}), stopwatch.elapsed())
}

#[test]
fn work_grows_with_the_size_and_stops_are_polled() {
    for (index, shape) in SHAPES.into_iter().enumerate() {
        let (linear, last, longest) = (shape(40_000), Cell::new(now()), Cell::new(0));
        let (outcome, work) = run(&linear, Effort::Full, &|| {
            longest.set(longest.get().max(now() - last.replace(now())));
            false
        });
        assert!(matches!(outcome, Outcome::Reduced(_)), "shape {index}: {outcome:?}");
        assert!(work < 4000 * linear.matrix.nonzeros() as Work, "shape {index} takes {work}");
        assert!(longest.get() < 30 * MILLISECOND, "shape {index} waits {}", longest.get());
    }
}

#[test]
fn a_chain_of_indicators_is_not_followed_at_quadratic_cost() {
    let (mut linear, mut side, count) = (Linear::default(), SideConstraints::default(), 10_000);
    (0..=count).for_each(|column| _ = linear.add_column(1.0, f64::from(column == 0), 1.0, true));
    for column in 0..count {
        let slack = linear.add_column(0.0, 0.0, INFINITY, false);
        linear.add_row([(column + 1, 1.0), (slack, 1.0)], 1.0, INFINITY);
        side.switches.push(Switch { column, value: 1.0, slack });
    }
    let stopwatch = Stopwatch::start();
    let outcome = presolve(&linear, &side, &Options::default(), &|| false, &mut |_| {});
    assert!(matches!(outcome, Outcome::Reduced(presolved) if presolved.linear.cost.is_empty()));
    assert!(stopwatch.elapsed() < 200 * MILLISECOND, "{}", stopwatch.elapsed());
}

#[test]
fn a_stop_is_obeyed_at_any_poll() {
    for polls in [0, 1, 3, 10] {
        let left = Cell::new(polls);
        assert_eq!(run(&assignment(40_000), Effort::Full, &|| left.replace(left.get() - 1) == 0).0, Outcome::Stopped);
        assert_eq!(left.get(), -1);
    }
}

#[test]
fn quick_effort_takes_a_few_milliseconds_on_a_small_model() {
    for shape in SHAPES {
        let work = run(&shape(1000), Effort::Quick, &|| false).1;
        assert!(work < 8 * MILLISECOND, "{work}");
    }
}

#[test]
fn the_same_input_gives_the_same_output_and_work() {
    for shape in SHAPES {
        assert_eq!(run(&shape(2000), Effort::Full, &|| false), run(&shape(2000), Effort::Full, &|| false));
    }
}

#[test]
fn a_model_that_is_solved_has_no_columns_and_keeps_its_objective() {
    let (given, mut rounds) = (chain(100), Vec::new());
    let outcome =
        presolve(&given, &Default::default(), &Options::default(), &|| false, &mut |round| rounds.push(round));
    let Outcome::Reduced(presolved) = outcome else { panic!("{outcome:?}") };
    let Presolved { linear, postsolve, .. } = *presolved;
    assert_eq!(linear, Linear { offset: given.cost.iter().sum(), ..Linear::default() });
    assert_eq!(postsolve.restore(&[]), [1.0; 100]);
    assert_eq!((rounds[0].number, rounds[0].rows, rounds[0].columns, rounds[0].nonzeros), (1, 0, 0, 0));
}
