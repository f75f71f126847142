//! The cuts in a workspace's LP.

use super::Workspace;
use super::kept_basis::KeptBasis;
use crate::separate::HeldCut;

/// A basis that names its tight cuts, so that it outlives changes to the rows.
pub struct WarmStart {
    basis: KeptBasis,
    cuts: Vec<HeldCut>,
}

impl Workspace {
    /// Adds a row that lasts until the present level is taken back.
    pub fn add_cut(&mut self, held: HeldCut) {
        self.audit_cut(&held);
        pleach_clock::tick(100 + 8 * held.cut.columns.len());
        self.region.rows.push(&self.mip, held.cut.entries(), f64::NEG_INFINITY, held.cut.upper);
        self.cuts.push(held);
    }

    /// Credits the cuts that have a part in the last certificate.
    #[inline]
    pub fn credit_cuts(&mut self) {
        if !self.cuts.is_empty() {
            let num_rows = self.mip.num_rows();
            for cut in self.lp.certificate.multipliers.iter().filter_map(|&(row, _)| row.checked_sub(num_rows)) {
                // A node that closes before its LP is solved leaves the certificate of another.
                if let Some(held) = self.cuts.get_mut(cut) {
                    held.uses += 1;
                }
            }
        }
    }

    /// For each cut, whether the LP's basis holds it tight.
    pub fn tight_cuts(&mut self) -> Vec<bool> {
        let mut is_tight = vec![false; self.cuts.len()];
        let (basis, num_rows) = (self.lp.answer().basis(&self.region), self.mip.num_rows());
        basis
            .tight_rows
            .iter()
            .filter_map(|&(row, _)| (row as usize).checked_sub(num_rows))
            .for_each(|cut| is_tight[cut] = true);
        is_tight
    }

    /// Counts the globally valid tight cuts that this thread made, and sends them to the global pool.
    pub fn publish_tight_cuts(&mut self, first: usize) {
        for (cut, is_tight) in self.tight_cuts().into_iter().enumerate().skip(first) {
            if let Some(kind) = self.cuts[cut].kind.take_if(|_| is_tight) {
                self.tally.count_cuts(kind, 1);
                if !self.cuts[cut].is_local {
                    self.publish(self.cuts[cut].cut.as_ref().clone());
                }
            }
        }
    }

    pub fn warm_start(&mut self) -> WarmStart {
        pleach_clock::tick(2 * self.mip.num_cols() + 4 * self.region.rows.len());
        let mut basis = self.lp.answer().basis(&self.region);
        let num_rows = self.mip.num_rows();
        let cuts = basis.tight_rows.extract_if(.., |&mut (row, _)| row as usize >= num_rows);
        let cuts = cuts.map(|(row, _)| self.cuts[row as usize - num_rows].clone()).collect();
        WarmStart { cuts, basis: self.bases.keep(&basis) }
    }

    /// Loads the basis, adding those of its cuts that the LP lacks.
    pub fn resume(&mut self, start: &WarmStart) {
        pleach_clock::tick(1000 + 30 * self.cuts.len());
        let mut basis = self.bases.restore(&start.basis);
        let places: foldhash::HashMap<u64, usize> =
            self.cuts.iter().enumerate().map(|(place, held)| (held.id, place)).collect();
        let mut is_taken = vec![false; self.cuts.len() + start.cuts.len()];
        for held in &start.cuts {
            let place = places.get(&held.id).copied().unwrap_or_else(|| {
                self.add_cut(HeldCut { kind: None, ..held.clone() });
                self.cuts.len() - 1
            });
            if !std::mem::replace(&mut is_taken[place], true) {
                basis.tight_rows.push(((self.mip.num_rows() + place) as u32, true));
            }
        }
        self.lp.load(&self.region, &basis);
    }

    /// Drops the base's other cuts. The LP must then be solved again.
    pub fn retain_cuts(&mut self, keep: &[bool]) {
        if keep.iter().all(|&keep| keep) {
            return;
        }
        let mut start = self.warm_start();
        let kept: Vec<_> = std::mem::take(&mut self.cuts)
            .into_iter()
            .zip(keep)
            .filter_map(|(held, &keep)| keep.then_some(held))
            .collect();
        let ids: foldhash::HashSet<u64> = kept.iter().map(|held| held.id).collect();
        start.cuts.retain(|held| ids.contains(&held.id));
        self.region.rows.truncate(self.mip.num_rows());
        kept.into_iter().for_each(|held| self.add_cut(held));
        self.resume(&start);
    }
}
