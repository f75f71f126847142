//! What every job works with: the time, the workers, and the commands that have gathered.

use std::collections::BTreeMap;
use std::time::Duration;

use pleach_proto::v1;

use super::command::{Command, Disconnect, Entry, Message, WorkerId};
use super::config::Config;
use super::worker::Worker;
use crate::store::{JobId, Write};

/// All but the jobs.
pub struct Context {
    pub config: Config,
    pub now: Duration,
    pub workers: BTreeMap<WorkerId, Worker>,
    /// Leases are numbered across jobs, so that no id is ever used twice.
    pub last_lease: v1::LeaseId,
    pub commands: Vec<Command>,
    /// Workers that a job wants rid of.
    pub disconnects: Vec<(WorkerId, Disconnect)>,
    /// Whether something has happened that may change how the jobs share the slots.
    pub needs_sharing: bool,
}

impl Context {
    pub fn new(incarnation: u64, config: Config) -> Self {
        Self {
            config,
            now: Duration::ZERO,
            workers: BTreeMap::new(),
            last_lease: v1::LeaseId { incarnation, serial: 0 },
            commands: Vec::new(),
            disconnects: Vec::new(),
            needs_sharing: false,
        }
    }

    pub fn send(&mut self, worker: WorkerId, message: Message) {
        self.commands.push(Command::Send(worker, message));
    }

    pub fn note(&mut self, job: JobId, text: String) {
        self.commands.push(Command::Log(job, Entry::Note(text)));
    }

    pub fn write(&mut self, writes: impl Into<Vec<Write>>) {
        self.commands.push(Command::Write(writes.into()));
    }

    pub fn lease_id(&self, serial: u64) -> v1::LeaseId {
        v1::LeaseId { serial, ..self.last_lease }
    }
}
