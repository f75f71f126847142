//! Saves each job's search every few seconds, at a cost that follows what changed.

use std::time::Duration;

use super::command::Command;
use super::context::Context;
use super::job::Runs;

const SAVE_INTERVAL: Duration = Duration::from_secs(3);
/// New nodes are saved early once they take this much, or a quarter of the budget, so that they can leave memory.
/// Short of that, a slow disk only makes saves rarer.
const MOST_UNSTORED_BYTES: usize = 96 << 20;

#[derive(Default)]
pub struct Saving {
    last: Duration,
    unconfirmed: u32,
}

impl Saving {
    pub fn confirm(&mut self) {
        self.unconfirmed = self.unconfirmed.saturating_sub(1);
    }

    /// Returns whether it was due.
    pub fn save_if_due(&mut self, runs: &mut Runs, context: &mut Context) -> bool {
        let changed = runs.values().map(|run| run.search()).filter(|search| search.is_changed());
        let unstored: usize = changed.map(|search| search.tree().queue.unstored_bytes()).sum();
        let is_due = self.unconfirmed == 0 && context.now >= self.last + SAVE_INTERVAL
            || unstored > MOST_UNSTORED_BYTES.min(context.config.node_memory / 4);
        if is_due {
            self.save(runs, context);
        }
        is_due
    }

    pub fn save(&mut self, runs: &mut Runs, context: &mut Context) {
        self.last = context.now;
        let (mut writes, is_wanted) = (Vec::new(), context.config.saves_trees);
        runs.values_mut().filter(|run| is_wanted && run.search().is_changed()).for_each(|run| run.save(&mut writes));
        if !writes.is_empty() {
            self.unconfirmed += 1;
            context.commands.extend([Command::Write(writes), Command::ConfirmSave]);
        }
    }
}
