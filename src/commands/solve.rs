//! `pleach solve`

use std::path::PathBuf;
use std::time::{Duration, Instant};

use pleach_problems::Subject;
use pleach_proto::client::Client;
use pleach_proto::v1::{self, JobResult, JobStatus};
use pleach_worker::memory;
use tonic::Code;

use super::r#continue::limit_is_spent;
use super::coordinator::NodeMemory;
use super::options::{Job, Output, Submission, Threads};
use super::{Exit, Interrupts};
use crate::cluster::{self, Embedded};
use crate::display::{JobLog, closing_summary, say};
use crate::error::Problem;

/// Even with a time limit of zero, a small file is read, so that its faults are reported.
const LEAST_READING: Duration = Duration::from_millis(200);
/// The key by which a directory's job is found again.
const KEY: &str = "pleach solve";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    job: Job,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    threads: Threads,
    /// Keep the search here, and resume it if it is here already; limits then count all runs together
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    #[command(flatten)]
    memory: NodeMemory,
}

/// A job that the embedded coordinator has.
struct Started {
    job: u64,
    subject: Subject,
    /// The time that it had in earlier runs.
    earlier_seconds: f64,
}

pub async fn run(args: Args) -> Exit {
    let start = Instant::now();
    let mut interrupts = Interrupts::listen()?;
    memory::guard();
    args.job.options()?;
    args.output.check()?;
    let embedded = Embedded::start(crate::registry::snapshot(), args.dir.as_deref(), args.memory.config()).await?;
    let limit = args.job.time_limit.and_then(|limit| Duration::try_from_secs_f64(limit).ok()).unwrap_or(Duration::MAX);
    let started = tokio::select! {
        started = submit(&args, embedded.client.clone(), start) => Ok(started?),
        () = tokio::time::sleep(limit.max(LEAST_READING)) => Err((JobStatus::Limit, "time limit, while reading")),
        () = interrupts.next() => Err((JobStatus::Cancelled, "")),
        () = memory::exhaustion() => Err((JobStatus::Failed, "out of memory, while reading")),
    };
    let mut result = match &started {
        Ok(started) => search(&args, &embedded, started.job, start, &mut interrupts).await?,
        &Err((status, reason)) => {
            let summary =
                v1::JobSummary { status: status.into(), reason: reason.to_owned(), ..v1::JobSummary::default() };
            JobResult { summary: Some(summary), ..JobResult::default() }
        }
    };
    let earlier_seconds = started.as_ref().map_or(0.0, |started| started.earlier_seconds);
    result.summary.get_or_insert_default().seconds = earlier_seconds + start.elapsed().as_secs_f64();
    closing_summary(&result);
    args.output.deliver(started.as_ref().ok().map(|started| &started.subject), &result)
}

async fn submit(args: &Args, mut client: Client, start: Instant) -> Result<Started, Problem> {
    let job = args.job.clone();
    let Submission { subject, packed, mut header } = tokio::task::spawn_blocking(move || job.prepare()).await??;
    args.output.warn_of_name(&subject);
    let options = header.options.get_or_insert_default();
    options.key = KEY.into();
    let (node_limit, work_limit) = (options.node_limit, options.work_limit);
    let what_is_left = || args.job.time_limit.map(|limit| (limit - start.elapsed().as_secs_f64()).max(0.0));
    let job =
        cluster::submit(&mut client, header, packed).await.map_err(|status| match (status.code(), &args.dir) {
            (Code::AlreadyExists, Some(directory)) => Problem::input(format!(
                "{} holds the search of another model, or with another gap or setting; give another --dir",
                directory.display()
            )),
            _ => status.into(),
        })?;
    // The job's clock starts only with the worker, so what has passed comes off its limit.
    let limits = v1::ContinueRequest { job, time_limit: what_is_left(), node_limit, work_limit };
    let summary = client.r#continue(limits).await?.into_inner();
    if summary.status().can_continue() {
        say(&limit_is_spent(&summary));
    }
    Ok(Started { job, subject, earlier_seconds: summary.seconds })
}

async fn search(
    args: &Args,
    embedded: &Embedded,
    job: u64,
    start: Instant,
    interrupts: &mut Interrupts,
) -> Result<JobResult, Problem> {
    let (mut client, mut canceller) = (embedded.client.clone(), embedded.client.clone());
    let cancel_on_request = async {
        interrupts.next().await;
        tokio::spawn(async move { canceller.cancel(v1::JobRef { id: job }).await });
        interrupts.next().await;
    };
    let mut log = JobLog::new(start.elapsed().as_secs_f64());
    let following = async { Ok(log.follow(&mut client, job).await?) };
    let cut_short = tokio::select! {
        biased;
        () = memory::exhaustion() => Some((JobStatus::Failed, memory::EXHAUSTED)),
        ended = embedded.work_during(args.threads.count(), following) => ended.map(|_| None)?,
        // A second request does not wait for the workers' last reports.
        () = cancel_on_request => Some((JobStatus::Cancelled, "")),
    };
    if cut_short.is_some() {
        embedded.coordinator.save().await?;
    }
    let mut result = cluster::result(&mut client, job, false, args.output.solution.is_some()).await?;
    if let Some((summary, (status, reason))) =
        result.summary.as_mut().filter(|summary| !summary.status().has_ended()).zip(cut_short)
    {
        summary.set_status(status);
        summary.reason = reason.to_owned();
    }
    Ok(result)
}
