//! One job that has not ended. A `Run` holds its incumbent, limits and clock, and its `Search` the tree, the pools
//! and the workers. Their fields are their own: each other module gets only the parts that it works on.

mod clock;
mod epoch;
mod leases;
mod members;
mod memory;
mod pool;
mod reports;
mod restarts;
mod run;
mod saved;
mod schedule;
mod search;
mod suspects;
mod totals;
mod waiting;

pub use run::Run;
pub use saved::SavedJob;

pub type Runs = std::collections::BTreeMap<crate::store::JobId, Run>;
