//! Finds the columns that a solution file names.

use std::cell::OnceCell;

use super::Stated;
use crate::Names;
use crate::format::portable::OFFSET_COLUMN;
use crate::format::spelling::respell;
use crate::format::{lp, mps};
use crate::{Model, Quoted};

/// Takes the values that a solution file gives.
pub trait Columns {
    fn has(&self, name: &str) -> bool;

    fn set(&mut self, name: &str, value: f64) -> Result<(), String>;
}

/// The column, fixed at 1, in which Gurobi and OR-Tools write an LP file's offset.
const CONSTANT: &str = "Constant";

/// Whether `export` or another solver adds a column of this name to a model.
pub fn is_auxiliary(name: &str) -> bool {
    name == OFFSET_COLUMN || name == CONSTANT || name.starts_with("indslack_")
}

pub struct ModelColumns<'a> {
    model: &'a Model,
    values: Vec<Option<f64>>,
    /// The names in exported files, which another solver's solution will have.
    exported: OnceCell<[Names; 2]>,
}

impl<'a> ModelColumns<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self { model, values: Stated::blank(model).values, exported: OnceCell::new() }
    }

    fn find(&self, name: &str) -> Option<usize> {
        let names = &self.model.column_names;
        let exported =
            || [lp::fits, mps::column_rule(self.model)].map(|fits| respell(names, "column", fits, &mut Vec::new()));
        names.find(name).or_else(|| self.exported.get_or_init(exported).iter().find_map(|names| names.find(name)))
    }

    pub fn into_values(mut self) -> Vec<Option<f64>> {
        // Gurobi's solutions leave it out.
        if let Some(index) = self.model.column_names.find(CONSTANT)
            && (self.model.columns[index].lower, self.model.columns[index].upper) == (1.0, 1.0)
        {
            self.values[index].get_or_insert(1.0);
        }
        for row in 0..self.model.rows.len() {
            if let Some((column, value)) = self.range_value(row) {
                self.values[column] = Some(value);
            }
        }
        self.values
    }

    /// CPLEX writes the range `row` as an equation with a column `Rgrow`, which its solutions do not have.
    fn range_value(&self, row: usize) -> Option<(usize, f64)> {
        let Model { rows, matrix, column_names, row_names, .. } = self.model;
        let (column, factor) = matrix.line(row).find(|&(column, _)| self.values[column].is_none())?;
        if rows[row].lower != rows[row].upper || column_names.get(column).strip_prefix("Rg") != Some(row_names.get(row))
        {
            return None;
        }
        let others = matrix.line(row).filter(|term| term.0 != column);
        let activity: f64 = others.map(|(other, factor)| Some(factor * self.values[other]?)).sum::<Option<f64>>()?;
        Some((column, (rows[row].lower - activity) / factor))
    }
}

impl Columns for ModelColumns<'_> {
    fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    fn set(&mut self, name: &str, value: f64) -> Result<(), String> {
        match self.find(name) {
            Some(index) => super::give(&mut self.values[index], name, value),
            None if is_auxiliary(name) => Ok(()),
            None => Err(format!("the model has no column {}", Quoted(name))),
        }
    }
}
