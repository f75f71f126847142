//! Our own back ends against exact arithmetic, on every instruction set that the machine has.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pleach_model::node::BoundChange;
use proptest::prelude::{any, proptest};
use pulp::Arch;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::backend::{Basis, Limits, Lp, Status};
use crate::certificate::Certificate;
use crate::dense::DenseLp;
use crate::domain::Tag;
use crate::exact::ExactLp;
use crate::linear::Linear;
use crate::problem::Problem;
use crate::region::Region;
use crate::sparse::SparseLp;
use crate::vector::instruction_sets;

const INFINITY: f64 = f64::INFINITY;

#[derive(Clone, Copy, PartialEq)]
enum Flavour {
    Boxed,
    /// Entries of ±1, with most rows tight at one point.
    Degenerate,
    /// Rows and columns scaled by up to a thousand either way.
    BadlyScaled,
    /// Many columns without one bound or both, so often unbounded.
    Free,
    /// Limits drawn without regard to any point, so often infeasible.
    Arbitrary,
}

fn random_row(random: &mut SmallRng, flavour: Flavour, point: &[f64]) -> (Vec<(usize, f64)>, f64, f64) {
    let (density, largest) = (random.random_range(0.1..0.8), if flavour == Flavour::Degenerate { 1 } else { 9 });
    let mut entry = |column| {
        (column, if random.random_bool(density) { f64::from(random.random_range(-largest..=largest)) } else { 0.0 })
    };
    let entries: Vec<_> = (0..point.len()).map(&mut entry).filter(|entry| entry.1 != 0.0).collect();
    let activity: f64 = entries.iter().map(|&(column, value)| value * point[column]).sum();
    let centre = activity + if flavour == Flavour::Arbitrary { f64::from(random.random_range(-6..=6)) } else { 0.0 };
    let slack = f64::from(random.random_range(0..=largest));
    let (lower, upper) = match random.random_range(0..10) {
        0 => (centre, centre),
        1 => (centre - slack, centre + 1.0),
        2..6 => (centre - slack, INFINITY),
        _ => (-INFINITY, centre + slack),
    };
    (entries, lower, upper)
}

/// The LP unscaled, for the oracle, and scaled, with each column's scale.
fn random_lp(random: &mut SmallRng, flavour: Flavour) -> ([Linear; 2], Vec<f64>, Vec<f64>) {
    let size = if random.random_bool(0.2) { 70 } else { 14 };
    let (num_cols, num_rows) = (random.random_range(1..size), random.random_range(0..size));
    let scale = |random: &mut SmallRng| {
        if flavour == Flavour::BadlyScaled { 10f64.powi(random.random_range(-3..=3)) } else { 1.0 }
    };
    let (mut plain, mut scaled) = (Linear::default(), Linear::default());
    let point: Vec<f64> = (0..num_cols).map(|_| f64::from(random.random_range(-2..=2))).collect();
    let scales: Vec<f64> = (0..num_cols).map(|_| scale(random)).collect();
    for (&value, &scale) in point.iter().zip(&scales) {
        let mut reach = || {
            if flavour == Flavour::Free && random.random() { INFINITY } else { f64::from(random.random_range(0..4)) }
        };
        let (lower, upper) = (value - reach(), value + reach());
        let cost = f64::from(if flavour == Flavour::Degenerate {
            random.random_range(0..2)
        } else {
            random.random_range(-9..=9)
        });
        plain.add_column(cost, lower, upper, false);
        scaled.add_column(cost / scale, lower * scale, upper * scale, false);
    }
    for _ in 0..num_rows {
        let ((entries, lower, upper), factor) = (random_row(random, flavour, &point), scale(random));
        scaled.add_row(
            entries.iter().map(|&(column, value)| (column, factor * value / scales[column])),
            factor * lower,
            factor * upper,
        );
        plain.add_row(entries, lower, upper);
    }
    ([plain, scaled], scales, point)
}

pub fn solve(lp: &mut dyn Lp, region: &Region, cutoff: f64) -> Status {
    lp.solve(region, Limits { cutoff, pivots: u32::MAX, stop: &AtomicBool::new(false) })
}

/// The status and the optimum in exact arithmetic. The basis only saves it work.
pub fn exact_answer(region: &Region, basis: &Basis) -> (Status, f64) {
    let mut exact = ExactLp::default();
    exact.budget = u64::MAX / 2;
    exact.load(region, basis);
    (solve(&mut exact, region, INFINITY), exact.objective())
}

/// Solves, and holds the answer and its proof against the exact answer for the unscaled twin, which is kept in `known`.
fn compare(lp: &mut dyn Lp, arch: Arch, [plain, scaled]: &[Region; 2], known: &mut Option<(Status, f64)>) -> Status {
    let (expected, optimum) = *known.get_or_insert_with(|| {
        let mut guide = SparseLp::default();
        guide.load(plain, &Basis::default());
        solve(&mut guide, plain, INFINITY);
        exact_answer(plain, &guide.basis(plain))
    });
    let mut certificate = Certificate::new(arch);
    let is_near = |value: f64| (value - optimum).abs() <= 1e-5 * optimum.abs().max(1.0);
    if expected == Status::Optimal && solve(lp, scaled, optimum - 1.0) == Status::Cutoff {
        lp.multipliers(scaled, &mut certificate.multipliers);
        let bound = certificate.bound(scaled, INFINITY);
        assert!(
            bound > optimum - 1.001 && (bound < optimum || is_near(bound)),
            "cut off at {bound}, optimum {optimum}"
        );
    }
    assert_eq!(solve(lp, scaled, INFINITY), expected);
    lp.multipliers(scaled, &mut certificate.multipliers);
    if expected == Status::Infeasible {
        assert!(certificate.proves_empty(scaled));
        return expected;
    }
    assert!(!certificate.proves_empty(scaled));
    let mut values = vec![0.0; scaled.problem.num_cols()];
    lp.write_values(scaled, &mut values);
    for (row, limits) in scaled.rows.limits.iter().enumerate() {
        let (activity, slack) = (scaled.rows.matrix.dot(row, &values), 1e-6 * limits.scale.max(1.0));
        assert!(
            activity >= limits.lower - slack && activity <= limits.upper + slack,
            "row {row} is {activity}: {limits:?}"
        );
    }
    if expected == Status::Optimal {
        let found = [lp.objective(), scaled.problem.objective(&values), certificate.bound(scaled, INFINITY)];
        assert!(found.into_iter().all(is_near), "{found:?}, optimum {optimum}");
    }
    expected
}

/// Solves a random LP, then walks a small tree of tighter bounds and added rows. Returns the first status.
fn walk(seed: u64, flavour: Flavour, arch: Option<Arch>, known: &mut [Option<(Status, f64)>; 7]) -> Status {
    let random = &mut SmallRng::seed_from_u64(seed);
    let (linears, scales, point) = random_lp(random, flavour);
    let mut regions = linears.map(|linear| Region::new(Arc::new(Problem::new(linear))));
    let mut lp: Box<dyn Lp> = match arch {
        Some(arch) => Box::new(DenseLp::new(arch, &regions[1])),
        None => Box::new(SparseLp::default()),
    };
    let arch = arch.unwrap_or(Arch::Scalar);
    lp.load(&regions[1], &Basis::default());
    let first = compare(lp.as_mut(), arch, &regions, &mut known[0]);
    let (mut status, mut saved) = (first, Vec::new());
    for known in &mut known[1..] {
        if status != Status::Optimal || random.random_bool(0.3) {
            let Some(parent) = saved.pop() else { break };
            regions = parent;
            lp.pop();
        } else {
            lp.push(&regions[1]);
            saved.push(regions.clone());
        }
        let column = random.random_range(0..point.len());
        let (value, is_upper) = (point[column] + f64::from(random.random_range(-1..=1)), random.random());
        let row = random.random_bool(0.3).then(|| random_row(random, flavour, &point));
        for (region, is_scaled) in regions.iter_mut().zip([false, true]) {
            let scale = |column: usize| if is_scaled { scales[column] } else { 1.0 };
            let change =
                if is_upper { BoundChange::at_most } else { BoundChange::at_least }(column, value * scale(column));
            _ = region.domain.tighten(change, Tag::default());
            if let Some((entries, lower, upper)) = &row {
                region.rows.push(
                    &region.problem,
                    entries.iter().map(|&(column, value)| (column, value / scale(column))),
                    *lower,
                    *upper,
                );
            }
        }
        if random.random_bool(0.2) {
            let basis = lp.basis(&regions[1]);
            lp.load(&regions[1], &basis);
        }
        status = compare(lp.as_mut(), arch, &regions, known);
    }
    first
}

fn walk_with_every_back_end(seed: u64, flavour: Flavour) {
    let mut known = [None; 7];
    instruction_sets().into_iter().map(Some).chain([None]).for_each(|arch| _ = walk(seed, flavour, arch, &mut known));
}

proptest! {
    #![proptest_config(config(100))]

    #[test]
    fn boxed(seed in any::<u64>()) { walk_with_every_back_end(seed, Flavour::Boxed) }

    #[test]
    fn degenerate(seed in any::<u64>()) { walk_with_every_back_end(seed, Flavour::Degenerate) }

    #[test]
    fn badly_scaled(seed in any::<u64>()) { walk_with_every_back_end(seed, Flavour::BadlyScaled) }

    #[test]
    fn free_columns(seed in any::<u64>()) { walk_with_every_back_end(seed, Flavour::Free) }

    #[test]
    fn arbitrary_limits(seed in any::<u64>()) { walk_with_every_back_end(seed, Flavour::Arbitrary) }
}

#[test]
fn the_generator_reaches_every_status() {
    let count = |flavour, status| {
        (0..60).filter(|&seed| walk(seed, flavour, Some(Arch::Scalar), &mut [None; 7]) == status).count()
    };
    assert!(count(Flavour::Free, Status::Unbounded) >= 10);
    assert!(count(Flavour::Free, Status::Optimal) >= 10);
    assert!(count(Flavour::Arbitrary, Status::Infeasible) >= 10);
    assert_eq!(count(Flavour::BadlyScaled, Status::Optimal), 60);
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
