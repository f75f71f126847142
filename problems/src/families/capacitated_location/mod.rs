//! Single-source capacitated facility location: each customer is served whole by one open facility.

mod generator;

use std::sync::Arc;

use pleach_model::Sense;
use serde_json::{Value, json};

use crate::families::assignment::{Agent, Assignment, Vocabulary};
use crate::family::Read;
use crate::fields::{Numbers, Object, ReadOptions, Sign, limit_table, plain, plain_list};
use crate::{Family, Generator, TextFormat};

pub const FAMILY: Family = Family {
    name: "capacitated-location",
    read_json,
    text_format: Some(TextFormat { name: "holmberg", fits, legend: None, read: read_text }),
    settings: None,
    generator: Generator::of::<generator::Options>(),
};

static VOCABULARY: Vocabulary = Vocabulary {
    family: FAMILY.name,
    title: "single-source capacitated facility location",
    item: "customer",
    agent: "facility",
    agents: "facilities",
    to_json,
};

/// `sites` are pairs of a capacity and an opening cost.
fn instance(sites: impl IntoIterator<Item = (f64, f64)>, demands: &[f64], costs: Vec<Vec<f64>>) -> Read {
    let agent = |((capacity, opening), costs)| Agent {
        costs,
        uses: demands.to_vec(),
        capacity,
        opening: Some(opening),
        load: None,
    };
    Ok(Arc::new(Assignment {
        vocabulary: &VOCABULARY,
        sense: Sense::Minimise,
        agents: sites.into_iter().zip(costs).map(agent).collect(),
    }))
}

fn to_json(problem: &Assignment) -> Value {
    json!({
        "facilities": problem.agents.len(),
        "customers": problem.num_items(),
        "capacity": problem.by_agent(|site| plain(site.capacity)),
        "opening": problem.by_agent(|site| site.opening.map(plain).into()),
        "demand": plain_list(&problem.agents[0].uses),
        "cost": problem.by_agent(|site| plain_list(&site.costs)),
    })
}

fn read_json(document: &Object, _: &mut ReadOptions) -> Read {
    let facilities = (document.require("facilities")?.count()?, "facilities");
    let customers = (document.require("customers")?.count()?, "customers");
    let list = |key, length| document.require(key)?.numbers(Some(length), Sign::NotNegative);
    let sites = list("capacity", facilities)?.into_iter().zip(list("opening", facilities)?);
    instance(sites, &list("demand", customers)?, document.require("cost")?.table(facilities, customers, Sign::Any)?)
}

fn fits(numbers: &[f64]) -> bool {
    let &[facilities, customers, ..] = numbers else { return false };
    numbers.len() as f64 == 2.0 + 2.0 * facilities + customers * (1.0 + facilities)
        && !numbers.iter().any(|number| number.is_nan())
}

fn read_text(numbers: &mut Numbers, _: &mut ReadOptions) -> Read {
    let (facilities, customers) = (numbers.count("facilities")?, numbers.count("customers")?);
    limit_table(facilities, customers).map_err(|cause| numbers.fault(cause))?;
    let mut sites = Vec::new();
    for site in 0..facilities {
        let mut number = |what| numbers.number(format_args!("the {what} of facility {site}"), Sign::NotNegative);
        sites.push((number("capacity")?, number("opening cost")?));
    }
    let demands = numbers.list(customers, "the demand of customer", Sign::NotNegative)?;
    let row = |site| numbers.list(customers, format_args!("facility {site}'s cost for customer"), Sign::Any);
    instance(sites, &demands, (0..facilities).map(row).collect::<Result<_, _>>()?)
}
