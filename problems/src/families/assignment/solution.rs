//! An assignment as a family's instance, and its solutions in files.

use std::sync::Arc;

use pleach_engine::PricedJob;
use pleach_engine::{Options, Searchable};
use pleach_model::Model;
use pleach_model::format::Fault;
use serde_json::{Value, json};

use super::partition::Prepared;
use super::{Assignment, Vocabulary, compact};
use crate::families::common::compact::{indices, unknown_column};
use crate::families::common::owners;
use crate::fields::{Object, plain};
use crate::{Announce, FamilySettings, Instance};

impl Instance for Assignment {
    fn family(&self) -> &'static str {
        self.vocabulary.family
    }

    fn to_json(&self) -> Value {
        (self.vocabulary.to_json)(self)
    }

    fn compact(&self) -> Result<Model, String> {
        compact::model(self)
    }

    fn job(self: Arc<Self>, options: Options, _: &FamilySettings, announce: Announce) -> Arc<dyn Searchable> {
        Arc::new(PricedJob::of_partition(Arc::new(Prepared::new(self)), options, announce))
    }

    fn solution_to_json(&self, values: &[f64]) -> Value {
        let Vocabulary { item, agent: noun, agents, .. } = *self.vocabulary;
        let taken = self.agents.iter().zip(owners::items_by_owner(values, self.agents.len())).enumerate();
        let open = taken.filter(|(_, (agent, items))| agent.opening.is_none() || !items.is_empty());
        let entries = open.map(|(index, (agent, items))| {
            let sum = |list: &[f64]| items.iter().fold(0.0, |sum, &item| sum + list[item]);
            let load = agent.load.as_ref().map(|load| sum(&load.amounts));
            let cost = sum(&agent.costs) + agent.opening.unwrap_or(0.0) + agent.load_cost(load.unwrap_or(0.0));
            let mut entry = json!({
                noun: index,
                format!("{item}s"): items,
                "used": plain(sum(&agent.uses)),
                "capacity": plain(agent.capacity),
                "objective": plain(self.sense.sign() * cost),
            });
            load.into_iter().for_each(|load| entry["load"] = plain(load));
            entry
        });
        json!({"assignment": crate::fields::plain_list(values), agents: entries.collect::<Value>()})
    }

    fn solution_from_json(&self, document: &Object, values: &mut Vec<Option<f64>>) -> Result<(), Fault> {
        let (field, items) = (document.require("assignment")?, format!("{}s", self.vocabulary.item));
        for (entry, value) in field.list(Some((self.num_items(), &items)))?.zip(values) {
            *value = if entry.is_null() { None } else { Some(entry.index(self.agents.len())? as f64) };
        }
        Ok(())
    }

    fn solution_to_columns(&self, values: &[f64]) -> Vec<(String, f64)> {
        let mut columns = Vec::new();
        for (index, (agent, items)) in
            self.agents.iter().zip(owners::items_by_owner(values, self.agents.len())).enumerate()
        {
            columns.extend(items.iter().map(|item| (format!("x_{index}_{item}"), 1.0)));
            columns.extend(agent.opening.filter(|_| !items.is_empty()).map(|_| (format!("y_{index}"), 1.0)));
            let load: f64 = items.iter().map(|&item| agent.load_of(item)).sum();
            let segments = agent.load.as_ref().and_then(|own| compact::segments(agent, own)).unwrap_or_default();
            let holding = segments.iter().enumerate().filter(|(_, piece)| piece.holds(load));
            if let Some((place, piece)) = holding.min_by(|a, b| a.1.at(load).total_cmp(&b.1.at(load))) {
                columns.push((format!("z_{index}_{place}"), 1.0));
                columns.extend((piece.to > piece.from).then(|| (format!("w_{index}_{place}"), load - piece.from)));
            }
        }
        columns
    }

    fn solution_from_column(&self, name: &str, value: f64, values: &mut Vec<Option<f64>>) -> Result<(), String> {
        let agents = self.agents.len();
        if let Some([agent, item]) = indices(name, "x", [agents, self.num_items()]) {
            owners::give(&mut values[item], agent, value);
            return Ok(());
        }
        // The other columns follow from the assignment.
        let is_implied = indices(name, "y", [agents]).is_some_and(|[agent]| self.agents[agent].opening.is_some())
            || ["z", "w"]
                .iter()
                .filter_map(|letter| indices(name, letter, [agents, usize::MAX]))
                .any(|[agent, _]| self.agents[agent].load.is_some());
        if is_implied { Ok(()) } else { Err(unknown_column(name)) }
    }

    fn missing_value(&self) -> f64 {
        owners::NOBODY
    }
}
