//! Random problems and brute force, for the tests.

use std::sync::Arc;

use pleach_model::{Column, Model, Row};
use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::IteratorRandom;

use crate::job::Job;
use crate::relax::linear::workspace::Workspace;
use crate::state::Options;
use crate::state::Probe;

/// A small feasible model with binary, integer and switched continuous columns, all bounded.
pub fn small_model(random: &mut SmallRng) -> Model {
    let mut model = Model::default();
    let (binaries, integers, flows) = (random.random_range(3..7), random.random_range(0..2), random.random_range(0..3));
    let mut point = Vec::new();
    for column in 0..binaries + integers + flows {
        let lower = if column >= binaries && random.random_bool(0.3) { -1 } else { 0 };
        let upper = if column < binaries { 1 } else { 3 };
        let (cost, integer) = (f64::from(random.random_range(-9..6)), column < binaries + integers);
        model.columns.push(Column { cost, lower: lower.into(), upper: upper.into(), integer, semi: false });
        model.column_names.add(&format!("x{column}"));
        point.push(f64::from(random.random_range(lower..=upper)));
    }
    let mut rows: Vec<Vec<(usize, f64)>> = Vec::new();
    for flow in binaries + integers..point.len() {
        rows.push(vec![(random.random_range(0..binaries), -f64::from(random.random_range(2..5))), (flow, 1.0)]);
    }
    for _ in 0..random.random_range(2..6) {
        let (is_packing, step) = (random.random_bool(0.3), if random.random() { 1.0 } else { 0.5 });
        let columns: Vec<_> =
            (0..if is_packing { binaries } else { point.len() }).filter(|_| random.random_bool(0.6)).collect();
        let mut value = || {
            if is_packing {
                1.0
            } else {
                step * f64::from(random.random_range(1..9)) * if random.random_bool(0.25) { -1.0 } else { 1.0 }
            }
        };
        rows.push(columns.into_iter().map(|column| (column, value())).collect());
    }
    for (index, entries) in rows.into_iter().enumerate() {
        let activity: f64 = entries.iter().map(|&(column, value)| value * point[column]).sum();
        let upper =
            if index < flows { activity.max(0.0) } else { activity.max(1.0) + f64::from(random.random_range(0..2)) };
        let lower = if random.random_bool(0.15) { activity } else { f64::NEG_INFINITY };
        model.matrix.push(entries);
        model.rows.push(Row { lower, upper, indicator: None });
        model.row_names.add(&format!("r{index}"));
    }
    model
}

/// The model with awkward numbers: rows scaled, tiny and huge costs, and a binary column that lifts one row by a big-M.
pub fn made_awkward(mut model: Model, random: &mut SmallRng) -> Model {
    let (old, big_m) = (std::mem::take(&mut model.matrix), 10f64.powi(random.random_range(4..=10)));
    let (switch, lifted) = (model.columns.len(), random.random_range(0..model.rows.len()));
    model.columns.push(Column { cost: 5.0, upper: 1.0, integer: true, ..Column::default() });
    model.column_names.add("switch");
    for (index, row) in model.rows.iter_mut().enumerate() {
        // The switch is on at the points of the old model.
        let (lift, scale) = if index == lifted { (big_m, 1.0) } else { (0.0, 2f64.powi(random.random_range(-8..=12))) };
        let entries = old.line(index).map(|(column, value)| (column, scale * value));
        model.matrix.push(entries.chain((lift > 0.0).then_some((switch, lift))));
        (row.lower, row.upper) = (scale * row.lower + lift, scale * row.upper + lift);
    }
    for column in &mut model.columns {
        column.cost *= if random.random_bool(0.3) { 2f64.powi(random.random_range(-30..=36)) } else { 1.0 };
    }
    model
}

/// [`small_model`], made awkward for every other seed.
pub fn seeded_model(seed: u64, random: &mut SmallRng) -> Model {
    let model = small_model(random);
    if seed.is_multiple_of(2) { model } else { made_awkward(model, random) }
}

/// A workspace on the model as it stands, without presolve.
pub fn workspace(model: &Model) -> Workspace {
    let job = Arc::new(Job::new(model.clone(), Options::default(), drop));
    Workspace::new(Arc::clone(&job), Arc::clone(job.original()), Arc::default(), 0, None)
}

/// Every feasible point whose continuous columns are multiples of a half.
pub fn feasible_points(model: &Model) -> Vec<Vec<f64>> {
    let mut points = vec![Vec::new()];
    for column in &model.columns {
        let step = if column.integer { 1.0 } else { 0.5 };
        let values: Vec<f64> =
            (0..=((column.upper - column.lower) / step) as u32).map(|k| column.lower + step * f64::from(k)).collect();
        points = points
            .iter()
            .flat_map(|point| values.iter().map(move |&value| [point.as_slice(), &[value]].concat()))
            .collect();
    }
    points.retain(|point| {
        model
            .rows
            .iter()
            .enumerate()
            .all(|(index, row)| (row.lower..=row.upper).contains(&model.matrix.dot(index, point)))
    });
    points
}

pub fn contains(workspace: &Workspace, point: &[f64]) -> bool {
    let domain = &workspace.region.domain;
    point
        .iter()
        .enumerate()
        .all(|(column, value)| (domain.lower[column] - 1e-9..=domain.upper[column] + 1e-9).contains(value))
}

/// Halves the range of a random integer column, if it is free.
pub fn branch_at_random(workspace: &mut Workspace, random: &mut SmallRng) {
    let column = workspace.mip.integers().choose(random).unwrap();
    let (lower, upper) = (workspace.region.domain.lower[column], workspace.region.domain.upper[column]);
    if lower < upper {
        assert!(
            workspace.assume(crate::state::split(column, ((lower + upper) / 2.0).floor())[random.random_range(0..2)])
        );
    }
}

/// `cases` seeded cases, or as many as `PROPTEST_CASES` says.
pub fn config(cases: u32) -> proptest::test_runner::Config {
    let cases = std::env::var("PROPTEST_CASES").ok().and_then(|cases| cases.parse().ok()).unwrap_or(cases);
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Default::default()
    }
}
