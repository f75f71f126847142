//! An instance of an added family that is solved by branch-and-price. A solution gives each job its agent.

use std::sync::Arc;

use pleach_clock::tick;
use pleach_engine::price::{self, Blocks, Offer, Pricer, Shape, Start};
use pleach_engine::{Options, PricedJob, Searchable};
use pleach_model::check::{Checker, Outline, Solution, Violations};
use pleach_model::format::Fault;
use pleach_model::{Model, Sense};
use serde_json::{Value, json};

use super::partition::{OwnPricer, Partition};
use crate::families::common::compact::{indices, unknown_column};
use crate::families::common::owners;
use crate::fields::{LARGEST_COUNT, Object, limit_table, plain_list};
use crate::{Announce, FamilySettings, Instance};

pub struct Priced {
    family: &'static str,
    fields: Value,
    own: Arc<dyn Partition>,
}

impl Priced {
    pub fn new(family: &'static str, fields: Value, own: Arc<dyn Partition>) -> Result<Self, String> {
        if ![own.jobs(), own.agents()].iter().all(|count| (1..=LARGEST_COUNT).contains(count)) {
            return Err(format!("there must be from 1 to {LARGEST_COUNT} jobs, and likewise agents"));
        }
        limit_table(own.agents(), own.jobs()).map(|()| Self { family, fields, own })
    }
}

impl Checker for Priced {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        let (agents, mut found, mut total) = (self.own.agents(), Violations::default(), 0.0);
        owners::check(values, self.own.jobs(), agents, ["job", "agent"], &mut found);
        if found.count > 0 {
            return Err(found);
        }
        for (agent, jobs) in owners::items_by_owner(values, agents).iter().enumerate() {
            match self.own.cost(agent, jobs) {
                Some(cost) => total += cost,
                None => found.add(1.0, || format!("agent {agent} cannot take its {} jobs", jobs.len())),
            }
        }
        found.verdict(total, values.to_vec())
    }

    fn outline(&self) -> Outline {
        let summary = format!("{}, minimise, {} agents, {} jobs", self.family, self.own.agents(), self.own.jobs());
        Outline { sense: Sense::Minimise, num_values: self.own.jobs(), summary, is_priced: true }
    }
}

impl price::Partition for Priced {
    fn shape(&self) -> Shape {
        Shape {
            items: self.own.jobs(),
            blocks: Blocks::Distinct(self.own.agents()),
            step: self.own.has_whole_costs().then_some(1.0),
            ceiling: f64::INFINITY,
            pricing: price::Pricing::Dear,
        }
    }

    fn cost(&self, agent: usize, jobs: &[u32]) -> f64 {
        tick(100 + 10 * jobs.len());
        self.own.cost(agent, &Vec::from_iter(jobs.iter().map(|&job| job as usize))).unwrap_or(f64::INFINITY)
    }

    fn pricer(self: Arc<Self>) -> Box<dyn Pricer> {
        Box::new(OwnPricer::new(Arc::clone(&self.own)))
    }

    /// Each job in turn goes where it adds least, and that amount is its multiplier.
    fn start(&self, offer: Offer) -> Start {
        let empty = |agent| (Vec::new(), self.own.cost(agent, &[]).unwrap_or(0.0));
        let mut taken: Vec<(Vec<usize>, f64)> = (0..self.own.agents()).map(empty).collect();
        let (mut owners, mut multipliers) = (Vec::new(), vec![0.0; self.own.jobs()]);
        for (job, multiplier) in multipliers.iter_mut().enumerate() {
            let rises = taken.iter().enumerate().filter_map(|(agent, (jobs, cost))| {
                Some((agent, self.own.cost(agent, &[jobs, &[job][..]].concat())? - cost))
            });
            if let Some((agent, rise)) = rises.filter(|rise| rise.1.is_finite()).min_by(|a, b| a.1.total_cmp(&b.1)) {
                taken[agent].0.push(job);
                taken[agent].1 += rise;
                owners.push(agent as u32);
                *multiplier = rise;
            }
        }
        if owners.len() == multipliers.len() {
            offer(&owners, "greedy");
        }
        Start { multipliers, ..Start::default() }
    }
}

impl Instance for Priced {
    fn family(&self) -> &'static str {
        self.family
    }

    fn to_json(&self) -> Value {
        self.fields.clone()
    }

    fn compact(&self) -> Result<Model, String> {
        Err("this family has no compact model".into())
    }

    fn job(self: Arc<Self>, options: Options, _: &FamilySettings, announce: Announce) -> Arc<dyn Searchable> {
        Arc::new(PricedJob::of_partition(self, options, announce))
    }

    fn solution_to_json(&self, values: &[f64]) -> Value {
        json!({"assignment": plain_list(values)})
    }

    fn solution_from_json(&self, document: &Object, values: &mut Vec<Option<f64>>) -> Result<(), Fault> {
        for (entry, value) in document.require("assignment")?.list(Some((values.len(), "jobs")))?.zip(values) {
            *value = if entry.is_null() { None } else { Some(entry.index(self.own.agents())? as f64) };
        }
        Ok(())
    }

    fn solution_to_columns(&self, values: &[f64]) -> Vec<(String, f64)> {
        values.iter().enumerate().map(|(job, agent)| (format!("x_{agent}_{job}"), 1.0)).collect()
    }

    fn solution_from_column(&self, name: &str, value: f64, values: &mut Vec<Option<f64>>) -> Result<(), String> {
        let [agent, job] = indices(name, "x", [self.own.agents(), values.len()]).ok_or_else(|| unknown_column(name))?;
        owners::give(&mut values[job], agent, value);
        Ok(())
    }

    fn missing_value(&self) -> f64 {
        owners::NOBODY
    }
}
