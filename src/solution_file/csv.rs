//! A solution as a table of columns and values, for a spreadsheet.

use std::io::{self, Write};

use pleach_model::format::Number;
use pleach_problems::markup::csv_text;

const HEADING: &str = "column,value";

pub fn write(pairs: impl IntoIterator<Item = (impl AsRef<str>, f64)>, out: &mut dyn Write) -> io::Result<()> {
    write!(out, "{HEADING}\r\n")?;
    pairs.into_iter().try_for_each(|(name, value)| write!(out, "{},{}\r\n", csv_text(name.as_ref()), Number(value)))
}

/// The same lines in MIPLIB's format, if the text is such a table.
pub fn as_pairs(text: &str) -> Option<String> {
    let rows = text.strip_prefix(HEADING)?.strip_prefix('\n')?;
    let pair = |row: &str| match row.rsplit_once(',') {
        Some((field, value)) => format!("\n{} {value}", name_in(field)),
        None => format!("\n{row}"),
    };
    Some(rows.lines().map(pair).collect())
}

fn name_in(field: &str) -> String {
    let quoted = field.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let name = quoted.map_or(field.to_owned(), |name| name.replace("\"\"", "\""));
    match name.strip_prefix('\'') {
        Some(formula) if csv_text(formula) == csv_text(&name) => formula.to_owned(),
        _ => name,
    }
}
