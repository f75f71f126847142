//! The library's front door.

pub mod assignment;
pub mod extension;
mod model;
mod remote;

use pleach_problems::Registry;
use pleach_proto::model::Packed;
use pleach_proto::v1::{self, JobStatus};

pub use model::{Column, Model, Row};
pub use remote::Cluster;

use crate::cluster::{self, Embedded};
use crate::error::{Error, Problem};

/// How to solve. Each field means what the command line's option of that name does.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// In seconds. No limit by default.
    pub time_limit: Option<f64>,
    /// No limit by default.
    pub node_limit: Option<u64>,
    /// In the units of [`Outcome::work`]. No limit by default.
    pub work_limit: Option<f64>,
    /// 1e-6 by default.
    pub gap: Option<f64>,
    /// 0 by default.
    pub seed: u64,
    /// All cores by default. A cluster takes no notice of it.
    pub threads: Option<u32>,
    /// `KEY=VALUE` assignments, as for `--set`.
    pub settings: Vec<String>,
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The solution is proved to be within the gap of the best possible.
    Optimal,
    /// It is proved that there is no solution.
    Infeasible,
    /// There are solutions with no limit to how good they are.
    Unbounded,
    /// The time, node or work limit was reached.
    Limit,
    /// The job was cancelled on its cluster.
    Cancelled,
}

/// The answer. Values are in the model's own sense, with its offset.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// How the solve ended.
    pub status: Status,
    /// The objective of the best solution.
    pub objective: Option<f64>,
    /// No solution is better than this.
    pub bound: Option<f64>,
    /// The best solution, one value per column; empty without one.
    pub values: Vec<f64>,
    /// The nodes solved.
    pub nodes: u64,
    /// The work of all threads, each of which does about 1e9 in a second. With one thread it is the same on every run.
    pub work: u64,
    /// Each guess that was made in reading the model, and any doubt about a stored result.
    pub warnings: Vec<String>,
}

/// Solves a model on this machine, printing nothing. It blocks, so async code should call it on a thread that may.
pub fn solve(model: &Model, options: &Options) -> Result<Outcome, Error> {
    let outcome = run(Packed::new(&model.0), crate::registry::snapshot(), options)?;
    Ok(Outcome { warnings: [&model.1[..], &outcome.warnings].concat(), ..outcome })
}

fn run(packed: std::io::Result<Packed>, registry: Registry, options: &Options) -> Result<Outcome, Error> {
    outcome(block_on(async {
        let embedded = Embedded::start(registry, None, Default::default()).await?;
        let mut client = embedded.client.clone();
        let header = v1::SubmitHeader { options: Some(job_options(options)), ..v1::SubmitHeader::default() };
        let job = cluster::submit(&mut client, header, packed?).await?;
        let waiting = async { Ok(cluster::result(&mut client, job, true, true).await?) };
        embedded.work_during(options.threads.unwrap_or_else(cluster::all_cores), waiting).await
    })?)
}

fn block_on<T>(call: impl Future<Output = Result<T, Problem>>) -> Result<T, Error> {
    let runtime = cluster::light_runtime().map_err(Problem::from);
    runtime.and_then(|runtime| runtime.block_on(call)).map_err(|problem| problem.0)
}

fn job_options(options: &Options) -> v1::JobOptions {
    let &Options { time_limit, node_limit, work_limit, gap, seed, ref settings, .. } = options;
    v1::JobOptions {
        time_limit,
        node_limit,
        work_limit,
        gap,
        seed,
        settings: settings.clone(),
        ..v1::JobOptions::default()
    }
}

fn outcome(result: v1::JobResult) -> Result<Outcome, Error> {
    let summary = result.summary.unwrap_or_default();
    let status = match summary.status() {
        JobStatus::Optimal => Status::Optimal,
        JobStatus::Infeasible => Status::Infeasible,
        JobStatus::Unbounded => Status::Unbounded,
        JobStatus::Limit => Status::Limit,
        JobStatus::Cancelled => Status::Cancelled,
        _ => return Err(Error::Failure(summary.reason)),
    };
    Ok(Outcome {
        status,
        objective: summary.objective,
        bound: summary.bound,
        values: result.values,
        nodes: summary.nodes,
        work: summary.work,
        warnings: result.warnings,
    })
}
