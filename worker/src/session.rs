//! One connection to the coordinator. Its slots, leases and jobs end with it.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use pleach_engine::Epoch;
use pleach_model::Quoted;
use pleach_problems::Registry;
use pleach_proto::client::{Client, is_connection_lost};
use pleach_proto::v1::coordinator_message::Kind as Message;
use pleach_proto::v1::worker_message::Kind;
use pleach_proto::{PROTOCOL, RELEASE, v1};
use tokio::task::{AbortHandle, JoinSet};
use tonic::{Code, Status, Streaming};

use crate::assignment::{Assignment, unusable};
use crate::idleness::Idleness;
use crate::lease_queue::{LeaseQueue, Requests, Task};
use crate::memory;
use crate::outbox::Outbox;
use crate::process::Process;
use crate::slot::Slot;

const REPORT_INTERVAL: Duration = Duration::from_millis(500);
/// Slots let go of a job a little after it is left, so memory is given back at this many ticks.
const TICKS_OF_GIVING_BACK: u32 = 4;
/// How long a worker that has run out of memory waits for the coordinator to hear that.
const LAST_MESSAGE: Duration = Duration::from_secs(2);
const SLOT_STACK_BYTES: usize = 16 << 20;

enum Held {
    /// Its model is on its way, and the messages about it wait.
    Opening(AbortHandle, Vec<Message>, Arc<Epoch>),
    Open(Assignment),
}

impl Held {
    fn epoch(&self) -> &Epoch {
        match self {
            Self::Opening(_, _, epoch) => epoch,
            Self::Open(assignment) => assignment.epoch(),
        }
    }
}

pub struct Session {
    client: Client,
    inbox: Streaming<v1::CoordinatorMessage>,
    pub(crate) outbox: Outbox,
    pub(crate) idleness: Idleness,
    process: Process,
    /// The count of unattended threads that the coordinator has.
    unattended: u32,
    name: String,
    memory_limit: memory::Limit,
    ticks_of_giving_back: u32,
    queue: Arc<LeaseQueue>,
    registry: Registry,
    jobs: HashMap<u64, Held>,
    openings: JoinSet<Result<Assignment, Status>>,
}

impl Session {
    /// Joins the coordinator and starts the slots.
    pub async fn open(client: Client, slots: u32, registry: Registry) -> Result<Self, Status> {
        Self::open_for(Process::default(), client, slots, registry).await
    }

    pub(crate) async fn open_for(
        process: Process,
        mut client: Client,
        slots: u32,
        registry: Registry,
    ) -> Result<Self, Status> {
        let (outbox, messages) = Outbox::new();
        let name = format!("{}:{}", gethostname::gethostname().to_string_lossy(), std::process::id());
        let hello = v1::Hello {
            protocol: PROTOCOL,
            name: name.clone(),
            slots,
            families: registry.names(),
            takes_several_jobs: true,
            release: RELEASE.to_owned(),
            process: process.id,
        };
        outbox.send(Kind::Hello(hello)).await;
        let inbox = client.work(messages).await?.into_inner();
        process.begin_connection();
        let queue = Arc::new(LeaseQueue::new(slots as usize, Arc::clone(&process.unattended)));
        let (idleness, jobs, openings) = Default::default();
        let session = Self {
            client,
            inbox,
            outbox,
            idleness,
            process,
            unattended: 0,
            name,
            memory_limit: memory::Limit::of_process(),
            ticks_of_giving_back: TICKS_OF_GIVING_BACK,
            queue,
            registry,
            jobs,
            openings,
        };
        for index in 0..slots as usize {
            let slot = Slot { index, queue: Arc::clone(&session.queue), outbox: session.outbox.clone() };
            let thread = std::thread::Builder::new().name(format!("slot {index}")).stack_size(SLOT_STACK_BYTES);
            thread.spawn(move || slot.run()).map_err(|error| {
                Status::failed_precondition(format!(
                    "cannot start a thread: {error}; out of memory, or at a limit on threads"
                ))
            })?;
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
                () = memory::exhaustion() => Err(self.tell_of_exhaustion().await),
                _ = reports.tick() => {
                    self.tick().await;
                    Ok(())
                }
            };
            if let Err(status) = handled {
                return status;
            }
        }
    }

    async fn tell_of_exhaustion(&mut self) -> Status {
        self.queue.close();
        let telling = async {
            self.outbox.send(Kind::OutOfMemory(true)).await;
            while let Ok(Some(_)) = self.inbox.message().await {}
        };
        _ = tokio::time::timeout(LAST_MESSAGE, telling).await;
        Status::resource_exhausted(memory::EXHAUSTED)
    }

    async fn watch_memory(&mut self) {
        if let Some(warning) = self.memory_limit.check() {
            tracing::warn!("{warning}");
            let text = format!("worker {} is {warning}", Quoted(&self.name));
            for &job in self.jobs.keys() {
                self.outbox.send(Kind::Note(v1::Note { job, text: text.clone(), activity: false })).await;
            }
        }
        if self.jobs.is_empty() && self.ticks_of_giving_back > 0 {
            // A thread that is still at work will free more.
            self.ticks_of_giving_back -= u32::from(self.unattended == 0);
            memory::give_back();
        }
    }

    async fn tick(&mut self) {
        self.watch_memory().await;
        // On a slow link, reports would only pile up, each out of date before it went.
        if self.outbox.backlog() <= 1 {
            self.queue.call_for_reports();
            for lease in self.queue.take_pulses() {
                self.outbox.send(Kind::Pulse(lease)).await;
            }
        }
        self.process.forget_expired();
        self.queue.wake_for_waiting();
        let unattended = self.process.unattended.load(Ordering::Relaxed);
        if std::mem::replace(&mut self.unattended, unattended) != unattended {
            self.outbox.send(Kind::UnattendedThreads(unattended)).await;
        }
    }

    async fn take_opened(
        &mut self,
        opening: tokio::task::Id,
        opened: Result<Assignment, Status>,
    ) -> Result<(), Status> {
        let awaits = |held: &&mut Held| matches!(held, Held::Opening(task, _, _) if task.id() == opening);
        let Some(held) = self.jobs.values_mut().find(awaits) else { return Ok(()) };
        if let Held::Opening(_, waiting, _) = std::mem::replace(held, Held::Open(opened?)) {
            for message in waiting {
                self.handle(message).await?;
            }
        }
        Ok(())
    }

    async fn handle(&mut self, message: Message) -> Result<(), Status> {
        match message {
            Message::JobStart(start) => {
                let (job, epoch) = (start.job, self.process.resume(start.job));
                let (client, registry) = (self.client.clone(), self.registry.clone());
                let opening = Assignment::open(start, Arc::clone(&epoch), client, registry, self.outbox.clone());
                self.jobs.insert(job, Held::Opening(self.openings.spawn(opening), Vec::new(), epoch));
                self.idleness.set(false);
            }
            Message::JobPause(job) => self.leave_job(job.id, true),
            Message::JobEnd(job) => {
                self.leave_job(job.id, false);
                self.process.forget(job.id);
            }
            Message::Split(lease) => self.ask(lease, Requests { split: true, ..Requests::default() }).await,
            Message::Recall(lease) => self.ask(lease, Requests { recall: true, ..Requests::default() }).await,
            Message::Revoke(lease) => self.ask(lease, Requests { revoke: true, ..Requests::default() }).await,
            Message::EpochStart(v1::EpochStart { job, .. })
            | Message::Lease(v1::Lease { job, .. })
            | Message::Incumbent(v1::Solution { job, .. })
            | Message::Presolved(v1::Presolved { job, .. })
            | Message::Knowledge(v1::Knowledge { job, .. }) => match (self.jobs.get_mut(&job), message) {
                (Some(Held::Opening(_, waiting, _)), message) => waiting.push(message),
                (Some(Held::Open(held)), Message::EpochStart(start)) => held.start_epoch(start).map_err(unusable)?,
                (Some(Held::Open(held)), Message::Presolved(presolved)) => held.take_presolved(presolved),
                (Some(Held::Open(held)), Message::Lease(lease)) => self.queue.add(Task::new(held.clone(), lease)),
                (Some(Held::Open(held)), Message::Incumbent(solution)) => held.accept(&solution).map_err(unusable)?,
                (Some(Held::Open(held)), Message::Knowledge(knowledge)) => held.learn(knowledge).map_err(unusable)?,
                _ => {}
            },
        }
        Ok(())
    }

    fn leave_job(&mut self, job: u64, may_resume: bool) {
        let Some(held) = self.jobs.remove(&job) else { return };
        tracing::info!(job, "job left");
        self.ticks_of_giving_back = TICKS_OF_GIVING_BACK;
        if may_resume {
            self.process.pause(job, held.epoch());
        }
        match held {
            Held::Opening(task, ..) => task.abort(),
            Held::Open(assignment) => {
                assignment.job.has_ended.store(true, Ordering::Relaxed);
                self.queue.drop_job(job);
            }
        }
        self.idleness.set(self.jobs.is_empty());
    }

    /// Passes on a request about a lease, and hands the lease back if no slot is to start on it.
    async fn ask(&mut self, lease: v1::LeaseId, request: Requests) {
        let is_this = |message: &Message| matches!(message, Message::Lease(granted) if granted.id == Some(lease));
        let waiting = self.jobs.values_mut().find_map(|held| match held {
            Held::Opening(_, waiting, _) if waiting.iter().any(is_this) => Some(waiting),
            _ => None,
        });
        let is_dropped = match waiting {
            Some(waiting) if request.split => return waiting.push(Message::Split(lease)),
            Some(waiting) => waiting.extract_if(.., |message| is_this(message)).count() > 0,
            None => self.queue.ask(lease, request),
        };
        if is_dropped && !request.revoke {
            let untouched = v1::Report { lease: Some(lease), sequence: 1, last: true, ..v1::Report::default() };
            self.outbox.send(Kind::Report(untouched)).await;
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.queue.close();
        self.jobs.iter().for_each(|(&job, held)| self.process.pause(job, held.epoch()));
        self.idleness.set(true);
    }
}
