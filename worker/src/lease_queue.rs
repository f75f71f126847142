//! Where the connection leaves leases and requests, and the slots pick them up.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use pleach_clock::{MILLISECOND, Work};
use pleach_engine::Signals;
use pleach_proto::open_slots;
use pleach_proto::v1::{self, LeaseId};

use crate::assignment::Assignment;
use crate::process::Unattended;

/// A slot that takes seconds over this much work is as good as stalled.
const WORK_PER_PULSE: Work = 100 * MILLISECOND;

pub struct Task {
    pub assignment: Assignment,
    pub lease: v1::Lease,
    /// Whether a split was asked for before a slot took it.
    wants_split: bool,
}

impl Task {
    pub fn new(assignment: Assignment, lease: v1::Lease) -> Self {
        Self { assignment, lease, wants_split: false }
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
struct SlotState {
    lease: Option<LeaseId>,
    /// That of its present or last lease, which it is prepared for.
    job: Option<u64>,
    is_assisting: bool,
    requests: Requests,
    signals: Arc<Signals>,
    /// Its work clock at its last pulse.
    pulsed: Work,
    /// Set from when its lease is revoked until its thread has let go of it.
    revoked: Option<Unattended>,
}

impl SlotState {
    fn ask(&mut self, Requests { split, recall, revoke }: Requests) {
        self.requests.split |= split;
        self.requests.recall |= recall;
        self.requests.revoke |= revoke;
        if revoke && self.lease.is_some() {
            self.revoked.get_or_insert_with(|| Unattended::among(&self.signals.unattended));
        }
        self.signals.stop.fetch_or(self.requests.recall || self.requests.revoke, Ordering::Relaxed);
        self.signals.attention.store(true, Ordering::Relaxed);
    }
}

struct State {
    waiting: VecDeque<Task>,
    slots: Vec<SlotState>,
    unattended: Arc<AtomicU32>,
    jobs_ended: u64,
    is_closed: bool,
}

impl State {
    /// How many more leases may start now.
    fn room(&self) -> usize {
        let open = open_slots(self.slots.len() as u32, self.unattended.load(Ordering::Relaxed)) as usize;
        let running = self.slots.iter().filter(|slot| slot.lease.is_some() && slot.revoked.is_none()).count();
        open.saturating_sub(running).min(self.slots.iter().filter(|slot| slot.lease.is_none()).count())
    }

    /// The waiting task that a slot should take: one of the job that it knows, or else one that no idle slot knows.
    fn task_for(&self, index: usize) -> Option<usize> {
        let is_known_to = |slot: &SlotState, task: &Task| slot.lease.is_none() && slot.job == Some(task.lease.job);
        let known = self.waiting.iter().position(|task| is_known_to(&self.slots[index], task));
        known
            .or_else(|| self.waiting.iter().position(|task| !self.slots.iter().any(|slot| is_known_to(slot, task))))
            .filter(|_| self.room() > 0)
    }

    /// Nodes come before heuristics, so an assisting slot is called away for each task that no idle one can take.
    fn free_assistants(&mut self) {
        let idle = self.room();
        let assisting = self.slots.iter_mut().filter(|slot| slot.is_assisting);
        for slot in assisting.take(self.waiting.len().saturating_sub(idle)) {
            slot.ask(Requests { split: true, ..Requests::default() });
        }
    }
}

pub enum Next {
    Task(Box<Task>),
    /// Some job has ended, so the slot may be able to free what it holds.
    Forget,
    Leave,
}

pub struct LeaseQueue {
    state: Mutex<State>,
    news: Condvar,
}

impl LeaseQueue {
    pub fn new(slots: usize, unattended: Arc<AtomicU32>) -> Self {
        let signals = || Arc::new(Signals { unattended: Arc::clone(&unattended), ..Signals::default() });
        let slots = (0..slots).map(|_| SlotState { signals: signals(), ..SlotState::default() }).collect();
        Self {
            state: Mutex::new(State { waiting: VecDeque::new(), slots, unattended, jobs_ended: 0, is_closed: false }),
            news: Condvar::new(),
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn signals(&self, index: usize) -> Arc<Signals> {
        Arc::clone(&self.lock().slots[index].signals)
    }

    pub fn add(&self, task: Task) {
        let mut state = self.lock();
        state.waiting.push_back(task);
        state.free_assistants();
        self.news.notify_all();
    }

    /// Passes on a request to split or give back a lease. Returns true if no slot will start on the lease soon,
    /// in which case it has been taken out of the queue.
    pub fn ask(&self, lease: LeaseId, request: Requests) -> bool {
        let mut state = self.lock();
        if let Some(slot) = state.slots.iter_mut().find(|slot| slot.lease == Some(lease)) {
            slot.ask(request);
            return false;
        }
        let Some(place) = state.waiting.iter().position(|task| task.lease.id == Some(lease)) else { return false };
        if request.split && place < state.room() + state.slots.iter().filter(|slot| slot.is_assisting).count() {
            state.waiting[place].wants_split = true;
            return false;
        }
        state.waiting.remove(place).is_some()
    }

    /// Makes every searching slot pause and report.
    pub fn call_for_reports(&self) {
        self.lock()
            .slots
            .iter_mut()
            .filter(|slot| slot.lease.is_some() && !slot.is_assisting)
            .for_each(|slot| slot.ask(Requests::default()));
    }

    /// The leases that are in a long step, and have got on with it since they were last named here.
    pub fn take_pulses(&self) -> Vec<LeaseId> {
        let pulse = |slot: &mut SlotState| {
            let shown = slot.signals.work_shown.load(Ordering::Relaxed);
            (shown >= slot.pulsed + WORK_PER_PULSE).then(|| slot.pulsed = shown)?;
            slot.lease.filter(|_| !slot.is_assisting)
        };
        self.lock().slots.iter_mut().filter_map(pulse).collect()
    }

    /// Drops the job's leases.
    pub fn drop_job(&self, job: u64) {
        let mut state = self.lock();
        state.waiting.retain(|task| task.lease.job != job);
        for slot in state.slots.iter_mut().filter(|slot| slot.job == Some(job)) {
            slot.job = None;
            slot.ask(Requests { revoke: true, ..Requests::default() });
        }
        state.jobs_ended += 1;
        self.news.notify_all();
    }

    /// Drops every lease, and makes the slots leave.
    pub fn close(&self) {
        let mut state = self.lock();
        state.slots.iter_mut().for_each(|slot| slot.ask(Requests { revoke: true, ..Requests::default() }));
        state.is_closed = true;
        self.news.notify_all();
    }

    /// Frees the slot, so that a lease sent in answer to its last report is known to have a taker.
    pub fn release(&self, index: usize) {
        let mut state = self.lock();
        let slot = &mut state.slots[index];
        (slot.lease, slot.is_assisting) = (None, false);
        if slot.revoked.take().is_some() {
            self.news.notify_all();
        }
    }

    /// Has the slots look again at the leases that wait, since a presolve that ends makes room without a word.
    pub fn wake_for_waiting(&self) {
        if !self.lock().waiting.is_empty() {
            self.news.notify_all();
        }
    }

    /// Waits for the slot's next task. `jobs_ended` is the slot's own count.
    pub fn next(&self, index: usize, jobs_ended: &mut u64) -> Next {
        let has_nothing =
            |state: &mut State| !state.is_closed && state.jobs_ended == *jobs_ended && state.task_for(index).is_none();
        let mut state = self.news.wait_while(self.lock(), has_nothing).unwrap_or_else(PoisonError::into_inner);
        if state.is_closed {
            return Next::Leave;
        }
        if std::mem::replace(jobs_ended, state.jobs_ended) != state.jobs_ended {
            return Next::Forget;
        }
        let Some(task) = state.task_for(index).and_then(|place| state.waiting.remove(place)) else {
            return Next::Forget;
        };
        // Others may have been leaving their tasks to this slot.
        if !state.waiting.is_empty() {
            self.news.notify_all();
        }
        let slot = &mut state.slots[index];
        (slot.lease, slot.job, slot.is_assisting) = (task.lease.id, Some(task.lease.job), task.lease.assist.is_some());
        slot.requests = Requests { split: task.wants_split, ..Requests::default() };
        slot.signals.stop.store(false, Ordering::Relaxed);
        slot.signals.attention.store(task.wants_split, Ordering::Relaxed);
        // Nodes may have come before any slot had begun to assist.
        state.free_assistants();
        Next::Task(Box::new(task))
    }

    pub fn take_requests(&self, index: usize) -> Requests {
        let slot = &mut self.lock().slots[index];
        slot.signals.attention.store(false, Ordering::Relaxed);
        std::mem::take(&mut slot.requests)
    }

    /// The least bound of the job's next waiting lease.
    pub fn waiting_bound(&self, job: u64) -> f64 {
        self.lock().waiting.iter().find(|task| task.lease.job == job).map_or(f64::INFINITY, Task::bound)
    }
}

#[cfg(test)]
mod tests {
    use pleach_engine::{Epoch, Job, Options};
    use pleach_model::Model;

    use super::*;

    fn task(serial: u64, assist: Option<u32>) -> Task {
        let job = Arc::new(Job::new(Model::default(), Options::default(), Box::new(drop)));
        let id = Some(LeaseId { serial, ..LeaseId::default() });
        Task::new(
            Assignment::new(1, job, 0.0, Epoch::first()),
            v1::Lease { job: 1, id, assist, ..v1::Lease::default() },
        )
    }

    #[test]
    fn threads_without_a_lease_take_slots_and_the_last_only_once_they_outnumber_them() {
        let unattended = Arc::new(AtomicU32::new(0));
        let queue = LeaseQueue::new(3, Arc::clone(&unattended));
        let rooms = [0, 1, 2, 3, 4, 0].map(|count| {
            unattended.store(count, Ordering::Relaxed);
            queue.lock().room()
        });
        assert_eq!(rooms, [3, 2, 1, 1, 0, 3]);

        queue.add(task(1, None));
        assert!(matches!(queue.next(0, &mut 0), Next::Task(_)));
        queue.drop_job(1);
        assert_eq!(unattended.load(Ordering::Relaxed), 1);
        queue.release(0);
        assert_eq!(unattended.load(Ordering::Relaxed), 0);
    }

    #[test]
    fn an_assisting_slot_gives_way_to_nodes_whichever_comes_first() {
        for nodes_are_early in [false, true] {
            let (queue, mut nodes) = (LeaseQueue::new(1, Arc::default()), Some(task(2, None)));
            queue.add(task(1, Some(0)));
            nodes.take_if(|_| nodes_are_early).into_iter().for_each(|nodes| queue.add(nodes));
            assert!(matches!(queue.next(0, &mut 0), Next::Task(task) if task.lease.assist.is_some()));
            assert_eq!(queue.signals(0).wants_attention(), nodes_are_early);
            nodes.into_iter().for_each(|nodes| queue.add(nodes));
            assert!(queue.signals(0).wants_attention());
        }
    }
}
