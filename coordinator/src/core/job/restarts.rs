//! When a job may give up its tree for a new numbering of the columns. Workers only propose that.

use std::time::Duration;

use pleach_proto::v1;

use super::epoch::Epoch;
use super::members::Members;
use super::totals::Totals;
use crate::core::command::Disconnect;
use crate::core::config::Config;
use crate::core::context::Context;
use crate::store::records::JobSpec;

const MOST_RESTARTS: usize = 8;
/// Few nodes may still be much work.
const MOST_TIME_LOST: Duration = Duration::from_secs(60);
/// How long a tree waits for a worker that can read it, when all that are here cannot.
const MISMATCH_GRACE: Duration = Duration::from_secs(5);

pub fn is_without_presolve(start: &v1::EpochStart) -> bool {
    start.restart.as_ref().is_some_and(|restart| restart.without_presolve)
}

/// Whether the tree holds little enough work to give up for a tighter model. Once false, it is for the epoch.
pub fn may_tighten(restarts: usize, epoch: &Epoch, totals: &Totals, config: &Config) -> bool {
    let is_small =
        totals.nodes.saturating_sub(epoch.nodes_before) <= config.most_nodes_lost && epoch.tree_time <= MOST_TIME_LOST;
    restarts < MOST_RESTARTS && (is_small || !epoch.has_branched)
}

/// Dismisses the workers that presolve differently, if another can read the tree. True if none can, so that the tree
/// must give way.
pub fn judge_mismatches(members: &mut Members, spec: &JobSpec, context: &mut Context) -> bool {
    members.mismatched.retain(|id, _| context.workers.contains_key(id));
    let Some(&since) = members.mismatched.values().min() else { return false };
    if members.iter().any(|(_, member)| member.has_model) {
        let reason = "its presolve gives a different model, so it may be of another release or processor";
        context.disconnects.extend(members.mismatched.keys().map(|&id| (id, Disconnect::Dismissed(reason.into()))));
        return false;
    }
    context.now >= since + MISMATCH_GRACE
        && !context.workers.iter().any(|(&id, worker)| members.can_admit(id, worker, spec))
}
