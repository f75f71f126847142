//! The search of a subtree on one thread. It knows nothing of networks or other machines.
//!
//! A [`Searchable`] job and its [`Epoch`]s hold what a worker's threads share; each thread drives a [`TreeSearch`].
//! A [`Job`] is searched by branch-and-cut, and a [`price::PriceJob`] by branch-and-price.
//! Internal to Pleach: only the `pleach` crate is a stable interface.

mod branch;
mod cutoff;
mod cuts;
mod domain;
mod heuristics;
mod highs;
mod job;
mod lp;
pub mod price;
mod problem;
mod propagation;
mod region;
mod search;
pub mod specialist;
#[cfg(test)]
mod testing;
mod tolerance;
mod tree_search;
mod vector;
mod workspace;

/// TEMPORARY
pub fn tune(name: &'static str, default: f64) -> f64 {
    static ALL: std::sync::OnceLock<Vec<(String, f64)>> = std::sync::OnceLock::new();
    let all = ALL.get_or_init(|| std::env::vars().filter_map(|(k, v)| Some((k.strip_prefix("T_")?.to_owned(), v.parse().ok()?))).collect());
    all.iter().find(|e| e.0 == name).map_or(default, |e| e.1)
}

pub use highs::exit_at_once;
pub use job::{Epoch, Event, Guide, Job, Options, Signals};
pub use problem::common_step;
pub use tree_search::{Pause, Progress, Searchable, TreeSearch};
