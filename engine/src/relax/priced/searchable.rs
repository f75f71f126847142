//! A branch-and-price job as a worker drives it.

use std::sync::Arc;

use super::PricedJob;
use super::relaxation::PricedRelaxation;
use crate::job::{Epoch, Searchable};
use crate::state::{Signals, TreeSearch};
use crate::tree::Tree;

impl Searchable for PricedJob {
    fn incumbent(&self) -> f64 {
        self.incumbent.objective()
    }

    fn accept(&self, values: &[f64], epoch: &Epoch) -> Option<f64> {
        let solution = self.problem.check(values).ok()?;
        let objective = self.incumbent.accept(&solution);
        epoch.board.offer_guide(objective, solution.values());
        Some(objective)
    }

    fn search(self: Arc<Self>, epoch: &Epoch, signals: Arc<Signals>, stream: u64) -> Option<Box<dyn TreeSearch>> {
        Some(Box::new(Tree::new(PricedRelaxation::new(self, Arc::clone(&epoch.board), signals, stream))))
    }
}
