//! Between a node's path and the trail of bound changes.

use pleach_lp::{Domain, Entry};
use pleach_model::node::{BoundChange, Path, Side};

use super::workspace::Workspace;
use crate::state::{Probe, Reason};

/// A path keeps proved bounds only in steps with at most this many, since they cost memory and can be found again.
const MOST_PROVED: usize = 24;
/// A longer path is made into one step, which is cheaper to send and to store.
const MOST_STEPS: usize = 6;

/// One step to the domain from its first `length` changes, without the bounds that later ones replaced.
fn flattened(domain: &Domain, length: usize) -> Path {
    let is_current = |change: &BoundChange| {
        change.value == if change.side == Side::Lower { &domain.lower } else { &domain.upper }[change.column as usize]
    };
    Path::default()
        .then(domain.trail()[length..].iter().map(|entry| entry.change).filter(is_current).collect::<Vec<_>>())
}

/// Takes in the changes of a path, and returns it or a shorter one to the same node. `None` if they leave no point.
pub fn follow(workspace: &mut Workspace, path: &Path) -> Option<Path> {
    let (steps, length): (Vec<_>, _) = (path.steps().collect(), workspace.region.domain.trail().len());
    let mut changes = steps.iter().rev().flat_map(|step| &step.changes);
    changes.all(|&change| workspace.assume(workspace.mip.rounded(change))).then_some(())?;
    pleach_clock::tick(500 + 20 * (workspace.region.domain.trail().len() - length));
    Some(if steps.len() > MOST_STEPS { flattened(&workspace.region.domain, length) } else { path.clone() })
}

/// The changes that a path should hold. Propagation finds the others again.
pub fn lasting_changes(entries: &[Entry]) -> Vec<BoundChange> {
    let keeps_proved = entries.iter().filter(|entry| Reason::of(entry) == Reason::Bound).count() <= MOST_PROVED;
    let is_kept = |reason: Reason| reason == Reason::Branching || keeps_proved && reason == Reason::Bound;
    entries.iter().filter(|entry| is_kept(Reason::of(entry))).map(|entry| entry.change).collect()
}
