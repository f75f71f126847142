//! What a specialist's heuristic may do at a node.

use std::sync::Arc;

use rand::rngs::SmallRng;

use super::neighbourhood::search_within;
use super::rounding::round_towards;
use super::{Heuristic, Outcome};
use crate::branch::split;
use crate::lp::Status;
use crate::specialist::SpecialHeuristic;
use crate::tolerance::floor;
use crate::workspace::Workspace;

const PIVOTS_PER_STEP: u32 = 2000;

pub struct Scout<'a> {
    workspace: &'a mut Workspace,
    source: &'static str,
}

/// A depth-first search for the best LP solution in which some columns are whole.
struct Settling<'a> {
    columns: &'a [usize],
    nodes_left: u32,
    objective: f64,
    best: Option<Vec<f64>>,
}

impl Settling<'_> {
    fn visit(&mut self, workspace: &mut Workspace) {
        if workspace.estimate(PIVOTS_PER_STEP) != Status::Optimal || workspace.lp.answer().objective() >= self.objective
        {
            return;
        }
        workspace.read_values();
        let fraction = |column: usize| workspace.values[column] - floor(workspace.values[column]);
        let fractional = self.columns.iter().filter(|&&column| crate::tolerance::is_fractional(fraction(column)));
        let Some(&column) = fractional.max_by(|&&a, &&b| fraction(a).total_cmp(&fraction(b))) else {
            self.best = Some(self.columns.iter().map(|&column| workspace.values[column].round()).collect());
            self.objective = workspace.lp.answer().objective();
            return;
        };
        for change in split(column, floor(workspace.values[column])).into_iter().rev() {
            let Some(left) = self.nodes_left.checked_sub(1) else { return };
            self.nodes_left = left;
            workspace.push();
            if workspace.assume(change) {
                self.visit(workspace);
            }
            workspace.pop();
        }
    }
}

impl Scout<'_> {
    /// The solution of the LP last solved.
    pub fn relaxed(&mut self) -> &[f64] {
        self.workspace.read_values();
        &self.workspace.values
    }

    /// The best solution known.
    pub fn guide(&self) -> Option<Arc<[f64]>> {
        self.workspace.guide()
    }

    pub fn random(&mut self) -> &mut SmallRng {
        &mut self.workspace.random
    }

    pub fn should_stop(&self) -> bool {
        self.workspace.signals.should_stop()
    }

    /// The objective of the best solution, as a minimum.
    pub fn incumbent(&self) -> f64 {
        self.workspace.job.incumbent.objective()
    }

    /// Offers a point, of which the job's instance needs only these first columns.
    pub fn offer(&mut self, columns: &[f64]) {
        self.workspace.values[..columns.len()].copy_from_slice(columns);
        self.workspace.offer(self.source);
    }

    /// Solves the LP with each column fixed as near to its value as this node allows, and offers its plan.
    pub fn try_near(&mut self, values: impl IntoIterator<Item = (usize, f64)>) {
        let workspace = &mut *self.workspace;
        workspace.push();
        let holds = values.into_iter().all(|(column, value)| {
            let domain = &workspace.region.domain;
            workspace.fix(column, value.clamp(domain.lower[column], domain.upper[column]))
        });
        if holds && workspace.estimate(u32::MAX) == Status::Optimal {
            workspace.read_values();
            workspace.offer(self.source);
        }
        workspace.pop();
    }

    /// Searches up to `nodes` nodes for the best LP solution in which `columns` are whole, and fixes the first
    /// `kept` of them there. False if it finds none that could beat the incumbent.
    pub fn settle(&mut self, columns: &[usize], kept: usize, nodes: u32) -> bool {
        let mut settling = Settling { columns, nodes_left: nodes, objective: f64::INFINITY, best: None };
        settling.visit(self.workspace);
        settling.best.is_some_and(|best| {
            columns.iter().zip(best).take(kept).all(|(&column, value)| self.workspace.fix(column, value))
        })
    }

    /// Solves the LP, rounds what is still fractional, and offers the result.
    pub fn finish(&mut self) {
        let workspace = &mut *self.workspace;
        if workspace.estimate(u32::MAX) == Status::Optimal {
            workspace.read_values();
            let rounded = workspace.region.problem.integers().map(|column| (column, workspace.values[column].round()));
            let target = rounded.collect();
            round_towards(workspace, target, self.source);
        }
    }

    /// Searches the whole problem briefly with these columns fixed, where their global bounds allow.
    pub fn search(&mut self, fixings: impl IntoIterator<Item = (usize, f64)>, seconds: f64) {
        let mut domain = self.workspace.global_domain();
        for (column, value) in fixings {
            if (domain.lower[column]..=domain.upper[column]).contains(&value) {
                (domain.lower[column], domain.upper[column]) = (value, value);
            }
        }
        search_within(self.workspace, &domain, self.source, seconds);
    }
}

impl Heuristic for Box<dyn SpecialHeuristic> {
    fn name(&self) -> &'static str {
        (**self).name()
    }

    fn applies(&self, workspace: &Workspace) -> bool {
        !self.needs_guide() || workspace.guide().is_some()
    }

    fn run(&mut self, workspace: &mut Workspace, seconds: f64) -> Outcome {
        let (before, source) = (workspace.improvements, (**self).name());
        (**self).run(&mut Scout { workspace, source }, seconds);
        if workspace.improvements > before { Outcome::Improved } else { Outcome::FoundNothing }
    }
}
