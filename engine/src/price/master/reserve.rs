//! The columns that a thread knows outside its LP: those that aged out, and its copy of the global pool.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::HashSet;

use super::lp::Column;
use crate::price::JobSet;
use crate::price::context::Context;

const MOST_COLUMNS: usize = 20_000;

#[derive(Default)]
pub struct Reserve {
    columns: VecDeque<Column>,
    ids: HashSet<u64>,
    cursor: u64,
}

/// `None` for a set that its agent cannot take. Costs are never taken on trust.
pub fn costed(context: &Context, set: Arc<JobSet>) -> Option<Column> {
    let is_known = (set.agent as usize) < context.shape.blocks()
        && set.jobs.last().map_or(!context.shape.has_identical_agents(), |&last| (last as usize) < context.shape.jobs);
    let cost = if is_known { context.job.partition.cost(set.agent as usize, &set.jobs) } else { f64::INFINITY };
    cost.is_finite().then(|| Column { id: set.id(), set, cost, is_shared: false, is_foreign: false })
}

impl Reserve {
    pub fn add(&mut self, column: Column) {
        if self.ids.insert(column.id) {
            self.columns.push_back(column);
        }
        if self.columns.len() > MOST_COLUMNS
            && let Some(oldest) = self.columns.pop_front()
        {
            self.ids.remove(&oldest.id);
        }
    }

    /// Takes in what the global pool has gained, except the columns that `is_held` knows.
    pub fn follow(&mut self, context: &Context, is_held: impl Fn(u64) -> bool) {
        for set in context.board.columns.since(&mut self.cursor) {
            if let Some(column) = costed(context, set).filter(|column| !is_held(column.id)) {
                self.add(Column { is_shared: true, is_foreign: true, ..column });
            }
        }
    }

    pub fn columns(&self) -> impl Iterator<Item = &Column> {
        self.columns.iter()
    }

    /// Removes up to `most` columns, the least first by `rank`, which passes over a column with `None`.
    pub fn take(&mut self, most: usize, rank: impl Fn(&Column) -> Option<f64>) -> Vec<Column> {
        let mut ranked: Vec<_> =
            self.columns.iter().enumerate().filter_map(|(place, column)| Some((rank(column)?, place))).collect();
        ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        ranked.truncate(most);
        ranked.sort_unstable_by_key(|&(_, place)| std::cmp::Reverse(place));
        let taken: Vec<_> = ranked.into_iter().filter_map(|(_, place)| self.columns.swap_remove_back(place)).collect();
        taken.iter().for_each(|column| _ = self.ids.remove(&column.id));
        taken
    }
}
