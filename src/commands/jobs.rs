//! `pleach jobs`

use pleach_proto::v1::{JobSummary, ListRequest};
use serde_json::{Value, json};

use super::Exit;
use super::options::Cluster;
use crate::display::{number, percent, print, print_table, result_json};

#[derive(clap::Args)]
pub struct Args {
    /// Print a JSON array instead of a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    cluster: Cluster,
}

pub async fn run(args: Args) -> Exit {
    let jobs = args.cluster.connect().await?.list_jobs(ListRequest {}).await?.into_inner().jobs;
    let object = |job: &JobSummary| {
        let mut object = result_json(job);
        (object["id"], object["name"], object["priority"]) = (json!(job.id), json!(job.name), json!(job.priority));
        object["open_nodes"] = json!(job.open_nodes);
        object
    };
    let row = |job: &JobSummary| {
        let (id, status, time) = (job.id.to_string(), job.status().word().to_owned(), format!("{:.1}s", job.seconds));
        [
            id,
            job.name.clone(),
            status,
            job.priority.to_string(),
            number(job.objective),
            number(job.bound),
            percent(job.gap),
            job.nodes.to_string(),
            time,
        ]
    };
    if args.json {
        print(jobs.iter().map(object).collect::<Value>())?;
    } else {
        print_table(
            ["id", "name", "status", "priority", "objective", "bound", "gap", "nodes", "time"],
            jobs.iter().map(row),
        )?;
    }
    Ok(0)
}
