//! What callers read of a job: its result, its log, its history and its model.

use pleach_proto::v1;
use pleach_proto::v1::job_event::Kind as Entry;
use tonic::Status;

use super::calls::Reader;
use super::hub::Hub;
use super::record::Record;
use crate::core::JobId;
use crate::store::Table;
use crate::store::records::Incumbent;

const LOG_PAGE: usize = 500;

async fn send<T>(reader: &Reader<T>, item: T) -> Result<(), Status> {
    reader.send(Ok(item)).await.map_err(|_| Status::cancelled("the caller has gone"))
}

impl Hub {
    pub async fn result(&self, job: JobId, wait: bool, with_solution: bool) -> Result<v1::JobResult, Status> {
        let mut result = loop {
            let record = self.record(job)?;
            if wait {
                record.wait_for_end().await;
            }
            let so_far = self.query(|core| core.result(job, with_solution)).filter(|_| !wait);
            self.writer.flush().await?;
            // With neither, the job has just been submitted or continued.
            match (so_far, record.result()) {
                (Some(so_far), _) => return Ok(so_far),
                (None, Some(result)) => break v1::JobResult::clone(&result),
                (None, None) => {}
            }
        };
        if with_solution && result.summary.as_ref().is_some_and(|summary| summary.objective.is_some()) {
            let stored = self.read(move |store| {
                Ok((
                    store.read::<v1::JobResult>(Table::Result.of(job))?,
                    store.read::<Incumbent>(Table::Incumbent.of(job))?,
                ))
            });
            let (Some(stored), Some(incumbent)) = stored.await? else {
                return Err(Status::aborted(format!("job {job} has just been continued or removed")));
            };
            result = v1::JobResult { values: incumbent.values, ..stored };
        }
        Ok(result)
    }

    pub async fn summaries(&self) -> Result<Vec<v1::JobSummary>, Status> {
        let mut records: Vec<_> = self.jobs.iter().map(|record| record.clone()).collect();
        records.sort_unstable_by_key(|record| record.job);
        let so_far: Vec<_> = records.iter().map(|record| self.query(|core| core.result(record.job, false))).collect();
        self.writer.flush().await?;
        let known = so_far.into_iter().zip(records).filter_map(|(so_far, record)| match so_far {
            Some(result) => result.summary,
            None => record.result()?.summary.clone(),
        });
        Ok(known.collect())
    }

    /// Some of the log's entries after `seen` and up to `last`. Moves `seen` past them.
    async fn log_page(&self, job: JobId, seen: &mut u64, last: u64) -> Result<Vec<v1::JobEvent>, Status> {
        let unseen = Table::Log.at(job, *seen + 1)..=Table::Log.at(job, last);
        let page = self.read(move |store| store.read_some(unseen, LOG_PAGE)).await?;
        *seen = page.last().map_or(last, |(sequence, _)| *sequence);
        Ok(page.into_iter().map(|(_, event)| event).collect())
    }

    pub async fn history(&self, job: JobId) -> Result<v1::History, Status> {
        let record = self.record(job)?;
        let mut timeline = record.timeline.lock().await;
        let logged = record.published.borrow().logged;
        while timeline.seen < logged {
            for event in self.log_page(job, &mut timeline.seen, logged).await? {
                if let Some(Entry::Progress(v1::Progress { summary: Some(summary), .. })) = &event.kind {
                    timeline.add(summary);
                }
            }
        }
        let mut until_now = timeline.clone();
        drop(timeline);
        let summary = self.result(job, false, false).await?.summary;
        summary.iter().for_each(|summary| until_now.add(summary));
        Ok(v1::History { summary, points: until_now.points })
    }

    /// Sends the log from its start, and then as it grows, until the job ends or the reader goes.
    pub async fn follow(&self, record: &Record, reader: &Reader<v1::JobEvent>) -> Result<(), Status> {
        let (job, mut updates, mut seen) = (record.job, record.published.subscribe(), 0);
        loop {
            let published = updates.borrow_and_update().clone();
            while seen < published.logged {
                for event in self.log_page(job, &mut seen, published.logged).await? {
                    send(reader, event).await?;
                }
            }
            let unstored = |entry| v1::JobEvent { kind: Some(entry), sequence: 0 };
            if let Some(result) = published.result {
                return send(reader, unstored(Entry::Finished(v1::JobResult::clone(&result)))).await;
            } else if let Some(live) = published.live {
                send(reader, unstored(Entry::Progress(live))).await?;
            }
            tokio::select! {
                _ = updates.changed() => {}
                () = reader.closed() => return Ok(()),
            }
        }
    }

    pub async fn send_model(&self, job: JobId, reader: &Reader<v1::Chunk>) -> Result<(), Status> {
        self.await_store().await?;
        for index in 0.. {
            let Some(chunk) = self.read(move |store| store.read(Table::Model.at(job, index))).await? else { break };
            send(reader, chunk).await?;
        }
        self.record(job).map(drop)
    }
}
