//! The search of a subtree on one thread. It knows nothing of networks or other machines.
//!
//! A [`Searchable`] job and its [`Epoch`]s hold what a worker's threads share; each thread drives a [`TreeSearch`].
//! A [`Job`] is searched by branch-and-cut, and a [`price::PriceJob`] by branch-and-price.
//! Internal to Pleach: only the `pleach` crate is a stable interface.

mod branch;
mod compensated;
mod cutoff;
mod cuts;
mod domain;
mod exact;
mod heuristics;
mod highs;
mod job;
mod lp;
pub mod price;
mod problem;
mod propagation;
mod region;
mod search;
pub mod settings;
pub mod specialist;
#[cfg(test)]
mod testing;
mod tolerance;
mod tree_search;
mod vector;
mod workspace;

pub use highs::exit_at_once;
pub use job::{Epoch, Event, Guide, Incumbent, Job, Options, Signals};
pub use problem::{common_step, power_of_two};
pub use tree_search::{Pause, Progress, Searchable, TreeSearch};
