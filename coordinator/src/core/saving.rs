//! Saves each job's search every few seconds, at a cost that follows what changed, and restores it.

use std::time::Duration;

use pleach_model::knowledge::{Cut, JobSet};
use pleach_proto::{ANY_WIDTH, Malformed, decode_columns, decode_cuts, decode_pseudo_costs, v1};

use super::epoch::{Cursor, Epoch};
use super::pool::Pool;
use super::progress::Meter;
use super::run::Run;
use super::tree::{NodeList, Queue, Tree};
use super::{Command, Context, Core, JobSpec};
use crate::store::records::{Incumbent, SearchState};
use crate::store::{Shelf, Store, StoreError, Write};

const SAVE_INTERVAL: Duration = Duration::from_secs(3);
/// New nodes are saved early once they take this much, or a quarter of the budget, so that they can leave memory.
/// Short of that, a slow disk only makes saves rarer.
const MOST_UNSTORED_BYTES: usize = 96 << 20;

#[derive(Default)]
pub struct Saving {
    last: Duration,
    unconfirmed: u32,
}

impl Saving {
    pub fn confirm(&mut self) {
        self.unconfirmed = self.unconfirmed.saturating_sub(1);
    }
}

impl Core {
    pub(super) fn save_if_due(&mut self) -> bool {
        let (config, now) = (self.context.config, self.context.now);
        let unstored: usize =
            self.runs.values().filter(|run| run.is_changed).map(|run| run.tree.queue.unstored_bytes()).sum();
        let is_due = self.saving.unconfirmed == 0 && now >= self.saving.last + SAVE_INTERVAL
            || unstored > MOST_UNSTORED_BYTES.min(config.node_memory / 4);
        if is_due {
            self.save();
        }
        is_due
    }

    pub(super) fn save(&mut self) {
        self.saving.last = self.context.now;
        let mut writes = Vec::new();
        let is_wanted = self.context.config.saves_trees;
        self.runs.values_mut().filter(|run| is_wanted && run.is_changed).for_each(|run| run.save(&mut writes));
        if !writes.is_empty() {
            self.saving.unconfirmed += 1;
            self.context.commands.extend([Command::Write(writes), Command::ConfirmSave]);
        }
    }
}

impl Run {
    pub fn save(&mut self, writes: &mut Vec<Write>) {
        let job = self.spec.id;
        self.is_changed = false;
        let state = SearchState {
            seconds: self.elapsed.as_secs_f64(),
            nodes: self.nodes,
            tally: self.tally.clone().into(),
            solutions_by_source: self.solutions_by_source.clone(),
            root_bound: self.root_bound,
            floor: Some(self.tree.queue.floor),
            shape: self.epoch.shape,
            has_branched: self.epoch.has_branched,
            deferred: self.tree.deferred.iter().map(|nodes| nodes.wire().clone()).collect(),
            suspects: self.tree.suspects.iter().map(|suspect| suspect.nodes.wire().clone()).collect(),
            nodes_before_tree: self.epoch.nodes_before,
            seconds_before_tree: self.epoch.seconds_before,
        };
        writes.push(Write::put(Shelf::State.of(job), state));
        self.tree.save(job, writes);
        // Unlike the incumbent, its guide has a meaning only with the restarts before it.
        if let Some((_, best)) = self.incumbent.as_ref().filter(|_| std::mem::take(&mut self.is_guide_changed)) {
            let guide = v1::Solution { guide_epoch: best.guide_epoch, guide: best.guide.clone(), ..Default::default() };
            writes.push(Write::put(Shelf::Guide.of(job), guide));
        }

        let epoch = &mut self.epoch;
        let mut stored = epoch.stored.take().unwrap_or_else(|| {
            writes.extend(
                [Shelf::Restarts, Shelf::Cuts, Shelf::Columns, Shelf::Learned].map(|shelf| Write::Clear(shelf, job)),
            );
            writes.extend(
                (0..).zip(&self.restarts).map(|(at, start)| Write::put(Shelf::Restarts.at(job, at), start.clone())),
            );
            Cursor::default()
        });
        epoch.cuts.save::<v1::Cut>(Shelf::Cuts, job, &mut stored.cuts, writes);
        epoch.columns.save::<v1::JobSet>(Shelf::Columns, job, &mut stored.columns, writes);
        let learned = (epoch.pseudo_cost_version, !epoch.multipliers.is_empty());
        if learned != (stored.pseudo_cost_version, stored.has_multipliers) {
            (stored.pseudo_cost_version, stored.has_multipliers) = learned;
            let (pseudo_costs, multipliers) = (epoch.encoded_pseudo_costs(), epoch.multipliers.clone());
            writes.push(Write::put(
                Shelf::Learned.of(job),
                v1::Knowledge { pseudo_costs, multipliers, ..Default::default() },
            ));
        }
        epoch.stored = Some(stored);
    }

    pub fn restore(SavedJob(mut run): SavedJob, context: &mut Context) -> Self {
        run.meter = Meter::new(context.now, run.elapsed, run.nodes);
        if !run.elapsed.is_zero() {
            let (seconds, open) = (run.elapsed.as_secs_f64(), run.tree.open());
            context.note(run.spec.id, format!("resumed as saved at {seconds:.1}s, with open nodes: {open}"));
        }
        run
    }
}

/// A job as the store has it. Its queued nodes stay there until they are wanted.
pub struct SavedJob(Run);

impl SavedJob {
    pub fn read(store: &dyn Store, spec: JobSpec) -> Result<Self, StoreError> {
        let (job, mut run) = (spec.id, Run::new(spec, Duration::ZERO));
        if let Some(state) = store.read(Shelf::State.of(job))? {
            restore_search(&mut run, state, store)?;
        }
        if let Some(Incumbent { objective, values, source }) = store.read(Shelf::Incumbent.of(job))? {
            let guide: v1::Solution = store.read(Shelf::Guide.of(job))?.unwrap_or_default();
            run.set_incumbent(objective, v1::Solution { job, values, source, ..guide });
        }
        Ok(Self(run))
    }
}

fn restore_search(run: &mut Run, state: SearchState, store: &dyn Store) -> Result<(), StoreError> {
    let job = run.spec.id;
    let damaged = |malformed: Malformed| StoreError::damaged(job, malformed);
    let list = |nodes| NodeList::new(nodes, ANY_WIDTH).map_err(damaged);
    let queue = Queue::new(store.read_all(Shelf::Heads.all_of(job))?, state.floor.unwrap_or(f64::INFINITY));
    let leases = store.read_all(Shelf::Leases.all_of(job))?.into_iter();
    run.tree = Tree::new(queue, leases.map(|(serial, nodes)| Ok((serial, list(nodes)?))).collect::<Result<_, _>>()?);
    run.tree.deferred = state.deferred.into_iter().map(list).collect::<Result<_, _>>()?;
    for nodes in state.suspects {
        run.tree.queue.push(&list(nodes)?);
    }
    run.restarts = store.read_all(Shelf::Restarts.all_of(job))?.into_iter().map(|(_, start)| start).collect();
    run.elapsed = Duration::try_from_secs_f64(state.seconds).map_err(|error| StoreError::damaged(job, error))?;
    (run.nodes, run.tally, run.root_bound) = (state.nodes, state.tally.into(), state.root_bound);
    run.solutions_by_source = state.solutions_by_source;

    let (places, cuts): (Vec<u64>, _) = store.read_all(Shelf::Cuts.all_of(job))?.into_iter().unzip();
    let cuts: Pool<Cut> = Pool::restore(places, decode_cuts(cuts, ANY_WIDTH).map_err(damaged)?);
    let (places, columns): (Vec<u64>, _) = store.read_all(Shelf::Columns.all_of(job))?.into_iter().unzip();
    let columns: Pool<JobSet> = Pool::restore(places, decode_columns(columns, ANY_WIDTH).map_err(damaged)?);
    let learned: v1::Knowledge = store.read(Shelf::Learned.of(job))?.unwrap_or_default();
    let mut stored = Cursor::default();
    (stored.cuts, stored.columns) = (cuts.end(), columns.end());
    run.epoch = Epoch {
        shape: state.shape,
        cuts,
        columns,
        multipliers: learned.multipliers,
        // They only steer, so the job is better off without them than refused.
        pseudo_costs: decode_pseudo_costs(&learned.pseudo_costs, ANY_WIDTH).unwrap_or_default().into_iter().collect(),
        pseudo_cost_version: 1,
        has_branched: state.has_branched,
        nodes_before: state.nodes_before_tree,
        seconds_before: state.seconds_before_tree,
        assists: 0,
        stored: Some(stored),
    };
    Ok(())
}
