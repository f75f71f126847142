//! The JSON form.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use pleach_model::Quoted;
use pleach_model::format::Fault;
use serde_json::{Value, json};

use super::{Activity, MOST_LEVELS, StartTime, limit_size};
use crate::family::Read;
use crate::fields::{Field, Object, ReadOptions, Sign, plain, plain_list, plain_series};

const LONGEST_TAG: usize = 64;

/// What all the activities of a file share.
struct Setting {
    supplies: usize,
    demands: usize,
    discounts: Arc<[f64]>,
    is_nondecreasing: bool,
}

/// One number, a list by start, or a table by start and period.
fn read_rates(field: &Field, periods: usize) -> Result<Vec<f64>, Fault> {
    if field.is_list() && field.list(None)?.next().is_some_and(|first| first.is_list()) {
        return Ok(field.table((periods, "periods"), (periods, "periods"), Sign::NotNegative)?.concat());
    }
    field.by_period(periods)
}

fn read_activity(object: &Object, setting: &Setting) -> Result<Activity, Fault> {
    let periods = setting.discounts.len();
    let limit = |key| object.given(key).map_or(Ok(f64::INFINITY), |field| field.number(Sign::NotNegative));
    let supply = object.require("supply")?.index(setting.supplies)?;
    let demand = object.given("demand").map(|field| field.index(setting.demands)).transpose()?;
    let default_name = || demand.map_or_else(|| format!("p{supply}"), |demand| format!("a{supply}_{demand}"));
    let own_rule = object.given("nondecreasing").map(|field| field.boolean()).transpose()?;
    let ramp_down = limit("ramp_down")?;
    Ok(Activity {
        name: object.given("name").map_or_else(|| Ok(default_name()), |name| name.string())?,
        tag: String::new(),
        supply,
        demand,
        capacity: object.require("capacity")?.by_period(periods)?,
        fixed_cost: object.given("fixed_cost").map_or_else(|| Ok(vec![0.0; periods]), |own| own.by_period(periods))?,
        variable_cost: read_rates(&object.require("variable_cost")?, periods)?,
        discounts: Arc::clone(&setting.discounts),
        ramp_up: limit("ramp_up")?,
        ramp_down: if own_rule.unwrap_or(setting.is_nondecreasing) { 0.0 } else { ramp_down },
    })
}

/// Names serve as tags if every one of them can be part of a column's name. Otherwise places do.
fn tag(activities: &mut [Activity]) -> HashMap<String, usize> {
    let is_plain = |name: &str| {
        (1..=LONGEST_TAG).contains(&name.len()) && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    };
    let plain: HashSet<_> =
        activities.iter().filter(|each| is_plain(&each.name)).map(|each| each.name.to_lowercase()).collect();
    let uses_names = plain.len() == activities.len();
    for (index, activity) in activities.iter_mut().enumerate() {
        activity.tag = if uses_names { activity.name.clone() } else { index.to_string() };
    }
    activities.iter().enumerate().map(|(index, activity)| (activity.tag.to_lowercase(), index)).collect()
}

fn read_discount(document: &Object) -> Result<f64, Fault> {
    let Some(field) = document.given("discount") else { return Ok(1.0) };
    let discount = field.number(Sign::Any)?;
    if discount > 0.0 && discount <= 1.0 {
        Ok(discount)
    } else {
        Err(field.fault(format!("is {discount}, and must be above 0 and at most 1")))
    }
}

pub fn read(document: &Object) -> Result<StartTime, Fault> {
    let count = |key| document.require(key)?.count();
    let (supplies, demands, periods) = (count("supplies")?, count("demands")?, count("periods")?);
    let (listed, demand) = (document.require("activities")?, document.require("demand")?);
    limit_size(listed.list(None)?.count(), periods).map_err(|cause| listed.fault(format!("is too large: {cause}")))?;
    if demands * periods > MOST_LEVELS {
        return Err(demand.fault(format!("is too large: it passes the limit of {MOST_LEVELS} entries")));
    }
    let demand = demand.table((demands, "demand nodes"), (periods, "periods"), Sign::NotNegative)?;
    let discount = read_discount(document)?;
    let setting = Setting {
        supplies,
        demands,
        discounts: std::iter::successors(Some(1.0), |factor| Some(factor * discount)).take(periods).collect(),
        is_nondecreasing: document.given("nondecreasing").map_or(Ok(false), |field| field.boolean())?,
    };
    let (mut activities, mut names) = (Vec::new(), HashSet::default());
    let (mut plants, mut outlets) = (vec![None; supplies], vec![Vec::new(); supplies]);
    for (index, field) in listed.list(None)?.enumerate() {
        let object = field.object()?;
        let activity = read_activity(&object, &setting)?;
        object.refuse_unread()?;
        if activity.demand.is_some() {
            outlets[activity.supply].push(index);
        } else if plants[activity.supply].replace(index).is_some() {
            let cause = format!("is {}, which already has an activity that produces", activity.supply);
            return Err(object.require("supply")?.fault(cause));
        }
        if !names.insert(activity.name.clone()) {
            let field = object.get("name").map_or_else(|| object.require("supply"), Ok)?;
            return Err(field.fault(format!("belongs to a second activity named {}", Quoted(&activity.name))));
        }
        activities.push(activity);
    }
    if let Some(node) = plants.iter().position(Option::is_none) {
        return Err(listed.fault(format!("has none that produces at supply node {node}: add one with no \"demand\"")));
    }
    // These only tell how a generated file was made.
    ["name", "seed", "fixed_costs"].into_iter().for_each(|key| drop(document.get(key)));
    let (plants, tagged) = (plants.into_iter().flatten().collect(), tag(&mut activities));
    Ok(StartTime { periods, demand, activities, plants, outlets, discount, tagged })
}

pub fn read_json(document: &Object, _: &mut ReadOptions) -> Read {
    Ok(Arc::new(read(document)?))
}

pub fn to_json(instance: &StartTime) -> Value {
    let activity = |activity: &Activity| {
        let rates = match activity.has_table() {
            true => activity.variable_cost.chunks(instance.periods).map(plain_list).collect(),
            false => plain_series(&activity.variable_cost),
        };
        let mut fields = json!({
            "name": activity.name,
            "supply": activity.supply,
            "demand": activity.demand,
            "capacity": plain_series(&activity.capacity),
            "fixed_cost": plain_series(&activity.fixed_cost),
            "variable_cost": rates,
        });
        for (key, limit) in [("ramp_up", activity.ramp_up), ("ramp_down", activity.ramp_down)] {
            if limit.is_finite() {
                fields[key] = plain(limit);
            }
        }
        fields
    };
    json!({
        "supplies": instance.plants.len(),
        "demands": instance.demand.len(),
        "periods": instance.periods,
        "discount": plain(instance.discount),
        "demand": instance.demand.iter().map(|row| plain_list(row)).collect::<Value>(),
        "activities": instance.activities.iter().map(activity).collect::<Value>(),
    })
}
