//! Running proofs against whole ones and against exact arithmetic, along random trees with cuts.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pleach_model::node::BoundChange;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::backend::{Basis, Limits, Lp, Status};
use crate::tests::exact_answer;
use crate::{Linear, Problem, Tag};

/// Short rows through a point, with some big-Ms, tiny costs, and huge and missing bounds.
fn random_region(random: &mut SmallRng) -> Region {
    let (mut linear, num_cols) = (Linear { offset: 3.5, ..Linear::default() }, random.random_range(20..90));
    for _ in 0..num_cols {
        let (upper, scale) = (
            [1.0, 1.0, 5.0, 1e12, f64::INFINITY][random.random_range(0..5)],
            [1.0, 1.0, 1e-4][random.random_range(0..3)],
        );
        let cost = f64::from(random.random_range(if upper > 5.0 { 0 } else { -9 }..9)) * scale;
        linear.add_column(cost, 0.0, upper, upper <= 5.0);
    }
    for _ in 0..num_cols * 2 / 3 {
        let (entries, activity) = random_row(num_cols, random);
        let slacks =
            [[0.0, 0.0], [0.5, f64::INFINITY], [f64::INFINITY, 0.5], [f64::INFINITY, 2.0]][random.random_range(0..4)];
        linear.add_row(entries, activity - slacks[0], activity + slacks[1]);
    }
    Region::new(Arc::new(Problem::new(linear)))
}

/// With its activity where every column is a half.
fn random_row(num_cols: usize, random: &mut SmallRng) -> (Vec<(usize, f64)>, f64) {
    let mut columns = rand::seq::index::sample(random, num_cols, 4).into_vec();
    columns.sort_unstable();
    let entries = Vec::from_iter(
        columns.into_iter().map(|column| (column, [1.0, -1.0, 3.0, -2.0, 7.0, -1e4][random.random_range(0..6)])),
    );
    let activity = entries.iter().map(|entry| 0.5 * entry.1).sum();
    (entries, activity)
}

fn exact_optimum(region: &Region, basis: &Basis) -> f64 {
    match exact_answer(region, basis) {
        (Status::Optimal, optimum) => optimum,
        (Status::Infeasible, _) => f64::INFINITY,
        (status, _) => panic!("{status:?}"),
    }
}

#[test]
fn running_proofs_are_valid_and_as_strong_as_whole_ones() {
    let (stop, mut bounds, mut rays, mut fixings) = (AtomicBool::new(false), 0, 0, 0);
    let limits = Limits { cutoff: f64::INFINITY, pivots: u32::MAX, stop: &stop };
    for seed in 0..60 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (mut region, mut lp, mut marks) = (random_region(random), SparseLp::default(), Vec::new());
        let (mut running, mut whole) = (Certificate::new(Arch::new()), Certificate::new(Arch::new()));
        let (problem, num_cols) = (Arc::clone(&region.problem), region.problem.num_cols());
        lp.load(&region, &Basis::default());
        for step in 0..60 {
            let status = lp.solve(&region, limits);
            let optimum =
                (step % 4 == 0 || status == Status::Infeasible).then(|| exact_optimum(&region, &lp.basis(&region)));
            if status == Status::Infeasible {
                lp.multipliers(&region, &mut running.multipliers);
                assert!(!running.proves_empty(&region) || optimum == Some(f64::INFINITY), "seed {seed}");
                rays += usize::from(running.lender == Some(0) && running.proves_empty(&region));
            } else {
                let cutoff = lp.objective() + 2.5;
                lp.multipliers(&region, &mut whole.multipliers);
                let expected = whole.bound(&region, cutoff);
                // With this credit it never rests.
                running.running[1].account(0, 1 << 40, true);
                if let Some(bound) = running.running_bound(&region, &mut lp, cutoff) {
                    let margin = 1e-8 * expected.abs().max(1.0);
                    assert!((bound - expected).abs() <= margin, "seed {seed}: {bound} for {expected}");
                    assert!(optimum.is_none_or(|optimum| bound <= optimum + 0.1 * margin), "seed {seed}");
                    assert!((running.row_part - whole.row_part).abs() <= 1e-9 * whole.row_part.abs().max(1e3));
                    let costs = running.reduced_costs.iter().zip(whole.reduced_costs.iter());
                    costs.for_each(|(own, other)| {
                        assert!((own - other).abs() <= 1e-7 * other.abs().max(1.0), "seed {seed}")
                    });
                    let reach = |column: usize| {
                        whole.reduced_costs[column].abs() * (region.domain.upper[column] - region.domain.lower[column])
                    };
                    for column in problem
                        .integers()
                        .filter(|&column| (reach(column) - 2.5).abs() > 1e-3 && status == Status::Optimal)
                    {
                        assert_eq!(
                            running.reaching.contains(&(column as u32)),
                            whole.reaching.contains(&(column as u32))
                        );
                    }
                    (bounds, fixings) = (bounds + 1, fixings + running.reaching.len());
                }
                let (mut listed, mut values) = (Vec::new(), vec![0.0; num_cols]);
                lp.fractional(&region, &mut listed);
                lp.write_values(&region, &mut values);
                listed.sort_by_key(|candidate| candidate.column);
                let fractional = problem.integers().filter(|&column| tolerance::is_fractional(values[column]));
                assert!(listed.iter().map(|candidate| candidate.column).eq(fractional), "seed {seed}");
            }
            for _ in 0..if status == Status::Infeasible { 1 } else { 0 } + random.random_range(0..5) / 4 * 3 {
                if let Some((changes, rows)) = marks.pop() {
                    region.domain.undo(changes);
                    region.rows.truncate(rows);
                    lp.pop();
                }
            }
            lp.push(&region);
            marks.push((region.domain.trail().len(), region.rows.len()));
            let column = random.random_range(0..num_cols);
            let change =
                if random.random() { BoundChange::at_most(column, 0.0) } else { BoundChange::at_least(column, 1.0) };
            _ = region.domain.tighten(change, Tag::default());
            if random.random_bool(0.3) {
                let (entries, activity) = random_row(num_cols, random);
                region.rows.push(&problem, entries, f64::NEG_INFINITY, activity);
            }
        }
    }
    assert!(bounds > 1000 && rays > 100 && fixings > 1000, "{bounds} bounds, {rays} rays and {fixings} fixings");
}
