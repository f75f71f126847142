//! `pleach result`

use pleach_problems::Registry;
use pleach_proto::client::fetch_model;

use super::Exit;
use super::options::{Cluster, Output};
use crate::cluster;
use crate::error::Problem;

#[derive(clap::Args)]
pub struct Args {
    /// The job's id
    job: u64,
    /// Wait for the job to end; otherwise the result is what is known so far
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    cluster: Cluster,
}

pub async fn run(args: Args) -> Exit {
    args.output.check()?;
    let (mut client, with_solution) = (args.cluster.connect().await?, args.output.solution.is_some());
    let result = cluster::result(&mut client, args.job, args.wait, with_solution).await?;
    let submitted = if with_solution { Some(fetch_model(&mut client, args.job).await?) } else { None };
    let subject =
        submitted.map(|submitted| Registry::default().open(submitted)).transpose().map_err(Problem::failure)?;
    args.output.deliver(subject.as_ref(), &result)
}
