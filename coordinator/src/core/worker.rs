//! A connected worker.

use std::collections::BTreeSet;
use std::time::Duration;

use pleach_proto::{open_slots, v1};

use crate::store::JobId;
use crate::store::records::JobSpec;

pub struct Worker {
    pub hello: v1::Hello,
    joined: Duration,
    /// When it last reported, or sent part of a message.
    pub heard: Duration,
    pub nodes: u64,
    /// The jobs of which it is a member, and its slots that none of them has.
    pub jobs: BTreeSet<JobId>,
    pub free_slots: u32,
    pub leases: u32,
    /// Its threads that are still in work without a lease, such as a presolve.
    pub unattended: u32,
    /// A suspect lease that it runs with nothing beside it.
    pub trial: Option<u64>,
    /// It has lost a race, and has not been quick since.
    pub is_slow: bool,
    pub is_leaving: bool,
}

impl Worker {
    pub fn new(hello: v1::Hello, now: Duration) -> Self {
        Self {
            joined: now,
            heard: now,
            nodes: 0,
            jobs: BTreeSet::new(),
            free_slots: hello.slots,
            leases: 0,
            unattended: 0,
            trial: None,
            is_slow: false,
            is_leaving: false,
            hello,
        }
    }

    /// How many leases it can run at once.
    pub fn open_slots(&self) -> u32 {
        open_slots(self.hello.slots, self.unattended)
    }

    pub fn summary(&self, id: u64, now: Duration) -> v1::WorkerSummary {
        v1::WorkerSummary {
            id,
            name: self.hello.name.clone(),
            slots: self.hello.slots,
            busy_slots: self.leases.saturating_add(self.unattended).min(self.hello.slots),
            nodes: self.nodes,
            seconds_connected: (now - self.joined).as_secs_f64(),
        }
    }

    pub fn knows(&self, job: &JobSpec) -> bool {
        !self.is_leaving && job.family.as_ref().is_none_or(|family| self.hello.families.contains(family))
    }
}
