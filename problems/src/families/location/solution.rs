//! A location problem as a family's instance, and its solutions in JSON.

use std::sync::Arc;

use pleach_engine::PricedJob;
use pleach_engine::{Options, Searchable};
use pleach_model::Model;
use pleach_model::format::Fault;
use serde_json::{Map, Value, json};

use super::prepared::Prepared;
use super::production::Planner;
use super::{Location, PLAIN, Variant, WITH_PRODUCTION, compact, reader};
use crate::families::common::markup::{short, short_list};
use crate::families::common::owners;
use crate::fields::{Field, Object, plain, plain_list};
use crate::{Announce, FamilySettings, Instance};

impl Location {
    fn assignment_json(&self, values: &[f64]) -> Value {
        if self.variant != Variant::Dynamic {
            return plain_list(values);
        }
        let mut table = vec![vec![Value::Null; self.periods()]; self.demand.len()];
        self.orders
            .iter()
            .zip(values)
            .for_each(|(order, &site)| table[order.customer][order.periods.start] = plain(site));
        table.into()
    }

    fn site_json(&self, index: usize, orders: &[usize]) -> Value {
        let (site, demand) = (&self.sites[index], self.demand_of(orders.iter().copied()));
        let plan = Planner::default().plan(site, &demand);
        let connection: f64 = orders.iter().map(|&order| self.connection_cost(index, order)).sum();
        let mut customers: Vec<usize> = orders.iter().map(|&order| self.orders[order].customer).collect();
        customers.dedup();
        let mut entry = Map::from_iter([("facility".to_owned(), json!(index))]);
        let mut add = |key: &str, value: Value| _ = entry.insert(key.to_owned(), value);
        self.site_names.iter().for_each(|names| add("name", json!(names[index])));
        add("customers", json!(customers));
        if let Some(names) = &self.customer_names {
            add("customer_names", customers.iter().map(|&customer| json!(names[customer])).collect());
        }
        let mut costs = vec![("opening_cost", site.opening), ("connection_cost", connection)];
        if self.variant != Variant::Plain {
            for (key, list) in [("demand", &demand), ("production", &plan.made), ("stock", &plan.stock)] {
                add(key, short_list(list.iter().copied()));
            }
            for (key, rules, amounts) in
                [("production_cost", &site.production, &plan.made), ("holding_cost", &site.holding, &plan.stock)]
            {
                costs.push((key, rules.iter().zip(amounts).map(|(cost, &amount)| cost.value(amount)).sum()));
            }
        }
        costs.push(("objective", site.opening + connection + plan.cost));
        costs.into_iter().for_each(|(key, cost)| add(key, plain(short(cost))));
        entry.into()
    }
}

impl Instance for Location {
    fn family(&self) -> &'static str {
        if self.variant == Variant::Plain { PLAIN.name } else { WITH_PRODUCTION.name }
    }

    fn to_json(&self) -> Value {
        reader::to_json(self)
    }

    fn compact(&self) -> Result<Model, String> {
        compact::model(self)
    }

    fn job(self: Arc<Self>, options: Options, _: &FamilySettings, announce: Announce) -> Arc<dyn Searchable> {
        Arc::new(PricedJob::of_partition(Arc::new(Prepared::new(self)), options, announce))
    }

    fn solution_to_json(&self, values: &[f64]) -> Value {
        let by_site = owners::items_by_owner(values, self.sites.len());
        let open = by_site.iter().enumerate().filter(|(_, orders)| !orders.is_empty());
        let facilities: Value = open.map(|(site, orders)| self.site_json(site, orders)).collect();
        json!({"assignment": self.assignment_json(values), "facilities": facilities})
    }

    fn solution_from_json(&self, document: &Object, values: &mut Vec<Option<f64>>) -> Result<(), Fault> {
        let site = |entry: &Field| (!entry.is_null()).then(|| Ok(entry.index(self.sites.len())? as f64)).transpose();
        let field = document.require("assignment")?;
        let entries: Vec<Field> = field.list(Some((self.demand.len(), "customers")))?.collect();
        let mut values = values.iter_mut();
        for orders in self.orders.chunk_by(|a, b| a.customer == b.customer) {
            // A static solution is a dynamic one too.
            let entry = &entries[orders[0].customer];
            let by_period = (self.variant == Variant::Dynamic && entry.is_list())
                .then(|| entry.list(Some((self.periods(), "periods"))).map(Vec::from_iter))
                .transpose()?;
            for (order, value) in orders.iter().zip(&mut values) {
                *value = site(by_period.as_ref().map_or(entry, |entries| &entries[order.periods.start]))?;
            }
        }
        Ok(())
    }

    fn solution_to_columns(&self, values: &[f64]) -> Vec<(String, f64)> {
        compact::columns(self, values)
    }

    fn solution_from_column(&self, name: &str, value: f64, values: &mut Vec<Option<f64>>) -> Result<(), String> {
        compact::read_column(self, name, value, values)
    }

    fn missing_value(&self) -> f64 {
        owners::NOBODY
    }
}
