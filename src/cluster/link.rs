//! A client's way to a coordinator that may restart, move or rotate its tokens.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use pleach_proto::access::Access;
use pleach_proto::client::{Backoff, Client, ROTATION_GRACE, connect, is_connection_lost};
use tonic::{Code, Status};

use crate::display::say;
use crate::error::Problem;

/// How long a coordinator that has not yet answered this client is waited for, in case it is restarting.
const FIRST_PATIENCE: Duration = Duration::from_secs(15);

pub struct Link {
    access_file: PathBuf,
    client: Option<Client>,
    /// When the coordinator was last known to accept this client.
    last_admitted: Option<Instant>,
}

impl Link {
    pub fn new(access_file: PathBuf) -> Result<Self, Problem> {
        Access::read(&access_file).map_err(Problem::input)?;
        Ok(Self { access_file, client: None, last_admitted: None })
    }

    async fn client(&mut self) -> Result<Client, Status> {
        if let Some(client) = &self.client {
            return Ok(client.clone());
        }
        let access = Access::read(&self.access_file).map_err(|error| Status::unavailable(error.to_string()))?;
        Ok(self.client.insert(connect(&access).await?).clone())
    }

    /// Makes a call, again and again if the coordinator is lost. So the call must be safe to repeat.
    pub async fn persist<T>(
        &mut self,
        mut call: impl AsyncFnMut(&mut Client) -> Result<T, Status>,
    ) -> Result<T, Problem> {
        let (start, mut backoff, mut is_waiting) = (Instant::now(), Backoff::default(), false);
        loop {
            let trouble = match self.client().await {
                Ok(mut client) => {
                    let outcome = call(&mut client).await;
                    let is_refused = |status: &Status| status.code() == Code::Unauthenticated && !is_rotation(status);
                    if !outcome.as_ref().is_err_and(is_refused) {
                        (self.last_admitted, is_waiting) = (Some(Instant::now()), false);
                    }
                    match outcome {
                        Ok(answer) => return Ok(answer),
                        Err(trouble) => trouble,
                    }
                }
                Err(trouble) => trouble,
            };
            let goes_on = match (trouble.code(), self.last_admitted) {
                (Code::Unauthenticated, last) => last.is_some_and(|last| last.elapsed() < ROTATION_GRACE),
                (_, last) => is_connection_lost(&trouble) && (last.is_some() || start.elapsed() < FIRST_PATIENCE),
            };
            if !goes_on {
                return Err(trouble.into());
            }
            if !std::mem::replace(&mut is_waiting, true) {
                say(&format!("{}; trying again", Problem::from(trouble).0));
            }
            self.client = None;
            backoff.pause().await;
        }
    }
}

fn is_rotation(status: &Status) -> bool {
    status.message() == pleach_proto::client::TOKEN_ROTATED
}
