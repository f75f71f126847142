//! Writes LP files.

use std::io::{self, Write};

use super::tokens::{ends_name, is_infinity, section_at};
use crate::format::Number;
use crate::format::spelling::{objective_name, plain, respell};
use crate::{Column, Model, Names, Sense};

const TERMS_PER_LINE: usize = 6;

fn fits(name: &str) -> bool {
    name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && !name.contains(|c: char| ends_name(c) || c.is_control() || !c.is_ascii() && !c.is_alphanumeric())
        && !is_infinity(name)
        && !name.eq_ignore_ascii_case("free")
        && section_at(name).is_none()
}

fn signed(value: f64) -> String {
    format!("{} {}", if value < 0.0 { '-' } else { '+' }, Number(value.abs()))
}

fn write_terms(out: &mut dyn Write, terms: impl Iterator<Item = (usize, f64)>, names: &Names) -> io::Result<()> {
    for (place, (column, value)) in terms.enumerate() {
        let gap = if place > 0 && place % TERMS_PER_LINE == 0 { "\n   " } else { " " };
        write!(out, "{gap}{} {}", signed(value), names.get(column))?;
    }
    Ok(())
}

pub fn write(model: &Model, out: &mut dyn Write) -> io::Result<Vec<String>> {
    let mut notes = Vec::new();
    let columns = respell(&model.column_names, "column", fits, &mut notes);
    let rows = respell(&model.row_names, "row", fits, &mut notes);

    writeln!(out, "{}", if model.sense == Sense::Minimise { "Minimize" } else { "Maximize" })?;
    write!(out, " {}:", objective_name(&rows))?;
    // Zero costs are written too: they keep the columns in order.
    write_terms(out, model.columns.iter().map(|column| column.cost).enumerate(), &columns)?;
    if model.offset != 0.0 {
        write!(out, " {}", signed(model.offset))?;
    }

    writeln!(out, "\nSubject To")?;
    // Many readers misread `a <= terms <= b`, so a range becomes two rows.
    let mut taken = rows.clone();
    for (index, row) in model.rows.iter().enumerate() {
        let mut write_side = |name: &str, relation: &str, limit: f64| {
            write!(out, " {name}:")?;
            if let Some(on) = row.indicator {
                write!(out, " {} = {} ->", columns.get(on.column as usize), u8::from(on.value))?;
            }
            let filler = (model.matrix.line(index).len() == 0 && !columns.is_empty()).then_some((0, 0.0));
            write_terms(out, model.matrix.line(index).chain(filler), &columns)?;
            writeln!(out, " {relation} {}", Number(limit))
        };
        let name = rows.get(index);
        if row.lower == row.upper {
            write_side(name, "=", row.lower)?;
        } else if row.lower.is_infinite() {
            write_side(name, "<=", row.upper.min(1e30))?;
        } else {
            write_side(name, ">=", row.lower)?;
            if row.upper.is_finite() {
                let second = taken.add_distinct(&format!("{name}_upper"));
                write_side(taken.get(second), "<=", row.upper)?;
            }
        }
    }
    if taken.len() > rows.len() {
        notes.push(format!("{} ranges are written as two rows each", taken.len() - rows.len()));
    }

    writeln!(out, "Bounds")?;
    let named = || model.columns.iter().zip(columns.iter());
    for (column, name) in named().filter(|(column, _)| (column.lower, column.upper) != (0.0, f64::INFINITY)) {
        writeln!(out, " {} <= {name} <= {}", Number(column.lower), Number(column.upper))?;
    }
    let mut write_list = |heading: &str, is_listed: fn(&Column) -> bool| {
        let mut listed = named().filter(|(column, _)| is_listed(column)).peekable();
        if listed.peek().is_some() {
            writeln!(out, "{heading}")?;
        }
        listed.try_for_each(|(_, name)| writeln!(out, " {name}"))
    };
    write_list("Generals", |column| column.integer)?;
    write_list("Semi-Continuous", |column| column.semi)?;
    if !model.sets.is_empty() {
        writeln!(out, "SOS")?;
    }
    for set in &model.sets {
        write!(out, " {}: S{}::", plain(&set.name, fits), set.kind.width())?;
        for (place, &member) in set.members.iter().enumerate() {
            write!(out, " {}:{}", columns.get(member as usize), place + 1)?;
        }
        writeln!(out)?;
    }
    writeln!(out, "End")?;
    Ok(notes)
}
