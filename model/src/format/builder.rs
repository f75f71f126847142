//! Collects a model as a reader meets its parts.

use super::entries::Entries;
use super::warnings::{Guess, Guesses};
use super::{Fault, Parsed};
use crate::{Column, Indicator, Model, Quoted, Row, Sos, SosKind};

pub const MOST_NONZEROS: usize = 1 << 30;

struct WeightedSet {
    name: String,
    kind: SosKind,
    line: Option<usize>,
    members: Vec<(f64, u32)>,
}

#[derive(Default)]
pub struct Builder {
    pub model: Model,
    pub notes: Vec<String>,
    pub guesses: Guesses,
    entries: Entries,
    sets: Vec<WeightedSet>,
    /// Each indicator's column and line.
    indicators: Vec<(usize, usize)>,
}

impl Builder {
    /// The column of this name, which is added if it is new.
    pub fn column(&mut self, name: &str) -> usize {
        self.model.column_names.find(name).unwrap_or_else(|| {
            self.model.columns.push(Column::default());
            self.model.column_names.add_distinct(name)
        })
    }

    pub fn known_column(&self, name: &str) -> Result<usize, String> {
        self.model.column_names.find(name).ok_or_else(|| format!("column {} was not declared", Quoted(name)))
    }

    /// Adds a row without limits. The caller names it.
    pub fn add_row(&mut self) -> usize {
        self.model.rows.push(Row { lower: f64::NEG_INFINITY, upper: f64::INFINITY, indicator: None });
        self.model.rows.len() - 1
    }

    /// A user cut is promised to change no optimum, so the model is the same without it.
    pub fn leave_out_cut(&mut self, line: usize) {
        self.guesses.add(Guess::CutDropped, line, "a user cut is left out, since it is no part of the model");
    }

    pub fn add_entry(&mut self, row: usize, column: usize, value: f64) -> Result<(), String> {
        if self.entries.count() == MOST_NONZEROS {
            return Err(format!("the model passes the limit of {MOST_NONZEROS} nonzeros"));
        }
        self.entries.push(row, column, value);
        Ok(())
    }

    pub fn set_indicator(&mut self, row: usize, column: usize, value: f64, line: usize) -> Result<(), String> {
        if value != 0.0 && value != 1.0 {
            return Err(format!("an indicator's value is 0 or 1, not {value}"));
        }
        self.indicators.push((column, line));
        match self.model.rows[row].indicator.replace(Indicator { column: column as u32, value: value == 1.0 }) {
            Some(_) => Err("the row already has an indicator".into()),
            None => Ok(()),
        }
    }

    pub fn open_set(&mut self, name: Option<&str>, kind: SosKind, line: impl Into<Option<usize>>) {
        let name = name.map_or_else(|| format!("sos{}", self.sets.len() + 1), str::to_owned);
        self.sets.push(WeightedSet { name, kind, line: line.into(), members: Vec::new() });
    }

    pub fn set_count(&self) -> usize {
        self.sets.len()
    }

    /// Adds to the set last opened. Without a weight, the member's place is its weight.
    pub fn add_member(&mut self, column: usize, weight: Option<f64>) -> Result<(), String> {
        self.add_member_to(self.sets.len().saturating_sub(1), column, weight)
    }

    pub fn add_member_to(&mut self, set: usize, column: usize, weight: Option<f64>) -> Result<(), String> {
        let set = self.sets.get_mut(set).ok_or("a set member comes before any S1 or S2")?;
        set.members.push((weight.unwrap_or(set.members.len() as f64 + 1.0), column as u32));
        Ok(())
    }

    pub fn finish(self) -> Result<Parsed, Fault> {
        let Self { mut model, mut notes, guesses, entries, sets, indicators } = self;
        notes.extend(guesses.into_warnings());
        model.matrix = entries.into_matrix(model.rows.len());
        if let Some(&(column, line)) = indicators.iter().find(|&&(column, _)| !model.columns[column].is_binary()) {
            return Err(Fault::at(
                line,
                format!("the indicator {} is not binary", Quoted(model.column_names.get(column))),
            ));
        }
        for WeightedSet { name, kind, line, mut members } in sets {
            members.sort_by(|a, b| a.0.total_cmp(&b.0));
            if kind == SosKind::Two && members.windows(2).any(|pair| pair[0].0 == pair[1].0) {
                return Err(Fault { line, cause: format!("set {} has equal weights, so no order", Quoted(&name)) });
            }
            let members: Vec<u32> = members.into_iter().map(|(_, column)| column).collect();
            if members.iter().collect::<foldhash::HashSet<_>>().len() < members.len() {
                return Err(Fault { line, cause: format!("set {} lists a column twice", Quoted(&name)) });
            }
            model.sets.push(Sos { name, kind, members });
        }
        model.validate().map_err(Fault::whole_file)?;
        Ok(Parsed { model, notes })
    }
}

/// Refuses limits that no number can meet because they are infinite on the wrong side.
pub fn check_limits(lower: f64, upper: f64) -> Result<(), String> {
    if lower < f64::INFINITY && upper > f64::NEG_INFINITY {
        Ok(())
    } else {
        Err("a lower limit of +infinity or an upper limit of -infinity".into())
    }
}
