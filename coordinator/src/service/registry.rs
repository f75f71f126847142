//! What the coordinator keeps of every job, for the connections that ask: its model, its log and its result.

use std::collections::VecDeque;
use std::sync::Arc;

use pleach_model::check::Checker;
use pleach_proto::model::Packed;
use pleach_proto::v1;
use pleach_proto::v1::job_event::Kind as Entry;
use tokio::sync::{mpsc, watch};
use tonic::Status;

/// A longer log loses its oldest entries.
const LONGEST_LOG: usize = 10_000;

#[derive(Default)]
pub struct Log {
    entries: VecDeque<Entry>,
    dropped: usize,
    live: Option<v1::Progress>,
    /// Until the job ends.
    pub checker: Option<Arc<dyn Checker>>,
    pub result: Option<Arc<v1::JobResult>>,
}

pub struct Record {
    pub model: Packed,
    pub log: watch::Sender<Log>,
}

pub fn without_solution(result: &v1::JobResult) -> v1::JobResult {
    v1::JobResult {
        summary: result.summary.clone(),
        tally: result.tally.clone(),
        solutions_by_source: result.solutions_by_source.clone(),
        restarts: result.restarts,
        columns_pooled: result.columns_pooled,
        ..v1::JobResult::default()
    }
}

impl Record {
    pub fn new(model: Packed, checker: Arc<dyn Checker>) -> Self {
        Self { model, log: watch::Sender::new(Log { checker: Some(checker), ..Log::default() }) }
    }

    pub fn append(&self, entry: Entry) {
        self.log.send_modify(|log| match entry {
            _ if log.result.is_some() => {}
            Entry::Progress(progress) if progress.transient => log.live = Some(progress),
            Entry::Finished(result) => (log.checker, log.result) = (None, Some(Arc::new(result))),
            entry => {
                log.live = None;
                log.entries.push_back(entry);
                if log.entries.len() > LONGEST_LOG {
                    log.entries.pop_front();
                    log.dropped += 1;
                }
            }
        });
    }

    pub async fn wait_for_result(&self) -> Option<Arc<v1::JobResult>> {
        self.log.subscribe().wait_for(|log| log.result.is_some()).await.ok()?.result.clone()
    }

    /// Sends the log from its start, and then as it grows, until the job ends or the watcher goes.
    pub async fn follow(&self, watcher: mpsc::Sender<Result<v1::JobEvent, Status>>) -> Option<()> {
        let (mut updates, mut cursor) = (self.log.subscribe(), 0usize);
        loop {
            let entries: Vec<Entry> = {
                let log = updates.borrow_and_update();
                let unread = log.entries.iter().skip(cursor.saturating_sub(log.dropped)).cloned();
                cursor = log.dropped + log.entries.len();
                let last = log.result.as_deref().map(|result| Entry::Finished(without_solution(result)));
                unread.chain(last.or(log.live.clone().map(Entry::Progress))).collect()
            };
            let has_ended = matches!(entries.last(), Some(Entry::Finished(_)));
            for entry in entries {
                watcher.send(Ok(v1::JobEvent { kind: Some(entry) })).await.ok()?;
            }
            if has_ended {
                return Some(());
            }
            tokio::select! {
                changed = updates.changed() => changed.ok()?,
                () = watcher.closed() => return None,
            }
        }
    }
}
