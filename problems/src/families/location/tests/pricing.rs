//! Every pricer on the worked examples, and against enumeration.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pleach_engine::price::{ColumnSink, Decision, Effort, Partition, Priced, Request, Restrictions};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

use super::{from_json, random_fields};
use crate::families::location::demand::Pattern;
use crate::families::location::prepared::Prepared;
use crate::families::location::pricing_method::Method;
use crate::families::location::production::Planner;
use crate::tests::assert_close;

static GO_ON: AtomicBool = AtomicBool::new(false);

fn request(multipliers: &[f64]) -> Request<'_> {
    Request { prices: multipliers, cost_weight: 1.0, effort: Effort::Within(0.0), wanted: 1, stop: &GO_ON }
}

/// Site 0 is open, and has or lacks these orders.
fn restricted(prepared: &Prepared, forced: &[(u32, bool)]) -> Restrictions {
    let mut restrictions = Restrictions::new(&prepared.shape(), |site| site > 0);
    assert!(forced.iter().all(|&(job, holds)| restrictions.decide(Decision::Assigned { item: job, block: 0 }, holds)));
    restrictions
}

/// The best value and set, with the rewards of the forced orders, by every method that applies.
fn example(demand: Value, rewards: &[f64], forced: &[(u32, bool)], methods: &[Method]) -> (f64, Vec<u32>) {
    let costs = |row: [u32; 3]| [row; 3];
    let fields = json!({"opening": [0, 0, 0], "demand": demand, "setup": costs([10, 6, 8]), "unit": costs([1, 3, 1]), "holding": costs([1, 1, 0])});
    let answer = |&method: &Method| {
        let mut prepared = Prepared::new(from_json(fields.clone()));
        assert_eq!(prepared.methods[0], methods[0]);
        prepared.methods[0] = method;
        let (restrictions, mut sets) = (restricted(&prepared, forced), ColumnSink::default());
        let mut pricer = Arc::new(prepared).pricer();
        pricer.restrict(&restrictions);
        let Priced::AtMost(profit) = pricer.price(0, request(rewards), &mut sets) else { panic!() };
        let given: f64 = forced.iter().filter(|(_, holds)| *holds).map(|&(job, _)| rewards[job as usize]).sum();
        let mut set = sets.first().to_vec();
        set.sort_unstable();
        (((profit + given) * 1e9).round() / 1e9, set)
    };
    let answers: Vec<_> = methods.iter().chain([&Method::Customers]).map(answer).collect();
    assert!(answers.iter().all(|answer| answer.0 == answers[0].0), "{answers:?}");
    answers[0].clone()
}

#[test]
fn the_worked_examples_hold() {
    use Method::{Prices, Seasonal, Setups, SinglePeriod};
    assert_eq!(
        example(json!([[1, 2, 1], [2, 4, 2], [3, 6, 3]]), &[16.0, 24.0, 15.0], &[], &[Seasonal, Setups]),
        (6.0, vec![0, 1])
    );
    assert_eq!(
        example(json!([[3, 3, 5], [2, 2, 3], [1, 1, 1]]), &[22.0, 22.0, 6.0], &[], &[Setups, Prices]),
        (5.0, vec![0, 1, 2])
    );
    let single = json!([[3, 0, 0], [0, 2, 0], [0, 0, 4], [0, 0, 2]]);
    assert_eq!(example(single, &[15.0, 3.0, 14.0, 5.0], &[], &[SinglePeriod, Setups]).0, 7.0);
    let general = |forced: &[(u32, bool)]| {
        example(json!([[3, 0, 1], [0, 2, 2], [1, 1, 1]]), &[18.0, 13.0, 5.0], forced, &[Setups])
    };
    assert_eq!((general(&[]), general(&[(2, true)]).0, general(&[(0, false)]).0), ((5.0, vec![0, 1]), 4.0, 0.0));

    let problem = from_json(
        json!({"opening": [0], "demand": [[1, 1, 1]], "setup": [[10, 6, 8]], "unit": [[1, 3, 1]], "holding": [[1, 1, 0]]}),
    );
    assert_eq!(
        [[3.0, 2.0, 4.0], [0.0, 0.0, 4.0]].map(|demand| Planner::default().cost(&problem.sites[0], &demand)),
        [29.0, 12.0]
    );
}

/// Compares site 0's pricer with every subset, and returns the method.
fn try_pricer(seed: u64) -> Method {
    let random = &mut SmallRng::seed_from_u64(seed);
    let (customers, periods) = (random.random_range(1..=9), random.random_range(1..=6));
    let mut prepared = Prepared::new(from_json(random_fields(random, 3, customers, periods)));
    if matches!(prepared.pattern, Pattern::Prices(_)) && random.random() {
        prepared.methods[0] = Method::Prices;
    }
    let (prepared, jobs) = (Arc::new(prepared), 0..customers as u32);
    let mut pricer = Arc::clone(&prepared).pricer();
    // The pricer remembers its last plans, so it is asked several times.
    for _ in 0..4 {
        let forced: Vec<_> =
            jobs.clone().filter_map(|job| Some((job, *[false, true].get(random.random_range(0..10))?))).collect();
        let alone = |job: u32| prepared.cost(0, &[job]) - prepared.cost(0, &[]);
        let rewards: Vec<f64> = jobs
            .clone()
            .map(|job| (alone(job) * random.random_range(0.2..1.2) + random.random_range(-2.0..4.0)).round())
            .collect();
        let restrictions = restricted(&prepared, &forced);
        let is_free = |job: &&u32| restrictions.allows(0, **job as usize);
        let profit = |set: &[u32]| {
            set.iter().filter(is_free).map(|&job| rewards[job as usize]).sum::<f64>() - prepared.cost(0, set)
        };
        let best_with = |forced: &[(u32, bool)]| {
            let sets =
                (0..1u32 << customers).filter(|set| forced.iter().all(|&(job, holds)| (set >> job & 1 == 1) == holds));
            sets.map(|set| profit(&Vec::from_iter(jobs.clone().filter(|job| set >> job & 1 == 1))))
                .fold(f64::MIN, f64::max)
        };
        let (best, mut sets, mut forcings) = (best_with(&forced), ColumnSink::default(), Vec::new());
        pricer.restrict(&restrictions);
        let Priced::AtMost(bound) = pricer.price(0, request(&rewards), &mut sets) else { panic!() };
        assert_close(bound, best);
        assert!(sets.first().iter().all(|job| is_free(&job)));
        let owned = forced.iter().filter(|(_, holds)| *holds).map(|&(job, _)| job);
        assert_close(profit(&Vec::from_iter(sets.first().iter().copied().chain(owned))), best);
        for effort in [Effort::Quick, Effort::Within(5.0)] {
            let loose = pricer.price(0, Request { effort, ..request(&rewards) }, &mut ColumnSink::default());
            assert!(matches!(loose, Priced::AtMost(bound) if bound >= best - 1e-7));
        }
        pricer.price_forcing(0, request(&rewards), &mut forcings);
        for forcing in forcings {
            for (holds, bound) in [(true, forcing.with), (false, forcing.without)] {
                assert!(best_with(&[&forced[..], &[(forcing.item, holds)]].concat()) <= bound + 1e-7, "seed {seed}");
            }
        }
    }
    prepared.methods[0]
}

#[test]
fn every_pricer_agrees_with_enumeration() {
    let methods: std::collections::BTreeSet<_> =
        (0..4 * u64::from(crate::tests::seeded().cases)).map(try_pricer).collect();
    assert_eq!(methods.len(), 6, "{methods:?}");
}

proptest::proptest! {
    #![proptest_config(crate::tests::seeded())]

    #[test]
    fn no_way_to_make_whole_units_beats_the_plan(seed: u64) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (problem, demand) = (from_json(random_fields(random, 1, 1, 4)), [0; 4].map(|_| f64::from(random.random_range(0..3))));
        let site = &problem.sites[0];
        let cost = |made: Vec<f64>| {
            let (mut stock, mut cost) = (0.0, 0.0);
            for (period, made) in made.into_iter().enumerate() {
                stock += made - demand[period];
                cost += site.production[period].value(made) + if stock < 0.0 { f64::INFINITY } else { site.holding[period].value(stock) };
            }
            cost
        };
        let plan = Planner::default().plan(site, &demand);
        assert_close(plan.cost, crate::tests::whole_solves::all_lists(4, 9).map(cost).fold(f64::INFINITY, f64::min));
        assert_close(cost(plan.made), plan.cost);
    }
}
