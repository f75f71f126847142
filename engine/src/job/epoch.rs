//! One numbering of the columns, which lasts from a restart to the next, and what is known in its terms.

use std::sync::{Arc, Mutex, TryLockError};
use std::time::Instant;

use pleach_model::knowledge::Restart;
use pleach_model::node::Side;

use super::stage::Presolves;
use super::{Job, Stage};
use crate::state::{Board, Presolve, Signals};
use pleach_lp::Linear;

const MOST_RESTARTS: u32 = 8;

pub struct Epoch {
    pub number: u32,
    pub board: Arc<Board>,
    origin: Option<(Arc<Epoch>, Restart)>,
    stage: Mutex<Option<Arc<Stage>>>,
    presolves: Arc<Presolves>,
}

impl Epoch {
    fn new(origin: Option<(Arc<Self>, Restart)>, presolves: Arc<Presolves>) -> Arc<Self> {
        let number = origin.as_ref().map_or(0, |(before, _)| before.number + 1);
        Arc::new(Self { number, board: Arc::default(), origin, stage: Mutex::new(None), presolves })
    }

    pub fn first() -> Arc<Self> {
        Self::new(None, Arc::default())
    }

    /// A first epoch that has nothing of this one but its job's presolves, finished or not. They are known by their
    /// models, so it is safe for any job.
    pub fn first_again(&self) -> Arc<Self> {
        Self::new(None, Arc::clone(&self.presolves))
    }

    pub fn next(self: &Arc<Self>, restart: Restart) -> Arc<Self> {
        Self::new(Some((Arc::clone(self), restart)), Arc::clone(&self.presolves))
    }

    fn allows_presolve(&self) -> bool {
        self.origin
            .as_ref()
            .is_none_or(|(before, restart)| *restart != Restart::WithoutPresolve && before.allows_presolve())
    }

    /// The epoch's model, made by the first thread that asks, and the seconds that this took. `None` if stopped.
    pub(crate) fn stage(&self, job: &Job, signals: &Signals) -> Option<(Arc<Stage>, f64)> {
        let mut cached = signals.wait_for(|| match self.stage.try_lock() {
            Ok(cached) => Some(cached),
            Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        })?;
        if let Some(stage) = &*cached {
            return Some((Arc::clone(stage), 0.0));
        }
        let start = Instant::now();
        let (parent, tightened) = match &self.origin {
            Some((before, Restart::Tighten { changes, cuts })) => {
                let (parent, _) = before.stage(job, signals)?;
                let mut linear = parent.mip.linear.clone();
                for change in changes {
                    let bounds = if change.side == Side::Lower { &mut linear.lower } else { &mut linear.upper };
                    bounds[change.column as usize] = change.value;
                }
                cuts.iter().for_each(|cut| linear.add_row(cut.entries(), f64::NEG_INFINITY, cut.upper));
                (parent, Some(linear))
            }
            _ => (Arc::clone(job.original()), None),
        };
        let wanted = job.wants_presolve()
            && self.allows_presolve()
            && job.original().suits_highs()
            && pleach_lp::highs::is_presolvable(&parent.mip.linear);
        let Linear { cost, row_lower, matrix, .. } = &parent.mip.linear;
        // With very many columns for each row, reduced costs soon fix most of them, for less than presolve would cost.
        let is_wide = cost.len() > 200 * row_lower.len() && matrix.nonzeros() > 200_000;
        let can_wait = tightened.is_none() && (is_wide || job.plugins.profile.presolve == Presolve::AfterRootCuts);
        let presolved = (wanted && !can_wait).then(|| {
            let linear = tightened.as_ref().unwrap_or(&parent.mip.linear).clone();
            self.presolves.run(linear, true, signals).map(|presolved| parent.reduced_to(presolved))
        });
        // A presolve that finds no optimum is not believed: the search proves that for itself.
        let has_failed = matches!(presolved, Some(None));
        let mut stage = match (presolved.flatten(), tightened) {
            (Some(stage), _) => stage,
            _ if signals.should_stop() => return None,
            (None, Some(linear)) => parent.restricted(linear),
            (None, None) => parent.unchanged(),
        };
        stage.may_restart = wanted && !has_failed && self.number < MOST_RESTARTS && stage.suits_highs();
        (stage.epoch, stage.board) = (Some(self.number), Arc::clone(&self.board));
        stage.presolves = Arc::clone(&self.presolves);
        Some((Arc::clone(cached.insert(Arc::new(stage))), start.elapsed().as_secs_f64()))
    }
}
