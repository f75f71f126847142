//! The files of Trigeiro, Thomas and McClain (1989), and the JSON form.

use std::sync::Arc;

use foldhash::HashSet;
use pleach_model::Quoted;
use pleach_model::format::Fault;
use serde_json::{Value, json};

use super::{Item, LotSizing, limit_size};
use crate::family::Read;
use crate::fields::{Numbers, Object, ReadOptions, Sign, plain, plain_list, plain_series};

/// A file lists the demands of this many items for all periods, and then goes on to the next items.
const ITEMS_PER_BLOCK: usize = 15;

pub fn fits(numbers: &[f64]) -> bool {
    matches!(numbers, &[items, periods, 1.0, _, ref rest @ ..] if items * (4.0 + periods) == rest.len() as f64)
}

pub fn read_text(numbers: &mut Numbers, _: &mut ReadOptions) -> Read {
    let (count, periods) = (numbers.count("items")?, numbers.count("periods")?);
    limit_size(count, periods).map_err(|cause| numbers.fault(cause))?;
    numbers.whole("the number of machines", 1, 1)?;
    let capacity = vec![numbers.number("the capacity", Sign::NotNegative)?; periods];
    let mut items = Vec::new();
    for index in 0..count {
        let mut constant = |what: &str| {
            numbers.number(format_args!("the {what} of item {index}"), Sign::NotNegative).map(|all| vec![all; periods])
        };
        items.push(Item {
            unit_time: constant("unit time")?,
            holding_cost: constant("holding cost")?,
            setup_time: constant("setup time")?,
            setup_cost: constant("setup cost")?,
            name: default_name(index),
            demand: Vec::new(),
            unit_cost: vec![0.0; periods],
            initial_stock: 0.0,
            initial_stock_price: None,
        });
    }
    for (block, items) in items.chunks_mut(ITEMS_PER_BLOCK).enumerate() {
        for period in 0..periods {
            let line_before = numbers.fault("").line;
            for (place, item) in items.iter_mut().enumerate() {
                let index = block * ITEMS_PER_BLOCK + place;
                let what = format_args!("the demand of item {index} in period {period}");
                item.demand.push(numbers.number(what, Sign::NotNegative)?);
                // A table with all items side by side has just as many numbers, and would be misread.
                if place == 0 && count > ITEMS_PER_BLOCK && numbers.fault("").line == line_before {
                    let layout = "a line for each period with the first 15 items, then the same for the next 15";
                    return Err(numbers.fault(format!("the line has too many numbers; the demands need {layout}")));
                }
            }
        }
    }
    Ok(Arc::new(LotSizing { capacity, items }))
}

fn default_name(index: usize) -> String {
    format!("item {index}")
}

fn read_item(object: &Object, index: usize, periods: usize) -> Result<Item, Fault> {
    let series =
        |key, default| object.given(key).map_or_else(|| Ok(vec![default; periods]), |own| own.by_period(periods));
    let number = |key| object.given(key).map(|field| field.number(Sign::NotNegative)).transpose();
    Ok(Item {
        name: object.given("name").map_or_else(|| Ok(default_name(index)), |name| name.string())?,
        demand: object.require("demand")?.by_period(periods)?,
        unit_time: series("unit_time", 1.0)?,
        setup_time: series("setup_time", 0.0)?,
        unit_cost: series("unit_cost", 0.0)?,
        setup_cost: series("setup_cost", 0.0)?,
        holding_cost: series("holding_cost", 0.0)?,
        initial_stock: number("initial_stock")?.unwrap_or(0.0),
        initial_stock_price: number("initial_stock_price")?,
    })
}

pub fn read_json(document: &Object, _: &mut ReadOptions) -> Read {
    let (periods, listed) = (document.require("periods")?.count()?, document.require("items")?);
    let count = listed.list(None)?.count();
    if count == 0 {
        return Err(listed.fault("is empty"));
    }
    limit_size(count, periods).map_err(|cause| listed.fault(format!("is too large: {cause}")))?;
    let capacity = document.require("capacity")?.by_period(periods)?;
    let (mut items, mut names) = (Vec::new(), HashSet::default());
    for (index, field) in listed.list(None)?.enumerate() {
        let object = field.object()?;
        let item = read_item(&object, index, periods)?;
        // Nearly every key has a default, so a misspelt one would change the answer unseen.
        object.refuse_unread()?;
        if !names.insert(item.name.clone()) {
            let field = object.get("name").map_or_else(|| object.require("demand"), Ok)?;
            return Err(field.fault(format!("belongs to a second item named {}", Quoted(&item.name))));
        }
        items.push(item);
    }
    Ok(Arc::new(LotSizing { capacity, items }))
}

pub fn to_json(instance: &LotSizing) -> Value {
    let item = |item: &Item| {
        json!({
            "name": item.name,
            "demand": plain_list(&item.demand),
            "unit_time": plain_series(&item.unit_time),
            "setup_time": plain_series(&item.setup_time),
            "unit_cost": plain_series(&item.unit_cost),
            "setup_cost": plain_series(&item.setup_cost),
            "holding_cost": plain_series(&item.holding_cost),
            "initial_stock": plain(item.initial_stock),
            "initial_stock_price": item.initial_stock_price.map(plain),
        })
    };
    let items: Value = instance.items.iter().map(item).collect();
    json!({"periods": instance.periods(), "capacity": plain_series(&instance.capacity), "items": items})
}
