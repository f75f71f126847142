//! `pleach watch`

use pleach_proto::client::Client;
use pleach_proto::v1::JobResult;

use super::options::{Cluster, Output};
use super::{Exit, Interrupts};
use crate::display::{JobLog, closing_summary, say};
use crate::error::Problem;

#[derive(clap::Args)]
pub struct Args {
    /// The job's id
    job: u64,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    cluster: Cluster,
}

/// Shows the job's log and closing summary. `None` if the user stopped following first.
pub async fn follow(client: &Client, job: u64, cluster: &Cluster) -> Result<Option<JobResult>, Problem> {
    let mut interrupts = Interrupts::listen()?;
    let result = tokio::select! {
        result = JobLog::new(0.0).follow(client.clone(), job) => Some(result?),
        () = interrupts.next() => None,
    };
    let flag = cluster.as_flag();
    match &result {
        Some(result) => closing_summary(result),
        None => say(&format!(
            "job {job} goes on. Follow it with `pleach watch {job}{flag}`, or stop it with `pleach cancel {job}{flag}`."
        )),
    }
    Ok(result)
}

pub async fn run(args: Args) -> Exit {
    let result = follow(&args.cluster.connect().await?, args.job, &args.cluster).await?;
    result.map_or(Ok(0), |result| Output { solution: None, json: args.json }.deliver(None, &result))
}
