//! Feeds events to the core and carries out its commands.

use std::collections::{HashMap, VecDeque};
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use dashmap::DashMap;
use pleach_proto::v1;
use pleach_proto::v1::job_event::Kind as Entry;
use tokio::sync::mpsc;
use tonic::Status;

use super::registry::Record;
use crate::core::{Command, Core, Event, JobId, WorkerId};

pub type Outbox = mpsc::Sender<Result<v1::CoordinatorMessage, Status>>;

struct State {
    core: Core,
    outboxes: HashMap<WorkerId, Outbox>,
}

pub struct Hub {
    /// Commands are carried out under this lock, so each worker gets its messages in the core's order.
    state: Mutex<State>,
    pub jobs: DashMap<JobId, Arc<Record>>,
    pub jobs_submitted: AtomicU64,
    pub workers_joined: AtomicU64,
    started: Instant,
}

impl Hub {
    pub fn new() -> Self {
        Self {
            state: Mutex::new(State { core: Core::new(rand::random()), outboxes: HashMap::new() }),
            jobs: DashMap::new(),
            jobs_submitted: AtomicU64::new(0),
            workers_joined: AtomicU64::new(0),
            started: Instant::now(),
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        // After a panic the tree may not cover the search, and going on could prove a false optimum.
        self.state.lock().unwrap_or_else(|_| std::process::abort())
    }

    pub fn record(&self, job: JobId) -> Result<Arc<Record>, Status> {
        self.jobs
            .get(&job)
            .map(|record| Arc::clone(&record))
            .ok_or_else(|| Status::not_found(format!("there is no job {job}")))
    }

    pub fn query<T>(&self, question: impl FnOnce(&Core, Duration) -> T) -> T {
        question(&self.lock().core, self.started.elapsed())
    }

    pub fn connect(&self, worker: WorkerId, outbox: Outbox) {
        self.lock().outboxes.insert(worker, outbox);
    }

    pub fn handle(&self, event: Event) {
        let mut state = self.lock();
        let mut events = VecDeque::from([event]);
        while let Some(event) = events.pop_front() {
            if let Event::WorkerLeft(worker) = event {
                state.outboxes.remove(&worker);
            }
            for command in state.core.handle(event, self.started.elapsed()) {
                match command {
                    Command::Send(worker, kind) => {
                        // A worker that cannot keep up is dropped, since it must miss no message.
                        let message = Ok(v1::CoordinatorMessage { kind: Some(kind) });
                        if state.outboxes.get(&worker).is_some_and(|outbox| outbox.try_send(message).is_err()) {
                            state.outboxes.remove(&worker);
                            events.push_back(Event::WorkerLeft(worker));
                        }
                    }
                    Command::Dismiss(worker, reason) => {
                        tracing::warn!(worker, reason, "worker dismissed");
                        if let Some(outbox) = state.outboxes.remove(&worker) {
                            _ = outbox.try_send(Err(Status::failed_precondition(format!(
                                "this worker was dismissed: {reason}"
                            ))));
                        }
                    }
                    Command::Log(job, entry) => self.log(job, entry),
                }
            }
        }
    }

    pub fn log(&self, job: JobId, entry: Entry) {
        if let Entry::Finished(v1::JobResult { summary: Some(summary), .. }) = &entry {
            tracing::info!(
                job,
                status = summary.status().word(),
                summary.objective,
                summary.nodes,
                summary.seconds,
                "job ended"
            );
        }
        if let Ok(record) = self.record(job) {
            record.append(entry);
        }
    }
}
