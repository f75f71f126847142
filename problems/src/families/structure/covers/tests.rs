//! The paper's three examples, and the case in which its own lifting coefficient is invalid.

use std::collections::BTreeMap;

use super::inequalities::{Lifting, Period, Pick};
use super::item::{Cut, Item};
use crate::families::structure::chains::{Chain, Lot, Stock};
use crate::families::structure::resources::User;
use crate::tests::assert_close;
use crate::tests::linear::activity;

/// Item i's opening stock, production and setup in period t are columns 100 i + 10 t + 0, 1 and 2.
struct Example {
    chains: Vec<Chain>,
    values: Vec<f64>,
}

impl Example {
    /// For each item and period: demand, opening stock, production and setup.
    fn new(items: &[&[[f64; 4]]]) -> Self {
        let (mut chains, mut values) = (Vec::new(), vec![0.0; 100 * items.len()]);
        for (index, periods) in items.iter().enumerate() {
            let lot = |(period, &[demand, ref point @ ..]): (usize, &[f64; 4])| {
                let first = 100 * index + 10 * period;
                values[first..first + 3].copy_from_slice(point);
                let [opening, closing] = [first, first + 10].map(|column| Some(Stock { column, floor: 0.0 }));
                Lot { make: first + 1, setup: first + 2, most: 99.0, demand, opening, closing }
            };
            chains.push(Chain { lots: periods.iter().enumerate().map(lot).collect(), may_buy: true });
        }
        Self { chains, values }
    }

    fn period(&self, capacity: f64, setup_time: f64) -> Period<'_> {
        let user = User { chain: 0, period: 0, unit_time: 1.0, setup_time };
        let items = self.chains.iter().map(|chain| Item::new(chain, &user, &self.values)).collect();
        Period { capacity, items, values: &self.values }
    }
}

fn picks<const N: usize>(horizons: [usize; N], members: &[usize]) -> Vec<Pick> {
    (0..N).map(|item| Pick { horizon: horizons[item], is_member: members.contains(&item) }).collect()
}

fn blank(period: &Period, alpha: f64) -> Vec<Pick> {
    period.items.iter().map(|item| Pick { horizon: item.horizon_below(alpha), is_member: false }).collect()
}

/// Checks that the cut is `terms ≥ least`, and that its stated violation is the true one, which it returns.
#[track_caller]
fn assert_cut(period: &Period, picks: &[Pick], is_reverse: bool, terms: &[(usize, f64)], least: f64) -> f64 {
    let mut cut = Cut::default();
    let violation = match is_reverse {
        true => period.reverse_cover(picks, Some(&mut cut)),
        false => period.cover(picks, &mut Lifting::default(), Some(&mut cut)),
    };
    let mut found = BTreeMap::new();
    cut.terms.iter().for_each(|&(column, value)| *found.entry(column).or_insert(0.0) -= value);
    assert_eq!((found, -cut.limit), (terms.iter().copied().collect(), least));
    assert_close(violation.unwrap(), activity(&cut.terms, period.values) - cut.limit);
    violation.unwrap()
}

#[test]
fn the_first_example_has_its_three_cuts() {
    let with_third = |stock: f64, made: f64| {
        let second = [[4.0, 0.0, 0.0, 0.0], [6.0, 0.0, 0.0, 0.0]];
        Example::new(&[&[[7.0, 0.0, 7.0, 1.0]], &second, &[[6.0, stock, made, 0.5]]])
    };
    let mut lifting = Lifting::default();
    assert!(lifting.fit([8.0, 11.0].into_iter(), 13.0));
    assert_eq!([5.0, 7.0, 11.0, 12.0, 13.0, 14.0].map(|size| lifting.lift(size)), [0.0, 2.0, 6.0, 6.0, 6.0, 7.0]);

    let (cover, shared) = (picks([0, 1, 0], &[0, 1]), [(0, 1.0), (100, 1.0), (2, 1.0), (102, 4.0), (112, 6.0)]);
    let (unstocked, stocked) = (with_third(0.0, 0.0), with_third(9.0, 6.0));
    assert_cut(&unstocked.period(13.0, 1.0), &cover, false, &[&shared[..], &[(200, 1.0), (202, 4.0)]].concat(), 17.0);
    let period = stocked.period(13.0, 1.0);
    assert_cut(&period, &cover, false, &[&shared[..], &[(201, -0.75), (202, 3.0)]].concat(), 11.0);
    let reverse = [(100, 1.0), (112, 6.0), (102, -1.0), (1, -1.0), (2, 1.0), (201, -1.0), (202, 1.0)];
    assert_cut(&period, &picks([0, 1, 0], &[1]), true, &reverse, -1.0);
}

#[test]
fn the_heuristics_find_the_cuts_of_the_second_example() {
    let example = Example::new(&[
        &[[5.0, 0.0, 5.0, 1.0], [3.0, 0.0, 3.0, 1.0], [4.0, 0.0, 4.0, 1.0]],
        &[[4.0, 3.0, 4.0, 0.75], [6.0, 3.0, 3.0, 0.5], [5.0, 0.0, 5.0, 1.0]],
    ]);
    let (period, lifting) = (example.period(9.0, 0.0), &mut Lifting::default());
    let (cover, _) = period.find_cover(&blank(&period, 1.0), lifting).unwrap();
    assert_close(assert_cut(&period, &cover, false, &[(0, 1.0), (100, 1.0), (102, 4.0), (112, 6.0)], 10.0), 1.0);
    assert_eq!(period.find_cover(&blank(&period, 0.5), lifting), None);
    for alpha in [0.5, 1.0] {
        let (reverse, _) = period.find_reverse_cover(&blank(&period, alpha)).unwrap();
        assert_close(assert_cut(&period, &reverse, true, &[(0, 1.0), (101, -1.0), (102, 4.0)], 0.0), 1.0);
    }
}

#[test]
fn the_third_example_needs_the_right_horizons_and_the_local_search_finds_them() {
    let example = Example::new(&[
        &[[6.0, 6.5, 4.5, 9.0 / 22.0], [5.0, 5.0, 0.0, 0.0], [4.0, 0.0, 4.0, 1.0]],
        &[[4.0, 0.0, 10.5, 1.0], [5.0, 6.5, 0.0, 0.0], [6.0, 1.5, 4.5, 0.75]],
    ]);
    let (period, lifting) = (example.period(15.0, 0.0), &mut Lifting::default());
    let (near, _) = period.find_cover(&blank(&period, 0.5), lifting).unwrap();
    let terms = [(0, 1.0), (100, 1.0), (2, 6.0), (102, 4.0), (12, 5.0), (112, 5.0)];
    assert_close(assert_cut(&period, &near, false, &terms, 15.0), 45.0 / 22.0);
    let far = period.find_cover(&blank(&period, 0.8), lifting).unwrap();
    let terms = [(0, 1.0), (100, 1.0), (102, 4.0), (12, 5.0), (112, 11.0), (122, 6.0)];
    assert_close(assert_cut(&period, &far.0, false, &terms, 15.0), 0.0);
    assert_close(period.climb(far, 3, |picks| period.cover(picks, lifting, None)).1, 45.0 / 22.0);
}

#[test]
fn the_corrected_slope_is_tight_where_the_papers_is_invalid() {
    let example = Example::new(&[
        &[[3.0, 3.0, 0.0, 0.0]],
        &[[3.0, 3.0, 0.0, 0.0]],
        &[[13.0, 12.0, 0.0, 0.0]],
        &[[1.0, 0.0, 6.0, 1.0]],
    ]);
    let terms = [(0, 1.0), (100, 1.0), (200, 1.0), (2, 2.0), (102, 2.0), (202, 5.0), (301, -0.25), (302, 0.5)];
    // The point is one unit of stock short of a feasible one.
    assert_close(assert_cut(&example.period(7.0, 1.0), &picks([0; 4], &[0, 1]), false, &terms, 18.0), 1.0);
}
