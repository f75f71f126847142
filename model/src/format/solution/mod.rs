//! Solution files in MIPLIB's format: `=obj= VALUE`, then `name value` lines. Other solvers' text is read too.

mod columns;
mod solvers;

use std::io::{self, Write};
use std::path::Path;

pub use columns::{Columns, ModelColumns, is_auxiliary};

use super::source::Source;
use super::{Fault, Number, ReadError, number};
use crate::{Model, Quoted};

pub const NO_SOLUTION: &str = "the file says that there is no solution";
pub const FIRST_OF_SEVERAL: &str = "of its several solutions, the first is used";

/// What a solution file says besides its values.
#[derive(Default)]
pub struct Reading {
    pub objective: Option<f64>,
    /// Whether its writer leaves out the columns that are zero.
    pub omits_zeros: bool,
    pub warnings: Vec<String>,
}

/// What a solution file states.
#[derive(Debug, Default, PartialEq)]
pub struct Stated {
    pub objective: Option<f64>,
    /// One entry per column, `None` where the file is silent.
    pub values: Vec<Option<f64>>,
}

impl Stated {
    pub fn blank(model: &Model) -> Self {
        Self { objective: None, values: vec![None; model.columns.len()] }
    }

    /// The values, with `missing` where the file is silent.
    pub fn filled_with(&self, missing: f64) -> Vec<f64> {
        self.values.iter().map(|value| value.unwrap_or(missing)).collect()
    }

    /// The columns that have values, in order.
    pub fn given(&self) -> impl Iterator<Item = (u32, f64)> {
        self.values.iter().zip(0..).filter_map(|(&value, column)| Some((column, value?)))
    }

    pub fn set(&mut self, model: &Model, name: &str, value: f64) -> Result<(), String> {
        let column =
            model.column_names.find(name).ok_or_else(|| format!("the model has no column {}", Quoted(name)))?;
        give(&mut self.values[column], name, value)
    }
}

fn give(place: &mut Option<f64>, name: &str, value: f64) -> Result<(), String> {
    if !value.is_finite() {
        return Err(format!("column {} is given the value {value}", Quoted(name)));
    }
    match place.replace(value) {
        Some(_) => Err(format!("column {} is given twice", Quoted(name))),
        None => Ok(()),
    }
}

/// The text of any file, decompressed and decoded, with Unix line endings.
pub fn read_text(path: &Path) -> Result<String, ReadError> {
    let read = || {
        let source = Source::open(path)?;
        let (mut lines, mut text) = (source.lines()?, String::new());
        while let Some((_, line)) = lines.next()? {
            text.extend([line, "\n"]);
        }
        Ok(text)
    };
    read().map_err(|fault: Fault| fault.in_file(path))
}

/// A name, which may hold spaces, and the word after it.
fn split_last(line: &str) -> Result<(&str, &str), String> {
    let pair = line.rsplit_once([' ', '\t']).map(|(name, value)| (name.trim_end(), value));
    pair.ok_or_else(|| format!("expected a name and a value, found {}", Quoted(line)))
}

/// A column's name may begin with the comment sign.
fn is_comment(line: &str, columns: &dyn Columns) -> bool {
    line.is_empty() || line.starts_with('#') && !split_last(line).is_ok_and(|(name, _)| columns.has(name))
}

/// MIPLIB's format, which is also Gurobi's.
fn parse_pairs(text: &str, columns: &mut dyn Columns) -> Result<Reading, Fault> {
    let (mut reading, mut is_headed, mut has_values) = (Reading::default(), false, false);
    let mut read_line = |line: &str| {
        if is_comment(line, columns) {
            let stated = || number::parse(solvers::after(line, "# objective value =")?).ok();
            reading.objective = reading.objective.or_else(stated);
            return Ok(());
        } else if line.eq_ignore_ascii_case("=infeas=") {
            return Err(NO_SOLUTION.into());
        }
        let (name, value) = split_last(line)?;
        let value = number::parse(value)?;
        if name.eq_ignore_ascii_case("=obj=") && !is_headed {
            (reading.objective, is_headed) = (Some(value), true);
            return Ok(());
        }
        has_values = true;
        columns.set(name, value)
    };
    for (index, line) in text.lines().enumerate() {
        read_line(line.trim()).map_err(|cause| Fault::at(index + 1, cause))?;
    }
    // With some values, it may as well be a partial start.
    Ok(Reading { omits_zeros: is_headed && !has_values, ..reading })
}

/// Whether the text surely has a layout that [`parse_text`] knows, going by its first lines.
pub fn is_known_text(text: &str, columns: &dyn Columns) -> bool {
    let is_pair = |(name, value): (&str, &str)| {
        number::parse(value).is_ok() && (name.eq_ignore_ascii_case("=obj=") || columns.has(name))
    };
    let mut lines = text.lines().map(str::trim).filter(|line| !is_comment(line, columns)).take(8);
    solvers::parser_for(text).is_some() || lines.all(|line| split_last(line).is_ok_and(is_pair))
}

/// Reads MIPLIB's format, or a text file of Gurobi, HiGHS, SCIP, Cbc or Xpress.
pub fn parse_text(text: &str, columns: &mut dyn Columns) -> Result<Reading, Fault> {
    solvers::parser_for(text).unwrap_or(parse_pairs)(text, columns)
}

/// Parses `text`, which came from `path`.
pub fn parse(text: &str, path: &Path, model: &Model) -> Result<Stated, ReadError> {
    let mut columns = ModelColumns::new(model);
    let reading = parse_text(text, &mut columns).map_err(|fault| fault.in_file(path))?;
    Ok(Stated { objective: reading.objective, values: columns.into_values() })
}

pub fn write_pairs(
    objective: f64,
    pairs: impl IntoIterator<Item = (impl std::fmt::Display, f64)>,
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(out, "=obj= {}", Number(objective))?;
    pairs.into_iter().try_for_each(|(name, value)| writeln!(out, "{name} {}", Number(value)))
}

/// Lists zeros too, so that the file is a complete start for a later run.
pub fn write(model: &Model, objective: f64, values: &[f64], out: &mut dyn Write) -> io::Result<()> {
    write_pairs(objective, model.column_names.iter().zip(values.iter().copied()), out)
}
