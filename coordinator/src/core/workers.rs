//! Workers as they come and go.

use std::collections::BTreeSet;
use std::time::Duration;

use pleach_model::Quoted;
use pleach_proto::v1;

use super::{Command, Core, Departure, Farewell, JobId, JobSpec, WorkerId};

pub struct Worker {
    pub hello: v1::Hello,
    joined: Duration,
    /// When it last reported.
    pub heard: Duration,
    pub nodes: u64,
    /// The jobs in whose crews it is, and its slots that none of them has.
    pub jobs: BTreeSet<JobId>,
    pub free_slots: u32,
    pub leases: u32,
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
            trial: None,
            is_slow: false,
            is_leaving: false,
            hello,
        }
    }

    pub fn knows(&self, job: &JobSpec) -> bool {
        !self.is_leaving && job.family.as_ref().is_none_or(|family| self.hello.families.contains(family))
    }
}

impl Core {
    pub(super) fn take_report(&mut self, id: WorkerId, report: v1::Report) {
        let context = &mut self.context;
        let (Some(worker), Some(lease)) = (context.workers.get_mut(&id), report.lease) else { return };
        worker.heard = context.now;
        let holds = |job: &&JobId| self.runs.get(job).is_some_and(|run| run.tree.lease(lease.serial).is_some());
        let Some(run) = worker.jobs.iter().find(holds).copied().and_then(|job| self.runs.get_mut(&job)) else { return };
        if let Err(refusal) = run.apply_report(id, report, context) {
            context.farewells.push((id, Farewell::Dismissed(refusal.0)));
        }
    }

    /// Takes the worker's slots from its jobs, which then recall their leases.
    pub(super) fn let_leave(&mut self, id: WorkerId) {
        let Some(worker) = self.context.workers.get_mut(&id) else { return };
        worker.is_leaving = true;
        for job in worker.jobs.clone() {
            if let Some(run) = self.runs.get_mut(&job) {
                run.give_up_seats(id, u32::MAX, &mut self.context);
                self.context.note(job, format!("worker {id} is leaving, and hands back its nodes"));
            }
        }
        self.context.needs_sharing = true;
    }

    pub(super) fn release_leavers(&mut self) {
        let done = self.context.workers.extract_if(.., |_, worker| worker.is_leaving && worker.jobs.is_empty());
        self.context.commands.extend(done.map(|(id, _)| Command::Close(id, Farewell::Released("it asked to leave"))));
    }

    pub(super) fn see_workers_off(&mut self) {
        while let Some((id, farewell)) = self.context.farewells.pop() {
            if self.context.workers.contains_key(&id) {
                let how = match &farewell {
                    Farewell::Dismissed(reason) => format!("was dismissed ({reason})"),
                    Farewell::Released(reason) => format!("was disconnected ({reason})"),
                };
                self.forget(id, &how, Departure::Other);
                self.context.commands.push(Command::Close(id, farewell));
            }
        }
    }

    pub(super) fn forget(&mut self, id: WorkerId, how: &str, departure: Departure) {
        let Some(worker) = self.context.workers.remove(&id) else { return };
        for job in &worker.jobs {
            let Some(run) = self.runs.get_mut(job) else { continue };
            if departure == Departure::Crash && !worker.is_leaving {
                run.blame(id, &worker, &mut self.context);
            }
            let requeued = run.lose(id, &mut self.context);
            let name = Quoted(&worker.hello.name);
            self.context.note(*job, format!("worker {id} {how}: {name}, nodes requeued: {requeued}"));
        }
        self.context.needs_sharing = true;
    }

    pub fn workers(&self) -> Vec<v1::WorkerSummary> {
        let summary = |(&id, worker): (&WorkerId, &Worker)| v1::WorkerSummary {
            id,
            name: worker.hello.name.clone(),
            slots: worker.hello.slots,
            busy_slots: worker.leases.min(worker.hello.slots),
            nodes: worker.nodes,
            seconds_connected: (self.context.now - worker.joined).as_secs_f64(),
        };
        self.context.workers.iter().map(summary).collect()
    }
}
