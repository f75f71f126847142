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
fn the_tolerance_grows_with_the_limit_and_with_round_off() {
    assert!(check("x\nst\nx <= 1000", &[1000.0009]).is_ok());
    assert!(check("x\nst\nx <= 1000", &[1000.0011]).is_err());
    assert!(check("x + y\nst\nx - y = 0", &[1e9, 1e9 + 1e-5]).is_ok());
    assert!(check("x + y\nst\nx - y = 0", &[1e9, 1e9 + 1e-4]).is_err());
    assert!(check("x", &[f64::NAN]).is_err());
    assert!(check("x", &[]).is_err());
}

#[test]
fn a_big_m_widens_nothing() {
    let jobs = "a + b + 0 y\nst\na - b - 1e8 y >= -99999998\nbin\ny";
    assert_eq!([2.0, 1.999].map(|a| check(jobs, &[a, 0.0, 1.0]).is_ok()), [true, false]);
    let budget = "a + b\nst\n500000100 a + 500000200 b <= 1e9\nbin\na b";
    assert_eq!([0.0, 1.0].map(|b| check(budget, &[1.0, b]).is_ok()), [true, false]);
    let count = "n\nbounds\nn <= 1e9\ngen\nn";
    assert_eq!([1e9, 1e9 + 1.0].map(|n| check(count, &[n]).is_ok()), [true, false]);
}

#[test]
fn a_huge_value_widens_a_row_only_where_it_is_needed() {
    let long = 2f64.powi(63);
    for integers in ["", "gen\nx", "gen\nx y"] {
        let text = format!("0 x + 0 y\nst\napart: x - y <= -30\nbounds\nx <= {long}\ny <= {long}\n{integers}");
        assert_eq!(check(&text, &[long, long]), Err("row \"apart\" is 0, above its upper limit -30".into()));
    }
    let third = 1e15 / 3.0;
    for reason in ["0 x + 0 y\nst\nx >= 1e15", "- x + 0 y\nst\nx <= 1e15", "0 x + 0 y\nst\nx - 1e7 z = 0\nz = 1e8"] {
        let values = [1e15, third, 1e8];
        let (text, num_cols) = (format!("{reason}\nx - 3 y = 0"), if reason.contains('z') { 3 } else { 2 });
        assert!(check(&text, &values[..num_cols]).is_ok(), "{reason}");
    }
}

#[test]
fn an_objective_whose_terms_cancel_is_exact() {
    assert_eq!(check("1e12 x + 1e-9 y - 1e12 z", &[7.0, 2.0, 7.0]), Ok(2e-9));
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
