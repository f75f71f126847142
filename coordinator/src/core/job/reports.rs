//! Applies a worker's report to the tree: whole or not at all, and only in its turn.

use std::time::Duration;

use pleach_model::knowledge::{Cut, JobSet, PseudoCost, Tally};
use pleach_proto::v1::report::Verdict;
use pleach_proto::{LARGEST_PRESOLVED, Malformed, decode_columns, decode_cuts, decode_pseudo_costs, v1};

use super::leases::{Leases, SHORT_PATIENCE};
use super::totals::Totals;
use crate::core::command::WorkerId;
use crate::core::tree::NodeList;

/// Two machines may sum the same solution's objective differently by this much.
const ROUND_OFF: f64 = 1e-12;
/// Limits on the names of cuts and activities in a job's tally.
const MOST_NAMES: usize = 256;
const LONGEST_NAME: usize = 100;

fn refuse_if(condition: bool, cause: &str) -> Result<(), Malformed> {
    if condition { Err(Malformed(cause.to_owned())) } else { Ok(()) }
}

/// The parts of a report that name columns, once they are known to be sound.
struct Checked {
    kept: NodeList,
    given: NodeList,
    deferred: NodeList,
    cuts: Vec<Cut>,
    columns: Vec<JobSet>,
    pseudo_costs: Vec<(u32, PseudoCost)>,
}

fn check(report: &mut v1::Report, num_cols: usize, objective: f64, totals: &Totals) -> Result<Checked, Malformed> {
    let is_backed = |cutoff: f64| objective <= cutoff + ROUND_OFF * cutoff.abs();
    refuse_if(!report.cutoff.is_none_or(is_backed), "it pruned with a solution that the coordinator does not have")?;
    refuse_if([report.gap_floor, report.root_bound].into_iter().flatten().any(f64::is_nan), "a bound is NaN")?;
    let are_usable = report.multipliers.len() <= num_cols && report.multipliers.iter().all(|value| value.is_finite());
    refuse_if(!are_usable, "its multipliers are too many, or not finite")?;
    if let Some(tally) = &report.tally {
        let (cuts, seconds) = (&totals.tally.cuts_found, &totals.tally.seconds);
        let are_few = cuts.len() + seconds.len() + tally.cuts_found.len() + tally.seconds.len() <= MOST_NAMES
            && tally.cuts_found.keys().chain(tally.seconds.keys()).all(|name| name.len() <= LONGEST_NAME);
        refuse_if(!are_few || !tally.seconds.values().all(|value| value.is_finite()), "its tally is unusable")?;
    }
    report.root.iter().try_for_each(|root| root.check(num_cols))?;
    refuse_if(report.presolved.len() > LARGEST_PRESOLVED, "its presolved model is too large")?;
    match &report.verdict {
        Some(Verdict::Restart(restart)) => _ = restart.clone().decode(num_cols)?,
        Some(Verdict::Unbounded(_)) => {
            refuse_if(objective.is_infinite(), "it claims unboundedness without a solution")?
        }
        _ => {}
    }
    let list = |nodes: &mut Option<v1::Nodes>| NodeList::new(nodes.take().unwrap_or_default(), num_cols);
    Ok(Checked {
        kept: list(&mut report.kept)?,
        given: list(&mut report.given)?,
        deferred: list(&mut report.deferred)?,
        cuts: decode_cuts(std::mem::take(&mut report.cuts), num_cols)?,
        columns: decode_columns(std::mem::take(&mut report.columns), num_cols)?,
        pseudo_costs: decode_pseudo_costs(&report.pseudo_costs, num_cols)?,
    })
}

/// Returns the verdict of a report that counts. `objective` is the incumbent's. `Err` means that the worker cannot be
/// relied on, and the report has then changed nothing.
pub fn apply(
    worker: WorkerId,
    mut report: v1::Report,
    objective: f64,
    leases: &mut Leases,
    totals: &mut Totals,
) -> Result<Option<Verdict>, Malformed> {
    let Some(id) = report.lease.filter(|id| id.incarnation == leases.context.last_lease.incarnation) else {
        return Ok(None);
    };
    let Some(lease) = leases.tree.lease(id.serial).filter(|lease| lease.worker == worker) else { return Ok(None) };
    if report.sequence <= lease.reports {
        return Ok(None);
    }
    // The missing report may have given nodes away, and this one's frontier would not cover them.
    if report.sequence != lease.reports + 1 {
        leases.revoke_one(id.serial);
    } else if let Some(Verdict::Failure(_)) = &report.verdict {
        return Ok(report.verdict);
    } else if report.misfit || leases.epoch.shape.zip(report.shape).is_some_and(|(known, shape)| known != shape) {
        leases.members.mismatched.insert(worker, leases.context.now);
        leases.remove_member(worker);
    } else if let Some(shape) = report.shape {
        let checked = check(&mut report, shape.columns as usize, objective, totals)?;
        leases.epoch.shape = Some(shape);
        let verdict = report.verdict.take();
        accept(id.serial, report, checked, leases, totals);
        return Ok(verdict);
    } else {
        leases.end(id.serial);
    }
    Ok(None)
}

fn accept(serial: u64, report: v1::Report, checked: Checked, leases: &mut Leases, totals: &mut Totals) {
    let Checked { kept, given, deferred, cuts, columns, pseudo_costs } = checked;
    let Some(lease) = leases.tree.lease_mut(serial) else { return };
    // Until a lease gives or closes nodes, it covers just what a rival does.
    let has_got_on = report.nodes > 0 || kept.is_empty() || !given.is_empty() || !deferred.is_empty();
    let (worker, loser) = (lease.worker, lease.rival.filter(|_| has_got_on));
    let is_brisk = leases.context.now < lease.advanced + SHORT_PATIENCE;
    lease.reports = report.sequence;
    // A root takes many steps before it counts as a node.
    if has_got_on || !leases.epoch.has_branched {
        lease.advanced = leases.context.now;
    }
    lease.allowance = lease.allowance.saturating_sub(report.nodes);
    lease.is_asked_to_split &= given.is_empty();
    lease.replace_nodes(kept);
    loser.into_iter().for_each(|loser| leases.end_race(loser));
    if let Some(sender) = leases.context.workers.get_mut(&worker).filter(|_| report.nodes > 0) {
        sender.nodes = sender.nodes.saturating_add(report.nodes);
        sender.is_slow &= !is_brisk;
        sender.trial.take_if(|trial| *trial == serial);
        leases.tree.lease_mut(serial).into_iter().for_each(|lease| lease.losses.clear());
    }
    leases.tree.queue.push(&given);
    leases.tree.deferred.extend(Some(deferred).filter(|nodes| !nodes.is_empty()));
    if report.last {
        leases.end(serial);
    }
    leases.tree.set_aside(report.gap_floor.unwrap_or(f64::INFINITY));
    leases.context.needs_sharing |= totals.nodes == 0 && report.nodes > 0;
    totals.nodes = totals.nodes.saturating_add(report.nodes);
    totals.root_bound = totals.root_bound.into_iter().chain(report.root_bound).reduce(f64::max);
    let tally: Tally = report.tally.unwrap_or_default().into();
    totals.tally.add(&tally);
    leases.members.confirm_model(worker);
    if leases.terms.wants_presolved && !report.presolved.is_empty() {
        leases.share_presolved(worker, report.presolved);
    }

    let epoch = &mut *leases.epoch;
    if epoch.has_branched && leases.terms.is_alone {
        // A tick stands for a nanosecond.
        epoch.tree_time = epoch.tree_time.saturating_add(Duration::from_nanos(tally.work));
    }
    epoch.has_branched |= report.nodes > 0;
    epoch.pseudo_cost_version += u64::from(!pseudo_costs.is_empty());
    pseudo_costs.iter().for_each(|(column, record)| epoch.pseudo_costs.entry(*column).or_default().add(record));
    cuts.into_iter().for_each(|cut| epoch.cuts.add(cut));
    columns.into_iter().for_each(|column| epoch.columns.add(column));
    report.root.into_iter().for_each(|root| epoch.take_root(root));
    if epoch.multipliers.is_empty() {
        epoch.multipliers = report.multipliers;
    }
    report.cuts_used.into_iter().for_each(|id| epoch.cuts.credit(id));
}
