//! Multi-item capacitated lot-sizing with setup times. A solution has every production, item by item, then every
//! setup in the same order, then the opening stock that each item buys.

mod chart;
mod check;
mod formulation;
mod generator;
mod plan;
mod reader;
mod shortage;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use pleach_engine::plugin::Formulated;
use pleach_engine::{Job, Options, Searchable};
use pleach_model::Model;
use pleach_model::check::Checker;
use pleach_model::format::Fault;
use serde_json::Value;

use crate::families::structure;
use crate::fields::Object;
use crate::{Announce, Family, FamilySettings, Generator, Instance, PlanFormat, TextFormat};
use formulation::Formulation;

pub const FAMILY: Family = Family {
    name: "lot-sizing",
    read_json: reader::read_json,
    text_format: Some(TextFormat { name: "trigeiro", fits: reader::fits, legend: Some("bi"), read: reader::read_text }),
    settings: Some(|| Box::<structure::Settings>::default()),
    generator: Generator::of::<generator::Options>(),
};

/// The most periods, and the most items × periods.
const MOST_PERIODS: usize = 10_000;
const MOST_LOTS: usize = 1_000_000;

/// Each list has an entry for each period.
struct Item {
    name: String,
    demand: Vec<f64>,
    unit_time: Vec<f64>,
    setup_time: Vec<f64>,
    unit_cost: Vec<f64>,
    setup_cost: Vec<f64>,
    holding_cost: Vec<f64>,
    initial_stock: f64,
    /// What a unit of further opening stock costs, if any can be had.
    initial_stock_price: Option<f64>,
}

struct LotSizing {
    capacity: Vec<f64>,
    items: Vec<Item>,
}

fn limit_size(items: usize, periods: usize) -> Result<(), String> {
    if periods > MOST_PERIODS {
        return Err(format!("{periods} periods pass the limit of {MOST_PERIODS}"));
    }
    if items.saturating_mul(periods) > MOST_LOTS {
        return Err(format!("{items} items in {periods} periods pass the limit of {MOST_LOTS} for their product"));
    }
    Ok(())
}

impl Item {
    /// The demands that the initial stock leaves.
    fn net_demand(&self) -> Vec<f64> {
        let net = |left: &mut f64, &demand: &f64| {
            let used = left.min(demand);
            *left -= used;
            Some(demand - used)
        };
        self.demand.iter().scan(self.initial_stock, net).collect()
    }
}

impl LotSizing {
    fn periods(&self) -> usize {
        self.capacity.len()
    }

    fn production(&self, item: usize, period: usize) -> usize {
        item * self.periods() + period
    }

    fn setup(&self, item: usize, period: usize) -> usize {
        self.production(self.items.len() + item, period)
    }

    fn bought(&self, item: usize) -> usize {
        2 * self.items.len() * self.periods() + item
    }

    fn num_values(&self) -> usize {
        self.bought(self.items.len())
    }
}

impl Formulated for LotSizing {
    /// An LP leaves amounts such as 213.99999998. They are made whole if the plan is then as good.
    fn solution_at(&self, columns: &[f64]) -> Vec<f64> {
        let exact = &columns[..self.num_values()];
        let tidy = |&value: &f64| if (value - value.round()).abs() < 1e-5 { value.round() } else { value };
        let tidied: Vec<f64> = exact.iter().map(tidy).collect();
        let cost = |values: &[f64]| self.check(values).map_or(f64::INFINITY, |plan| plan.objective());
        if cost(&tidied) <= cost(exact) * (1.0 + 1e-10) { tidied } else { exact.to_vec() }
    }
}

impl Instance for LotSizing {
    fn family(&self) -> &'static str {
        FAMILY.name
    }

    fn to_json(&self) -> Value {
        reader::to_json(self)
    }

    fn compact(&self) -> Result<Model, String> {
        Ok(Formulation::Standard.model(self))
    }

    fn admits(&self, formulation: &str) -> Result<(), String> {
        Formulation::named(formulation, self).map(drop)
    }

    fn formulate(&self, formulation: &str) -> Result<Model, String> {
        Ok(Formulation::named(formulation, self)?.model(self))
    }

    fn job(self: Arc<Self>, options: Options, settings: &FamilySettings, announce: Announce) -> Arc<dyn Searchable> {
        let named = settings.formulation.as_deref().map(|name| Formulation::named(name, &self));
        let (formulation, refusal) = match named.transpose() {
            Ok(named) => (named.unwrap_or(Formulation::Standard), None),
            Err(cause) => (Formulation::Standard, Some(format!("the standard formulation is used: {cause}"))),
        };
        let (mut model, shortage) = (formulation.model(&self), shortage::first(&self));
        if shortage.is_some() {
            crate::families::common::compact::rule_out(&mut model);
        }
        let plugins = structure::plugins(&model, settings.get(), options.settings.cutting, shortage.or(refusal));
        Arc::new(Job::new(model, options, announce).with_plugins(plugins).formulating(self))
    }

    fn solution_to_json(&self, values: &[f64]) -> Value {
        plan::Plan::new(self, values).json()
    }

    fn has_plans(&self) -> bool {
        true
    }

    fn solution_to_text(&self, values: &[f64], format: PlanFormat) -> Option<String> {
        let plan = plan::Plan::new(self, values);
        Some(match format {
            PlanFormat::Csv => plan.csv(),
            PlanFormat::Svg => chart::draw(&plan),
        })
    }

    fn solution_from_json(&self, document: &Object, values: &mut Vec<Option<f64>>) -> Result<(), Fault> {
        plan::from_json(self, document, values)
    }

    fn solution_to_columns(&self, values: &[f64]) -> Vec<(String, f64)> {
        plan::Plan::new(self, values).columns()
    }

    fn solution_from_column(&self, name: &str, value: f64, values: &mut Vec<Option<f64>>) -> Result<(), String> {
        plan::from_column(self, name, value, values)
    }

    fn missing_value(&self) -> f64 {
        0.0
    }
}
