//! Tells nodes that kill workers from workers that just die.
//!
//! Nodes on which a worker died stay together until one of them is solved. If a second dies first, they go on
//! trial: a worker runs them alone, so that no other job can be blamed for them or they for it. A proxy that
//! restarts closes a connection just as a death does, so a worker counts as dead only until it connects again.

use std::time::Duration;

use pleach_model::Quoted;
use pleach_proto::v1::JobStatus;

use super::run::Run;
use super::tree::{Lease, Loss, Suspect};
use super::workers::Worker;
use super::{Context, Core, WorkerId};

const CRASHES_BEFORE_TRIAL: usize = 2;
/// A proxy closes its connections one by one. The nodes wait this long, or they would pass through them all.
const PAUSE_AFTER_LOSS: Duration = Duration::from_millis(250);
/// Long enough for a worker to notice that its connection has gone, and to make another.
const TIME_TO_RETURN: Duration = Duration::from_secs(10);

impl Suspect {
    fn has_waited(&self, time: Duration, context: &Context) -> bool {
        self.losses.last().is_none_or(|loss| context.now >= loss.at + time)
    }

    fn is_at_limit(&self, context: &Context) -> bool {
        self.losses.len() >= context.config.crash_limit as usize
    }
}

impl Run {
    /// Counts a lost worker against the leases that it had started, which are its oldest.
    pub fn blame(&mut self, id: WorkerId, worker: &Worker, now: Duration) {
        let seats = self.crew.get(&id).map_or(0, |member| member.seats as usize);
        for serial in self.tree.leases_where(|lease| lease.worker == id && !lease.is_assist).into_iter().take(seats) {
            if let Some(lease) = self.tree.lease_mut(serial) {
                lease.losses.push(Loss { process: worker.hello.process, name: worker.hello.name.clone(), at: now });
            }
        }
    }

    /// Fails the job if too many workers were lost on the same nodes, and none of them can still come back.
    pub fn judge_suspects(&mut self, context: &mut Context) {
        let is_guilty = |suspect: &&Suspect| {
            let can_return = suspect.losses.iter().any(|loss| loss.process != 0);
            suspect.is_at_limit(context) && (!can_return || suspect.has_waited(TIME_TO_RETURN, context))
        };
        if let Some(losses @ [.., last]) = self.tree.suspects.iter().find(is_guilty).map(|suspect| &suspect.losses[..])
        {
            let reason = format!(
                "{} workers in a row died on the same nodes, the last being {}; they may lack memory, and their \
                 logs may say",
                losses.len(),
                Quoted(&last.name)
            );
            self.stop(JobStatus::Failed, &reason, context);
        }
    }

    /// Takes the most suspect nodes of those that need a trial, or of those that do not.
    pub fn take_suspect(&mut self, for_trial: bool, context: &Context) -> Option<Suspect> {
        let is_due = |suspect: &Suspect| {
            (suspect.losses.len() >= CRASHES_BEFORE_TRIAL) == for_trial
                && !suspect.is_at_limit(context)
                && suspect.has_waited(PAUSE_AFTER_LOSS, context)
        };
        let due = self.tree.suspects.iter().enumerate().filter(|(_, suspect)| is_due(suspect));
        let (place, _) = due.max_by_key(|(_, suspect)| suspect.losses.len())?;
        Some(self.tree.suspects.swap_remove(place))
    }

    pub fn grant_suspect(&mut self, suspect: Suspect, worker: WorkerId, allowance: u64, context: &mut Context) -> u64 {
        let mut lease = Lease::new(worker, suspect.nodes, allowance, context.now);
        lease.losses = suspect.losses;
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
            let free = seated.filter_map(|(&id, _)| {
                Some((id, context.workers.get(&id).filter(|at| at.trial.is_none() && at.unattended == 0)?))
            });
            let Some((id, worker)) = free.min_by_key(|(_, worker)| worker.leases) else { continue };
            let Some(allowance) = run.node_allowance() else { continue };
            let Some(suspect) = run.take_suspect(true, context) else { continue };
            for other in worker.jobs.clone() {
                self.runs.entry(other).and_modify(|run| run.revoke(|lease| lease.worker == id, context));
            }
            let serial = self.runs.get_mut(&job).map(|run| run.grant_suspect(suspect, id, allowance, context));
            context.workers.entry(id).and_modify(|worker| worker.trial = serial);
        }
    }
}
