//! `pleach result`

use std::path::PathBuf;

use pleach_model::format;
use pleach_problems::Subject;
use pleach_proto::client::fetch_model;
use pleach_proto::v1::{JobRef, JobResult};

use super::Exit;
use super::options::{Cluster, Output, warn};
use crate::cluster::{self, Link};
use crate::display::plot;
use crate::error::Problem;
use crate::solution_file::check_writable;

#[derive(clap::Args)]
pub struct Args {
    /// The job's id
    job: u64,
    /// Wait for the job to end; otherwise the result is what is known so far
    #[arg(long)]
    wait: bool,
    /// Write a plot of the bound and the incumbent over time here, as SVG
    #[arg(long, value_name = "OUT")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    cluster: Cluster,
}

/// The result, and the model if `output` needs it.
async fn fetch(
    link: &mut Link,
    job: u64,
    wait: bool,
    output: &Output,
) -> Result<(Option<Subject>, JobResult), Problem> {
    let with_solution = output.solution.is_some();
    let submitted =
        if with_solution { Some(link.persist(async |client| fetch_model(client, job).await).await?) } else { None };
    let subject =
        submitted.map(|submitted| crate::registry::snapshot().open(submitted)).transpose().map_err(Problem::failure)?;
    subject.iter().for_each(|subject| output.warn_of_name(subject));
    let result = link.persist(async |client| cluster::result(client, job, wait, with_solution).await).await?;
    Ok((subject, result))
}

/// For a job whose log has been shown, and with it the warnings.
pub async fn deliver(link: &mut Link, job: u64, wait: bool, output: &Output) -> Exit {
    let (subject, result) = fetch(link, job, wait, output).await?;
    output.deliver(subject.as_ref(), &result)
}

pub async fn run(args: Args) -> Exit {
    args.output.check()?;
    args.plot.as_deref().map_or(Ok(()), check_writable)?;
    // Only one who waits for the job is kept waiting for its coordinator.
    if !args.wait {
        args.cluster.connect().await?;
    }
    let mut link = Link::new(args.cluster.access_file())?;
    let (subject, result) = fetch(&mut link, args.job, args.wait, &args.output).await?;
    result.warnings.iter().for_each(|warning| warn(warning));
    let code = args.output.deliver(subject.as_ref(), &result)?;
    if let Some(path) = &args.plot {
        let history = link.persist(async |client| client.get_history(JobRef { id: args.job }).await).await?;
        format::create(path, |out| out.write_all(plot(history.get_ref()).as_bytes()))
            .map_err(|error| Problem::failure(Problem::writing(path, error)))?;
    }
    Ok(code)
}
