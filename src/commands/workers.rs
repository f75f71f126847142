//! `pleach workers`

use pleach_proto::v1::{ListRequest, WorkerSummary};
use serde_json::{Value, json};

use super::Exit;
use super::options::Cluster;
use crate::display::{WORKER_HEADING, print, print_table, worker_row};

#[derive(clap::Args)]
pub struct Args {
    /// Print a JSON array instead of a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    cluster: Cluster,
}

pub async fn run(args: Args) -> Exit {
    let workers = args.cluster.connect().await?.list_workers(ListRequest {}).await?.into_inner().workers.into_iter();
    if args.json {
        let objects = workers.map(|WorkerSummary { id, name, slots, busy_slots, nodes, seconds_connected }| {
            json!({"id": id, "name": name, "slots": slots, "busy_slots": busy_slots, "nodes": nodes, "seconds_connected": seconds_connected})
        });
        print(objects.collect::<Value>())?;
    } else {
        print_table(WORKER_HEADING, workers.as_slice().iter().map(worker_row))?;
    }
    Ok(0)
}
