//! A job as this worker holds it, and what the coordinator tells it of that job.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use pleach_engine::settings::Presolver;
use pleach_engine::{Epoch, Event, Options, Searchable, Signals, TreeSearch};
use pleach_model::knowledge::Restart;
use pleach_problems::Registry;
use pleach_problems::input::parse_settings;
use pleach_proto::client::{Client, fetch_model};
use pleach_proto::v1::worker_message::Kind;
use pleach_proto::{ANY_NUM_COLS, Malformed, decode_columns, decode_cuts, decode_pseudo_costs, relative_gap, v1};
use tonic::{Code, Status};

use crate::outbox::Outbox;
use crate::root::decode_root;

pub struct Job {
    pub id: u64,
    searchable: Arc<dyn Searchable>,
    gap: f64,
    pub is_depth_first: AtomicBool,
    pub has_ended: AtomicBool,
}

impl Job {
    /// Whether the coordinator would call the job optimal with this bound.
    pub fn is_within_gap(&self, bound: f64) -> bool {
        let objective = self.searchable.incumbent();
        objective.is_finite() && relative_gap(objective, bound.min(objective)) <= self.gap
    }
}

/// A job in one of its epochs. Cheap to clone.
#[derive(Clone)]
pub struct Assignment {
    pub job: Arc<Job>,
    numbering: Arc<Numbering>,
}

struct Numbering {
    epoch: Arc<Epoch>,
    /// Known once a slot has presolved.
    shape: OnceLock<v1::Shape>,
    /// The epoch whose columns this one's restart names, and the shape that it had for the restart's author.
    before: Option<(Arc<Numbering>, v1::Shape)>,
}

/// A slot's search, kept from lease to lease within an epoch.
pub struct Prepared {
    pub assignment: Assignment,
    pub search: Box<dyn TreeSearch>,
    pub shape: v1::Shape,
}

pub enum Unprepared {
    Stopped,
    /// This worker's presolve gives another model than the job's.
    PresolveMismatch,
}

pub fn unusable(malformed: Malformed) -> Status {
    Status::invalid_argument(format!("the coordinator sent what this worker cannot use: {malformed}"))
}

fn announcement(job: u64, event: Event) -> Kind {
    match event {
        Event::Solution { solution, guide, source } => Kind::Solution(v1::Solution {
            job,
            values: solution.values().to_vec(),
            source: source.to_owned(),
            guide_epoch: guide.as_ref().map(|guide| guide.epoch),
            guide: guide.map(|guide| guide.values).unwrap_or_default(),
        }),
        Event::Duals(values) => Kind::Duals(v1::Duals { job, values }),
        Event::Note(text) => Kind::Note(v1::Note { job, text, activity: false }),
        Event::Activity(text) => Kind::Note(v1::Note { job, text, activity: true }),
    }
}

impl Assignment {
    /// Fetches and opens the job's model.
    pub async fn open(
        start: v1::JobStart,
        first_epoch: Arc<Epoch>,
        mut client: Client,
        registry: Registry,
        outbox: Outbox,
    ) -> Result<Self, Status> {
        let (id, own_presolve, options) = (start.job, start.own_presolve, start.options.unwrap_or_default());
        let gap = options.gap_or_default();
        let submitted = fetch_model(&mut client, id).await.map_err(|status| match status.code() {
            Code::NotFound => Status::unavailable(status.message()),
            _ => status,
        })?;
        let opening = tokio::task::spawn_blocking(move || {
            let subject = registry.open(submitted).map_err(Malformed)?;
            let outline = subject.checker().outline();
            tracing::info!(job = id, model = outline.summary, "job started");
            options.validate(outline.num_values)?;
            let (mut settings, family_settings) =
                parse_settings(&options.settings).map_err(|error| Malformed(error.to_string()))?;
            if settings.presolve == Presolver::Own && !own_presolve {
                settings.presolve = Presolver::Highs;
            }
            let start = options.start_columns.iter().copied().zip(options.start_values.iter().copied()).collect();
            let known_optimum = Some(options.debug_solution.clone()).filter(|values| !values.is_empty());
            let options = Options { gap, seed: options.seed, settings, start, known_optimum };
            let announce = Box::new(move |event| outbox.send_blocking(announcement(id, event)));
            Ok(registry.job(subject, options, &family_settings, announce))
        });
        let searchable = opening.await.map_err(|error| Status::aborted(error.to_string()))?.map_err(unusable)?;
        Ok(Self::new(id, searchable, gap, first_epoch))
    }

    pub fn new(id: u64, searchable: Arc<dyn Searchable>, gap: f64, first_epoch: Arc<Epoch>) -> Self {
        Self {
            job: Arc::new(Job { id, searchable, gap, is_depth_first: false.into(), has_ended: false.into() }),
            numbering: Arc::new(Numbering { epoch: first_epoch, shape: OnceLock::new(), before: None }),
        }
    }

    pub fn epoch(&self) -> &Epoch {
        &self.numbering.epoch
    }

    pub fn is_same_epoch(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.numbering, &other.numbering)
    }

    /// An epoch's width is known only to a slot that has presolved, so columns are not checked here.
    pub fn start_epoch(&mut self, start: v1::EpochStart) -> Result<(), Malformed> {
        if !start.presolved.is_empty() {
            self.take_presolved(v1::Presolved { job: start.job, model: start.presolved });
        }
        let restart = start.restart.unwrap_or_default().decode(ANY_NUM_COLS)?;
        let ended = start.ended.filter(|_| restart != Restart::WithoutPresolve);
        let before = ended.map(|shape| (Arc::clone(&self.numbering), shape));
        self.numbering =
            Arc::new(Numbering { epoch: self.numbering.epoch.next(restart), shape: OnceLock::new(), before });
        Ok(())
    }

    /// If a slot here has made another model, its search is of no further use.
    pub fn take_presolved(&mut self, presolved: v1::Presolved) {
        let epoch = self.numbering.epoch.with_presolved(presolved.model);
        if !Arc::ptr_eq(&epoch, &self.numbering.epoch) {
            self.numbering =
                Arc::new(Numbering { epoch, shape: OnceLock::new(), before: self.numbering.before.clone() });
        }
    }

    pub fn accept(&self, solution: &v1::Solution) -> Result<(), Malformed> {
        let epoch = &self.numbering.epoch;
        let objective = self.job.searchable.accept(&solution.values, epoch);
        let objective = objective.ok_or_else(|| Malformed("a solution fails the checker".into()))?;
        if solution.guide_epoch == Some(epoch.number) {
            epoch.board.offer_guide(objective, &solution.guide);
        }
        Ok(())
    }

    pub fn learn(&self, knowledge: v1::Knowledge) -> Result<(), Malformed> {
        let board = &self.numbering.epoch.board;
        board.cuts.post(decode_cuts(knowledge.cuts, ANY_NUM_COLS)?);
        board.columns.post(decode_columns(knowledge.columns, ANY_NUM_COLS)?);
        if let Some(root) = knowledge.root {
            board.post_root(decode_root(root)?);
        }
        if !knowledge.multipliers.is_empty() {
            board.post_multipliers(&knowledge.multipliers);
        }
        if !knowledge.pseudo_costs.is_empty() {
            board.post_pseudo_costs(decode_pseudo_costs(&knowledge.pseudo_costs, ANY_NUM_COLS)?);
        }
        if let Some(is_depth_first) = knowledge.depth_first {
            self.job.is_depth_first.store(is_depth_first, Ordering::Relaxed);
        }
        Ok(())
    }

    /// Presolves, if no slot has. A restart is applied only to the very model that it was made for.
    pub fn prepare(self, signals: &Arc<Signals>, stream: u64) -> Result<Prepared, Unprepared> {
        if let Some((before, expected)) = &self.numbering.before {
            if before.shape.get().is_none() {
                Self { job: Arc::clone(&self.job), numbering: Arc::clone(before) }.prepare(signals, stream)?;
            }
            if before.shape.get() != Some(expected) {
                return Err(Unprepared::PresolveMismatch);
            }
        }
        let search = Arc::clone(&self.job.searchable).search(&self.numbering.epoch, Arc::clone(signals), stream);
        let search = search.ok_or(Unprepared::Stopped)?;
        let shape = || v1::Shape { fingerprint: search.fingerprint(), columns: search.num_cols() as u32 };
        Ok(Prepared { shape: *self.numbering.shape.get_or_init(shape), search, assignment: self })
    }
}
