//! HiGHS's presolve, on a thread of its own: it cannot be interrupted, and its postsolve stack cannot move.

use std::sync::mpsc::{self, RecvTimeoutError, SyncSender};
use std::time::Duration;

use super::Highs;
use crate::problem::Linear;

const MOST_PROBING_STEPS: usize = 300_000;
/// Probing, enumeration, and probing for dual fixings, as bits of `presolve_rule_off`.
const PROBING_RULES: i32 = 1 << 15 | 1 << 16 | 1 << 20;

type Request = (Vec<f64>, SyncSender<Option<Vec<f64>>>);

/// Maps points of a presolved model back. Dropping it ends the thread.
pub struct Postsolver(SyncSender<Request>);

impl Postsolver {
    pub fn restore(&self, values: Vec<f64>) -> Option<Vec<f64>> {
        let (reply, answer) = mpsc::sync_channel(1);
        self.0.send((values, reply)).ok()?;
        answer.recv().ok()?
    }
}

/// Probing visits about the square of each row's length. Past this it takes seconds, and seldom repays them.
fn is_cheap_to_probe(linear: &Linear) -> bool {
    let free_integers = |row| {
        linear
            .matrix
            .line(row)
            .filter(|&(column, _)| linear.integer[column] && linear.lower[column] < linear.upper[column])
            .count()
    };
    (0..linear.matrix.lines()).map(|row| (free_integers(row) + 4) * linear.matrix.line(row).len()).sum::<usize>()
        < MOST_PROBING_STEPS
}

/// `None` if presolve failed, found no optimum possible, or was abandoned because `should_stop`.
pub fn presolve(linear: Linear, may_probe: bool, should_stop: &dyn Fn() -> bool) -> Option<(Linear, Postsolver)> {
    let (requests, incoming) = mpsc::sync_channel::<Request>(1);
    let (done, result) = mpsc::sync_channel(1);
    let serve = move || {
        let mut highs = Highs::new();
        if !(may_probe && is_cheap_to_probe(&linear)) {
            highs.set("presolve_rule_off", PROBING_RULES);
        }
        let reduced = if highs.pass(&linear) { highs.presolve() } else { None };
        // A model found unbounded looks like one reduced to nothing, except that it cannot be postsolved.
        let reduced = reduced.filter(|reduced| !reduced.cost.is_empty() || highs.postsolve(&[]).is_some());
        drop(linear);
        if done.send(reduced).is_ok() {
            incoming.into_iter().for_each(|(values, reply)| _ = reply.send(highs.postsolve(&values)));
        }
    };
    std::thread::Builder::new().name("presolve".into()).spawn(serve).ok()?;
    loop {
        match result.recv_timeout(Duration::from_millis(20)) {
            Err(RecvTimeoutError::Timeout) if !should_stop() => {}
            result => return Some((result.ok()??, Postsolver(requests))),
        }
    }
}
