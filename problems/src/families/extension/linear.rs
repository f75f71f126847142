//! An instance of an added family that is a linear model. A solution is that model's columns.

use std::sync::Arc;

use pleach_engine::{Options, Searchable};
use pleach_model::Model;
use pleach_model::check::{Checker, Outline, Solution, Violations};
use pleach_model::format::Fault;
use serde_json::{Map, Value, json};

use crate::families::common::compact::unknown_column;
use crate::families::plain::{self, AddedSeparator};
use crate::fields::Object;
use crate::{Announce, FamilySettings, Instance};

pub struct Linear {
    pub family: &'static str,
    pub fields: Value,
    pub model: Arc<Model>,
    pub separators: Vec<AddedSeparator>,
}

impl Checker for Linear {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        self.model.check(values)
    }

    fn outline(&self) -> Outline {
        let outline = self.model.outline();
        Outline { summary: format!("{}, {}", self.family, outline.summary), ..outline }
    }
}

impl Instance for Linear {
    fn family(&self) -> &'static str {
        self.family
    }

    fn to_json(&self) -> Value {
        self.fields.clone()
    }

    fn compact(&self) -> Result<Model, String> {
        Ok(Model::clone(&self.model))
    }

    fn job(self: Arc<Self>, options: Options, settings: &FamilySettings, announce: Announce) -> Arc<dyn Searchable> {
        plain::job(Arc::clone(&self.model), &self.separators, options, settings, announce)
    }

    fn solution_to_json(&self, values: &[f64]) -> Value {
        let columns = self.model.column_names.iter().zip(values).map(|(name, value)| (name.to_owned(), json!(value)));
        json!({"columns": columns.collect::<Map<_, _>>()})
    }

    fn solution_from_json(&self, document: &Object, values: &mut Vec<Option<f64>>) -> Result<(), Fault> {
        let field = document.require("columns")?;
        let give = |(name, value): (String, f64)| self.solution_from_column(&name, value, values);
        field.named_numbers()?.into_iter().try_for_each(give).map_err(|cause| field.fault(format!("is wrong: {cause}")))
    }

    fn solution_to_columns(&self, values: &[f64]) -> Vec<(String, f64)> {
        let columns = self.model.column_names.iter().zip(values).filter(|(_, value)| **value != 0.0);
        columns.map(|(name, &value)| (name.to_owned(), value)).collect()
    }

    fn solution_from_column(&self, name: &str, value: f64, values: &mut Vec<Option<f64>>) -> Result<(), String> {
        values[self.model.column_names.find(name).ok_or_else(|| unknown_column(name))?] = Some(value);
        Ok(())
    }

    fn missing_value(&self) -> f64 {
        0.0
    }
}
