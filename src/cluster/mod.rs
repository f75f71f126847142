//! What `solve`, `submit` and the library share: the ways to a coordinator, and the calls that run a job on any.

mod allocation;
mod embedded;
mod link;

use std::sync::Arc;

use pleach_coordinator::store::{Store, StoreError};
use pleach_coordinator::{Coordinator, Opener, Setup, TreeCheck};
use pleach_problems::{Registry, Subject, input};
use pleach_proto::client::Client;
use pleach_proto::model::Packed;
use pleach_proto::v1::submit_part::Kind as Part;
use pleach_proto::v1::{self, SubmitHeader, SubmitPart};
use tokio::runtime::Runtime;
use tonic::Status;

pub use allocation::all_cores;
pub use embedded::Embedded;
pub use link::Link;

/// One thread carries the messages, and leaves the cores to the slots.
pub fn light_runtime() -> std::io::Result<Runtime> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()
}

/// Starts a coordinator that knows the registry's families.
pub fn start_coordinator(store: Arc<dyn Store>, setup: Setup, registry: Registry) -> Result<Coordinator, StoreError> {
    Coordinator::start(store, setup, opener(registry.clone()), tree_check(registry))
}

fn opener(registry: Registry) -> Opener {
    Arc::new(move |submitted| registry.open(submitted).map(|subject| subject.checker()))
}

fn tree_check(registry: Registry) -> TreeCheck {
    Arc::new(move |submitted, options, origin| {
        let (settings, family_settings) =
            input::parse_settings(&options.settings).map_err(|error| error.to_string())?;
        let options = pleach_engine::Options { settings, ..Default::default() };
        Ok(registry.job(registry.open(submitted)?, options, &family_settings, Box::new(drop)).doubt(origin))
    })
}

pub fn pack(subject: &Subject) -> std::io::Result<Packed> {
    match subject {
        Subject::Linear(model) => Packed::new(model),
        Subject::Family(instance) => Packed::of_family(instance.family(), input::instance_text(&**instance)),
    }
}

/// With a key, a submission can be repeated without making a second job.
pub fn fresh_key() -> String {
    format!("{:032x}", rand::random::<u128>())
}

pub async fn submit(client: &mut Client, header: SubmitHeader, model: Packed) -> Result<u64, Status> {
    let parts = std::iter::once(Part::Header(header)).chain(model.chunks().map(Part::Chunk));
    let answer = client.submit(tokio_stream::iter(parts.map(|part| SubmitPart { kind: Some(part) }))).await;
    Ok(answer.map_err(link::mark_if_cut_off)?.into_inner().id)
}

pub async fn result(client: &mut Client, job: u64, wait: bool, with_solution: bool) -> Result<v1::JobResult, Status> {
    Ok(client.get_result(v1::ResultRequest { job, wait, with_solution }).await?.into_inner())
}
