//! The tables of jobs and of workers, for the terminal and the status page alike.

use std::collections::BTreeMap;

use pleach_proto::v1::{JobSummary, WorkerSummary};

use super::{number, percent, tree_done};

pub const JOB_HEADING: [&str; 10] =
    ["id", "name", "status", "priority", "objective", "bound", "gap", "nodes", "time", "done"];
pub const WORKER_HEADING: [&str; 6] = ["id", "name", "slots", "busy", "nodes", "connected"];

pub fn job_row(job: &JobSummary) -> [String; 10] {
    [
        job.id.to_string(),
        job.name.clone(),
        job.status().word().to_owned(),
        job.priority.to_string(),
        number(job.objective),
        number(job.bound),
        percent(job.gap),
        job.nodes.to_string(),
        format!("{:.1}s", job.seconds),
        tree_done(job),
    ]
}

pub fn worker_row(worker: &WorkerSummary) -> [String; 6] {
    [
        worker.id.to_string(),
        worker.name.clone(),
        worker.slots.to_string(),
        worker.busy_slots.to_string(),
        worker.nodes.to_string(),
        format!("{:.0}s", worker.seconds_connected),
    ]
}

/// Each warning once, with the jobs that have it.
pub fn warnings(jobs: &[JobSummary]) -> Vec<String> {
    let mut warned = BTreeMap::<&str, (u64, usize)>::new();
    for job in jobs.iter().filter(|job| !job.warning.is_empty()) {
        warned.entry(&job.warning).and_modify(|(_, others)| *others += 1).or_insert((job.id, 0));
    }
    let line = |(warning, (first, others))| match others {
        0 => format!("job {first}: {warning}"),
        _ => format!("job {first} and {others} more: {warning}"),
    };
    warned.into_iter().map(line).collect()
}
