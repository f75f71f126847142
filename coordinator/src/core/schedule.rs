//! Keeps a job's seats supplied: leases from the queue, a spare for each worker, and splits when the queue is dry.

use std::sync::Arc;

use super::leases::PATIENCE;
use super::run::Run;
use super::tree::Lease;
use super::{Context, Message, WorkerId};

const MOST_NODES_PER_LEASE: usize = 256;
/// One lease for every seat draws on this many batches in all. Nodes of one batch share their paths, and a large
/// crew gains more from that than from the exact order of bounds.
const BATCHES_PER_ROUND: usize = 2048;
/// A lease is split for a spare, and not for an idle slot, only if it has this many nodes.
const NODES_TO_SPARE: usize = 8;

/// What a lease is wanted for, most urgent first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Want {
    Idle,
    OnlyAssisting,
    /// So that a slot that runs dry need not wait.
    Spare,
}

impl Run {
    /// One entry for each lease wanted, in the order in which to serve them: slow workers last, and the least laden first.
    fn wants(&self, context: &Context) -> Vec<(Want, (bool, u32), WorkerId)> {
        let mut wants = Vec::new();
        for (&id, member) in self.crew.iter().filter(|(_, member)| member.searches < 2 * member.seats) {
            let Some(worker) = context.workers.get(&id).filter(|worker| worker.trial.is_none()) else { continue };
            // On a shared worker, a spare would take the slot that another job's lease is about to need.
            let (seats, slots) = (member.seats, worker.open_slots());
            let most = match worker.jobs.len() {
                1 if worker.unattended == 0 => seats + seats.div_ceil(4),
                _ => seats.min(slots.saturating_sub(worker.leases - member.leases())),
            };
            wants.extend((member.searches..most).map(|held| match held {
                _ if held >= seats => (Want::Spare, (worker.is_slow, held), id),
                _ if held + member.assists >= seats => (Want::OnlyAssisting, (worker.is_slow, held), id),
                _ => (Want::Idle, (worker.is_slow, held), id),
            }));
        }
        wants.sort_unstable();
        wants
    }

    pub fn schedule(&mut self, context: &mut Context) {
        let wants = self.wants(context);
        let mut hungry = wants.iter().filter(|want| want.0 != Want::Spare).count();
        let most_batches = (BATCHES_PER_ROUND / self.seats.max(1) as usize).max(2);
        let most_nodes = MOST_NODES_PER_LEASE.min(self.most_kept() as usize);
        let mut served = 0;
        while let Some(&(_, _, worker)) = wants.get(served) {
            let Some(allowance) = self.node_allowance() else { break };
            if let Some(suspect) = self.take_suspect(false, context) {
                self.grant_suspect(suspect, worker, allowance, context);
            } else if let ready @ 1.. = self.tree.queue.ready() {
                let share = ready.div_ceil(if hungry > 0 { hungry } else { wants.len() - served });
                let nodes = self.tree.queue.take(share.min(most_nodes), most_batches);
                self.grant(Lease::new(worker, Arc::new(nodes), allowance, context.now), context);
            } else {
                break;
            }
            hungry = hungry.saturating_sub(1);
            served += 1;
        }
        let mut unserved: Vec<WorkerId> = wants[served..][..hungry].iter().map(|want| want.2).collect();
        if !unserved.is_empty() {
            self.race_overdue(&mut unserved, context);
        }
        if unserved.len() == hungry && self.tree.queue.len() == 0 && self.node_allowance().is_some() {
            for &(_, _, worker) in wants[served..].iter().filter(|want| want.0 == Want::Idle) {
                if !self.epoch.has_branched && self.epoch.assists + 1 < self.seats {
                    self.grant(Lease::new(worker, Arc::default(), 0, context.now), context);
                }
            }
            self.ask_for_splits(hungry, wants.len() - served, context);
        }
        self.share_with_crew(context);
    }

    /// How many nodes a new lease may solve, or `None` if other leases hold all that the node limit leaves.
    pub fn node_allowance(&self) -> Option<u64> {
        let Some(limit) = self.spec.options.node_limit else { return Some(u64::MAX) };
        let promised = self.tree.leases().fold(self.nodes, |sum, (_, lease)| sum.saturating_add(lease.allowance));
        limit.checked_sub(promised).filter(|&left| left > 0).map(|left| left.div_ceil(u64::from(self.seats.max(1))))
    }

    /// Asks the leases with the least bounds, which hold the most work, for part of it.
    fn ask_for_splits(&mut self, hungry: usize, wanted: usize, context: &mut Context) {
        if wanted == 0 {
            return;
        }
        let is_worth_asking = |lease: &Lease| hungry > 0 || lease.reports > 0 && lease.nodes().len() >= NODES_TO_SPARE;
        let (mut asked, mut candidates) = (0, Vec::new());
        for (serial, lease) in self.tree.leases().filter(|(_, lease)| !lease.is_assist && !lease.is_recalled) {
            if lease.is_asked_to_split {
                asked += usize::from(context.now < lease.advanced + PATIENCE);
            } else if lease.losses.is_empty() && !lease.is_copy && is_worth_asking(lease) {
                candidates.push((lease.bound, serial));
            }
        }
        // One slow lease must not keep an idle slot waiting, so twice as many are asked.
        let count = if hungry > 0 { 2 * hungry } else { wanted }.saturating_sub(asked);
        if count < candidates.len() {
            candidates.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        }
        for (_, serial) in candidates.into_iter().take(count) {
            if let Some(lease) = self.tree.lease_mut(serial) {
                lease.is_asked_to_split = true;
                context.send(lease.worker, Message::Split(context.lease_id(serial)));
            }
        }
    }
}
