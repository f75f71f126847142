//! Workers as they come, report and go, and what that means for every job.

use pleach_model::Quoted;
use pleach_proto::v1;

use super::command::{Command, Disconnect, WorkerId};
use super::context::Context;
use super::job::{Run, Runs};
use super::tree::Loss;
use super::worker::Worker;

/// Why a worker's stream has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Departure {
    /// Its end of the connection closed without a goodbye, as when its process dies, or a proxy on the way does.
    Closed,
    /// It said that it had run out of memory.
    OutOfMemory,
    Other,
}

pub fn admit(id: WorkerId, hello: v1::Hello, runs: &mut Runs, context: &mut Context) {
    let process = hello.process;
    if process != 0 {
        runs.values_mut().for_each(|run| run.search_mut().forget_losses_of(process));
        let earlier = context.workers.iter().filter(|(_, worker)| worker.hello.process == process);
        context.disconnects.extend(earlier.map(|(&id, _)| (id, Disconnect::Released("it has connected again"))));
    }
    context.workers.insert(id, Worker::new(hello, context.now));
    context.needs_sharing = true;
}

/// Notes that the worker has spoken of a lease, and finds that lease's job.
fn hear_of<'a>(lease: v1::LeaseId, id: WorkerId, runs: &'a mut Runs, context: &mut Context) -> Option<&'a mut Run> {
    let worker = context.workers.get_mut(&id)?;
    worker.heard = context.now;
    let holds = |job: &&_| runs.get(*job).is_some_and(|run| run.search().tree().lease(lease.serial).is_some());
    let job = *worker.jobs.iter().find(holds)?;
    runs.get_mut(&job)
}

pub fn take_pulse(id: WorkerId, lease: v1::LeaseId, runs: &mut Runs, context: &mut Context) {
    if let Some(run) = hear_of(lease, id, runs, context) {
        run.search_mut().leases(context).take_pulse(id, lease.serial);
    }
}

pub fn lose_to_memory(id: WorkerId, runs: &mut Runs, context: &mut Context) {
    if context.workers.contains_key(&id) {
        forget(id, "ran out of memory", Departure::OutOfMemory, runs, context);
        context.commands.push(Command::Close(id, Disconnect::Released("it has run out of memory")));
    }
}

pub fn take_report(id: WorkerId, report: v1::Report, runs: &mut Runs, context: &mut Context) {
    let Some(run) = report.lease.and_then(|lease| hear_of(lease, id, runs, context)) else { return };
    if let Err(refusal) = run.apply_report(id, report, context) {
        context.disconnects.push((id, Disconnect::Dismissed(refusal.0)));
    }
}

/// Takes the worker's slots from its jobs, which then recall their leases.
pub fn let_leave(id: WorkerId, runs: &mut Runs, context: &mut Context) {
    let Some(worker) = context.workers.get_mut(&id) else { return };
    worker.is_leaving = true;
    for job in worker.jobs.clone() {
        if let Some(run) = runs.get_mut(&job) {
            run.search_mut().members_mut().give_up_slots(id, u32::MAX, context);
            context.note(job, format!("worker {id} is leaving, and hands back its nodes"));
        }
    }
    context.needs_sharing = true;
}

pub fn release_leavers(context: &mut Context) {
    let done = context.workers.extract_if(.., |_, worker| worker.is_leaving && worker.jobs.is_empty());
    context.commands.extend(done.map(|(id, _)| Command::Close(id, Disconnect::Released("it asked to leave"))));
}

/// Ends the streams of the workers that jobs want rid of.
pub fn disconnect_unwanted(runs: &mut Runs, context: &mut Context) {
    while let Some((id, disconnect)) = context.disconnects.pop() {
        if context.workers.contains_key(&id) {
            let how = match &disconnect {
                Disconnect::Dismissed(reason) => format!("was dismissed ({reason})"),
                Disconnect::Released(reason) => format!("was disconnected ({reason})"),
            };
            forget(id, &how, Departure::Other, runs, context);
            context.commands.push(Command::Close(id, disconnect));
        }
    }
}

pub fn forget(id: WorkerId, how: &str, departure: Departure, runs: &mut Runs, context: &mut Context) {
    let Some(worker) = context.workers.remove(&id) else { return };
    for job in &worker.jobs {
        let Some(run) = runs.get_mut(job) else { continue };
        if departure != Departure::Other && !worker.is_leaving {
            let (process, name, at) = (worker.hello.process, worker.hello.name.clone(), context.now);
            run.search_mut()
                .blame(id, Loss { process, name, at, is_out_of_memory: departure == Departure::OutOfMemory });
        }
        let requeued = run.search_mut().leases(context).remove_member(id);
        // Otherwise rivals could pass such nodes on for ever, and they would never be judged.
        let limit = context.config.crash_limit as usize;
        run.search_mut().leases(context).revoke(|lease| lease.losses.len() >= limit);
        let name = Quoted(&worker.hello.name);
        context.note(*job, format!("worker {id} {how}: {name}, nodes requeued: {requeued}"));
    }
    context.needs_sharing = true;
}

/// Gives nodes that are suspected of killing workers a worker to themselves.
pub fn start_trials(runs: &mut Runs, context: &mut Context) {
    let accused = runs.iter().filter(|(_, run)| !run.search().tree().suspects.is_empty() && !run.is_stopping());
    for job in accused.map(|(&job, _)| job).collect::<Vec<_>>() {
        let Some(trial) = runs.get_mut(&job).and_then(|run| run.search_mut().next_trial(context)) else { continue };
        let id = trial.worker;
        for other in context.workers.get(&id).map(|worker| worker.jobs.clone()).unwrap_or_default() {
            runs.entry(other).and_modify(|run| run.search_mut().leases(context).revoke(|lease| lease.worker == id));
        }
        let serial = runs.get_mut(&job).map(|run| run.search_mut().leases(context).grant(trial));
        context.workers.entry(id).and_modify(|worker| worker.trial = serial);
    }
}
