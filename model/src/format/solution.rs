//! Solution files in MIPLIB's format: `=obj= VALUE`, then `name value` lines.

use std::io::{self, Write};
use std::path::Path;

use super::source::Source;
use super::{Fault, Number, ReadError, number};
use crate::{Model, Quoted};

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
        if !value.is_finite() {
            return Err(format!("column {} is given the value {value}", Quoted(name)));
        }
        match self.values[column].replace(value) {
            Some(_) => Err(format!("column {} is given twice", Quoted(name))),
            None => Ok(()),
        }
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

/// Hands each name and value to `set`, and returns the objective stated. `is_name` tells a name that begins with
/// the comment sign from a comment.
pub fn parse_pairs(
    text: &str,
    is_name: impl Fn(&str) -> bool,
    mut set: impl FnMut(&str, f64) -> Result<(), String>,
) -> Result<Option<f64>, Fault> {
    let mut objective = None;
    let mut read_line = |line: &str| {
        let pair = line.rsplit_once([' ', '\t']).map(|(name, value)| (name.trim_end(), value));
        if line.is_empty() || line.starts_with('#') && pair.is_none_or(|(name, _)| !is_name(name)) {
            return Ok(());
        }
        let (name, value) = pair.ok_or_else(|| format!("expected a name and a value, found {}", Quoted(line)))?;
        let value = number::parse(value)?;
        if name.eq_ignore_ascii_case("=obj=") && objective.is_none() {
            objective = Some(value);
            return Ok(());
        }
        set(name, value)
    };
    for (index, line) in text.lines().enumerate() {
        read_line(line.trim()).map_err(|cause| Fault::at(index + 1, cause))?;
    }
    Ok(objective)
}

/// Parses `text`, which came from `path`.
pub fn parse(text: &str, path: &Path, model: &Model) -> Result<Stated, ReadError> {
    let mut stated = Stated::blank(model);
    let is_name = |name: &str| model.column_names.find(name).is_some();
    let objective = parse_pairs(text, is_name, |name, value| stated.set(model, name, value));
    Ok(Stated { objective: objective.map_err(|fault| fault.in_file(path))?, ..stated })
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
