//! What must hold after every step, worked out from the problems and not from the core's own accounts.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use pleach_coordinator::core::{Core, Event, JobId, JobSpec, OpenNodes, SavedJob};
use pleach_coordinator::store::{Store, Table};
use pleach_proto::v1::job_event::Kind as Entry;
use pleach_proto::v1::{self, JobStatus};

use crate::lost_work::{Cause, Frontiers};
use crate::problem::{Problem, Span};
use crate::world::{Step, World};

pub type Verdict = Result<(), String>;

fn require(holds: bool, violation: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(violation()) }
}

fn check_bound(summary: &v1::JobSummary, problem: &Problem) -> Verdict {
    let (job, optimum) = (summary.id, problem.optimum());
    require(summary.bound.is_none_or(|bound| bound <= optimum), || {
        format!("the bound of job {job} passes its optimum")
    })?;
    let is_right = match summary.status() {
        JobStatus::Optimal => {
            summary.objective.is_some_and(|found| found >= optimum && problem.cutoff(found) <= optimum)
        }
        JobStatus::Infeasible => optimum.is_infinite(),
        JobStatus::Unbounded => false,
        _ => true,
    };
    require(is_right, || format!("job {job} ends with {summary:?}, but its optimum is {optimum}"))
}

/// No leaf is open twice, and one that is not open has been dealt with and is no better than the incumbent.
/// Returns the open nodes of a job that has not ended.
fn check_cover(core: &Core, job: JobId, problem: &Problem, store: &dyn Store) -> Result<Option<Vec<Span>>, String> {
    let (Some(open), Some(summary)) = (core.open_nodes(job), core.result(job, false).and_then(|result| result.summary))
    else {
        return Ok(None);
    };
    let (mut covers, mut spans) = (vec![0; problem.leaves.len()], Vec::new());
    let mut add = |nodes: &v1::Nodes, node| {
        let span = problem.span(nodes, node);
        covers[span.from as usize..span.to as usize].iter_mut().for_each(|count| *count += 1);
        spans.push(span);
    };
    for part in open {
        match part {
            OpenNodes::Held(nodes, range) => range.for_each(|node| add(nodes, node)),
            OpenNodes::Stored(id, range) => {
                let nodes = store.read(Table::Batches.at(job, id)).ok().flatten();
                let nodes = nodes.ok_or_else(|| format!("job {job} has lost its batch {id}"))?;
                range.for_each(|node| add(&nodes, node));
            }
        }
    }
    let cutoff = problem.cutoff(summary.objective.unwrap_or(f64::INFINITY));
    for (at, (leaf, covers)) in problem.leaves.iter().zip(covers).enumerate() {
        require(covers <= 1, || format!("leaf {at} of job {job} is open twice"))?;
        let may_be_closed =
            (problem.is_settled[at] || leaf.bound() >= cutoff) && (!leaf.is_feasible || leaf.value >= cutoff);
        require(covers == 1 || may_be_closed, || format!("leaf {at} of job {job} is lost"))?;
    }
    check_bound(&summary, problem).map(|()| Some(spans))
}

fn check_withdrawn(core: &Core, job: JobId) -> Verdict {
    let summary = core.result(job, false).and_then(|result| result.summary).unwrap_or_default();
    require(summary.bound.or(summary.root_bound).is_none(), || {
        format!("job {job} keeps the bound of a doubtful presolve")
    })
}

#[derive(Default)]
pub struct Checker {
    /// The reports that a coordinator has had, by lease and sequence.
    delivered: BTreeSet<(u64, u64, u64)>,
    nodes: BTreeMap<JobId, u64>,
    frontiers: Frontiers,
    notes_read: usize,
    log_read: usize,
    /// Each acknowledged job's best announced objective.
    announced: BTreeMap<JobId, f64>,
}

impl Checker {
    pub fn new(most_nodes_lost: u64) -> Self {
        Self { frontiers: Frontiers::new(most_nodes_lost), ..Self::default() }
    }

    pub fn check(&mut self, world: &World, step: &Step) -> Verdict {
        let jobs = (1..).zip(&world.problems);
        let notes = &world.notes[std::mem::replace(&mut self.notes_read, world.notes.len())..];
        if world.core.is_none() {
            // A coordinator that dies loses what it had not saved.
            jobs.clone().for_each(|(job, _)| self.frontiers.forget(job));
        }
        if let Some(core) = &world.core {
            for (job, problem) in jobs.clone() {
                require(!problem.lacks_presolved, || format!("job {job} has a tree without its presolved model"))?;
                let cause = notes.iter().filter(|note| note.0 == job).find_map(|(_, text)| Cause::of_note(text));
                if let Some(open) = check_cover(core, job, problem, &world.disk_ahead)? {
                    self.frontiers.follow(job, open, problem, cause)?;
                } else if cause.is_some() {
                    // It has dropped its tree and stopped in one step, and may be continued.
                    self.frontiers.forget(job);
                }
                if cause == Some(Cause::DoubtfulPresolve) {
                    check_withdrawn(core, job)?;
                }
            }
            let solved = |(job, _)| Some((job, core.result(job, false)?.summary?.nodes));
            let before = std::mem::replace(&mut self.nodes, jobs.filter_map(solved).collect());
            if let &Step::Delivered(lease, sequence) = step {
                let is_counted =
                    self.nodes.iter().any(|(job, nodes)| before.get(job).is_some_and(|before| before != nodes));
                let key = (lease.incarnation, lease.serial, sequence);
                let is_stale = lease.incarnation != world.incarnation || is_counted && !self.delivered.insert(key);
                require(!is_stale || !is_counted, || format!("the stale report {key:?} was applied"))?;
            }
        }
        if matches!(step, Step::Committed) { self.check_disk(world) } else { Ok(()) }
    }

    /// A coordinator started on the disk as it is would have all that was acknowledged, and a tree that covers.
    pub fn check_disk(&mut self, world: &World) -> Verdict {
        for (job, entry) in &world.log[std::mem::replace(&mut self.log_read, world.log.len())..] {
            let best = self.announced.entry(*job).or_insert(f64::INFINITY);
            if let Entry::Progress(v1::Progress { summary: Some(summary), .. })
            | Entry::Finished(v1::JobResult { summary: Some(summary), .. }) = entry
            {
                check_bound(summary, &world.problems[*job as usize - 1])?;
                *best = best.min(summary.objective.unwrap_or(f64::INFINITY));
            }
        }
        let disk: &dyn Store = &world.disk;
        for (&job, &best) in &self.announced {
            let spec =
                disk.read::<JobSpec>(Table::Spec.of(job)).ok().flatten().ok_or_else(|| format!("job {job} is lost"))?;
            let mut summary = world.stored_result(job);
            if summary.as_ref().is_none_or(|summary| summary.status().can_continue()) {
                let mut core = Core::new(0, world.config);
                core.handle(
                    Event::Restored(Box::new(SavedJob::read(disk, spec).map_err(|error| error.0)?)),
                    Duration::ZERO,
                );
                check_cover(&core, job, &world.problems[job as usize - 1], disk)
                    .map_err(|violation| format!("on disk, {violation}"))?;
                let Some(restored) = core.result(job, false) else { continue };
                summary = restored.summary;
            }
            let kept = summary.and_then(|summary| summary.objective).unwrap_or(f64::INFINITY);
            require(kept <= best, || format!("job {job} has lost its announced incumbent {best}"))?;
        }
        Ok(())
    }
}
