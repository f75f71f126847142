//! The gRPC calls.

mod calls;
mod catalogue;
mod counters;
mod hub;
mod metering;
mod outbox;
mod reading;
mod record;
mod setup;
mod store_writer;
mod stored;
mod timeline;
mod upload;
mod validation;
mod warnings;
mod worker_stream;

use std::sync::Arc;

use pleach_proto::v1;
use tonic::{Request, Response, Streaming};

use crate::access::{Caller, Role};
use crate::core::Event;
use crate::store::{Store, StoreError};
use calls::{Replies, Reply, stream};
use catalogue::Catalogue;
pub use hub::Hub;
pub use metering::Metered;
pub use setup::{MOST_JOBS, Opener, Setup, TreeCheck};
pub use upload::UPLOAD_TIMEOUT;
use validation::Validator;
use worker_stream::WorkerStream;

/// A running coordinator, which stops with its last clone.
#[derive(Clone)]
pub struct Coordinator {
    pub(crate) hub: Arc<Hub>,
    catalogue: Arc<Catalogue>,
}

impl Coordinator {
    /// Resumes every job in the store that has not ended.
    pub fn start(store: Arc<dyn Store>, setup: Setup, open: Opener, check_tree: TreeCheck) -> Result<Self, StoreError> {
        let hub = Hub::start(store, setup);
        Ok(Self {
            catalogue: Arc::new(Catalogue::resume(Arc::clone(&hub), setup, Validator { open, check_tree })?),
            hub,
        })
    }

    /// Waits for the store to fail, after which the coordinator acknowledges nothing more and must stop.
    pub async fn failure(&self) -> StoreError {
        let cause = self.hub.writer.failure().await;
        StoreError(format!("{cause}. All that was acknowledged is kept: mend the disk, and start again to resume"))
    }

    /// Saves every job as it is now.
    pub async fn save(&self) -> Result<(), StoreError> {
        self.hub.handle(Event::Closing);
        match self.hub.writer.flush().await {
            Ok(()) => Ok(()),
            Err(_) => Err(self.failure().await),
        }
    }
}

#[tonic::async_trait]
impl v1::coordinator_server::Coordinator for Coordinator {
    async fn submit(&self, request: Request<Streaming<v1::SubmitPart>>) -> Reply<v1::JobRef> {
        let caller = Caller::of(&request, Role::Client)?;
        let id = caller.guard(self.catalogue.add_job(request)).await??;
        Ok(Response::new(v1::JobRef { id }))
    }

    type WatchStream = Replies<v1::JobEvent>;

    async fn watch(&self, request: Request<v1::JobRef>) -> Reply<Self::WatchStream> {
        let caller = Caller::of(&request, Role::Client)?;
        self.catalogue.validate_result(request.get_ref().id).await?;
        let (hub, record) = (Arc::clone(&self.hub), self.hub.record(request.get_ref().id)?);
        stream(caller, 64, |reader| async move { hub.follow(&record, &reader).await })
    }

    async fn get_result(&self, request: Request<v1::ResultRequest>) -> Reply<v1::JobResult> {
        let v1::ResultRequest { job, wait, with_solution } = *request.get_ref();
        let caller = Caller::of(&request, Role::Client)?;
        self.catalogue.validate_result(job).await?;
        caller.guard(self.hub.result(job, wait, with_solution)).await?.map(Response::new)
    }

    async fn get_history(&self, request: Request<v1::JobRef>) -> Reply<v1::History> {
        Caller::of(&request, Role::Client)?;
        self.hub.history(request.get_ref().id).await.map(Response::new)
    }

    async fn cancel(&self, request: Request<v1::JobRef>) -> Reply<v1::JobSummary> {
        Caller::of(&request, Role::Client)?;
        let job = request.get_ref().id;
        self.hub.handle(Event::Cancelled(job));
        Ok(Response::new(self.hub.result(job, true, false).await?.summary.unwrap_or_default()))
    }

    async fn r#continue(&self, request: Request<v1::ContinueRequest>) -> Reply<v1::JobSummary> {
        Caller::of(&request, Role::Client)?;
        self.catalogue.continue_job(*request.get_ref()).await?;
        Ok(Response::new(self.hub.result(request.get_ref().job, false, false).await?.summary.unwrap_or_default()))
    }

    async fn remove(&self, request: Request<v1::JobRef>) -> Reply<v1::JobSummary> {
        Caller::of(&request, Role::Client)?;
        self.catalogue.remove_job(request.get_ref().id).await.map(Response::new)
    }

    async fn list_jobs(&self, request: Request<v1::ListRequest>) -> Reply<v1::JobList> {
        Caller::of(&request, Role::Client)?;
        Ok(Response::new(v1::JobList { jobs: self.hub.summaries().await? }))
    }

    async fn list_workers(&self, request: Request<v1::ListRequest>) -> Reply<v1::WorkerList> {
        Caller::of(&request, Role::Client)?;
        Ok(Response::new(v1::WorkerList { workers: self.hub.query(|core| core.workers()) }))
    }

    type FetchModelStream = Replies<v1::Chunk>;

    async fn fetch_model(&self, request: Request<v1::JobRef>) -> Reply<Self::FetchModelStream> {
        let caller = Caller::of(&request, Role::Client).or_else(|_| Caller::of(&request, Role::Worker))?;
        let (hub, job) = (Arc::clone(&self.hub), self.hub.record(request.get_ref().id)?.job);
        stream(caller, 1, |reader| async move { hub.send_model(job, &reader).await })
    }

    type WorkStream = Replies<v1::CoordinatorMessage>;

    async fn work(&self, request: Request<Streaming<v1::WorkerMessage>>) -> Reply<Self::WorkStream> {
        let caller = Caller::of(&request, Role::Worker)?;
        WorkerStream { hub: Arc::clone(&self.hub), catalogue: Arc::clone(&self.catalogue) }
            .admit(request, caller)
            .await
            .map(Response::new)
    }
}
