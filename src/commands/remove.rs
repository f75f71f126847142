//! `pleach remove`

use pleach_proto::v1::JobRef;

use super::Exit;
use super::options::Cluster;
use crate::display::say;

#[derive(clap::Args)]
pub struct Args {
    /// The ids of jobs that have ended
    #[arg(required = true, value_name = "JOB")]
    jobs: Vec<u64>,
    #[command(flatten)]
    cluster: Cluster,
}

pub async fn run(args: Args) -> Exit {
    let mut client = args.cluster.connect().await?;
    for id in args.jobs {
        client.remove(JobRef { id }).await?;
        say(&format!("job {id} is removed"));
    }
    Ok(0)
}
