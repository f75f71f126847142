//! One numbering of the columns, which lasts from a restart to the next, and what is known in its terms.

use std::borrow::Cow;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, OnceLock, TryLockError};
use std::time::Instant;

use bytes::Bytes;
use pleach_lp::Linear;
use pleach_model::knowledge::{Cut, Restart};
use pleach_model::node::{BoundChange, Side};

use super::reduction::Reduction;
use super::stage::Presolves;
use super::{Job, Stage};
use crate::state::settings::Presolver;
use crate::state::{Board, Presolve, Signals};

const MOST_RESTARTS: u32 = 8;

pub struct Epoch {
    pub number: u32,
    pub board: Arc<Board>,
    origin: Option<(Arc<Epoch>, Restart)>,
    stage: Mutex<Option<Arc<Stage>>>,
    /// An encoded [`Reduction`], made here or by another worker.
    presolved: OnceLock<Bytes>,
    /// Those by HiGHS.
    presolves: Arc<Presolves>,
}

fn tightened(linear: &Linear, changes: &[BoundChange], cuts: &[Cut]) -> Linear {
    let mut linear = linear.clone();
    for change in changes {
        let bounds = if change.side == Side::Lower { &mut linear.lower } else { &mut linear.upper };
        bounds[change.column as usize] = change.value;
    }
    cuts.iter().for_each(|cut| linear.add_row(cut.entries(), f64::NEG_INFINITY, cut.upper));
    linear
}

/// With very many columns for each row, reduced costs soon fix most of them, for less than presolve would cost.
fn has_many_columns(Linear { cost, row_lower, matrix, .. }: &Linear) -> bool {
    cost.len() > 200 * row_lower.len() && matrix.nonzeros() > 200_000
}

impl Epoch {
    fn new(origin: Option<(Arc<Self>, Restart)>, presolves: Arc<Presolves>) -> Arc<Self> {
        let number = origin.as_ref().map_or(0, |(before, _)| before.number + 1);
        Arc::new(Self {
            number,
            board: Arc::default(),
            origin,
            stage: Mutex::new(None),
            presolved: OnceLock::new(),
            presolves,
        })
    }

    pub fn first() -> Arc<Self> {
        Self::new(None, Arc::default())
    }

    /// A first epoch that has nothing of this one but HiGHS's presolves, finished or not. They are known by their
    /// models, so it is safe for any job.
    pub fn first_again(&self) -> Arc<Self> {
        Self::new(None, Arc::clone(&self.presolves))
    }

    pub fn next(self: &Arc<Self>, restart: Restart) -> Arc<Self> {
        Self::new(Some((Arc::clone(self), restart)), Arc::clone(&self.presolves))
    }

    /// What our presolve made of its model, for other workers.
    pub fn presolved(&self) -> Option<Bytes> {
        self.presolved.get().cloned()
    }

    /// The epoch with what another worker's presolve made of its model. That is a new one if this has made another.
    pub fn with_presolved(self: &Arc<Self>, presolved: Bytes) -> Arc<Self> {
        if *self.presolved.get_or_init(|| presolved.clone()) == presolved {
            return Arc::clone(self);
        }
        Self::new(self.origin.clone(), Arc::clone(&self.presolves)).with_presolved(presolved)
    }

    fn allows_presolve(&self) -> bool {
        self.origin
            .as_ref()
            .is_none_or(|(before, restart)| *restart != Restart::WithoutPresolve && before.allows_presolve())
    }

    /// The epoch's model, made by the first thread that asks, and the seconds that this took. `None` if stopped.
    pub(crate) fn stage(&self, job: &Job, signals: &Signals) -> Option<(Arc<Stage>, f64)> {
        self.find_stage(job, signals, signals.awaits_presolve.load(Ordering::Relaxed))
    }

    fn find_stage(&self, job: &Job, signals: &Signals, awaits_presolve: bool) -> Option<(Arc<Stage>, f64)> {
        let (parent, restart) = match &self.origin {
            Some((before, Restart::Tighten { changes, cuts })) => {
                (before.find_stage(job, signals, false)?.0, Some((changes, cuts)))
            }
            _ => (Arc::clone(job.original()), None),
        };
        let presolver = match job.presolver() {
            Presolver::Highs if !pleach_lp::highs::is_presolvable(&parent.mip.linear) => Presolver::Off,
            presolver if self.allows_presolve() => presolver,
            _ => Presolver::Off,
        };
        let can_wait = restart.is_none()
            && (has_many_columns(&parent.mip.linear) || job.plugins.profile.presolve == Presolve::AfterRootCuts);
        if awaits_presolve && presolver == Presolver::Own && !can_wait {
            signals.wait_for(|| (self.presolved.get().is_some() || signals.wants_attention()).then_some(()))?;
            self.presolved.get()?;
        }
        let mut cached = signals.wait_for(|| match self.stage.try_lock() {
            Ok(cached) => Some(cached),
            Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        })?;
        if let Some(stage) = &*cached {
            return Some((Arc::clone(stage), 0.0));
        }
        let (start, linear) = (Instant::now(), &parent.mip.linear);
        let linear =
            restart.map_or(Cow::Borrowed(linear), |(changes, cuts)| Cow::Owned(tightened(linear, changes, cuts)));
        let presolved = match presolver {
            Presolver::Own if !can_wait => Some(parent.reduced(self.reduction(&linear, &parent, job, signals)?)),
            Presolver::Highs if !can_wait => {
                let presolved = self.presolves.run(linear.as_ref().clone(), signals);
                Some(presolved.map(|presolved| parent.reduced_by_highs(presolved)))
            }
            _ => None,
        };
        let has_failed = matches!(presolved, Some(None));
        let mut stage = match (presolved.flatten(), linear) {
            (Some(stage), _) => stage,
            _ if signals.should_stop() => return None,
            (None, Cow::Owned(linear)) => parent.restricted(linear),
            (None, Cow::Borrowed(_)) => parent.unchanged(),
        };
        let can_presolve = presolver == Presolver::Own || presolver == Presolver::Highs && stage.suits_highs();
        stage.may_restart = can_presolve && !has_failed && self.number < MOST_RESTARTS;
        (stage.epoch, stage.board) = (Some(self.number), Arc::clone(&self.board));
        Some((Arc::clone(cached.insert(Arc::new(stage))), start.elapsed().as_secs_f64()))
    }

    /// Another worker's reduction if one has come, even while this thread was making its own. `None` if stopped.
    fn reduction(&self, linear: &Linear, parent: &Stage, job: &Job, signals: &Signals) -> Option<Reduction> {
        let received = || Reduction::decode(self.presolved.get()?, linear.cost.len());
        received().or_else(|| {
            let own = Reduction::of(linear, &parent.mip, job, signals)?;
            Some(self.presolved.set(own.encode()).err().and_then(|_| received()).unwrap_or(own))
        })
    }
}
