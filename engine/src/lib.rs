//! The search of a subtree on one thread. It knows nothing of networks or other machines.
//!
//! A [`Searchable`] job and its [`Epoch`]s hold what a worker's threads share; each thread drives a [`TreeSearch`].
//! Imports point one way: `relax` uses `job`, which uses the plug-ins (`branch`, `heuristics`, `price`, `propagate` and
//! `separate`); those and the `tree` use only `state`.
//! Internal to Pleach: only the `pleach` crate is a stable interface.

mod branch;
mod heuristics;
mod job;
pub mod price;
mod propagate;
mod relax;
mod separate;
mod state;
#[cfg(test)]
mod testing;
pub mod tree;

pub use job::{Epoch, Job, Searchable, Unreduced, reduced_model};
pub use pleach_lp::highs::exit_at_once;
pub use pleach_lp::{Basis, power_of_two};
pub use relax::priced::PricedJob;
pub use state::{
    Event, Guide, Incumbent, Options, Pause, Progress, RootStart, RootState, Signals, TreeSearch, common_step, settings,
};

/// What a family or a user's program needs to add plug-ins of its own to a [`Job`].
pub mod plugin {
    pub use pleach_lp::Candidate;

    pub use crate::branch::{BranchProbe, Brancher, Branching, Child, Consequences, Decision, Enforcer};
    pub use crate::heuristics::{Heuristic, HeuristicProbe, Timing, steps};
    pub use crate::job::{BlockRequest, Blocks, Factory, Formulated, Plugins};
    pub use crate::propagate::{Deductions, Explanation, Infeasible, Propagator};
    pub use crate::separate::{CutSink, NodeView, Separator};
    pub use crate::state::{Heuristics, Mip, Presolve, Probe, Profile, Rounds};
}
