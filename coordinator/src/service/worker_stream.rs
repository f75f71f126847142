//! One worker's stream, from its greeting to its going.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use pleach_proto::PROTOCOL;
use pleach_proto::v1::job_event::Kind as Entry;
use pleach_proto::v1::worker_message::Kind;
use pleach_proto::v1::{self, WorkerMessage};
use tonic::{Status, Streaming};

use super::hub::{Hub, Outbox};
use crate::core::{Event, WorkerId};

const MOST_SLOTS: u32 = 4096;

/// Admits the worker, and then handles its messages on a task of their own.
pub async fn admit(hub: Arc<Hub>, mut messages: Streaming<WorkerMessage>, outbox: Outbox) -> Result<(), Status> {
    let Some(Kind::Hello(v1::Hello { protocol, name, slots, families })) =
        messages.message().await?.and_then(|message| message.kind)
    else {
        return Err(Status::invalid_argument("a worker must begin with a hello"));
    };
    if protocol != PROTOCOL {
        return Err(Status::failed_precondition(format!(
            "this worker speaks protocol {protocol}, and the coordinator {PROTOCOL}"
        )));
    }
    if !(1..=MOST_SLOTS).contains(&slots) {
        return Err(Status::invalid_argument(format!("a worker has 1 to {MOST_SLOTS} slots, not {slots}")));
    }
    let worker = hub.workers_joined.fetch_add(1, Ordering::Relaxed) + 1;
    tracing::info!(worker, name, slots, "worker joined");
    hub.connect(worker, outbox);
    hub.handle(Event::WorkerJoined { worker, name, slots, families });
    tokio::spawn(async move {
        while let Ok(Some(message)) = messages.message().await {
            receive(&hub, worker, message).await;
        }
        tracing::info!(worker, "worker left");
        hub.handle(Event::WorkerLeft(worker));
    });
    Ok(())
}

async fn receive(hub: &Hub, worker: WorkerId, message: WorkerMessage) {
    match message.kind {
        Some(Kind::Report(report)) => hub.handle(Event::Report(worker, Box::new(report))),
        Some(Kind::Solution(solution)) => check(hub, worker, solution).await,
        Some(Kind::Note(note)) => hub.log(note.job, Entry::Note(note.text)),
        Some(Kind::Duals(duals)) => hub.handle(Event::Duals(duals)),
        Some(Kind::Hello(_)) | None => {}
    }
}

/// Only a solution that passes the checker here reaches the core.
async fn check(hub: &Hub, worker: WorkerId, mut solution: v1::Solution) {
    let Some(checker) = hub.record(solution.job).ok().and_then(|record| record.log.borrow().checker.clone()) else {
        return;
    };
    let values = std::mem::take(&mut solution.values);
    match tokio::task::spawn_blocking(move || checker.check(&values)).await {
        Ok(Ok(checked)) => {
            solution.values = checked.values().to_vec();
            hub.handle(Event::Solution { solution, objective: checked.objective() });
        }
        Ok(Err(violations)) => {
            hub.log(solution.job, Entry::Note(format!("a solution from worker {worker} was refused: {violations}")))
        }
        Err(_) => {}
    }
}
