//! The life of a lease: granted, perhaps recalled or raced, and ended.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use pleach_proto::v1;
use prost::bytes::Bytes;

use super::epoch::Epoch;
use super::members::{Member, Members};
use crate::core::command::{Disconnect, Message, WorkerId};
use crate::core::context::Context;
use crate::core::tree::{Lease, NodeList, Tree};
use crate::store::JobId;

/// A lease that has shown no life for this long is also given to an idle slot of another worker. The cause may be
/// code that does not count its work, so the first to get on keeps it, and no work is lost by a wrong guess.
pub const PATIENCE: Duration = Duration::from_secs(8);
/// The same, for a worker that has been slow before.
pub const SHORT_PATIENCE: Duration = Duration::from_secs(1);
/// The queued nodes that all leases together may keep, since each report repeats its own; and the limits for one.
const KEPT_IN_ALL: u32 = 100_000;
const KEPT_BY_ONE: (u32, u32) = (32, 500);

fn is_slow(context: &Context, worker: WorkerId) -> bool {
    context.workers.get(&worker).is_some_and(|worker| worker.is_slow)
}

/// What a job's new leases are told.
#[derive(Clone, Copy)]
pub struct Terms {
    /// What the job's node limit leaves, if it has one.
    pub nodes_left: Option<u64>,
    /// The same for its work limit.
    pub work_left: Option<u64>,
    /// Whether the job has only one slot, whose search must repeat.
    pub is_alone: bool,
    pub keep_tree: bool,
    pub wants_presolved: bool,
    pub is_depth_first: bool,
}

/// The parts of a search that a change to a lease touches, borrowed together so that their counts stay in step.
pub struct Leases<'a> {
    pub(super) job: JobId,
    pub(super) tree: &'a mut Tree,
    pub(super) epoch: &'a mut Epoch,
    pub(super) members: &'a mut Members,
    pub(super) terms: Terms,
    /// Whether the search differs from its stored copy.
    pub(super) is_changed: &'a mut bool,
    pub(super) context: &'a mut Context,
}

impl Leases<'_> {
    pub fn most_kept(&self) -> u32 {
        (KEPT_IN_ALL / self.members.slots().max(1)).clamp(KEPT_BY_ONE.0, KEPT_BY_ONE.1)
    }

    /// How many nodes a new lease may solve, or `None` if other leases hold all that the node limit leaves.
    pub fn node_allowance(&self) -> Option<u64> {
        let Some(left) = self.terms.nodes_left else { return Some(u64::MAX) };
        let left = self.tree.leases().fold(left, |left, (_, lease)| left.saturating_sub(lease.allowance));
        (left > 0).then(|| left.div_ceil(u64::from(self.members.slots().max(1))))
    }

    /// Returns the serial.
    pub fn grant(&mut self, mut lease: Lease) -> u64 {
        let (worker, Terms { is_alone, is_depth_first, work_left, .. }) = (lease.worker, self.terms);
        lease.is_alone = is_alone;
        self.members.add_lease(worker, lease.is_assist, self.context);
        // Once a lone slot has reported, the pools have nothing new for it but its own findings.
        let is_echo = is_alone && self.members.get(worker).is_some_and(|member| member.has_model);
        self.members.share_knowledge(worker..=worker, (!is_echo).then_some(self.epoch), is_depth_first, self.context);
        self.epoch.leases += 1;
        self.context.last_lease.serial += 1;
        let id = self.context.last_lease;
        let message = v1::Lease {
            id: Some(id),
            job: self.job,
            nodes: Some(lease.nodes().wire().clone()),
            node_limit: self.terms.nodes_left.map(|_| lease.allowance),
            assist: lease.is_assist.then_some(self.epoch.assists),
            shape: self.epoch.shape,
            most_kept: Some(self.most_kept()),
            keep_tree: self.terms.keep_tree,
            work_limit: work_left.map(|left| left.div_ceil(u64::from(self.members.slots().max(1)))),
            stream: self.epoch.leases,
            alone: is_alone,
            queued_bound: (is_alone && self.tree.queue.len() > 0).then(|| self.tree.queue.open_bound()),
            wants_presolved: self.terms.wants_presolved && !lease.is_assist,
        };
        self.epoch.assists += u32::from(lease.is_assist);
        self.context.send(worker, Message::Lease(message));
        self.tree.add_lease(id.serial, lease);
        id.serial
    }

    pub fn end(&mut self, serial: u64) -> Option<Lease> {
        let lease = self.tree.end_lease(serial)?;
        self.members.remove_lease(lease.worker, lease.is_assist, self.context);
        if let Some(worker) = self.context.workers.get_mut(&lease.worker) {
            worker.trial.take_if(|trial| *trial == serial);
        }
        Some(lease)
    }

    /// Ends the leases that pass a test, at the cost of their work since they last reported.
    pub fn revoke(&mut self, test: impl Fn(&Lease) -> bool) {
        self.tree.leases_where(test).into_iter().for_each(|serial| _ = self.revoke_one(serial));
    }

    pub fn revoke_one(&mut self, serial: u64) -> Option<Lease> {
        let lease = self.end(serial)?;
        self.context.send(lease.worker, Message::Revoke(self.context.lease_id(serial)));
        Some(lease)
    }

    /// Asks for a lease's last report.
    fn recall(&mut self, serial: u64) {
        if let Some(lease) = self.tree.lease_mut(serial).filter(|lease| !lease.is_recalled) {
            lease.is_recalled = true;
            self.context.send(lease.worker, Message::Recall(self.context.lease_id(serial)));
        }
    }

    pub fn recall_all(&mut self) {
        self.tree.leases_where(|_| true).into_iter().for_each(|serial| self.recall(serial));
    }

    /// Where the job has only part of a worker, recalls the leases that have no slot: assists, then the newest.
    pub fn recall_excess(&mut self) {
        let is_partial =
            |id: &WorkerId, slots| self.context.workers.get(id).is_some_and(|worker| slots < worker.hello.slots);
        let crowded =
            self.members.iter().filter(|(id, member)| member.leases() > member.slots && is_partial(id, member.slots));
        let mut slots: BTreeMap<WorkerId, u32> = crowded.map(|(id, member)| (id, member.slots)).collect();
        if slots.is_empty() {
            return;
        }
        let mut held: Vec<_> =
            self.tree.leases().map(|(serial, lease)| (lease.is_assist, serial, lease.worker)).collect();
        held.sort_unstable();
        for (_, serial, worker) in held {
            match slots.get_mut(&worker) {
                Some(0) => self.recall(serial),
                Some(left) => *left -= 1,
                None => {}
            }
        }
    }

    /// Takes a worker off the job, and requeues its leases. Returns how many nodes they had.
    pub fn remove_member(&mut self, id: WorkerId) -> usize {
        let holds_leases = self.members.get(id).is_some_and(|member| member.leases() > 0);
        let held = if holds_leases { self.tree.leases_where(|lease| lease.worker == id) } else { Vec::new() };
        let requeued = held.into_iter().filter_map(|serial| self.end(serial)).map(|lease| lease.nodes().len()).sum();
        self.members.remove(id, self.context);
        *self.is_changed = true;
        requeued
    }

    /// Lets the members go that pass a test, so that they free what they hold for the job.
    pub fn remove_members(&mut self, test: impl Fn(&Member) -> bool) {
        let going: Vec<WorkerId> = self.members.iter().filter(|(_, member)| test(member)).map(|(id, _)| id).collect();
        going.into_iter().for_each(|id| _ = self.remove_member(id));
    }

    /// Keeps the epoch's presolved model, and sends it to the other workers. One of them that is making its own could
    /// come to another, so its nodes are taken back.
    pub fn share_presolved(&mut self, author: WorkerId, model: Bytes) {
        self.revoke(|lease| lease.worker != author && !lease.is_assist && lease.reports == 0);
        let message = Message::Presolved(v1::Presolved { job: self.job, model: model.clone() });
        self.members.broadcast(&message, Some(author), self.context);
        self.epoch.presolved = model;
    }

    /// Counts a lease whose work clock runs as getting on.
    pub fn take_pulse(&mut self, worker: WorkerId, serial: u64) {
        if let Some(lease) = self.tree.lease_mut(serial).filter(|lease| lease.worker == worker) {
            lease.advanced = self.context.now;
        }
    }

    /// Gives copies of overdue leases to idle slots, which it takes out of the list.
    pub fn race_overdue(&mut self, idle: &mut Vec<WorkerId>) {
        // Long silences are usual at the root, where the slot does better to go on with heuristics.
        let (now, factor) = (self.context.now, if self.epoch.has_branched { 1 } else { 4 });
        let is_overdue = |lease: &Lease| {
            let waited = (now - lease.advanced) / factor;
            !lease.is_assist
                && lease.rival.is_none()
                && (waited >= PATIENCE || waited >= SHORT_PATIENCE && is_slow(self.context, lease.worker))
        };
        for serial in self.tree.leases_where(is_overdue) {
            let Some(lease) = self.tree.lease(serial) else { continue };
            let Some(place) = idle.iter().position(|&worker| worker != lease.worker && !is_slow(self.context, worker))
            else {
                continue;
            };
            let nodes: Arc<NodeList> = Arc::clone(lease.nodes());
            let mut copy = Lease::new(idle.remove(place), nodes, lease.allowance, now);
            (copy.rival, copy.is_copy) = (Some(serial), true);
            let rival = self.grant(copy);
            self.tree.lease_mut(serial).into_iter().for_each(|lease| lease.rival = Some(rival));
        }
    }

    /// Ends the lease that has lost a race. A worker that has said nothing at all would only lose the next too,
    /// unless it is still fetching or presolving the model, which it would then have to begin again.
    pub fn end_race(&mut self, loser: u64) {
        let Some(lease) = self.revoke_one(loser) else { return };
        if lease.is_copy {
            // A copy that has had as long and done no better is not given the next one.
            let is_overdue = self.context.now >= lease.advanced + PATIENCE;
            self.context.workers.entry(lease.worker).and_modify(|worker| worker.is_slow |= is_overdue);
            return;
        }
        self.context.note(self.job, format!("worker {} was too slow, and another has taken its nodes", lease.worker));
        let Some(worker) = self.context.workers.get_mut(&lease.worker) else { return };
        worker.is_slow = true;
        let is_ready = self.members.get(lease.worker).is_some_and(|member| member.has_model);
        if is_ready && self.context.now >= worker.heard + PATIENCE {
            self.context.disconnects.push((lease.worker, Disconnect::Released("it has been silent for too long")));
        }
    }
}
