//! The thread that writes to the store. It commits all that has gathered at once, and only then does what waited
//! for that, so nothing is acknowledged or announced that a crash could undo.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use tokio::sync::{oneshot, watch};
use tonic::Status;

use super::record::{News, Record};
use crate::core::{Event, JobId};
use crate::store::{Store, StoreError, Table, Write};

/// With more than this waiting to be written, workers' messages wait too.
const LARGEST_BACKLOG: usize = 192 << 20;
const NICENESS: i32 = 10;
/// How often an idle coordinator makes sure that the store is still its own.
const OWNERSHIP_INTERVAL: Duration = Duration::from_secs(1);

pub enum AfterCommit {
    Publish(Arc<Record>, Box<News>),
    Load(JobId, Vec<u64>),
    ConfirmSave,
    Wake(oneshot::Sender<()>),
}

/// Writes that are committed together, and what follows them.
#[derive(Default)]
pub struct WriteBatch {
    pub writes: Vec<Write>,
    pub after_commit: Vec<AfterCommit>,
}

pub struct StoreWriter {
    batches: mpsc::Sender<(WriteBatch, usize)>,
    backlog: Arc<AtomicUsize>,
    failure: watch::Receiver<Option<StoreError>>,
}

impl StoreWriter {
    /// The thread ends with the store writer, or at the first failure.
    pub fn start(store: Arc<dyn Store>, gives_way: bool, answer: impl Fn(Event) + Send + 'static) -> Self {
        let ((batches, inbox), (fail, failure)) = (mpsc::channel(), watch::channel(None));
        let backlog = Arc::new(AtomicUsize::new(0));
        let written = Arc::clone(&backlog);
        // If it cannot start, `fail` is dropped, which reads as a closed store.
        _ = std::thread::Builder::new().name("store".into()).spawn(move || {
            // Only on Linux is a priority a thread's own.
            if gives_way && cfg!(target_os = "linux") {
                _ = rustix::process::nice(NICENESS);
            }
            let served = catch_unwind(AssertUnwindSafe(|| serve(&inbox, &*store, &written, answer)));
            fail.send_replace(served.unwrap_or_else(|_| Err(StoreError("the store is damaged".into()))).err());
        });
        Self { batches, backlog, failure }
    }

    pub fn send(&self, batch: WriteBatch) {
        if !batch.writes.is_empty() || !batch.after_commit.is_empty() {
            let size =
                |write: &Write| size_of::<Write>() + if let Write::Put(_, record) = write { record.size() } else { 0 };
            let bytes = batch.writes.iter().map(size).sum();
            self.backlog.fetch_add(bytes, Ordering::Relaxed);
            _ = self.batches.send((batch, bytes));
        }
    }

    /// Waits until all that was sent is done.
    pub async fn flush(&self) -> Result<(), Status> {
        let (wake, done) = oneshot::channel();
        self.send(WriteBatch { writes: Vec::new(), after_commit: vec![AfterCommit::Wake(wake)] });
        match done.await {
            Ok(()) => Ok(()),
            Err(_) => Err(Status::data_loss(format!("the coordinator is stopping: {}", self.failure().await))),
        }
    }

    /// The bytes that wait to be written.
    pub fn backlog(&self) -> usize {
        self.backlog.load(Ordering::Relaxed)
    }

    pub async fn wait_for_room(&self) {
        if self.backlog() > LARGEST_BACKLOG {
            _ = self.flush().await;
        }
    }

    /// Waits for the store to fail.
    pub async fn failure(&self) -> StoreError {
        let failure = self.failure.clone().wait_for(Option::is_some).await.ok().and_then(|failure| failure.clone());
        failure.unwrap_or_else(|| StoreError("the store is closed".into()))
    }
}

fn serve(
    inbox: &mpsc::Receiver<(WriteBatch, usize)>,
    store: &dyn Store,
    backlog: &AtomicUsize,
    answer: impl Fn(Event),
) -> Result<(), StoreError> {
    loop {
        let first = inbox.recv_timeout(OWNERSHIP_INTERVAL);
        store.check_ownership()?;
        let (mut all, mut bytes) = match first {
            Ok(first) => first,
            Err(RecvTimeoutError::Timeout) => continue,
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        };
        for (batch, size) in inbox.try_iter() {
            all.writes.extend(batch.writes);
            all.after_commit.extend(batch.after_commit);
            bytes += size;
        }
        if !all.writes.is_empty() {
            store.commit(&std::mem::take(&mut all.writes))?;
        }
        backlog.fetch_sub(bytes, Ordering::Relaxed);
        for step in all.after_commit {
            match step {
                AfterCommit::Publish(record, news) => record.publish(*news),
                AfterCommit::Load(job, batches) => {
                    let read = |id| Ok((id, store.read(Table::Batches.at(job, id))?));
                    answer(Event::Loaded(job, batches.into_iter().map(read).collect::<Result<_, StoreError>>()?));
                }
                AfterCommit::ConfirmSave => answer(Event::Saved),
                AfterCommit::Wake(waiter) => _ = waiter.send(()),
            }
        }
    }
}
