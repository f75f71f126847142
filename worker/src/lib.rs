//! The worker: one stream to the coordinator, and one thread for each slot.
//!
//! Internal to Pleach: only the `pleach` crate is a stable interface.

mod assignment;
mod idleness;
mod lease_queue;
pub mod memory;
mod outbox;
mod pace;
mod process;
mod root;
mod session;
mod slot;

use std::path::Path;
use std::pin::pin;
use std::time::{Duration, Instant};

use pleach_problems::Registry;
use pleach_proto::access::Access;
use pleach_proto::client::{Backoff, ROTATION_GRACE, connect_as_worker};
use tonic::{Code, Status};

pub use idleness::Idleness;
use process::Process;
pub use session::Session;

/// How long a leaving worker waits for the coordinator to take its nodes.
const LEAVING_GRACE: Duration = Duration::from_millis(1500);
/// After a session this long, the next attempt comes at once.
const STEADY_SESSION: Duration = Duration::from_secs(2);

async fn join(
    process: &Process,
    access_file: &Path,
    slots: u32,
    registry: &Registry,
    idleness: &Idleness,
) -> Result<Session, Status> {
    let access = Access::read(access_file).map_err(|error| Status::unavailable(error.to_string()))?;
    let mut session =
        Session::open_for(process.clone(), connect_as_worker(&access).await?, slots, registry.clone()).await?;
    session.idleness = idleness.clone();
    tracing::info!(coordinator = access.address, slots, "connected");
    Ok(session)
}

/// Works for the coordinator of the access file, reading that again whenever the connection is lost. When `leave`
/// resolves it hands back its nodes and returns. `Err` is why the coordinator turned it away, or that its memory ran out.
pub async fn work_for(
    access_file: &Path,
    slots: u32,
    registry: &Registry,
    idleness: &Idleness,
    leave: impl Future<Output = ()>,
) -> Result<(), Status> {
    let (mut leave, mut backoff, mut last_trouble) = (pin!(leave), Backoff::default(), String::new());
    let (process, mut last_admitted) = (Process::default(), None::<Instant>);
    loop {
        let joined = tokio::select! {
            joined = join(&process, access_file, slots, registry, idleness) => joined,
            () = &mut leave => return Ok(()),
        };
        let trouble = match joined {
            Ok(session) => {
                let (start, outbox) = (Instant::now(), session.outbox.clone());
                let mut working = pin!(session.run());
                let trouble = tokio::select! {
                    trouble = &mut working => trouble,
                    () = &mut leave => {
                        tokio::spawn(async move { outbox.ask_to_leave().await });
                        _ = tokio::time::timeout(LEAVING_GRACE, working).await;
                        return Ok(());
                    }
                };
                if start.elapsed() > STEADY_SESSION {
                    backoff = Backoff::default();
                }
                last_admitted = Some(Instant::now());
                last_trouble.clear();
                trouble
            }
            Err(trouble) => trouble,
        };
        let is_final = match trouble.code() {
            Code::Unauthenticated => last_admitted.is_none_or(|last| last.elapsed() > ROTATION_GRACE),
            Code::ResourceExhausted => trouble.message() == memory::EXHAUSTED,
            code => matches!(code, Code::PermissionDenied | Code::FailedPrecondition | Code::InvalidArgument),
        };
        if is_final {
            return Err(trouble);
        }
        if last_trouble != trouble.message() {
            tracing::warn!(cause = trouble.message(), "trying again until the coordinator answers");
            trouble.message().clone_into(&mut last_trouble);
        }
        tokio::select! {
            () = backoff.pause() => {}
            () = &mut leave => return Ok(()),
        }
    }
}
