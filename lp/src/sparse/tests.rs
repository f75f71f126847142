//! The sparse simplex against exact arithmetic, on LPs large enough for sparse solves, new factors and perturbation.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pleach_model::node::BoundChange;
use proptest::prelude::{any, proptest};
use pulp::Arch;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::journal::{History, Journal};
use super::ratio::{Leaving, RatioTest};
use super::scattered::Packed;
use super::{Run, SparseLp};
use crate::tests::{config, exact_answer, solve};
use crate::{Backend, Basis, Certificate, Limits, Linear, Lp, Problem, Region, Solver, Status, Tag, Verdict};

const INFINITY: f64 = f64::INFINITY;

#[derive(Clone, Copy, PartialEq)]
enum Flavour {
    Plain,
    /// Entries of ±1, most costs zero, and most rows tight at one point.
    Degenerate,
    /// Many columns lack a bound, so phase 1 is needed.
    Free,
    BigM,
    TinyCosts,
    HugeBounds,
}

/// A few entries in neighbouring columns, which keeps the fractions short.
fn random_row(random: &mut SmallRng, flavour: Flavour, point: &[f64]) -> (Vec<(usize, f64)>, f64, f64) {
    let (first, length) = (random.random_range(0..point.len() - 12), random.random_range(2..5));
    let largest = if flavour == Flavour::Degenerate { 1 } else { 4 };
    let columns = rand::seq::index::sample(random, 12, length).into_iter().map(|offset| first + offset);
    let mut value = || f64::from(random.random_range(1..=largest)) * if random.random() { 1.0 } else { -1.0 };
    let mut entries: Vec<_> = columns.map(|column| (column, value())).collect();
    if flavour == Flavour::BigM && random.random_bool(0.1) {
        entries[0].1 *= 1e5;
    }
    let activity: f64 = entries.iter().map(|&(column, value)| value * point[column]).sum();
    let slack = f64::from(random.random_range(0..=largest));
    match random.random_range(0..10) {
        0 => (entries, activity, activity),
        1 => (entries, activity - slack, activity + 1.0),
        2..6 => (entries, activity - slack, INFINITY),
        _ => (entries, -INFINITY, activity + slack),
    }
}

/// A bounded LP, and a point in it.
fn random_lp(random: &mut SmallRng, flavour: Flavour, size: usize) -> (Region, Vec<f64>) {
    let point: Vec<f64> = (0..size).map(|_| f64::from(random.random_range(-2..=2))).collect();
    let mut linear = Linear::default();
    for (column, &value) in point.iter().enumerate() {
        let mut reach = || match flavour {
            Flavour::Free if random.random_bool(0.3) => INFINITY,
            Flavour::HugeBounds if random.random_bool(0.3) => 10f64.powi(random.random_range(5..13)),
            _ => f64::from(random.random_range(0..4)),
        };
        let (lower, upper, cost) = (value - reach(), value + reach(), f64::from(random.random_range(-9..=9)));
        let cost = match flavour {
            Flavour::Degenerate => f64::from(u8::from(cost > 7.0)),
            Flavour::TinyCosts => cost / if random.random() { 1e7 } else { 1e9 },
            _ => cost,
        };
        linear.add_column(cost, lower, upper, false);
        if upper - lower > 10.0 {
            linear.add_row([(column, 1.0)], value - 20.0, value + 20.0);
        }
    }
    for _ in 0..size {
        let (entries, lower, upper) = random_row(random, flavour, &point);
        linear.add_row(entries, lower, upper);
    }
    (Region::new(Arc::new(Problem::new(linear))), point)
}

fn loaded(region: &Region) -> SparseLp {
    let mut lp = SparseLp::default();
    lp.load(region, &Basis::default());
    lp
}

/// Holds an answer, its point and its proof against exact arithmetic.
fn check(lp: &SparseLp, region: &Region, status: Status, cutoff: f64) {
    let (expected, optimum) = exact_answer(region, &lp.basis(region));
    let (mut certificate, mut values) = (Certificate::new(Arch::Scalar), vec![0.0; region.problem.num_cols()]);
    lp.multipliers(region, &mut certificate.multipliers);
    let slack = 1e-6 * optimum.abs().max(region.problem.cost_scale);
    if status == Status::Cutoff {
        let bound = certificate.bound(region, INFINITY);
        assert!(bound > cutoff - slack && (expected == Status::Infeasible || bound < optimum + slack), "{bound}");
        return;
    }
    let has_big_ms = region.rows.matrix.to_sparse().parts().2.iter().any(|value| value.abs() > 100.0);
    if has_big_ms && (status, expected) == (Status::Infeasible, Status::Optimal) {
        // A chain of big-Ms can push the one pivot below round-off. Then the claim must find no proof.
        return assert!(!certificate.proves_empty(region));
    }
    assert_eq!(status, expected);
    assert_eq!(certificate.proves_empty(region), status == Status::Infeasible);
    if status == Status::Optimal {
        lp.write_values(region, &mut values);
        let found = [lp.objective(), region.problem.objective(&values), certificate.bound(region, INFINITY)];
        // Big-Ms magnify the rows' tolerance, by which a point may beat the optimum. It must still meet its proof.
        let expected = if has_big_ms { optimum.min(found[0]) } else { optimum };
        assert!(found.iter().all(|value| (value - expected).abs() <= slack), "{found:?}, optimum {optimum}");
        for id in 0..values.len() + region.rows.len() {
            let value = values.get(id).copied().unwrap_or_else(|| region.rows.matrix.dot(id - values.len(), &values));
            let ((lower, upper), slack) = (region.variable_bounds(id), 1e-6 * region.variable_scale(id).max(1.0));
            assert!(value >= lower - slack && value <= upper + slack, "variable {id} is {value}");
        }
    }
}

/// Walks a tree of tighter bounds and added rows, with every way of going back and starting again.
fn walk(seed: u64, flavour: Flavour) {
    let random = &mut SmallRng::seed_from_u64(seed);
    let size = random.random_range(100..400);
    let (mut region, point) = random_lp(random, flavour, size);
    let (mut lp, mut saved, mut cutoff) = (loaded(&region), Vec::new(), INFINITY);
    for _ in 0..12 {
        // A node of this size seldom stalls for long enough to be perturbed.
        lp.state.summary.is_cold |= random.random_bool(0.5);
        let status = solve(&mut lp, &region, cutoff);
        check(&lp, &region, status, cutoff);
        if status == Status::Infeasible || !saved.is_empty() && random.random_bool(0.3) {
            let Some((parent, objective)) = saved.pop() else { return };
            region = parent;
            lp.pop();
            assert_eq!(lp.objective(), objective);
        } else if random.random_bool(0.2) && saved.pop().is_some() {
            lp.commit();
        }
        lp.push(&region);
        saved.push((region.clone(), lp.objective()));

        // The point stays in the region, unless one bound is drawn without regard to it.
        for count in 0..[1, 5, size][random.random_range(0..3)] {
            let (column, miss) = (random.random_range(0..size), f64::from(count == 0 && random.random_bool(0.4)));
            let changes =
                [BoundChange::at_most(column, point[column] - miss), BoundChange::at_least(column, point[column])];
            _ = region.domain.tighten(changes[random.random_range(0..2)], Tag::default());
        }
        for _ in 0..[0, 0, 4, 40][random.random_range(0..4)] {
            let (entries, lower, upper) = random_row(random, flavour, &point);
            region.rows.push(&region.problem, entries, lower, upper);
        }
        cutoff = if random.random_bool(0.3) { lp.objective() + 0.5 * region.problem.cost_scale } else { INFINITY };
        match random.random_range(0..6) {
            0 => lp.load(&region, &lp.basis(&region)),
            1 => _ = lp.solve(&region, Limits { cutoff, pivots: 3, stop: &AtomicBool::new(false) }),
            2 => _ = lp.matrix.narrow(&saved[saved.len() - 1].0),
            _ => {}
        }
    }
}

proptest! {
    #![proptest_config(config(20))]

    #[test]
    fn plain(seed in any::<u64>()) { walk(seed, Flavour::Plain) }

    #[test]
    fn degenerate(seed in any::<u64>()) { walk(seed, Flavour::Degenerate) }

    #[test]
    fn free_columns(seed in any::<u64>()) { walk(seed, Flavour::Free) }

    #[test]
    fn big_ms(seed in any::<u64>()) { walk(seed, Flavour::BigM) }

    #[test]
    fn tiny_costs(seed in any::<u64>()) { walk(seed, Flavour::TinyCosts) }

    #[test]
    fn huge_bounds(seed in any::<u64>()) { walk(seed, Flavour::HugeBounds) }

    #[test]
    fn the_primal_method_finds_the_optimum_of_other_costs(seed in any::<u64>()) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let flavour = if random.random() { Flavour::Degenerate } else { Flavour::Free };
        let (region, _) = random_lp(random, flavour, 300);
        let mut lp = loaded(&region);
        assert_eq!(solve(&mut lp, &region, INFINITY), Status::Optimal);
        let mut linear = region.to_linear();
        linear.cost.iter_mut().for_each(|cost| *cost = f64::from(random.random_range(-3..=3)));
        let other = Region::new(Arc::new(Problem::new(linear)));
        // The same rows give the same scales, so the basis and its values stand.
        lp.units.1 = other.problem.cost_scale;
        lp.recompute(&other);
        let pivots = lp.effort.pivots;
        assert_eq!(lp.leaving_slot(), None);
        let status = solve(&mut lp, &other, INFINITY);
        check(&lp, &other, status, INFINITY);
        assert!(lp.effort.pivots > pivots + 20);
    }

    #[test]
    fn the_ratio_test_takes_the_step_that_raises_the_dual_objective_most(seed in any::<u64>()) {
        let random = &mut SmallRng::seed_from_u64(seed);
        for _ in 0..50 {
            let (mut linear, mut row) = (Linear::default(), Packed::default());
            let mut whole = |most: i32| f64::from(random.random_range(1..=most));
            let columns: Vec<_> = (0..40).map(|_| (whole(20) - 1.0, whole(3), whole(4))).collect();
            columns.iter().for_each(|&(cost, range, _)| _ = linear.add_column(cost, 0.0, range, true));
            let (region, violation) = (Region::new(Arc::new(Problem::new(linear))), whole(250) - 0.5);
            row.fill(40, |row| columns.iter().enumerate().for_each(|(id, column)| row.push_if(true, id, column.2)));
            let (mut test, leaving) = (RatioTest::default(), Leaving { sign: -1.0, violation, least_pivot: 0.0 });
            let entering = test.entering(&mut loaded(&region).state, &region, &row, leaving, 0.0);

            // Twelve times a breakpoint is a whole number, so the gains are exact.
            let step = |id: usize| 12.0 * columns[id].0 / columns[id].2;
            let loss = |step: f64| columns.iter().map(|c| (step * c.2 - 12.0 * c.0).max(0.0) * c.1).sum::<f64>();
            let gain = |id: usize| step(id) * violation - loss(step(id));
            assert_eq!(entering.is_none(), columns.iter().map(|c| c.1 * c.2).sum::<f64>() < violation);
            if let Some((id, _)) = entering {
                assert!((0..40).all(|other| gain(other) <= gain(id)));
                test.flips.sort_unstable();
                assert_eq!(test.flips, (0..40).filter(|&at| step(at as usize) < step(id)).collect::<Vec<u32>>());
            }
        }
    }

    #[test]
    fn a_journal_goes_back_as_copies_would(seed in any::<u64>()) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (mut journal, mut plain, mut copies) = (Journal::<u32>::default(), vec![0; 1000], Vec::new());
        for step in 0..3000 {
            let len = 1 + step / 4;
            journal.grow(len);
            match random.random_range(0..8) {
                0 | 1 => {
                    journal.save();
                    copies.push(plain.clone());
                }
                2 => {
                    journal.restore();
                    plain = copies.pop().unwrap_or(plain);
                }
                3 => {
                    journal.commit();
                    copies.pop();
                }
                4 => [journal.rewrite(len), &mut plain[..len]].into_iter().for_each(|all| all.fill(step as u32)),
                _ => {
                    let at = random.random_range(0..len);
                    (journal[at], plain[at]) = (step as u32, step as u32);
                }
            }
            assert_eq!((*journal)[..len], plain[..len]);
        }
    }
}

#[test]
fn the_generator_reaches_phase_one_new_factors_and_perturbation() {
    let random = &mut SmallRng::seed_from_u64(1);
    assert!(loaded(&random_lp(random, Flavour::Free, 100).0).state.summary.needs_phase_one);
    let (region, stop) = (random_lp(random, Flavour::Degenerate, 400).0, AtomicBool::new(false));
    let mut lp = loaded(&region);
    let mut run = Run::new(&lp, Limits { cutoff: INFINITY, pivots: u32::MAX, stop: &stop });
    assert_eq!(lp.dual_simplex(&region, &mut run), Status::Optimal);
    assert!(lp.state.summary.shifted.len() > 20);
    assert!(lp.effort.pivots > lp.factor.updates() as u64);
}

#[test]
fn a_level_whose_factors_were_dropped_makes_them_again() {
    let (mut region, point) = random_lp(&mut SmallRng::seed_from_u64(2), Flavour::Plain, 20_000);
    let mut lp = loaded(&region);
    assert_eq!(solve(&mut lp, &region, INFINITY), Status::Optimal);
    let (root, optimum) = (region.clone(), lp.objective());
    for (column, &value) in point.iter().enumerate().take(12) {
        lp.push(&region);
        assert!(region.domain.tighten(BoundChange::at_most(column, value), Tag::default()));
        lp.load(&region, &lp.basis(&region));
    }
    (0..12).for_each(|_| lp.pop());
    assert!(!lp.levels.has_factor());
    let pivots = lp.effort.pivots;
    assert_eq!((solve(&mut lp, &root, INFINITY), lp.effort.pivots), (Status::Optimal, pivots));
    assert!((lp.objective() - optimum).abs() < 1e-6);
}

#[test]
fn a_watcher_stops_a_solve_that_later_goes_on() {
    let (region, _) = random_lp(&mut SmallRng::seed_from_u64(3), Flavour::Free, 20_000);
    let limits = Limits { cutoff: INFINITY, pivots: u32::MAX, stop: &AtomicBool::new(false) };
    let Verdict::Solved { bound: expected } = Solver::new(&region, Backend::Sparse).solve(&region, limits) else {
        panic!("the LP has an optimum")
    };
    let (mut solver, seen) = (Solver::new(&region, Backend::Sparse), Rc::new(Cell::new(0)));
    let told = Rc::clone(&seen);
    solver.watch(Some(Box::new(move |pivots, _| told.replace(pivots) > 0)));
    assert_eq!(solver.solve(&region, limits), Verdict::Stopped);
    assert_eq!(seen.get(), solver.effort().pivots);
    assert!(matches!(solver.solve(&region, limits), Verdict::Solved { bound } if (bound - expected).abs() < 1e-4));
}
