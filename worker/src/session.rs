//! One connection to the coordinator. Its slots, leases and jobs end with it.

use std::sync::Arc;
use std::time::Duration;

use pleach_engine::{Epoch, Event, Options, Searchable};
use pleach_problems::Registry;
use pleach_proto::client::{Client, fetch_model};
use pleach_proto::v1::coordinator_message::Kind as Message;
use pleach_proto::v1::worker_message::Kind;
use pleach_proto::{Malformed, PROTOCOL, decode_columns, decode_cuts, decode_pseudo_costs, v1};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming};

use crate::desk::{Desk, Task};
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
}

struct Assignment {
    id: u64,
    job: Arc<dyn Searchable>,
    epoch: Arc<Epoch>,
}

pub struct Session {
    client: Client,
    inbox: Streaming<v1::CoordinatorMessage>,
    outbox: Outbox,
    desk: Arc<Desk>,
    registry: Registry,
    assignment: Option<Assignment>,
}

fn announcement(job: u64, event: Event) -> Kind {
    match event {
        Event::Solution { solution, guide, source } => Kind::Solution(v1::Solution {
            job,
            values: solution.values().to_vec(),
            source: source.to_owned(),
            guide_epoch: guide.as_ref().map(|guide| guide.epoch),
            guide: guide.map(|guide| guide.values).unwrap_or_default(),
        }),
        Event::Duals(values) => Kind::Duals(v1::Duals { job, values }),
        Event::Note(text) => Kind::Note(v1::Note { job, text }),
    }
}

fn unusable(malformed: Malformed) -> Status {
    Status::invalid_argument(format!("the coordinator sent what this worker cannot use: {malformed}"))
}

impl Session {
    /// Joins the coordinator and starts the slots.
    pub async fn open(mut client: Client, slots: u32, registry: Registry) -> Result<Self, Status> {
        let (sender, messages) = mpsc::channel(OUTBOX_MESSAGES);
        let outbox = Outbox(sender);
        let name = format!("{}:{}", gethostname::gethostname().to_string_lossy(), std::process::id());
        outbox.send(Kind::Hello(v1::Hello { protocol: PROTOCOL, name, slots, families: registry.names() })).await;
        let inbox = client.work(ReceiverStream::new(messages)).await?.into_inner();
        let session =
            Self { client, inbox, outbox, desk: Arc::new(Desk::new(slots as usize)), registry, assignment: None };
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
            let received = tokio::select! {
                received = self.inbox.message() => received,
                _ = reports.tick() => {
                    self.desk.call_for_reports();
                    continue;
                }
            };
            let handled = match received {
                Ok(Some(v1::CoordinatorMessage { kind: Some(message) })) => self.handle(message).await,
                Ok(Some(_)) => Ok(()),
                Ok(None) => Err(Status::unavailable("the coordinator closed the connection")),
                Err(status) if status.code() == tonic::Code::FailedPrecondition => Err(status),
                Err(status) => Err(Status::unavailable(format!("lost the coordinator ({})", status.message()))),
            };
            if let Err(status) = handled {
                return status;
            }
        }
    }

    async fn start_job(&mut self, id: u64, options: v1::JobOptions) -> Result<(), Status> {
        let (submitted, registry) = (fetch_model(&mut self.client, id).await?, self.registry.clone());
        let opened = tokio::task::spawn_blocking(move || registry.open(submitted)).await;
        let subject =
            opened.map_err(|error| Status::internal(error.to_string()))?.map_err(Malformed).map_err(unusable)?;
        let outline = subject.checker().outline();
        tracing::info!(job = id, model = outline.summary, "job started");
        let settings = options.validate(outline.width).map_err(unusable)?;
        let start = options.start_columns.iter().copied().zip(options.start_values.iter().copied()).collect();
        let known_optimum = Some(options.debug_solution.clone()).filter(|values| !values.is_empty());
        let options = Options { gap: options.gap_or_default(), seed: options.seed, settings, start, known_optimum };
        let outbox = self.outbox.clone();
        let job = subject.into_job(options, Box::new(move |event| outbox.send_blocking(announcement(id, event))));
        self.assignment = Some(Assignment { id, job, epoch: Epoch::first() });
        Ok(())
    }

    async fn handle(&mut self, message: Message) -> Result<(), Status> {
        // The epoch's width is known only to a slot that has presolved, so the slots check the columns.
        const ANY_WIDTH: usize = usize::MAX;
        let untouched =
            |lease| Kind::Report(v1::Report { lease: Some(lease), sequence: 1, last: true, ..v1::Report::default() });
        match (message, &mut self.assignment) {
            (Message::JobStart(start), _) => self.start_job(start.job, start.options.unwrap_or_default()).await?,
            (Message::JobEnd(job), _) => {
                tracing::info!(job = job.id, "job ended");
                self.assignment = None;
                self.desk.clear(false);
            }
            (Message::EpochStart(start), Some(Assignment { id, epoch, .. })) if start.job == *id => {
                *epoch = epoch.next(start.restart.unwrap_or_default().decode(ANY_WIDTH).map_err(unusable)?);
            }
            (Message::Lease(lease), Some(Assignment { id, job, epoch })) if lease.job == *id => {
                self.desk.add(Task::new(Arc::clone(job), Arc::clone(epoch), lease));
            }
            (Message::Incumbent(solution), Some(Assignment { id, job, epoch })) if solution.job == *id => {
                let objective = job
                    .accept(&solution.values, epoch)
                    .ok_or_else(|| unusable(Malformed("a solution fails the checker".into())))?;
                if solution.guide_epoch == Some(epoch.number) {
                    epoch.board.offer_guide(objective, &solution.guide);
                }
            }
            (Message::Knowledge(knowledge), Some(Assignment { id, epoch, .. })) if knowledge.job == *id => {
                epoch.board.cuts.post(decode_cuts(knowledge.cuts, ANY_WIDTH).map_err(unusable)?);
                epoch.board.columns.post(decode_columns(knowledge.columns, ANY_WIDTH).map_err(unusable)?);
                if !knowledge.multipliers.is_empty() {
                    epoch.board.post_multipliers(&knowledge.multipliers);
                }
                if !knowledge.pseudo_costs.is_empty() {
                    epoch
                        .board
                        .post_pseudo_costs(decode_pseudo_costs(&knowledge.pseudo_costs, ANY_WIDTH).map_err(unusable)?);
                }
            }
            (Message::Split(lease), _) if self.desk.ask(lease, |requests| requests.split = true) => {
                self.outbox.send(untouched(lease)).await
            }
            (Message::Recall(lease), _) if self.desk.ask(lease, |requests| requests.recall = true) => {
                self.outbox.send(untouched(lease)).await
            }
            (Message::Revoke(lease), _) => _ = self.desk.ask(lease, |requests| requests.revoke = true),
            _ => {}
        }
        Ok(())
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.desk.clear(true);
    }
}
