//! A solution as a planner reads it: JSON, CSV, and the columns of the linear models.

use std::fmt::Write;

use pleach_model::Quoted;
use pleach_model::format::Fault;
use serde_json::{Value, json};

use super::{Item, LotSizing};
use crate::families::common::compact::{indices, unknown_column};
use crate::families::common::markup::{csv_text, short, short_list};
use crate::fields::{Object, Sign, plain};

pub struct ItemPlan<'a> {
    pub item: &'a Item,
    pub production: &'a [f64],
    pub setups: &'a [f64],
    bought: f64,
    stock: Vec<f64>,
}

pub struct Plan<'a> {
    pub capacity: &'a [f64],
    pub items: Vec<ItemPlan<'a>>,
}

impl ItemPlan<'_> {
    pub fn production_time(&self, period: usize) -> f64 {
        self.item.unit_time[period] * self.production[period]
    }

    pub fn setup_time(&self, period: usize) -> f64 {
        self.item.setup_time[period] * self.setups[period]
    }

    /// The first period also bears the stock that is bought.
    fn cost(&self, period: usize) -> f64 {
        let item = self.item;
        item.unit_cost[period] * self.production[period]
            + item.setup_cost[period] * self.setups[period]
            + item.holding_cost[period] * self.stock[period]
            + if period == 0 { item.initial_stock_price.unwrap_or(0.0) * self.bought } else { 0.0 }
    }
}

impl<'a> Plan<'a> {
    pub fn new(instance: &'a LotSizing, values: &'a [f64]) -> Self {
        let item_plan = |(index, item): (usize, &'a Item)| {
            let [production, setups] = [instance.production(index, 0), instance.setup(index, 0)]
                .map(|first| &values[first..first + instance.periods()]);
            let closing = |stock: &mut f64, (made, demand): (&f64, &f64)| {
                *stock = (*stock + made - demand).max(0.0);
                Some(*stock)
            };
            let bought = values[instance.bought(index)];
            let stock = production.iter().zip(&item.demand).scan(item.initial_stock + bought, closing).collect();
            ItemPlan { item, production, setups, bought, stock }
        };
        Self { capacity: &instance.capacity, items: instance.items.iter().enumerate().map(item_plan).collect() }
    }

    pub fn used(&self, period: usize) -> f64 {
        self.items.iter().map(|plan| plan.production_time(period) + plan.setup_time(period)).sum()
    }

    pub fn json(&self) -> Value {
        let periods = 0..self.capacity.len();
        let item = |plan: &ItemPlan| {
            json!({
                "name": plan.item.name,
                "bought": plain(short(plan.bought)),
                "production": short_list(plan.production.iter().copied()),
                "setups": short_list(plan.setups.iter().copied()),
                "stock": short_list(plan.stock.iter().copied()),
                "cost": plain(short(periods.clone().map(|period| plan.cost(period)).sum())),
            })
        };
        let items: Value = self.items.iter().map(item).collect();
        json!({"items": items, "capacity_used": short_list(periods.map(|period| self.used(period)))})
    }

    pub fn csv(&self) -> String {
        let mut text = String::from("item,period,demand,bought,production,setup,stock,capacity_used,cost\r\n");
        for plan in &self.items {
            let name = csv_text(&plan.item.name);
            for (t, &demand) in plan.item.demand.iter().enumerate() {
                let (bought, used) =
                    (if t == 0 { plan.bought } else { 0.0 }, plan.production_time(t) + plan.setup_time(t));
                let numbers = [demand, bought, plan.production[t], plan.setups[t], plan.stock[t], used, plan.cost(t)];
                _ = write!(text, "{name},{t},{}\r\n", numbers.map(|number| short(number).to_string()).join(","));
            }
        }
        text
    }

    /// The nonzero columns of the standard formulation.
    pub fn columns(&self) -> Vec<(String, f64)> {
        let mut columns = Vec::new();
        for (i, plan) in self.items.iter().enumerate() {
            for (letter, list) in [("x", plan.production), ("y", plan.setups), ("s", &plan.stock)] {
                columns.extend(list.iter().enumerate().map(|(t, &value)| (format!("{letter}_{i}_{t}"), value)));
            }
            columns.push((format!("b_{i}"), plan.bought));
        }
        columns.retain(|column| column.1 != 0.0);
        columns
    }
}

/// Without `setups`, there is one wherever something is made. In a start, any entry may be `null`.
pub fn from_json(instance: &LotSizing, document: &Object, values: &mut [Option<f64>]) -> Result<(), Fault> {
    for (index, field) in document.require("items")?.list(Some((instance.items.len(), "items")))?.enumerate() {
        let (object, expected) = (field.object()?, &instance.items[index].name);
        if let Some(name) = object.get("name")
            && name.word()? != expected.to_lowercase()
        {
            return Err(name.fault(format!("must be {}, as in the instance", Quoted(expected))));
        }
        let setups = object.get("setups");
        let production = if setups.is_some() { object.get("production") } else { Some(object.require("production")?) };
        for (list, first) in [(&production, instance.production(index, 0)), (&setups, instance.setup(index, 0))] {
            let Some(list) = list else { continue };
            for (period, entry) in list.list(Some((instance.periods(), "periods")))?.enumerate() {
                values[first + period] = (!entry.is_null()).then(|| entry.number(Sign::Any)).transpose()?;
            }
        }
        for period in (0..instance.periods()).filter(|_| setups.is_none()) {
            let made = values[instance.production(index, period)];
            values[instance.setup(index, period)] = made.map(|made| f64::from(made > 0.0));
        }
        let bought = object.get("bought").filter(|field| !field.is_null());
        values[instance.bought(index)] = bought.map(|field| field.number(Sign::Any)).transpose()?;
    }
    Ok(())
}

/// Stocks and the columns of the extended formulations follow from the others, and are passed over.
pub fn from_column(instance: &LotSizing, name: &str, value: f64, values: &mut [Option<f64>]) -> Result<(), String> {
    let (items, periods) = (instance.items.len(), instance.periods());
    let place = (indices(name, "x", [items, periods]).map(|[i, t]| instance.production(i, t)))
        .or_else(|| indices(name, "y", [items, periods]).map(|[i, t]| instance.setup(i, t)))
        .or_else(|| indices(name, "b", [items]).map(|[i]| instance.bought(i)));
    let is_share = |letter| indices(&name.replacen("_b_", "_0_", 1), letter, [items, periods, periods]).is_some();
    match place {
        Some(place) => values[place] = Some(value),
        None if indices(name, "s", [items, periods]).is_some() || is_share("w") || is_share("z") => {}
        None => return Err(unknown_column(name)),
    }
    Ok(())
}
