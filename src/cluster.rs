//! What `solve`, `submit` and the library share: an embedded cluster, and the calls that run a job on any cluster.

use std::sync::Arc;

use pleach_coordinator::Opener;
use pleach_problems::{Registry, Subject, input};
use pleach_proto::client::{Client, connect_in_memory};
use pleach_proto::model::Packed;
use pleach_proto::v1::submit_part::Kind as Part;
use pleach_proto::v1::{self, SubmitHeader, SubmitPart};
use pleach_worker::Session;
use tokio::runtime::Runtime;

use crate::error::Problem;

const PIPE_BYTES: usize = 1 << 20;

pub fn all_cores() -> u32 {
    std::thread::available_parallelism().map_or(1, |cores| cores.get() as u32)
}

/// One thread carries the messages, and leaves the cores to the slots.
pub fn light_runtime() -> std::io::Result<Runtime> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()
}

/// Gives a coordinator the checkers of the registry's families.
pub fn opener(registry: Registry) -> Opener {
    Arc::new(move |submitted| registry.open(submitted).map(|subject| subject.checker()))
}

pub fn pack(subject: &Subject) -> std::io::Result<Packed> {
    match subject {
        Subject::Linear(model) => Packed::new(model),
        Subject::Family(instance) => Packed::of_family(instance.family(), input::instance_text(&**instance)),
    }
}

/// A coordinator and one worker in this process. They live as long as the runtime.
pub struct Embedded {
    pub client: Client,
    worker: tokio::task::JoinHandle<tonic::Status>,
}

impl Embedded {
    pub async fn start(slots: u32, registry: Registry) -> Result<Self, Problem> {
        let token = pleach_coordinator::random_token();
        let [(for_worker, first), (for_client, second)] = [(); 2].map(|()| tokio::io::duplex(PIPE_BYTES));
        tokio::spawn(pleach_coordinator::serve_in_memory(vec![first, second], token.clone(), opener(registry.clone())));
        let session = Session::open(connect_in_memory(for_worker, &token).await?, slots, registry).await?;
        Ok(Self { worker: tokio::spawn(session.run()), client: connect_in_memory(for_client, &token).await? })
    }

    /// Runs `work`, which would wait for ever if the only worker went.
    pub async fn supervise<T>(self, work: impl Future<Output = Result<T, Problem>>) -> Result<T, Problem> {
        tokio::select! {
            result = work => result,
            status = self.worker => Err(Problem::failure(status?.message())),
        }
    }
}

pub async fn submit(client: &mut Client, header: SubmitHeader, model: Packed) -> Result<u64, Problem> {
    let parts = std::iter::once(Part::Header(header)).chain(model.chunks().map(Part::Chunk));
    Ok(client.submit(tokio_stream::iter(parts.map(|part| SubmitPart { kind: Some(part) }))).await?.into_inner().id)
}

pub async fn result(client: &mut Client, job: u64, wait: bool, with_solution: bool) -> Result<v1::JobResult, Problem> {
    Ok(client.get_result(v1::ResultRequest { job, wait, with_solution }).await?.into_inner())
}
