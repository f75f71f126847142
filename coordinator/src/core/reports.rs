//! Applies a worker's report to the tree: whole or not at all, and only in its turn.

use pleach_proto::v1::report::Verdict;
use pleach_proto::v1::{self, JobStatus};
use pleach_proto::{Malformed, decode_columns, decode_cuts, decode_pseudo_costs};

use super::run::{Epoch, Run};
use super::{Context, Message, WorkerId};

/// Two machines may sum the same solution's objective differently by this much.
const ROUND_OFF: f64 = 1e-12;

fn refuse_if(condition: bool, cause: &str) -> Result<(), Malformed> {
    if condition { Err(Malformed(cause.to_owned())) } else { Ok(()) }
}

impl Run {
    /// `Err` means that the worker cannot be relied on. The report has then changed nothing.
    pub fn apply_report(
        &mut self,
        worker: WorkerId,
        report: v1::Report,
        context: &mut Context,
    ) -> Result<(), Malformed> {
        let (objective, incarnation) = (self.objective(), self.last_lease.incarnation);
        let Some(id) = report.lease.filter(|id| id.incarnation == incarnation) else { return Ok(()) };
        let Some(lease) =
            self.tree.lease_mut(id.serial).filter(|lease| lease.worker == worker && report.sequence > lease.reports)
        else {
            return Ok(());
        };
        // The missing report may have given nodes away, and this one's frontier would not cover them.
        if report.sequence != lease.reports + 1 {
            self.tree.end_lease(id.serial);
            context.send(worker, Message::Revoke(id));
            return Ok(());
        }
        if let Some(Verdict::Failure(reason)) = &report.verdict {
            self.stop(JobStatus::Failed, reason, context);
            return Ok(());
        }
        let Some(shape) = report.shape else {
            self.tree.end_lease(id.serial);
            return Ok(());
        };

        refuse_if(self.epoch.shape.is_some_and(|known| known != shape), "its presolve gives a different model")?;
        let is_backed = |cutoff: f64| objective <= cutoff + ROUND_OFF * cutoff.abs();
        refuse_if(
            !report.cutoff.is_none_or(is_backed),
            "it pruned with a solution that the coordinator does not have",
        )?;
        refuse_if([report.gap_floor, report.root_bound].into_iter().flatten().any(f64::is_nan), "a bound is NaN")?;
        let width = shape.columns as usize;
        let kept = report.kept.unwrap_or_default().decode(width)?;
        let given = report.given.unwrap_or_default().decode(width)?;
        let deferred = report.deferred.unwrap_or_default().decode(width)?;
        let cuts = decode_cuts(report.cuts, width)?;
        let columns = decode_columns(report.columns, width)?;
        let are_usable = report.multipliers.len() <= width && report.multipliers.iter().all(|value| value.is_finite());
        refuse_if(!are_usable, "its multipliers are too many, or not finite")?;
        let pseudo_costs = decode_pseudo_costs(&report.pseudo_costs, width)?;
        match &report.verdict {
            Some(Verdict::Restart(restart)) => _ = restart.clone().decode(width)?,
            Some(Verdict::Unbounded(_)) => {
                refuse_if(objective.is_infinite(), "it claims unboundedness without a solution")?
            }
            _ => {}
        }

        lease.reports += 1;
        lease.allowance = lease.allowance.saturating_sub(report.nodes);
        lease.is_asked_to_split &= given.is_empty();
        lease.replace_nodes(kept);
        self.tree.enqueue(given);
        self.tree.defer(deferred);
        if report.last {
            self.tree.end_lease(id.serial);
        }
        self.tree.set_aside(report.gap_floor.unwrap_or(f64::INFINITY));
        self.nodes = self.nodes.saturating_add(report.nodes);
        context.workers.entry(worker).and_modify(|worker| worker.nodes = worker.nodes.saturating_add(report.nodes));
        self.root_bound = self.root_bound.into_iter().chain(report.root_bound).reduce(f64::max);
        self.tally.add(&report.tally.unwrap_or_default().into());

        let epoch = &mut self.epoch;
        epoch.shape = Some(shape);
        epoch.has_branched |= report.nodes > 0;
        epoch.pseudo_cost_version += u64::from(!pseudo_costs.is_empty());
        pseudo_costs.iter().for_each(|(column, record)| epoch.pseudo_costs.entry(*column).or_default().add(record));
        cuts.into_iter().for_each(|cut| epoch.cuts.add(cut));
        columns.into_iter().for_each(|column| epoch.columns.add(column));
        if epoch.multipliers.is_empty() {
            epoch.multipliers = report.multipliers;
        }
        report.cuts_used.into_iter().for_each(|id| epoch.cuts.credit(id));

        match report.verdict {
            Some(Verdict::Unbounded(_)) => self.stop(JobStatus::Unbounded, "", context),
            Some(Verdict::Restart(restart)) => self.restart(restart, context),
            _ => {}
        }
        Ok(())
    }

    /// A new epoch renumbers the columns, so nothing of the old one but its bound carries over.
    fn restart(&mut self, restart: v1::Restart, context: &mut Context) {
        let job = self.spec.id;
        let why = if restart.without_presolve {
            "without presolve, which made the model numerically unsafe"
        } else {
            "with the columns fixed so far"
        };
        context.note(job, format!("restarting {why}"));
        self.tree
            .leases()
            .for_each(|(serial, lease)| context.send(lease.worker, Message::Revoke(self.lease_id(serial))));
        self.tree.start_over();
        self.epoch = Epoch::default();
        context.broadcast(&self.spec, &Message::EpochStart(v1::EpochStart { job, restart: Some(restart.clone()) }));
        self.restarts.push(restart);
    }
}
