//! Where the connection leaves leases and requests, and the slots pick them up.

use std::collections::VecDeque;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use pleach_engine::{Epoch, Searchable, Signals};
use pleach_proto::v1::{self, LeaseId};

pub struct Task {
    pub job: Arc<dyn Searchable>,
    pub epoch: Arc<Epoch>,
    pub lease: v1::Lease,
    /// Whether a split was asked for before a slot took it.
    wants_split: bool,
}

impl Task {
    pub fn new(job: Arc<dyn Searchable>, epoch: Arc<Epoch>, lease: v1::Lease) -> Self {
        Self { job, epoch, lease, wants_split: false }
    }

    fn bound(&self) -> f64 {
        self.lease
            .nodes
            .iter()
            .flat_map(|nodes| &nodes.node_bounds)
            .fold(f64::INFINITY, |least, &bound| least.min(bound))
    }
}

/// What has been asked of a slot since it last looked.
#[derive(Clone, Copy, Default)]
pub struct Requests {
    pub split: bool,
    pub recall: bool,
    pub revoke: bool,
}

#[derive(Default)]
struct Seat {
    lease: Option<LeaseId>,
    is_assisting: bool,
    requests: Requests,
    signals: Arc<Signals>,
}

impl Seat {
    fn ask(&mut self, request: impl FnOnce(&mut Requests)) {
        request(&mut self.requests);
        self.signals.stop.fetch_or(self.requests.recall || self.requests.revoke, Ordering::Relaxed);
        self.signals.attention.store(true, Ordering::Relaxed);
    }
}

struct State {
    waiting: VecDeque<Task>,
    seats: Vec<Seat>,
    jobs_ended: u64,
    is_closed: bool,
}

pub enum Next {
    Task(Box<Task>),
    /// A job has ended, so the slot can free what it holds for it.
    Forget,
    Leave,
}

pub struct Desk {
    state: Mutex<State>,
    news: Condvar,
}

impl Desk {
    pub fn new(slots: usize) -> Self {
        let seats = (0..slots).map(|_| Seat::default()).collect();
        Self {
            state: Mutex::new(State { waiting: VecDeque::new(), seats, jobs_ended: 0, is_closed: false }),
            news: Condvar::new(),
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn signals(&self, slot: usize) -> Arc<Signals> {
        Arc::clone(&self.lock().seats[slot].signals)
    }

    pub fn add(&self, task: Task) {
        let mut state = self.lock();
        state.waiting.push_back(task);
        // Nodes come before heuristics.
        let idle = state.seats.iter().filter(|seat| seat.lease.is_none()).count();
        let unserved = state.waiting.len().saturating_sub(idle);
        state
            .seats
            .iter_mut()
            .filter(|seat| seat.is_assisting)
            .take(unserved)
            .for_each(|seat| seat.ask(|requests| requests.split = true));
        self.news.notify_one();
    }

    /// Passes on a request to split or give back a lease. Returns true if no slot will start on the lease soon,
    /// in which case it has been taken off the desk.
    pub fn ask(&self, lease: LeaseId, request: impl FnOnce(&mut Requests)) -> bool {
        let mut state = self.lock();
        if let Some(seat) = state.seats.iter_mut().find(|seat| seat.lease == Some(lease)) {
            seat.ask(request);
            return false;
        }
        let Some(place) = state.waiting.iter().position(|task| task.lease.id == Some(lease)) else { return false };
        let mut requests = Requests::default();
        request(&mut requests);
        if requests.split && place < state.seats.iter().filter(|seat| seat.lease.is_none() || seat.is_assisting).count()
        {
            state.waiting[place].wants_split = true;
            return false;
        }
        state.waiting.remove(place).is_some()
    }

    /// Makes every searching slot pause and report.
    pub fn call_for_reports(&self) {
        self.lock()
            .seats
            .iter_mut()
            .filter(|seat| seat.lease.is_some() && !seat.is_assisting)
            .for_each(|seat| seat.ask(|_| {}));
    }

    /// Drops every lease. With `close`, the slots leave.
    pub fn clear(&self, close: bool) {
        let mut state = self.lock();
        state.waiting.clear();
        state.seats.iter_mut().for_each(|seat| seat.ask(|requests| requests.revoke = true));
        state.jobs_ended += 1;
        state.is_closed |= close;
        self.news.notify_all();
    }

    /// Frees the slot's seat, so that a lease sent in answer to its last report is known to have a taker.
    pub fn vacate(&self, slot: usize) {
        let seat = &mut self.lock().seats[slot];
        (seat.lease, seat.is_assisting) = (None, false);
    }

    /// Waits for the slot's next task. `jobs_ended` is the slot's own count.
    pub fn next(&self, slot: usize, jobs_ended: &mut u64) -> Next {
        let has_nothing = |state: &mut State| state.waiting.is_empty() && state.jobs_ended == *jobs_ended;
        let mut state = self.news.wait_while(self.lock(), has_nothing).unwrap_or_else(PoisonError::into_inner);
        if state.is_closed {
            return Next::Leave;
        }
        if std::mem::replace(jobs_ended, state.jobs_ended) != state.jobs_ended {
            return Next::Forget;
        }
        let Some(task) = state.waiting.pop_front() else { return Next::Forget };
        let seat = &mut state.seats[slot];
        (seat.lease, seat.is_assisting) = (task.lease.id, task.lease.assist.is_some());
        seat.requests = Requests { split: task.wants_split, ..Requests::default() };
        seat.signals.stop.store(false, Ordering::Relaxed);
        seat.signals.attention.store(task.wants_split, Ordering::Relaxed);
        Next::Task(Box::new(task))
    }

    pub fn take_requests(&self, slot: usize) -> Requests {
        let seat = &mut self.lock().seats[slot];
        seat.signals.attention.store(false, Ordering::Relaxed);
        std::mem::take(&mut seat.requests)
    }

    /// The least bound of the next waiting lease.
    pub fn waiting_bound(&self) -> f64 {
        self.lock().waiting.front().map_or(f64::INFINITY, Task::bound)
    }
}
