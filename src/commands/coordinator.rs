//! `pleach coordinator`

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use pleach_coordinator::core::Config;
use pleach_coordinator::store::Disk;
use pleach_coordinator::{Listening, MOST_JOBS, Monitor, OwnCertificate, Setup, Socket, UPLOAD_TIMEOUT};
use pleach_problems::input::check_settings;
use pleach_proto::access;

use super::{Exit, Interrupts};
use crate::display::{Logging, status_page};
use crate::error::Problem;

/// Time for callers to be told why the coordinator is stopping.
const PARTING: Duration = Duration::from_millis(300);

#[derive(clap::Args)]
pub struct Args {
    /// Where the jobs, the access files and the coordinator's key are kept [default: ~/.pleach]
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    /// The address to listen on; 0.0.0.0:7711 admits other machines, and port 0 picks a free one
    #[arg(long, value_name = "ADDR", env = "PLEACH_LISTEN", default_value = "127.0.0.1:7711")]
    listen: String,
    /// The host, or host:port, by which workers and clients reach this machine
    #[arg(long, value_name = "HOST", env = "PLEACH_ADVERTISE")]
    advertise: Option<String>,
    /// Serve the status page, /metrics and /healthz on this address, such as 127.0.0.1:7712, in plain HTTP
    #[arg(long, value_name = "ADDR", env = "PLEACH_HTTP")]
    http: Option<String>,
    /// A certificate or chain of your own, in PEM
    #[arg(long, value_name = "FILE", requires = "key")]
    certificate: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, value_name = "FILE", requires = "certificate")]
    key: Option<PathBuf>,
    #[command(flatten)]
    memory: NodeMemory,
    /// Fail a job when this many workers in a row die on the same nodes
    #[arg(long, value_name = "N", default_value_t = Config::default().crash_limit, value_parser = clap::value_parser!(u32).range(1..))]
    crash_limit: u32,
    /// Refuse submissions while this many jobs have not ended
    #[arg(long, value_name = "N", default_value_t = MOST_JOBS as u32, value_parser = clap::value_parser!(u32).range(1..))]
    max_jobs: u32,
    /// Refuse connections while this many are open
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(1..))]
    max_connections: u32,
    /// Refuse a submission that sends nothing for this long
    #[arg(long, value_name = "SECONDS", default_value_t = UPLOAD_TIMEOUT.as_secs() as u32, value_parser = clap::value_parser!(u32).range(1..))]
    upload_timeout: u32,
    #[command(flatten)]
    pub logging: Logging,
}

#[derive(clap::Args)]
pub struct NodeMemory {
    /// Past this many megabytes of queued nodes, search depth-first and keep the worst only on disk
    #[arg(long, value_name = "MB", default_value_t = (Config::default().node_memory >> 20) as u32, value_parser = clap::value_parser!(u32).range(1..))]
    node_memory: u32,
}

impl NodeMemory {
    pub fn config(&self) -> Config {
        Config { node_memory: (self.node_memory as usize) << 20, ..Config::default() }
    }
}

pub async fn run(args: Args) -> Exit {
    let mut interrupts = Interrupts::listen()?;
    let Args { dir, listen, advertise, http, certificate, key, memory, crash_limit, max_jobs, max_connections, .. } =
        args;
    let upload_timeout = Duration::from_secs(args.upload_timeout.into());
    let directory = dir.unwrap_or_else(access::default_directory);
    // First, since it locks the directory.
    let store = Arc::new(Disk::open(&directory)?);
    let certificate = certificate.zip(key).map(|(certificate, key)| OwnCertificate { certificate, key });
    let socket = Socket { listen, advertise, certificate, most_connections: max_connections as usize };
    // Before the access files are written, since scripts take those to mean that the start went well.
    let monitor = match http {
        Some(address) => Some(Monitor::bind(&address).await.map_err(Problem::failure)?),
        None => None,
    };
    let listening = Listening::bind(&directory, socket).await.map_err(Problem::failure)?;
    let config = Config { crash_limit, ..memory.config() };
    let setup = Setup { config, check_settings, most_jobs: max_jobs as usize, upload_timeout, writing_gives_way: true };
    let coordinator = crate::cluster::start_coordinator(store, setup, crate::registry::snapshot())?;
    let page = monitor.map(|monitor| format!("http://{}/", monitor.start(&listening, &coordinator, status_page)));
    let access = directory.join(access::FILE_NAME);
    tracing::info!(address = listening.address, access = &*access.to_string_lossy(), page, "listening");
    tokio::select! {
        served = listening.serve(coordinator.clone()) => served.map_err(Problem::failure)?,
        failure = coordinator.failure() => {
            tokio::time::sleep(PARTING).await;
            return Err(failure.into());
        }
        () = interrupts.next() => tracing::info!("stopping"),
    }
    coordinator.save().await?;
    Ok(0)
}
