//! Speaks to a coordinator directly, as a program written against the protocol would.

use pleach_proto::access::Access;
use pleach_proto::client::{Client, connect};
use pleach_proto::v1::coordinator_message::Kind as Message;
use pleach_proto::v1::worker_message::Kind;
use pleach_proto::{PROTOCOL, v1};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming};

use super::Sandbox;

impl Sandbox {
    pub fn access(&self, file: &str) -> Access {
        Access::read(&self.path(file)).unwrap()
    }

    pub async fn client(&self) -> Client {
        connect(&self.access("access.toml")).await.unwrap()
    }
}

/// A worker that does only what its test says.
pub struct Puppet {
    outbox: mpsc::Sender<v1::WorkerMessage>,
    pub inbox: Streaming<v1::CoordinatorMessage>,
}

impl Puppet {
    pub async fn join(client: Client, protocol: u32) -> Result<Self, Status> {
        Self::join_as(client, v1::Hello { protocol, slots: 1, ..v1::Hello::default() }).await
    }

    pub async fn join_as(mut client: Client, hello: v1::Hello) -> Result<Self, Status> {
        let (outbox, messages) = mpsc::channel(16);
        outbox.send(v1::WorkerMessage { kind: Some(Kind::Hello(hello)) }).await.unwrap();
        Ok(Self { outbox, inbox: client.work(ReceiverStream::new(messages)).await?.into_inner() })
    }

    /// Joins, and waits for a lease.
    pub async fn with_lease(sandbox: &Sandbox) -> (Self, v1::Lease) {
        let mut puppet = Self::join(sandbox.client().await, PROTOCOL).await.unwrap();
        let lease = puppet.next_lease().await;
        (puppet, lease)
    }

    pub async fn next_lease(&mut self) -> v1::Lease {
        loop {
            if let Some(Message::Lease(lease)) = self.inbox.message().await.unwrap().unwrap().kind {
                return lease;
            }
        }
    }

    pub async fn send(&self, kind: Kind) {
        self.outbox.send(v1::WorkerMessage { kind: Some(kind) }).await.unwrap();
    }

    /// Ends its stream, and waits until the coordinator has read all of it.
    pub async fn leave(self) {
        let Self { outbox, mut inbox } = self;
        drop(outbox);
        while inbox.message().await.unwrap().is_some() {}
    }
}
