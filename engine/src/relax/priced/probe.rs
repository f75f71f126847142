//! The node solver, as a heuristic may use it.

use std::sync::Arc;

use pleach_clock::Work;
use pleach_model::Model;

use super::ascent::StepRule;
use super::context::Bounded;
use super::root::Root;
use super::solver::{Solver, State};
use crate::price::heuristics::{Probe, Probed, Subproblem};
use crate::price::{Column, Decomposition, Layout, LinkingRows, Point};
use crate::relax::linear::solve_briefly;

pub struct RootProbe<'a> {
    solver: &'a mut Solver,
    root: &'a Root,
    searched: Work,
    state: State,
    saved: Option<State>,
}

impl<'a> RootProbe<'a> {
    pub fn new(solver: &'a mut Solver, root: &'a Root, searched: Work) -> Self {
        Self { solver, root, searched, state: root.state.clone(), saved: None }
    }
}

impl Probe for RootProbe<'_> {
    fn problem(&self) -> &dyn Decomposition {
        &*self.solver.context.job.problem
    }

    fn layout(&self) -> &Layout {
        &self.solver.context.job.layout
    }

    fn rows(&self) -> &LinkingRows {
        &self.solver.context.rows
    }

    fn root(&self) -> (&Point, &[f64]) {
        (&self.root.point, &self.root.state.multipliers)
    }

    fn columns(&self) -> Vec<(Arc<Column>, f64)> {
        self.solver.master.as_ref().map_or(Vec::new(), |master| master.columns())
    }

    fn has_master(&self) -> bool {
        self.solver.master.is_some()
    }

    fn incumbent(&self) -> Option<Vec<Column>> {
        self.solver.context.incumbent_columns()
    }

    fn work(&self) -> Work {
        self.searched
    }

    fn subproblem(&mut self) -> Subproblem<'_> {
        Subproblem { restrictions: &mut self.state.restrictions, point: &self.solver.context.point }
    }

    fn save(&mut self) {
        self.saved = Some(self.state.clone());
    }

    fn restore(&mut self) -> bool {
        self.saved.take().map(|saved| self.state = saved).is_some()
    }

    fn solve(&mut self, steps: u32) -> Probed {
        self.state.step_rule = StepRule::cautious(steps);
        match self.solver.bound(&mut self.state) {
            Bounded::Open(_) if self.solver.fix(&mut self.state) => Probed::Open,
            Bounded::Paused(_) => Probed::Interrupted,
            _ => Probed::Closed,
        }
    }

    fn start_afresh(&mut self, steps: u32) {
        (self.state.step_rule, self.state.basis) = (StepRule::cautious(steps), None);
    }

    fn explore(&mut self, most_nodes: u32) -> bool {
        self.solver.explore(self.state.clone(), most_nodes)
    }

    fn solve_mip(&self, model: Model, most_nodes: u64, most_work: Work) -> Option<Vec<f64>> {
        let context = &self.solver.context;
        solve_briefly(model, context.cutoff.incumbent, &context.signals, most_nodes, most_work)
    }

    fn offer(&mut self, columns: &[(&Column, f64)]) {
        self.solver.context.offer_columns(columns, "heuristic");
    }
}
