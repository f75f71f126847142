//! The gRPC calls.

mod hub;
mod registry;
mod worker_stream;

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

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

pub struct Service(Arc<Hub>);

impl Service {
    /// Starts the core's clock, which stops with the service.
    pub fn start() -> Self {
        let hub = Arc::new(Hub::new());
        let ticking = Arc::downgrade(&hub);
        tokio::spawn(async move {
            while ticking.upgrade().map(|hub| hub.handle(Event::Tick)).is_some() {
                tokio::time::sleep(TICK).await;
            }
        });
        Self(hub)
    }

    async fn result(&self, job: JobId, wait: bool, with_solution: bool) -> Result<v1::JobResult, Status> {
        let record = self.0.record(job)?;
        if !wait && let Some(so_far) = self.0.query(|core, now| core.result(job, with_solution, now)) {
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
        let copy = packed.clone();
        let model = tokio::task::spawn_blocking(move || copy.unpack())
            .await
            .map_err(|error| Status::internal(error.to_string()))?;
        let model = model.and_then(|model| options.validate(model.columns.len()).map(|_| model));
        let model = model.map_err(|malformed| Status::invalid_argument(malformed.0))?;

        let id = self.0.jobs_submitted.fetch_add(1, Ordering::Relaxed) + 1;
        let (sense, summary) = (model.sense, format!("{}: {}", header.name, model.summary()));
        tracing::info!(job = id, model = summary, "job submitted");
        let record = Record::new(packed, Arc::new(model));
        std::iter::once(summary).chain(header.notes).for_each(|note| record.append(Entry::Note(note)));
        self.0.jobs.insert(id, Arc::new(record));
        self.0.handle(Event::Submitted(JobSpec { id, name: header.name, sense, options }));
        Ok(Response::new(v1::JobRef { id }))
    }

    type WatchStream = Replies<v1::JobEvent>;

    async fn watch(&self, request: Request<v1::JobRef>) -> Reply<Self::WatchStream> {
        let record = self.0.record(request.get_ref().id)?;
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
        self.0.handle(Event::Cancelled(job));
        Ok(Response::new(self.result(job, true, false).await?.summary.unwrap_or_default()))
    }

    async fn list_jobs(&self, _: Request<v1::ListRequest>) -> Reply<v1::JobList> {
        let mut jobs = Vec::new();
        for job in 1..=self.0.jobs_submitted.load(Ordering::Relaxed) {
            jobs.extend(self.result(job, false, false).await.ok().and_then(|result| result.summary));
        }
        Ok(Response::new(v1::JobList { jobs }))
    }

    async fn list_workers(&self, _: Request<v1::ListRequest>) -> Reply<v1::WorkerList> {
        Ok(Response::new(v1::WorkerList { workers: self.0.query(|core, now| core.workers(now)) }))
    }

    type FetchModelStream = Pin<Box<dyn Stream<Item = Result<v1::Chunk, Status>> + Send>>;

    async fn fetch_model(&self, request: Request<v1::JobRef>) -> Reply<Self::FetchModelStream> {
        let chunks = self.0.record(request.get_ref().id)?.model.clone().chunks();
        Ok(Response::new(Box::pin(tokio_stream::iter(chunks.map(Ok)))))
    }

    type WorkStream = Replies<v1::CoordinatorMessage>;

    async fn work(&self, request: Request<Streaming<v1::WorkerMessage>>) -> Reply<Self::WorkStream> {
        let (outbox, messages) = mpsc::channel(OUTBOX_MESSAGES);
        worker_stream::admit(Arc::clone(&self.0), request.into_inner(), outbox).await?;
        Ok(Response::new(messages.into()))
    }
}
