//! Keeps every slot supplied: leases from the queue, a spare for each worker, and splits when the queue is dry.

use std::time::Duration;

use pleach_proto::{encode_pseudo_costs, v1};

use super::run::Run;
use super::tree::Lease;
use super::{Context, Message, WorkerId};

const MOST_NODES_PER_LEASE: usize = 256;
/// A lease is split for a spare, and not for an idle slot, only if it has this many nodes.
const NODES_TO_SPARE: usize = 8;
const PSEUDO_COST_INTERVAL: Duration = Duration::from_millis(500);

/// The leases that a worker holds beyond its slots, so that a slot that runs dry need not wait.
fn spares(slots: u32) -> u32 {
    slots.div_ceil(4)
}

impl Run {
    pub fn schedule(&mut self, context: &mut Context) {
        let workers: Vec<(WorkerId, u32)> = context.crew(&self.spec).collect();
        let slots: u32 = workers.iter().map(|&(_, slots)| slots).sum();
        // One entry for each lease wanted: idle slots first, then those that only assist, then spares.
        let mut wanted = Vec::new();
        for &(worker, slots) in &workers {
            let load = self.tree.load(worker);
            let rank = |held: u32| (u8::from(held + load.assists >= slots) + u8::from(held >= slots), held, worker);
            wanted.extend((load.searches..slots + spares(slots)).map(rank));
        }
        wanted.sort_unstable();
        let is_spare = |want: &(u8, u32, WorkerId)| want.0 == 2;
        let mut hungry = wanted.iter().filter(|want| !is_spare(want)).count();

        let mut served = 0;
        while let Some(&(_, _, worker)) = wanted.get(served).filter(|_| self.tree.queued() > 0) {
            let Some(allowance) = self.node_allowance(slots) else { return };
            let share = self.tree.queued().div_ceil(if hungry > 0 { hungry } else { wanted.len() - served });
            let nodes = self.tree.take(share.min(MOST_NODES_PER_LEASE));
            self.grant(Lease::new(worker, nodes, allowance), context);
            hungry = hungry.saturating_sub(1);
            served += 1;
        }
        if !self.epoch.has_branched {
            for &(_, _, worker) in wanted[served..].iter().filter(|want| want.0 == 0) {
                if self.epoch.assists + 1 < slots {
                    self.grant(Lease::new(worker, Vec::new(), 0), context);
                }
            }
        }
        self.ask_for_splits(hungry, wanted.len() - served, context);
        workers.into_iter().for_each(|(worker, _)| self.share_knowledge(worker, context));
    }

    /// How many nodes a new lease may solve, or `None` if other leases hold all that the node limit leaves.
    fn node_allowance(&self, slots: u32) -> Option<u64> {
        let Some(limit) = self.spec.options.node_limit else { return Some(u64::MAX) };
        let promised = self.tree.leases().fold(self.nodes, |sum, (_, lease)| sum.saturating_add(lease.allowance));
        limit.checked_sub(promised).filter(|&left| left > 0).map(|left| left.div_ceil(u64::from(slots)))
    }

    fn grant(&mut self, lease: Lease, context: &mut Context) {
        self.share_knowledge(lease.worker, context);
        self.last_lease.serial += 1;
        let message = v1::Lease {
            id: Some(self.last_lease),
            job: self.spec.id,
            nodes: Some(v1::Nodes::encode(lease.nodes())),
            node_limit: self.spec.options.node_limit.map(|_| lease.allowance),
            assist: lease.is_assist.then_some(self.epoch.assists),
            shape: self.epoch.shape,
        };
        self.epoch.assists += u32::from(lease.is_assist);
        context.send(lease.worker, Message::Lease(message));
        self.tree.grant(self.last_lease.serial, lease);
    }

    /// Asks the leases with the least bounds, which hold the most work, for part of it.
    fn ask_for_splits(&mut self, hungry: usize, wanted: usize, context: &mut Context) {
        if wanted == 0 {
            return;
        }
        let is_worth_asking = |lease: &Lease| hungry > 0 || lease.reports > 0 && lease.nodes().len() >= NODES_TO_SPARE;
        let mut asked = 0;
        let mut candidates = Vec::new();
        for (serial, lease) in self.tree.leases().filter(|(_, lease)| !lease.is_assist) {
            if lease.is_asked_to_split {
                asked += 1;
            } else if is_worth_asking(lease) {
                candidates.push((lease.bound, serial));
            }
        }
        candidates.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        // One slow lease must not keep an idle slot waiting, so twice as many are asked.
        let count = if hungry > 0 { 2 * hungry } else { wanted };
        for (_, serial) in candidates.into_iter().take(count.saturating_sub(asked)) {
            let id = self.lease_id(serial);
            if let Some(lease) = self.tree.lease_mut(serial) {
                lease.is_asked_to_split = true;
                context.send(lease.worker, Message::Split(id));
            }
        }
    }

    /// Sends the cuts, columns and multipliers that the worker has not had, and now and then the pseudo-costs.
    fn share_knowledge(&mut self, worker: WorkerId, context: &mut Context) {
        let epoch = &mut self.epoch;
        let cursor = epoch.cursors.entry(worker).or_default();
        let cuts: Vec<v1::Cut> = epoch.cuts.since(&mut cursor.cuts).cloned().map(Into::into).collect();
        let columns = epoch.columns.since(&mut cursor.columns).cloned().map(Into::into).collect();
        let multipliers = if cursor.has_multipliers { Vec::new() } else { epoch.multipliers.clone() };
        cursor.has_multipliers |= !multipliers.is_empty();
        let mut pseudo_costs = Vec::new();
        if cursor.pseudo_cost_version < epoch.pseudo_cost_version
            && cursor.pseudo_costs_sent.is_none_or(|sent| context.now >= sent + PSEUDO_COST_INTERVAL)
        {
            (cursor.pseudo_cost_version, cursor.pseudo_costs_sent) = (epoch.pseudo_cost_version, Some(context.now));
            pseudo_costs = encode_pseudo_costs(epoch.pseudo_costs.iter().map(|(&column, &record)| (column, record)));
        }
        let news = v1::Knowledge { job: 0, cuts, pseudo_costs, columns, multipliers };
        if news != v1::Knowledge::default() {
            context.send(worker, Message::Knowledge(v1::Knowledge { job: self.spec.id, ..news }));
        }
    }
}
