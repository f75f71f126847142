//! The life of a lease: granted, perhaps recalled or raced, and ended.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use pleach_proto::v1;

use super::run::Run;
use super::tree::{Lease, NodeList};
use super::{Context, Farewell, Message, WorkerId};

/// A lease that has not got on for this long is also given to an idle slot of another worker. The cause may be
/// one long LP, so the first to get on keeps it, and no work is lost by a wrong guess.
pub const PATIENCE: Duration = Duration::from_secs(8);
/// The same, for a worker that has been slow before.
pub const SHORT_PATIENCE: Duration = Duration::from_secs(1);
/// The queued nodes that all leases together may keep, since each report repeats its own; and the limits for one.
const KEPT_IN_ALL: u32 = 100_000;
const KEPT_BY_ONE: (u32, u32) = (32, 500);

fn is_slow(context: &Context, worker: WorkerId) -> bool {
    context.workers.get(&worker).is_some_and(|worker| worker.is_slow)
}

impl Run {
    pub fn most_kept(&self) -> u32 {
        (KEPT_IN_ALL / self.seats.max(1)).clamp(KEPT_BY_ONE.0, KEPT_BY_ONE.1)
    }

    /// Returns the serial.
    pub fn grant(&mut self, lease: Lease, context: &mut Context) -> u64 {
        let member = self.crew.entry(lease.worker).or_default();
        *if lease.is_assist { &mut member.assists } else { &mut member.searches } += 1;
        context.workers.entry(lease.worker).and_modify(|worker| worker.leases += 1);
        self.share_knowledge(lease.worker, context);
        context.last_lease.serial += 1;
        let message = v1::Lease {
            id: Some(context.last_lease),
            job: self.spec.id,
            nodes: Some(lease.nodes().wire().clone()),
            node_limit: self.spec.options.node_limit.map(|_| lease.allowance),
            assist: lease.is_assist.then_some(self.epoch.assists),
            shape: self.epoch.shape,
            most_kept: Some(self.most_kept()),
            keep_tree: !self.may_tighten(context),
        };
        self.epoch.assists += u32::from(lease.is_assist);
        context.send(lease.worker, Message::Lease(message));
        self.tree.add_lease(context.last_lease.serial, lease);
        context.last_lease.serial
    }

    pub fn end_lease(&mut self, serial: u64, context: &mut Context) -> Option<Lease> {
        let lease = self.tree.end_lease(serial)?;
        if let Some(member) = self.crew.get_mut(&lease.worker) {
            *if lease.is_assist { &mut member.assists } else { &mut member.searches } -= 1;
            context.needs_sharing |= member.seats == 0 && member.leases() == 0;
        }
        if let Some(worker) = context.workers.get_mut(&lease.worker) {
            worker.leases -= 1;
            worker.trial.take_if(|trial| *trial == serial);
        }
        Some(lease)
    }

    /// Ends the leases that pass a test, at the cost of their work since they last reported.
    pub fn revoke(&mut self, test: impl Fn(&Lease) -> bool, context: &mut Context) {
        self.tree.leases_where(test).into_iter().for_each(|serial| _ = self.revoke_one(serial, context));
    }

    pub fn revoke_one(&mut self, serial: u64, context: &mut Context) -> Option<Lease> {
        let lease = self.end_lease(serial, context)?;
        context.send(lease.worker, Message::Revoke(context.lease_id(serial)));
        Some(lease)
    }

    /// Asks for a lease's last report.
    pub fn recall(&mut self, serial: u64, context: &mut Context) {
        if let Some(lease) = self.tree.lease_mut(serial).filter(|lease| !lease.is_recalled) {
            lease.is_recalled = true;
            context.send(lease.worker, Message::Recall(context.lease_id(serial)));
        }
    }

    /// Where the job has only part of a worker, recalls the leases that have no seat: assists, then the newest.
    pub fn recall_excess(&mut self, context: &mut Context) {
        let is_partial =
            |id: &WorkerId, seats| context.workers.get(id).is_some_and(|worker| seats < worker.hello.slots);
        let crowded =
            self.crew.iter().filter(|(id, member)| member.leases() > member.seats && is_partial(id, member.seats));
        let mut seats: BTreeMap<WorkerId, u32> = crowded.map(|(&id, member)| (id, member.seats)).collect();
        if seats.is_empty() {
            return;
        }
        let mut held: Vec<_> =
            self.tree.leases().map(|(serial, lease)| (lease.is_assist, serial, lease.worker)).collect();
        held.sort_unstable();
        for (_, serial, worker) in held {
            match seats.get_mut(&worker) {
                Some(0) => self.recall(serial, context),
                Some(left) => *left -= 1,
                None => {}
            }
        }
    }

    /// Gives copies of overdue leases to idle slots, which it takes out of the list.
    pub fn race_overdue(&mut self, idle: &mut Vec<WorkerId>, context: &mut Context) {
        // Long silences are usual at the root, where the slot does better to go on with heuristics.
        let (now, factor) = (context.now, if self.epoch.has_branched { 1 } else { 4 });
        let is_overdue = |lease: &Lease| {
            let waited = (now - lease.advanced) / factor;
            !lease.is_assist
                && lease.rival.is_none()
                && (waited >= PATIENCE || waited >= SHORT_PATIENCE && is_slow(context, lease.worker))
        };
        for serial in self.tree.leases_where(is_overdue) {
            let Some(lease) = self.tree.lease(serial) else { continue };
            let Some(place) = idle.iter().position(|&worker| worker != lease.worker && !is_slow(context, worker))
            else {
                continue;
            };
            let nodes: Arc<NodeList> = Arc::clone(lease.nodes());
            let mut copy = Lease::new(idle.remove(place), nodes, lease.allowance, now);
            (copy.rival, copy.is_copy) = (Some(serial), true);
            let rival = self.grant(copy, context);
            self.tree.lease_mut(serial).into_iter().for_each(|lease| lease.rival = Some(rival));
        }
    }

    /// Ends the lease that has lost a race. A worker that has said nothing at all would only lose the next too,
    /// unless it is still fetching or presolving the model, which it would then have to begin again.
    pub fn end_race(&mut self, loser: u64, context: &mut Context) {
        let Some(lease) = self.revoke_one(loser, context).filter(|lease| !lease.is_copy) else { return };
        context.note(self.spec.id, format!("worker {} was too slow, and another has taken its nodes", lease.worker));
        let Some(worker) = context.workers.get_mut(&lease.worker) else { return };
        worker.is_slow = true;
        let is_ready = self.crew.get(&lease.worker).is_some_and(|member| member.fits);
        if is_ready && context.now >= worker.heard + PATIENCE {
            context.farewells.push((lease.worker, Farewell::Released("it has been silent for too long")));
        }
    }
}
