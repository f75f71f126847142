//! The rational solvers against planted answers.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use dashu_ratio::RBig;
use proptest::prelude::{any, proptest};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::program::rational;
use super::{Budget, Optimum, Unfinished, has_unsolvable_equations, solve_mixed};
use crate::linear::Linear;
use crate::problem::Problem;
use crate::region::Region;
use crate::tests::config;

static GO_ON: AtomicBool = AtomicBool::new(false);

fn budget() -> Budget<'static> {
    Budget::new(10_000_000_000, &GO_ON)
}

fn region(linear: Linear) -> Region {
    Region::new(Arc::new(Problem::new(linear)))
}

/// Equations over free integers, through a planted point. With `is_spoilt`, twice the first plus an odd number is
/// added, in a form that no single row gives away.
fn equations(random: &mut SmallRng, is_spoilt: bool) -> Linear {
    let (mut linear, num_cols) = (Linear::default(), random.random_range(3..7));
    (0..num_cols).for_each(|_| _ = linear.add_column(0.0, f64::NEG_INFINITY, f64::INFINITY, true));
    let mut vector = |most: i32| Vec::from_iter((0..num_cols).map(|_| f64::from(random.random_range(-most..=most))));
    let (point, mut first, even) = (vector(20), vector(30), vector(9));
    first[0] = 1.0;
    let second: Vec<f64> = first.iter().zip(even).map(|(value, half)| value + 2.0 * half).collect();
    for (row, shift) in [(first, 0.0), (second, f64::from(u8::from(is_spoilt)))] {
        let limit = shift + row.iter().zip(&point).map(|(value, at)| value * at).sum::<f64>();
        linear.add_row(row.into_iter().enumerate().filter(|entry| entry.1 != 0.0), limit, limit);
    }
    linear
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn equations_over_free_integers_are_decided(seed in any::<u64>(), is_spoilt in any::<bool>()) {
        let region = region(equations(&mut SmallRng::seed_from_u64(seed), is_spoilt));
        assert_eq!(has_unsolvable_equations(&region, &mut budget()), Ok(is_spoilt));
        match solve_mixed(&region, f64::INFINITY, &mut budget()).unwrap() {
            Optimum::Found { point, .. } if !is_spoilt => {
                assert!((0..2).all(|row| region.rows.matrix.dot(row, &point) == region.rows.limits[row].lower))
            }
            found => assert!(is_spoilt && found.bound() == f64::INFINITY, "{found:?}"),
        }
    }
}

/// Three free columns that move together, with these costs.
fn cycle(costs: [f64; 3]) -> Region {
    let mut linear = Linear::default();
    costs.into_iter().for_each(|cost| _ = linear.add_column(cost, f64::NEG_INFINITY, f64::INFINITY, false));
    (0..2).for_each(|first| linear.add_row([(first, 1.0), (first + 1, -1.0)], 0.0, 0.0));
    region(linear)
}

#[test]
fn round_off_in_the_data_makes_no_ray_and_a_tiny_cost_does() {
    let bound = |costs| solve_mixed(&cycle(costs), f64::INFINITY, &mut budget()).unwrap().bound();
    assert_eq!(
        [bound([0.1, 0.2, -0.3]), bound([0.1, 0.2, -(0.1 + 0.2)]), bound([1.0 / 3.0, 2.0 / 3.0, -1.0])],
        [0.0; 3]
    );
    assert_eq!(bound([1e12, -1e12, 1e-9]), f64::NEG_INFINITY);
    assert_eq!(rational(2f64.powi(63)), RBig::from(1u64 << 63));
}

#[test]
fn a_budget_and_a_stop_are_obeyed() {
    let solve = |mut budget: Budget| solve_mixed(&cycle([1.0; 3]), f64::INFINITY, &mut budget);
    assert_eq!(
        [solve(Budget::new(100, &GO_ON)), solve(Budget::new(u64::MAX, &AtomicBool::new(true)))],
        [Err(Unfinished), Err(Unfinished)]
    );
}
