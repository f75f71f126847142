//! What the coordinator keeps in memory of every job, for the connections that ask. The rest is in the store.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use pleach_model::check::Checker;
use pleach_proto::v1;
use pleach_proto::v1::job_event::Kind as Entry;
use tokio::sync::{OnceCell, watch};

use super::timeline::Timeline;
use crate::core::JobId;
use crate::store::{Table, Write};

/// A longer log loses its oldest entries.
const LONGEST_LOG: u64 = 100_000;

/// What may be told of a job, because the store has all that it rests on.
#[derive(Clone, Default)]
pub struct Published {
    /// The sequence of the log's last entry.
    pub logged: u64,
    pub live: Option<v1::Progress>,
    /// Without its solution.
    pub result: Option<Arc<v1::JobResult>>,
}

pub enum News {
    Logged(u64),
    Live(v1::Progress),
    Finished(v1::JobResult),
    Continued,
}

type CheckerCell = Arc<OnceCell<Arc<dyn Checker>>>;

pub struct Record {
    pub job: JobId,
    /// Filled on demand, and emptied when the job ends.
    checker: Mutex<CheckerCell>,
    /// The sequence of the last entry that was handed to the store.
    written: AtomicU64,
    /// Whether it is a job of the first release whose result has not been checked again.
    pub needs_validation: AtomicBool,
    pub published: watch::Sender<Published>,
    /// Empty until a history is asked for.
    pub timeline: tokio::sync::Mutex<Timeline>,
}

impl Record {
    pub fn new(job: JobId, published: Published, checker: Option<Arc<dyn Checker>>) -> Self {
        Self {
            job,
            checker: Mutex::new(Arc::new(OnceCell::new_with(checker))),
            written: AtomicU64::new(published.logged),
            needs_validation: AtomicBool::new(false),
            published: watch::Sender::new(published),
            timeline: tokio::sync::Mutex::default(),
        }
    }

    pub fn checker(&self) -> CheckerCell {
        Arc::clone(&self.checker.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// What to write for an entry of the log, and what to publish after that.
    pub fn log(&self, entry: Entry) -> (Vec<Write>, News) {
        match entry {
            Entry::Progress(progress) if progress.transient => (Vec::new(), News::Live(progress)),
            Entry::Finished(result) => (Vec::new(), News::Finished(result)),
            entry => {
                let sequence = self.written.fetch_add(1, Ordering::Relaxed) + 1;
                let mut writes =
                    vec![Write::put(Table::Log.at(self.job, sequence), v1::JobEvent { kind: Some(entry), sequence })];
                writes.extend(
                    sequence.checked_sub(LONGEST_LOG).map(|oldest| Write::Delete(Table::Log.at(self.job, oldest))),
                );
                (writes, News::Logged(sequence))
            }
        }
    }

    pub fn publish(&self, news: News) {
        self.published.send_modify(|published| match news {
            News::Logged(sequence) => (published.logged, published.live) = (sequence, None),
            News::Live(progress) => published.live = Some(progress),
            News::Finished(result) => {
                *self.checker.lock().unwrap_or_else(PoisonError::into_inner) = Arc::default();
                (published.result, published.live) = (Some(Arc::new(result)), None);
            }
            News::Continued => published.result = None,
        });
    }

    pub fn result(&self) -> Option<Arc<v1::JobResult>> {
        self.published.borrow().result.clone()
    }

    pub async fn wait_for_end(&self) {
        _ = self.published.subscribe().wait_for(|published| published.result.is_some()).await;
    }
}
