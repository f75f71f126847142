//! Every separator against enumeration.

use std::collections::BTreeMap;

use proptest::prelude::{any, proptest};
use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::point::Point;
use super::{Context, Cutter, Separation, separators};
use crate::lp::Verdict;
use crate::testing::{branch_at_random, config, contains, feasible_points, small_model, workspace};

/// Separates twice at the root and then down a random branch. Returns the cuts by kind, and the local ones.
fn separate_down_a_branch(seed: u64, counts: &mut BTreeMap<&'static str, u32>) {
    let random = &mut SmallRng::seed_from_u64(seed);
    let model = small_model(random);
    let (mut workspace, points) = (workspace(&model), feasible_points(&model));
    let mut cutter = Cutter::new(&workspace.region.problem);
    for round in 0..5 {
        if round >= 2 {
            workspace.push();
            branch_at_random(&mut workspace, random);
        }
        let Verdict::Solved { .. } = workspace.solve() else { return };
        workspace.read_values();
        workspace.read_candidates();
        if round < 2 {
            assert!(cutter.implications.probe(&mut workspace));
            assert!(points.iter().all(|point| contains(&workspace, point)));
        }
        let point = Point::new(&workspace, &cutter.variable_bounds);
        let mut context = Context { point: &point, implications: &cutter.implications, draft: &mut cutter.draft };
        let mut cuts = Vec::new();
        for separator in &mut cutter.separators {
            let Separation::Found(found) = separator.separate(&mut workspace, &mut context) else { continue };
            for held in found.into_iter().map(|proposal| proposal.held) {
                let excess = |point: &[f64]| {
                    held.cut.entries().map(|(column, value)| value * point[column]).sum::<f64>() - held.cut.upper
                };
                assert!(excess(&workspace.values) > 0.0, "{held:?} does not cut");
                let lost =
                    points.iter().find(|point| (!held.is_local || contains(&workspace, point)) && excess(point) > 1e-7);
                assert_eq!(lost, None, "{held:?}");
                *counts.entry(if held.is_local { "local" } else { separator.name() }).or_default() += 1;
                cuts.push(held);
            }
        }
        cuts.into_iter().step_by(3).for_each(|held| workspace.add_cut(held));
    }
}

proptest! {
    #![proptest_config(config(4000))]

    #[test]
    fn no_cut_loses_a_feasible_point(seed in any::<u64>()) { separate_down_a_branch(seed, &mut BTreeMap::new()) }
}

#[test]
fn every_separator_finds_cuts_on_these_models() {
    let mut counts = BTreeMap::new();
    (0..600).for_each(|seed| separate_down_a_branch(seed, &mut counts));
    for kind in separators().iter().map(|separator| separator.name()).chain(["local"]) {
        assert!(counts.get(kind).is_some_and(|&count| count >= 5), "{kind}: {counts:?}");
    }
}
