//! The user's start: checked if whole, and otherwise completed by a short search.

use std::sync::Arc;

use super::ascent::StepRule;
use super::solver::{Solver, State};

const COMPLETION_NODES: u32 = 1000;

fn complete(solver: &mut Solver, multipliers: &[f64]) -> Result<(), String> {
    let job = Arc::clone(&solver.context.job);
    let start = &job.options.start;
    if start.len() == job.problem.outline().num_values {
        let values: Vec<f64> = start.iter().map(|&(_, value)| value).collect();
        let solution = job.problem.check(&values).map_err(|violations| violations.to_string())?;
        solver.context.offer(solution.values(), "start");
        return Ok(());
    }
    let mut restrictions = solver.context.unrestricted();
    if job.problem.decisions(start).is_some_and(|all| all.into_iter().all(|each| restrictions.decide(each, true))) {
        solver.explore(State::new(restrictions, multipliers.to_vec(), StepRule::node(200)), COMPLETION_NODES);
    }
    if job.incumbent.objective().is_finite() { Ok(()) } else { Err("no way to complete it was found".into()) }
}

pub fn complete_start(solver: &mut Solver, multipliers: &[f64]) {
    if !solver.context.job.options.start.is_empty()
        && let (Err(cause), _) = solver.on_behalf_of("start", |solver| complete(solver, multipliers))
    {
        solver.context.job.note(format!("the start is ignored: {cause}"));
    }
}
