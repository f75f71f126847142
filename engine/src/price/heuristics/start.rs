//! The user's start: checked if whole, and otherwise completed by a short search.

use foldhash::HashMap;

use crate::price::Decision;
use crate::price::ascent::Pace;
use crate::price::solver::{Solver, State};
use crate::state::Event;

const COMPLETION_NODES: u32 = 1000;

fn complete(solver: &mut Solver, multipliers: &[f64]) -> Result<(), String> {
    let (job, shape) = (std::sync::Arc::clone(&solver.context.job), solver.context.shape);
    let start = &job.options.start;
    if start.len() == shape.jobs {
        let values: Vec<f64> = start.iter().map(|&(_, value)| value).collect();
        let solution = job.partition.check(&values).map_err(|violations| violations.to_string())?;
        solver.context.offer(&solution.values().iter().map(|&value| value as u32).collect::<Vec<_>>(), "start");
        return Ok(());
    }
    let (mut restrictions, mut firsts) = (solver.context.unrestricted(), HashMap::default());
    let is_possible = start.iter().all(|&(job, value)| {
        let decision = match shape.has_identical_agents() {
            true => Decision::Together(*firsts.entry(value as u32).or_insert(job), job),
            false if (0.0..shape.blocks() as f64).contains(&value) => Decision::Assigned { job, agent: value as u32 },
            false => return false,
        };
        restrictions.decide(decision, true)
    });
    if is_possible {
        solver.explore(State::new(restrictions, multipliers.to_vec(), Pace::node(200)), COMPLETION_NODES);
    }
    if job.incumbent.objective().is_finite() { Ok(()) } else { Err("no way to complete it was found".into()) }
}

pub fn complete_start(solver: &mut Solver, multipliers: &[f64]) {
    if !solver.context.job.options.start.is_empty()
        && let (Err(cause), _) = solver.on_behalf_of("start", |solver| complete(solver, multipliers))
    {
        solver.context.job.incumbent.announce(Event::Note(format!("the start is ignored: {cause}")));
    }
}
