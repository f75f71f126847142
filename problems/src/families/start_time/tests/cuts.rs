//! The notes' worked examples, and each separator against enumeration and against EF's bound.

use std::sync::Arc;

use pleach_model::Model;
use proptest::prelude::*;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use serde_json::json;

use super::{Variants, from_json, plain_planner, planner_with, random_fields};
use crate::families::common::compact::Compact;
use crate::families::start_time::cuts::{self, Sink, hull};
use crate::families::start_time::formulation::nondecreasing_rates;
use crate::families::start_time::layout::{Terms, merged, sum};
use crate::families::start_time::planner::Planner;
use crate::families::start_time::{Activity, StartTime};
use crate::tests::assert_close;
use crate::tests::linear::{add_row, solve_relaxation};

#[derive(Default)]
struct Found(Vec<(Terms, f64)>);

impl Sink for Found {
    fn take(&mut self, _: &'static str, terms: &[(usize, f64)], limit: f64, _: bool) {
        self.0.push((merged(terms.to_vec()), limit));
    }

    fn local_bounds(&self, _: usize) -> Option<(f64, f64)> {
        None
    }

    fn should_stop(&self) -> bool {
        false
    }
}

fn cuts_at(planner: &Planner, point: &[f64]) -> Vec<(Terms, f64)> {
    let mut found = Found::default();
    cuts::separate(planner, point, &mut found);
    found.0
}

fn example() -> Arc<StartTime> {
    let plant = json!({"supply": 0, "capacity": 10, "fixed_cost": 10, "variable_cost": [6, 4, 3]});
    from_json(&json!({"supplies": 1, "demands": 1, "periods": 3, "demand": [[0, 0, 0]], "activities": [plant]}))
}

/// A point of the example with these levels, binaries and charges.
fn example_point(planner: &Planner, levels: [f64; 3], switches: &[f64], charges: &[f64]) -> Vec<f64> {
    let (block, mut point) = (&planner.layout.blocks[0], vec![0.0; planner.layout.num_cols]);
    for (first, values) in [(0, &levels[..]), (block.switches, switches), (block.charges, charges)] {
        point[first..][..values.len()].copy_from_slice(values);
    }
    point
}

/// A row on the example's excess in the paper's form: the coefficients of x and y, and the constant, in a bound on μ.
fn as_bound(planner: &Planner, (terms, limit): &(Terms, f64)) -> ([f64; 3], [f64; 3], f64) {
    let block = &planner.layout.blocks[0];
    let coefficient = |column: usize| terms.iter().find(|term| term.0 == column).map_or(0.0, |term| term.1);
    let scale = -block.unit / coefficient(block.charges);
    let switch =
        |s: usize| if planner.layout.formulation.has_switches() { coefficient(block.switches + s) } else { 0.0 };
    ([0, 1, 2].map(|t| scale * coefficient(t) + block.floors[t]), [0, 1, 2].map(|s| scale * switch(s)), -scale * limit)
}

#[test]
fn the_concave_examples_hold() {
    let (planner, _) = plain_planner(&example(), "cm");
    let (activity, levels) = (&planner.instance.activities[0], [5.0, 5.0, 10.0]);
    assert_eq!(activity.best_start(&levels, 0.0), (0, 130.0));
    assert_eq!(activity.best_start(&[0.0; 3], 0.0), (3, 0.0));
    assert_eq!(planner.layout.stated_cost(&planner.instance, 0, &example_point(&planner, levels, &[], &[])), 80.0);
    assert_eq!(as_bound(&planner, &planner.interval_row(0, 0, 1).unwrap()), ([6.0, 4.0, 4.0], [0.0; 3], 10.0));
    assert!(planner.interval_row(0, 2, 3).is_none());
    let hull::Plane { constant, rates } = hull::support(activity, &levels, (0, 3));
    assert_close(constant + sum(&rates.into_iter().enumerate().collect::<Vec<_>>(), &levels), 110.0);
    let corners = [[0.0, 0.0, 10.0], [0.0, 10.0, 10.0], [10.0, 0.0, 0.0], [10.0, 0.0, 10.0]];
    assert_eq!(corners.map(|corner| activity.best_start(&corner, 0.0).1), [40.0, 90.0, 70.0, 130.0]);
    assert_eq!(nondecreasing_rates(activity), [10.0, 5.0, 4.0]);
}

#[test]
fn the_linear_examples_hold() {
    let (planner, model) = plain_planner(&example(), "lbl");
    let is_pay_row = |&row: &usize| model.row_names.get(row).starts_with("pay");
    let rows = (0..model.rows.len())
        .filter(is_pay_row)
        .map(|row| as_bound(&planner, &(model.matrix.line(row).collect(), 0.0)));
    assert_eq!(
        rows.collect::<Vec<_>>(),
        [([6.0; 3], [0.0, -40.0, -30.0], 0.0), ([6.0, 4.0, 4.0], [0.0, 0.0, -10.0], 0.0)]
    );
    let found = cuts_at(&planner, &example_point(&planner, [1.0, 10.0, 4.0], &[0.5, 0.5], &[]));
    assert_eq!(as_bound(&planner, &found[0]), ([6.0, 6.0, 4.0], [0.0, -20.0, -10.0], 0.0));

    let (planner, _) = plain_planner(&example(), "ls");
    let (block, point) =
        (&planner.layout.blocks[0], example_point(&planner, [5.0, 10.0, 0.0], &[0.5, 0.5], &[5.0, 10.0]));
    let expected = merged(vec![(0, 1.0), (1, 1.0), (block.charges, -1.0), (block.switches + 1, -10.0)]);
    assert_eq!(sum(&expected, &point), 5.0);
    assert_eq!(cuts_at(&planner, &point), [(expected, 0.0)]);
}

/// The LP's value once no cut is broken, and the cuts.
fn cut_to_the_end(planner: &Planner, mut model: Model) -> (f64, Vec<(Terms, f64)>) {
    let mut all = Vec::new();
    loop {
        let solved = solve_relaxation(&model);
        let Some(point) = &solved.best else { return (f64::INFINITY, all) };
        let mut found = cuts_at(planner, point.values());
        found.retain(|(terms, limit)| sum(terms, point.values()) > limit + 1e-5);
        if found.is_empty() {
            return (solved.objective(), all);
        }
        found.iter().for_each(|(terms, limit)| add_row(&mut model, terms, *limit));
        all.extend(found);
    }
}

/// Every start in the interval, with every set of later periods at capacity: its levels and its cost.
fn corners(activity: &Activity, (first, last): (usize, usize)) -> Vec<(Vec<f64>, f64)> {
    let periods = activity.periods();
    let corner = |start: usize, set: usize| {
        let levels: Vec<_> = (0..periods).map(|t| activity.capacity[t] * (set << start >> t & 1) as f64).collect();
        (activity.cost(start, &levels), levels)
    };
    let all = (first..=last).flat_map(|start| (0..1 << (periods - start)).map(move |set| corner(start, set)));
    all.map(|(cost, levels)| (levels, cost)).collect()
}

/// The least cost of a mix of corners with these levels, by HiGHS.
fn hull_value(corners: &[(Vec<f64>, f64)], levels: &[f64]) -> f64 {
    let mut model = Compact::default();
    corners.iter().for_each(|(_, cost)| _ = model.continuous("weight", *cost, 0.0, 1.0));
    model.equal("mix", (0..corners.len()).map(|at| (at, 1.0)), 1.0);
    for (t, &level) in levels.iter().enumerate() {
        model.equal("level", corners.iter().map(|corner| corner.0[t]).enumerate(), level);
    }
    solve_relaxation(&model.0).objective()
}

/// Arcs at random corners, as far as their plants allow, with random starts. The demands are not met.
fn random_plan(instance: &StartTime, random: &mut SmallRng) -> Vec<f64> {
    let mut values = vec![0.0; instance.num_values()];
    values[instance.timing(0)..].fill_with(|| random.random_range(0..=instance.periods) as f64);
    for (index, activity) in instance.activities.iter().enumerate().filter(|(_, each)| each.demand.is_some()) {
        let plant = instance.plants[activity.supply];
        for t in instance.start(index, &values).max(instance.start(plant, &values))..instance.periods {
            let room = instance.activities[plant].capacity[t] - values[instance.level(plant, t)];
            let level = if random.random_ratio(2, 3) { activity.capacity[t].min(room) } else { 0.0 };
            values[instance.level(index, t)] = level;
            values[instance.level(plant, t)] += level;
        }
    }
    values
}

proptest! {
    #![proptest_config(ProptestConfig { cases: crate::tests::seeded().cases / 4, ..crate::tests::seeded() })]

    #[test]
    fn each_cut_loop_reaches_the_extended_bound(seed: u64, bits in 0u8..8) {
        let variants = Variants::from_bits(bits.saturating_sub(4));
        let instance = from_json(&random_fields(seed, variants));
        let extended = solve_relaxation(&plain_planner(&instance, "ef").1).objective();
        for name in ["lbl", "cm", "ls"].into_iter().take(if variants.tables || variants.capacities { 2 } else { 3 }) {
            let (planner, model) = plain_planner(&instance, name);
            let (bound, _) = cut_to_the_end(&planner, model);
            prop_assert!(bound == extended || (bound - extended).abs() < 1e-3, "{name}: {bound}, not {extended}");
        }
    }

    #[test]
    fn no_cut_or_interval_row_cuts_off_a_plan(seed: u64, bits in 0u8..4) {
        let (instance, random) = (from_json(&random_fields(seed, Variants::from_bits(bits))), &mut SmallRng::seed_from_u64(seed));
        for name in ["ef", "wl", "ls", "lbl", "cm"] {
            let (planner, model) = planner_with(Arc::clone(&instance), &format!("formulation={name}"));
            let (mut rows, instance) = (cut_to_the_end(&planner, model.clone()).1, &planner.instance);
            let anywhere: Vec<f64> = model.columns.iter().map(|column| column.upper * random.random::<f64>().powi(3)).collect();
            rows.extend(cuts_at(&planner, &anywhere));
            for _ in 0..100 {
                let (plan, index) = (random_plan(instance, random), random.random_range(0..instance.activities.len()));
                let (point, start) = (planner.layout.point(instance, &plan), instance.start(index, &plan));
                let local = planner.interval_row(index, random.random_range(0..=start), random.random_range(start..=instance.periods));
                prop_assert!(rows.iter().chain(&local).all(|(terms, limit)| sum(terms, &point) <= limit + 1e-7), "{name}");
                let cost = instance.activities[index].cost(start, instance.levels(index, &plan));
                assert_close(planner.layout.stated_cost(instance, index, &point), cost);
            }
        }
    }

    #[test]
    fn no_cover_cuts_off_a_plan_that_meets_the_demands(seed: u64, bits in 0u8..4) {
        let (instance, random) = (from_json(&random_fields(seed, Variants::from_bits(bits))), &mut SmallRng::seed_from_u64(seed));
        let mut covers = 0;
        for _ in 0..30 {
            let (mut instance, plan) = (StartTime::clone(&instance), random_plan(&instance, random));
            let brought = |arcs: &Vec<usize>, t| arcs.iter().map(|&arc| plan[instance.level(arc, t)]).sum();
            instance.demand = instance.inlets().iter().map(|arcs| (0..instance.periods).map(|t| brought(arcs, t)).collect()).collect();
            let (planner, model) = planner_with(Arc::new(instance), "");
            let (point, mut found) = (planner.layout.point(&planner.instance, &plan), Found::default());
            for _ in 0..10 {
                let anywhere: Vec<f64> = model.columns.iter().map(|column| column.upper * random.random_range(-0.3..0.6f64).max(0.0)).collect();
                cuts::covers::separate(&planner, &anywhere, &mut found);
            }
            prop_assert!(found.0.iter().all(|(terms, limit)| sum(terms, &point) <= limit + 1e-7));
            covers += found.0.len();
        }
        prop_assume!(covers > 0);
    }

    #[test]
    fn the_hull_plane_is_valid_and_highest(seed: u64, bits in 0u8..4) {
        let (instance, random) = (from_json(&random_fields(seed, Variants::from_bits(bits))), &mut SmallRng::seed_from_u64(seed));
        for activity in &instance.activities {
            let first = random.random_range(0..instance.periods);
            let interval = (first, random.random_range(first..=instance.periods));
            let share = |t: usize| if t < first { 0.0 } else { random.random_range(-0.3..1.3f64).clamp(0.0, 1.0) };
            let levels: Vec<f64> = (0..instance.periods).map(share).zip(&activity.capacity).map(|(a, b)| a * b).collect();
            let (plane, corners) = (hull::support(activity, &levels, interval), corners(activity, interval));
            let at = |levels: &[f64]| plane.constant + plane.rates.iter().zip(levels).map(|(a, b)| a * b).sum::<f64>();
            prop_assert!(corners.iter().all(|(levels, cost)| at(levels) <= cost + 1e-8));
            assert_close(at(&levels), hull_value(&corners, &levels));
        }
    }

    #[test]
    fn one_row_is_the_hull_of_nondecreasing_levels(seed: u64, bits in 0u8..2) {
        let (instance, random) = (from_json(&random_fields(seed, Variants::from_bits(bits))), &mut SmallRng::seed_from_u64(seed));
        let activity = &instance.activities[0];
        let mut levels: Vec<f64> = activity.capacity.iter().map(|most| most * random.random::<f64>()).collect();
        levels.sort_by(f64::total_cmp);
        let mut corners = corners(activity, (0, instance.periods));
        corners.retain(|(levels, _)| levels.is_sorted());
        let row = nondecreasing_rates(activity).iter().zip(&levels).map(|(rate, level)| rate * level).sum();
        assert_close(row, hull_value(&corners, &levels));
    }
}
