//! What is known in terms of one numbering of the columns, and what of it workers and the store have yet to get.

use std::collections::BTreeMap;
use std::time::Duration;

use pleach_model::knowledge::{Cut, JobSet, PseudoCost};
use pleach_proto::{
    ANY_NUM_COLS, Malformed, decode_columns, decode_cuts, decode_pseudo_costs, encode_pseudo_costs, v1,
};
use prost::bytes::Bytes;

use super::pool::Pool;
use crate::store::records::SearchState;
use crate::store::{JobId, Store, StoreError, Table, Write};

/// Each worker gets the pseudo-costs at most this often, and more workers than these get them no faster in all.
const PSEUDO_COST_INTERVAL: Duration = Duration::from_millis(500);
const FEW_WORKERS: usize = 32;

/// What a worker, or the store, has been told of the epoch's knowledge.
#[derive(Default)]
pub struct Cursor {
    cuts: u64,
    columns: u64,
    has_multipliers: bool,
    has_presolved: bool,
    /// Whether the last root that it had was finished.
    root: Option<bool>,
    pseudo_cost_version: u64,
    pseudo_costs_sent: Option<Duration>,
}

#[derive(Default)]
pub struct Epoch {
    pub shape: Option<v1::Shape>,
    /// What presolve made of it, if a worker has sent that.
    pub presolved: Bytes,
    root: Option<v1::Root>,
    pub cuts: Pool<Cut>,
    pub columns: Pool<JobSet>,
    /// Those of a branch-and-price root.
    pub multipliers: Vec<f64>,
    pub pseudo_costs: BTreeMap<u32, PseudoCost>,
    pub pseudo_cost_version: u64,
    pub has_branched: bool,
    /// What a worker last said that it was doing at the root.
    pub activity: String,
    /// The job's nodes when the epoch began.
    pub nodes_before: u64,
    /// The time that it has had since it branched. While its slot is alone, that goes by the work clock.
    pub tree_time: Duration,
    /// How many leases it has had, and how many of them were without nodes.
    pub leases: u64,
    pub assists: u32,
    /// `None` until the store has anything of this epoch.
    stored: Option<Cursor>,
}

impl Epoch {
    pub fn after(nodes_before: u64) -> Self {
        Self { nodes_before, ..Self::default() }
    }

    fn encoded_pseudo_costs(&self) -> Vec<v1::PseudoCost> {
        encode_pseudo_costs(self.pseudo_costs.iter().map(|(&column, &record)| (column, record)))
    }

    /// Keeps the first root, and then the first that is finished.
    pub fn take_root(&mut self, root: v1::Root) {
        if self.root.as_ref().is_none_or(|known| root.finished && !known.finished) {
            self.root = Some(root);
        }
    }

    fn new_root(&self, cursor: &mut Cursor) -> Option<v1::Root> {
        self.root.as_ref().filter(|root| cursor.root.replace(root.finished) != Some(root.finished)).cloned()
    }

    /// The root, cuts, columns and multipliers that a worker has not had, and now and then the pseudo-costs.
    pub fn news(&self, cursor: &mut Cursor, workers: usize, now: Duration) -> v1::Knowledge {
        let mut news = v1::Knowledge { root: self.new_root(cursor), ..v1::Knowledge::default() };
        news.cuts.extend(self.cuts.since(&mut cursor.cuts).map(|(_, cut)| cut.clone().into()));
        news.columns.extend(self.columns.since(&mut cursor.columns).map(|(_, column)| column.clone().into()));
        if !cursor.has_multipliers && !self.multipliers.is_empty() {
            (cursor.has_multipliers, news.multipliers) = (true, self.multipliers.clone());
        }
        let interval = PSEUDO_COST_INTERVAL * workers.div_ceil(FEW_WORKERS) as u32;
        if cursor.pseudo_cost_version < self.pseudo_cost_version
            && cursor.pseudo_costs_sent.is_none_or(|sent| now >= sent + interval)
        {
            (cursor.pseudo_cost_version, cursor.pseudo_costs_sent) = (self.pseudo_cost_version, Some(now));
            news.pseudo_costs = self.encoded_pseudo_costs();
        }
        news
    }

    /// Writes what is new, and at the epoch's first save the `restarts` that led to it.
    pub fn save(&mut self, job: JobId, restarts: &[v1::EpochStart], writes: &mut Vec<Write>) {
        let mut stored = self.stored.take().unwrap_or_else(|| {
            let tables = [Table::Restarts, Table::Cuts, Table::Columns, Table::Learned, Table::Presolved, Table::Root];
            writes.extend(tables.map(|table| Write::Clear(table, job)));
            writes
                .extend((0..).zip(restarts).map(|(at, start)| Write::put(Table::Restarts.at(job, at), start.clone())));
            Cursor::default()
        });
        if !self.presolved.is_empty() && !std::mem::replace(&mut stored.has_presolved, true) {
            writes.push(Write::put(Table::Presolved.of(job), v1::Presolved { job, model: self.presolved.clone() }));
        }
        writes.extend(self.new_root(&mut stored).map(|root| Write::put(Table::Root.of(job), root)));
        self.cuts.save::<v1::Cut>(Table::Cuts, job, &mut stored.cuts, writes);
        self.columns.save::<v1::JobSet>(Table::Columns, job, &mut stored.columns, writes);
        let learned = (self.pseudo_cost_version, !self.multipliers.is_empty());
        if learned != (stored.pseudo_cost_version, stored.has_multipliers) {
            (stored.pseudo_cost_version, stored.has_multipliers) = learned;
            let (pseudo_costs, multipliers) = (self.encoded_pseudo_costs(), self.multipliers.clone());
            writes.push(Write::put(
                Table::Learned.of(job),
                v1::Knowledge { pseudo_costs, multipliers, ..Default::default() },
            ));
        }
        self.stored = Some(stored);
    }

    pub fn read(job: JobId, state: &SearchState, store: &dyn Store) -> Result<Self, StoreError> {
        let damaged = |malformed: Malformed| StoreError::damaged(job, malformed);
        let (places, cuts): (Vec<u64>, _) = store.read_all(Table::Cuts.all_of(job))?.into_iter().unzip();
        let cuts: Pool<Cut> = Pool::restore(places, decode_cuts(cuts, ANY_NUM_COLS).map_err(damaged)?);
        let (places, columns): (Vec<u64>, _) = store.read_all(Table::Columns.all_of(job))?.into_iter().unzip();
        let columns: Pool<JobSet> = Pool::restore(places, decode_columns(columns, ANY_NUM_COLS).map_err(damaged)?);
        let learned: v1::Knowledge = store.read(Table::Learned.of(job))?.unwrap_or_default();
        let presolved: Option<v1::Presolved> = store.read(Table::Presolved.of(job))?;
        let root: Option<v1::Root> = store.read(Table::Root.of(job))?;
        root.iter().try_for_each(|root| root.check(ANY_NUM_COLS)).map_err(damaged)?;
        let stored = Cursor {
            cuts: cuts.end(),
            columns: columns.end(),
            has_presolved: presolved.is_some(),
            root: root.as_ref().map(|root| root.finished),
            ..Cursor::default()
        };
        Ok(Self {
            shape: state.shape,
            presolved: presolved.unwrap_or_default().model,
            root,
            cuts,
            columns,
            multipliers: learned.multipliers,
            // They only steer, so the job is better off without them than refused.
            pseudo_costs: decode_pseudo_costs(&learned.pseudo_costs, ANY_NUM_COLS)
                .unwrap_or_default()
                .into_iter()
                .collect(),
            pseudo_cost_version: 1,
            has_branched: state.has_branched,
            activity: String::new(),
            nodes_before: state.nodes_before_tree,
            tree_time: Duration::try_from_secs_f64(state.seconds - state.seconds_before_tree)
                .ok()
                .filter(|_| state.has_branched)
                .unwrap_or_default(),
            leases: 0,
            assists: 0,
            stored: Some(stored),
        })
    }
}
