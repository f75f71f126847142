//! Whole solves: the worked examples, and random instances against enumeration and their compact models.

use std::sync::Arc;

use pleach_engine::settings::{Bounding, Settings};
use pleach_engine::{Epoch, Options, Pause};
use pleach_model::node::Node;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

use super::{by_enumeration, from_json, random_fields};
use crate::tests::assert_close;
use crate::tests::linear::{solve, solve_plainly, solve_relaxation};
use crate::tests::whole_solves::{all_lists, assert_solves};
use crate::{FamilySettings, Instance};

/// The compact model's LP bound, the master's, and the optimum.
fn assert_bounds(fields: Value, known: [f64; 3]) {
    let problem = from_json(fields);
    let settings = Settings { bounding: Bounding::Master, heuristics: false, ..Settings::default() };
    let job = Arc::clone(&problem).job(
        Options { settings, ..Options::default() },
        &FamilySettings::default(),
        Box::new(drop),
    );
    let mut search = job.search(&Epoch::first(), Arc::default(), 0).unwrap();
    search.add(vec![Node::root()]);
    assert!(matches!(search.run(1), Pause::FirstBound | Pause::Exhausted | Pause::Interrupted));
    assert_close(search.take_progress().root_bound.unwrap().ceil(), known[1]);
    assert_close(solve_relaxation(&problem.compact().unwrap()).objective(), known[0]);
    assert_close(solve_plainly(problem.compact().unwrap()).objective(), known[2]);
    assert_close(
        solve(|announce| problem.job(Options::default(), &FamilySettings::default(), announce)).objective(),
        known[2],
    );
}

#[test]
fn the_worked_examples_hold() {
    let connection = [[1, 1, 3], [3, 1, 1], [1, 3, 1]];
    assert_bounds(
        json!({"opening": [4, 4, 4], "connection": connection, "demand": ([[1; 2]; 3]), "setup": ([[2; 2]; 3])}),
        [15.0, 15.0, 16.0],
    );
    let differing = json!({
        "opening": [0, 0], "connection": [[2, 0, 0], [0, 2, 1]], "demand": [[0, 0, 1], [1, 2, 2], [2, 0, 1]],
        "setup": [[6, 5, 3], [9, 2, 5]], "unit": [[0, 3, 3], [0, 0, 0]], "holding": [[3, 4, 3], [2, 2, 1]],
    });
    assert_bounds(differing, [27.5, 28.0, 28.0]);
    // The thesis's compact model gives 1 without its missing rows, and 15 with those of empty periods.
    assert_bounds(json!({"opening": [5], "demand": [[0, 1]], "setup": [[10, 1]]}), [6.0; 3]);
    for (assignment, optimum) in [("static", 10.0), ("dynamic", 2.0)] {
        let fields = json!({"assignment": assignment, "opening": [1, 1], "demand": [[1, 1]], "unit": [[0, 9], [9, 0]], "holding": [[9, 9], [9, 9]]});
        assert_bounds(fields, [optimum; 3]);
    }
}

proptest::proptest! {
    #![proptest_config(crate::tests::seeded())]

    #[test]
    fn whole_solves_agree_with_enumeration(seed: u64) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let [facilities, customers, periods] = [4, 6, 4].map(|most| random.random_range(1..=most));
        let problem: Arc<dyn Instance> = from_json(random_fields(random, facilities, customers, periods));
        assert_solves(&problem, all_lists(customers, facilities), random);
    }

    #[test]
    fn dynamic_assignment_is_that_of_a_customer_for_each_demand(seed: u64) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let mut fields = random_fields(random, 3, 2, 3);
        let (fixed, mut split) = (from_json(fields.clone()), fields.clone());
        fields["assignment"] = json!("dynamic");
        let pairs: Vec<_> = (0..2).flat_map(|j| (0..3).map(move |t| (j, t))).filter(|&(j, t)| fixed.demand[j][t] > 0.0).collect();
        split["demand"] = pairs.iter().map(|&(j, t)| json!([0, 1, 2].map(|at| if at == t { fixed.demand[j][t] } else { 0.0 }))).collect();
        split["connection"] = fixed.sites.iter().map(|site| Value::from_iter(pairs.iter().map(|&(j, _)| site.connection[j]))).collect();
        let dynamic = from_json(fields);
        assert_close(by_enumeration(&dynamic), by_enumeration(&from_json(split)));
        assert!(by_enumeration(&dynamic) <= by_enumeration(&fixed) + 1e-9);
        assert_solves(&(dynamic as Arc<dyn Instance>), all_lists(pairs.len(), 3), random);
    }
}
