//! The workers of one job. Each has been told of the job, and keeps some of its slots ("seats") for it.

use pleach_model::Quoted;
use pleach_proto::v1;

use super::epoch::Cursor;
use super::run::Run;
use super::workers::Worker;
use super::{Context, Message, WorkerId};

#[derive(Default)]
pub struct Member {
    pub seats: u32,
    /// How many leases of each kind it holds.
    pub searches: u32,
    pub assists: u32,
    is_briefed: bool,
    /// Whether it has reported with the epoch's model.
    pub fits: bool,
    pub cursor: Cursor,
    /// As it was last told.
    pub is_depth_first: bool,
}

impl Member {
    pub fn leases(&self) -> u32 {
        self.searches + self.assists
    }
}

impl Run {
    pub fn can_use(&self, id: WorkerId, worker: &Worker) -> bool {
        let has_room = worker.hello.takes_several_jobs || worker.jobs.iter().all(|&job| job == self.spec.id);
        has_room && worker.knows(&self.spec) && !self.misfits.contains_key(&id)
    }

    pub fn take_seats(&mut self, id: WorkerId, count: u32, context: &mut Context) {
        let Some(worker) = context.workers.get_mut(&id) else { return };
        worker.free_slots -= count;
        worker.jobs.insert(self.spec.id);
        self.crew.entry(id).or_default().seats += count;
        self.seats += count;
    }

    pub fn give_up_seats(&mut self, id: WorkerId, most: u32, context: &mut Context) {
        let Some(member) = self.crew.get_mut(&id) else { return };
        let count = most.min(member.seats);
        member.seats -= count;
        self.seats -= count;
        context.workers.entry(id).and_modify(|worker| worker.free_slots += count);
    }

    /// Tells new members all that they have missed.
    pub fn brief(&mut self, context: &mut Context) {
        let job = self.spec.id;
        for (&id, member) in self.crew.iter_mut().filter(|(_, member)| member.seats > 0 && !member.is_briefed) {
            member.is_briefed = true;
            self.paused.remove(&id);
            context.send(id, Message::JobStart(v1::JobStart { job, options: Some(self.spec.options.clone()) }));
            self.restarts.iter().for_each(|restart| context.send(id, Message::EpochStart(restart.clone())));
            if let Some((_, solution)) = &self.incumbent {
                context.send(id, Message::Incumbent(solution.clone()));
            }
            if let Some(worker) = context.workers.get(&id).filter(|_| self.is_running) {
                context
                    .note(job, format!("worker {id} joined: {}, slots: {}", Quoted(&worker.hello.name), member.seats));
            }
        }
    }

    pub fn broadcast(&self, message: &Message, context: &mut Context) {
        let briefed = self.crew.iter().filter(|(_, member)| member.is_briefed);
        briefed.for_each(|(&id, _)| context.send(id, message.clone()));
    }

    /// Takes a worker out of the crew, and requeues its leases. Returns how many nodes they had.
    pub fn lose(&mut self, id: WorkerId, context: &mut Context) -> usize {
        let holds_leases = self.crew.get(&id).is_some_and(|member| member.leases() > 0);
        let held = if holds_leases { self.tree.leases_where(|lease| lease.worker == id) } else { Vec::new() };
        let requeued = held.into_iter().filter_map(|serial| self.end_lease(serial, context));
        let requeued = requeued.map(|lease| lease.nodes().len()).sum();
        self.give_up_seats(id, u32::MAX, context);
        let was_briefed = self.crew.remove(&id).is_some_and(|member| member.is_briefed);
        if context.workers.get_mut(&id).is_some_and(|worker| worker.jobs.remove(&self.spec.id)) && was_briefed {
            self.paused.retain(|id| context.workers.contains_key(id));
            self.paused.insert(id);
            context.send(id, Message::JobPause(v1::JobRef { id: self.spec.id }));
        }
        (context.needs_sharing, self.is_changed) = (true, true);
        requeued
    }

    /// Lets the members go that pass a test, so that they free what they hold for the job.
    pub fn disband(&mut self, test: impl Fn(&Member) -> bool, context: &mut Context) {
        let going: Vec<WorkerId> = self.crew.iter().filter(|(_, member)| test(member)).map(|(&id, _)| id).collect();
        going.into_iter().for_each(|id| _ = self.lose(id, context));
    }

    /// Lets every worker go, and tells those that keep anything for the job to drop it.
    pub fn announce_end(&mut self, context: &mut Context) {
        let briefed =
            self.crew.iter_mut().filter_map(|(&id, member)| std::mem::take(&mut member.is_briefed).then_some(id));
        self.paused.extend(briefed);
        self.disband(|_| true, context);
        for id in std::mem::take(&mut self.paused) {
            if context.workers.contains_key(&id) {
                context.send(id, Message::JobEnd(v1::JobRef { id: self.spec.id }));
            }
        }
    }
}
