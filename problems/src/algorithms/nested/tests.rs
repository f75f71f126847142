//! The worked examples, and every inequality and hull against enumeration.

use pleach_model::Model;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::separation::{Level, Separator};
use super::{Inequality, NestedSet, Polytope};
use crate::families::common::compact::Compact;
use crate::tests::assert_close;
use crate::tests::linear::{activity, add_row, solve_relaxation};

type Levels = Vec<(f64, f64)>;

/// The coefficients of y on the right-hand side, and the constant.
fn right_side(cut: Option<Inequality>, levels: usize, k: usize) -> (Vec<f64>, f64) {
    let cut = cut.unwrap();
    let coefficient = |variable| cut.terms.iter().filter(|term| term.0 == variable).map(|term| term.1).sum::<f64>();
    assert!((0..levels).all(|j| coefficient(j) == f64::from(j <= k)));
    ((0..=k).map(|j| -coefficient(levels + j)).collect(), cut.limit)
}

/// The most of a linear function on the set as given. For each y, the greedy choice of x is exact.
fn most_by_enumeration(levels: &Levels, terms: &[(usize, f64)]) -> f64 {
    let count = levels.len();
    let mut order: Vec<_> = terms.iter().filter(|term| term.0 < count && term.1 > 0.0).collect();
    order.sort_by(|a, b| b.1.total_cmp(&a.1));
    let best_with = |open: usize| {
        let mut point: Vec<f64> =
            (0..2 * count).map(|at| f64::from(at >= count && open >> (at - count) & 1 == 1)).collect();
        for &&(j, _) in &order {
            let rooms = (j..count).map(|k| levels[k].1 - point[..=k].iter().sum::<f64>());
            point[j] += rooms.fold(levels[j].0 * point[count + j] - point[j], f64::min);
        }
        activity(terms, &point)
    };
    (0..1 << count).map(best_with).fold(f64::NEG_INFINITY, f64::max)
}

fn most_by_lp(variables: usize, rows: &[Inequality], terms: &[(usize, f64)]) -> f64 {
    let mut compact = Compact::default();
    (0..variables).for_each(|variable| _ = compact.continuous(&format!("v{variable}"), 0.0, -1e3, 1e3));
    let mut model: Model = compact.0;
    terms.iter().for_each(|&(variable, value)| model.columns[variable].cost = -value);
    rows.iter().for_each(|row| add_row(&mut model, &row.terms, row.limit));
    -solve_relaxation(&model).objective()
}

/// Any data, whether or not they meet the paper's assumptions.
fn random_levels(random: &mut SmallRng, count: usize) -> Levels {
    let level = |j| {
        let beta = if random.random_ratio(1, 6) { f64::INFINITY } else { random.random_range(0..6 + 4 * j).into() };
        (random.random_range(0..9).into(), beta)
    };
    (0..count as u32).map(level).collect()
}

#[test]
fn the_papers_examples_have_their_cuts_and_those_do_not_give_the_hull() {
    let levels = vec![(6.0, 6.0), (7.0, 10.0), (8.0, 11.0)];
    let set = NestedSet::new(levels.clone()).unwrap();
    assert_eq!(right_side(set.pair(), 3, 1), (vec![3.0, 4.0], 3.0));
    assert_eq!(right_side(set.nested(2), 3, 2), (vec![-4.0, -3.0, 1.0], 17.0));
    for cut in [set.depth_one(2), set.depth_two(2), set.clipped(2)] {
        assert_eq!(right_side(cut, 3, 2), (vec![0.0, 0.0, 1.0], 10.0));
    }
    assert_eq!(right_side(set.subset(&[1, 2]).unwrap().pair(), 2, 1), (vec![3.0, 4.0], 4.0));

    let objective = [(1, 1.0), (2, 1.0), (3, -1.0), (5, -6.0)];
    let mut rows = Vec::from_iter(set.pair().into_iter().chain(set.nested(2)));
    for (j, &(alpha, beta)) in levels.iter().enumerate() {
        rows.extend(
            [([(j, -1.0), (3 + j, 0.0)], 0.0), ([(j, 1.0), (3 + j, -alpha)], 0.0)]
                .map(|row| Inequality::new(row.0, row.1)),
        );
        rows.extend([Inequality::new([(3 + j, 1.0)], 1.0), Inequality::new((0..=j).map(|j| (j, 1.0)), beta)]);
    }
    assert_close(most_by_lp(6, &rows, &objective), 8.0);
    rows.extend(set.clipped(2));
    assert_close(most_by_lp(6, &rows, &objective), 55.0 / 7.0);
    let hull = set.extended_hull().unwrap();
    assert_close(most_by_lp(hull.variables, &hull.rows, &objective), 7.0);
    assert_eq!(set.hull(), None);
}

#[test]
fn four_levels_have_the_cuts_worked_out_by_hand() {
    let set = NestedSet::new([(5.0, 5.0), (4.0, 7.0), (6.0, 11.0), (3.0, 13.0)]).unwrap();
    for (cut, k, slopes, constant) in [
        (set.nested(1), 1, &[3, 2][..], 2),
        (set.depth_one(1), 1, &[0, 2], 5),
        (set.clipped(1), 1, &[3, 2], 2),
        (set.nested(2), 2, &[1, 0, 4], 6),
        (set.depth_one(2), 2, &[0, 0, 4], 7),
        (set.depth_two(2), 2, &[0, 0, 4], 7),
        (set.clipped(2), 2, &[1, 0, 4], 6),
        (set.nested(3), 3, &[0, -1, 3, 2], 9),
        (set.depth_one(3), 3, &[0, 0, 0, 2], 11),
        (set.depth_two(3), 3, &[0, 0, 3, 2], 8),
        (set.clipped(3), 3, &[0, 0, 3, 2], 8),
    ] {
        assert_eq!(right_side(cut, 4, k), (slopes.iter().map(|&slope| f64::from(slope)).collect(), constant.into()));
    }
}

#[test]
fn data_are_normalised_or_refused() {
    assert_eq!(right_side(NestedSet::new([(2.0, 2.0), (2.0, 5.0)]).unwrap().pair(), 2, 1), (vec![2.0, 2.0], 0.0));
    for level in [(-1.0, 2.0), (1.0, -2.0), (f64::NAN, 1.0), (f64::INFINITY, f64::INFINITY)] {
        assert_eq!(NestedSet::new([level]), None);
    }
    let set = NestedSet::new([(1.0, 1.0); 13]).unwrap();
    assert!(set.extended_hull().is_none() && set.nested(13).is_none() && set.depth_two(1).is_none());
    assert!(set.subset(&[2, 1]).is_none() && set.subset(&[13]).is_none());
    assert_eq!(Polytope::new(1, Vec::new()).union(&[Polytope::new(2, Vec::new())]), None);
}

#[test]
fn the_separator_finds_the_subset_cut_that_the_prefixes_miss() {
    let level = |(j, (alpha, beta))| Level { flow: j, weight: 1.0, switch: 3 + j, alpha, beta };
    let levels: Vec<_> = [(6.0, 6.0), (7.0, 10.0), (8.0, 11.0)].into_iter().enumerate().map(level).collect();
    let (point, mut separator) = ([0.0, 7.0, 24.0 / 7.0, 0.0, 1.0, 3.0 / 7.0], Separator::default());
    assert!(separator.run(&levels, &point, 1e-6));
    assert_close(activity(&separator.terms, &point) - separator.limit, 12.0 / 7.0);
}

proptest::proptest! {
    #![proptest_config(crate::tests::seeded())]

    #[test]
    fn every_inequality_is_valid_and_the_clipped_one_is_tight(seed: u64, count in 2..7usize) {
        let levels = random_levels(&mut SmallRng::seed_from_u64(seed), count);
        let set = NestedSet::new(levels.clone()).unwrap();
        for k in 1..count {
            for cut in [set.nested(k), set.depth_one(k), set.depth_two(k)].into_iter().flatten() {
                assert!(most_by_enumeration(&levels, &cut.terms) <= cut.limit + 1e-9, "{cut:?} on {levels:?}");
            }
            let cut = set.clipped(k).unwrap();
            assert_close(most_by_enumeration(&levels, &cut.terms), cut.limit);
        }
    }

    #[test]
    fn a_separated_cut_is_broken_and_valid(seed: u64, count in 2..7usize) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let levels = random_levels(random, count);
        let switches: Vec<f64> = (0..count).map(|_| f64::from(random.random_range(0..5)) / 4.0).collect();
        let point: Vec<f64> = levels.iter().zip(&switches).map(|(level, y)| level.0 * y).chain(switches.clone()).collect();
        let level = |(j, &(alpha, beta))| Level { flow: j, weight: 1.0, switch: count + j, alpha, beta };
        let mut separator = Separator::default();
        if separator.run(&levels.iter().enumerate().map(level).collect::<Vec<_>>(), &point, 1e-6) {
            assert!(activity(&separator.terms, &point) > separator.limit);
            assert!(most_by_enumeration(&levels, &separator.terms) <= separator.limit + 1e-9);
        }
    }

    #[test]
    fn each_hull_has_the_integer_optimum(seed: u64, count in 1..5usize) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let levels = random_levels(random, count);
        let set = NestedSet::new(levels.clone()).unwrap();
        let cost = |at| (at, f64::from(if at < count { random.random_range(-1..5) } else { random.random_range(-15..3) }));
        let objective: Vec<_> = (0..2 * count).map(cost).collect();
        for hull in set.hull().into_iter().chain([set.extended_hull().unwrap()]) {
            assert_close(most_by_lp(hull.variables, &hull.rows, &objective), most_by_enumeration(&levels, &objective));
        }
    }
}
