//! Tells nodes that kill workers from workers that just die.
//!
//! Nodes on which a worker died stay together until one of them is solved. If a second dies first, they go on
//! trial: a worker runs them alone, so that no other job can be blamed for them or they for it.

use pleach_proto::v1::JobStatus;

use super::run::Run;
use super::tree::{Lease, Suspect};
use super::workers::Worker;
use super::{Context, Core, WorkerId};

const CRASHES_BEFORE_TRIAL: u32 = 2;

impl Run {
    /// Counts a crash against the leases that the worker had started, which are its oldest.
    pub fn blame(&mut self, id: WorkerId, worker: &Worker, context: &mut Context) {
        let seats = self.crew.get(&id).map_or(0, |member| member.seats as usize);
        let mut most = 0;
        for serial in self.tree.leases_where(|lease| lease.worker == id && !lease.is_assist).into_iter().take(seats) {
            if let Some(lease) = self.tree.lease_mut(serial) {
                lease.crashes += 1;
                most = most.max(lease.crashes);
            }
        }
        if most >= context.config.crash_limit {
            let reason = format!(
                "{most} workers in a row died on the same nodes, the last being {}; they may lack memory, and their \
                 logs may say",
                pleach_model::Quoted(&worker.hello.name)
            );
            self.stop(JobStatus::Failed, &reason, context);
        }
    }

    /// Takes the most suspect nodes of those that need a trial, or of those that do not.
    pub fn take_suspect(&mut self, for_trial: bool) -> Option<Suspect> {
        let suspects = self.tree.suspects.iter().enumerate();
        let matching = suspects.filter(|(_, suspect)| (suspect.crashes >= CRASHES_BEFORE_TRIAL) == for_trial);
        let (place, _) = matching.max_by_key(|(_, suspect)| suspect.crashes)?;
        Some(self.tree.suspects.swap_remove(place))
    }

    pub fn grant_suspect(&mut self, suspect: Suspect, worker: WorkerId, allowance: u64, context: &mut Context) -> u64 {
        let mut lease = Lease::new(worker, suspect.nodes, allowance, context.now);
        lease.crashes = suspect.crashes;
        self.grant(lease, context)
    }
}

impl Core {
    pub(super) fn start_trials(&mut self) {
        let context = &mut self.context;
        let accused = self.runs.iter().filter(|(_, run)| !run.tree.suspects.is_empty() && !run.is_stopping());
        for job in accused.map(|(&job, _)| job).collect::<Vec<_>>() {
            let Some(run) = self.runs.get_mut(&job) else { continue };
            let seated = run.crew.iter().filter(|(_, member)| member.seats > 0);
            let free =
                seated.filter_map(|(&id, _)| Some((id, context.workers.get(&id).filter(|at| at.trial.is_none())?)));
            let Some((id, worker)) = free.min_by_key(|(_, worker)| worker.leases) else { continue };
            let Some(allowance) = run.node_allowance() else { continue };
            let Some(suspect) = run.take_suspect(true) else { continue };
            for other in worker.jobs.clone() {
                self.runs.entry(other).and_modify(|run| run.revoke(|lease| lease.worker == id, context));
            }
            let serial = self.runs.get_mut(&job).map(|run| run.grant_suspect(suspect, id, allowance, context));
            context.workers.entry(id).and_modify(|worker| worker.trial = serial);
        }
    }
}
