//! The messages on their way to one worker. One that cannot keep up is dropped, since it must miss none.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use pleach_proto::LARGEST_MESSAGE;
use pleach_proto::liveness::with_heartbeats;
use pleach_proto::v1::{CoordinatorMessage, coordinator_message};
use prost::Message;
use tokio::sync::{mpsc, oneshot};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

use super::calls::Replies;

const MOST_MESSAGES: usize = 65_536;

pub struct Outbox {
    messages: mpsc::Sender<(Result<CoordinatorMessage, Status>, usize)>,
    bytes: Arc<AtomicUsize>,
    _alive: oneshot::Sender<()>,
}

impl Outbox {
    /// Also gives the stream of its messages, and a signal that it has been dropped.
    pub fn new() -> (Self, Replies<CoordinatorMessage>, oneshot::Receiver<()>) {
        let ((messages, stream), (alive, dropped)) = (mpsc::channel(MOST_MESSAGES), oneshot::channel());
        let bytes = Arc::new(AtomicUsize::new(0));
        let waiting = Arc::clone(&bytes);
        let stream = ReceiverStream::new(stream).map(move |(message, size)| {
            waiting.fetch_sub(size, Ordering::Relaxed);
            message
        });
        (
            Self { messages, bytes, _alive: alive },
            Box::pin(with_heartbeats(stream, || Ok(CoordinatorMessage::default()))),
            dropped,
        )
    }

    /// False if there is no room.
    pub fn send(&self, kind: coordinator_message::Kind) -> bool {
        // A lease is slow to measure, and a worker has only a few.
        let is_lease = matches!(kind, coordinator_message::Kind::Lease(_));
        let message = CoordinatorMessage { kind: Some(kind) };
        let size = if is_lease { 0 } else { message.encoded_len() };
        self.bytes.fetch_add(size, Ordering::Relaxed) <= LARGEST_MESSAGE
            && self.messages.try_send((Ok(message), size)).is_ok()
    }

    pub fn close(self, status: Status) {
        _ = self.messages.try_send((Err(status), 0));
    }
}
