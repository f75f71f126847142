//! HiGHS's presolve, on a thread of its own: it cannot be interrupted, and its postsolve stack cannot move.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::Highs;
use crate::linear::Linear;

const MOST_PROBING_STEPS: usize = 300_000;
/// Probing, enumeration, and probing for dual fixings, as bits of `presolve_rule_off`.
const PROBING_RULES: i32 = 1 << 15 | 1 << 16 | 1 << 20;
const STOP_CHECK_INTERVAL: Duration = Duration::from_millis(20);

type Request = (Vec<f64>, SyncSender<Option<Vec<f64>>>);

enum State {
    /// `unattended` is held only to be dropped when a waiter comes or the presolve ends.
    Running {
        waiters: u32,
        unattended: Option<Box<dyn Send>>,
    },
    Done(Option<Box<Linear>>),
}

struct Outcome {
    state: Mutex<State>,
    done: Condvar,
}

impl Outcome {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Gives the presolved model, and then maps its points back. Dropping it ends the thread, once that has presolved.
pub struct Postsolver {
    outcome: Arc<Outcome>,
    requests: SyncSender<Request>,
}

impl Postsolver {
    /// Waits for the presolved model. `None` if presolve failed or found no optimum possible, or if `should_stop`.
    /// What `leave` returns is kept for as long as the presolve then runs with nobody waiting.
    pub fn model(&self, should_stop: &dyn Fn() -> bool, leave: impl FnOnce() -> Box<dyn Send>) -> Option<Linear> {
        let mut state = self.outcome.lock();
        if let State::Running { waiters, unattended } = &mut *state {
            (*waiters, *unattended) = (*waiters + 1, None);
        }
        loop {
            state = match &mut *state {
                State::Done(reduced) => return reduced.as_deref().cloned(),
                State::Running { waiters, unattended } if should_stop() => {
                    *waiters -= 1;
                    *unattended = (*waiters == 0).then(leave);
                    return None;
                }
                State::Running { .. } => {
                    self.outcome.done.wait_timeout(state, STOP_CHECK_INTERVAL).unwrap_or_else(PoisonError::into_inner).0
                }
            };
        }
    }

    pub fn restore(&self, values: Vec<f64>) -> Option<Vec<f64>> {
        let (reply, answer) = mpsc::sync_channel(1);
        self.requests.send((values, reply)).ok()?;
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

fn reduce(linear: Linear) -> Option<(Linear, Highs)> {
    let mut highs = Highs::new();
    if !is_cheap_to_probe(&linear) {
        highs.set("presolve_rule_off", PROBING_RULES);
    }
    let reduced = if highs.pass(&linear) { highs.presolve() } else { None };
    // A model found unbounded looks like one reduced to nothing, except that it cannot be postsolved.
    Some((reduced.filter(|reduced| !reduced.cost.is_empty() || highs.postsolve(&[]).is_some())?, highs))
}

/// Starts a presolve. `None` if there is no thread for it.
pub fn presolve(linear: Linear) -> Option<Postsolver> {
    let (requests, incoming) = mpsc::sync_channel::<Request>(1);
    let state = Mutex::new(State::Running { waiters: 0, unattended: None });
    let outcome = Arc::new(Outcome { state, done: Condvar::new() });
    let shared = Arc::clone(&outcome);
    let serve = move || {
        let (reduced, highs) = catch_unwind(AssertUnwindSafe(|| reduce(linear))).ok().flatten().unzip();
        *shared.lock() = State::Done(reduced.map(Box::new));
        shared.done.notify_all();
        if let Some(mut highs) = highs {
            incoming.into_iter().for_each(|(values, reply)| _ = reply.send(highs.postsolve(&values)));
        }
    };
    std::thread::Builder::new().name("presolve".into()).spawn(serve).ok()?;
    Some(Postsolver { outcome, requests })
}
