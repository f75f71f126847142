//! Keeps a job's slots supplied: leases from the queue, a spare for each worker, and splits when the queue is dry.

use std::sync::Arc;

use super::leases::{Leases, PATIENCE};
use super::members::Members;
use super::suspects;
use crate::core::command::{Message, WorkerId};
use crate::core::context::Context;
use crate::core::tree::{Lease, Tree};

const MOST_NODES_PER_LEASE: usize = 256;
/// One lease for every slot draws on this many batches in all. Nodes of one batch share their paths, and a job with
/// many slots gains more from that than from the exact order of bounds.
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

/// One entry for each lease wanted, in the order in which to serve them: slow workers last, and the least laden first.
fn wants(members: &Members, context: &Context) -> Vec<(Want, (bool, u32), WorkerId)> {
    let mut wants = Vec::new();
    for (id, member) in members.iter().filter(|(_, member)| member.searches < 2 * member.slots) {
        let Some(worker) = context.workers.get(&id).filter(|worker| worker.trial.is_none()) else { continue };
        // On a shared worker, a spare would take the slot that another job's lease is about to need.
        let (own, open) = (member.slots, worker.open_slots());
        let most = match worker.jobs.len() {
            1 if worker.unattended == 0 => own + own.div_ceil(4),
            _ => own.min(open.saturating_sub(worker.leases - member.leases())),
        };
        wants.extend((member.searches..most).map(|held| match held {
            _ if held >= own => (Want::Spare, (worker.is_slow, held), id),
            _ if held + member.assists >= own => (Want::OnlyAssisting, (worker.is_slow, held), id),
            _ => (Want::Idle, (worker.is_slow, held), id),
        }));
    }
    wants.sort_unstable();
    wants
}

pub fn schedule(leases: &mut Leases) {
    let mut wants = wants(leases.members, leases.context);
    // What a spare holds would depend on when it was made.
    wants.retain(|want| want.0 != Want::Spare || !leases.terms.is_alone);
    let mut hungry = wants.iter().filter(|want| want.0 != Want::Spare).count();
    let most_batches = (BATCHES_PER_ROUND / leases.members.slots().max(1) as usize).max(2);
    let most_nodes = MOST_NODES_PER_LEASE.min(leases.most_kept() as usize);
    let mut served = 0;
    while let Some(&(_, _, worker)) = wants.get(served) {
        let Some(allowance) = leases.node_allowance() else { break };
        if let Some(suspect) = suspects::take(leases.tree, false, leases.context) {
            leases.grant(suspects::lease(suspect, worker, allowance, leases.context));
        } else if let ready @ 1.. = leases.tree.queue.ready() {
            let share = ready.div_ceil(if hungry > 0 { hungry } else { wants.len() - served });
            let nodes = leases.tree.queue.take(share.min(most_nodes), most_batches);
            leases.grant(Lease::new(worker, Arc::new(nodes), allowance, leases.context.now));
        } else {
            break;
        }
        hungry = hungry.saturating_sub(1);
        served += 1;
    }
    let mut unserved: Vec<WorkerId> = wants[served..][..hungry].iter().map(|want| want.2).collect();
    if !unserved.is_empty() {
        leases.race_overdue(&mut unserved);
    }
    if unserved.len() == hungry && leases.tree.queue.len() == 0 && leases.node_allowance().is_some() {
        for &(_, _, worker) in wants[served..].iter().filter(|want| want.0 == Want::Idle) {
            if !leases.epoch.has_branched && leases.epoch.assists + 1 < leases.members.slots() {
                leases.grant(Lease::new(worker, Arc::default(), 0, leases.context.now));
            }
        }
        ask_for_splits(hungry, wants.len() - served, leases.tree, leases.context);
    }
    if !leases.terms.is_alone {
        leases.members.share_knowledge(.., Some(leases.epoch), leases.terms.is_depth_first, leases.context);
    }
}

/// Asks the leases with the least bounds, which hold the most work, for part of it.
fn ask_for_splits(hungry: usize, wanted: usize, tree: &mut Tree, context: &mut Context) {
    if wanted == 0 {
        return;
    }
    let is_worth_asking = |lease: &Lease| hungry > 0 || lease.reports > 0 && lease.nodes().len() >= NODES_TO_SPARE;
    let (mut asked, mut candidates) = (0, Vec::new());
    for (serial, lease) in tree.leases().filter(|(_, lease)| !lease.is_assist && !lease.is_recalled) {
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
        if let Some(lease) = tree.lease_mut(serial) {
            lease.is_asked_to_split = true;
            context.send(lease.worker, Message::Split(context.lease_id(serial)));
        }
    }
}
