//! The solution checker.

use std::path::Path;

use pleach_model::check::Checker;

/// The objective, or the worst violation. `text` is an LP file between its first and last keyword.
fn check(text: &str, values: &[f64]) -> Result<f64, String> {
    let model = pleach_model::format::parse(format!("min\n{text}\nend"), Path::new("model.lp"), None).unwrap().model;
    model
        .check(values)
        .map(|solution| solution.objective())
        .map_err(|violations| violations.worst[0].description.clone())
}

#[test]
fn a_binary_near_zero_does_not_open_a_big_m_row() {
    let text = "500 open + 0 flow\nst\nlink: flow - 1e9 open <= 0\nbin\nopen";
    assert_eq!(check(text, &[2e-9, 2.0]), Err("row \"link\" is 2, above its upper limit 0".into()));
    assert_eq!(check(text, &[1.0 - 2e-9, 2.0]), Ok(500.0));
    assert_eq!(check(text, &[0.5, 2.0]), Err("integer column \"open\" is 0.5".into()));
}

#[test]
fn the_tolerance_grows_with_the_limit_and_with_the_largest_term() {
    assert!(check("x\nst\nx <= 1000", &[1000.0009]).is_ok());
    assert!(check("x\nst\nx <= 1000", &[1000.0011]).is_err());
    assert!(check("x + y\nst\nx - y = 0", &[1e6, 1e6 + 9e-4]).is_ok());
    assert!(check("x + y\nst\nx - y = 0", &[1e6, 1e6 + 2e-3]).is_err());
    assert!(check("x", &[f64::NAN]).is_err());
    assert!(check("x", &[]).is_err());
}

#[test]
fn side_constraints_count() {
    let semi = "x\nbounds\n2 <= x <= 5\nsemi\nx";
    assert_eq!([0.0, 1.0, 2.0].map(|x| check(semi, &[x]).is_ok()), [true, false, true]);
    let set = "x + y + z\nsos\nS2:: x:1 y:2 z:3";
    assert_eq!([[0.0, 1.0, 1.0], [1.0, 0.0, 1.0]].map(|point| check(set, &point).is_ok()), [true, false]);
    let indicator = "b + x\nst\nb = 0 -> x >= 3\nbin\nb";
    assert_eq!([[1.0, 0.0], [0.0, 0.0], [0.0, 3.0]].map(|point| check(indicator, &point).is_ok()), [true, false, true]);
}
