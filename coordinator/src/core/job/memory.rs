//! Holds a queue to its budget: past it the search goes depth-first, and the worst nodes are only on disk.

use pleach_proto::{ANY_NUM_COLS, v1};

use crate::core::command::Command;
use crate::core::context::Context;
use crate::core::tree::{NodeList, Queue};
use crate::store::JobId;

const MOST_BATCHES_PER_LOAD: usize = 256;

#[derive(Default)]
pub struct MemoryUse {
    is_depth_first: bool,
    is_loading: bool,
}

impl MemoryUse {
    pub fn is_depth_first(&self) -> bool {
        self.is_depth_first
    }

    pub fn keep_within(
        &mut self,
        budget: usize,
        job: JobId,
        queue: &mut Queue,
        has_saved: bool,
        context: &mut Context,
    ) {
        let bytes = queue.bytes();
        // It turns back well below the budget, so that it does not turn at every report.
        let is_depth_first = bytes > if self.is_depth_first { budget / 4 * 3 } else { budget };
        if std::mem::replace(&mut self.is_depth_first, is_depth_first) != is_depth_first {
            let text = match is_depth_first {
                true => format!(
                    "the open nodes pass their {} MB of memory; searching depth-first",
                    budget.div_ceil(1 << 20)
                ),
                false => "the open nodes fit in memory again; searching best-first".into(),
            };
            context.note(job, text);
        }
        let is_short = queue.hot_bytes() < budget / 2 || queue.ready() == 0;
        // Nodes that hold the bound back are fetched only at each save, or they would thrash with those that they displace.
        if !self.is_loading && (is_short || has_saved) {
            let mut bytes = 0;
            let best = queue.best_cold(!is_short).take(MOST_BATCHES_PER_LOAD).take_while(|(_, size)| {
                bytes += size;
                bytes == *size || bytes <= budget / 4
            });
            let batches: Vec<u64> = best.map(|(id, _)| id).collect();
            self.is_loading = !batches.is_empty();
            context.commands.extend(self.is_loading.then_some(Command::Load(job, batches)));
        }
        if queue.hot_bytes() > budget && queue.hot_bytes() > queue.unstored_bytes() {
            queue.cool(budget / 8 * 7);
        }
    }

    /// False if a batch is missing or damaged.
    pub fn take_loaded(&mut self, batches: Vec<(u64, Option<v1::Nodes>)>, queue: &mut Queue) -> bool {
        self.is_loading = false;
        let mut is_whole = true;
        for (id, nodes) in batches {
            is_whole &= queue.warm(id, nodes.and_then(|nodes| NodeList::new(nodes, ANY_NUM_COLS).ok()));
        }
        is_whole
    }
}
