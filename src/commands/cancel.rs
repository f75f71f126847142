//! `pleach cancel`

use pleach_proto::v1::JobRef;

use super::Exit;
use super::options::Cluster;
use crate::display::{print, result_line};

#[derive(clap::Args)]
pub struct Args {
    /// The job's id
    job: u64,
    #[command(flatten)]
    cluster: Cluster,
}

pub async fn run(args: Args) -> Exit {
    let summary = args.cluster.connect().await?.cancel(JobRef { id: args.job }).await?.into_inner();
    print(result_line(&summary))?;
    Ok(0)
}
