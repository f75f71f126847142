//! Receives submissions: few large ones at a time, and none for long after it has stalled.

use std::pin::pin;
use std::time::Duration;

use pleach_proto::model::{LARGEST_MODEL, Packed, TOO_LARGE};
use pleach_proto::v1;
use pleach_proto::v1::submit_part::Kind as Part;
use tokio::sync::{Semaphore, SemaphorePermit};
use tonic::{Request, Status, Streaming};

use super::metering::Received;

/// The default time for which a submission may send nothing.
pub const UPLOAD_TIMEOUT: Duration = Duration::from_secs(20);
/// Further submissions wait, since each is in memory until it is stored.
const MOST_AT_ONCE: usize = 8;
/// A submission needs no turn for its first bytes, so a small one never waits for slow or stalled ones.
const FREE_BYTES: u64 = 256 << 10;

pub struct Uploads {
    receiving: Semaphore,
    /// Even a small model may be large once it is unpacked.
    pub unpacking: Semaphore,
    timeout: Duration,
}

impl Uploads {
    pub fn new(timeout: Duration) -> Self {
        Self { receiving: Semaphore::new(MOST_AT_ONCE), unpacking: Semaphore::new(MOST_AT_ONCE), timeout }
    }

    pub fn begin(&self, request: Request<Streaming<v1::SubmitPart>>) -> Result<Upload<'_>, Status> {
        Ok(Upload { uploads: self, received: Received::of(&request)?, parts: request.into_inner(), turn: None })
    }
}

/// It keeps its turn until it is dropped.
pub struct Upload<'a> {
    uploads: &'a Uploads,
    parts: Streaming<v1::SubmitPart>,
    received: Received,
    turn: Option<SemaphorePermit<'a>>,
}

impl Upload<'_> {
    async fn next_part(&mut self) -> Result<Option<v1::SubmitPart>, Status> {
        let (uploads, mut part) = (self.uploads, pin!(self.parts.message()));
        loop {
            if self.received.bytes() > FREE_BYTES && self.turn.is_none() {
                self.turn = uploads.receiving.acquire().await.ok();
            }
            tokio::select! {
                biased;
                part = &mut part => return part,
                Ok(()) = self.received.0.changed() => {}
                () = tokio::time::sleep(uploads.timeout) => {
                    let seconds = uploads.timeout.as_secs_f64();
                    return Err(Status::deadline_exceeded(format!("the upload has stalled: nothing came for {seconds} s")));
                }
            }
        }
    }

    pub async fn header(&mut self) -> Result<v1::SubmitHeader, Status> {
        match self.next_part().await?.and_then(|part| part.kind) {
            Some(Part::Header(header)) => Ok(header),
            _ => Err(Status::invalid_argument("a submission must begin with its header")),
        }
    }

    pub async fn model(&mut self) -> Result<Packed, Status> {
        let mut bytes = Vec::new();
        while let Some(part) = self.next_part().await? {
            let Some(Part::Chunk(chunk)) = part.kind else {
                return Err(Status::invalid_argument("after its header, a submission holds only chunks"));
            };
            if bytes.len() + chunk.data.len() > LARGEST_MODEL {
                return Err(Status::invalid_argument(TOO_LARGE));
            }
            bytes
                .try_reserve(chunk.data.len())
                .map_err(|_| Status::resource_exhausted("the coordinator has no memory for the model"))?;
            bytes.extend_from_slice(&chunk.data);
        }
        Ok(bytes.into())
    }
}
