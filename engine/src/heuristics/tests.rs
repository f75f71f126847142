//! The heuristics that need no LP, on models with a planted solution.

use std::sync::Arc;

use pleach_clock::{MILLISECOND, Stopwatch};
use pleach_lp::Verdict;
use pleach_model::check::Checker;
use pleach_model::{Column, Indicator, Model, Row, Sos, SosKind};
use rand::rngs::SmallRng;
use rand::seq::index::sample;
use rand::{Rng, SeedableRng};

use super::attempt::{Allowance, Attempt, Repair};
use super::fix_propagate::{FixAndPropagate, Order, Outcome, Plan, Strategy, Value};
use super::guided::GuidedFixing;
use super::pump::Pump;
use super::walk::{FeasibilityJump, Walk, Weighting};
use super::{Heuristic, HeuristicProbe, WithoutLp};
use crate::state::{Mip, Probe};
use crate::testing::{feasible_points, seeded_model, workspace};

const WEIGHTING: Weighting = Weighting { growth: 1.05, is_scaled: true };
const AMPLE: Allowance = Allowance { backtracking: 100 * MILLISECOND, repair: 100 * MILLISECOND, improvement: 0 };

fn add_column(model: &mut Model, column: Column) -> usize {
    model.columns.push(column);
    model.column_names.add_distinct(&format!("x{}", model.columns.len()))
}

fn add_row(model: &mut Model, mut entries: Vec<(usize, f64)>, lower: f64, upper: f64) {
    entries.sort_by_key(|entry| entry.0);
    model.matrix.push(entries);
    model.rows.push(Row { lower, upper, indicator: None });
    model.row_names.add_distinct(&format!("r{}", model.rows.len()));
}

fn binary(cost: f64) -> Column {
    Column { cost, upper: 1.0, integer: true, ..Column::default() }
}

/// Rows of every sense around a hidden point, on binary and general integer columns. With `flows`, also continuous
/// columns with a huge bound, each behind a big-M.
fn planted(random: &mut SmallRng, flows: usize) -> Model {
    let (mut model, mut point) = (Model::default(), Vec::new());
    for column in 0..80 {
        let upper = if column < 60 { 1 } else { 6 };
        add_column(&mut model, Column { upper: upper.into(), ..binary(random.random_range(-5..10).into()) });
        point.push(f64::from(random.random_range(0..=upper)));
    }
    for switch in 0..flows {
        let flow = add_column(&mut model, Column { cost: 1.0, upper: 1e15, ..Column::default() });
        point.push(point[switch] * random.random_range(0.5..5.0));
        add_row(&mut model, vec![(flow, 1.0), (switch, -1e7)], f64::NEG_INFINITY, 0.0);
    }
    for row in 0..70 {
        let columns = sample(random, point.len(), 4);
        let entries: Vec<_> =
            columns.iter().map(|at| (at, [-3.0, -1.0, 1.0, 2.0][random.random_range(0..4)])).collect();
        let activity: f64 = entries.iter().map(|&(column, value)| value * point[column]).sum();
        let (lower, upper) = match row % 14 {
            0 => (activity, activity),
            1..7 => (activity - 1.0, f64::INFINITY),
            _ => (f64::NEG_INFINITY, activity + 1.0),
        };
        add_row(&mut model, entries, lower, upper);
    }
    model
}

/// On how many of 20 planted models the attempt finds a checked solution.
fn successes(flows: usize, begin: impl Fn(&mut dyn HeuristicProbe) -> Attempt) -> usize {
    let succeeds = |&seed: &u64| {
        let probe = &mut workspace(&planted(&mut SmallRng::seed_from_u64(seed), flows));
        begin(probe).run(probe, u64::MAX);
        probe.cutoff().incumbent.is_finite()
    };
    (0..20).filter(succeeds).count()
}

#[test]
fn each_local_search_finds_planted_solutions() {
    for repair in [Repair::Jumps(WEIGHTING), Repair::Jumps(Weighting { growth: 1.0, ..WEIGHTING }), Repair::TightMoves]
    {
        for flows in [0, 20] {
            let found = successes(flows, |probe| Attempt::from_point(probe, &[0.0; 100], repair, AMPLE));
            assert!(found >= 19, "{repair:?} finds {found} with {flows} flows");
        }
    }
}

#[test]
fn fix_and_propagate_finds_planted_solutions_without_repair() {
    for order in [Order::Given, Order::Random, Order::Locks, Order::Cliques, Order::Cost] {
        let found = successes(0, |probe| {
            let plan = Plan::new(&Arc::clone(probe.mip()), Strategy(order, Value::Cheap), probe.random());
            Attempt::by_fixing(probe, plan, Repair::TightMoves, Allowance { repair: 0, ..AMPLE })
        });
        assert_eq!(found, 20, "{order:?}");
    }
}

/// Propagation cannot see that demands compete for the same supplies, so only the LP's proofs lead to a solution.
#[test]
fn fix_and_propagate_learns_from_the_continuous_columns() {
    const SIZE: usize = 8;
    let mut model = Model::default();
    (0..SIZE).for_each(|_| _ = add_column(&mut model, binary(1.0)));
    (0..SIZE * SIZE).for_each(|_| _ = add_column(&mut model, Column::default()));
    let flow = |from: usize, to: usize| (SIZE + SIZE * from + to, 1.0);
    for at in 0..SIZE {
        add_row(&mut model, (0..SIZE).map(|to| flow(at, to)).chain([(at, -1.5)]).collect(), f64::NEG_INFINITY, 0.0);
        add_row(&mut model, (0..SIZE).map(|from| flow(from, at)).collect(), 1.0, 1.0);
    }
    let probe = &mut workspace(&model);
    let plan = Plan::new(&Arc::clone(probe.mip()), Strategy(Order::Given, Value::Cheap), probe.random());
    let allowance = Allowance { repair: 0, ..AMPLE };
    Attempt::by_fixing(probe, plan, Repair::TightMoves, allowance).run(probe, u64::MAX);
    assert_eq!(probe.cutoff().incumbent, 6.0);
}

#[test]
fn the_pump_and_guided_fixing_find_planted_solutions() {
    for make in [|| Box::<Pump>::default() as Box<dyn Heuristic>, || Box::new(GuidedFixing) as _] {
        let succeeds = |&seed: &u64| {
            let probe = &mut workspace(&planted(&mut SmallRng::seed_from_u64(seed), 20 * (seed as usize % 2)));
            assert!(matches!(probe.solve(), Verdict::Solved { .. }));
            make().run(probe, 200 * MILLISECOND);
            probe.cutoff().incumbent.is_finite()
        };
        let found = (0..20).filter(succeeds).count();
        assert!(found >= 16, "{} finds {found}", make().name());
    }
}

#[test]
fn kept_savings_and_activities_equal_fresh_ones() {
    for seed in 0..20 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let mut model = planted(random, 20 * (seed as usize % 2));
        // With two rows that contradict each other, the search never ends.
        add_row(&mut model, vec![(0, 1.0), (1, 1.0), (2, 1.0)], 2.0, 3.0);
        add_row(&mut model, vec![(0, 1.0), (1, 1.0), (2, 1.0)], 0.0, 1.0);
        let mip = Arc::new(Mip::of_model(&model));
        let mut search = FeasibilityJump::new(Walk::new(&mip, &mip.region().domain, &[0.0; 100]), WEIGHTING);
        (0..3000).for_each(|_| search.step(random));
        assert!(search.drift() < 1e-6, "seed {seed}: {}", search.drift());
        let point = search.walk.values();
        for (row, state) in search.walk.rows.iter().enumerate() {
            assert!((state.activity - mip.linear.matrix.dot(row, &point)).abs() < 1e-7);
            assert_eq!(state.violation(0.0) > 0.0, search.walk.broken.members().contains(&(row as u32)));
        }
    }
}

/// With the optimum as its cut-off, a conflict that said too much would lose the last points.
#[test]
fn backjumping_reaches_the_optimum_and_nothing_beyond_it() {
    let mut checked = 0;
    for seed in 0..1500 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let model = seeded_model(2 * seed, random);
        if model.columns.iter().any(|column| !column.integer) {
            continue;
        }
        let mip = Arc::new(Mip::of_model(&model));
        let optimum = feasible_points(&model).iter().map(|point| mip.objective(point)).fold(f64::INFINITY, f64::min);
        for cutoff in [optimum, optimum - 0.5] {
            let plan = Plan::new(&mip, Strategy(Order::Random, Value::Dear), random);
            let mut search = FixAndPropagate::new(&mip, &mip.region().domain, plan, cutoff);
            let outcome = (0..100_000).map(|_| search.step()).find(|&outcome| outcome != Outcome::Unfinished);
            if cutoff == optimum {
                assert_eq!(outcome, Some(Outcome::Fixed { is_consistent: true }), "seed {seed}");
                assert_eq!(model.check(search.point()).unwrap().objective(), optimum);
            } else {
                assert_eq!(outcome, Some(Outcome::Empty), "seed {seed}");
            }
        }
        checked += 1;
    }
    assert!(checked > 300);
}

#[test]
fn local_search_improves_on_a_poor_solution() {
    let (mut model, random) = (Model::default(), &mut SmallRng::seed_from_u64(1));
    // Each row is covered by one of ten cheap columns, and by five dear ones.
    (0..200).for_each(|column| _ = add_column(&mut model, binary(if column < 10 { 2.0 } else { 3.0 })));
    for row in 0..100 {
        let dear = sample(random, 190, 5).into_iter().map(|at| 10 + at);
        add_row(&mut model, dear.chain([row % 10]).map(|column| (column, 1.0)).collect(), 1.0, f64::INFINITY);
    }
    let (probe, start) = (&mut workspace(&model), Vec::from_iter((0..200).map(|column| f64::from(column >= 10))));
    let allowance = Allowance { improvement: 20 * MILLISECOND, ..AMPLE };
    Attempt::from_point(probe, &start, Repair::TightMoves, allowance).run(probe, u64::MAX);
    assert_eq!(probe.cutoff().incumbent, 20.0);
}

#[test]
fn the_portfolio_gives_up_on_a_model_that_it_finds_infeasible() {
    let mut model = Model::default();
    (0..3).for_each(|_| _ = add_column(&mut model, binary(1.0)));
    (0..3).for_each(|row| add_row(&mut model, vec![(row, 1.0), ((row + 1) % 3, 1.0)], 1.0, 1.0));
    let (probe, mut portfolio) = (&mut workspace(&model), WithoutLp::new(0));
    portfolio.run(probe, 10 * MILLISECOND);
    assert!(portfolio.is_exhausted() && probe.cutoff().incumbent.is_infinite());
}

#[test]
fn side_constraints_are_met() {
    let mut model = Model::default();
    for group in 0..30 {
        let amount = Column { cost: 1.0, lower: 2.0, upper: 5.0, semi: true, ..Column::default() };
        let members = [0; 3].map(|_| add_column(&mut model, amount));
        let switch = add_column(&mut model, binary(1.0));
        add_row(&mut model, members.iter().map(|&member| (member, 1.0)).collect(), 1.0, f64::INFINITY);
        add_row(&mut model, vec![(members[group % 3], 1.0)], 3.0, f64::INFINITY);
        model.rows.last_mut().unwrap().indicator = Some(Indicator { column: switch as u32, value: false });
        model.sets.push(Sos {
            name: format!("s{group}"),
            kind: SosKind::One,
            members: members.map(|at| at as u32).into(),
        });
    }
    let probe = &mut workspace(&model);
    WithoutLp::new(0).run(probe, 50 * MILLISECOND);
    assert!(probe.cutoff().incumbent <= 30.0 * 4.0, "{}", probe.cutoff().incumbent);
}

#[test]
fn the_portfolio_keeps_to_its_slices_repeats_and_solves_no_node_lp() {
    let model = planted(&mut SmallRng::seed_from_u64(3), 20);
    let run = || {
        let (mut probe, mut portfolio, total) = (workspace(&model), WithoutLp::new(1), Stopwatch::start());
        for _ in 0..100_000 {
            let start = Stopwatch::start();
            portfolio.run(&mut probe, MILLISECOND / 10);
            assert!(start.elapsed() < 5 * MILLISECOND);
        }
        assert!(portfolio.is_exhausted() && probe.lp.effort().work == 0);
        (probe.cutoff().incumbent, total.elapsed())
    };
    let first = run();
    assert!(first.0.is_finite() && first == run());
}
