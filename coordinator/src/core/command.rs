//! What the core asks of the world around it.

pub use pleach_proto::v1::coordinator_message::Kind as Message;
pub use pleach_proto::v1::job_event::Kind as Entry;

use crate::store::{JobId, Write};

pub type WorkerId = u64;

/// Why the coordinator ends a worker's stream.
#[derive(Clone, Debug, PartialEq)]
pub enum Disconnect {
    /// It should not come back.
    Dismissed(String),
    Released(&'static str),
}

/// `Write`, `Log`, `Warn`, `Load` and `ConfirmSave` each take effect only once every earlier write is committed.
pub enum Command {
    Send(WorkerId, Message),
    /// The core has already forgotten the worker.
    Close(WorkerId, Disconnect),
    /// The writes of one event must be committed together.
    Write(Vec<Write>),
    Log(JobId, Entry),
    /// A note in the job's log that the operator should see too.
    Warn(JobId, String),
    /// Read these batches of nodes.
    Load(JobId, Vec<u64>),
    ConfirmSave,
}
