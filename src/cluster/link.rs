//! A client's way to a coordinator that may restart, move or rotate its tokens.

use std::error::Error;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use pleach_proto::access::Access;
use pleach_proto::client::{Backoff, Client, ROTATION_GRACE, connect, is_connection_lost, is_rotation};
use tonic::{Code, Status};

use crate::display::say;
use crate::error::Problem;

/// How long a coordinator that has not yet answered this client is waited for, in case it is restarting.
const FIRST_PATIENCE: Duration = Duration::from_secs(15);
/// A submission may be what kills the coordinator, so it is sent only this often, and waits this long for each return.
const MOST_SUBMISSIONS: u32 = 4;
const PATIENCE_AFTER_CUT_OFF: Duration = Duration::from_secs(30);

#[derive(Debug, thiserror::Error)]
#[error("the submission was cut off")]
struct CutOff;

/// Marks a submission's failure for [`Link::persist`], if it was the connection that failed.
pub fn mark_if_cut_off(mut status: Status) -> Status {
    if is_connection_lost(&status) || status.code() == Code::DeadlineExceeded {
        status = Status::unavailable(Problem::from(status).0.to_string());
        status.set_source(Arc::new(CutOff));
    }
    status
}

fn submission_abandoned(cut_offs: u32, trouble: Status) -> Problem {
    let times = if cut_offs == 1 { "once".into() } else { format!("{cut_offs} times") };
    Problem::failure(format!(
        "giving up, as the submission was cut off {times}: {}. The model may be too large for the coordinator's \
         memory, so see its log. `pleach jobs` shows whether the job was stored",
        trouble.message()
    ))
}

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
        let (mut cut_offs, mut last_cut_off) = (0, None::<Instant>);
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
            if trouble.source().is_some_and(|source| source.is::<CutOff>()) {
                (cut_offs, last_cut_off) = (cut_offs + 1, Some(Instant::now()));
            }
            let is_overdue = last_cut_off.is_some_and(|last| last.elapsed() > PATIENCE_AFTER_CUT_OFF);
            if cut_offs == MOST_SUBMISSIONS || is_overdue && is_connection_lost(&trouble) {
                return Err(submission_abandoned(cut_offs, trouble));
            }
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
