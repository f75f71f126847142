//! The one ordered stream to the coordinator, on which a solution always precedes the reports that rely on it.

use pleach_proto::liveness::with_heartbeats;
use pleach_proto::v1::WorkerMessage;
use pleach_proto::v1::worker_message::Kind;
use tokio::sync::mpsc;
use tokio_stream::Stream;
use tokio_stream::wrappers::ReceiverStream;

const MOST_MESSAGES: usize = 256;

#[derive(Clone)]
pub struct Outbox(mpsc::Sender<WorkerMessage>);

impl Outbox {
    pub fn new() -> (Self, impl Stream<Item = WorkerMessage> + Send + 'static) {
        let (sender, messages) = mpsc::channel(MOST_MESSAGES);
        (Self(sender), with_heartbeats(ReceiverStream::new(messages), WorkerMessage::default))
    }

    /// A closed stream needs no handling here: the session sees it too, and ends.
    pub fn send_blocking(&self, kind: Kind) {
        _ = self.0.blocking_send(WorkerMessage { kind: Some(kind) });
    }

    pub async fn send(&self, kind: Kind) {
        _ = self.0.send(WorkerMessage { kind: Some(kind) }).await;
    }

    /// The messages that the connection has not yet taken.
    pub fn backlog(&self) -> usize {
        self.0.max_capacity() - self.0.capacity()
    }

    /// Asks the coordinator to recall this worker's leases, and then to end the session.
    pub async fn ask_to_leave(&self) {
        self.send(Kind::Leaving(true)).await;
    }
}
