//! The greedy algorithms on the worked example, and on metric instances against enumeration.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::table;
use crate::families::location::greedy::{Problem, plain, scaled};
use crate::families::location::prefix::{Bid, best_prefix};
use crate::tests::assert_close;
use crate::tests::whole_solves::all_lists;

fn cost(problem: Problem, owners: &[u32]) -> f64 {
    let of_facility = |facility: usize| {
        let own = (0..owners.len()).filter(|&customer| owners[customer] as usize == facility);
        let load: f64 = own.clone().map(|customer| problem.demands[customer]).sum();
        let connections: f64 = own.map(|customer| problem.connections[facility][customer]).sum();
        connections + if load > 0.0 { (problem.facility_cost)(facility, load) } else { 0.0 }
    };
    (0..problem.connections.len()).map(of_facility).sum()
}

#[test]
fn the_worked_example_holds() {
    let facility_cost = &|facility: usize, load: f64| [2.0, 8.0 + load][facility];
    let problem =
        Problem { demands: &[1.0, 1.0, 2.0], connections: &[&[0.0, 4.0, 16.0], &[6.0, 2.0, 4.0]], facility_cost };
    let answer = plain(problem);
    assert_eq!((&answer.owners[..], &answer.budgets[..]), (&[0, 1, 1][..], &[2.0, 4.0, 13.0][..]));
    assert_eq!(cost(problem, &answer.owners), 19.0);
}

proptest::proptest! {
    #![proptest_config(crate::tests::seeded())]

    #[test]
    fn both_keep_their_ratios_and_the_budgets_pay_for_the_first(seed: u64) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (facilities, customers) = (random.random_range(1..=4), random.random_range(1..=6));
        let (sites, homes, terms) = (table(random, facilities, 2, 0, 9), table(random, customers, 2, 0, 9), table(random, facilities, 2, 0, 20));
        let demands: Vec<f64> = (0..customers).map(|_| random.random_range(1..=5).into()).collect();
        let row = |site: &Vec<i32>| Vec::from_iter(homes.iter().zip(&demands).map(|(home, demand)| demand * f64::from((site[0] - home[0]).abs() + (site[1] - home[1]).abs())));
        let rows: Vec<Vec<f64>> = sites.iter().map(row).collect();
        let facility_cost = &|facility: usize, load: f64| f64::from(terms[facility][0]) + f64::from(terms[facility][1]) * load.sqrt();
        let problem = Problem { demands: &demands, connections: &Vec::from_iter(rows.iter().map(Vec::as_slice)), facility_cost };
        let costs = all_lists(customers, facilities).map(|owners| cost(problem, &Vec::from_iter(owners.into_iter().map(|owner| owner as u32))));
        let (optimum, first) = (costs.fold(f64::INFINITY, f64::min), plain(problem));
        assert!(cost(problem, &first.owners) <= (1.61 * optimum).min(first.budgets.iter().sum()) + 1e-7);
        assert!(cost(problem, &scaled(problem).owners) <= 1.52 * optimum + 1e-7);
    }

    #[test]
    fn the_best_prefix_is_the_best_set(seed: u64) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let bid = |order| Bid { order, gain: random.random_range(1..20).into(), load: random.random_range(1..9).into() };
        let mut bids: Vec<Bid> = (0..9).map(bid).collect();
        let cost = |load: f64| (9.0 * load.sqrt()).min(30.0 + 0.7 * load);
        let value = |set: Vec<f64>| {
            let sum = |part: fn(&Bid) -> f64| bids.iter().zip(&set).map(|(bid, share)| share * part(bid)).sum::<f64>();
            sum(|bid| bid.gain) - cost(sum(|bid| bid.load))
        };
        let best = all_lists(9, 2).map(value).fold(f64::MIN, f64::max);
        assert_close(best_prefix(&mut bids, cost).unwrap().0.max(0.0), best);
    }
}
