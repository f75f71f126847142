//! Tells a peer that has gone from one behind a slow link.
//!
//! On a slow link a ping waits behind the data, so its answer proves too little too late. Any byte that arrives counts
//! as life instead. Pings only make sure that an idle connection has some.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Instant, Interval, MissedTickBehavior};
use tokio_stream::{Stream, StreamExt};

/// How long an end goes without news before it pings, and a worker's stream before it carries a heartbeat.
pub const PING_INTERVAL: Duration = Duration::from_secs(2);
/// In effect none, though hyper needs one.
pub const PING_TIMEOUT: Duration = Duration::from_secs(24 * 3600);
/// The unread bytes that one call may have on their way. While a client uploads it hears only that half of these have
/// been read, and one that times its pings has these ahead of each. At 1 Mbit/s they take 2 s.
pub const STREAM_WINDOW: u32 = 256 << 10;
/// Calls past this many on one connection wait.
pub const MOST_CALLS: u32 = 200;
/// Room for every call's window, so that calls that are not being read cannot hold up those that are.
pub const CONNECTION_WINDOW: u32 = (MOST_CALLS + 1) * STREAM_WINDOW;

/// The seconds without a byte that end a connection. Only workers have heartbeats, and only they hold up a search.
const WORKER_SILENCE: u32 = 6;
const CLIENT_SILENCE: u32 = 30;

fn ticks(period: Duration) -> Interval {
    let mut ticks = tokio::time::interval_at(Instant::now() + period, period);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    ticks
}

/// Fills the stream's pauses with `heartbeat`. An end that is receiving does not ping, so without these the sender of
/// a long message would hear nothing.
pub fn with_heartbeats<T>(messages: impl Stream<Item = T>, heartbeat: fn() -> T) -> impl Stream<Item = T> {
    messages.timeout_repeating(ticks(PING_INTERVAL)).map(move |message| message.unwrap_or_else(|_| heartbeat()))
}

/// The other end of a connection.
#[derive(Clone, Default)]
pub struct Peer {
    has_closed: Arc<AtomicBool>,
    sends_heartbeats: Arc<AtomicBool>,
}

impl Peer {
    /// Whether the connection was closed from that side, as against falling silent.
    pub fn has_closed(&self) -> bool {
        self.has_closed.load(Ordering::Relaxed)
    }

    pub fn expect_heartbeats(&self) {
        self.sends_heartbeats.store(true, Ordering::Relaxed);
    }
}

/// A connection that fails once its peer has been silent for too long.
pub struct WatchedStream {
    stream: TcpStream,
    pub peer: Peer,
    read: u64,
    /// The bytes that had arrived at the last tick, and the ticks since that changed. Counting ticks leaves out the
    /// time for which this process was itself frozen.
    arrived: u64,
    silent_seconds: u32,
    ticks: Interval,
}

impl WatchedStream {
    pub fn new(stream: TcpStream, peer: Peer) -> Self {
        _ = stream.set_nodelay(true);
        Self { stream, peer, read: 0, arrived: 0, silent_seconds: 0, ticks: ticks(Duration::from_secs(1)) }
    }

    fn watch<T>(&mut self, polled: Poll<io::Result<T>>, is_end: bool, context: &mut Context) -> Poll<io::Result<T>> {
        if let Poll::Ready(outcome) = &polled {
            if is_end || outcome.is_err() {
                self.peer.has_closed.store(true, Ordering::Relaxed);
            }
            return polled;
        }
        while self.ticks.poll_tick(context).is_ready() {
            // HTTP/2 stops reading while it cannot write, so unread bytes count too.
            let arrived = self.read + rustix::io::ioctl_fionread(&self.stream).unwrap_or(0);
            let is_silent = std::mem::replace(&mut self.arrived, arrived) == arrived;
            self.silent_seconds = if is_silent { self.silent_seconds + 1 } else { 0 };
        }
        let limit = if self.peer.sends_heartbeats.load(Ordering::Relaxed) { WORKER_SILENCE } else { CLIENT_SILENCE };
        if self.silent_seconds < limit {
            return Poll::Pending;
        }
        Poll::Ready(Err(io::Error::new(io::ErrorKind::TimedOut, format!("nothing has come for {limit} s"))))
    }
}

impl AsyncRead for WatchedStream {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        let room = buffer.remaining();
        let polled = Pin::new(&mut self.stream).poll_read(context, buffer);
        let count = room - buffer.remaining();
        if count > 0 {
            (self.read, self.silent_seconds) = (self.read + count as u64, 0);
        }
        self.watch(polled, room > 0 && count == 0, context)
    }
}

impl AsyncWrite for WatchedStream {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        parts: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        let polled = Pin::new(&mut self.stream).poll_write_vectored(context, parts);
        self.watch(polled, false, context)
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
