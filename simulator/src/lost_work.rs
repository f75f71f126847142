//! The invariant that a running coordinator never takes back a branching, unless it drops a small or doubtful tree.

use std::collections::BTreeMap;

use pleach_coordinator::core::JobId;

use crate::problem::{Problem, Span};

/// Why the log says that a job has given up its tree.
#[derive(Clone, Copy, PartialEq)]
pub enum Cause {
    TighterModel,
    DoubtfulPresolve,
}

impl Cause {
    pub fn of_note(note: &str) -> Option<Self> {
        if note.contains("restarting without presolve") || note.contains("begins again at the root") {
            return Some(Self::DoubtfulPresolve);
        }
        note.contains("restarting with").then_some(Self::TighterModel)
    }
}

/// The branchings that it took to get from `span` to those of the `frontier`, which is in order, that lie under it.
fn branchings_under(span: Span, frontier: &[Span], problem: &Problem) -> u64 {
    let first = frontier.get(frontier.partition_point(|open| open.from < span.from));
    if first.is_none_or(|open| open.to > span.to || open.nodes() == span.nodes()) {
        return 0;
    }
    1 + problem.children(span).into_iter().map(|child| branchings_under(child, frontier, problem)).sum::<u64>()
}

#[derive(Default)]
pub struct Frontiers {
    most_nodes_lost: u64,
    last: BTreeMap<JobId, Vec<Span>>,
}

impl Frontiers {
    pub fn new(most_nodes_lost: u64) -> Self {
        Self { most_nodes_lost, last: BTreeMap::new() }
    }

    pub fn forget(&mut self, job: JobId) {
        self.last.remove(&job);
    }

    /// Compares a job's open nodes with those of the step before.
    pub fn follow(
        &mut self,
        job: JobId,
        mut open: Vec<Span>,
        problem: &Problem,
        cause: Option<Cause>,
    ) -> Result<(), String> {
        open.sort_unstable_by_key(|span| span.from);
        let before = self.last.entry(job).or_default();
        let lost: u64 = open.iter().map(|&span| branchings_under(span, before, problem)).sum();
        *before = open;
        let allowed = match cause {
            None => 0,
            Some(Cause::TighterModel) => self.most_nodes_lost,
            Some(Cause::DoubtfulPresolve) => u64::MAX,
        };
        if lost <= allowed { Ok(()) } else { Err(format!("job {job} has lost the work of {lost} nodes")) }
    }
}
