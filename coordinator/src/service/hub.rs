//! Feeds events to the core and carries out its commands.

use std::collections::{HashMap, VecDeque};
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::time::Instant;

use dashmap::DashMap;
use pleach_proto::text::shortened;
use pleach_proto::v1;
use pleach_proto::v1::job_event::Kind as Entry;
use tonic::Status;

use super::calls::blocking;
use super::outbox::Outbox;
use super::record::Record;
use super::setup::Setup;
use super::store_writer::{AfterCommit, StoreWriter, WriteBatch};
use crate::core::{Command, Core, Departure, Disconnect, Event, JobId, WorkerId};
use crate::store::{Store, StoreError, Write};

/// A longer note is cut short.
const LONGEST_NOTE: usize = 4000;
/// What `RUST_LOG` calls the jobs' own logs.
const JOB_TARGET: &str = "pleach_job";

struct State {
    core: Core,
    outboxes: HashMap<WorkerId, Outbox>,
}

pub struct Hub {
    /// Commands are carried out under this lock, so each worker and the store get theirs in the core's order.
    state: Mutex<State>,
    pub jobs: DashMap<JobId, Arc<Record>>,
    pub workers_joined: AtomicU64,
    pub store: Arc<dyn Store>,
    pub writer: StoreWriter,
    /// Held while the stored counters are read and raised.
    pub(super) counting: tokio::sync::Mutex<()>,
    started: Instant,
}

impl Hub {
    /// Starts the core's clock, which stops with the hub.
    pub fn start(store: Arc<dyn Store>, Setup { config, writing_gives_way, .. }: Setup) -> Arc<Self> {
        let hub = Arc::new_cyclic(|hub: &Weak<Self>| {
            let hub = hub.clone();
            let answer = move |event| {
                if let Some(hub) = hub.upgrade() {
                    hub.handle(event);
                }
            };
            Self {
                state: Mutex::new(State { core: Core::new(rand::random(), config), outboxes: HashMap::new() }),
                jobs: DashMap::new(),
                workers_joined: AtomicU64::new(0),
                writer: StoreWriter::start(Arc::clone(&store), writing_gives_way, answer),
                store,
                counting: tokio::sync::Mutex::default(),
                started: Instant::now(),
            }
        });
        let ticking = Arc::downgrade(&hub);
        tokio::spawn(async move {
            while let Some(hub) = ticking.upgrade() {
                hub.handle(Event::Tick);
                let interval = hub.query(Core::tick_interval);
                drop(hub);
                tokio::time::sleep(interval).await;
            }
        });
        hub
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        // After a panic the tree may not cover the search, and going on could prove a false optimum.
        self.state.lock().unwrap_or_else(|_| std::process::abort())
    }

    pub fn record(&self, job: JobId) -> Result<Arc<Record>, Status> {
        let record = self.jobs.get(&job).map(|record| Arc::clone(&record));
        record.ok_or_else(|| Status::not_found(format!("there is no job {job}")))
    }

    /// The answer may be ahead of the store, so it goes to a client only after a flush.
    pub fn query<T>(&self, question: impl FnOnce(&Core) -> T) -> T {
        question(&self.lock().core)
    }

    /// Waits until the store has all that any worker has heard of. Workers are told before the store writer is, but under the
    /// same lock.
    pub async fn await_store(&self) -> Result<(), Status> {
        drop(self.lock());
        self.writer.flush().await
    }

    /// Reads the store on a thread that may block.
    pub async fn read<T: Send + 'static>(
        &self,
        reading: impl FnOnce(&dyn Store) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, Status> {
        let store = Arc::clone(&self.store);
        blocking(move || reading(&*store)).await?.map_err(|error| Status::data_loss(error.0))
    }

    pub fn connect(&self, worker: WorkerId, outbox: Outbox) {
        self.lock().outboxes.insert(worker, outbox);
    }

    pub fn handle(&self, event: Event) {
        self.handle_with(WriteBatch::default(), event);
    }

    /// Handles an event whose writes are committed together with those of `batch`.
    pub fn handle_with(&self, mut batch: WriteBatch, event: Event) {
        let mut state = self.lock();
        let mut events = VecDeque::from([event]);
        while let Some(event) = events.pop_front() {
            if let Event::WorkerLeft(worker, _) = event {
                state.outboxes.remove(&worker);
            }
            for command in state.core.handle(event, self.started.elapsed()) {
                match command {
                    Command::Send(worker, kind) => {
                        if state.outboxes.get(&worker).is_some_and(|outbox| !outbox.send(kind)) {
                            state.outboxes.remove(&worker);
                            events.push_back(Event::WorkerLeft(worker, Departure::Other));
                        }
                    }
                    Command::Close(worker, disconnect) => {
                        state
                            .outboxes
                            .remove(&worker)
                            .into_iter()
                            .for_each(|outbox| outbox.close(closing_status(worker, &disconnect)));
                    }
                    Command::Write(writes) => batch.writes.extend(writes),
                    Command::Log(job, entry) => self.log(job, entry, &mut batch),
                    Command::Warn(job, warning) => {
                        tracing::warn!(job, cause = warning, "job has no workers");
                        self.log(job, Entry::Note(format!("warning: {warning}")), &mut batch);
                    }
                    Command::Load(job, batches) => batch.after_commit.push(AfterCommit::Load(job, batches)),
                    Command::ConfirmSave => batch.after_commit.push(AfterCommit::ConfirmSave),
                }
            }
        }
        self.writer.send(batch);
    }

    /// Adds to the log of a job that has not ended.
    pub fn note(&self, job: JobId, text: String) {
        let (state, mut batch) = (self.lock(), WriteBatch::default());
        if state.core.is_unfinished(job) {
            self.log(job, Entry::Note(text), &mut batch);
            self.writer.send(batch);
        }
    }

    /// A job that has ended may be removed, which a late write would outlast.
    pub fn write_if_unfinished(&self, job: JobId, write: Write) {
        let state = self.lock();
        if state.core.is_unfinished(job) {
            self.writer.send(WriteBatch { writes: vec![write], after_commit: Vec::new() });
        }
    }

    /// Only under the lock, or while the core does not have the job.
    pub fn log(&self, job: JobId, entry: Entry, batch: &mut WriteBatch) {
        let entry = match entry {
            Entry::Note(text) => Entry::Note(shortened(text, LONGEST_NOTE)),
            entry => entry,
        };
        trace(job, &entry);
        if let Ok(record) = self.record(job) {
            let (writes, news) = record.log(entry);
            batch.writes.extend(writes);
            batch.after_commit.push(AfterCommit::Publish(record, Box::new(news)));
        }
    }
}

/// Repeats an entry of a job's log in the coordinator's own.
fn trace(job: JobId, entry: &Entry) {
    match entry {
        Entry::Note(text) => tracing::debug!(target: JOB_TARGET, job, text, "job note"),
        Entry::Progress(v1::Progress { summary: Some(summary), transient: false, workers, .. }) => {
            let v1::JobSummary { objective, bound, nodes, open_nodes, tree_done, seconds, .. } = *summary;
            tracing::debug!(target: JOB_TARGET, job, objective, bound, nodes, open_nodes, tree_done, workers, seconds, "job progress");
        }
        Entry::Finished(v1::JobResult { summary: Some(summary), .. }) => {
            let (status, v1::JobSummary { objective, bound, nodes, seconds, .. }) = (summary.status().word(), summary);
            tracing::info!(job, status, objective, bound, nodes, seconds, "job ended");
        }
        _ => {}
    }
}

fn closing_status(worker: WorkerId, disconnect: &Disconnect) -> Status {
    match disconnect {
        Disconnect::Dismissed(reason) => {
            tracing::warn!(worker, cause = reason, "worker dismissed");
            Status::failed_precondition(format!("this worker was dismissed: {reason}"))
        }
        Disconnect::Released(reason) => Status::unavailable(format!("this worker was disconnected: {reason}")),
    }
}
