//! `pleach worker`

use std::time::Duration;

use pleach_worker::Idleness;

use super::options::{Cluster, Threads};
use super::{Exit, Interrupts};
use crate::display::Logging;
use crate::error::Problem;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    cluster: Cluster,
    #[command(flatten)]
    threads: Threads,
    /// Leave after this long without a job, or without a coordinator
    #[arg(long, value_name = "SECONDS", env = "PLEACH_IDLE_TIMEOUT", value_parser = seconds)]
    idle_timeout: Option<Duration>,
    /// Hand back the work and leave after this long, for a scheduler that gives no notice before its wall time
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    leave_after: Option<Duration>,
    #[command(flatten)]
    pub logging: Logging,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or("give a number of seconds above zero")
}

pub async fn run(args: Args) -> Exit {
    let (mut interrupts, access_file) = (Interrupts::listen()?, args.cluster.access_file());
    pleach_worker::memory::guard();
    let idleness = Idleness::default();
    let leave = async {
        let cause = tokio::select! {
            () = interrupts.next() => "signal",
            () = idleness.lasting(args.idle_timeout.unwrap_or(Duration::MAX)) => "idle",
            () = tokio::time::sleep(args.leave_after.unwrap_or(Duration::MAX)) => "time",
        };
        tracing::info!(cause, "leaving");
    };
    let worked =
        pleach_worker::work_for(&access_file, args.threads.count(), &crate::registry::snapshot(), &idleness, leave)
            .await;
    worked.map(|()| 0).map_err(|refusal| Problem::failure(refusal.message()))
}
