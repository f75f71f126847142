//! The root: first solutions, and the multipliers from which every thread's nodes set out.

use std::sync::Arc;

use super::ascent::StepRule;
use super::solver::{NODE_STEPS, Solver, State};
use super::start::complete_start;
use crate::price::{Decision, Point, Restrictions, Start};

/// The root before it is bounded: from the multipliers that another thread found, or else from the problem's first.
pub fn first_state(solver: &mut Solver) -> State {
    let context = &mut solver.context;
    let (job, restrictions) = (Arc::clone(&context.job), context.unrestricted());
    if let Some(known) = context.board.multipliers().filter(|known| known.len() == context.shape.items) {
        return State::new(restrictions, known.to_vec(), StepRule { step_factor: 0.002, ..StepRule::node(50) });
    }
    let mut found = Vec::new();
    let Start { mut multipliers, columns, notes } = job.problem.start(&mut |values, source| {
        // The user's start goes first: any incumbent would prune its completion, and hide that it failed.
        match (job.options.settings.heuristics, job.options.start.is_empty()) {
            (false, _) => {}
            (true, true) => context.offer(values, source),
            (true, false) => found.push((values.to_vec(), source)),
        }
    });
    multipliers.resize(context.num_multipliers(), 0.0);
    context.rows.project(&mut multipliers);
    let way = if solver.master.is_some() { "the restricted master" } else { "Lagrangian ascent" };
    let method = job.options.settings.search.then(|| format!("branch-and-price, with bounds by {way}"));
    method.into_iter().chain(notes).for_each(|note| job.note(note));
    if let Some(master) = &mut solver.master {
        master.remember(&solver.context, columns);
    }
    complete_start(solver, &multipliers);
    found.iter().for_each(|(values, source)| solver.context.offer(values, source));
    State::new(restrictions, multipliers, StepRule::root())
}

/// The bounded root.
pub struct Root {
    pub state: State,
    pub point: Point,
    /// What its multipliers fix under a limit, and that limit. `None` within if they leave nothing.
    fixed: Option<(f64, Option<Restrictions>)>,
}

impl Root {
    pub fn new(state: State, point: Point) -> Self {
        Self { state, point, fixed: None }
    }

    /// The state of a node from its decisions alone. `None` if it has no solution below the limit.
    pub fn descendant(&mut self, solver: &mut Solver, decisions: &[(Decision, bool)]) -> Option<State> {
        let limit = solver.context.limit();
        if self.fixed.as_ref().is_none_or(|(known, _)| *known != limit) {
            let mut state = self.state.clone();
            solver.context.pricer.restrict(&state.restrictions);
            self.fixed = Some((limit, solver.fix(&mut state).then_some(state.restrictions)));
        }
        let mut restrictions = self.fixed.as_ref()?.1.clone()?;
        decisions.iter().all(|&(decision, holds)| restrictions.decide(decision, holds)).then_some(())?;
        // It sets out from the root's multipliers, not its parent's.
        let (step_rule, basis) =
            (StepRule::node(4 * NODE_STEPS), self.state.basis.clone().filter(|_| decisions.is_empty()));
        Some(State { restrictions, step_rule, basis, observation: None, ..self.state.clone() })
    }
}
