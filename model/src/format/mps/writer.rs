//! Writes MPS. A line whose names fit lies in the fixed columns, so either kind of reader takes it.

use std::fmt::Display;
use std::io::{self, Write};

use crate::format::spelling::{LONGEST_NAME, plain, respell, unused_name};
use crate::format::{Number, portable};
use crate::{Column, Model, Row, Sense};

/// Words that some readers take for a section wherever they begin a line.
const RESERVED: [&str; 5] = ["NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION"];

fn fits(name: &str) -> bool {
    (1..=LONGEST_NAME).contains(&name.len())
        && !name.starts_with(['$', '*', '\''])
        && !matches!(name, "+" | "-")
        && !name.contains(|c: char| c.is_whitespace() || c.is_control())
        && !RESERVED.iter().any(|word| name.eq_ignore_ascii_case(word))
}

/// Which names a model's columns may have. SCIP takes a member called `S1` for the start of another set.
pub fn column_rule(model: &Model) -> fn(&str) -> bool {
    if model.sets.is_empty() { fits } else { |name| fits(name) && !matches!(name, "S1" | "S2") }
}

fn line(out: &mut dyn Write, kind: &str, first: &str, second: &str, value: impl Display) -> io::Result<()> {
    writeln!(out, " {kind:<2} {first:<8}  {second:<8}  {value}")
}

/// A row's type, right-hand side and range.
fn statement(row: &Row) -> (&'static str, f64, Option<f64>) {
    match (row.lower.is_finite(), row.upper.is_finite()) {
        (true, true) if row.lower == row.upper => ("E", row.lower, None),
        // The limit nearer to zero is stated, so the other loses the least to round-off.
        (true, true) if row.lower.abs() < row.upper.abs() => ("G", row.lower, Some(row.upper - row.lower)),
        (true, true) => ("L", row.upper, Some(row.upper - row.lower)),
        (true, false) => ("G", row.lower, None),
        (false, _) => ("L", row.upper, None),
    }
}

/// Integer and semi-continuous columns state both bounds, because readers disagree on their defaults.
fn write_bounds(
    mut bound: impl FnMut(&str, Option<f64>) -> io::Result<()>,
    &Column { lower, upper, integer, semi, .. }: &Column,
    is_indicator: bool,
) -> io::Result<()> {
    // SCIP wants BV of an indicator, unless that is fixed.
    if is_indicator && (lower, upper, semi) == (0.0, 1.0, false) {
        return bound("BV", None);
    }
    if !semi && lower == upper {
        return bound("FX", Some(lower));
    }
    if !semi && lower.is_infinite() && upper.is_infinite() {
        return bound("FR", None);
    }
    if lower.is_infinite() {
        bound("MI", None)?;
    } else if lower != 0.0 || upper <= 0.0 || integer || semi {
        bound("LO", Some(lower))?;
    }
    match (semi, upper.is_finite()) {
        // HiGHS forgets a column's marker on SC.
        (true, _) => bound(if integer { "SI" } else { "SC" }, Some(upper.min(1e30))),
        (false, true) => bound("UP", Some(upper)),
        (false, false) if integer => bound("PL", None),
        (false, false) => Ok(()),
    }
}

pub fn write(model: &Model, out: &mut dyn Write) -> io::Result<Vec<String>> {
    let mut notes = Vec::new();
    // Gurobi overlooks the range of an indicator row.
    let model = &*portable::rows(model, |row| row.indicator.is_some(), &mut notes);
    let (written, columns) =
        portable::columns(model, respell(&model.column_names, "column", column_rule(model), &mut notes));
    let rows = respell(&model.row_names, "row", fits, &mut notes);
    // A vector's name may be left out, so readers tell it from a row or column by looking it up.
    let [objective, rhs_vector, range_vector, bound_vector] =
        ["obj", "RHS", "RNG", "BND"].map(|name| unused_name(name, &[&rows, &columns]));
    if let Some(row) = model.rows.iter().position(|row| row.lower > row.upper) {
        let cause = format!("MPS cannot state row {}, whose lower limit is above its upper", rows.get(row));
        return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
    }
    let statements = || model.rows.iter().map(statement).zip(rows.iter());

    writeln!(out, "NAME          {}", model.name.replace(char::is_control, " "))?;
    if model.sense == Sense::Maximise {
        writeln!(out, "OBJSENSE\n    MAX")?;
        notes.push("Cbc ignores the OBJSENSE that says to maximise, and GLPK refuses it; both read an LP file".into());
    }
    if written.iter().any(|column| column.semi && column.integer) {
        notes.push("Cbc and CPLEX refuse the SI bound of a semi-integer column; both read an LP file".into());
    }
    writeln!(out, "ROWS\n N  {objective}")?;
    statements().try_for_each(|((kind, ..), name)| writeln!(out, " {kind}  {name}"))?;

    writeln!(out, "COLUMNS")?;
    let by_column = model.matrix.transposed(written.len());
    let marker = |out: &mut dyn Write, kind| line(out, "", "MARKER", "'MARKER'", format_args!("{kind:>23}"));
    let mut in_marker = false;
    for (index, (column, name)) in written.iter().zip(columns.iter()).enumerate() {
        // Xpress refuses a marker on a semi-integer column.
        let is_marked = column.integer && !column.semi;
        if is_marked != std::mem::replace(&mut in_marker, is_marked) {
            marker(out, if in_marker { "'INTORG'" } else { "'INTEND'" })?;
        }
        if column.cost != 0.0 || by_column.line(index).len() == 0 {
            line(out, "", name, &objective, Number(column.cost))?;
        }
        by_column.line(index).try_for_each(|(row, value)| line(out, "", name, rows.get(row), Number(value)))?;
    }
    if in_marker {
        marker(out, "'INTEND'")?;
    }

    writeln!(out, "RHS")?;
    let sides = statements().map(|((_, rhs, _), name)| (name, rhs));
    sides.filter(|side| side.1 != 0.0).try_for_each(|(name, rhs)| line(out, "", &rhs_vector, name, Number(rhs)))?;
    let mut ranges = statements().filter_map(|((.., range), name)| Some((name, range?))).peekable();
    if ranges.peek().is_some() {
        writeln!(out, "RANGES")?;
    }
    ranges.try_for_each(|(name, range)| line(out, "", &range_vector, name, Number(range)))?;
    writeln!(out, "BOUNDS")?;
    let is_indicator = portable::indicator_columns(model, written.len());
    for ((column, name), is_indicator) in written.iter().zip(columns.iter()).zip(is_indicator) {
        let bound = |kind: &str, value: Option<f64>| match value {
            Some(value) => line(out, kind, &bound_vector, name, Number(value)),
            None => line(out, kind, &bound_vector, name, ""),
        };
        write_bounds(bound, column, is_indicator)?;
    }

    if !model.sets.is_empty() {
        writeln!(out, "SOS")?;
    }
    for set in &model.sets {
        writeln!(
            out,
            " S{} {}",
            set.kind.width(),
            plain(&set.name, |name| fits(name) && name.parse::<f64>().is_err())
        )?;
        for (place, &member) in set.members.iter().enumerate() {
            line(out, "", columns.get(member as usize), "", place + 1)?;
        }
    }
    let mut indicators =
        model.rows.iter().zip(rows.iter()).filter_map(|(row, name)| Some((name, row.indicator?))).peekable();
    if indicators.peek().is_some() {
        writeln!(out, "INDICATORS")?;
    }
    indicators.try_for_each(|(row, on)| line(out, "IF", row, columns.get(on.column as usize), u8::from(on.value)))?;
    writeln!(out, "ENDATA")?;
    Ok(notes)
}
