//! What plans in JSON, CSV and SVG are written with. Users' text stays text.

use std::fmt::Write;

use serde_json::Value;

use crate::fields::plain;

const LONGEST_LABEL: usize = 24;

/// A quoted field. A spreadsheet would run one that starts like a formula, so that gets an apostrophe before it.
pub fn csv_text(text: &str) -> String {
    let is_formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    format!("\"{}{}\"", if is_formula { "'" } else { "" }, text.replace('"', "\"\""))
}

/// For an element's content or an attribute. Characters that XML cannot hold become spaces.
pub fn xml_text(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\u{fffe}' | '\u{ffff}' => escaped.push(' '),
            _ => escaped.push(if character.is_control() { ' ' } else { character }),
        }
    }
    escaped
}

/// Without the round-off in its last digits.
pub fn short(value: f64) -> f64 {
    if value.abs() < 1e-10 { 0.0 } else { format!("{value:.11e}").parse().unwrap_or(value) }
}

pub fn short_list(values: impl IntoIterator<Item = f64>) -> Value {
    values.into_iter().map(|value| plain(short(value))).collect()
}

/// The least of 1, 2 or 5 times a power of ten that is at least `rough`.
pub fn round_step(rough: f64) -> f64 {
    let power = 10f64.powf(rough.log10().floor());
    [1.0, 2.0, 5.0].map(|digit| digit * power).into_iter().find(|&step| step >= rough).unwrap_or(10.0 * power)
}

pub fn label(svg: &mut String, x: f64, y: f64, anchor: &str, text: &str) {
    _ = writeln!(svg, r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#, xml_text(text));
}

pub fn shortened(name: &str) -> String {
    let shown: String = name.chars().take(LONGEST_LABEL).collect();
    if shown.len() < name.len() { shown + "…" } else { shown }
}

/// A white page. The caller closes the `svg` element.
pub fn svg_opening(width: f64, height: f64) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         font-family=\"sans-serif\" font-size=\"12\">\n<rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n"
    )
}
