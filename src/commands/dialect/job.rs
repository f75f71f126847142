//! Solves a modelling tool's model: on the cluster that `PLEACH_ACCESS` names, or else on this machine.

use std::path::Path;
use std::time::{Duration, Instant};

use pleach_model::Model;
use pleach_proto::client::Client;
use pleach_proto::model::Packed;
use pleach_proto::v1::{JobRef, JobResult, JobStatus, JobSummary, SubmitHeader};
use tonic::Status;

use super::tool_options::ToolOptions;
use crate::cluster::{self, Embedded, Link};
use crate::commands::Interrupts;
use crate::display::{JobLog, closing_summary, say};
use crate::error::Problem;

/// How often the bound is compared with an absolute gap.
const GAP_INTERVAL: Duration = Duration::from_millis(100);

pub struct Job<'a> {
    pub file: &'a Path,
    pub model: &'a mut Model,
    pub start: Vec<(u32, f64)>,
    /// They become the job's warnings.
    pub notes: Vec<String>,
    pub tool_options: ToolOptions,
    /// When the reading began, which counts towards the time limit.
    pub began: Instant,
}

impl Job<'_> {
    pub async fn solve(self) -> Result<JobResult, Problem> {
        let Self { file, model, start, notes, tool_options, began } = self;
        let mut options = tool_options.options.clone();
        if tool_options.is_relaxed {
            model.columns.iter_mut().for_each(|column| column.integer = false);
        }
        if !model.is_pure_lp() {
            (options.start_columns, options.start_values) = start.into_iter().unzip();
        }
        options.time_limit = options.time_limit.map(|limit| (limit - began.elapsed().as_secs_f64()).max(0.0));
        (options.key, options.warnings) = (cluster::fresh_key(), notes);
        let name = file.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let (header, packed) = (SubmitHeader { name, options: Some(options), notes: Vec::new() }, Packed::new(model)?);
        let mut watch = Watch { tool_options: &tool_options, log: JobLog::new(0.0), interrupts: Interrupts::listen()? };
        let mut result = match std::env::var_os("PLEACH_ACCESS").filter(|file| !file.is_empty()) {
            Some(access_file) => {
                let mut link = Link::new(access_file.into())?;
                let submit = async |client: &mut Client| cluster::submit(client, header.clone(), packed.clone()).await;
                let job = link.persist(submit).await?;
                say(&format!("submitted as job {job}"));
                tokio::select! {
                    result = link.persist(async |client| watch.follow(client, job).await) => result?,
                    gave_up = second_interrupt() => return Err(gave_up),
                }
            }
            None => {
                let embedded = Embedded::start(crate::registry::snapshot(), None, Default::default()).await?;
                let mut client = embedded.client.clone();
                let job = cluster::submit(&mut client, header, packed).await?;
                let waiting = async { Ok(watch.follow(&mut client, job).await?) };
                embedded.work_during(tool_options.threads.unwrap_or_else(cluster::all_cores), waiting).await?
            }
        };
        drop(watch);
        let summary = result.summary.get_or_insert_default();
        if summary.status().can_continue() && is_within(summary, tool_options.absolute_gap) {
            summary.set_status(JobStatus::Optimal);
            summary.reason.clear();
        }
        if !tool_options.is_quiet {
            closing_summary(&result);
        }
        Ok(result)
    }
}

/// The way out when a coordinator that is down cannot be told to cancel.
async fn second_interrupt() -> Problem {
    match Interrupts::listen() {
        Ok(mut interrupts) => {
            interrupts.next().await;
            interrupts.next().await;
            Problem::failure("interrupted; the job may still be on the cluster")
        }
        Err(error) => error.into(),
    }
}

fn is_within(summary: &JobSummary, absolute_gap: Option<f64>) -> bool {
    let gap = summary.objective.zip(summary.bound).map(|(objective, bound)| (objective - bound).abs());
    gap.zip(absolute_gap).is_some_and(|(gap, allowed)| gap <= allowed)
}

struct Watch<'a> {
    tool_options: &'a ToolOptions,
    log: JobLog,
    interrupts: Interrupts,
}

impl Watch<'_> {
    /// Ctrl-C cancels the job even on a cluster, since the tool could never come back for it.
    async fn follow(&mut self, client: &mut Client, job: u64) -> Result<JobResult, Status> {
        let (Self { tool_options, log, interrupts }, mut other) = (self, client.clone());
        let stopping = async {
            tokio::select! {
                () = interrupts.next() => {}
                closed = await_gap(&mut other, job, tool_options.absolute_gap) => closed?,
            }
            other.cancel(JobRef { id: job }).await?;
            std::future::pending().await
        };
        let following = async {
            if !tool_options.is_quiet {
                log.follow(client, job).await?;
            }
            cluster::result(client, job, true, true).await
        };
        tokio::select! {
            result = following => result,
            trouble = stopping => trouble,
        }
    }
}

async fn await_gap(client: &mut Client, job: u64, absolute_gap: Option<f64>) -> Result<(), Status> {
    if absolute_gap.is_none() {
        return std::future::pending().await;
    }
    loop {
        let summary = cluster::result(client, job, false, false).await?.summary.unwrap_or_default();
        if !summary.status().has_ended() && is_within(&summary, absolute_gap) {
            return Ok(());
        }
        tokio::time::sleep(GAP_INTERVAL).await;
    }
}
