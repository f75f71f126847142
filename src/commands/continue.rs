//! `pleach continue`

use pleach_proto::v1::{ContinueRequest, JobSummary};

use super::options::{Cluster, Output};
use super::{Exit, result, watch};
use crate::cluster::Link;
use crate::display::say;
use crate::error::Problem;

#[derive(clap::Args)]
pub struct Args {
    /// The job's id
    job: u64,
    /// The new limit, counting the time that the job has had [default: none]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    time_limit: Option<f64>,
    /// The new limit, counting the nodes that the job has solved [default: none]
    #[arg(long, value_name = "N")]
    node_limit: Option<u64>,
    /// The new limit, counting the work that the job has had [default: none]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    work_limit: Option<f64>,
    #[command(flatten)]
    output: Output,
    /// Leave it running, and do not follow it
    #[arg(long, conflicts_with = "solution")]
    detach: bool,
    #[command(flatten)]
    cluster: Cluster,
}

/// Why a job that was to go on has not.
pub fn limit_is_spent(summary: &JobSummary) -> String {
    format!(
        "the job has had {:.1} s and {} nodes already, with work of {}, and goes on only with larger limits",
        summary.seconds, summary.nodes, summary.work
    )
}

pub async fn run(args: Args) -> Exit {
    let Args { job, time_limit, node_limit, work_limit, output, detach, cluster } = args;
    output.check()?;
    let (mut link, request) =
        (Link::new(cluster.access_file())?, ContinueRequest { job, time_limit, node_limit, work_limit });
    let summary = link.persist(async |client| client.r#continue(request).await).await?.into_inner();
    if summary.status().can_continue() {
        return Err(Problem::input(limit_is_spent(&summary)));
    } else if summary.status().has_ended() {
        say(&format!("job {job} has its answer already"));
    }
    if detach {
        return output.deliver(
            None,
            &link.persist(async |client| crate::cluster::result(client, job, false, false).await).await?,
        );
    }
    match watch::follow(&mut link, job, &cluster).await? {
        Some(_) => result::deliver(&mut link, job, true, &output).await,
        None => Ok(0),
    }
}
