//! A basis as a queued node keeps it: two bits for each variable, and only where they differ from an earlier node's.

use std::rc::Rc;

use pleach_lp::Basis;

const PER_WORD: usize = 32;
/// A column is otherwise at its lower bound, and a row basic.
const BASIC_OR_TIGHT: u64 = 1;
const AT_UPPER: u64 = 2;

pub struct KeptBasis {
    reference: Rc<[u64]>,
    /// The words that differ from the reference, by their places.
    differences: Box<[(u32, u64)]>,
}

/// Makes the kept bases of one model.
pub struct BasisKeeper {
    num_cols: usize,
    num_words: usize,
    reference: Rc<[u64]>,
}

impl BasisKeeper {
    pub fn new(num_cols: usize, num_rows: usize) -> Self {
        Self { num_cols, num_words: (num_cols + num_rows).div_ceil(PER_WORD), reference: Rc::default() }
    }

    pub fn keep(&mut self, basis: &Basis) -> KeptBasis {
        let mut words = vec![0; self.num_words];
        let mut mark =
            |variable: usize, status: u64| words[variable / PER_WORD] |= status << (2 * (variable % PER_WORD));
        basis.basic_columns.iter().for_each(|&column| mark(column as usize, BASIC_OR_TIGHT));
        basis.columns_at_upper.iter().for_each(|&column| mark(column as usize, AT_UPPER));
        for &(row, at_upper) in &basis.tight_rows {
            mark(self.num_cols + row as usize, BASIC_OR_TIGHT | if at_upper { AT_UPPER } else { 0 });
        }
        let pairs = (0..).zip(words.iter().zip(&*self.reference));
        let mut differences: Box<_> =
            pairs.filter(|(_, (own, known))| own != known).map(|(at, (&own, _))| (at, own)).collect();
        if self.reference.is_empty() || 4 * differences.len() > words.len() {
            (self.reference, differences) = (words.into(), Box::default());
        }
        KeptBasis { reference: Rc::clone(&self.reference), differences }
    }

    pub fn restore(&self, kept: &KeptBasis) -> Basis {
        let (mut words, mut basis) = (kept.reference.to_vec(), Basis::default());
        kept.differences.iter().for_each(|&(at, word)| words[at as usize] = word);
        for (at, mut word) in words.into_iter().enumerate() {
            while word != 0 {
                let shift = word.trailing_zeros() & !1;
                let (variable, status) = (PER_WORD * at + shift as usize / 2, word >> shift & 3);
                word ^= status << shift;
                match variable.checked_sub(self.num_cols) {
                    Some(row) => basis.tight_rows.push((row as u32, status & AT_UPPER != 0)),
                    None if status == AT_UPPER => basis.columns_at_upper.push(variable as u32),
                    None => basis.basic_columns.push(variable as u32),
                }
            }
        }
        basis
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn bases_come_back_whole_and_near_ones_share_their_memory() {
        let (num_cols, num_rows, mut random) = (1000, 777, SmallRng::seed_from_u64(1));
        let (mut keeper, mut statuses) = (BasisKeeper::new(num_cols, num_rows), vec![0; num_cols + num_rows]);
        let mut all = Vec::new();
        for step in 0..200 {
            for _ in 0..if step % 50 == 0 { 2000 } else { 2 } {
                statuses[random.random_range(0..num_cols + num_rows)] = random.random_range(0..3);
            }
            let columns = |status| (0..num_cols as u32).filter(|&column| statuses[column as usize] == status).collect();
            let rows = (0..).zip(&statuses[num_cols..]).filter(|&(_, &status)| status > 0);
            let tight_rows = rows.map(|(row, &status)| (row, status == 2)).collect();
            let basis = Basis { basic_columns: columns(1), columns_at_upper: columns(2), tight_rows };
            all.push((keeper.keep(&basis), basis));
        }
        for (kept, basis) in &all {
            assert_eq!(format!("{:?}", keeper.restore(kept)), format!("{basis:?}"));
        }
        let references = all.chunk_by(|a, b| Rc::ptr_eq(&a.0.reference, &b.0.reference)).count();
        assert!((4..40).contains(&references), "{references}");
    }
}
