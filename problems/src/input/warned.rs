//! An instance together with what its reader ignored, for a coordinator to tell whoever submitted it.

use std::sync::Arc;

use pleach_engine::{Options, Searchable};
use pleach_model::Model;
use pleach_model::check::{Checker, Outline, Solution, Violations};
use pleach_model::format::Fault;
use serde_json::Value;

use crate::fields::Object;
use crate::{Announce, FamilySettings, Instance, PlanFormat};

struct Warned {
    instance: Arc<dyn Instance>,
    warnings: Vec<String>,
}

pub fn with_warnings(instance: Arc<dyn Instance>, warnings: Vec<String>) -> Arc<dyn Instance> {
    if warnings.is_empty() { instance } else { Arc::new(Warned { instance, warnings }) }
}

impl Checker for Warned {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        self.instance.check(values)
    }

    fn outline(&self) -> Outline {
        self.instance.outline()
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }
}

#[warn(clippy::missing_trait_methods, reason = "a default would hide the instance's own method")]
impl Instance for Warned {
    fn family(&self) -> &'static str {
        self.instance.family()
    }

    fn to_json(&self) -> Value {
        self.instance.to_json()
    }

    fn compact(&self) -> Result<Model, String> {
        self.instance.compact()
    }

    fn admits(&self, formulation: &str) -> Result<(), String> {
        self.instance.admits(formulation)
    }

    fn formulate(&self, formulation: &str) -> Result<Model, String> {
        self.instance.formulate(formulation)
    }

    fn job(self: Arc<Self>, options: Options, settings: &FamilySettings, announce: Announce) -> Arc<dyn Searchable> {
        Arc::clone(&self.instance).job(options, settings, announce)
    }

    fn solution_to_json(&self, values: &[f64]) -> Value {
        self.instance.solution_to_json(values)
    }

    fn has_plans(&self) -> bool {
        self.instance.has_plans()
    }

    fn solution_to_text(&self, values: &[f64], format: PlanFormat) -> Option<String> {
        self.instance.solution_to_text(values, format)
    }

    fn solution_from_json(&self, document: &Object, values: &mut Vec<Option<f64>>) -> Result<(), Fault> {
        self.instance.solution_from_json(document, values)
    }

    fn solution_to_columns(&self, values: &[f64]) -> Vec<(String, f64)> {
        self.instance.solution_to_columns(values)
    }

    fn solution_from_column(&self, name: &str, value: f64, values: &mut Vec<Option<f64>>) -> Result<(), String> {
        self.instance.solution_from_column(name, value, values)
    }

    fn missing_value(&self) -> f64 {
        self.instance.missing_value()
    }
}
