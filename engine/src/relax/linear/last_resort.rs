//! What is tried when branching alone may never end, or ends with nothing.

use std::sync::Arc;

use pleach_clock::SECOND;
use pleach_lp::Region;
use pleach_lp::exact::{Budget, Optimum, Unfinished, has_unsolvable_equations, solve_mixed};
use pleach_model::Model;
use pleach_model::check::TOLERANCE;

use super::LinearRelaxation;
use super::sub_mip::solve_briefly;
use crate::branch::undecided_side_constraint;
use crate::propagate::{Deductions, Propagator, SidePropagator};
use crate::state::{LARGEST_WHOLE, Mip, Offer, Pause, Reason};

/// The work of the first attempt in fractions. Each one after it gets four times as much.
const FIRST_BUDGET: u64 = 10_000_000;
/// The tree does this many times the work of the attempts, unless it is so deep that it seems to be walking along a ray.
const PATIENCE: u64 = 50;
/// Larger problems get only the test of their equations, and the search of a box.
const MOST_EXACT_COLUMNS: usize = 2000;
const LAST_ATTEMPTS: u32 = 5;
const BRIEF_NODES: u64 = 5000;

/// The attempts to end a search over integer columns with no bounds, or with very wide ones.
#[derive(Clone, Copy, Default)]
pub struct Drift {
    attempts: u32,
    /// The LP work at the last one.
    work: u64,
}

impl Drift {
    fn budget(self) -> u64 {
        FIRST_BUDGET << (2 * self.attempts).min(24)
    }
}

/// Solves the region in fractions, for each way of deciding its side constraints.
fn solve_each_way(mip: &Mip, region: &mut Region, cutoff: f64, budget: &mut Budget) -> Result<Optimum, Unfinished> {
    let mut best = Optimum::Pruned { bound: f64::INFINITY };
    if SidePropagator::new(mip).propagate(mip, &mut Deductions::new(&mut region.domain, 0)).is_err() {
        return Ok(best);
    }
    let Some(children) = undecided_side_constraint(mip, &region.domain) else {
        return solve_mixed(region, cutoff, budget);
    };
    let length = region.domain.trail().len();
    for child in children {
        if child.changes(mip).all(|change| region.domain.tighten(change, Reason::Branching)) {
            let found = solve_each_way(mip, region, cutoff.min(best.bound()), budget)?;
            best = if found.bound() < best.bound() { found } else { best };
        }
        region.domain.undo(length);
    }
    Ok(best)
}

/// The model without costs, with each integer column within `radius` of the value nearest to zero that it can take.
fn boxed(model: &Model, radius: f64) -> Model {
    let mut model = model.clone();
    for column in &mut model.columns {
        column.cost = 0.0;
        if column.integer {
            let centre = column.lower.max(column.upper.min(0.0));
            (column.lower, column.upper) = (column.lower.max(centre - radius), column.upper.min(centre + radius));
        }
    }
    model
}

/// The model with its rows and continuous columns given this `share` of the checker's tolerance.
fn widened(model: &Model, share: f64) -> Model {
    let mut wide = model.clone();
    let room = |left: f64| if left.is_finite() { share * TOLERANCE * left.abs().max(1.0) } else { 0.0 };
    for column in wide.columns.iter_mut().filter(|column| !column.integer && !column.semi) {
        (column.lower, column.upper) = (column.lower - room(column.lower), column.upper + room(column.upper));
    }
    for (index, row) in wide.rows.iter_mut().enumerate() {
        let integers = model.matrix.line(index).filter(|&(column, _)| model.columns[column].integer);
        if integers.clone().count() == model.matrix.line(index).len() {
            continue;
        }
        let (least, most) = integers.fold((0.0, 0.0), |(least, most), (column, value)| {
            let column = &model.columns[column];
            let ends =
                [column.lower, column.upper, if column.semi { 0.0 } else { column.lower }].map(|end| value * end);
            (least + ends.into_iter().fold(ends[0], f64::min), most + ends.into_iter().fold(ends[0], f64::max))
        });
        // The least that the integer terms can leave of a limit.
        let room = |limit: f64| room((limit - most).max(least - limit).max(0.0));
        (row.lower, row.upper) = (row.lower - room(row.lower), row.upper + room(row.upper));
    }
    wide
}

impl LinearRelaxation {
    /// Whether a search that has reached this depth should try [`Self::solve_by_other_means`].
    #[inline]
    pub(super) fn is_drifting(&self, depth: u32) -> bool {
        let (problem, Drift { attempts, work }) = (&self.workspace.mip, self.drift);
        let (work, budget) = (self.workspace.lp.effort().work - work, self.drift.budget());
        work > budget * if attempts == 0 { PATIENCE / 5 } else { PATIENCE }
            || (attempts == 0 || work > budget / 50)
                && depth > 30
                && depth as usize > 30 + 2 * problem.integers().count()
    }

    /// Tries to solve the whole model by other means than this tree. True if that has closed every node.
    #[cold]
    pub(super) fn solve_by_other_means(&mut self) -> Result<bool, Pause> {
        let (workspace, budget) = (&mut self.workspace, self.drift.budget());
        self.drift = Drift { attempts: self.drift.attempts + 1, work: workspace.lp.effort().work };
        if workspace.nesting.is_some() || !workspace.job.rows_are_whole_model() {
            return Ok(false);
        }
        // Presolve's round-off would spoil the arithmetic, so this goes back to the model as submitted.
        let (job, signals) = (Arc::clone(&workspace.job), Arc::clone(&workspace.signals));
        let mut region = job.original().mip.region();
        let found = if has_unsolvable_equations(&region, &mut Budget::new(budget, &signals.stop)) == Ok(true) {
            Ok(Optimum::Pruned { bound: f64::INFINITY })
        } else if region.problem.num_cols() <= MOST_EXACT_COLUMNS {
            solve_each_way(
                &job.original().mip,
                &mut region,
                workspace.cutoff.prune,
                &mut Budget::new(budget, &signals.stop),
            )
        } else {
            Err(Unfinished)
        };
        if let Ok(Optimum::Found { point, .. } | Optimum::Unbounded { point }) = &found {
            let is_feasible = job.offer(job.original(), point, "exact search", &signals) != Offer::Refused;
            workspace.update_cutoff();
            if is_feasible && matches!(found, Ok(Optimum::Unbounded { .. })) {
                return Err(Pause::Unbounded);
            }
        }
        if let Some(bound) = found.as_ref().ok().map(Optimum::bound).filter(|&bound| workspace.is_beyond_reach(bound)) {
            workspace.set_aside(bound);
            self.base.is_closed = true;
            return Ok(true);
        }
        let is_beyond_floats = match &found {
            Ok(Optimum::Found { point, .. }) => {
                region.problem.integers().any(|column| point[column].abs() > LARGEST_WHOLE)
            }
            found => matches!(found, Ok(Optimum::BeyondFloats { .. })),
        };
        if is_beyond_floats {
            return Err(Pause::Limit("the optimum needs whole numbers too large for double precision".into()));
        }
        if workspace.cutoff.incumbent.is_infinite() {
            let model = boxed(&job.model, 10f64.powi(self.drift.attempts.min(9) as i32));
            if let Some(point) = solve_briefly(model, f64::INFINITY, &signals, u64::MAX, budget) {
                job.offer(job.original(), &point, "search of a box", &signals);
                workspace.update_cutoff();
            }
        }
        Ok(false)
    }

    /// Like [`Self::solve_by_other_means`], with growing budgets, for a node that would otherwise fail the job.
    pub(super) fn solve_at_length(&mut self) -> Result<bool, Pause> {
        while self.drift.attempts < LAST_ATTEMPTS {
            if self.solve_by_other_means()? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Before a model is called infeasible, looks for a point that meets it only within the checker's tolerance.
    /// The search itself grants that tolerance to rows of integer columns alone: in the others it would be spent on
    /// shaving the objective.
    #[cold]
    pub(super) fn look_within_tolerance(&mut self) {
        let workspace = &mut self.workspace;
        let job = Arc::clone(&workspace.job);
        if job.incumbent.objective().is_finite()
            || workspace.nesting.is_some()
            || !job.rows_are_whole_model()
            || job.model.columns.iter().all(|column| column.integer)
        {
            return;
        }
        let work = SECOND / 2 + workspace.clock.elapsed();
        let search = |share: f64| {
            let nodes = BRIEF_NODES + self.nodes;
            let point = solve_briefly(widened(&job.model, share), f64::INFINITY, &workspace.signals, nodes, work)?;
            job.judge(&point).ok()
        };
        let Some(widest) = search(0.99) else { return };
        // Other threads may hold the part of the tree that has the solutions.
        if let Some(exact) = search(0.0) {
            job.incumbent.offer(exact, None, "a second search");
        } else {
            job.note("no point was found that meets the rows exactly, so this solution uses their tolerance".into());
            job.incumbent.offer([1e-3, 0.1].into_iter().find_map(search).unwrap_or(widest), None, "a second search");
        }
        workspace.update_cutoff();
    }
}
