//! Recognition, and each cut, bound and heuristic against enumeration.

use std::collections::BTreeMap;

use foldhash::HashMap;
use pleach_engine::Options;
use pleach_engine::plugin::{BlockRequest, Blocks};
use pleach_engine::settings::Cutting;
use pleach_model::check::Checker;
use pleach_model::{Indicator, Model, Row, Sparse};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{Settings, Structure, covers, ls, windows};
use crate::FamilySettings;
use crate::families::common::compact::Compact;
use crate::families::plain;
use crate::tests::assert_close;
use crate::tests::linear::{activity, add_row, solve, solve_plainly, solve_relaxation};

const PERIODS: usize = 3;
/// An item has its opening stock, then for each period its production, setup and closing stock.
const COLUMNS: usize = 1 + 3 * PERIODS;

/// A model as a user might write it, with small whole data.
struct Shop {
    model: Model,
    /// Each item's whole-numbered plans, in its own columns, with what they use of each capacity.
    plans: Vec<Vec<(Vec<f64>, [u8; PERIODS])>>,
    capacity: u8,
}

fn random_shop(random: &mut SmallRng, items: usize) -> Shop {
    let (mut compact, mut plans, capacity) = (Compact::default(), Vec::new(), random.random_range(4..9u8));
    let mut uses = vec![Vec::new(); PERIODS];
    for _ in 0..items {
        let mut draw = |range: std::ops::Range<u8>| f64::from(random.random_range(range));
        let (least, extra) = (draw(0..3), 4.0 * draw(0..2));
        let mut opening = compact.continuous("b", 2.0 + draw(0..6), least, least + extra);
        let mut own: Vec<_> = (0..=extra as u8).map(|more| (vec![least + f64::from(more)], [0; PERIODS])).collect();
        for (period, uses) in uses.iter_mut().enumerate() {
            let (demand, most, safety) = (draw(0..4), draw(2..7), (draw(0..6) - 4.0).max(0.0));
            let (unit_time, setup_time, scale) =
                (1.0 + (draw(0..6) - 4.0).max(0.0), draw(0..3), 3.0 * draw(0..2) - 2.0);
            let make = compact.continuous("x", draw(0..2), 0.0, f64::INFINITY);
            let setup = compact.binary("y", draw(0..9));
            let closing = compact.continuous("s", draw(1..4), safety, f64::INFINITY);
            compact.equal("balance", [(opening, scale), (make, scale), (closing, -scale)], scale * demand);
            compact.at_most("setup", [(make, 2.0), (setup, -2.0 * most)], 0.0);
            uses.extend([(make, unit_time), (setup, setup_time)]);
            opening = closing;
            let choices = || (0..=most as u8).map(|made| (f64::from(made), 1.0)).chain([(0.0, 0.0)]);
            let longer = own.iter().flat_map(|(plan, used)| {
                choices().filter_map(move |(made, setup)| {
                    let (stock, mut used) = (plan[plan.len() - 1] + made - demand, *used);
                    used[period] = (unit_time * made + setup_time * setup) as u8;
                    (stock >= safety).then(|| ([&plan[..], &[made, setup, stock]].concat(), used))
                })
            });
            own = longer.collect();
        }
        plans.push(own);
    }
    uses.into_iter().for_each(|terms| compact.at_most("capacity", terms, capacity.into()));
    Shop { model: compact.0, plans, capacity }
}

impl Shop {
    /// The most of a linear function over all whole-numbered solutions.
    fn most(&self, terms: &[(usize, f64)]) -> f64 {
        let mut dense = vec![0.0; self.model.columns.len()];
        terms.iter().for_each(|&(column, value)| dense[column] += value);
        let mut best = HashMap::from_iter([([0; PERIODS], 0.0)]);
        for (plans, own) in self.plans.iter().zip(dense.chunks(COLUMNS)) {
            let mut next = HashMap::default();
            for (plan, used) in plans {
                let value: f64 = plan.iter().zip(own).map(|(amount, weight)| amount * weight).sum();
                for (before, total) in &best {
                    let after: [u8; PERIODS] = std::array::from_fn(|period| before[period] + used[period]);
                    if after.iter().all(|&used| used <= self.capacity) {
                        let known = next.entry(after).or_insert(f64::NEG_INFINITY);
                        *known = f64::max(*known, total + value);
                    }
                }
            }
            best = next;
        }
        best.into_values().fold(f64::NEG_INFINITY, f64::max)
    }
}

type Found = Vec<(&'static str, Vec<(usize, f64)>, f64)>;

/// Cuts the LP until no cut is found, checks that each is broken, and returns them with the last bound.
fn cut_to_the_end(model: &Model, settings: Settings, random: &mut SmallRng) -> (Found, f64) {
    let (structure, mut model, mut found) = (Structure::of(model, settings), model.clone(), Found::new());
    loop {
        let (solved, before) = (solve_relaxation(&model), found.len());
        if let Some(point) = &solved.best {
            structure.find_cuts(point.values(), true, random, &|| false, &mut |kind, terms, limit| {
                assert!(activity(terms, point.values()) > limit + 1e-5, "a {kind} cut is not broken");
                found.push((kind, terms.to_vec(), limit));
                true
            });
        }
        if found.len() == before || found.len() > 200 {
            return (found, solved.objective());
        }
        found[before..].iter().for_each(|(_, terms, limit)| add_row(&mut model, terms, *limit));
    }
}

#[test]
fn every_kind_of_cut_is_found_and_none_loses_a_solution() {
    let mut counts = BTreeMap::new();
    for seed in 0..300 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let shop = random_shop(random, 2 + seed as usize % 2);
        let settings = Settings { ls_cuts: random.random_ratio(2, 3), nested_cuts: true, ..Settings::default() };
        for (kind, terms, limit) in cut_to_the_end(&shop.model, settings, random).0 {
            let most = shop.most(&terms);
            assert!(most <= limit + 1e-7, "seed {seed}: the {kind} cut {terms:?} ≤ {limit} loses {most}");
            *counts.entry(kind).or_insert(0) += u32::from(most.is_finite());
        }
    }
    for kind in [ls::KIND, windows::KIND, covers::COVER, covers::REVERSE_COVER] {
        assert!(counts.get(kind).is_some_and(|&count| count >= 30), "{counts:?}");
    }
}

/// One item whose capacities never bind.
fn lone_item(random: &mut SmallRng) -> Model {
    let mut compact = Compact::default();
    let mut opening = compact.continuous("b", 9.0, 1.0, if random.random() { 1.0 } else { f64::INFINITY });
    for _ in 0..6 {
        let mut draw = |end: u8| f64::from(random.random_range(0..end));
        let (make, setup) = (compact.continuous("x", draw(3), 0.0, f64::INFINITY), compact.binary("y", draw(20) - 3.0));
        let closing = compact.continuous("s", draw(3), draw(2), f64::INFINITY);
        compact.equal("balance", [(opening, 1.0), (make, 1.0), (closing, -1.0)], draw(5));
        compact.at_most("setup", [(make, 1.0), (setup, -50.0)], 0.0);
        opening = closing;
    }
    compact.0
}

/// Rows over ever more of the switched columns, each scaled in its own way.
fn nested_model(random: &mut SmallRng) -> Model {
    let (mut compact, mut terms, mut limit) = (Compact::default(), Vec::new(), 0.0);
    for level in 0..5 {
        let mut draw = |end: u8| f64::from(random.random_range(1..end));
        let (flow, switch) = (compact.continuous("x", -draw(6), 0.0, f64::INFINITY), compact.binary("y", draw(12)));
        compact.at_most("switch", [(flow, 1.0), (switch, -draw(9))], 0.0);
        terms.push((flow, draw(3)));
        let scale = draw(4);
        limit += draw(6);
        if level != 0 && level != 2 {
            compact.at_most("prefix", terms.iter().map(|&(column, value)| (column, scale * value)), scale * limit);
        }
    }
    compact.0
}

/// The least cost over every choice of the binary columns, by HiGHS.
fn least_by_enumeration(model: &Model) -> f64 {
    let binaries: Vec<_> = (0..model.columns.len()).filter(|&column| model.columns[column].integer).collect();
    let least_with = |bits: usize| {
        let mut fixed = model.clone();
        for (bit, &column) in binaries.iter().enumerate() {
            let (column, value) = (&mut fixed.columns[column], f64::from(bits >> bit & 1 == 1));
            (column.lower, column.upper) = (column.lower.max(value), column.upper.min(value));
        }
        solve_relaxation(&fixed).objective()
    };
    (0..1 << binaries.len()).map(least_with).fold(f64::INFINITY, f64::min)
}

#[test]
fn nested_rows_are_recognised_and_their_cuts_are_valid() {
    let mut cuts = 0;
    for seed in 0..40 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (model, settings) = (nested_model(random), Settings::default());
        let notes = Structure::of(&model, settings).notes();
        assert_eq!(notes, ["found 1 nested fixed-charge set over 5 switched columns"]);
        for (_, terms, limit) in cut_to_the_end(&model, settings, random).0 {
            let mut reversed = model.clone();
            reversed.columns.iter_mut().for_each(|column| column.cost = 0.0);
            terms.iter().for_each(|&(column, value)| reversed.columns[column].cost -= value);
            assert!(-least_by_enumeration(&reversed) <= limit + 1e-6, "seed {seed}");
            cuts += 1;
        }
        let optimum = least_by_enumeration(&model);
        assert_close(
            solve(|out| plain::job(model.into(), &[], Options::default(), &FamilySettings::default(), out)).objective(),
            optimum,
        );
    }
    assert!(cuts >= 30, "{cuts}");
}

#[test]
fn lookalikes_are_not_taken_for_structure() {
    let model = lone_item(&mut SmallRng::seed_from_u64(0));
    let is_found = |change: &dyn Fn(&mut Model)| {
        let mut changed = model.clone();
        change(&mut changed);
        !super::plugins(&changed, Settings::default(), Cutting::Auto, None).separators.is_empty()
    };
    assert!(is_found(&|_| {}));
    let indicator = Some(Indicator { column: 2, value: true });
    assert!(!is_found(&|model| model.rows.iter_mut().step_by(2).for_each(|row| row.indicator = indicator)));
    assert!(!is_found(&|model| model.rows.iter_mut().step_by(2).for_each(|row| row.upper += 1.0)));
    assert!(!is_found(&|model| model.rows.iter_mut().skip(1).step_by(2).for_each(|row| row.upper = 1.0)));
    assert!(!is_found(&|model| model.columns.iter_mut().step_by(3).for_each(|stock| stock.lower = f64::NEG_INFINITY)));
    assert!(!is_found(&|model| model.columns.iter_mut().skip(1).step_by(3).for_each(|make| make.lower = -1.0)));
    assert!(!is_found(&|model| model.columns.iter_mut().skip(2).step_by(3).for_each(|setup| setup.upper = 2.0)));
    assert!(
        super::plugins(&model, Settings { structure: false, ..Settings::default() }, Cutting::Auto, None)
            .separators
            .is_empty()
    );
}

#[test]
fn the_lagrangian_plan_is_feasible_and_near_the_optimum() {
    let (mut solvable, mut found, mut optimal) = (0, 0, 0);
    for seed in 0..150 {
        let shop = random_shop(&mut SmallRng::seed_from_u64(seed), 3);
        let optimum = solve_plainly(shop.model.clone()).objective();
        solvable += u32::from(optimum.is_finite());
        super::lagrangian::run(&Structure::of(&shop.model, Settings::default()), &|| false, &mut |point| {
            // It knows nothing of the bounds on opening stock, nor of those on production that are tighter than the capacity.
            if let Ok(solution) = shop.model.check(point) {
                assert!(solution.objective() >= optimum - 1e-6);
                found += 1;
                optimal += u32::from(solution.objective() <= 1.05 * optimum);
            }
        });
    }
    assert!(2 * found > solvable && 2 * optimal > found, "{optimal} and {found} of {solvable}");
}

proptest::proptest! {
    #![proptest_config(crate::tests::seeded())]

    #[test]
    fn ls_cuts_alone_solve_one_uncapacitated_item(seed: u64) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (model, settings) = (lone_item(random), Settings { nested_cuts: false, ..Settings::default() });
        assert_close(cut_to_the_end(&model, settings, random).1, solve_plainly(model).objective());
    }

    #[test]
    fn the_recursion_gives_an_items_optimum_with_a_setup_forced_either_way(seed: u64) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let mut model = lone_item(random);
        let structure = Structure::of(&model, Settings::default());
        let fix = |model: &mut Model, column: usize, value| (model.columns[column].lower, model.columns[column].upper) = (value, value);
        fix(&mut model, 2 + 3 * random.random_range(1..6), random.random_range(0..2).into());
        let list = |field: fn(&pleach_model::Column) -> f64| model.columns.iter().map(field).collect::<Vec<_>>();
        let (costs, lower, upper) = (list(|own| own.cost), list(|own| own.lower), list(|own| own.upper));
        let mut request = BlockRequest { costs: &costs, lower: &lower, upper: &upper, forced: Vec::new() };
        assert_close(structure.solve(0, &mut request).unwrap(), solve_plainly(model.clone()).objective());
        let (column, bounds) = request.forced[random.random_range(0..5)];
        for (value, bound) in [0.0, 1.0].into_iter().zip(bounds) {
            fix(&mut model, column, value);
            assert_close(bound, solve_plainly(model.clone()).objective());
        }
    }

    #[test]
    fn the_recursion_is_a_bound_whatever_the_signs_of_the_costs(seed: u64) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let mut shop = random_shop(random, 1);
        shop.capacity = u8::MAX;
        let structure = Structure::of(&shop.model, Settings::default());
        let costs: Vec<f64> = (0..COLUMNS).map(|_| random.random_range(-3..6).into()).collect();
        let (lower, upper): (Vec<_>, Vec<_>) = shop.model.columns.iter().map(|own| (own.lower, own.upper)).unzip();
        let mut request = BlockRequest { costs: &costs, lower: &lower, upper: &upper, forced: Vec::new() };
        if let Some(least) = structure.solve(0, &mut request) {
            for (plan, _) in &shop.plans[0] {
                let cost: f64 = plan.iter().zip(&costs).map(|(amount, cost)| amount * cost).sum();
                let bounds = request.forced.iter().map(|&(column, bounds)| bounds[plan[column] as usize]);
                assert!(bounds.fold(least, f64::max) <= cost + 1e-9);
            }
        }
    }

    #[test]
    fn a_recognised_model_keeps_its_optimum_with_a_further_row(seed: u64) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let mut model = random_shop(random, 3).model;
        let terms = (0..4).map(|_| (0, random.random_range(0..3 * COLUMNS), f64::from(random.random_range(-2..3))));
        model.matrix.push(Sparse::from_entries(1, terms.collect::<Vec<_>>().into_iter()).line(0));
        model.rows.push(Row { lower: -1.0, upper: 4.0, indicator: None });
        model.row_names.add_distinct("side");
        let best = solve_plainly(model.clone());
        let options = Options { known_optimum: best.best.as_ref().map(|best| best.values().to_vec()), ..Options::default() };
        let solved = solve(|announce| plain::job(model.into(), &[], options, &FamilySettings::default(), announce));
        assert!(solved.notes[0].starts_with("found lot-sizing: 3 stock-balance chains with 9 setups"), "{:?}", solved.notes);
        assert_close(solved.objective(), best.objective());
    }
}
