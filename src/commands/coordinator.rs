//! `pleach coordinator`

use std::path::PathBuf;

use pleach_coordinator::Listening;
use pleach_problems::Registry;
use pleach_proto::access;

use super::{Exit, Interrupts};
use crate::error::Problem;

#[derive(clap::Args)]
pub struct Args {
    /// Where the access file and the coordinator's key are kept [default: ~/.pleach]
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    /// The address to listen on; 0.0.0.0:7711 admits other machines, and port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7711")]
    listen: String,
    /// The host, or host:port, by which workers and clients reach this machine
    #[arg(long, value_name = "HOST")]
    advertise: Option<String>,
}

pub async fn run(args: Args) -> Exit {
    let mut interrupts = Interrupts::listen()?;
    let directory = args.dir.unwrap_or_else(access::default_directory);
    let listening =
        Listening::bind(&directory, &args.listen, args.advertise.as_deref()).await.map_err(Problem::failure)?;
    tracing::info!(address = listening.address, access = ?directory.join(access::FILE_NAME), "listening");
    tokio::select! {
        served = listening.serve(crate::cluster::opener(Registry::default())) => served.map_err(Problem::failure)?,
        () = interrupts.next() => tracing::info!("stopping"),
    }
    Ok(0)
}
