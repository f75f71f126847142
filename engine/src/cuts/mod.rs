//! Cutting planes: the separators, the choice among their cuts, and each thread's pool.

mod clique;
mod cover;
mod draft;
mod flow_cover;
mod gomory;
mod harvest;
mod implied_bound;
mod mir;
mod point;
mod pool;
mod probing;
mod request;
mod selection;
#[cfg(test)]
mod tests;
mod transform;

use std::sync::Arc;

use pleach_model::knowledge::Cut;

pub use harvest::harvest_highs_root;
pub use pool::Pool;
pub use request::CutRequest;

use crate::problem::Problem;
use crate::workspace::Workspace;
use draft::Draft;
use point::{Point, VariableBounds};
use probing::Implications;

/// The cuts in one round: on the base, besides one for every three rows, and at a node.
const CUTS_PER_BASE_ROUND: usize = 50;
const CUTS_PER_NODE_ROUND: usize = 20;

/// A cut as a thread holds it.
#[derive(Clone, Debug)]
pub struct HeldCut {
    pub cut: Arc<Cut>,
    pub id: u64,
    /// It holds only within the bounds of the node where it was made.
    pub is_local: bool,
    /// The separator that made it; `None` if it came from the global pool or has gone there.
    pub kind: Option<&'static str>,
    /// In how many proofs it has had a part since it was last reviewed.
    pub uses: u32,
}

impl HeldCut {
    pub fn new(cut: Arc<Cut>, is_local: bool, kind: Option<&'static str>) -> Self {
        Self { id: cut.id(), cut, is_local, kind, uses: 0 }
    }
}

/// A cut, and its distance from the point that it cuts off.
pub struct Proposal {
    pub held: HeldCut,
    pub efficacy: f64,
}

pub enum Separation {
    DidNotRun,
    /// The list may be empty.
    Found(Vec<Proposal>),
}

/// What a separator works with, besides the workspace.
pub struct Context<'a> {
    pub point: &'a Point,
    pub implications: &'a Implications,
    /// Empty on entry, and to be left so.
    pub draft: &'a mut Draft,
}

pub trait Separator {
    fn name(&self) -> &'static str;

    /// Looks for inequalities that the LP solution breaks and that every solution better than the incumbent
    /// meets. Each goes through [`Draft::finish`], and is marked local if it rests on a bound or a row that
    /// holds only at this node. The workspace must be left as it was found.
    fn separate(&mut self, workspace: &mut Workspace, context: &mut Context) -> Separation;
}

fn separators() -> Vec<Box<dyn Separator>> {
    vec![
        Box::new(implied_bound::ImpliedBounds),
        Box::new(clique::Cliques),
        Box::new(cover::KnapsackCovers),
        Box::new(flow_cover::FlowCovers),
        Box::new(mir::AggregatedMir),
        Box::new(gomory::Gomory),
    ]
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Round {
    Added,
    Nothing,
    /// The node holds no solution better than the incumbent.
    Infeasible,
}

/// Where a round looks for cuts. Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    Pool,
    Specialist,
    General,
}

/// With this many good cuts from the pool, the separators are not asked.
const ENOUGH_FROM_POOL: usize = 30;

pub struct Cutter {
    pub pool: Pool,
    separators: Vec<Box<dyn Separator>>,
    variable_bounds: VariableBounds,
    implications: Implications,
    draft: Draft,
}

impl Cutter {
    pub fn new(problem: &Problem) -> Self {
        Self {
            pool: Pool::new(problem),
            separators: separators(),
            variable_bounds: VariableBounds::of(problem),
            implications: Implications::default(),
            draft: Draft::default(),
        }
    }

    /// Adds cuts against the solved LP: from the pool, and from the separators within `reach`.
    pub fn round(&mut self, workspace: &mut Workspace, reach: Reach) -> Round {
        workspace.read_values();
        workspace.read_candidates();
        let (is_base, length) = (workspace.level() == 0, workspace.region.domain.trail().len());
        // Such a job separates exactly at every node, which finds deeper cuts than the pool has, and sooner.
        let skips_pool = !is_base && workspace.has_own_branching();
        let mut proposals = Vec::new();
        match skips_pool {
            true => self.pool.trim(),
            false => proposals = self.pool.violated(workspace),
        }
        let is_general = reach == Reach::General && workspace.job.options.settings.general_cuts;
        let is_special = reach >= Reach::Specialist && workspace.specialist().is_some();
        if (is_general || is_special) && proposals.len() < ENOUGH_FROM_POOL + workspace.candidates.len() {
            if is_general && is_base && !self.implications.probe(workspace) {
                return Round::Infeasible;
            }
            let point = Point::new(workspace, &self.variable_bounds);
            if let Some(specialist) = workspace.job.specialist.as_ref().filter(|_| is_special) {
                specialist.separate(&mut CutRequest {
                    values: &workspace.values,
                    is_root: is_base,
                    random: &mut workspace.random,
                    signals: &workspace.signals,
                    region: &workspace.region,
                    point: &point,
                    draft: &mut self.draft,
                    proposals: &mut proposals,
                });
            }
            let mut context = Context { point: &point, implications: &self.implications, draft: &mut self.draft };
            for separator in &mut self.separators {
                if !is_general || workspace.signals.should_stop() {
                    break;
                }
                if let Separation::Found(found) = separator.separate(workspace, &mut context) {
                    proposals.extend(found);
                }
            }
        }
        // Cuts that stand in for rows are needed at a node as much as on the base.
        let is_ample = is_base || workspace.has_own_branching();
        let most =
            if is_ample { CUTS_PER_BASE_ROUND + workspace.region.problem.height() / 3 } else { CUTS_PER_NODE_ROUND };
        let (chosen, others) = selection::select(proposals, workspace, most);
        let round = if chosen.is_empty() && workspace.region.domain.trail().len() == length {
            Round::Nothing
        } else {
            Round::Added
        };
        others.into_iter().take(most).for_each(|held| self.pool.keep(held));
        for held in chosen {
            self.pool.enter(&held, workspace);
            workspace.add_cut(held);
        }
        round
    }
}
