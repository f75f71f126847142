//! Writes MPS. A line whose names fit lies in the fixed columns, so either kind of reader takes it.

use std::fmt::Display;
use std::io::{self, Write};

use crate::format::Number;
use crate::format::spelling::{objective_name, plain, respell};
use crate::{Column, Model, Row, Sense};

fn fits(name: &str) -> bool {
    !name.is_empty()
        && !name.starts_with(['$', '*', '\''])
        && !name.contains(|c: char| c.is_whitespace() || c.is_control())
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
        (false, _) => ("L", row.upper.min(1e30), None),
    }
}

/// Integer columns state both bounds, because readers disagree on their defaults.
fn write_bounds(out: &mut dyn Write, name: &str, column: &Column) -> io::Result<()> {
    let &Column { lower, upper, integer, semi, .. } = column;
    if !semi && lower == upper {
        return line(out, "FX", "BND", name, Number(lower));
    }
    if !semi && lower.is_infinite() && upper.is_infinite() {
        return line(out, "FR", "BND", name, "");
    }
    if lower.is_infinite() {
        line(out, "MI", "BND", name, "")?;
    } else if lower != 0.0 || upper <= 0.0 || integer {
        line(out, "LO", "BND", name, Number(lower))?;
    }
    match (semi, upper.is_finite()) {
        (true, _) => line(out, "SC", "BND", name, Number(upper.min(1e30))),
        (false, true) => line(out, "UP", "BND", name, Number(upper)),
        (false, false) if integer => line(out, "PL", "BND", name, ""),
        (false, false) => Ok(()),
    }
}

pub fn write(model: &Model, out: &mut dyn Write) -> io::Result<Vec<String>> {
    let mut notes = Vec::new();
    let columns = respell(&model.column_names, "column", fits, &mut notes);
    let rows = respell(&model.row_names, "row", fits, &mut notes);
    let objective = objective_name(&rows);
    if let Some(row) = model.rows.iter().position(|row| row.lower > row.upper) {
        let cause = format!("MPS cannot state row {}, whose lower limit is above its upper", rows.get(row));
        return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
    }
    let statements = || model.rows.iter().map(statement).zip(rows.iter());

    writeln!(out, "NAME          {}", model.name.replace(char::is_control, " "))?;
    if model.sense == Sense::Maximise {
        writeln!(out, "OBJSENSE\n    MAX")?;
    }
    writeln!(out, "ROWS\n N  {objective}")?;
    statements().try_for_each(|((kind, ..), name)| writeln!(out, " {kind}  {name}"))?;

    writeln!(out, "COLUMNS")?;
    let by_column = model.matrix.transposed(model.columns.len());
    let marker = |out: &mut dyn Write, kind| line(out, "", "MARKER", "'MARKER'", format_args!("{kind:>23}"));
    let mut in_marker = false;
    for (index, (column, name)) in model.columns.iter().zip(columns.iter()).enumerate() {
        if column.integer != std::mem::replace(&mut in_marker, column.integer) {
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
    let sides = statements().map(|((_, rhs, _), name)| (name, rhs)).chain([(objective.as_str(), -model.offset)]);
    sides.filter(|side| side.1 != 0.0).try_for_each(|(name, rhs)| line(out, "", "RHS", name, Number(rhs)))?;
    let mut ranges = statements().filter_map(|((.., range), name)| Some((name, range?))).peekable();
    if ranges.peek().is_some() {
        writeln!(out, "RANGES")?;
    }
    ranges.try_for_each(|(name, range)| line(out, "", "RNG", name, Number(range)))?;
    writeln!(out, "BOUNDS")?;
    model.columns.iter().zip(columns.iter()).try_for_each(|(column, name)| write_bounds(out, name, column))?;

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
