//! Workers as they come and go.

use std::collections::BTreeSet;
use std::time::Duration;

use pleach_model::Quoted;
use pleach_proto::{open_slots, v1};

use super::{Command, Core, Departure, Farewell, JobId, JobSpec, WorkerId};

pub struct Worker {
    pub hello: v1::Hello,
    joined: Duration,
    /// When it last reported, or sent part of a message.
    pub heard: Duration,
    pub nodes: u64,
    /// The jobs in whose crews it is, and its slots that none of them has.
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

    pub fn knows(&self, job: &JobSpec) -> bool {
        !self.is_leaving && job.family.as_ref().is_none_or(|family| self.hello.families.contains(family))
    }
}

impl Core {
    pub(super) fn admit_worker(&mut self, id: WorkerId, hello: v1::Hello) {
        let (context, process) = (&mut self.context, hello.process);
        if process != 0 {
            self.runs.values_mut().for_each(|run| run.tree.forget_losses_of(process));
            let earlier = context.workers.iter().filter(|(_, worker)| worker.hello.process == process);
            context.farewells.extend(earlier.map(|(&id, _)| (id, Farewell::Released("it has connected again"))));
        }
        context.workers.insert(id, Worker::new(hello, context.now));
        context.needs_sharing = true;
    }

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
            if departure == Departure::Closed && !worker.is_leaving {
                run.blame(id, &worker, self.context.now);
            }
            let requeued = run.lose(id, &mut self.context);
            // Otherwise rivals could pass such nodes on for ever, and they would never be judged.
            let limit = self.context.config.crash_limit as usize;
            run.revoke(|lease| lease.losses.len() >= limit, &mut self.context);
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
            busy_slots: worker.leases.saturating_add(worker.unattended).min(worker.hello.slots),
            nodes: worker.nodes,
            seconds_connected: (self.context.now - worker.joined).as_secs_f64(),
        };
        self.context.workers.iter().map(summary).collect()
    }
}
