//! Jobs as they are found at the start, submitted, continued and removed. These happen one at a time.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use pleach_model::check::Checker;
use pleach_model::{Quoted, Sense, Submitted};
use pleach_proto::model::Packed;
use pleach_proto::text::shortened;
use pleach_proto::v1;
use pleach_proto::v1::job_event::Kind as Entry;
use tokio::sync::Mutex;
use tonic::{Request, Status, Streaming};

use super::calls::blocking;
use super::hub::Hub;
use super::record::{News, Published, Record};
use super::setup::{SettingsCheck, Setup};
use super::store_writer::{AfterCommit, WriteBatch};
use super::stored::{stored_model, stored_spec};
use super::upload::Uploads;
use super::validation::Validator;
use super::warnings;
use crate::core::{Event, JobId, JobSpec, SavedJob};
use crate::store::records::Directory;
use crate::store::{StoreError, Table, Write};

const LONGEST_NAME: usize = 1000;
const MOST_NOTES: usize = 100;
/// With more jobs than this ahead of it, a new job's model is dropped from memory until it is needed.
const MOST_KEPT_OPEN: usize = 4;
/// A model is stored only if the disk has room for it twice over, and this much besides.
const SPARE_ROOM: u64 = 4 << 20;

struct Index {
    last_job: JobId,
    keys: HashMap<String, JobId>,
}

impl Index {
    fn add_key(&mut self, spec: &JobSpec) {
        if !spec.options.key.is_empty() {
            self.keys.insert(spec.options.key.clone(), spec.id);
        }
    }
}

pub struct Catalogue {
    hub: Arc<Hub>,
    validator: Validator,
    check_settings: SettingsCheck,
    index: Mutex<Index>,
    uploads: Uploads,
    most_jobs: usize,
}

impl Catalogue {
    /// Reads the store's jobs, and resumes those that have not ended.
    pub fn resume(hub: Arc<Hub>, setup: Setup, validator: Validator) -> Result<Self, StoreError> {
        let store = &*hub.store;
        let last_job = store.read::<Directory>(Table::Directory.of(0))?.map_or(0, |directory| directory.last_job);
        let mut index = Index { last_job, keys: HashMap::new() };
        for (_, spec) in store.read_all::<JobSpec>(Table::Spec.all())? {
            let job = spec.id;
            let result = store.read(Table::Result.of(job))?;
            let result = result.map(|result| Arc::new(v1::JobResult { duals: Vec::new(), ..result }));
            let published = Published { logged: store.last_index(Table::Log, job)?.unwrap_or(0), live: None, result };
            let record = Record::new(job, published, None);
            record.needs_validation.store(!spec.is_validated && !spec.is_result_validated, Ordering::Relaxed);
            hub.jobs.insert(job, Arc::new(record));
            index.add_key(&spec);
        }
        for saved in SavedJob::unfinished(store)? {
            tracing::info!(job = saved.spec().id, "job resumed");
            hub.handle(validator.restoration(store, saved)?);
        }
        let (uploads, most_jobs) = (Uploads::new(setup.upload_timeout), setup.most_jobs);
        Ok(Self { hub, validator, check_settings: setup.check_settings, index: Mutex::new(index), uploads, most_jobs })
    }

    fn require_place(&self) -> Result<(), Status> {
        let most = self.most_jobs;
        if self.hub.query(|core| core.unfinished()) >= most {
            let advice = "wait for one to end, or raise the coordinator's --max-jobs";
            return Err(Status::resource_exhausted(format!(
                "the limit of {most} unfinished jobs is reached; {advice}"
            )));
        }
        Ok(())
    }

    /// The family, if there is one, and the checker.
    pub async fn open_model(&self, packed: Packed) -> Result<(Option<String>, Arc<dyn Checker>), Status> {
        let open = Arc::clone(&self.validator.open);
        let opened = blocking(move || {
            let submitted = packed.unpack().map_err(|malformed| malformed.0)?;
            let family = if let Submitted::Family { name, .. } = &submitted { Some(name.clone()) } else { None };
            open(submitted).map(|checker| (family, checker))
        });
        opened.await?.map_err(Status::invalid_argument)
    }

    pub async fn add_job(&self, request: Request<Streaming<v1::SubmitPart>>) -> Result<JobId, Status> {
        let mut upload = self.uploads.begin(request)?;
        let header = upload.header().await?;
        let (name, mut options) = (shortened(header.name, LONGEST_NAME), header.options.unwrap_or_default());
        if !self.index.lock().await.keys.contains_key(&options.key) {
            self.require_place()?;
        }
        let packed = upload.model().await?;
        let _turn = self.uploads.unpacking.acquire().await;
        let (family, checker) = self.open_model(packed.clone()).await?;
        let outline = checker.outline();
        options.validate(outline.num_values).map_err(|malformed| Status::invalid_argument(malformed.0))?;
        (self.check_settings)(&options.settings).map_err(Status::invalid_argument)?;
        options.warnings = warnings::merge(std::mem::take(&mut options.warnings).into_iter().chain(checker.warnings()));

        let mut index = self.index.lock().await;
        if let Some(&job) = index.keys.get(&options.key) {
            drop(index);
            return self.require_same(job, packed, options).await.map(|()| job);
        }
        self.require_place()?;
        if let Some(room) = self.hub.store.room().filter(|&room| room < 2 * packed.size() as u64 + SPARE_ROOM) {
            let advice = "free some space, or remove finished jobs";
            return Err(Status::resource_exhausted(format!(
                "the coordinator's disk has only {room} bytes free; {advice}"
            )));
        }
        index.last_job += 1;
        let (id, summary) = (index.last_job, format!("{name}: {}", outline.summary));
        let maximise = outline.sense == Sense::Maximise;
        let spec = JobSpec {
            id,
            name,
            maximise,
            family,
            is_priced: outline.is_priced,
            options,
            is_validated: true,
            is_result_validated: true,
        };
        index.add_key(&spec);
        tracing::info!(job = id, model = summary, "job submitted");

        let checker = Some(checker).filter(|_| self.hub.query(|core| core.unfinished()) <= MOST_KEPT_OPEN);
        self.hub.jobs.insert(id, Arc::new(Record::new(id, Published::default(), checker)));
        let mut batch = WriteBatch::default();
        batch.writes.push(Write::put(Table::Directory.of(0), Directory { last_job: id }));
        batch.writes.extend((0..).zip(packed.chunks()).map(|(at, chunk)| Write::put(Table::Model.at(id, at), chunk)));
        let warned: Vec<_> = spec.options.warnings.iter().map(|warning| format!("warning: {warning}")).collect();
        let notes = header.notes.into_iter().take(MOST_NOTES).filter(|note| !warned.contains(note));
        for note in std::iter::once(summary).chain(notes).chain(warned.iter().cloned()) {
            self.hub.log(id, Entry::Note(note), &mut batch);
        }
        self.hub.handle_with(batch, Event::Submitted(spec));
        drop(index);
        self.hub.writer.flush().await.map(|()| id)
    }

    /// Refuses a submission that has the key of a job whose answer would not be its own.
    async fn require_same(&self, job: JobId, packed: Packed, options: v1::JobOptions) -> Result<(), Status> {
        self.hub.writer.flush().await?;
        let refusal = format!("job {job} has the key {} and another model, gap or setting", Quoted(&options.key));
        let is_same = self.hub.read(move |store| {
            let stored = stored_spec(store, job)?.options;
            Ok((stored.gap_or_default(), stored.settings) == (options.gap_or_default(), options.settings)
                && stored_model(store, job)?.decompress() == packed.decompress())
        });
        if is_same.await? { Ok(()) } else { Err(Status::already_exists(refusal)) }
    }

    pub async fn continue_job(&self, request: v1::ContinueRequest) -> Result<(), Status> {
        let v1::ContinueRequest { job, time_limit, node_limit, work_limit } = request;
        let limits = v1::JobOptions { time_limit, node_limit, work_limit, ..v1::JobOptions::default() };
        limits.validate(0).map_err(|malformed| Status::invalid_argument(malformed.0))?;
        let _turn = self.index.lock().await;
        let record = self.hub.record(job)?;
        self.hub.handle(Event::NewLimits(request));
        let is_unfinished = self.hub.query(|core| core.is_unfinished(job));
        self.hub.writer.flush().await?;
        let summary = record.result().and_then(|result| result.summary.clone()).filter(|_| !is_unfinished);
        let can_go_on = |summary: &v1::JobSummary| {
            summary.status().can_continue()
                && time_limit.is_none_or(|limit| limit > summary.seconds)
                && node_limit.is_none_or(|limit| limit > summary.nodes)
                && work_limit.is_none_or(|limit| limit > summary.work as f64)
        };
        if !summary.as_ref().is_some_and(can_go_on) {
            return Ok(());
        }
        self.require_place()?;
        let validator = self.validator.clone();
        let restoration = self.hub.read(move |store| {
            let mut spec = stored_spec(store, job)?;
            spec.options.set_limits(&request);
            validator.restoration(store, SavedJob::read(store, spec)?)
        });
        let restoration = restoration.await?;
        tracing::info!(job, "job continued");
        let batch = WriteBatch {
            writes: Vec::new(),
            after_commit: vec![AfterCommit::Publish(record, Box::new(News::Continued))],
        };
        self.hub.handle_with(batch, restoration);
        self.hub.writer.flush().await
    }

    /// Checks the solution of a job that ended under the first release. That waits until someone asks for the result,
    /// since it reads the model.
    pub async fn validate_result(&self, job: JobId) -> Result<(), Status> {
        let is_due = |record: &Record| record.needs_validation.load(Ordering::Relaxed) && record.result().is_some();
        if !is_due(&*self.hub.record(job)?) {
            return Ok(());
        }
        let _turn = self.index.lock().await;
        let (record, validator) = (self.hub.record(job)?, self.validator.clone());
        if !is_due(&record) {
            return Ok(());
        }
        let found = self.hub.read(move |store| {
            let spec = stored_spec(store, job)?;
            let warning = if spec.is_validated { None } else { validator.warning(store, job)? };
            Ok((spec, warning.zip(store.read::<v1::JobResult>(Table::Result.of(job))?)))
        });
        let ((spec, warned), mut batch) = (found.await?, WriteBatch::default());
        batch.writes.push(Write::put(Table::Spec.of(job), JobSpec { is_result_validated: true, ..spec }));
        if let Some((warning, mut result)) = warned {
            self.hub.log(job, Entry::Note(format!("warning: {warning}")), &mut batch);
            result.warnings = warnings::merge(result.warnings.into_iter().chain([warning]));
            batch.writes.push(Write::put(Table::Result.of(job), result.clone()));
            let news = News::Finished(v1::JobResult { duals: Vec::new(), ..result });
            batch.after_commit.push(AfterCommit::Publish(Arc::clone(&record), Box::new(news)));
        }
        self.hub.writer.send(batch);
        record.needs_validation.store(false, Ordering::Relaxed);
        self.hub.writer.flush().await
    }

    pub async fn remove_job(&self, job: JobId) -> Result<v1::JobSummary, Status> {
        let mut index = self.index.lock().await;
        self.hub.writer.flush().await?;
        let Some(result) = self.hub.record(job)?.result() else {
            return Err(Status::invalid_argument(format!("job {job} has not ended; cancel it first")));
        };
        index.keys.retain(|_, holder| *holder != job);
        self.hub.jobs.remove(&job);
        let writes = Table::LASTING.into_iter().chain(Table::SEARCH).map(|table| Write::Clear(table, job)).collect();
        self.hub.writer.send(WriteBatch { writes, after_commit: Vec::new() });
        self.hub.writer.flush().await?;
        tracing::info!(job, "job removed");
        Ok(result.summary.clone().unwrap_or_default())
    }
}
