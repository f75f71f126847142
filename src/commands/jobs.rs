//! `pleach jobs`

use pleach_proto::v1::{JobSummary, ListRequest};
use serde_json::{Value, json};

use super::Exit;
use super::options::Cluster;
use crate::display::{JOB_HEADING, job_row, print, print_table, result_json, say, warnings};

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
        object["tree_done"] = json!(job.tree_done);
        object["warning"] = json!(Some(&job.warning).filter(|warning| !warning.is_empty()));
        object["activity"] = json!(Some(&job.activity).filter(|activity| !activity.is_empty()));
        object
    };
    if args.json {
        print(jobs.iter().map(object).collect::<Value>())?;
    } else {
        print_table(JOB_HEADING, jobs.iter().map(job_row))?;
        warnings(&jobs).iter().for_each(|warning| say(&format!("warning: {warning}")));
    }
    Ok(0)
}
