//! Instances and solutions as files.

use pleach_model::check::Checker;
use rand::SeedableRng;
use rand::rngs::SmallRng;
use serde_json::json;

use super::{from_json, random_fields};
use crate::Instance;
use crate::fields::Object;
use crate::tests::files::plainly;

const SMALL: &str = r#"{"problem": "uflpp", "facilities": 2, "customers": 2, "periods": 2, "opening": [3, 4],
"connection": [[1, 2], [2, 1]], "demand": [[1, 2], [0, 3]], "facility_names": ["North", "South"],
"setup": [[5, 5], [5, 5]], "unit": [[1, 1], [1, 1]], "holding": [[1, 1], [1, 1]],
"production_curve": [{"kind": "power", "coefficient": 2, "exponent": 0.5}, null],
"holding_curve": [null, [null, {"kind": "piecewise-linear", "breaks": [2], "slopes": [3, 1]}]]}"#;
const PLAIN: &str = "2 2\ncapacity 10\nCAPACITY 20.\n7 1 2\n7 3 4\n";

#[test]
fn a_fault_names_its_line_and_its_field() {
    for (old, new, message) in [
        ("0.5", "1.5", "4: production_curve[0].exponent is 1.5, above 1, so the cost is not concave"),
        ("power", "quadratic", "4: production_curve[0].kind is quadratic, so the cost is not concave"),
        ("[3, 1]", "[1, 3]", "5: holding_curve[1][1].slopes rise from 1 to 3, so the cost is not concave"),
        ("\"coefficient\": 2", "\"coefficient\": -2", "4: production_curve[0].coefficient is -2"),
        ("[[5, 5], [5, 5]]", "[[5, 5], [5, -5]]", "3: setup[1][1] is -5, and must not be negative"),
        ("[0, 3]", "[0]", "2: demand[1] has 1 entries, but there are 2 periods"),
        ("\"opening\"", "\"assignment\": \"free\", \"opening\"", "1: assignment must be static or dynamic"),
        ("\"periods\": 2", "\"periods\": 2000", "1: periods is too large"),
    ] {
        let error = plainly(SMALL.replace(old, new), "auto").unwrap_err();
        assert!(error.starts_with(&format!("f, line {message}")), "{error}");
    }
}

#[test]
fn or_librarys_files_may_have_a_word_for_each_capacity() {
    let text = plainly(PLAIN, "auto").unwrap();
    assert!(text.contains("\"opening\": [10,20]") && text.contains("\"cost\": [[1,3],[2,4]]"), "{text}");
    assert_eq!(plainly(PLAIN.to_lowercase().replace("capacity", "9"), "uflp").unwrap(), text);
    assert_eq!(plainly(PLAIN, "holmberg").unwrap_err(), "f, line 2: expected a number, found \"capacity\"");
}

#[test]
fn every_kind_of_instance_reads_back_unchanged() {
    for seed in 0..40 {
        let written = from_json(random_fields(&mut SmallRng::seed_from_u64(seed), 2, 3, 3)).to_json();
        assert_eq!(from_json(written.clone()).to_json(), written);
    }
}

#[test]
fn a_solution_lists_each_open_sites_plan_and_reads_back() {
    let mut fields: serde_json::Value = serde_json::from_str(SMALL).unwrap();
    fields["assignment"] = json!("dynamic");
    let (problem, owners) = (from_json(fields), [1.0; 3]);
    let solution = problem.solution_to_json(&owners);
    let site = &solution["facilities"][0];
    assert_eq!(
        json!([solution["assignment"], site["name"], site["production"], site["stock"]]),
        json!([[[1, 1], [null, 1]], "South", [1, 5], [0, 0]])
    );
    assert_eq!(site["objective"], problem.check(&owners).unwrap().objective());
    let mut values = vec![None; 3];
    problem.solution_from_json(&Object::parse(&solution.to_string()).unwrap(), &mut values).unwrap();
    assert_eq!(values, owners.map(Some));
}
