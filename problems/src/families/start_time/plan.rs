//! A solution as a planner reads it: JSON, CSV, and the columns of the linear models.

use std::fmt::Write;

use foldhash::HashMap;
use pleach_model::Quoted;
use pleach_model::format::Fault;
use serde_json::{Value, json};

use super::{Activity, StartTime};
use crate::families::common::compact::unknown_column;
use crate::families::common::markup::{csv_text, short, short_list};
use crate::fields::{Object, Sign, plain};

const WHOLE: f64 = 1e-6;

/// Each activity with its start, if it has one, and its levels.
pub fn parts<'a>(
    instance: &'a StartTime,
    values: &'a [f64],
) -> impl Iterator<Item = (&'a Activity, Option<usize>, &'a [f64])> {
    instance.activities.iter().enumerate().map(|(index, activity)| {
        let start = Some(instance.start(index, values)).filter(|&start| start < instance.periods);
        (activity, start, instance.levels(index, values))
    })
}

pub fn json(instance: &StartTime, values: &[f64]) -> Value {
    let entries = parts(instance, values).map(|(activity, start, levels)| {
        json!({
            "name": activity.name,
            "start": start,
            "levels": short_list(levels.iter().copied()),
            "cost": plain(short(start.map_or(0.0, |start| activity.cost(start, levels)))),
        })
    });
    json!({"activities": entries.collect::<Value>()})
}

pub fn csv(instance: &StartTime, values: &[f64]) -> String {
    let mut text = String::from("activity,supply,demand,start,period,level,cost\r\n");
    let optional = |index: Option<usize>| index.map(|index| index.to_string()).unwrap_or_default();
    for (activity, start, levels) in parts(instance, values) {
        let (name, supply, demand) = (csv_text(&activity.name), activity.supply, optional(activity.demand));
        for (period, &level) in levels.iter().enumerate() {
            let cost = start.filter(|&start| start <= period).map_or(0.0, |start| {
                activity.rate(start, period) * level + if start == period { activity.fixed(start) } else { 0.0 }
            });
            _ = write!(
                text,
                "{name},{supply},{demand},{},{period},{},{}\r\n",
                optional(start),
                short(level),
                short(cost)
            );
        }
    }
    text
}

/// The nonzero columns of the extended formulation.
pub fn columns(instance: &StartTime, values: &[f64]) -> Vec<(String, f64)> {
    let mut columns = Vec::new();
    for (Activity { tag, .. }, start, levels) in parts(instance, values) {
        let Some(start) = start else { continue };
        columns.push((format!("y_{tag}_{start}"), 1.0));
        for (period, &level) in levels.iter().enumerate().filter(|(_, level)| **level != 0.0) {
            columns.extend([(format!("x_{tag}_{period}"), level), (format!("w_{tag}_{start}_{period}"), level)]);
        }
    }
    columns
}

/// An entry belongs to the activity of its name, or without one to that of its place. One with all its levels and no
/// `start` gets the cheapest. In a start, any level may be `null`.
pub fn from_json(instance: &StartTime, document: &Object, values: &mut [Option<f64>]) -> Result<(), Fault> {
    let periods = instance.periods;
    let named: HashMap<_, _> = instance.activities.iter().enumerate().map(|(at, each)| (&each.name, at)).collect();
    let mut is_seen = vec![false; instance.activities.len()];
    for (place, field) in document.require("activities")?.list(None)?.enumerate() {
        let object = field.object()?;
        let index = match object.given("name") {
            Some(field) => {
                let name = field.string()?;
                let known = named.get(&name).or_else(|| instance.tagged.get(&name.to_lowercase()));
                *known.filter(|&&at| instance.activities[at].name.eq_ignore_ascii_case(&name)).ok_or_else(|| {
                    field.fault(format!("is {}, and the instance has no such activity", Quoted(&name)))
                })?
            }
            None if place < is_seen.len() => place,
            None => return Err(object.fault(format!("is too many: there are {} activities", is_seen.len()))),
        };
        let activity = &instance.activities[index];
        if std::mem::replace(&mut is_seen[index], true) {
            return Err(object.fault(format!("is a second entry for activity {}", Quoted(&activity.name))));
        }
        let levels = &mut values[instance.level(index, 0)..][..periods];
        if let Some(list) = object.given("levels") {
            for (level, entry) in levels.iter_mut().zip(list.list(Some((periods, "periods")))?) {
                *level = (!entry.is_null()).then(|| entry.number(Sign::Any)).transpose()?;
            }
        }
        let start = match object.get("start") {
            Some(field) if field.is_null() => Some(periods),
            Some(field) => Some(field.index(periods)?),
            None => levels.iter().copied().collect::<Option<Vec<_>>>().map(|all| activity.best_start(&all, 0.0).0),
        };
        values[instance.timing(index)] = start.map(|start| (periods - start) as f64);
    }
    Ok(())
}

/// The columns that only state costs follow from the others, and are passed over.
pub fn from_column(instance: &StartTime, name: &str, value: f64, values: &mut [Option<f64>]) -> Result<(), String> {
    let lower_case = name.to_lowercase();
    let (letter, rest) = lower_case.split_once('_').ok_or_else(|| unknown_column(name))?;
    let without_period = |text: &'_ str| -> Option<(String, usize)> {
        let (front, period) = text.rsplit_once('_')?;
        Some((front.to_owned(), period.parse().ok().filter(|&period| period < instance.periods)?))
    };
    let parsed = match letter {
        "x" | "y" | "z" => without_period(rest),
        "w" => without_period(rest).and_then(|(front, _)| without_period(&front)),
        "mu" => Some((rest.to_owned(), 0)),
        _ => None,
    };
    let found = parsed.and_then(|(tag, period)| Some((*instance.tagged.get(&tag)?, period)));
    let (index, period) = found.ok_or_else(|| unknown_column(name))?;
    match letter {
        "x" => values[instance.level(index, period)] = Some(value),
        "y" if (value - 1.0).abs() <= WHOLE => {
            let earlier = values[instance.timing(index)].replace((instance.periods - period) as f64);
            if earlier.is_some() {
                return Err(format!("activity {} starts a second time", Quoted(&instance.activities[index].name)));
            }
        }
        "y" if value.abs() > WHOLE => return Err(format!("column {} is {value}, and must be 0 or 1", Quoted(name))),
        _ => {}
    }
    Ok(())
}
