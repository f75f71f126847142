//! `pleach submit`

use super::options::{Cluster, Job, Output, Submission};
use super::{Exit, watch};
use crate::cluster;
use crate::display::{print, say};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    job: Job,
    #[command(flatten)]
    output: Output,
    /// Print only the job's id, and leave it running
    #[arg(long, conflicts_with = "solution")]
    detach: bool,
    #[command(flatten)]
    cluster: Cluster,
}

pub async fn run(args: Args) -> Exit {
    args.output.check()?;
    let Submission { subject, packed, header } = args.job.prepare()?;
    let mut client = args.cluster.connect().await?;
    let job = cluster::submit(&mut client, header, packed).await?;
    if args.detach {
        if args.output.json {
            print(serde_json::json!({"id": job}))?
        } else {
            print(job)?
        }
        return Ok(0);
    }
    say(&format!("submitted as job {job}"));
    let Some(mut result) = watch::follow(&client, job, &args.cluster).await? else { return Ok(0) };
    if args.output.solution.is_some() {
        result = cluster::result(&mut client, job, true, true).await?;
    }
    args.output.deliver(Some(&subject), &result)
}
