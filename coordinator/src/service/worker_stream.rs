//! One worker's stream, from its greeting to its going.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use pleach_model::Quoted;
use pleach_model::check::Checker;
use pleach_proto::liveness::{PING_INTERVAL, Peer};
use pleach_proto::text::shortened;
use pleach_proto::v1::worker_message::Kind;
use pleach_proto::v1::{self, WorkerMessage};
use pleach_proto::{PROTOCOL, RELEASE};
use tonic::transport::server::TlsConnectInfo;
use tonic::{Request, Status, Streaming};

use super::calls::{Replies, blocking};
use super::catalogue::Catalogue;
use super::hub::Hub;
use super::metering::Received;
use super::outbox::Outbox;
use super::stored::stored_model;
use crate::access::Caller;
use crate::core::{Departure, Event, JobId, WorkerId};

const MOST_SLOTS: u32 = 4096;
const MOST_FAMILIES: usize = 1000;
const LONGEST_NAME: usize = 300;
/// More than heartbeats make between two looks.
const LEAST_TRANSFER: u64 = 1024;

fn check(hello: &v1::Hello) -> Result<(), Status> {
    let v1::Hello { protocol, slots, release, families, .. } = hello;
    if *protocol != PROTOCOL {
        return Err(Status::failed_precondition(format!(
            "this worker (release {}) speaks protocol {protocol}, and the coordinator (release {RELEASE}) speaks \
             {PROTOCOL}; run the same release on both",
            Quoted(release)
        )));
    }
    if !(1..=MOST_SLOTS).contains(slots) {
        return Err(Status::invalid_argument(format!("a worker has 1 to {MOST_SLOTS} slots, not {slots}")));
    }
    if families.len() > MOST_FAMILIES {
        return Err(Status::invalid_argument(format!("a worker names at most {MOST_FAMILIES} families")));
    }
    Ok(())
}

pub struct WorkerStream {
    pub hub: Arc<Hub>,
    pub catalogue: Arc<Catalogue>,
}

impl WorkerStream {
    /// Admits the worker, and then handles its messages on a task of their own.
    pub async fn admit(
        self,
        request: Request<Streaming<WorkerMessage>>,
        caller: Caller,
    ) -> Result<Replies<v1::CoordinatorMessage>, Status> {
        let peer = request.extensions().get::<TlsConnectInfo<Peer>>().map(|info| info.get_ref().clone());
        let (received, mut messages) = (Received::of(&request)?, request.into_inner());
        let Some(Kind::Hello(mut hello)) = messages.message().await?.and_then(|message| message.kind) else {
            return Err(Status::invalid_argument("a worker must begin with a hello"));
        };
        hello.name = shortened(hello.name, LONGEST_NAME);
        check(&hello)
            .inspect_err(|status| tracing::warn!(name = hello.name, cause = status.message(), "worker refused"))?;
        peer.iter().for_each(Peer::expect_heartbeats);
        let worker = self.hub.workers_joined.fetch_add(1, Ordering::Relaxed) + 1;
        tracing::info!(worker, name = hello.name, slots = hello.slots, "worker joined");
        let (outbox, replies, dropped) = Outbox::new();
        self.hub.connect(worker, outbox);
        self.hub.handle(Event::WorkerJoined(worker, hello));

        tokio::spawn(async move {
            let listening = async {
                while let Some(message) = messages.message().await? {
                    self.receive(worker, message).await;
                    self.hub.writer.wait_for_room().await;
                }
                Ok(())
            };
            let ended: Result<(), Status> = tokio::select! {
                ended = caller.guard(listening) => ended.flatten(),
                _ = dropped => Ok(()),
                never = self.announce_transfers(worker, received) => match never {},
            };
            tracing::info!(worker, cause = ended.as_ref().err().map(Status::message), "worker left");
            let departure =
                if peer.is_some_and(|peer| peer.has_closed()) { Departure::Closed } else { Departure::Other };
            self.hub.handle(Event::WorkerLeft(worker, departure));
        });
        Ok(replies)
    }

    /// So that a worker is not taken for silent while a long message comes from it.
    async fn announce_transfers(&self, worker: WorkerId, mut received: Received) -> Infallible {
        loop {
            let before = received.bytes();
            tokio::time::sleep(2 * PING_INTERVAL).await;
            if received.bytes() > before + LEAST_TRANSFER {
                self.hub.handle(Event::WorkerSending(worker));
            }
        }
    }

    async fn receive(&self, worker: WorkerId, message: WorkerMessage) {
        match message.kind {
            Some(Kind::Report(report)) => self.hub.handle(Event::Report(worker, Box::new(report))),
            Some(Kind::Solution(solution)) => self.check_solution(worker, solution).await,
            Some(Kind::Note(note)) => {
                if note.activity {
                    self.hub.handle(Event::Activity(note.job, shortened(note.text.clone(), LONGEST_NAME)));
                }
                self.hub.note(note.job, note.text);
            }
            Some(Kind::Pulse(lease)) => self.hub.handle(Event::Pulse(worker, lease)),
            Some(Kind::OutOfMemory(true)) => self.hub.handle(Event::OutOfMemory(worker)),
            Some(Kind::Duals(duals)) if duals.values.iter().all(|value| value.is_finite()) => {
                self.hub.handle(Event::Duals(duals))
            }
            Some(Kind::Leaving(true)) => self.hub.handle(Event::WorkerLeaving(worker)),
            Some(Kind::UnattendedThreads(count)) => self.hub.handle(Event::UnattendedThreads(worker, count)),
            _ => {}
        }
    }

    async fn checker(&self, job: JobId) -> Result<Arc<dyn Checker>, Status> {
        let open = async || {
            self.hub.await_store().await?;
            let packed = self.hub.read(move |store| stored_model(store, job)).await?;
            self.catalogue.open_model(packed).await.map(|(_, checker)| checker)
        };
        self.hub.record(job)?.checker().get_or_try_init(open).await.cloned()
    }

    /// Only a solution that passes the checker here reaches the core.
    async fn check_solution(&self, worker: WorkerId, mut solution: v1::Solution) {
        let (job, values) = (solution.job, std::mem::take(&mut solution.values));
        if !self.hub.query(|core| core.is_unfinished(job)) {
            return;
        }
        let checking = async {
            let checker = self.checker(job).await?;
            blocking(move || checker.check(&values)).await
        };
        match checking.await {
            Ok(Ok(checked)) => {
                solution.values = checked.values().to_vec();
                solution.source = shortened(solution.source, LONGEST_NAME);
                self.hub.handle(Event::Solution { solution, objective: checked.objective() });
            }
            Ok(Err(violations)) => {
                self.hub.note(job, format!("a solution from worker {worker} was refused: {violations}"))
            }
            Err(status) => {
                self.hub.handle(Event::Failed(job, format!("its solutions cannot be checked: {}", status.message())))
            }
        }
    }
}
