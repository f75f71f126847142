//! The search of a subtree on one thread. It knows nothing of networks or other machines.
//!
//! A [`Job`] and its [`Epoch`]s hold what a worker's threads share; each thread drives a [`Search`].
//! Internal to Pleach: only the `pleach` crate is a stable interface.

mod branch;
mod cuts;
mod domain;
mod heuristics;
mod highs;
mod job;
mod lp;
mod problem;
mod propagation;
mod region;
mod search;
#[cfg(test)]
mod testing;
mod tolerance;
mod vector;
mod workspace;

pub use highs::exit_at_once;
pub use job::{Epoch, Event, Guide, Job, Options, Signals};
pub use search::{Pause, Progress, Search};
