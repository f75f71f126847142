//! Instances and plans as files.

use pleach_model::check::Checker;
use serde_json::json;

use super::{Variants, from_json, generated, random_fields};
use crate::families::start_time::StartTime;
use crate::fields::Object;
use crate::tests::files::plainly;
use crate::{Instance, PlanFormat};

const SMALL: &str = r#"{"problem": "start-time-planning", "supplies": 1, "demands": 1, "periods": 3,
"demand": [[0, 4, 6]],
"activities": [
 {"name": "=<mill>", "supply": 0, "demand": null, "capacity": 9, "fixed_cost": [5, 6, 7], "variable_cost": [3, 2, 1]},
 {"name": "road", "supply": 0, "demand": 0, "capacity": [7, 7, 8], "variable_cost": 1, "ramp_up": 4}]}"#;
/// Both start in period 1.
const PLAN: [f64; 8] = [0.0, 4.0, 6.0, 0.0, 4.0, 6.0, 2.0, 2.0];

fn small() -> std::sync::Arc<StartTime> {
    from_json(&serde_json::from_str(SMALL).unwrap())
}

#[test]
fn a_fault_names_its_line_and_its_field() {
    for (old, new, message) in [
        ("[3, 2, 1]", "[3, -2, 1]", "4: activities[0].variable_cost[1] is -2, and must not be negative"),
        ("[5, 6, 7]", "[5, 6]", "4: activities[0].fixed_cost has 2 entries, but there are 3 periods"),
        ("[0, 4, 6]", "[0, 4]", "2: demand[0] has 2 entries, but there are 3 periods"),
        ("[3, 2, 1]", "[[3, 2, 1]]", "4: activities[0].variable_cost has 1 entries, but there are 3 periods"),
        ("\"demand\": 0", "\"demand\": 1", "5: activities[1].demand is 1, and must be a whole number from 0 to 0"),
        ("\"demand\": 0", "\"demand\": null", "5: activities[1].supply is 0, which already has an activity"),
        ("\"supplies\": 1", "\"supplies\": 2", "3: activities has none that produces at supply node 1"),
        ("road", "=<mill>", "5: activities[1].name belongs to a second activity"),
        ("ramp_up", "rampup", "5: activities[1].rampup is not a known key"),
        (
            "\"periods\": 3",
            "\"periods\": 3, \"discount\": 1.5",
            "1: discount is 1.5, and must be above 0 and at most 1",
        ),
        ("\"periods\": 3", "\"periods\": 3, \"nondecreasing\": 1", "1: nondecreasing must be true or false"),
        ("\"periods\": 3", "\"periods\": 5000", "3: activities is too large: 5000 periods pass the limit"),
    ] {
        let error = plainly(SMALL.replace(old, new), "auto").unwrap_err();
        assert!(error.starts_with(&format!("f, line {message}")), "{error}");
    }
}

#[test]
fn every_variant_reads_back_unchanged() {
    for seed in 0..32 {
        let written = from_json(&random_fields(seed, Variants::from_bits(seed as u8))).to_json();
        assert_eq!(from_json(&written).to_json(), written);
    }
}

#[test]
fn a_formulation_refuses_what_it_cannot_express() {
    let mut fields = small().to_json();
    fields["discount"] = json!(0.9);
    let instance = from_json(&fields);
    assert_eq!(
        ["ef", "wl", "ls", "lbl", "cm"].map(|name| instance.admits(name).is_ok()),
        [true, false, false, true, true]
    );
    assert!(instance.admits("LS").unwrap_err().starts_with("ls cannot express costs that depend on the period"));
    assert!(instance.formulate("cm").unwrap_err().contains("not a linear model"));
    assert!(instance.admits("big-m").unwrap_err().ends_with("there are ef, wl, ls, lbl, cm"));
}

#[test]
fn the_checker_finds_each_kind_of_fault() {
    assert_eq!(small().check(&PLAN).unwrap().objective(), 6.0 + 20.0 + 10.0);
    let changed = |changes: &[(usize, f64)]| {
        let mut plan = PLAN;
        changes.iter().for_each(|&(place, value)| plan[place] = value);
        small()
            .check(&plan)
            .unwrap_err()
            .worst
            .into_iter()
            .map(|fault| fault.description)
            .collect::<Vec<_>>()
            .join("\n")
    };
    assert!(changed(&[(7, 1.0)]).contains("\"road\" runs at 4 in period 1, and has not started"));
    assert!(changed(&[(2, 10.0)]).contains("above its capacity of 9"));
    assert!(changed(&[(2, 7.0)]).contains("supply node 0 makes 7 and sends 6 in period 2"));
    assert!(changed(&[(1, 5.0), (4, 5.0)]).contains("demand node 0 gets 5 for a demand of 4 in period 1"));
    assert!(changed(&[(1, 5.0), (4, 5.0)]).contains("too far above 0"));
    assert!(changed(&[(6, 1.5)]).contains("starts in period 1.5"));
}

#[test]
fn a_plan_reads_back_from_json_and_from_columns() {
    let (instance, filled) = (small(), |values: Vec<Option<f64>>| values.into_iter().map(|value| value.unwrap_or(0.0)));
    let without_starts =
        json!({"activities": [{"name": "road", "levels": [0, 4, 6]}, {"name": "=<mill>", "levels": [0, 4, 6]}]});
    for text in [instance.solution_to_json(&PLAN).to_string(), without_starts.to_string()] {
        let mut values = vec![None; PLAN.len()];
        instance.solution_from_json(&Object::parse(&text).unwrap(), &mut values).unwrap();
        assert!(filled(values).eq(PLAN));
    }
    let (mut values, model) = (vec![None; PLAN.len()], instance.compact().unwrap());
    let mut point = vec![0.0; model.columns.len()];
    for (name, value) in instance.solution_to_columns(&PLAN) {
        instance.solution_from_column(&name, value, &mut values).unwrap();
        point[model.column_names.iter().position(|known| known == name).unwrap()] = value;
    }
    assert_eq!(model.check(&point).unwrap().objective(), 36.0);
    assert!(instance.solution_from_column("y_0_0", 1.0, &mut values.clone()).unwrap_err().contains("a second time"));
    assert!(instance.solution_from_column("y_0_0", 0.5, &mut values.clone()).is_err());
    assert!(instance.solution_from_column("x_0_3", 1.0, &mut values.clone()).is_err());
    assert!(filled(values).eq(PLAN));
    assert_eq!(generated([1, 1, 1], false).compact().unwrap().column_names.get(1), "x_a0_0_0");
}

#[test]
fn names_stay_text_in_tables_and_pictures() {
    let [csv, svg] = [PlanFormat::Csv, PlanFormat::Svg].map(|format| small().solution_to_text(&PLAN, format).unwrap());
    assert!(csv.contains("\r\n\"'=<mill>\",0,,1,1,4,14\r\n"), "{csv}");
    assert!(svg.contains("=&lt;mill&gt; starts in period 1") && !svg.contains("<mill>"), "{svg}");
}
