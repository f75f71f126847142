//! The convex simplex method on the worked examples, and against the continuous knapsack.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::assert_close;
use crate::algorithms::convex_simplex::{Failure, Pivots, Point, Program, solve};
use crate::algorithms::knapsack::{Capacity, Item, continuous};
use crate::algorithms::load_cost::Curve;

/// Minimises `costs·x + Σ (load − centre)²` over the unit box and the equations.
fn in_box(
    costs: &[f64],
    equations: &[(Vec<f64>, f64)],
    loads: &[(Vec<f64>, f64)],
    pivots: Pivots,
    steps: usize,
) -> Result<Point, Failure> {
    let count = costs.len();
    let padded = |row: &[f64]| [&vec![0.0; count], row].concat();
    let limits =
        (0..count).map(|at| ((0..2 * count).map(|column| f64::from(u8::from(column % count == at))).collect(), 1.0));
    let program = Program {
        costs: &padded(costs),
        equations: &limits.chain(equations.iter().map(|(row, total)| (padded(row), *total))).collect::<Vec<_>>(),
        loads: &loads.iter().map(|(row, _)| padded(row)).collect::<Vec<_>>(),
        gradient: &|at| at.iter().zip(loads).map(|(at, (_, centre))| 2.0 * (at - centre)).collect(),
    };
    solve(&program, pivots, steps).map(|mut point| Point { values: point.values.split_off(count), ..point })
}

#[test]
fn generalised_pivots_arrive_where_simple_ones_only_come_near() {
    let loads = [(vec![1.0, 0.0], 0.5), (vec![0.0, 1.0], 0.5), (vec![1.0, -1.0], 0.0)];
    let [simple, generalised] =
        [Pivots::Simple, Pivots::Generalised].map(|pivots| in_box(&[0.0; 2], &[], &loads, pivots, 10).unwrap());
    assert!(generalised.is_optimal && !simple.is_optimal);
    generalised.values.iter().for_each(|&value| assert_close(value, 0.5));
    assert!(simple.values.iter().any(|value| (1e-4..0.02).contains(&(value - 0.5).abs())), "{simple:?}");
}

#[test]
fn an_endless_descent_and_a_ragged_row_are_reported() {
    let program =
        Program { costs: &[-1.0, 0.0], equations: &[], loads: &[vec![0.0, 1.0]], gradient: &|at| at.to_vec() };
    assert_eq!(solve(&program, Pivots::Simple, 9).unwrap_err(), Failure::Unbounded);
    assert_eq!(solve(&Program { costs: &[1.0], ..program }, Pivots::Simple, 9).unwrap_err(), Failure::Ragged);
}

proptest::proptest! {
    #![proptest_config(crate::tests::seeded())]

    #[test]
    fn with_one_load_both_pivots_match_the_knapsack(seed: u64) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let mut list = |most: i32| (0..7).map(|_| random.random_range(-most..=most).into()).collect::<Vec<f64>>();
        let (costs, weights, loads, total) = (list(20), list(4), list(4), list(9)[0]);
        let items: Vec<_> = (0..7).map(|at| Item { profit: -costs[at], load: loads[at], weight: weights[at] }).collect();
        let known = continuous(&items, Capacity::Exactly(total), &Curve::Quadratic(1.0));
        for pivots in [Pivots::Simple, Pivots::Generalised] {
            let found = in_box(&costs, &[(weights.clone(), total)], &[(loads.clone(), 0.0)], pivots, 500);
            let Some(known) = &known else { assert_eq!(found.unwrap_err(), Failure::Infeasible); continue };
            let Point { values, loads, is_optimal, .. } = found.unwrap();
            assert!(is_optimal);
            assert_close(costs.iter().zip(values).fold(loads[0].powi(2), |sum, (cost, x)| sum + cost * x), -known.value);
        }
    }

    #[test]
    fn with_several_loads_generalised_pivots_meet_the_optimality_conditions(seed: u64) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let mut list = |most: i32| (0..8).map(|_| random.random_range(-most..=most).into()).collect::<Vec<f64>>();
        let (costs, loads) = (list(20), [(); 4].map(|()| (list(4), 1.0)));
        let point = in_box(&costs, &[], &loads, Pivots::Generalised, 2000).unwrap();
        assert!(point.is_optimal);
        for (at, &x) in point.values.iter().enumerate() {
            let load = |row: &[f64]| row.iter().zip(&point.values).map(|(a, b)| a * b).sum::<f64>();
            let slope = loads.iter().fold(costs[at], |sum, (row, centre)| sum + 2.0 * (load(row) - centre) * row[at]);
            assert!((-1e-9..=1.0 + 1e-9).contains(&x) && (slope > -1e-5 || x > 1.0 - 1e-7) && (slope < 1e-5 || x < 1e-7));
        }
    }
}
