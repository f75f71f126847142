//! Generalized assignment: each job goes to one agent, within that agent's capacity.

mod generator;

use std::sync::Arc;

use pleach_model::Sense;
use pleach_model::format::Fault;
use serde_json::{Value, json};

use crate::families::assignment::{Agent, Assignment, Vocabulary};
use crate::family::Read;
use crate::fields::{LARGEST_COUNT, Numbers, Object, ReadOptions, Sign, limit_table, plain, plain_list};
use crate::{Family, Generator, TextFormat};

pub const FAMILY: Family = Family {
    name: "gap",
    read_json,
    text_format: Some(TextFormat { name: "gap", fits, legend: None, read: read_text }),
    settings: None,
    generator: Generator::of::<generator::Options>(),
};

static VOCABULARY: Vocabulary = Vocabulary {
    family: FAMILY.name,
    title: "generalized assignment",
    item: "job",
    agent: "agent",
    agents: "agents",
    to_json,
};

/// The agents hold costs as the file gives them.
fn instance(mut agents: Vec<Agent>, maximise: bool) -> Read {
    let sense = if maximise { Sense::Maximise } else { Sense::Minimise };
    agents.iter_mut().flat_map(|agent| &mut agent.costs).for_each(|cost| *cost *= sense.sign());
    Ok(Arc::new(Assignment { vocabulary: &VOCABULARY, sense, agents }))
}

/// The keys that nonlinear assignment has too.
pub fn linear_fields(problem: &Assignment) -> Value {
    json!({
        "agents": problem.agents.len(),
        "jobs": problem.num_items(),
        "c": problem.by_agent(|agent| agent.costs.iter().map(|cost| plain(problem.sense.sign() * cost)).collect()),
        "a": problem.by_agent(|agent| plain_list(&agent.uses)),
        "b": problem.by_agent(|agent| plain(agent.capacity)),
    })
}

fn to_json(problem: &Assignment) -> Value {
    let mut fields = linear_fields(problem);
    fields["sense"] = json!(if problem.sense == Sense::Maximise { "maximise" } else { "minimise" });
    fields
}

fn agents_of(costs: Vec<Vec<f64>>, uses: Vec<Vec<f64>>, capacities: Vec<f64>) -> Vec<Agent> {
    let agent = |((costs, uses), capacity)| Agent { costs, uses, capacity, ..Agent::default() };
    costs.into_iter().zip(uses).zip(capacities).map(agent).collect()
}

pub fn read_linear_fields(document: &Object) -> Result<Vec<Agent>, Fault> {
    let (agents, jobs) =
        ((document.require("agents")?.count()?, "agents"), (document.require("jobs")?.count()?, "jobs"));
    let costs = document.require("c")?.table(agents, jobs, Sign::Any)?;
    let uses = document.require("a")?.table(agents, jobs, Sign::NotNegative)?;
    Ok(agents_of(costs, uses, document.require("b")?.numbers(Some(agents), Sign::NotNegative)?))
}

fn read_json(document: &Object, read_options: &mut ReadOptions) -> Read {
    let mut maximise = std::mem::take(&mut read_options.maximise);
    if let Some(sense) = document.get("sense") {
        match sense.word()?.as_str() {
            "max" | "maximise" | "maximize" => maximise = true,
            "min" | "minimise" | "minimize" => {}
            _ => return Err(sense.fault("must be \"minimise\" or \"maximise\"")),
        }
    }
    instance(read_linear_fields(document)?, maximise)
}

/// What follows the problem that `numbers` begins with, if it is all there.
fn after_problem(numbers: &[f64]) -> Option<&[f64]> {
    let &[agents @ 1.0..1e9, jobs @ 1.0..1e9, ..] = numbers else { return None };
    numbers.get((2.0 + agents * (2.0 * jobs + 1.0)) as usize..)
}

/// How many numbers are left over if the first counts the problems that follow.
fn left_after_several(numbers: &[f64]) -> Option<usize> {
    let (&count, rest) = numbers.split_first()?;
    (0..count.max(1.0) as usize).try_fold(rest, |rest, _| after_problem(rest)).map(<[f64]>::len)
}

fn fits(numbers: &[f64]) -> bool {
    after_problem(numbers).is_some_and(<[f64]>::is_empty) || left_after_several(numbers) == Some(0)
}

fn read_problem(numbers: &mut Numbers) -> Result<Vec<Agent>, Fault> {
    let (agents, jobs) = (numbers.count("agents")?, numbers.count("jobs")?);
    limit_table(agents, jobs).map_err(|cause| numbers.fault(cause))?;
    let mut table = |what: &str, sign| {
        let row = |agent| numbers.list(jobs, format_args!("agent {agent}'s {what} for job"), sign);
        (0..agents).map(row).collect::<Result<_, _>>()
    };
    let (costs, uses) = (table("cost", Sign::Any)?, table("use", Sign::NotNegative)?);
    Ok(agents_of(costs, uses, numbers.list(agents, "the capacity of agent", Sign::NotNegative)?))
}

fn read_text(numbers: &mut Numbers, read_options: &mut ReadOptions) -> Read {
    let is_single = after_problem(numbers.all()).is_some_and(<[f64]>::is_empty);
    let has_count = match (is_single, left_after_several(numbers.all()) == Some(0)) {
        (true, false) => false,
        (false, true) => true,
        // The numbers do not tell, but a count of problems stands alone on its line.
        _ => numbers.on_first_line() == 1,
    };
    let count = if has_count { numbers.whole("the number of problems", 1, LARGEST_COUNT)? } else { 1 };
    let mut problems = (0..count).map(|_| read_problem(numbers)).collect::<Result<Vec<_>, _>>()?;
    let chosen =
        read_options.problem.take().or((count == 1).then_some(1)).filter(|chosen| (1..=count).contains(chosen));
    let chosen = chosen
        .ok_or_else(|| Fault::whole_file(format!("choose one of its problems with --problem, from 1 to {count}")))?;
    instance(problems.swap_remove(chosen - 1), std::mem::take(&mut read_options.maximise))
}
