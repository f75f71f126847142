//! Tells nodes that kill workers from workers that just die.
//!
//! Nodes on which a worker died stay together until one of them is solved. If a second dies first, they go on
//! trial: a worker runs them alone, so that no other job can be blamed for them or they for it. A proxy that
//! restarts closes a connection just as a death does, so a worker counts as dead only until it connects again.

use std::time::Duration;

use pleach_model::Quoted;

use crate::core::command::WorkerId;
use crate::core::context::Context;
use crate::core::tree::{Lease, Loss, Suspect, Tree};

const CRASHES_BEFORE_TRIAL: usize = 2;
/// A proxy closes its connections one by one. The nodes wait this long, or they would pass through them all.
const PAUSE_AFTER_LOSS: Duration = Duration::from_millis(250);
/// Long enough for a worker to notice that its connection has gone, and to make another.
const TIME_TO_RETURN: Duration = Duration::from_secs(10);

fn has_waited(suspect: &Suspect, time: Duration, context: &Context) -> bool {
    suspect.losses.last().is_none_or(|loss| context.now >= loss.at + time)
}

fn is_at_limit(suspect: &Suspect, context: &Context) -> bool {
    suspect.losses.len() >= context.config.crash_limit as usize
}

/// Counts a lost worker against the leases that it had started in its `slots`, which are its oldest.
pub fn blame(tree: &mut Tree, id: WorkerId, slots: u32, loss: &Loss) {
    for serial in tree.leases_where(|lease| lease.worker == id && !lease.is_assist).into_iter().take(slots as usize) {
        if let Some(lease) = tree.lease_mut(serial) {
            lease.losses.push(loss.clone());
        }
    }
}

/// Why the job must fail, if too many workers were lost on the same nodes and none of them can still come back.
pub fn failure(tree: &Tree, context: &Context) -> Option<String> {
    let guilty = tree.suspects.iter().find(|suspect| {
        let can_return = suspect.losses.iter().any(|loss| loss.process != 0 && !loss.is_out_of_memory);
        is_at_limit(suspect, context) && (!can_return || has_waited(suspect, TIME_TO_RETURN, context))
    })?;
    let (count, last) = (guilty.losses.len(), guilty.losses.last()?);
    let cause =
        if last.is_out_of_memory { "it ran out of memory" } else { "they may lack memory, and their logs may say" };
    Some(format!("{count} workers in a row died on the same nodes, the last being {}; {cause}", Quoted(&last.name)))
}

/// Takes the most suspect nodes of those that need a trial, or of those that do not.
pub fn take(tree: &mut Tree, for_trial: bool, context: &Context) -> Option<Suspect> {
    let is_due = |suspect: &Suspect| {
        (suspect.losses.len() >= CRASHES_BEFORE_TRIAL) == for_trial
            && !is_at_limit(suspect, context)
            && has_waited(suspect, PAUSE_AFTER_LOSS, context)
    };
    let due = tree.suspects.iter().enumerate().filter(|(_, suspect)| is_due(suspect));
    let (place, _) = due.max_by_key(|(_, suspect)| suspect.losses.len())?;
    Some(tree.suspects.swap_remove(place))
}

pub fn lease(suspect: Suspect, worker: WorkerId, allowance: u64, context: &Context) -> Lease {
    let mut lease = Lease::new(worker, suspect.nodes, allowance, context.now);
    lease.losses = suspect.losses;
    lease
}
