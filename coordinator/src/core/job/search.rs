//! A job's search: its tree, what is known in the tree's terms, the restarts that led to it, and its workers.

use std::time::Duration;

use pleach_proto::v1::report::Verdict;
use pleach_proto::{ANY_NUM_COLS, LARGEST_PRESOLVED, Malformed, v1};

use super::epoch::Epoch;
use super::leases::{Leases, Terms};
use super::members::Members;
use super::memory::MemoryUse;
use super::restarts::{is_without_presolve, may_tighten};
use super::totals::Totals;
use super::{reports, suspects};
use crate::core::command::{Message, WorkerId};
use crate::core::context::Context;
use crate::core::tree::{Lease, Loss, NodeList, Queue, Tree};
use crate::store::records::{JobSpec, SearchState};
use crate::store::{JobId, Store, StoreError, Table, Write};

pub struct Search {
    job: JobId,
    node_limit: Option<u64>,
    work_limit: Option<f64>,
    tree: Tree,
    epoch: Epoch,
    /// Each with the presolved model of the epoch that it ends.
    restarts: Vec<v1::EpochStart>,
    has_own_presolve: bool,
    members: Members,
    totals: Totals,
    memory: MemoryUse,
    /// Whether it differs from its stored copy.
    is_changed: bool,
}

impl Search {
    pub fn new(spec: &JobSpec) -> Self {
        let mut queue = Queue::new(Vec::new(), f64::INFINITY);
        queue.push(&NodeList::root(f64::NEG_INFINITY));
        Self {
            job: spec.id,
            node_limit: spec.options.node_limit,
            work_limit: spec.options.work_limit,
            tree: Tree::new(queue, Vec::new()),
            epoch: Epoch::default(),
            restarts: Vec::new(),
            has_own_presolve: true,
            members: Members::new(spec.id),
            totals: Totals::default(),
            memory: MemoryUse::default(),
            is_changed: false,
        }
    }

    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    pub fn epoch(&self) -> &Epoch {
        &self.epoch
    }

    pub fn restarts(&self) -> &[v1::EpochStart] {
        &self.restarts
    }

    pub fn has_own_presolve(&self) -> bool {
        self.has_own_presolve
    }

    /// What it is doing, if its tree has not begun.
    pub fn activity(&self) -> &str {
        match &self.epoch.activity[..] {
            _ if self.epoch.has_branched => "",
            "" if self.members.iter().any(|(_, member)| member.has_model) => "solving the root",
            "" if self.restarts.is_empty() => "reading the model",
            "" => "restarting",
            activity => activity,
        }
    }

    pub fn set_activity(&mut self, activity: String) {
        self.epoch.activity = activity;
    }

    pub fn totals(&self) -> &Totals {
        &self.totals
    }

    pub fn members(&self) -> &Members {
        &self.members
    }

    pub fn members_mut(&mut self) -> &mut Members {
        &mut self.members
    }

    pub fn is_changed(&self) -> bool {
        self.is_changed
    }

    pub fn mark_changed(&mut self) {
        self.is_changed = true;
    }

    /// Whether it has one slot, and no lease from a time when it had more. Real time must then steer nothing, so that
    /// the search repeats.
    pub fn is_alone(&self) -> bool {
        self.members.slots() == 1 && self.tree.leases().all(|(_, lease)| lease.is_alone)
    }

    /// What the job's work limit leaves, if it has one.
    pub fn work_left(&self) -> Option<u64> {
        self.work_limit.map(|limit| (limit.ceil() as u64).saturating_sub(self.totals.tally.work))
    }

    pub fn leases<'a>(&'a mut self, context: &'a mut Context) -> Leases<'a> {
        self.leases_and_totals(context).0
    }

    fn leases_and_totals<'a>(&'a mut self, context: &'a mut Context) -> (Leases<'a>, &'a mut Totals) {
        let (work_left, is_alone) = (self.work_left(), self.is_alone());
        let Self { job, node_limit, tree, epoch, restarts, members, totals, memory, is_changed, .. } = self;
        let terms = Terms {
            nodes_left: node_limit.map(|limit| limit.saturating_sub(totals.nodes)),
            work_left,
            is_alone,
            keep_tree: !may_tighten(restarts.len(), epoch, totals, &context.config),
            wants_presolved: epoch.presolved.is_empty()
                && restarts.iter().map(|start| start.presolved.len()).sum::<usize>() <= LARGEST_PRESOLVED,
            is_depth_first: memory.is_depth_first(),
        };
        (Leases { job: *job, tree, epoch, members, terms, is_changed, context }, totals)
    }

    pub fn add_time(&mut self, time: Duration) {
        self.totals.elapsed += time;
        if self.epoch.has_branched && !self.is_alone() {
            self.epoch.tree_time += time;
        }
    }

    pub fn count_solution(&mut self, source: String) {
        *self.totals.solutions_by_source.entry(source).or_default() += 1;
        self.is_changed = true;
    }

    pub fn lower_cutoff(&mut self, cutoff: f64) {
        self.tree.queue.lower_cutoff(cutoff);
    }

    pub fn resume_deferred(&mut self) {
        self.tree.resume_deferred();
    }

    pub fn set_limits(&mut self, options: &v1::JobOptions, context: &mut Context) {
        // Their allowances were shares of the old limits.
        if (self.node_limit, self.work_limit) != (options.node_limit, options.work_limit) {
            (self.node_limit, self.work_limit) = (options.node_limit, options.work_limit);
            self.leases(context).recall_all();
        }
    }

    /// See [`reports::apply`].
    pub fn apply_report(
        &mut self,
        worker: WorkerId,
        report: v1::Report,
        objective: f64,
        context: &mut Context,
    ) -> Result<Option<Verdict>, Malformed> {
        let (mut leases, totals) = self.leases_and_totals(context);
        reports::apply(worker, report, objective, &mut leases, totals)
    }

    /// One less the open nodes' weight (Kilby, Slaney, Thiébaux and Walsh 2006). There is no estimate while a root is
    /// open, as one is behind every tree of a rising target but the last.
    pub fn tree_done(&self) -> Option<f64> {
        // Branch-and-price starts each tree one step below its root.
        let open = self.tree.weight() * if self.totals.tally.columns_priced > 0 { 2.0 } else { 1.0 };
        (self.epoch.has_branched && open <= 1.0).then(|| (1.0 - open).min(1.0))
    }

    pub fn keep_within(&mut self, budget: usize, has_saved: bool, context: &mut Context) {
        self.memory.keep_within(budget, self.job, &mut self.tree.queue, has_saved, context);
    }

    /// Drops the stored nodes from memory.
    pub fn unload(&mut self) {
        self.tree.queue.cool(0);
    }

    /// False if a batch is missing or damaged.
    pub fn take_loaded(&mut self, batches: Vec<(u64, Option<v1::Nodes>)>) -> bool {
        self.memory.take_loaded(batches, &mut self.tree.queue)
    }

    pub fn blame(&mut self, id: WorkerId, loss: Loss) {
        let slots = self.members.get(id).map_or(0, |member| member.slots);
        suspects::blame(&mut self.tree, id, slots, &loss);
    }

    pub fn forget_losses_of(&mut self, process: u64) {
        self.tree.forget_losses_of(process);
    }

    /// A lease of nodes that need a worker to themselves, which the caller must grant.
    pub fn next_trial(&mut self, context: &mut Context) -> Option<Lease> {
        let with_slots = self.members.iter().filter(|(_, member)| member.slots > 0);
        let workers = with_slots.filter_map(|(id, _)| Some((id, context.workers.get(&id)?)));
        let free = workers.filter(|(_, worker)| worker.trial.is_none() && worker.unattended == 0);
        let (id, _) = free.min_by_key(|(_, worker)| worker.leases)?;
        let allowance = self.leases(context).node_allowance()?;
        Some(suspects::lease(suspects::take(&mut self.tree, true, context)?, id, allowance, context))
    }

    /// The report that proposes it has been applied, so declining loses no node. Later leases say to keep the tree.
    pub fn consider_tightening(&mut self, restart: v1::Restart, context: &mut Context) {
        if may_tighten(self.restarts.len(), &self.epoch, &self.totals, &context.config) {
            context.note(self.job, "restarting with the columns fixed so far".into());
            // Its fixings may rest on the gap, so what that set aside still limits the bound.
            let floor = self.tree.queue.floor;
            self.restart(restart, self.tree.bound(), context);
            self.tree.set_aside(floor);
        }
    }

    /// Keeps no bound. False if the search is without presolve already.
    pub fn restart_without_presolve(&mut self, restart: v1::Restart, context: &mut Context) -> bool {
        if self.restarts.iter().any(is_without_presolve) {
            return false;
        }
        let text =
            "restarting without presolve, whose model is unbounded or numerically unsafe; the bound is withdrawn";
        context.note(self.job, text.into());
        self.restart(restart, f64::NEG_INFINITY, context);
        self.totals.root_bound = None;
        true
    }

    /// Goes back to the model as submitted, with no bound, and says `why` in the log.
    pub fn begin_again(&mut self, why: &str, has_incumbent: bool, context: &mut Context) {
        let (open, solved) = (self.tree.open(), self.totals.nodes);
        let lost = format!("bound, the {open} open nodes, the pools and the work of {solved} solved nodes");
        let outcome = match has_incumbent {
            true => format!("The incumbent is kept; the {lost} are not"),
            false => format!("The {lost} are dropped"),
        };
        context.note(self.job, format!("{why}, so the search begins again at the root. {outcome}"));
        self.drop_epoch(f64::NEG_INFINITY, context);
        self.leases(context).remove_members(|_| true);
        // What was found unsafe stays so.
        self.restarts.retain(is_without_presolve);
        self.restarts.iter_mut().for_each(|start| start.presolved.clear());
        self.has_own_presolve = true;
        self.members.mismatched.clear();
        self.totals.root_bound = None;
        context.needs_sharing = true;
    }

    fn restart(&mut self, restart: v1::Restart, bound: f64, context: &mut Context) {
        let (ended, presolved) = (self.epoch.shape, std::mem::take(&mut self.epoch.presolved));
        let start = v1::EpochStart { job: self.job, restart: Some(restart), ended, ..Default::default() };
        self.drop_epoch(bound, context);
        self.members.broadcast(&Message::EpochStart(start.clone()), None, context);
        self.restarts.push(v1::EpochStart { presolved, ..start });
    }

    /// A new epoch renumbers the columns, so nothing of the old one but `bound` carries over.
    fn drop_epoch(&mut self, bound: f64, context: &mut Context) {
        self.leases(context).revoke(|_| true);
        self.tree.start_over(bound);
        self.epoch = Epoch::after(self.totals.nodes);
        self.members.forget_epoch();
    }

    /// Frees the workers of a job that has ended.
    pub fn close(&mut self, context: &mut Context) {
        // The tree is done with, so its leases' nodes need not be sorted into the queue.
        for serial in self.tree.leases_where(|_| true) {
            self.tree.lease_mut(serial).into_iter().for_each(|lease| lease.replace_nodes(NodeList::default()));
            self.leases(context).end(serial);
        }
        self.members.announce_end(context);
    }

    pub fn save(&mut self, writes: &mut Vec<Write>) {
        self.is_changed = false;
        let state = SearchState {
            seconds: self.totals.elapsed.as_secs_f64(),
            nodes: self.totals.nodes,
            tally: self.totals.tally.clone().into(),
            solutions_by_source: self.totals.solutions_by_source.clone(),
            root_bound: self.totals.root_bound,
            floor: Some(self.tree.queue.floor),
            shape: self.epoch.shape,
            has_branched: self.epoch.has_branched,
            deferred: self.tree.deferred.iter().map(|nodes| nodes.wire().clone()).collect(),
            suspects: self.tree.suspects.iter().map(|suspect| suspect.nodes.wire().clone()).collect(),
            nodes_before_tree: self.epoch.nodes_before,
            seconds_before_tree: self.totals.elapsed.as_secs_f64() - self.epoch.tree_time.as_secs_f64(),
            has_own_presolve: self.has_own_presolve,
        };
        writes.push(Write::put(Table::State.of(self.job), state));
        self.tree.save(self.job, writes);
        self.epoch.save(self.job, &self.restarts, writes);
    }

    /// Its queued nodes stay in the store until they are wanted.
    pub fn read(spec: &JobSpec, store: &dyn Store) -> Result<Self, StoreError> {
        let job = spec.id;
        let Some(state) = store.read::<SearchState>(Table::State.of(job))? else { return Ok(Self::new(spec)) };
        let epoch = Epoch::read(job, &state, store)?;
        let list = |nodes| NodeList::new(nodes, ANY_NUM_COLS).map_err(|malformed| StoreError::damaged(job, malformed));
        let queue = Queue::new(store.read_all(Table::Heads.all_of(job))?, state.floor.unwrap_or(f64::INFINITY));
        let leases = store.read_all(Table::Leases.all_of(job))?.into_iter();
        let mut tree =
            Tree::new(queue, leases.map(|(serial, nodes)| Ok((serial, list(nodes)?))).collect::<Result<_, _>>()?);
        tree.deferred = state.deferred.into_iter().map(list).collect::<Result<_, _>>()?;
        for nodes in state.suspects {
            tree.queue.push(&list(nodes)?);
        }
        let restarts = Vec::from_iter(store.read_all(Table::Restarts.all_of(job))?.into_iter().map(|(_, start)| start));
        let has_own_presolve = state.has_own_presolve || epoch.shape.is_none() && restarts.is_empty();
        let totals = Totals {
            elapsed: Duration::try_from_secs_f64(state.seconds).map_err(|error| StoreError::damaged(job, error))?,
            nodes: state.nodes,
            root_bound: state.root_bound,
            tally: state.tally.into(),
            solutions_by_source: state.solutions_by_source,
        };
        Ok(Self { tree, epoch, restarts, has_own_presolve, totals, ..Self::new(spec) })
    }
}
