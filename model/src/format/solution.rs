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

    pub fn with_zeros(&self) -> Vec<f64> {
        self.values.iter().map(|value| value.unwrap_or(0.0)).collect()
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

    fn read_line(&mut self, model: &Model, line: &str) -> Result<(), String> {
        let pair = line.rsplit_once([' ', '\t']).map(|(name, value)| (name.trim_end(), value));
        // A column's name may begin with the comment sign.
        if line.is_empty()
            || line.starts_with('#') && pair.is_none_or(|(name, _)| model.column_names.find(name).is_none())
        {
            return Ok(());
        }
        let (name, value) = pair.ok_or_else(|| format!("expected a name and a value, found {}", Quoted(line)))?;
        let value = number::parse(value)?;
        if name.eq_ignore_ascii_case("=obj=") && self.objective.is_none() {
            self.objective = Some(value);
            return Ok(());
        }
        self.set(model, name, value)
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

/// Parses `text`, which came from `path`.
pub fn parse(text: &str, path: &Path, model: &Model) -> Result<Stated, ReadError> {
    let mut stated = Stated::blank(model);
    for (index, line) in text.lines().enumerate() {
        stated.read_line(model, line.trim()).map_err(|cause| Fault::at(index + 1, cause).in_file(path))?;
    }
    Ok(stated)
}

/// Lists zeros too, so that the file is a complete start for a later run.
pub fn write(model: &Model, objective: f64, values: &[f64], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "=obj= {}", Number(objective))?;
    model.column_names.iter().zip(values).try_for_each(|(name, &value)| writeln!(out, "{name} {}", Number(value)))
}
