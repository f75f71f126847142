//! The workers of one job. Each has been told of the job, and keeps some of its slots for it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeBounds;
use std::time::Duration;

use pleach_proto::v1;

use super::epoch::{Cursor, Epoch};
use crate::core::command::{Message, WorkerId};
use crate::core::context::Context;
use crate::core::worker::Worker;
use crate::store::JobId;
use crate::store::records::JobSpec;

#[derive(Default)]
pub struct Member {
    pub slots: u32,
    /// How many leases of each kind it holds.
    pub searches: u32,
    pub assists: u32,
    /// Whether it has reported with the epoch's model.
    pub has_model: bool,
    knows_job: bool,
    cursor: Cursor,
    /// As it was last told.
    is_depth_first: bool,
}

impl Member {
    pub fn leases(&self) -> u32 {
        self.searches + self.assists
    }
}

#[derive(Default)]
pub struct Members {
    job: JobId,
    by_id: BTreeMap<WorkerId, Member>,
    /// The sum of the members'.
    slots: u32,
    /// Former members, which keep the job's presolves until they hear of its end.
    paused: BTreeSet<WorkerId>,
    /// Workers whose presolve gives another model, each with when that came out.
    pub mismatched: BTreeMap<WorkerId, Duration>,
}

impl Members {
    pub fn new(job: JobId) -> Self {
        Self { job, ..Self::default() }
    }

    pub fn slots(&self) -> u32 {
        self.slots
    }

    pub fn get(&self, id: WorkerId) -> Option<&Member> {
        self.by_id.get(&id)
    }

    pub fn iter(&self) -> impl Iterator<Item = (WorkerId, &Member)> {
        self.by_id.iter().map(|(&id, member)| (id, member))
    }

    pub fn can_admit(&self, id: WorkerId, worker: &Worker, spec: &JobSpec) -> bool {
        let has_room = worker.hello.takes_several_jobs || worker.jobs.iter().all(|&job| job == self.job);
        has_room && worker.knows(spec) && !self.mismatched.contains_key(&id)
    }

    pub fn take_slots(&mut self, id: WorkerId, count: u32, context: &mut Context) {
        let Some(worker) = context.workers.get_mut(&id) else { return };
        worker.free_slots -= count;
        worker.jobs.insert(self.job);
        self.by_id.entry(id).or_default().slots += count;
        self.slots += count;
    }

    pub fn give_up_slots(&mut self, id: WorkerId, most: u32, context: &mut Context) {
        let Some(member) = self.by_id.get_mut(&id) else { return };
        let count = most.min(member.slots);
        member.slots -= count;
        self.slots -= count;
        context.workers.entry(id).and_modify(|worker| worker.free_slots += count);
    }

    pub fn add_lease(&mut self, id: WorkerId, is_assist: bool, context: &mut Context) {
        let member = self.by_id.entry(id).or_default();
        *if is_assist { &mut member.assists } else { &mut member.searches } += 1;
        context.workers.entry(id).and_modify(|worker| worker.leases += 1);
    }

    pub fn remove_lease(&mut self, id: WorkerId, is_assist: bool, context: &mut Context) {
        if let Some(member) = self.by_id.get_mut(&id) {
            *if is_assist { &mut member.assists } else { &mut member.searches } -= 1;
            context.needs_sharing |= member.slots == 0 && member.leases() == 0;
        }
        context.workers.entry(id).and_modify(|worker| worker.leases -= 1);
    }

    pub fn confirm_model(&mut self, id: WorkerId) {
        self.by_id.entry(id).and_modify(|member| member.has_model = true);
    }

    pub fn forget_epoch(&mut self) {
        self.by_id.values_mut().for_each(|member| (member.cursor, member.has_model) = (Cursor::default(), false));
    }

    /// The members that have just got their first slots, with how many. The caller must tell them of the job.
    pub fn take_newcomers(&mut self) -> Vec<(WorkerId, u32)> {
        let newcomers = self.by_id.iter_mut().filter(|(_, member)| member.slots > 0 && !member.knows_job);
        let welcomed = newcomers.map(|(&id, member)| {
            member.knows_job = true;
            self.paused.remove(&id);
            (id, member.slots)
        });
        welcomed.collect()
    }

    pub fn broadcast(&self, message: &Message, except: Option<WorkerId>, context: &mut Context) {
        let listeners = self.iter().filter(|&(id, member)| member.knows_job && Some(id) != except);
        listeners.for_each(|(id, _)| context.send(id, message.clone()));
    }

    /// Sends the members with these ids what they have not had of `epoch`, and any change of `is_depth_first`.
    pub fn share_knowledge(
        &mut self,
        ids: impl RangeBounds<WorkerId>,
        epoch: Option<&Epoch>,
        is_depth_first: bool,
        context: &mut Context,
    ) {
        let count = self.by_id.len();
        for (&id, member) in self.by_id.range_mut(ids).filter(|(_, member)| member.slots > 0) {
            let mut news = epoch.map(|epoch| epoch.news(&mut member.cursor, count, context.now)).unwrap_or_default();
            if std::mem::replace(&mut member.is_depth_first, is_depth_first) != is_depth_first {
                news.depth_first = Some(is_depth_first);
            }
            if news != v1::Knowledge::default() {
                context.send(id, Message::Knowledge(v1::Knowledge { job: self.job, ..news }));
            }
        }
    }

    /// Its leases must have ended.
    pub fn remove(&mut self, id: WorkerId, context: &mut Context) {
        self.give_up_slots(id, u32::MAX, context);
        let knew_job = self.by_id.remove(&id).is_some_and(|member| member.knows_job);
        if context.workers.get_mut(&id).is_some_and(|worker| worker.jobs.remove(&self.job)) && knew_job {
            self.paused.retain(|id| context.workers.contains_key(id));
            self.paused.insert(id);
            context.send(id, Message::JobPause(v1::JobRef { id: self.job }));
        }
        context.needs_sharing = true;
    }

    /// Lets every worker go, and tells those that keep anything for the job to drop it. No lease may be left.
    pub fn announce_end(&mut self, context: &mut Context) {
        let told =
            self.by_id.iter_mut().filter_map(|(&id, member)| std::mem::take(&mut member.knows_job).then_some(id));
        self.paused.extend(told);
        Vec::from_iter(self.by_id.keys().copied()).into_iter().for_each(|id| self.remove(id, context));
        for id in std::mem::take(&mut self.paused) {
            if context.workers.contains_key(&id) {
                context.send(id, Message::JobEnd(v1::JobRef { id: self.job }));
            }
        }
    }
}
