//! What the threads of one worker share about a branch-and-price job.

use std::sync::Arc;

use pleach_model::Sense;

use crate::price::{Decomposition, Layout, Partition, Partitioned};
use crate::state::{Event, Incumbent, Options};

pub struct PricedJob {
    pub(super) problem: Arc<dyn Decomposition>,
    pub(super) sense: Sense,
    pub(super) layout: Arc<Layout>,
    pub(super) options: Options,
    pub(super) incumbent: Incumbent,
}

impl PricedJob {
    pub fn new(
        problem: Arc<dyn Decomposition>,
        options: Options,
        announce: impl Fn(Event) + Send + Sync + 'static,
    ) -> Self {
        let (sense, layout) = (problem.outline().sense, Arc::new(Layout::new(problem.shape(), problem.linking())));
        Self { incumbent: Incumbent::new(sense, announce), problem, sense, layout, options }
    }

    pub fn of_partition(
        partition: Arc<dyn Partition>,
        options: Options,
        announce: impl Fn(Event) + Send + Sync + 'static,
    ) -> Self {
        Self::new(Arc::new(Partitioned::new(partition)), options, announce)
    }

    pub(super) fn note(&self, text: String) {
        self.incumbent.announce(Event::Note(text));
    }
}
