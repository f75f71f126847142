//! One connection to the coordinator. Its slots, leases and jobs end with it.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use pleach_problems::Registry;
use pleach_proto::client::{Client, is_connection_lost};
use pleach_proto::v1::coordinator_message::Kind as Message;
use pleach_proto::v1::worker_message::Kind;
use pleach_proto::{PROTOCOL, RELEASE, v1};
use tokio::sync::mpsc;
use tokio::task::{AbortHandle, JoinSet};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Status, Streaming};

use crate::assignment::{Assignment, unusable};
use crate::desk::{Desk, Requests, Task};
use crate::idleness::Idleness;
use crate::slot::Slot;

const REPORT_INTERVAL: Duration = Duration::from_millis(500);
const OUTBOX_MESSAGES: usize = 256;
const SLOT_STACK_BYTES: usize = 16 << 20;

/// The one ordered stream to the coordinator, on which a solution always precedes the reports that rely on it.
#[derive(Clone)]
pub struct Outbox(mpsc::Sender<v1::WorkerMessage>);

impl Outbox {
    /// A closed stream needs no handling here: the session sees it too, and ends.
    pub fn send_blocking(&self, kind: Kind) {
        _ = self.0.blocking_send(v1::WorkerMessage { kind: Some(kind) });
    }

    async fn send(&self, kind: Kind) {
        _ = self.0.send(v1::WorkerMessage { kind: Some(kind) }).await;
    }

    /// Asks the coordinator to recall this worker's leases, and then to end the session.
    pub async fn ask_to_leave(&self) {
        self.send(Kind::Leaving(true)).await;
    }
}

enum Held {
    /// Its model is on its way, and the messages about it wait.
    Opening(AbortHandle, Vec<Message>),
    Open(Assignment),
}

pub struct Session {
    client: Client,
    inbox: Streaming<v1::CoordinatorMessage>,
    pub(crate) outbox: Outbox,
    pub(crate) idleness: Idleness,
    desk: Arc<Desk>,
    registry: Registry,
    jobs: HashMap<u64, Held>,
    openings: JoinSet<Result<Assignment, Status>>,
}

impl Session {
    /// Joins the coordinator and starts the slots.
    pub async fn open(mut client: Client, slots: u32, registry: Registry) -> Result<Self, Status> {
        let (sender, messages) = mpsc::channel(OUTBOX_MESSAGES);
        let outbox = Outbox(sender);
        let hello = v1::Hello {
            protocol: PROTOCOL,
            name: format!("{}:{}", gethostname::gethostname().to_string_lossy(), std::process::id()),
            slots,
            families: registry.names(),
            takes_several_jobs: true,
            release: RELEASE.to_owned(),
        };
        outbox.send(Kind::Hello(hello)).await;
        let inbox = client.work(ReceiverStream::new(messages)).await?.into_inner();
        let desk = Arc::new(Desk::new(slots as usize));
        let (idleness, jobs, openings) = Default::default();
        let session = Self { client, inbox, outbox, idleness, desk, registry, jobs, openings };
        for index in 0..slots as usize {
            let slot = Slot { index, desk: Arc::clone(&session.desk), outbox: session.outbox.clone() };
            let thread = std::thread::Builder::new().name(format!("slot {index}")).stack_size(SLOT_STACK_BYTES);
            thread
                .spawn(move || slot.run())
                .map_err(|error| Status::failed_precondition(format!("cannot start a thread: {error}")))?;
        }
        Ok(session)
    }

    /// Works until the connection ends, and says why it did.
    pub async fn run(mut self) -> Status {
        let mut reports = tokio::time::interval(REPORT_INTERVAL);
        reports.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            let handled = tokio::select! {
                received = self.inbox.message() => match received {
                    Ok(Some(v1::CoordinatorMessage { kind: Some(message) })) => self.handle(message).await,
                    Ok(Some(_)) => Ok(()),
                    Ok(None) => Err(Status::unavailable("the coordinator closed the connection")),
                    Err(status) if is_connection_lost(&status) || status.code() == Code::OutOfRange => {
                        Err(Status::unavailable(format!("lost the coordinator ({})", status.message())))
                    }
                    Err(status) => Err(status),
                },
                Some(Ok((opening, opened))) = self.openings.join_next_with_id() => self.take_opened(opening, opened).await,
                _ = reports.tick() => {
                    self.desk.call_for_reports();
                    Ok(())
                }
            };
            if let Err(status) = handled {
                return status;
            }
        }
    }

    async fn take_opened(
        &mut self,
        opening: tokio::task::Id,
        opened: Result<Assignment, Status>,
    ) -> Result<(), Status> {
        let awaits = |held: &&mut Held| matches!(held, Held::Opening(task, _) if task.id() == opening);
        let Some(held) = self.jobs.values_mut().find(awaits) else { return Ok(()) };
        if let Held::Opening(_, waiting) = std::mem::replace(held, Held::Open(opened?)) {
            for message in waiting {
                self.handle(message).await?;
            }
        }
        Ok(())
    }

    async fn handle(&mut self, message: Message) -> Result<(), Status> {
        match message {
            Message::JobStart(start) => {
                let job = start.job;
                let opening = Assignment::open(start, self.client.clone(), self.registry.clone(), self.outbox.clone());
                self.jobs.insert(job, Held::Opening(self.openings.spawn(opening), Vec::new()));
                self.idleness.set(false);
            }
            Message::JobEnd(job) => self.end_job(job.id),
            Message::Split(lease) => self.ask(lease, Requests { split: true, ..Requests::default() }).await,
            Message::Recall(lease) => self.ask(lease, Requests { recall: true, ..Requests::default() }).await,
            Message::Revoke(lease) => self.ask(lease, Requests { revoke: true, ..Requests::default() }).await,
            Message::EpochStart(v1::EpochStart { job, .. })
            | Message::Lease(v1::Lease { job, .. })
            | Message::Incumbent(v1::Solution { job, .. })
            | Message::Knowledge(v1::Knowledge { job, .. }) => match (self.jobs.get_mut(&job), message) {
                (Some(Held::Opening(_, waiting)), message) => waiting.push(message),
                (Some(Held::Open(held)), Message::EpochStart(start)) => held.start_epoch(start).map_err(unusable)?,
                (Some(Held::Open(held)), Message::Lease(lease)) => self.desk.add(Task::new(held.clone(), lease)),
                (Some(Held::Open(held)), Message::Incumbent(solution)) => held.accept(&solution).map_err(unusable)?,
                (Some(Held::Open(held)), Message::Knowledge(knowledge)) => held.learn(knowledge).map_err(unusable)?,
                _ => {}
            },
        }
        Ok(())
    }

    fn end_job(&mut self, job: u64) {
        tracing::info!(job, "job left");
        match self.jobs.remove(&job) {
            Some(Held::Opening(task, _)) => task.abort(),
            Some(Held::Open(assignment)) => {
                assignment.job.has_ended.store(true, Ordering::Relaxed);
                self.desk.drop_job(job);
            }
            None => {}
        }
        self.idleness.set(self.jobs.is_empty());
    }

    /// Passes on a request about a lease, and hands the lease back if no slot is to start on it.
    async fn ask(&mut self, lease: v1::LeaseId, request: Requests) {
        let is_this = |message: &Message| matches!(message, Message::Lease(granted) if granted.id == Some(lease));
        let waiting = self.jobs.values_mut().find_map(|held| match held {
            Held::Opening(_, waiting) if waiting.iter().any(is_this) => Some(waiting),
            _ => None,
        });
        let is_dropped = match waiting {
            Some(waiting) if request.split => return waiting.push(Message::Split(lease)),
            Some(waiting) => waiting.extract_if(.., |message| is_this(message)).count() > 0,
            None => self.desk.ask(lease, request),
        };
        if is_dropped && !request.revoke {
            let untouched = v1::Report { lease: Some(lease), sequence: 1, last: true, ..v1::Report::default() };
            self.outbox.send(Kind::Report(untouched)).await;
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.desk.close();
        self.idleness.set(true);
    }
}
