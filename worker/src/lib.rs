//! The worker: one stream to the coordinator, and one thread for each slot.
//!
//! Internal to Pleach: only the `pleach` crate is a stable interface.

mod desk;
mod session;
mod slot;

use std::path::Path;
use std::time::{Duration, Instant};

use pleach_problems::Registry;
use pleach_proto::access::Access;
use tonic::{Code, Status};

pub use session::Session;

const RETRY_DELAYS: (Duration, Duration) = (Duration::from_millis(100), Duration::from_secs(5));

/// Works for the coordinator of the access file, reading that again whenever the connection is lost.
/// Returns only when the coordinator turns this worker away, with its reason.
pub async fn work_for(access_file: &Path, slots: u32, registry: &Registry) -> Status {
    let (mut delay, mut last_trouble) = (RETRY_DELAYS.0, String::new());
    loop {
        let start = Instant::now();
        let trouble = async {
            let access = Access::read(access_file).map_err(|error| Status::unavailable(error.to_string()))?;
            let session = Session::open(pleach_proto::client::connect(&access).await?, slots, registry.clone()).await?;
            tracing::info!(coordinator = access.address, slots, "connected");
            last_trouble.clear();
            Ok(session.run().await)
        };
        let (Ok(trouble) | Err(trouble)): Result<Status, Status> = trouble.await;
        if matches!(trouble.code(), Code::Unauthenticated | Code::FailedPrecondition | Code::InvalidArgument) {
            return trouble;
        }
        if last_trouble != trouble.message() {
            tracing::warn!("{}; trying again until the coordinator answers", trouble.message());
            trouble.message().clone_into(&mut last_trouble);
        }
        delay = if start.elapsed() > 2 * RETRY_DELAYS.1 { RETRY_DELAYS.0 } else { (2 * delay).min(RETRY_DELAYS.1) };
        tokio::time::sleep(delay).await;
    }
}
