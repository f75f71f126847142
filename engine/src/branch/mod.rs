//! Branching rules.

mod pseudo_costs;
mod reliability;
mod side;

use pleach_model::node::BoundChange;

pub use pseudo_costs::{Lesson, PseudoCosts};
pub use reliability::Reliability;
pub use side::{SideBranching, undecided_side_constraint};

use crate::problem::Problem;
use crate::propagation::side::zero_changes;
use crate::workspace::Workspace;

/// What sets a child apart from its parent.
#[derive(Clone, Copy, Debug)]
pub enum Decision {
    Bound(BoundChange),
    /// These members of a special ordered set are zero.
    ZeroMembers {
        set: u32,
        from: u32,
        to: u32,
    },
}

impl Decision {
    pub fn changes(self, problem: &Problem) -> impl Iterator<Item = BoundChange> {
        let (bound, members) = match self {
            Decision::Bound(change) => (Some(change), &[][..]),
            Decision::ZeroMembers { set, from, to } => {
                (None, &problem.side.sets[set as usize].members[from as usize..to as usize])
            }
        };
        bound.into_iter().chain(members.iter().flat_map(|&member| zero_changes(member as usize)))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Child {
    pub decision: Decision,
    /// How much worse than its parent's bound its best solution is guessed to be.
    pub penalty: f64,
    pub lesson: Option<Lesson>,
}

impl From<Decision> for Child {
    fn from(decision: Decision) -> Self {
        Self { decision, penalty: 0.0, lesson: None }
    }
}

pub enum Choice {
    /// The LP solution breaks nothing that this rule enforces.
    Satisfied,
    /// Two children that together cover the node, the more promising first.
    Branch([Child; 2]),
    /// The rule has proved tighter bounds, so the node must be solved again.
    Tightened,
    /// The rule has proved that the node holds nothing better than the cut-off.
    Infeasible,
}

pub trait BranchingRule {
    /// Called with the node's LP solved and its candidates read. The rule may probe, but must leave the
    /// workspace at the level it found.
    fn choose(&mut self, workspace: &mut Workspace) -> Choice;
}

/// `x ≤ floor` and `x ≥ floor + 1`.
pub fn split(column: usize, floor: f64) -> [BoundChange; 2] {
    [BoundChange::at_most(column, floor), BoundChange::at_least(column, floor + 1.0)]
}
