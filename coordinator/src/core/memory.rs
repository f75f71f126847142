//! Holds the queues to their budget: past it the search goes depth-first, and the worst nodes are only on disk.

use pleach_proto::ANY_WIDTH;
use pleach_proto::v1::{self, JobStatus};

use super::run::Run;
use super::tree::NodeList;
use super::{Command, Context, Core};

const MOST_BATCHES_PER_LOAD: usize = 256;

impl Run {
    fn keep_within(&mut self, budget: usize, has_saved: bool, context: &mut Context) {
        let (job, bytes) = (self.spec.id, self.tree.queue.bytes());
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
        let queue = &mut self.tree.queue;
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

    pub fn take_loaded(&mut self, batches: Vec<(u64, Option<v1::Nodes>)>, context: &mut Context) {
        self.is_loading = false;
        for (id, nodes) in batches {
            if !self.tree.queue.warm(id, nodes.and_then(|nodes| NodeList::new(nodes, ANY_WIDTH).ok())) {
                self.stop(JobStatus::Failed, "some of its stored nodes are missing or damaged", context);
            }
        }
    }
}

impl Core {
    /// Running jobs share the memory evenly, and the others keep what they can on disk.
    pub(super) fn manage_memory(&mut self, has_saved: bool) {
        let budget = self.context.config.node_memory / self.runs.values().filter(|run| run.is_running).count().max(1);
        for run in self.runs.values_mut() {
            if run.is_running {
                run.keep_within(budget, has_saved, &mut self.context);
            } else if has_saved {
                run.tree.queue.cool(0);
            }
        }
    }
}
