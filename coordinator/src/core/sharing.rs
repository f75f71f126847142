//! How jobs share the slots, by priority and evenly within one, and the memory.

use std::cmp::Reverse;

use super::command::WorkerId;
use super::context::Context;
use super::job::{Run, Runs};
use crate::store::JobId;

/// Later jobs wait, since each running one takes memory on its workers.
const MOST_RUNNING: usize = 16;
/// Until its root has branched, a job gets more slots than this only if no other job wants them.
const ROOT_SLOTS: u32 = 2;

fn slots(run: &Run) -> u32 {
    run.search().members().slots()
}

/// The job's place in the order for its `nth` slot. The lesser comes first.
fn rank(run: &Run, nth: u32) -> (bool, Reverse<i32>, u32, JobId) {
    (run.search().totals().nodes == 0 && nth > ROOT_SLOTS, Reverse(run.spec().options.priority), nth, run.spec().id)
}

/// Each with its free slots.
fn usable_workers<'a>(run: &'a Run, context: &'a Context) -> impl Iterator<Item = (WorkerId, u32)> + 'a {
    let usable = context.workers.iter().filter(|&(&id, worker)| run.can_use(id, worker));
    usable.map(|(&id, worker)| (id, worker.free_slots))
}

/// The worker on which `giver` loses least by giving a slot to `taker`, and they share fewest machines.
fn cheapest_slot(giver: &Run, taker: &Run, context: &Context) -> Option<WorkerId> {
    let offered = giver.search().members().iter().filter(|&(id, member)| {
        member.slots > 0 && context.workers.get(&id).is_some_and(|worker| taker.can_use(id, worker))
    });
    let is_new = |id| taker.search().members().get(id).is_none();
    offered.min_by_key(|&(id, member)| (member.searches >= member.slots, is_new(id))).map(|(id, _)| id)
}

/// The places in `runs` of a job that should give a slot and one that should take it, and the slot's worker.
fn next_move(runs: &[&mut Run], context: &Context) -> Option<(usize, usize, WorkerId)> {
    let (mut takers, mut givers) = (Vec::from_iter(0..runs.len()), Vec::from_iter(0..runs.len()));
    let (wanted, held) = (|at: usize| rank(runs[at], slots(runs[at]) + 1), |at: usize| rank(runs[at], slots(runs[at])));
    takers.sort_unstable_by_key(|&at| wanted(at));
    givers.sort_unstable_by_key(|&at| Reverse(held(at)));
    takers.into_iter().find_map(|taker| {
        let mut weaker = givers.iter().filter(|&&giver| wanted(taker) < held(giver));
        weaker.find_map(|&giver| Some((giver, taker, cheapest_slot(runs[giver], runs[taker], context)?)))
    })
}

/// Gives out the free slots, and then moves slots one at a time for as long as a job that ranks earlier can take one.
pub fn share_slots(runs: &mut Runs, context: &mut Context) {
    let mut runs: Vec<&mut Run> = runs.values_mut().filter(|run| !run.is_stopping()).collect();
    runs.sort_unstable_by_key(|run| rank(run, 1));
    let mut rivals: Vec<&mut Run> = Vec::new();
    for run in &mut runs {
        if slots(run) > 0 || rivals.len() < MOST_RUNNING && usable_workers(run, context).next().is_some() {
            rivals.push(run);
        }
    }
    for run in &mut rivals {
        let free: Vec<_> = usable_workers(run, context).filter(|&(_, free)| free > 0).collect();
        free.into_iter().for_each(|(id, count)| run.search_mut().members_mut().take_slots(id, count, context));
    }
    while let Some((giver, taker, worker)) = next_move(&rivals, context) {
        rivals[giver].search_mut().members_mut().give_up_slots(worker, 1, context);
        rivals[taker].search_mut().members_mut().take_slots(worker, 1, context);
    }
    runs.into_iter().enumerate().for_each(|(ahead, run)| run.settle(ahead, context));
}

/// Running jobs share the memory evenly, and the others keep what they can on disk.
pub fn share_memory(runs: &mut Runs, has_saved: bool, context: &mut Context) {
    let budget = context.config.node_memory / runs.values().filter(|run| run.is_running()).count().max(1);
    for run in runs.values_mut() {
        if run.is_running() {
            run.search_mut().keep_within(budget, has_saved, context);
        } else if has_saved {
            run.search_mut().unload();
        }
    }
}
