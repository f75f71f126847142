//! Propagation and conflict analysis against enumeration.

use pleach_model::check::Checker;
use pleach_model::node::{BoundChange, Side};
use proptest::prelude::{any, proptest};
use rand::SeedableRng;
use rand::rngs::SmallRng;

use crate::state::Probe;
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
