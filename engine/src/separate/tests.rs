//! Every separator against enumeration.

use std::collections::BTreeMap;

use pleach_model::{Column, Model, Row};
use proptest::prelude::{any, proptest};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use pleach_lp::Verdict;

use super::{CutSink, Implications, LpView, NodeView, Point, VariableBounds, general};
use crate::heuristics::HeuristicProbe;
use crate::relax::linear::highs_root_cuts;
use crate::relax::linear::workspace::Workspace;
use crate::state::Probe;
use crate::testing::{branch_at_random, config, contains, feasible_points, seeded_model, workspace};

/// Separates twice at the root and then down a random branch. Returns the cuts by kind, and the local ones.
fn separate_down_a_branch(seed: u64, counts: &mut BTreeMap<&'static str, u32>) {
    let random = &mut SmallRng::seed_from_u64(seed);
    let model = seeded_model(seed, random);
    let (mut workspace, points) = (workspace(&model), feasible_points(&model));
    let (mut implications, bounds) = (Implications::default(), VariableBounds::of(&workspace.mip));
    for round in 0..5 {
        if round >= 2 {
            workspace.push();
            branch_at_random(&mut workspace, random);
        }
        let Verdict::Solved { .. } = workspace.solve() else { return };
        workspace.read_values();
        workspace.read_candidates();
        if round < 2 {
            assert!(implications.probe(&mut workspace, Workspace::fix_globally));
            assert!(points.iter().all(|point| contains(&workspace, point)));
        }
        let (global, mut sink, is_root) = (workspace.global_domain(), CutSink::default(), round < 2);
        let Workspace { mip, profile, region, lp, values, candidates, cuts, signals, .. } = &mut workspace;
        let point = Point::new(mip, region, values, cuts, global, is_root, &bounds);
        let solver = std::cell::RefCell::new(lp.answer() as _);
        let lp = Some(LpView { mip, profile, region, point: &point, candidates, implications: &implications, solver });
        let node =
            NodeView { lp, ..NodeView::of_point(values, &region.domain.lower, &region.domain.upper, is_root, signals) };
        general().iter_mut().for_each(|separator| separator.separate(&node, random, &mut sink));
        let cuts: Vec<_> = sink.proposals.into_iter().map(|proposal| proposal.held).collect();
        for held in &cuts {
            let excess = |point: &[f64]| {
                held.cut.entries().map(|(column, value)| value * point[column]).sum::<f64>() - held.cut.upper
            };
            assert!(excess(&workspace.values) > 0.0, "{held:?} does not cut");
            let lost =
                points.iter().find(|point| (!held.is_local || contains(&workspace, point)) && excess(point) > 1e-7);
            assert_eq!(lost, None, "{held:?}");
            *counts.entry(if held.is_local { "local" } else { held.kind.unwrap() }).or_default() += 1;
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
    (0..1000).for_each(|seed| separate_down_a_branch(seed, &mut counts));
    // One kind for each separator, and the local cuts.
    assert!(counts.len() == general().len() + 1 && counts.values().all(|&count| count >= 5), "{counts:?}");
}

/// HiGHS scales continuous columns even without presolve. Its cuts hold for every point better than its own solution.
#[test]
fn highs_root_cuts_hold_in_the_models_own_units() {
    let mut checked = 0;
    for seed in 0..40 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (mut model, arcs, unit) = (Model::default(), 12, 1000.0);
        let capacities: Vec<f64> = (0..arcs).map(|_| f64::from(random.random_range(5..30))).collect();
        for (arc, capacity) in capacities.iter().enumerate() {
            let costs = [-f64::from(random.random_range(2..5)) / unit, f64::from(random.random_range(5..30))];
            model.columns.push(Column { cost: costs[0], ..Column::default() });
            model.columns.push(Column { cost: costs[1], upper: 1.0, integer: true, ..Column::default() });
            model.columns.push(Column { cost: 9.0, upper: 0.0, ..Column::default() });
            model.matrix.push([(3 * arc, 1.0 / unit), (3 * arc + 1, -capacity), (3 * arc + 2, -1.0)]);
            model.rows.push(Row { lower: f64::NEG_INFINITY, upper: 0.0, indicator: None });
        }
        for group in 0..3 {
            model.matrix.push((4 * group..4 * group + 4).flat_map(|arc| [(3 * arc, 1.0 / unit), (3 * arc + 2, 1.0)]));
            model.rows.push(Row { lower: f64::NEG_INFINITY, upper: 33.5, indicator: None });
        }
        model.matrix.push((0..arcs).map(|arc| (3 * arc + 1, capacities[arc] + f64::from(random.random_range(0..9)))));
        model.rows.push(Row { lower: f64::NEG_INFINITY, upper: 101.0, indicator: None });
        (0..model.columns.len()).for_each(|column| _ = model.column_names.add(&format!("x{column}")));
        (0..model.rows.len()).for_each(|row| _ = model.row_names.add(&format!("r{row}")));

        let mut workspace = workspace(&model);
        assert!(pleach_lp::highs::scales(&workspace.mip.linear).1[0] > 100.0);
        let Verdict::Solved { bound } = workspace.solve() else { panic!("no root") };
        let cuts = highs_root_cuts(&mut workspace, 60.0, &|| false);
        // Cuts in the wrong scale choke the flows, which takes the bound far past the incumbent.
        let incumbent = workspace.job.incumbent.objective();
        let mut fresh = crate::testing::workspace(&model);
        checked += cuts.iter().filter(|cut| cut.columns.iter().any(|column| column % 3 == 0)).count();
        cuts.into_iter().for_each(|cut| fresh.add_cut(super::HeldCut::new(cut.into(), false, None)));
        if let Verdict::Solved { bound: raised } = fresh.solve() {
            assert!(
                raised >= bound - 1e-6 && raised <= incumbent + 0.05 * incumbent.abs(),
                "{bound} {raised} {incumbent}"
            );
        }
    }
    assert!(checked >= 20, "{checked} cuts");
}
