//! The contract of a branching rule.

use pleach_clock::Work;
use pleach_lp::{Effort, Status};
use pleach_model::node::BoundChange;

use crate::state::{BranchObservation, Mip, Probe, Timer, zero_changes};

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
    pub fn changes(self, mip: &Mip) -> impl Iterator<Item = BoundChange> {
        let (bound, members) = match self {
            Decision::Bound(change) => (Some(change), &[][..]),
            Decision::ZeroMembers { set, from, to } => {
                (None, &mip.side.sets[set as usize].members[from as usize..to as usize])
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
    pub observation: Option<BranchObservation>,
}

impl From<Decision> for Child {
    fn from(decision: Decision) -> Self {
        Self { decision, penalty: 0.0, observation: None }
    }
}

pub enum Branching {
    /// The LP solution breaks nothing that this rule enforces.
    Satisfied,
    /// Two children that together cover the node, the more promising first.
    Children([Child; 2]),
    /// The rule has proved tighter bounds, so the node must be solved again.
    Tightened,
    /// The rule has proved that the node holds nothing better than the cut-off.
    Infeasible,
}

/// What a branching rule may do besides probing.
pub trait BranchProbe: Probe {
    /// What the LP has cost since the search began.
    fn lp_effort(&self) -> Effort;

    /// Whether a solve costs about as little as propagation.
    fn has_light_lp(&self) -> bool;

    /// Whether this is the search of a heuristic's sub-problem.
    fn is_nested(&self) -> bool;

    /// Adds the objective that a child reached to the pseudo-costs.
    fn observe(&mut self, observation: BranchObservation, objective: f64);

    /// Whether the last estimate, which ended with `status`, can be proved to pass the cut-off.
    fn proves_pruned(&mut self, status: Status) -> bool;

    /// Tightens a bound of the node itself, whose other side is proved to be pruned. False if no value is left.
    #[must_use]
    fn tighten(&mut self, change: BoundChange) -> bool;

    fn charge(&mut self, timer: Timer, activity: &str) -> Work;
}

/// Enforces one kind of constraint by splitting nodes. Each thread has its own.
///
/// The rules are asked in turn, and the first that is not satisfied decides. A node's solution counts only when every
/// rule is satisfied.
pub trait Brancher {
    /// Called with the node's LP solved and its candidates read. The rule may probe, but must leave the node at the
    /// level that it found, and must not probe if it is satisfied. Each child must exclude the LP solution.
    fn branch(&mut self, probe: &mut dyn BranchProbe) -> Branching;
}
