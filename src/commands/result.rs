//! `pleach result`

use pleach_problems::Registry;
use pleach_proto::client::fetch_model;

use super::Exit;
use super::options::{Cluster, Output};
use crate::cluster::{self, Link};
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

pub async fn deliver(link: &mut Link, job: u64, wait: bool, output: &Output) -> Exit {
    let with_solution = output.solution.is_some();
    let result = link.persist(async |client| cluster::result(client, job, wait, with_solution).await).await?;
    let submitted =
        if with_solution { Some(link.persist(async |client| fetch_model(client, job).await).await?) } else { None };
    let subject =
        submitted.map(|submitted| Registry::default().open(submitted)).transpose().map_err(Problem::failure)?;
    output.deliver(subject.as_ref(), &result)
}

pub async fn run(args: Args) -> Exit {
    args.output.check()?;
    // Only one who waits for the job is kept waiting for its coordinator.
    if !args.wait {
        args.cluster.connect().await?;
    }
    deliver(&mut Link::new(args.cluster.access_file())?, args.job, args.wait, &args.output).await
}
