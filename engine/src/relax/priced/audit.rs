//! The debugging aid: names the step that cuts off a known optimum.

use super::PricedJob;
use super::context::Context;
use super::targets::Range;
use crate::price::{Column, Decision, Restrictions};
use crate::state::Pause;

pub struct KnownOptimum {
    objective: f64,
    columns: Vec<Column>,
    owners: Vec<u32>,
    /// The values of the variables that are no items.
    further: Vec<f64>,
}

impl KnownOptimum {
    pub fn of(job: &PricedJob) -> Option<Self> {
        let (solution, layout) = (job.problem.check(job.options.known_optimum.as_ref()?).ok()?, &job.layout);
        let (columns, mut further) =
            (job.problem.columns(solution.values()), vec![0.0; layout.linking.variables.len()]);
        for column in &columns {
            let places = layout.further(column.block()).zip(layout.shape.items..);
            places.for_each(|(place, own)| further[place] += column.value(own));
        }
        let (objective, owners) = (job.sense.sign() * solution.objective(), Column::owners(&layout.shape, &columns));
        Some(Self { objective, columns, owners, further })
    }

    fn meets(&self, decision: Decision) -> bool {
        match decision {
            Decision::Assigned { item, block } => self.owners[item as usize] == block,
            Decision::Open { block } => self.columns.iter().any(|column| column.block() == block as usize),
            Decision::Together(first, second) => self.owners[first as usize] == self.owners[second as usize],
            Decision::AtLeast { variable, value } => self.further[variable as usize] >= value as f64,
        }
    }

    pub fn is_under(&self, decisions: &[(Decision, bool)], range: Range) -> bool {
        range.floor < self.objective
            && self.objective <= range.target
            && decisions.iter().all(|&(decision, holds)| self.meets(decision) == holds)
    }

    pub fn is_kept_by(&self, restrictions: &Restrictions) -> bool {
        self.columns.iter().all(|column| restrictions.admits(column))
    }

    /// Fails if it has just been lost while it is still wanted.
    pub fn lose(&self, context: &Context, step: &str) -> Result<(), Pause> {
        match self.objective < context.cutoff.prune {
            true => Err(Pause::Failed(format!("the debug solution was cut off by {step}"))),
            false => Ok(()),
        }
    }

    /// For the bound of a node that holds it.
    pub fn check_bound(&self, context: &Context, bound: f64) -> Result<(), Pause> {
        let is_above = bound > self.objective + 1e-9 * self.objective.abs().max(1.0);
        if is_above { self.lose(context, "bounding") } else { Ok(()) }
    }
}
