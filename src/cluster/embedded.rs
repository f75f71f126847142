//! A coordinator and one worker in this process. They live as long as the runtime.

use std::path::Path;
use std::sync::Arc;

use pleach_coordinator::core::Config;
use pleach_coordinator::store::{Disk, Memory, Store};
use pleach_coordinator::{Coordinator, MOST_JOBS, Setup, UPLOAD_TIMEOUT};
use pleach_problems::Registry;
use pleach_problems::input::check_settings;
use pleach_proto::client::{Client, connect_in_memory};
use pleach_worker::Session;

use super::start_coordinator;
use crate::error::Problem;

const PIPE_BYTES: usize = 1 << 20;

pub struct Embedded {
    pub client: Client,
    pub coordinator: Coordinator,
    worker_client: Client,
    registry: Registry,
}

impl Embedded {
    /// Starts the coordinator. Without a directory, it keeps nothing.
    pub async fn start(registry: Registry, directory: Option<&Path>, config: Config) -> Result<Self, Problem> {
        let store: Arc<dyn Store> = match directory {
            Some(directory) => Arc::new(Disk::open(directory)?),
            None => Arc::new(Memory::default()),
        };
        let config = Config { saves_trees: directory.is_some(), ..config };
        let setup = Setup {
            config,
            check_settings,
            most_jobs: MOST_JOBS,
            upload_timeout: UPLOAD_TIMEOUT,
            writing_gives_way: false,
        };
        let coordinator = start_coordinator(store, setup, registry.clone())?;
        let token = pleach_coordinator::random_token();
        let [(for_worker, first), (for_client, second)] = [(); 2].map(|()| tokio::io::duplex(PIPE_BYTES));
        tokio::spawn(pleach_coordinator::serve_in_memory(vec![first, second], token.clone(), coordinator.clone()));
        let (worker_client, client) =
            (connect_in_memory(for_worker, &token).await?, connect_in_memory(for_client, &token).await?);
        Ok(Self { client, coordinator, worker_client, registry })
    }

    /// Runs the worker until `waiting` ends, which would take for ever if the worker or the store failed.
    pub async fn work_during<T>(
        &self,
        slots: u32,
        waiting: impl Future<Output = Result<T, Problem>>,
    ) -> Result<T, Problem> {
        let session = Session::open(self.worker_client.clone(), slots, self.registry.clone()).await?;
        tokio::select! {
            biased;
            failure = self.coordinator.failure() => Err(failure.into()),
            result = waiting => result,
            status = session.run() => Err(Problem::failure(status.message())),
        }
    }
}
