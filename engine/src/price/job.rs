//! What the threads of one worker share about a branch-and-price job.

use std::sync::Arc;

use pleach_model::Sense;

use super::search::PriceSearch;
use super::{Partition, Shape};
use crate::job::Epoch;
use crate::job::Searchable;
use crate::state::TreeSearch;
use crate::state::{Event, Incumbent, Options, Signals};

pub struct PriceJob {
    pub(super) partition: Arc<dyn Partition>,
    pub(super) sense: Sense,
    pub(super) shape: Shape,
    pub(super) options: Options,
    pub(super) incumbent: Incumbent,
}

impl PriceJob {
    pub fn new(
        partition: Arc<dyn Partition>,
        options: Options,
        announce: impl Fn(Event) + Send + Sync + 'static,
    ) -> Self {
        let sense = partition.outline().sense;
        Self { incumbent: Incumbent::new(sense, announce), shape: partition.shape(), sense, partition, options }
    }
}

impl Searchable for PriceJob {
    fn incumbent(&self) -> f64 {
        self.incumbent.objective()
    }

    fn accept(&self, values: &[f64], epoch: &Epoch) -> Option<f64> {
        let objective = self.incumbent.accept(&self.partition.check(values).ok()?);
        epoch.board.offer_guide(objective, values);
        Some(objective)
    }

    fn search(self: Arc<Self>, epoch: &Epoch, signals: Arc<Signals>, stream: u64) -> Option<Box<dyn TreeSearch>> {
        Some(Box::new(PriceSearch::new(self, Arc::clone(&epoch.board), signals, stream)))
    }
}
