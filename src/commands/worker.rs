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
    let registry = Registry::default();
    tokio::select! {
        refusal = pleach_worker::work_for(&access_file, args.threads.count(), &registry) => Err(Problem::failure(refusal.message())),
        () = interrupts.next() => {
            tracing::info!("leaving");
            Ok(0)
        }
    }
}
