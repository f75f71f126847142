//! The columns that a thread knows outside its LP: those that aged out, and its copy of the global pool.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::HashSet;
use pleach_clock::tick;
use pleach_model::knowledge::JobSet;

use super::lp::Costed;
use crate::price::Column;
use crate::relax::priced::context::Context;

const MOST_COLUMNS: usize = 20_000;
const MOST_PER_REPORT: usize = 2000;
const MOST_REMEMBERED: usize = 1 << 20;

#[derive(Default)]
pub struct Reserve {
    columns: VecDeque<Costed>,
    ids: HashSet<u64>,
    cursor: u64,
    /// For the global pool, with the next report.
    pub published: Vec<JobSet>,
    /// The ids of all that it has published. Taking those back would make the search depend on when reports go out.
    own: HashSet<u64>,
}

/// `None` for what is no point of its block. Costs are never taken on trust.
pub fn costed(context: &Context, column: Column) -> Option<Costed> {
    let (shape, block) = (&context.shape, column.block());
    let count = shape.items + context.job.layout.further(block).len();
    let is_known = block < shape.num_blocks()
        && column.variables().last().map_or(!shape.has_identical_blocks(), |&last| (last as usize) < count);
    tick(150 + 15 * column.variables().len());
    let cost = if is_known { context.job.problem.cost(&column) } else { f64::INFINITY };
    cost.is_finite().then(|| Costed {
        id: column.id(),
        column: Arc::new(column),
        cost,
        is_shared: false,
        is_foreign: false,
    })
}

impl Reserve {
    pub fn add(&mut self, costed: Costed) {
        if self.ids.insert(costed.id) {
            self.columns.push_back(costed);
        }
        if self.columns.len() > MOST_COLUMNS
            && let Some(oldest) = self.columns.pop_front()
        {
            self.ids.remove(&oldest.id);
        }
    }

    /// Puts a column in the next report, if there is room and the pool can hold it.
    pub fn publish(&mut self, costed: &mut Costed, num_items: usize) {
        let is_wanted = !costed.is_shared && self.published.len() < MOST_PER_REPORT;
        let Some(set) = is_wanted.then(|| costed.column.pooled(num_items)).flatten() else { return };
        if self.own.len() == MOST_REMEMBERED {
            self.own.clear();
        }
        self.own.insert(set.id());
        self.published.push(set);
        costed.is_shared = true;
    }

    /// Takes in what other threads have added to the global pool, except the columns that `is_held` knows.
    pub fn follow(&mut self, context: &Context, is_held: impl Fn(u64) -> bool) {
        for set in context.board.columns.since(&mut self.cursor) {
            if !self.own.contains(&set.id())
                && let Some(costed) = costed(context, Column::of_items(set.agent as usize, set.jobs.clone()))
                && !is_held(costed.id)
            {
                self.add(Costed { is_shared: true, is_foreign: true, ..costed });
            }
        }
    }

    pub fn columns(&self) -> impl Iterator<Item = &Costed> {
        self.columns.iter()
    }

    /// Removes up to `most` columns, the least first by `rank`, which passes over a column with `None`.
    pub fn take(&mut self, most: usize, rank: impl Fn(&Costed) -> Option<f64>) -> Vec<Costed> {
        tick(self.columns.len() * (20 + self.columns.back().map_or(0, |last| last.column.variables().len())));
        let mut ranked: Vec<_> =
            self.columns.iter().enumerate().filter_map(|(place, costed)| Some((rank(costed)?, place))).collect();
        ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        ranked.truncate(most);
        ranked.sort_unstable_by_key(|&(_, place)| std::cmp::Reverse(place));
        let taken: Vec<_> = ranked.into_iter().filter_map(|(_, place)| self.columns.swap_remove_back(place)).collect();
        taken.iter().for_each(|costed| _ = self.ids.remove(&costed.id));
        taken
    }
}
