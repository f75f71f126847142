//! Whole solves in every formulation, the checker, and the files.

use std::collections::BTreeSet;
use std::sync::Arc;

use pleach_engine::Options;
use pleach_engine::plugin::Formulated;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::formulation::{Formulation, NAMES};
use super::{FAMILY, Item, LotSizing, shortage};
use crate::fields::{Object, ReadOptions};
use crate::input::{instance_text, json_text};
use crate::tests::files::plainly;
use crate::tests::linear::{solve, solve_plainly, solve_relaxation};
use crate::tests::{assert_close, with_settings};
use crate::{FamilySettings, Instance, PlanFormat, Registry};

const TRIGEIRO: &str =
    "2 3\n1\n20\n1.00 2.00 3. 40.\n0.50 1.00 4. 50.\n5 0\n6 7\n0 8\n  Bi   hi   su   su\n  time cost\n";
const JSON: &str = r#"{"problem": "lot-sizing", "periods": 2, "capacity": [9, 5], "items": [
{"name": "=A <b> & \"c\"\nd", "demand": [3, 4], "setup_time": 1, "setup_cost": 10, "holding_cost": 1},
{"demand": 2, "initial_stock": 1, "initial_stock_price": 7, "unit_cost": [1, 2]}]}"#;

fn example() -> Arc<dyn Instance> {
    Registry::default().parse_json(JSON, &mut ReadOptions::default(), &mut Vec::new()).unwrap()
}

fn random_instance(random: &mut SmallRng, items: usize, periods: usize) -> LotSizing {
    let mut list = |least: u32, end: u32, step: f64| -> Vec<f64> {
        (0..periods).map(|_| step * f64::from(random.random_range(least..end))).collect()
    };
    let capacity = list(3 * items as u32, 11 * items as u32, 1.0);
    let item = |index| Item {
        name: format!("{index}"),
        demand: list(0, 7, 1.0),
        unit_time: list(0, 5, 0.5),
        setup_time: list(0, 6, 1.0),
        unit_cost: list(0, 3, 0.5),
        setup_cost: list(0, 9, 3.0),
        holding_cost: list(0, 4, 0.7),
        initial_stock: (list(0, 16, 1.0)[0] - 8.0).max(0.0),
        initial_stock_price: Some(list(1, 30, 1.0)[0]).filter(|&price| price < 10.0),
    };
    LotSizing { items: (0..items).map(item).collect(), capacity }
}

/// Over every choice of setups, in a model that leaves production no bound but the capacity.
fn least_by_enumeration(instance: &LotSizing) -> f64 {
    let lots = instance.items.len() * instance.periods();
    let mut model = Formulation::Standard.model(instance);
    (0..model.rows.len())
        .filter(|&row| model.row_names.get(row).starts_with("setup"))
        .for_each(|row| model.rows[row].upper = 1e9);
    let least_with = |bits: usize| {
        for lot in 0..lots {
            let setup = f64::from(bits >> lot & 1 == 1);
            model.columns[lot].upper = 1e3 * setup;
            (model.columns[lots + lot].lower, model.columns[lots + lot].upper) = (setup, setup);
        }
        solve_relaxation(&model).objective()
    };
    (0..1 << lots).map(least_with).fold(f64::INFINITY, f64::min)
}

fn random_settings(random: &mut SmallRng, formulation: &str) -> (Options, FamilySettings) {
    with_settings(&format!(
        "formulation={formulation} cutting={} heuristics={} general-cuts={} root-cuts={} structure={}",
        ["auto", "root", "tree"][random.random_range(0..3)],
        random.random::<bool>(),
        random.random::<bool>(),
        random.random_ratio(3, 4),
        random.random_ratio(7, 8),
    ))
}

#[test]
fn every_formulation_finds_the_optimum_of_enumeration_and_a_shortage_means_there_is_none() {
    let (mut shortages, mut optima) = (0, 0);
    for seed in 0..80 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (items, periods) = [(1, 1), (1, 5), (2, 3), (3, 2)][seed as usize % 4];
        let instance = Arc::new(random_instance(random, items, periods));
        let optimum = least_by_enumeration(&instance);
        let shortage = shortage::first(&instance);
        assert!(shortage.is_none() || optimum.is_infinite(), "seed {seed}");
        for (name, _) in NAMES {
            let (options, settings) = random_settings(random, name);
            let solved = solve(|announce| Arc::clone(&instance).job(options, &settings, announce));
            assert_close(solved.objective(), optimum);
            assert!(shortage.iter().all(|note| solved.notes.contains(note)));
        }
        (shortages, optima) = (shortages + u32::from(shortage.is_some()), optima + u32::from(optimum.is_finite()));
    }
    assert!(shortages >= 5 && optima >= 40, "{shortages}, {optima}");
}

#[test]
fn no_step_cuts_off_the_optimum_of_larger_instances() {
    for seed in 0..60 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let instance = Arc::new(random_instance(random, 5, 7));
        let plain = solve_plainly(instance.compact().unwrap());
        let known_optimum = plain.best.as_ref().map(|best| best.values()[..instance.num_values()].to_vec());
        let (options, settings) = random_settings(random, NAMES[seed as usize % 5 % 3].0);
        let solved = solve(|announce| instance.job(Options { known_optimum, ..options }, &settings, announce));
        assert_close(solved.objective(), plain.objective());
        assert!(!solved.notes.iter().any(|note| note.contains("ignored")), "{:?}", solved.notes);
    }
}

#[test]
fn each_heuristic_finds_plans_and_both_extended_formulations_have_the_same_bound() {
    let mut sources = BTreeSet::new();
    let wanted = BTreeSet::from(["Lagrangian", "relax-and-fix", "fix-and-optimise"]);
    let command = (FAMILY.generator.add_options)(clap::Command::new("generate"));
    let arguments = command.get_matches_from(["generate", "--items", "5", "--periods", "10"]);
    for seed in 0..100 {
        let text = json_text(FAMILY.name, (FAMILY.generator.run)(&arguments, seed).unwrap());
        let instance = Registry::default().parse_json(&text, &mut ReadOptions::default(), &mut Vec::new()).unwrap();
        let [weak, located, routed] =
            NAMES.map(|(name, _)| solve_relaxation(&instance.formulate(name).unwrap()).objective());
        assert_close(located, routed);
        assert!(weak < located || weak.is_infinite());
        sources
            .extend(solve(|announce| instance.job(Options::default(), &FamilySettings::default(), announce)).sources);
        if sources.is_superset(&wanted) {
            return;
        }
    }
    panic!("only {sources:?}");
}

#[test]
fn the_shortage_is_in_the_first_period_whose_count_fails() {
    let mut instance = random_instance(&mut SmallRng::seed_from_u64(0), 1, 3);
    let item = &mut instance.items[0];
    (item.demand, item.unit_time, item.setup_time) = (vec![2.0, 9.0, 90.0], vec![1.0; 3], vec![2.0; 3]);
    (item.initial_stock, item.initial_stock_price, instance.capacity) = (3.0, None, vec![5.0, 4.0, 5.0]);
    let message = shortage::first(&instance).unwrap();
    assert!(
        message.contains("by period 1 ") && message.contains("at least 10,") && message.ends_with("is 9"),
        "{message}"
    );
    instance.capacity[1] = 5.0;
    assert!(shortage::first(&instance).unwrap().contains("by period 2 "));
    instance.items[0].initial_stock_price = Some(1.0);
    assert_eq!(shortage::first(&instance), None);
}

#[test]
fn round_off_is_removed_unless_the_plan_needs_it() {
    let mut instance = random_instance(&mut SmallRng::seed_from_u64(0), 1, 1);
    (instance.capacity, instance.items[0].initial_stock) = (vec![99.0], 0.0);
    for (demand, made, kept) in [(3.0, 3.000_000_2, 3.0), (8e-6, 8e-6, 8e-6)] {
        instance.items[0].demand = vec![demand];
        assert_eq!(instance.solution_at(&[made, 1.0, 0.0, 0.0]), [kept, 1.0, 0.0]);
    }
}

#[test]
fn the_checker_prices_a_plan_and_names_each_fault() {
    let (instance, plan) = (example(), [7.0, 0.0, 0.0, 2.0, 1.0, 0.0, 0.0, 1.0, 0.0, 1.0]);
    assert_eq!(instance.check(&plan).unwrap().objective(), 10.0 + 4.0 + 7.0 + 4.0);
    for (place, value, message) in [
        (0, 6.0, "has 3 for a demand of 4 in period 1"),
        (0, 8.5, "period 0 uses 9.5 of a capacity of 9"),
        (1, 0.1, "makes 0.1 in period 1 without a setup"),
        (2, -1.0, "makes -1 in period 0"),
        (5, 0.3, "has 0.3 setups in period 1"),
        (5, 2.0, "has 2 setups in period 1"),
        (8, 1.0, "cannot buy 1 of opening stock"),
        (9, f64::NAN, "10 finite values"),
    ] {
        let mut changed = plan;
        changed[place] = value;
        let said = instance.check(&changed).unwrap_err().to_string();
        assert!(said.contains(message) && !said.contains('\n'), "{said}");
    }
}

#[test]
fn a_plan_reads_back_and_a_name_stays_text() {
    let (instance, plan) = (example(), [7.0, 0.0, 0.0, 2.0, 1.0, 0.0, 0.0, 1.0, 0.0, 1.0]);
    let written = instance.solution_to_json(&plan);
    assert_eq!(written["items"][0]["name"], "=A <b> & \"c\"\nd");
    assert_eq!((&written["items"][0]["stock"], &written["capacity_used"]), (&[4, 0].into(), &[8, 2].into()));
    let (mut from_json, mut from_columns) = (vec![None; 10], vec![Some(0.0); 10]);
    instance.solution_from_json(&Object::parse(&written.to_string()).unwrap(), &mut from_json).unwrap();
    for (name, value) in instance.solution_to_columns(&plan) {
        instance.solution_from_column(&name, value, &mut from_columns).unwrap();
    }
    assert_eq!([&from_json, &from_columns], [&plan.map(Some); 2]);
    assert!(instance.solution_from_column("x_2_0", 1.0, &mut from_columns).is_err());

    let csv = instance.solution_to_text(&plan, PlanFormat::Csv).unwrap();
    assert!(csv.contains("\r\n\"'=A <b> & \"\"c\"\"\nd\",0,3,0,7,1,4,8,14\r\n"), "{csv}");
    assert!(csv.ends_with("\"item 1\",0,2,1,0,0,0,0,7\r\n\"item 1\",1,2,0,2,1,0,2,4\r\n"), "{csv}");
    let svg = instance.solution_to_text(&plan, PlanFormat::Svg).unwrap();
    assert!(svg.contains("=A &lt;b&gt; &amp; &quot;c&quot; d, period 0: 7<") && !svg.contains("<b>"), "{svg}");
}

#[test]
fn a_published_file_reads_the_same_however_it_was_saved() {
    let read = plainly(TRIGEIRO, "auto").unwrap();
    assert!(
        read.contains(
            r#""demand":[0,7,8],"unit_time":0.5,"setup_time":4,"unit_cost":0,"setup_cost":50,"holding_cost":1"#
        )
    );
    let loose = format!("\u{feff}\n{}", TRIGEIRO.to_uppercase().replace('\n', "\r\n\r\n").replace(' ', "\t"));
    let utf16: Vec<u8> = format!("\u{feff}{TRIGEIRO}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for content in [loose.as_bytes(), &utf16, TRIGEIRO.split("  Bi").next().unwrap().as_bytes()] {
        assert_eq!(plainly(content, "auto").unwrap(), read);
    }
    assert_eq!(plainly(JSON.replace("\"name\"", "\"NAME\""), "auto").unwrap(), instance_text(&*example()));
}

#[test]
fn demands_come_fifteen_items_to_a_block() {
    let line =
        |items: std::ops::Range<usize>, period| items.map(|item| format!("{item}{period} ")).collect::<String>() + "\n";
    let head = format!("17 2\n1\n999\n{}", "1 1 1 1\n".repeat(17));
    let blocks = [line(0..15, 1), line(0..15, 2), line(15..17, 1), line(15..17, 2)].concat();
    let read = plainly(format!("{head}{blocks}"), "trigeiro").unwrap();
    assert!(read.contains(r#""item 14","demand":[141,142]"#) && read.contains(r#""item 16","demand":[161,162]"#));
    let error = plainly([head, line(0..17, 1), line(0..17, 2)].concat(), "trigeiro").unwrap_err();
    assert!(error.starts_with("f, line 21: the line has too many numbers"), "{error}");
}

#[test]
fn a_fault_in_a_file_names_its_line_and_cause() {
    for (text, (old, new), message) in [
        (TRIGEIRO, ("6 7", "6 -7"), "7: the demand of item 1 in period 1 is -7, and must not be negative"),
        (TRIGEIRO, ("0 8\n", ""), "7: the file ends before the demand of item 0 in period 2"),
        (TRIGEIRO, ("6 7", "6 7 9"), "8: numbers left over"),
        (TRIGEIRO, ("6 7", "bi 7"), "7: expected a number"),
        (TRIGEIRO, ("2 3\n", "2000 3000\n"), "1: 2000 items in 3000 periods pass the limit"),
        (JSON, ("[3, 4]", "[3]"), "2: items[0].demand has 1 entries, but there are 2 periods"),
        (JSON, ("[9, 5]", "[9, -5]"), "1: capacity[1] is -5, and must not be negative"),
        (JSON, ("setup_cost", "set_up_cost"), "2: items[0].set_up_cost is not a known key"),
        (JSON, ("{\"demand\": 2", "{\"name\": 5, \"demand\": 2"), "3: items[1].name must be a string"),
        (JSON, (r#"=A <b> & \"c\"\nd"#, "item 1"), "3: items[1].demand belongs to a second item named \"item 1\""),
        (JSON, ("\"periods\": 2", "\"periods\": 20000"), "1: items is too large: 20000 periods pass the limit"),
    ] {
        let error = plainly(text.replace(old, new), "auto").unwrap_err();
        assert!(error.starts_with(&format!("f, line {message}")), "{error}");
    }
}
