//! Propagation and conflict analysis against enumeration.

use std::sync::Arc;

use pleach_clock::Stopwatch;
use pleach_lp::{Domain, Linear};
use pleach_model::check::Checker;
use pleach_model::node::{BoundChange, Side};
use proptest::prelude::{any, proptest};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{Propagation, general};
use crate::state::{Mip, Probe, Reason, SideConstraints, Switch};
use crate::testing::{branch_at_random, config, contains, feasible_points, seeded_model, workspace};
use pleach_lp::Verdict;

/// Dives at random with an incumbent of middling worth. No step, and no conflict learnt on the way, may lose a
/// better point. Returns the bounds deduced and the conflicts learnt.
fn dive_repeatedly(seed: u64) -> (usize, u64) {
    let random = &mut SmallRng::seed_from_u64(seed);
    let model = seeded_model(seed, random);
    let (mut workspace, mut points) = (workspace(&model), feasible_points(&model));
    let problem = workspace.mip.clone();
    points.sort_by(|a, b| problem.objective(a).total_cmp(&problem.objective(b)));
    workspace.job.incumbent.accept(&model.check(&points[points.len() / 4]).unwrap());
    workspace.update_cutoff();
    points.retain(|point| problem.objective(point) <= workspace.cutoff.exact);
    let mut deduced = 0;
    for _ in 0..20 {
        workspace.push();
        for _ in 0..5 {
            branch_at_random(&mut workspace, random);
            let inside: Vec<_> = points.iter().filter(|point| contains(&workspace, point)).collect();
            let length = workspace.region.domain.trail().len();
            let mut is_open = workspace.propagate();
            deduced += workspace.region.domain.trail().len() - length;
            if !is_open {
                workspace.learn_from_propagation();
            } else if let Verdict::Pruned { bound } = workspace.solve() {
                workspace.learn_from_proof(bound);
                is_open = false;
            } else {
                let bound = workspace.lp.certificate.bound(&workspace.region, workspace.cutoff.prune);
                assert!(inside.iter().all(|point| model.check(point).unwrap().objective() >= bound));
                workspace.fix_by_reduced_costs(bound);
            }
            assert!(inside.iter().all(|point| is_open && contains(&workspace, point)));
            if !is_open {
                break;
            }
        }
        workspace.pop();
    }
    let meets = |point: &[f64], bound: &BoundChange| match bound.side {
        Side::Lower => point[bound.column as usize] >= bound.value,
        Side::Upper => point[bound.column as usize] <= bound.value,
    };
    for point in &points {
        assert!(workspace.propagation.conflicts.global_bounds.iter().all(|bound| meets(point, bound)));
        assert!(
            workspace.published.iter().all(|cut| cut
                .entries()
                .map(|(column, value)| value * point[column])
                .sum::<f64>()
                <= cut.upper)
        );
    }
    (deduced, workspace.tally.cuts_found.get("conflict").copied().unwrap_or(0))
}

proptest! {
    #![proptest_config(config(1500))]

    #[test]
    fn no_better_point_is_lost(seed in any::<u64>()) { dive_repeatedly(seed); }
}

#[test]
fn the_dives_deduce_bounds_and_learn_conflicts() {
    let (deduced, learnt) =
        (0..80).map(dive_repeatedly).fold((0, 0), |sums, counts| (sums.0 + counts.0, sums.1 + counts.1));
    assert!(deduced > 500 && learnt > 50, "{deduced} bounds, {learnt} conflicts");
}

/// Long rows on integer columns, a few with a huge bound or none, and indicators whose slacks are in the rows.
fn long_rows(random: &mut SmallRng) -> Arc<Mip> {
    let (mut linear, mut side) = (Linear::default(), SideConstraints::default());
    for column in 0..30 {
        let (lower, upper) = match column {
            0 => (-1e18, 3.0),
            1 => (f64::NEG_INFINITY, 3.0),
            _ => (0.0, if column < 8 { 4.0 } else { 1.0 }),
        };
        linear.add_column(0.0, lower, upper, true);
    }
    for row in 0..4 {
        let slack = linear.add_column(0.0, -50.0, 0.0, true);
        side.switches.push(Switch { column: 10 + row, value: 1.0, slack });
        let value = |column: usize| {
            let value = f64::from(random.random_range(1..9)) * if random.random_bool(0.3) { -1.0 } else { 1.0 };
            random.random_bool(0.7).then_some((column, value))
        };
        let entries: Vec<_> = (0..30).filter_map(value).chain([(slack, 1.0)]).collect();
        linear.add_row(entries, if row % 2 == 0 { 5.0 } else { f64::NEG_INFINITY }, 15.0);
    }
    Arc::new(Mip::new(linear, side, None))
}

#[test]
fn after_any_changes_and_backtracking_a_fresh_propagator_finds_no_more() {
    let mut deduced = 0;
    for seed in 0..200 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let mip = long_rows(random);
        let (mut domain, mut propagation) = (mip.region().domain, Propagation::new(general(&mip)));
        let mut marks = Vec::new();
        for _ in 0..if propagation.run(&mip, &mut domain) { 150 } else { 0 } {
            marks.push(domain.trail().len());
            let column = random.random_range(0..30);
            let value = f64::from(random.random_range(-2..4)).clamp(domain.lower[column], domain.upper[column]);
            let change = [BoundChange::at_most, BoundChange::at_least][random.random_range(0..2)](column, value);
            assert!(domain.tighten(change, Reason::Branching));
            let (length, holds) = (domain.trail().len(), propagation.run(&mip, &mut domain));
            deduced += domain.trail().len() - length;
            if holds {
                let (lower, upper) = (domain.lower.to_vec(), domain.upper.to_vec());
                let fresh = Arc::new(Mip::new(Linear { lower, upper, ..mip.linear.clone() }, mip.side.clone(), None));
                let mut again = Domain::new(&domain.lower, &domain.upper);
                assert!(Propagation::new(general(&fresh)).run(&fresh, &mut again), "seed {seed}");
                assert!(again.trail().is_empty(), "seed {seed}: {:?}", again.trail());
            }
            if !holds || random.random_bool(0.03) {
                let level = random.random_range(0..marks.len());
                propagation.undo(&mut domain, marks[level]);
                marks.truncate(level);
            }
        }
    }
    assert!(deduced > 2000, "{deduced}");
}

#[test]
fn a_long_row_that_cannot_propagate_is_not_scanned_for_each_change() {
    const LENGTH: usize = 20_000;
    // The first column's large coefficient and cost stop mattering once it is fixed.
    let (mut linear, weight) = (Linear::default(), |column: usize| if column == 0 { 1e6 } else { 1.0 });
    (0..LENGTH).for_each(|column| _ = linear.add_column(weight(column), 0.0, 1.0, true));
    linear.add_row((0..LENGTH).map(|column| (column, weight(column))), f64::NEG_INFINITY, 15_000.0);
    let mip = Arc::new(Mip::new(linear, SideConstraints::default(), None));
    let (mut domain, mut propagation) = (mip.region().domain, Propagation::new(general(&mip)));
    propagation.limit_objective(15_000.0);
    let start = Stopwatch::start();
    for column in 1..=15_000 {
        assert!(domain.tighten(BoundChange::at_least(column, 1.0), Reason::Branching));
        assert!(propagation.run(&mip, &mut domain));
    }
    assert!((0..LENGTH).all(|column| domain.is_fixed(column)));
    assert!(start.elapsed() < 200 * LENGTH as u64, "{}", start.elapsed());
}
