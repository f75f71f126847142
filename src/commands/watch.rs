//! `pleach watch`

use pleach_proto::v1::JobResult;

use super::options::{Cluster, Output};
use super::{Exit, Interrupts};
use crate::cluster::Link;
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
pub async fn follow(link: &mut Link, job: u64, cluster: &Cluster) -> Result<Option<JobResult>, Problem> {
    let (mut interrupts, mut log) = (Interrupts::listen()?, JobLog::new(0.0));
    let result = tokio::select! {
        result = link.persist(async |client| log.follow(client, job).await) => Some(result?),
        () = interrupts.next() => None,
    };
    drop(log);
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
    let result = follow(&mut Link::new(args.cluster.access_file())?, args.job, &args.cluster).await?;
    result.map_or(Ok(0), |result| Output { solution: None, json: args.json }.deliver(None, &result))
}
