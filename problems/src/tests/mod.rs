//! Tests that span several modules, and the instances that they share.

mod convex_simplex;
pub mod files;
pub mod linear;
mod registry;
pub mod whole_solves;

use std::sync::Arc;

use pleach_engine::Options;
use rand::Rng;
use rand::rngs::SmallRng;

use crate::FamilySettings;
use crate::algorithms::load_cost::{Curve, LoadCost, Segment};
use crate::families::assignment::{Agent, Assignment, Load, greedy};
use crate::families::nonlinear_gap;
use crate::input::parse_settings;

/// The same cases on every run. `PROPTEST_CASES` sets their number.
pub fn seeded() -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(4);
    proptest::test_runner::Config { rng_seed, failure_persistence: None, max_shrink_iters: 0, ..Default::default() }
}

/// From assignments that are parted by spaces.
pub fn with_settings(words: &str) -> (Options, FamilySettings) {
    let (settings, own) = parse_settings(&words.split_whitespace().map(str::to_owned).collect::<Vec<_>>()).unwrap();
    (Options { settings, ..Options::default() }, own)
}

#[track_caller]
pub fn assert_close(found: f64, known: f64) {
    assert!(found == known || (found - known).abs() <= 1e-6 * known.abs().max(1.0), "{found}, not {known}");
}

/// Convex, concave, falling or with jumps. It allows every load from zero, or with `is_signed` every load.
pub fn random_curve(random: &mut SmallRng, is_signed: bool) -> Curve {
    match random.random_range(usize::from(is_signed)..3) {
        0 => Curve::Sqrt(random.random_range(-2..8).into()),
        1 => Curve::Quadratic(f64::from(random.random_range(-1..6)) / 8.0),
        _ => {
            let ends = [-1000, random.random_range(0..4), random.random_range(4..12), 1000].map(f64::from);
            let piece = |ends: &[f64]| {
                let (intercept, slope) = (random.random_range(-5..12).into(), random.random_range(-1..4).into());
                Segment { from: ends[0], to: ends[1], intercept, slope }
            };
            Curve::PiecewiseLinear(ends.windows(2).map(piece).collect())
        }
    }
}

pub fn load(amounts: Vec<f64>, curve: Curve) -> Option<Load> {
    Some(Load { amounts, cost: Arc::new(curve.clone()), curve: Some(curve) })
}

/// Two agents that each pay half the square of their load. The optimum is 19.
pub fn worked_example() -> Assignment {
    let agent = |[costs, uses, amounts]: [[i32; 4]; 3]| {
        let [costs, uses, amounts] = [costs, uses, amounts].map(|list| list.map(f64::from).to_vec());
        Agent { costs, uses, capacity: 5.0, opening: None, load: load(amounts, Curve::Quadratic(0.5)) }
    };
    nonlinear_gap::instance(
        [[[1, 2, 6, 1], [2; 4], [2, 1, 1, 1]], [[7, 6, 2, 9], [1, 2, 2, 1], [2, 1, 2, 1]]].map(agent).into(),
    )
}

#[test]
fn the_greedy_solves_the_worked_example() {
    assert_eq!(greedy(&worked_example()).unwrap().0, [0, 1, 1, 0]);
}

#[test]
fn the_greedy_spreads_jobs_over_equal_agents() {
    let agent = Agent { costs: vec![1.0; 12], uses: vec![1.0; 12], capacity: 12.0, opening: None, load: None };
    let owners = greedy(&nonlinear_gap::instance(vec![agent; 3])).unwrap().0;
    assert!((0..3).all(|agent| owners.iter().filter(|&&owner| owner == agent).count() == 4), "{owners:?}");
}

proptest::proptest! {
    #![proptest_config(crate::tests::seeded())]

    #[test]
    fn no_load_on_a_fine_grid_beats_a_curves_best(seed: u64, rate in -6.0..6.0, low in 0.0..9.0, length in 0.0..9.0) {
        let curve = random_curve(&mut rand::SeedableRng::seed_from_u64(seed), false);
        let (gain, load) = curve.best(rate, low, low + length);
        assert!((low..=low + length).contains(&load));
        assert_close(rate * load - curve.value(load), gain);
        for load in (0..=100).map(|step| low + length * f64::from(step) / 100.0) {
            assert!(rate * load - curve.value(load) <= gain + 1e-9);
            assert!(curve.value(load) <= curve.ceiling(low, low + length) + 1e-9);
            assert!(!curve.never_falls() || curve.value(load) >= curve.value(low));
        }
    }
}
