//! Every knapsack against enumeration, on small whole numbers that tie often.

use std::sync::atomic::AtomicBool;

use proptest::prelude::{any, proptest};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::algorithms::load_cost::{Curve, LoadCost, Segment};
use crate::tests::{assert_close, random_curve};

fn item((profit, load, weight): (i32, i32, i32)) -> Item {
    Item { profit: profit.into(), load: load.into(), weight: weight.into() }
}

fn random_items(random: &mut SmallRng, count: usize, least: i32) -> Vec<Item> {
    let (spread, rank) = (random.random_range(1..8), random.random_range(0..8));
    let mut draw = || {
        let [profit, load, weight] = [-1, least, least].map(|least| random.random_range(least * spread..=spread));
        item(match rank {
            0 => (profit, weight, weight),
            1 => (profit, load, 0),
            2 => (profit, 0, weight),
            _ => (3 * profit, load, weight),
        })
    };
    (0..count).map(|_| draw()).collect()
}

/// Solves a square system, unless it is singular.
fn solve_square(mut rows: Vec<Vec<f64>>) -> Option<Vec<f64>> {
    for step in 0..rows.len() {
        let found = (step..rows.len()).find(|&row| rows[row][step].abs() > 1e-9)?;
        rows.swap(step, found);
        let pivot: Vec<f64> = rows[step].iter().map(|value| value / rows[step][step]).collect();
        for row in &mut rows {
            *row = row.iter().zip(&pivot).map(|(value, pivot)| value - row[step] * pivot).collect();
        }
        rows[step] = pivot;
    }
    Some(rows.iter().map(|row| row[rows.len()]).collect())
}

/// The optimum over `0 ≤ x ≤ 1` and the equations, as the best point on any segment between two vertices.
fn by_vertices(items: &[Item], equations: &[(Vec<f64>, f64)], cost: &dyn LoadCost) -> Option<f64> {
    let dot = |row: &[f64], x: &[f64]| row.iter().zip(x).map(|(a, b)| a * b).sum::<f64>();
    let mut points = Vec::new();
    for code in 0..3usize.pow(items.len() as u32) {
        let states: Vec<usize> = (0..items.len()).map(|at| code / 3usize.pow(at as u32) % 3).collect();
        let free: Vec<usize> = (0..items.len()).filter(|&at| states[at] == 2).collect();
        for used in (0..1usize << equations.len()).filter(|used| used.count_ones() as usize == free.len()) {
            let mut x: Vec<f64> = states.iter().map(|&state| (state % 2) as f64).collect();
            let rows = equations.iter().enumerate().filter(|(row, _)| used >> row & 1 == 1);
            let rows =
                rows.map(|(_, (row, total))| free.iter().map(|&at| row[at]).chain([total - dot(row, &x)]).collect());
            let Some(shares) = solve_square(rows.collect()) else { continue };
            free.iter().zip(shares).for_each(|(&at, share)| x[at] = share);
            if x.iter().all(|share| (-1e-9..=1.0 + 1e-9).contains(share))
                && equations.iter().all(|(row, total)| (dot(row, &x) - total).abs() < 1e-9)
            {
                points.push(
                    items.iter().zip(x).fold((0.0, 0.0), |sum, (item, share)| {
                        (sum.0 + share * item.load, sum.1 + share * item.profit)
                    }),
                );
            }
        }
    }
    let between = |a: &(f64, f64), b: &(f64, f64)| {
        let rate = if b.0 > a.0 + 1e-9 { (b.1 - a.1) / (b.0 - a.0) } else { 0.0 };
        a.1 - rate * a.0 + cost.best(rate, a.0 - 1e-13, b.0.max(a.0) + 1e-13).0
    };
    points
        .iter()
        .flat_map(|a| points.iter().map(move |b| between(a, b)))
        .reduce(f64::max)
        .filter(|best| best.is_finite())
}

fn assert_agrees(packing: Option<Packing>, items: &[Item], equations: &[(Vec<f64>, f64)], cost: &dyn LoadCost) {
    let known = by_vertices(items, equations, cost);
    assert_eq!(packing.is_some(), known.is_some());
    let (Some(packing), Some(known)) = (packing, known) else { return };
    let sum = |part: &dyn Fn(usize) -> f64| {
        packing.shares.iter().enumerate().map(|(at, share)| share * part(at)).sum::<f64>()
    };
    assert!((packing.value - known).abs() < 1e-4, "{packing:?}, not {known}");
    assert_close(sum(&|at| items[at].load), packing.load);
    assert_close(sum(&|at| items[at].profit) - cost.value(packing.load), packing.value);
    equations.iter().for_each(|(row, total)| assert_close(sum(&|at| row[at]), *total));
}

fn weights(items: &[Item]) -> Vec<f64> {
    items.iter().map(|item| item.weight).collect()
}

/// The value of every set that fits.
fn all_sets(items: &[Item], capacity: f64, cost: &dyn LoadCost) -> Vec<(usize, f64)> {
    let members = |set: usize| (0..items.len()).filter(move |at| set >> at & 1 == 1);
    let sets = (0..1 << items.len()).filter(|&set| members(set).map(|at| items[at].weight).sum::<f64>() <= capacity);
    sets.map(|set| (set, Packing::of_whole(items, members(set), cost).value)).collect()
}

fn greatest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::NEG_INFINITY, f64::max)
}

#[test]
fn the_worked_examples() {
    let items = [(10, 4, 3), (7, 2, 2), (4, 3, 1)].map(item);
    let flat = |from, to, intercept| Segment { from, to, intercept, slope: 0.0 };
    let step = Curve::PiecewiseLinear(vec![flat(0.0, 5.0, 0.0), flat(5.0, 9.0, 3.0)]);
    let (half_square, full) = (Curve::Quadratic(0.5), Capacity::Exactly(4.0));
    for (cost, capacity, value, shares) in [
        (&half_square, full, 25.0 / 9.0, [2.0 / 3.0, 1.0, 0.0]),
        (&Curve::Sqrt(4.0), full, 5.025679, [2.0 / 3.0, 1.0, 0.0]),
        (&step, full, 13.8, [0.6, 1.0, 0.2]),
        (&half_square, Capacity::AtMost(4.0), 41.0 / 8.0, [0.125, 1.0, 0.0]),
    ] {
        let packing = continuous(&items, capacity, cost).unwrap();
        assert_close(packing.value, value);
        packing.shares.into_iter().zip(shares).for_each(|(found, known)| assert_close(found, known));
    }
    assert_eq!(by_branching(&items, 4.0, &half_square).unwrap().shares, [0.0, 1.0, 0.0]);
    let tied = [(3, 2, 1), (-1, -2, 1), (2, 1, 1)].map(item);
    assert_close(continuous(&tied, Capacity::Exactly(2.0), &Curve::Quadratic(1.0)).unwrap().value, 2.25);
    let groups =
        [[(0, 0, 0), (6, 2, 1), (9, 4, 3)], [(0, 0, 0), (5, 1, 2), (8, 3, 3)]].map(|group| group.map(item).to_vec());
    assert_close(multiple_choice(&groups, full, &half_square).unwrap().value, 4.5);
}

proptest! {
    #![proptest_config(crate::tests::seeded())]

    #[test]
    fn the_continuous_forms_find_the_best_point_between_vertices(seed in any::<u64>()) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (count, least) = (random.random_range(0..7), random.random_range(-1..=0));
        let (items, cost) = (random_items(random, count, least), random_curve(random, least < 0));
        let [first, second] = [&items, &random_items(random, count, least)].map(|items| (weights(items), random.random_range(-1..7).into()));
        let capacity = Capacity::Exactly(first.1);
        assert_agrees(continuous(&items, capacity, &cost), &items, std::slice::from_ref(&first), &cost);
        let found = multi(&items, capacity, &[(&second.0, Capacity::Exactly(second.1))], &cost);
        assert_agrees(found, &items, &[first.clone(), second], &cost);

        let size = random.random_range(2..=3);
        let groups: Vec<_> = items.chunks(size).map(<[Item]>::to_vec).collect();
        let choices = (0..groups.len()).map(|group| ((0..count).map(|at| f64::from(u8::from(at / size == group))).collect(), 1.0));
        assert_agrees(multiple_choice(&groups, capacity, &cost), &items, &choices.chain([first]).collect::<Vec<_>>(), &cost);
    }

    #[test]
    fn the_sweep_and_the_walk_agree_on_longer_lists(seed in any::<u64>()) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (least, scale) = (random.random_range(-1..=0), [1.0, 0.1, 1e4][random.random_range(0..3)]);
        let mut items = random_items(random, 60, least);
        items.iter_mut().for_each(|item| (item.profit, item.weight) = (0.7 * item.profit, scale * item.weight));
        let (cost, capacity) = (random_curve(random, true), Capacity::AtMost(scale * random.random_range(0.0..60.0)));
        let values = [continuous(&items, capacity, &cost), multi(&items, capacity, &[], &cost)].map(|found| found.unwrap().value);
        assert_close(values[0], values[1]);
    }

    #[test]
    fn branching_and_the_table_find_the_best_set(seed in any::<u64>()) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (mut items, cost) = (random_items(random, 10, 0), random_curve(random, false));
        let capacity = f64::from(random.random_range(0..40));
        let sets = all_sets(&items, capacity, &cost);
        assert_close(by_table(&items, capacity, &cost).unwrap().unwrap().value, greatest(sets.iter().map(|set| set.1)));

        let fitting = items.iter().zip(0..).filter(|(item, _)| item.weight <= capacity);
        let pieces: Vec<_> = fitting.map(|(item, id)| Piece { profit: item.profit, weight: item.weight, load: item.load as u32, id }).collect();
        let costs: Vec<f64> = (0..=pieces.iter().map(|piece| piece.load).sum::<u32>()).map(|load| cost.value(load.into())).collect();
        let (mut guided, mut rate) = (Guided::default(), random.random_range(0.0..9.0));
        for _ in 0..3 {
            let mut chosen = Vec::new();
            let found = guided.solve(&pieces, (capacity, &costs), &mut rate, usize::MAX, &mut chosen).unwrap();
            let set: usize = chosen.iter().map(|id| 1 << id).sum();
            assert_close(found, greatest(sets.iter().map(|set| set.1)));
            assert_close(sets.iter().find(|known| known.0 == set).unwrap().1, found);
        }
        for arch in [pulp::Arch::Scalar, pulp::Arch::new()] {
            let (mut table, mut forced) = (Table::on(arch), Vec::new());
            table.fill(&pieces, capacity as usize, &costs);
            table.force(&pieces, |id, with, without| forced.push((id, with, without)));
            assert_eq!(forced.len(), pieces.len());
            for (id, is_in, profit) in forced.iter().flat_map(|&(id, with, without)| [(id, true, with), (id, false, without)]) {
                let known = greatest(sets.iter().filter(|set| (set.0 >> id & 1 == 1) == is_in).map(|set| set.1));
                assert!((-1e-12..1e-3).contains(&(profit - known)));
            }
        }

        let cost = random_curve(random, true);
        items.iter_mut().for_each(|item| (item.load, item.weight) = (item.load - 1.5, item.weight * 1.37));
        assert_close(by_branching(&items, capacity, &cost).unwrap().value, greatest(all_sets(&items, capacity, &cost).into_iter().map(|set| set.1)));
    }

    #[test]
    fn the_core_and_the_depth_first_search_match_the_whole_table(seed in any::<u64>()) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let mut pieces: Vec<_> = (0..80).map(|id| {
            let weight = f64::from(random.random_range(0..100));
            Piece { profit: weight + random.random_range(0.1..40.0), weight, load: 0, id }
        }).collect();
        let (by_id, capacity, mut linear) = (pieces.clone(), random.random_range(200..3000), Linear::default());
        linear.table.fill(&pieces, capacity, &[0.0]);
        let known = linear.table.best_within(capacity);
        for is_whole in [true, false] {
            let (limits, mut chosen) = (Limits { tolerance: 0.0, nodes: u64::MAX, stop: &AtomicBool::new(false) }, Vec::new());
            let bound = linear.solve(&mut pieces, capacity as f64, is_whole, limits, &mut chosen);
            let sum = |part: fn(&Piece) -> f64| chosen.iter().map(|&id| part(&by_id[id as usize])).sum::<f64>();
            assert!(sum(|piece| piece.weight) <= capacity as f64 && sum(|piece| piece.profit) <= bound + 1e-9);
            assert_close(sum(|piece| piece.profit), known);
            assert_close(bound, known);
        }
    }
}
