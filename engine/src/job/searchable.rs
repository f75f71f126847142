//! What a worker needs of a job, whatever bounds its nodes.

use std::sync::Arc;

use pleach_model::knowledge::TreeOrigin;

use super::Epoch;
use crate::state::{Signals, TreeSearch};

/// A job, as the threads of one worker share it.
pub trait Searchable: Send + Sync {
    /// The objective of the best checked solution, as a minimum; infinite without one.
    fn incumbent(&self) -> f64;

    /// Checks a solution found elsewhere, and prunes with it from now on. Returns its objective if it passes.
    fn accept(&self, values: &[f64], epoch: &Epoch) -> Option<f64>;

    /// Why a tree that the first release stored cannot be relied on, if it cannot.
    fn doubt(&self, _tree: &TreeOrigin) -> Option<&'static str> {
        None
    }

    /// Presolves if no other thread has. `None` if stopped. Each thread of a job has its own `stream`.
    fn search(self: Arc<Self>, epoch: &Epoch, signals: Arc<Signals>, stream: u64) -> Option<Box<dyn TreeSearch>>;
}
