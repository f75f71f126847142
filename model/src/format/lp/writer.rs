//! Writes LP files, in the part of the format that all solvers read alike.

use std::io::{self, Write};

use super::sections::keyword_at;
use crate::format::spelling::{LONGEST_NAME, plain, respell, unused_name};
use crate::format::{Number, portable};
use crate::{Column, Model, Names, Sense};

/// With the longest names, a line stays within the 560 characters that CPLEX promises to read.
const TERMS_PER_LINE: usize = 4;
/// Words that are keywords, or begin one, only to other readers.
const RESERVED: &str = "free subject such subjectto suchthat int ints gens bins lazy user delayed ranges";

pub fn fits(name: &str) -> bool {
    // HiGHS takes the start of `inflow` for a number.
    let is_number = |start: &str| ["inf", "nan"].iter().any(|word| start.eq_ignore_ascii_case(word));
    name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.len() <= LONGEST_NAME
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_(),.#$%&!?@{}~".contains(&byte))
        && !name.get(..3).is_some_and(is_number)
        && !RESERVED.split(' ').any(|word| name.eq_ignore_ascii_case(word))
        // CPLEX takes `3 e1` for 30.
        && !matches!(name.as_bytes(), [b'e' | b'E'] | [b'e' | b'E', b'0'..=b'9' | b'e' | b'E', ..])
        && keyword_at(name).is_none()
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

fn write_bounds(out: &mut dyn Write, name: &str, &Column { lower, upper, .. }: &Column) -> io::Result<()> {
    match (lower.is_finite(), upper.is_finite()) {
        (false, false) => writeln!(out, " {name} free"),
        (true, false) if lower == 0.0 => Ok(()),
        (true, false) => writeln!(out, " {name} >= {}", Number(lower)),
        (_, true) if lower == upper => writeln!(out, " {name} = {}", Number(lower)),
        (_, true) => writeln!(out, " {} <= {name} <= {}", Number(lower), Number(upper)),
    }
}

pub fn write(model: &Model, out: &mut dyn Write) -> io::Result<Vec<String>> {
    let mut notes = Vec::new();
    // Many readers misread `a <= terms <= b`.
    let model = &*portable::rows(model, |_| true, &mut notes);
    let (written, columns) = portable::columns(model, respell(&model.column_names, "column", fits, &mut notes));
    let rows = respell(&model.row_names, "row", fits, &mut notes);

    writeln!(out, "{}", if model.sense == Sense::Minimise { "Minimize" } else { "Maximize" })?;
    write!(out, " {}:", unused_name("obj", &[&rows]))?;
    // Zero costs are written too: they keep the columns in order.
    write_terms(out, written.iter().map(|column| column.cost).enumerate(), &columns)?;

    writeln!(out, "\nSubject To")?;
    if model.rows.is_empty() {
        writeln!(out, " {}: 0 {} >= 0", portable::FILLER_ROW, columns.get(0))?;
    }
    for (index, (row, name)) in model.rows.iter().zip(rows.iter()).enumerate() {
        write!(out, " {name}:")?;
        if let Some(on) = row.indicator {
            write!(out, " {} = {} ->", columns.get(on.column as usize), u8::from(on.value))?;
        }
        let filler = (model.matrix.line(index).len() == 0).then_some((0, 0.0));
        write_terms(out, model.matrix.line(index).chain(filler), &columns)?;
        let relation = if row.lower == row.upper {
            "="
        } else if row.lower.is_finite() {
            ">="
        } else {
            "<="
        };
        writeln!(out, " {relation} {}", Number(if row.lower.is_finite() { row.lower } else { row.upper }))?;
    }

    writeln!(out, "Bounds")?;
    written.iter().zip(columns.iter()).try_for_each(|(column, name)| write_bounds(out, name, column))?;
    let mut write_list = |heading: &str, is_listed: &dyn Fn(usize) -> bool| {
        let mut listed = (0..written.len()).filter(|&index| is_listed(index)).peekable();
        if listed.peek().is_some() {
            writeln!(out, "{heading}")?;
        }
        listed.try_for_each(|index| writeln!(out, " {}", columns.get(index)))
    };
    // Some readers reset the bounds of a binary, so only those that SCIP needs to be binary are listed as such.
    let is_indicator = portable::indicator_columns(model, written.len());
    write_list("Binaries", &|index| is_indicator[index])?;
    write_list("Generals", &|index| written[index].integer && !is_indicator[index])?;
    write_list("Semi-Continuous", &|index| written[index].semi)?;
    if !model.sets.is_empty() {
        writeln!(out, "SOS")?;
    }
    for set in &model.sets {
        write!(out, " {}: S{}::", plain(&set.name, fits), set.kind.width())?;
        for (place, &member) in set.members.iter().enumerate() {
            let gap = if place > 0 && place % TERMS_PER_LINE == 0 { "\n   " } else { " " };
            write!(out, "{gap}{}:{}", columns.get(member as usize), place + 1)?;
        }
        writeln!(out)?;
    }
    writeln!(out, "End")?;
    Ok(notes)
}
