//! Planning with start-time dependent costs (Luedtke and Nemhauser 2009). A solution has every level, activity by
//! activity, and then for each activity the number of periods from its start to the horizon: 0 if it never starts.

mod activity;
mod branching;
mod check;
mod cuts;
mod formulation;
mod generator;
mod job;
mod layout;
mod network;
mod plan;
mod planner;
mod reader;
mod search;
mod settings;
mod shortage;
#[cfg(test)]
mod tests;
mod timeline;

use std::sync::Arc;

use foldhash::HashMap;
use pleach_engine::{Options, Searchable};
use pleach_model::Model;
use pleach_model::format::Fault;
use serde_json::Value;

use crate::fields::Object;
use crate::{Announce, Family, FamilySettings, Instance, PlanFormat};
use activity::Activity;
use formulation::Formulation;

pub const FAMILY: Family = Family {
    name: "start-time-planning",
    read_json: reader::read_json,
    text_format: None,
    settings: Some(|| Box::<settings::Settings>::default()),
    generator: generator::GENERATOR,
};

const MOST_PERIODS: usize = 1000;
/// The most activities × periods, and the most activities × periods².
const MOST_LEVELS: usize = 1_000_000;
const MOST_PAIRS: usize = 50_000_000;

#[derive(Clone)]
struct StartTime {
    periods: usize,
    /// By demand node, then by period.
    demand: Vec<Vec<f64>>,
    activities: Vec<Activity>,
    /// For each supply node: the activity that produces there, and the arcs that leave it.
    plants: Vec<usize>,
    outlets: Vec<Vec<usize>>,
    discount: f64,
    /// The activity that each tag in lower case stands for.
    tagged: HashMap<String, usize>,
}

fn limit_size(activities: usize, periods: usize) -> Result<(), String> {
    if periods > MOST_PERIODS {
        return Err(format!("{periods} periods pass the limit of {MOST_PERIODS}"));
    }
    let levels = activities.saturating_mul(periods);
    let passed = match (levels > MOST_LEVELS, levels.saturating_mul(periods) > MOST_PAIRS) {
        (true, _) => format!("{MOST_LEVELS} for activities × periods"),
        (_, true) => format!("{MOST_PAIRS} for activities × periods²"),
        _ => return Ok(()),
    };
    Err(format!("{activities} activities in {periods} periods pass the limit of {passed}"))
}

impl StartTime {
    /// The place of a level, in a solution and in every formulation.
    fn level(&self, activity: usize, period: usize) -> usize {
        activity * self.periods + period
    }

    fn levels<'a>(&self, activity: usize, values: &'a [f64]) -> &'a [f64] {
        &values[self.level(activity, 0)..][..self.periods]
    }

    /// The place of an activity's life in a solution, and of its start in the search's formulations.
    fn timing(&self, activity: usize) -> usize {
        self.level(self.activities.len(), activity)
    }

    fn num_values(&self) -> usize {
        self.timing(self.activities.len())
    }

    /// For each demand node, the arcs into it.
    fn inlets(&self) -> Vec<Vec<usize>> {
        let mut inlets = vec![Vec::new(); self.demand.len()];
        for (index, activity) in self.activities.iter().enumerate() {
            activity.demand.inspect(|&node| inlets[node].push(index));
        }
        inlets
    }

    /// An activity's start in a checked solution. Never is the number of periods.
    fn start(&self, activity: usize, values: &[f64]) -> usize {
        self.periods - values[self.timing(activity)] as usize
    }

    /// The solution with these levels and the cheapest starts that allow them.
    fn with_best_starts(&self, mut levels: Vec<f64>) -> Vec<f64> {
        for (index, activity) in self.activities.iter().enumerate() {
            let (start, _) = activity.best_start(self.levels(index, &levels), 0.0);
            levels.push((self.periods - start) as f64);
        }
        levels
    }
}

impl Instance for StartTime {
    fn family(&self) -> &'static str {
        FAMILY.name
    }

    fn to_json(&self) -> Value {
        reader::to_json(self)
    }

    fn compact(&self) -> Result<Model, String> {
        self.formulate("ef")
    }

    fn admits(&self, formulation: &str) -> Result<(), String> {
        Formulation::named(formulation, self).map(drop)
    }

    fn formulate(&self, formulation: &str) -> Result<Model, String> {
        Formulation::named(formulation, self)?.export(self)
    }

    fn job(self: Arc<Self>, options: Options, settings: &FamilySettings, announce: Announce) -> Arc<dyn Searchable> {
        job::job(self, options, settings, announce)
    }

    fn solution_to_json(&self, values: &[f64]) -> Value {
        plan::json(self, values)
    }

    fn has_plans(&self) -> bool {
        true
    }

    fn solution_to_text(&self, values: &[f64], format: PlanFormat) -> Option<String> {
        Some(match format {
            PlanFormat::Csv => plan::csv(self, values),
            PlanFormat::Svg => timeline::draw(self, values),
        })
    }

    fn solution_from_json(&self, document: &Object, values: &mut Vec<Option<f64>>) -> Result<(), Fault> {
        plan::from_json(self, document, values)
    }

    fn solution_to_columns(&self, values: &[f64]) -> Vec<(String, f64)> {
        plan::columns(self, values)
    }

    fn solution_from_column(&self, name: &str, value: f64, values: &mut Vec<Option<f64>>) -> Result<(), String> {
        plan::from_column(self, name, value, values)
    }

    fn missing_value(&self) -> f64 {
        0.0
    }
}
