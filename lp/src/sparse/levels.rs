//! Saving the state at a branch, and going back to it.

use std::rc::Rc;

use super::SparseLp;
use super::factor::Factor;
use super::matrix::Narrowed;
use super::state::Summary;
use crate::region::Region;

/// Beyond the newest, the factors of saved levels are kept only up to this size. The others are computed again.
const MOST_KEPT_BYTES: usize = 8 << 20;

struct Level {
    summary: Summary,
    narrowed: Option<Rc<Narrowed>>,
    num_cuts: usize,
    /// Which factorisation it had, with how many updates and what they had cost.
    serial: u64,
    updates: usize,
    surcharge: usize,
}

#[derive(Default)]
pub struct Levels {
    saved: Vec<Level>,
    /// The factors that saved levels use, with their serial numbers, oldest first.
    kept: Vec<(u64, Factor)>,
    /// The serial number of the present factors, which is `None` if they do not fit the basis.
    serial: Option<u64>,
    factorisations: u64,
    logged_bytes: usize,
}

impl Levels {
    pub fn has_factor(&self) -> bool {
        self.serial.is_some()
    }

    /// The rows and the narrowed matrix of the last saved level, which hold at every level below it.
    pub fn inherited(&self) -> (usize, Option<Rc<Narrowed>>) {
        self.saved.last().map_or((0, None), |level| (level.summary.num_rows, level.narrowed.clone()))
    }

    /// Takes the factors that have just been replaced.
    pub fn replaced(&mut self, old: Factor) {
        if let Some(serial) = self.serial.filter(|&serial| self.saved.last().is_some_and(|at| at.serial == serial)) {
            let mut bytes = old.bytes() + self.kept.iter().map(|kept| kept.1.bytes()).sum::<usize>();
            while bytes > MOST_KEPT_BYTES && !self.kept.is_empty() {
                bytes -= self.kept.remove(0).1.bytes();
            }
            self.kept.push((serial, old));
        }
        self.factorisations += 1;
        self.serial = Some(self.factorisations);
    }

    fn drop_unused_factors(&mut self) {
        let newest = self.saved.last().map_or(0, |level| level.serial);
        self.kept.retain(|kept| kept.0 <= newest);
    }
}

impl SparseLp {
    /// About how much memory a saved level takes.
    pub fn level_bytes(&self) -> usize {
        1000 + self.levels.logged_bytes / self.levels.saved.len().max(1)
    }

    pub(super) fn save_level(&mut self, region: &Region) {
        let (summary, nonzeros) = (&mut self.state.summary, self.matrix.priced_nonzeros(region));
        if 3 * summary.fixed_nonzeros > nonzeros && summary.pricing_work > 10 * (nonzeros + summary.num_rows) {
            (summary.fixed_nonzeros, summary.pricing_work) = (0, 0);
            let work = self.matrix.narrow(region);
            self.spend(work);
        }
        // Otherwise each child would soon factorise for itself.
        if self.factor.is_worn(0.6) {
            self.refresh(region);
        }
        let (work, bytes) = (self.state.histories())
            .fold((0, 0), |(work, bytes), history| (work + history.save(), bytes + history.logged_bytes()));
        self.spend(work);
        self.levels.logged_bytes = bytes;
        self.levels.saved.push(Level {
            summary: self.state.summary.clone(),
            narrowed: self.matrix.narrowed.clone(),
            num_cuts: self.matrix.num_cuts(),
            serial: self.levels.serial.unwrap_or(0),
            updates: self.factor.updates(),
            surcharge: self.factor.surcharge,
        });
    }

    pub(super) fn restore_level(&mut self) {
        let Some(level) = self.levels.saved.pop() else { return };
        let (work, bytes) = (self.state.histories())
            .fold((0, 0), |(work, bytes), history| (work + history.restore(), bytes + history.logged_bytes()));
        self.spend(work);
        let (levels, pricing_work) = (&mut self.levels, self.state.summary.pricing_work);
        levels.logged_bytes = bytes;
        self.state.summary = Summary { pricing_work: pricing_work.max(level.summary.pricing_work), ..level.summary };
        self.matrix.narrowed = level.narrowed;
        self.matrix.truncate(level.num_cuts);
        if levels.serial != Some(level.serial) {
            levels.serial = levels.kept.pop_if(|kept| kept.0 == level.serial).map(|(serial, factor)| {
                self.factor = factor;
                serial
            });
        }
        if levels.has_factor() {
            // The level's own updates had their share in what its child paid.
            let paid = self.factor.surcharge.saturating_sub(level.surcharge);
            self.factor.surcharge =
                level.surcharge + paid * 2 * level.updates / (level.updates + self.factor.updates()).max(1);
            self.factor.truncate(level.updates);
        }
    }

    pub(super) fn forget_level(&mut self) {
        self.levels.saved.pop();
        self.levels.drop_unused_factors();
        self.state.histories().for_each(|history| history.commit());
    }
}
