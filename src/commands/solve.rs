//! `pleach solve`

use std::time::{Duration, Instant};

use pleach_problems::{Registry, Subject};
use pleach_proto::v1::{self, JobResult, JobStatus};

use super::options::{Job, Output, Submission, Threads};
use super::{Exit, Interrupts};
use crate::cluster::{self, Embedded};
use crate::display::{JobLog, closing_summary};
use crate::error::Problem;

/// Even with a time limit of zero, a small file is read, so that its faults are reported.
const LEAST_READING: Duration = Duration::from_millis(200);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    job: Job,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    threads: Threads,
}

pub async fn run(args: Args) -> Exit {
    let start = Instant::now();
    let mut interrupts = Interrupts::listen()?;
    args.job.options()?;
    args.output.check()?;
    let (subject, mut result) = solve(&args, start, &mut interrupts).await?;
    result.summary.get_or_insert_default().seconds = start.elapsed().as_secs_f64();
    closing_summary(&result);
    args.output.deliver(subject.as_ref(), &result)
}

async fn solve(
    args: &Args,
    start: Instant,
    interrupts: &mut Interrupts,
) -> Result<(Option<Subject>, JobResult), Problem> {
    let embedded = Embedded::start(args.threads.count(), Registry::default()).await?;
    let mut client = embedded.client.clone();
    let submission = async {
        let job = args.job.clone();
        let Submission { subject, packed, mut header } = tokio::task::spawn_blocking(move || job.prepare()).await??;
        let head_start = start.elapsed().as_secs_f64();
        header.options.get_or_insert_default().time_limit =
            args.job.time_limit.map(|limit| (limit - head_start).max(0.0));
        Ok::<_, Problem>((cluster::submit(&mut client, header, packed).await?, subject))
    };
    let limit = args.job.time_limit.and_then(|limit| Duration::try_from_secs_f64(limit).ok()).unwrap_or(Duration::MAX);
    let unstarted = |status: JobStatus, reason: &str| {
        let summary = v1::JobSummary { status: status.into(), reason: reason.to_owned(), ..v1::JobSummary::default() };
        Ok((None, JobResult { summary: Some(summary), ..JobResult::default() }))
    };
    let (job, subject) = tokio::select! {
        submitted = submission => submitted?,
        () = tokio::time::sleep(limit.max(LEAST_READING)) => return unstarted(JobStatus::Limit, "time limit, while reading"),
        () = interrupts.next() => return unstarted(JobStatus::Cancelled, ""),
    };

    let mut canceller = client.clone();
    let cancel_on_request = async {
        interrupts.next().await;
        tokio::spawn(async move { canceller.cancel(v1::JobRef { id: job }).await });
        interrupts.next().await;
    };
    tokio::select! {
        ended = embedded.supervise(JobLog::new(start.elapsed().as_secs_f64()).follow(client.clone(), job)) => drop(ended?),
        // A second request does not wait for the workers' last reports.
        () = cancel_on_request => {}
    }
    let mut result = cluster::result(&mut client, job, false, args.output.solution.is_some()).await?;
    if let Some(summary) = result.summary.as_mut().filter(|summary| !summary.status().has_ended()) {
        summary.set_status(JobStatus::Cancelled);
    }
    Ok((Some(subject), result))
}
