//! How jobs share the slots: by priority, and evenly within one.

use std::cmp::Reverse;
use std::time::Duration;

use pleach_model::Quoted;

use super::run::Run;
use super::{Context, Core, JobId, WorkerId};

/// Later jobs wait, since each running one takes memory on its workers.
const MOST_RUNNING: usize = 16;
/// Until its root has branched, a job gets more slots than this only if no other job wants them.
const ROOT_SEATS: u32 = 2;
/// A shorter wait is not worth a line of the log.
const NOTICEABLE_WAIT: Duration = Duration::from_millis(500);

impl Run {
    /// The job's claim to an `nth` seat. The lesser claim wins.
    fn claim(&self, nth: u32) -> (bool, Reverse<i32>, u32, JobId) {
        (self.nodes == 0 && nth > ROOT_SEATS, Reverse(self.spec.options.priority), nth, self.spec.id)
    }

    fn usable_workers<'a>(&'a self, context: &'a Context) -> impl Iterator<Item = (WorkerId, u32)> + 'a {
        let usable = context.workers.iter().filter(|&(&id, worker)| self.can_use(id, worker));
        usable.map(|(&id, worker)| (id, worker.free_slots))
    }

    /// The worker on which this job loses least by giving a seat to `taker`, and they share fewest machines.
    fn cheapest_seat(&self, taker: &Self, context: &Context) -> Option<WorkerId> {
        let offered = self.crew.iter().filter(|&(&id, member)| {
            member.seats > 0 && context.workers.get(&id).is_some_and(|worker| taker.can_use(id, worker))
        });
        let cheapest =
            offered.min_by_key(|&(id, member)| (member.searches >= member.seats, !taker.crew.contains_key(id)));
        cheapest.map(|(&id, _)| id)
    }

    /// Starts or stops the job's clock, and says why it waits.
    fn settle(&mut self, ahead: usize, context: &mut Context) {
        let job = self.spec.id;
        self.disband(|member| member.seats == 0 && member.leases() == 0, context);
        self.brief(context);
        self.recall_excess(context);
        let is_new = !std::mem::replace(&mut self.is_settled, true);
        let is_known = self.seats > 0
            || context.workers.iter().any(|(id, worker)| worker.knows(&self.spec) && !self.misfits.contains_key(id));
        self.staffing.update(is_known, context.now);
        if self.seats > 0 {
            self.hindrance = None;
            if !std::mem::replace(&mut self.is_running, true) {
                context.note(job, format!("started with workers: {}, slots: {}", self.workers(), self.seats));
            }
        } else if is_new || self.is_running {
            let why = match &self.spec.family {
                _ if is_known => format!("queued behind {ahead} other job{}", if ahead == 1 { "" } else { "s" }),
                _ if !is_new => return,
                Some(family) if !context.workers.is_empty() => {
                    format!("waiting for a worker that knows the family {}", Quoted(family))
                }
                _ => "waiting for a worker to join".into(),
            };
            self.is_running = false;
            self.hindrance = Some((context.now + NOTICEABLE_WAIT, why));
        }
    }
}

impl Core {
    /// Gives out the free slots, and then moves seats one at a time for as long as a better claim can take one.
    pub(super) fn share_slots(&mut self) {
        let context = &mut self.context;
        let mut runs: Vec<&mut Run> = self.runs.values_mut().filter(|run| !run.is_stopping()).collect();
        runs.sort_unstable_by_key(|run| run.claim(1));
        let mut rivals: Vec<&mut Run> = Vec::new();
        for run in &mut runs {
            if run.seats > 0 || rivals.len() < MOST_RUNNING && run.usable_workers(context).next().is_some() {
                rivals.push(run);
            }
        }
        for run in &mut rivals {
            let free: Vec<_> = run.usable_workers(context).filter(|&(_, free)| free > 0).collect();
            free.into_iter().for_each(|(id, count)| run.take_seats(id, count, context));
        }
        while let Some((giver, taker, worker)) = next_move(&rivals, context) {
            rivals[giver].give_up_seats(worker, 1, context);
            rivals[taker].take_seats(worker, 1, context);
        }
        runs.into_iter().enumerate().for_each(|(ahead, run)| run.settle(ahead, context));
    }
}

/// The places in `runs` of a job that should give a seat and one that should take it, and the seat's worker.
fn next_move(runs: &[&mut Run], context: &Context) -> Option<(usize, usize, WorkerId)> {
    let (mut takers, mut givers) = (Vec::from_iter(0..runs.len()), Vec::from_iter(0..runs.len()));
    let (wanted, held) = (|at: usize| runs[at].claim(runs[at].seats + 1), |at: usize| runs[at].claim(runs[at].seats));
    takers.sort_unstable_by_key(|&at| wanted(at));
    givers.sort_unstable_by_key(|&at| Reverse(held(at)));
    takers.into_iter().find_map(|taker| {
        let mut weaker = givers.iter().filter(|&&giver| wanted(taker) < held(giver));
        weaker.find_map(|&giver| Some((giver, taker, runs[giver].cheapest_seat(runs[taker], context)?)))
    })
}
