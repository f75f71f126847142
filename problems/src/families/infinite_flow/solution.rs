//! A periodic network as a family's instance, and its flows in files.

use std::sync::Arc;

use pleach_engine::{Options, Searchable};
use pleach_model::Model;
use pleach_model::format::Fault;
use serde_json::{Value, json};

use super::periodic::Periodic;
use super::search::FlowJob;
use super::{FAMILY, reader};
use crate::algorithms::infinite_flow::stages::MOST_HELD;
use crate::families::common::compact::indices;
use crate::fields::{Field, Object, Sign, plain_list};
use crate::{Announce, FamilySettings, Instance};

impl Periodic {
    /// The place among a solution's values of a first layer's first flow.
    fn place_of(&self, index: usize) -> usize {
        let turns = index.saturating_sub(self.opening) / self.period();
        self.heading_length() + turns * (self.heading_length() - 1) + self.arcs_before[self.listed(index)]
    }
}

impl Instance for Periodic {
    fn family(&self) -> &'static str {
        FAMILY.name
    }

    fn to_json(&self) -> Value {
        reader::to_json(self)
    }

    fn compact(&self) -> Result<Model, String> {
        Err("an infinite network has no finite model".into())
    }

    fn job(self: Arc<Self>, options: Options, _: &FamilySettings, announce: Announce) -> Arc<dyn Searchable> {
        if !options.start.is_empty() {
            announce(pleach_engine::Event::Note("the start is ignored: this family takes none".into()));
        }
        Arc::new(FlowJob::new(self, options.gap, announce))
    }

    fn solution_to_json(&self, values: &[f64]) -> Value {
        let table = |layers: Vec<&[f64]>| layers.into_iter().map(plain_list).collect::<Value>();
        self.split(values).map(|flows| json!({"flows": table(flows.first), "repeating": table(flows.repeating)})).into()
    }

    fn solution_from_json(&self, document: &Object, values: &mut Vec<Option<f64>>) -> Result<(), Fault> {
        let (first, repeating) = (document.require("flows")?, document.require("repeating")?);
        let first: Vec<Field> = first.list(None)?.collect();
        *values = vec![Some(first.len() as f64)];
        let repeating = (self.opening..).zip(repeating.list(Some((self.period(), "layers in the block")))?);
        for (index, field) in repeating.chain(first.into_iter().enumerate()) {
            let flows = field.numbers(Some((self.layers[self.listed(index)].arcs.len(), "arcs")), Sign::Any)?;
            values.extend(flows.into_iter().map(Some));
        }
        Ok(())
    }

    fn solution_to_columns(&self, values: &[f64]) -> Vec<(String, f64)> {
        let Some(flows) = self.split(values) else { return Vec::new() };
        let mut columns = vec![("layers".to_owned(), values[0])];
        for (letter, layers) in [("x", flows.first), ("r", flows.repeating)] {
            for (index, flows) in layers.into_iter().enumerate() {
                let used = flows.iter().enumerate().filter(|(_, flow)| **flow != 0.0);
                columns.extend(used.map(|(place, &flow)| (format!("{letter}_{index}_{place}"), flow)));
            }
        }
        columns
    }

    fn solution_from_column(&self, name: &str, value: f64, values: &mut Vec<Option<f64>>) -> Result<(), String> {
        if name.eq_ignore_ascii_case("layers") && values[0].is_none() {
            let length = (0.0..=MOST_HELD as f64).contains(&value).then(|| self.place_of(value as usize));
            values.resize(
                length.filter(|&length| length <= 2 * MOST_HELD).ok_or("there cannot be so many layers")?,
                None,
            );
            values[0] = Some(value);
            return Ok(());
        }
        let count = values[0].ok_or("the first column must be \"layers\"")? as usize;
        let shift = self.place_of(self.opening) - 1;
        let first = indices(name, "x", [count, usize::MAX]).map(|[index, arc]| (index, arc, 0));
        let repeating =
            indices(name, "r", [self.period(), usize::MAX]).map(|[index, arc]| (self.opening + index, arc, shift));
        let known = first.or(repeating).filter(|&(index, arc, _)| arc < self.layers[self.listed(index)].arcs.len());
        let (index, arc, shift) = known.ok_or_else(|| format!("there is no flow {}", pleach_model::Quoted(name)))?;
        values[self.place_of(index) + arc - shift] = Some(value);
        Ok(())
    }

    fn missing_value(&self) -> f64 {
        0.0
    }
}
