//! Whole solves against enumeration and against HiGHS, with the frontier passed between two searches on the way.

use std::sync::Arc;

use pleach_engine::settings::Settings;
use pleach_engine::{Epoch, Job, Options, Pause, Searchable};
use pleach_model::check::Checker;
use pleach_model::node::Node;
use pleach_model::{Column, Indicator, Model, Row, Sense, Sos, SosKind};
use proptest::prelude::{ProptestConfig, any, proptest};
use rand::rngs::SmallRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};

#[derive(Debug, PartialEq)]
enum Answer {
    Optimal(f64),
    Infeasible,
    Unbounded,
    Failed(String),
}

fn random_options(random: &mut SmallRng) -> Options {
    let mut settings =
        vec![format!("lp={}", ["auto", "auto", "dense", "sparse", "sparse", "highs"].choose(random).unwrap())];
    settings.push(format!("presolve={}", ["on", "on", "on", "off", "off", "highs"].choose(random).unwrap()));
    for switch in ["root-cuts", "heuristics"] {
        settings.push(format!("{switch}={}", if random.random() { "on" } else { "off" }));
    }
    Options { gap: 1e-7, settings: Settings::parse(&settings).unwrap(), ..Options::default() }
}

/// Plays the coordinator: two searches take turns on a few nodes each, and share their root and cuts.
fn solve(model: &Model, options: Options, random: &mut SmallRng) -> Answer {
    let job = Arc::new(Job::new(model.clone(), options, drop));
    let mut epoch = Epoch::first();
    'epochs: loop {
        let mut searches = [0, 1].map(|stream| Arc::clone(&job).search(&epoch, Arc::default(), stream).unwrap());
        while random.random_bool(0.4) && searches[1].assist(0) {}
        let mut open = vec![Node::root()];
        while !open.is_empty() {
            let search = &mut searches[random.random_range(0..2)];
            search.add(open.split_off(open.len() / 2));
            for _ in 0..3 {
                match search.run(random.random_range(1..30)) {
                    Pause::Restart(restart) => {
                        epoch = epoch.next(restart);
                        continue 'epochs;
                    }
                    Pause::Unbounded => return Answer::Unbounded,
                    Pause::Failed(cause) | Pause::Limit(cause) => return Answer::Failed(cause),
                    _ => open.extend(search.split()),
                }
            }
            open.extend(search.frontier());
            search.clear();
            let progress = search.take_progress();
            epoch.board.cuts.post(progress.cuts);
            progress.root.into_iter().for_each(|root| epoch.board.post_root(root));
            while random.random_bool(0.1) && searches[random.random_range(0..2)].assist(0) {}
        }
        return if job.incumbent().is_finite() {
            Answer::Optimal(model.sense.sign() * job.incumbent())
        } else {
            Answer::Infeasible
        };
    }
}

/// Rows through a random point, except for a few that are moved and may leave no solution.
fn random_model(random: &mut SmallRng, width: usize, continuous_share: f64) -> Model {
    let sense = if random.random() { Sense::Minimise } else { Sense::Maximise };
    let mut model = Model { sense, offset: f64::from(random.random_range(-5..5)) / 4.0, ..Model::default() };
    let (cost_step, mut point) = (*[1.0, 0.25, 0.137_913].choose(random).unwrap(), Vec::new());
    for column in 0..width {
        let (lower, upper) = *[(0, 1), (0, 1), (0, 1), (0, 3), (-2, 1), (1, 3)].choose(random).unwrap();
        let (cost, integer) =
            (cost_step * f64::from(random.random_range(-20..=20)), !random.random_bool(continuous_share));
        model.columns.push(Column { cost, lower: lower.into(), upper: upper.into(), integer, semi: false });
        model.column_names.add(&format!("x{column}"));
        point.push(f64::from(random.random_range(lower..=upper)));
    }
    for index in 0..random.random_range(1..3 + width / 2) {
        let (density, largest) = (random.random_range(0.15..0.9), *[1, 1, 9, 40].choose(random).unwrap());
        let mut entry = |column| {
            (column, if random.random_bool(density) { f64::from(random.random_range(-largest..=largest)) } else { 0.0 })
        };
        model.matrix.push((0..width).map(&mut entry).filter(|entry| entry.1 != 0.0));
        let centre = model.matrix.dot(index, &point) + if random.random_bool(0.05) { 1.5 } else { 0.0 };
        let slack = f64::from(random.random_range(0..=largest));
        let limits =
            [(centre - slack, f64::INFINITY), (f64::NEG_INFINITY, centre + slack), (centre - slack, centre + slack)];
        let (lower, upper) = *limits.choose(random).unwrap();
        model.rows.push(Row { lower, upper, indicator: None });
        model.row_names.add(&format!("r{index}"));
    }
    model
}

fn add_side_constraints(model: &mut Model, random: &mut SmallRng) {
    model
        .columns
        .iter_mut()
        .filter(|column| column.lower > 0.0)
        .for_each(|column| (column.lower, column.semi) = (2.0, true));
    let binaries: Vec<u32> =
        (0..model.columns.len() as u32).filter(|&column| model.columns[column as usize].is_binary()).collect();
    for row in &mut model.rows {
        row.indicator = binaries
            .choose(random)
            .filter(|_| random.random())
            .map(|&column| Indicator { column, value: random.random() });
    }
    for _ in 0..random.random_range(0..3) {
        let mut members: Vec<u32> = (0..model.columns.len() as u32).filter(|_| random.random()).collect();
        members.shuffle(random);
        model.sets.push(Sos {
            name: "set".into(),
            kind: if random.random() { SosKind::One } else { SosKind::Two },
            members,
        });
    }
}

/// The best of all integer points, by the checker.
fn enumerate(model: &Model) -> Answer {
    let least = |column: &Column| if column.semi { 0.0 } else { column.lower };
    let (mut point, mut best): (Vec<f64>, _) = (model.columns.iter().map(least).collect(), None::<f64>);
    loop {
        if let Ok(solution) = model.check(&point) {
            best = Some((model.sense.sign() * solution.objective()).min(best.unwrap_or(f64::INFINITY)));
        }
        let Some(moving) = (0..point.len()).find(|&column| point[column] < model.columns[column].upper) else {
            return best.map_or(Answer::Infeasible, |best| Answer::Optimal(model.sense.sign() * best));
        };
        point[moving] += 1.0;
        (0..moving).for_each(|column| point[column] = least(&model.columns[column]));
    }
}

/// HiGHS's answer and solution, without its presolve, which one of our settings shares.
fn solve_by_highs(model: &Model) -> (Answer, Option<Vec<f64>>) {
    let mut problem = highs::RowProblem::default();
    let columns: Vec<_> = model
        .columns
        .iter()
        .map(|c| problem.add_column_with_integrality(c.cost, c.lower..=c.upper, c.integer))
        .collect();
    for (index, row) in model.rows.iter().enumerate() {
        problem.add_row(
            row.lower..=row.upper,
            model.matrix.line(index).map(|(column, value)| (columns[column], value)).collect::<Vec<_>>(),
        );
    }
    let mut highs =
        problem.optimise(if model.sense == Sense::Minimise { highs::Sense::Minimise } else { highs::Sense::Maximise });
    highs.set_option("threads", 1);
    highs.set_option("presolve", "off");
    highs.set_option("mip_rel_gap", 0.0);
    highs.set_option("mip_feasibility_tolerance", 1e-8);
    let solved = highs.solve();
    if solved.status() == highs::HighsModelStatus::Infeasible {
        return (Answer::Infeasible, None);
    }
    let solution = model.check(solved.get_solution().columns()).unwrap();
    (Answer::Optimal(solution.objective()), Some(solution.values().to_vec()))
}

fn assert_same(found: &Answer, expected: &Answer) {
    match (found, expected) {
        (Answer::Optimal(found), Answer::Optimal(expected)) => {
            assert!((found - expected).abs() <= 1e-5 * expected.abs().max(1.0), "{found} for {expected}")
        }
        _ => assert_eq!(found, expected),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(2),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn integer_models_agree_with_enumeration(seed in any::<u64>()) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let model = random_model(random, 1 + seed as usize % 10, 0.0);
        assert_same(&solve(&model, random_options(random), random), &enumerate(&model));
    }

    #[test]
    fn sets_indicators_and_semi_integers_agree_with_enumeration(seed in any::<u64>()) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let mut model = random_model(random, 2 + seed as usize % 8, 0.0);
        add_side_constraints(&mut model, random);
        assert_same(&solve(&model, random_options(random), random), &enumerate(&model));
    }

    #[test]
    fn mixed_models_agree_with_highs_and_no_step_cuts_off_its_solution(seed in any::<u64>()) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let model = random_model(random, 5 + seed as usize % 20, 0.3);
        let (expected, known_optimum) = solve_by_highs(&model);
        assert_same(&solve(&model, random_options(random), random), &expected);
        assert_same(&solve(&model, Options { known_optimum, ..random_options(random) }, random), &expected);
    }

    #[test]
    fn a_free_direction_makes_a_feasible_model_unbounded(seed in any::<u64>()) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let mut model = random_model(random, 1 + seed as usize % 6, 0.0);
        let expected = if enumerate(&model) == Answer::Infeasible { Answer::Infeasible } else { Answer::Unbounded };
        let (first, cost) = (model.columns.len(), -model.sense.sign());
        for name in ["a", "b"] {
            model.columns.push(Column { cost, integer: random.random(), ..Column::default() });
            model.column_names.add(name);
        }
        model.matrix.push([(first, 1.0), (first + 1, -1.0)]);
        model.rows.push(Row { lower: f64::NEG_INFINITY, upper: 2.0, indicator: None });
        model.row_names.add("close");
        assert_same(&solve(&model, random_options(random), random), &expected);
    }
}
