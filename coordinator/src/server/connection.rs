//! Accepted connections: limited in number, and watched for silence.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use pleach_proto::liveness::{Peer, WatchedStream};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpListener;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio_stream::wrappers::ReceiverStream;
use tonic::transport::server::Connected;

/// Descriptors kept for the coordinator's own files.
const SPARE_FILES: u64 = 64;
const WARNING_INTERVAL: Duration = Duration::from_secs(10);
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(50);

pub struct Connection {
    stream: WatchedStream,
    _place: OwnedSemaphorePermit,
}

/// Lets this process open all the files that the system allows, and returns how many connections that makes.
fn raise_file_limit() -> usize {
    let most = getrlimit(Resource::Nofile).maximum;
    _ = setrlimit(Resource::Nofile, Rlimit { current: most, maximum: most });
    getrlimit(Resource::Nofile).current.map_or(usize::MAX, |files| files.saturating_sub(SPARE_FILES) as usize)
}

/// A connection past the limit is closed at once, and the log gets the `advice`.
pub fn accept(listener: TcpListener, most: usize, advice: &'static str) -> ReceiverStream<io::Result<Connection>> {
    let (most, (sender, connections)) = (most.min(raise_file_limit()), mpsc::channel(64));
    let (places, mut warned) = (Arc::new(Semaphore::new(most)), None::<Instant>);
    tokio::spawn(async move {
        while !sender.is_closed() {
            let trouble = match (listener.accept().await, Arc::clone(&places).try_acquire_owned()) {
                (Ok((stream, _)), Ok(place)) => {
                    let stream = WatchedStream::new(stream, Peer::default());
                    _ = sender.send(Ok(Connection { stream, _place: place })).await;
                    continue;
                }
                (Ok(_), Err(_)) => format!("the limit of {most} is reached; {advice}"),
                (Err(error), _) => {
                    tokio::time::sleep(PAUSE_AFTER_ERROR).await;
                    error.to_string()
                }
            };
            if warned.is_none_or(|last| last.elapsed() > WARNING_INTERVAL) {
                tracing::warn!(cause = trouble, "refusing connections");
                warned = Some(Instant::now());
            }
        }
    });
    connections.into()
}

impl Connected for Connection {
    type ConnectInfo = Peer;

    fn connect_info(&self) -> Peer {
        self.stream.peer.clone()
    }
}

impl AsyncRead for Connection {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        parts: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write_vectored(context, parts)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
