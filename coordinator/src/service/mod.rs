//! The gRPC calls.

mod hub;
mod registry;
mod worker_stream;

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use pleach_model::Submitted;
use pleach_model::check::{Checker, Outline};
use pleach_proto::model::{LARGEST_MODEL, Packed};
use pleach_proto::v1;
use pleach_proto::v1::coordinator_server::Coordinator;
use pleach_proto::v1::job_event::Kind as Entry;
use pleach_proto::v1::submit_part::Kind as Part;
use tokio::sync::mpsc;
use tokio_stream::Stream;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use crate::core::{Event, JobId, JobSpec};
use hub::Hub;
use registry::{Record, without_solution};

const TICK: Duration = Duration::from_millis(25);
const OUTBOX_MESSAGES: usize = 16_384;

type Reply<T> = Result<Response<T>, Status>;
type Replies<T> = ReceiverStream<Result<T, Status>>;

/// Reads a submission as far as checking its solutions needs, or says why it cannot.
pub type Opener = Arc<dyn Fn(Submitted) -> Result<Arc<dyn Checker>, String> + Send + Sync>;

pub struct Service {
    hub: Arc<Hub>,
    open: Opener,
}

impl Service {
    /// Starts the core's clock, which stops with the service.
    pub fn start(open: Opener) -> Self {
        let hub = Arc::new(Hub::new());
        let ticking = Arc::downgrade(&hub);
        tokio::spawn(async move {
            while ticking.upgrade().map(|hub| hub.handle(Event::Tick)).is_some() {
                tokio::time::sleep(TICK).await;
            }
        });
        Self { hub, open }
    }

    async fn result(&self, job: JobId, wait: bool, with_solution: bool) -> Result<v1::JobResult, Status> {
        let record = self.hub.record(job)?;
        if !wait && let Some(so_far) = self.hub.query(|core, now| core.result(job, with_solution, now)) {
            return Ok(so_far);
        }
        let result = if wait { record.wait_for_result().await } else { record.log.borrow().result.clone() };
        let result = result.ok_or_else(|| Status::not_found(format!("job {job} is still being submitted")))?;
        Ok(if with_solution { v1::JobResult::clone(&result) } else { without_solution(&result) })
    }
}

#[tonic::async_trait]
impl Coordinator for Service {
    async fn submit(&self, request: Request<Streaming<v1::SubmitPart>>) -> Reply<v1::JobRef> {
        let mut parts = request.into_inner();
        let Some(Part::Header(header)) = parts.message().await?.and_then(|part| part.kind) else {
            return Err(Status::invalid_argument("a submission must begin with its header"));
        };
        let mut bytes = Vec::new();
        while let Some(part) = parts.message().await? {
            match part.kind {
                Some(Part::Chunk(chunk)) if bytes.len() + chunk.data.len() <= LARGEST_MODEL => {
                    bytes.extend_from_slice(&chunk.data)
                }
                _ => {
                    return Err(Status::invalid_argument(
                        "after its header, a submission holds only chunks, of 4 GiB at most",
                    ));
                }
            }
        }
        let (packed, options) = (Packed::from(bytes), header.options.unwrap_or_default());
        let (copy, open) = (packed.clone(), Arc::clone(&self.open));
        let opened = tokio::task::spawn_blocking(move || {
            let submitted = copy.unpack().map_err(|malformed| malformed.0)?;
            let family = if let Submitted::Family { name, .. } = &submitted { Some(name.clone()) } else { None };
            open(submitted).map(|checker| (family, checker.outline(), checker))
        });
        let (family, Outline { sense, width, summary, is_priced }, checker) =
            opened.await.map_err(|error| Status::internal(error.to_string()))?.map_err(Status::invalid_argument)?;
        options.validate(width).map_err(|malformed| Status::invalid_argument(malformed.0))?;

        let id = self.hub.jobs_submitted.fetch_add(1, Ordering::Relaxed) + 1;
        let summary = format!("{}: {summary}", header.name);
        tracing::info!(job = id, model = summary, "job submitted");
        let record = Record::new(packed, checker);
        std::iter::once(summary).chain(header.notes).for_each(|note| record.append(Entry::Note(note)));
        self.hub.jobs.insert(id, Arc::new(record));
        self.hub.handle(Event::Submitted(JobSpec { id, name: header.name, sense, family, is_priced, options }));
        Ok(Response::new(v1::JobRef { id }))
    }

    type WatchStream = Replies<v1::JobEvent>;

    async fn watch(&self, request: Request<v1::JobRef>) -> Reply<Self::WatchStream> {
        let record = self.hub.record(request.get_ref().id)?;
        let (watcher, events) = mpsc::channel(64);
        tokio::spawn(async move { record.follow(watcher).await });
        Ok(Response::new(events.into()))
    }

    async fn get_result(&self, request: Request<v1::ResultRequest>) -> Reply<v1::JobResult> {
        let v1::ResultRequest { job, wait, with_solution } = request.into_inner();
        self.result(job, wait, with_solution).await.map(Response::new)
    }

    async fn cancel(&self, request: Request<v1::JobRef>) -> Reply<v1::JobSummary> {
        let job = request.get_ref().id;
        self.hub.handle(Event::Cancelled(job));
        Ok(Response::new(self.result(job, true, false).await?.summary.unwrap_or_default()))
    }

    async fn list_jobs(&self, _: Request<v1::ListRequest>) -> Reply<v1::JobList> {
        let mut jobs = Vec::new();
        for job in 1..=self.hub.jobs_submitted.load(Ordering::Relaxed) {
            jobs.extend(self.result(job, false, false).await.ok().and_then(|result| result.summary));
        }
        Ok(Response::new(v1::JobList { jobs }))
    }

    async fn list_workers(&self, _: Request<v1::ListRequest>) -> Reply<v1::WorkerList> {
        Ok(Response::new(v1::WorkerList { workers: self.hub.query(|core, now| core.workers(now)) }))
    }

    type FetchModelStream = Pin<Box<dyn Stream<Item = Result<v1::Chunk, Status>> + Send>>;

    async fn fetch_model(&self, request: Request<v1::JobRef>) -> Reply<Self::FetchModelStream> {
        let chunks = self.hub.record(request.get_ref().id)?.model.clone().chunks();
        Ok(Response::new(Box::pin(tokio_stream::iter(chunks.map(Ok)))))
    }

    type WorkStream = Replies<v1::CoordinatorMessage>;

    async fn work(&self, request: Request<Streaming<v1::WorkerMessage>>) -> Reply<Self::WorkStream> {
        let (outbox, messages) = mpsc::channel(OUTBOX_MESSAGES);
        worker_stream::admit(Arc::clone(&self.hub), request.into_inner(), outbox).await?;
        Ok(Response::new(messages.into()))
    }
}
