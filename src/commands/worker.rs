//! `pleach worker`

use pleach_problems::Registry;

use super::options::{Cluster, Threads};
use super::{Exit, Interrupts};
use crate::error::Problem;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    cluster: Cluster,
    #[command(flatten)]
    threads: Threads,
}

pub async fn run(args: Args) -> Exit {
    let (mut interrupts, access_file) = (Interrupts::listen()?, args.cluster.access_file());
    let leave = async {
        interrupts.next().await;
        tracing::info!("leaving");
    };
    let worked = pleach_worker::work_for(&access_file, args.threads.count(), &Registry::default(), leave).await;
    worked.map(|()| 0).map_err(|refusal| Problem::failure(refusal.message()))
}
