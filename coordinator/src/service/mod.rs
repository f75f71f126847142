//! The gRPC calls.

mod catalogue;
mod counters;
mod history;
mod hub;
mod metering;
mod outbox;
mod reading;
mod record;
mod scribe;
mod upload;
mod warnings;
mod worker_stream;

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use pleach_model::Submitted;
use pleach_model::check::Checker;
use pleach_proto::v1;
use tokio::sync::{Mutex, mpsc};
use tokio_stream::Stream;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use crate::access::{Pass, Role};
use crate::core::{Config, Event};
use crate::store::{Store, StoreError};
use catalogue::Catalogue;
pub use hub::Hub;
pub use metering::Metered;
use reading::Reader;
pub use upload::UPLOAD_TIMEOUT;
use upload::Uploads;

/// The default limit on jobs that have not ended.
pub const MOST_JOBS: usize = 10_000;

type Reply<T> = Result<Response<T>, Status>;
type Replies<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

/// Reads a submission as far as checking its solutions needs, or says why it cannot.
pub type Opener = Arc<dyn Fn(Submitted) -> Result<Arc<dyn Checker>, String> + Send + Sync>;

#[derive(Clone, Copy)]
pub struct Setup {
    pub config: Config,
    pub most_jobs: usize,
    /// How long a submission may send nothing.
    pub upload_timeout: Duration,
    /// Whether the store's thread has a low priority, so that a large save does not hold up leases. It must not
    /// beside a search in the same process, which would starve it.
    pub writing_gives_way: bool,
}

/// A running coordinator, which stops with its last clone.
#[derive(Clone)]
pub struct Coordinator {
    pub(crate) hub: Arc<Hub>,
    open: Opener,
    catalogue: Arc<Mutex<Catalogue>>,
    uploads: Arc<Uploads>,
    most_jobs: usize,
}

impl Coordinator {
    /// Resumes every job in the store that has not ended.
    pub fn start(store: Arc<dyn Store>, setup: Setup, open: Opener) -> Result<Self, StoreError> {
        let (hub, most_jobs) = (Hub::start(store, setup), setup.most_jobs);
        let catalogue = Arc::new(Mutex::new(Catalogue::resume(&hub)?));
        Ok(Self { hub, open, catalogue, uploads: Arc::new(Uploads::new(setup.upload_timeout)), most_jobs })
    }

    /// Waits for the store to fail, after which the coordinator acknowledges nothing more and must stop.
    pub async fn failure(&self) -> StoreError {
        let cause = self.hub.scribe.failure().await;
        StoreError(format!("{cause}. All that was acknowledged is kept: mend the disk, and start again to resume"))
    }

    /// Saves every job as it is now.
    pub async fn save(&self) -> Result<(), StoreError> {
        self.hub.handle(Event::Closing);
        match self.hub.scribe.flush().await {
            Ok(()) => Ok(()),
            Err(_) => Err(self.failure().await),
        }
    }
}

async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Status> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Status::aborted(error.to_string()))
}

/// A stream that a task fills for as long as the caller's token holds.
fn stream<T, F>(pass: Pass, ahead: usize, fill: impl FnOnce(Reader<T>) -> F) -> Reply<Replies<T>>
where
    T: Send + 'static,
    F: Future<Output = Result<(), Status>> + Send + 'static,
{
    let (reader, items) = mpsc::channel(ahead);
    let filling = pass.guard(fill(reader.clone()));
    tokio::spawn(async move {
        if let Err(status) = filling.await.flatten() {
            _ = reader.send(Err(status)).await;
        }
    });
    Ok(Response::new(Box::pin(ReceiverStream::new(items))))
}

#[tonic::async_trait]
impl v1::coordinator_server::Coordinator for Coordinator {
    async fn submit(&self, request: Request<Streaming<v1::SubmitPart>>) -> Reply<v1::JobRef> {
        let pass = Pass::of(&request, Role::Client)?;
        let id = pass.guard(self.add_job(self.uploads.begin(request)?)).await??;
        Ok(Response::new(v1::JobRef { id }))
    }

    type WatchStream = Replies<v1::JobEvent>;

    async fn watch(&self, request: Request<v1::JobRef>) -> Reply<Self::WatchStream> {
        let pass = Pass::of(&request, Role::Client)?;
        let (hub, record) = (Arc::clone(&self.hub), self.hub.record(request.get_ref().id)?);
        stream(pass, 64, |reader| async move { hub.follow(&record, &reader).await })
    }

    async fn get_result(&self, request: Request<v1::ResultRequest>) -> Reply<v1::JobResult> {
        let v1::ResultRequest { job, wait, with_solution } = *request.get_ref();
        Pass::of(&request, Role::Client)?.guard(self.hub.result(job, wait, with_solution)).await?.map(Response::new)
    }

    async fn get_history(&self, request: Request<v1::JobRef>) -> Reply<v1::History> {
        Pass::of(&request, Role::Client)?;
        self.hub.history(request.get_ref().id).await.map(Response::new)
    }

    async fn cancel(&self, request: Request<v1::JobRef>) -> Reply<v1::JobSummary> {
        Pass::of(&request, Role::Client)?;
        let job = request.get_ref().id;
        self.hub.handle(Event::Cancelled(job));
        Ok(Response::new(self.hub.result(job, true, false).await?.summary.unwrap_or_default()))
    }

    async fn r#continue(&self, request: Request<v1::ContinueRequest>) -> Reply<v1::JobSummary> {
        Pass::of(&request, Role::Client)?;
        self.continue_job(*request.get_ref()).await?;
        Ok(Response::new(self.hub.result(request.get_ref().job, false, false).await?.summary.unwrap_or_default()))
    }

    async fn remove(&self, request: Request<v1::JobRef>) -> Reply<v1::JobSummary> {
        Pass::of(&request, Role::Client)?;
        self.remove_job(request.get_ref().id).await.map(Response::new)
    }

    async fn list_jobs(&self, request: Request<v1::ListRequest>) -> Reply<v1::JobList> {
        Pass::of(&request, Role::Client)?;
        Ok(Response::new(v1::JobList { jobs: self.hub.summaries().await? }))
    }

    async fn list_workers(&self, request: Request<v1::ListRequest>) -> Reply<v1::WorkerList> {
        Pass::of(&request, Role::Client)?;
        Ok(Response::new(v1::WorkerList { workers: self.hub.query(|core| core.workers()) }))
    }

    type FetchModelStream = Replies<v1::Chunk>;

    async fn fetch_model(&self, request: Request<v1::JobRef>) -> Reply<Self::FetchModelStream> {
        let pass = Pass::of(&request, Role::Client).or_else(|_| Pass::of(&request, Role::Worker))?;
        let (hub, job) = (Arc::clone(&self.hub), self.hub.record(request.get_ref().id)?.job);
        stream(pass, 1, |reader| async move { hub.send_model(job, &reader).await })
    }

    type WorkStream = Replies<v1::CoordinatorMessage>;

    async fn work(&self, request: Request<Streaming<v1::WorkerMessage>>) -> Reply<Self::WorkStream> {
        let pass = Pass::of(&request, Role::Worker)?;
        self.admit_worker(request, pass).await.map(Response::new)
    }
}
