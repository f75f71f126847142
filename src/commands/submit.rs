//! `pleach submit`

use super::options::{Cluster, Job, Output, Submission};
use super::{Exit, watch};
use crate::cluster::{self, Link};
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
    /// A higher priority takes workers from a lower one, and equal ones share them
    #[arg(long, value_name = "N", default_value_t = 0, allow_negative_numbers = true)]
    priority: i32,
    /// A name of your own for this submission, which can then be repeated without making a second job
    #[arg(long, value_name = "TEXT", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    key: Option<String>,
    /// What to call the job in tables, logs and metrics [default: the file's name]
    #[arg(long, value_name = "TEXT")]
    name: Option<String>,
    #[command(flatten)]
    cluster: Cluster,
}

pub async fn run(args: Args) -> Exit {
    args.output.check()?;
    let Submission { subject, packed, mut header } = args.job.prepare()?;
    args.output.warn_of_name(&subject);
    header.name = args.name.unwrap_or(header.name);
    let options = header.options.get_or_insert_default();
    (options.priority, options.key) = (args.priority, args.key.unwrap_or_else(cluster::fresh_key));
    let mut link = Link::new(args.cluster.access_file())?;
    let job = link.persist(async |client| cluster::submit(client, header.clone(), packed.clone()).await).await?;
    if args.detach {
        if args.output.json {
            print(serde_json::json!({"id": job}))?
        } else {
            print(job)?
        }
        return Ok(0);
    }
    say(&format!("submitted as job {job}"));
    let Some(mut result) = watch::follow(&mut link, job, &args.cluster).await? else { return Ok(0) };
    if args.output.solution.is_some() {
        result = link.persist(async |client| cluster::result(client, job, true, true).await).await?;
    }
    args.output.deliver(Some(&subject), &result)
}
