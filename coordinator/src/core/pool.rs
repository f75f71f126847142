//! The global cut pool: a log that each worker follows with a cursor.

use std::collections::BTreeMap;

use foldhash::HashMap;
use pleach_model::knowledge::Cut;

const MOST_CUTS: usize = 10_000;
const MOST_NONZEROS: usize = 2_000_000;

struct Pooled {
    cut: Cut,
    /// How often a slot has taken it into its LP, halved at each eviction.
    uses: u32,
}

#[derive(Default)]
pub struct Pool {
    log: BTreeMap<u64, Pooled>,
    places: HashMap<u64, u64>,
    end: u64,
    nonzeros: usize,
}

impl Pool {
    /// Adds a cut unless it is there already.
    pub fn add(&mut self, cut: Cut) {
        if *self.places.entry(cut.id()).or_insert(self.end) == self.end {
            self.nonzeros += cut.columns.len();
            self.log.insert(self.end, Pooled { cut, uses: 0 });
            self.end += 1;
        }
        if self.log.len() > MOST_CUTS || self.nonzeros > MOST_NONZEROS {
            self.evict();
        }
    }

    pub fn credit(&mut self, id: u64) {
        if let Some(pooled) = self.places.get(&id).and_then(|place| self.log.get_mut(place)) {
            pooled.uses = pooled.uses.saturating_add(1);
        }
    }

    /// Shrinks to three quarters of the limits. Bounds stay longest, then the most used, then the newest.
    fn evict(&mut self) {
        let mut order: Vec<_> =
            self.log.iter().map(|(&place, pooled)| (pooled.cut.columns.len() == 1, pooled.uses, place)).collect();
        order.sort_unstable();
        for (_, _, place) in order {
            if 4 * self.log.len() <= 3 * MOST_CUTS && 4 * self.nonzeros <= 3 * MOST_NONZEROS {
                break;
            }
            if let Some(pooled) = self.log.remove(&place) {
                self.places.remove(&pooled.cut.id());
                self.nonzeros -= pooled.cut.columns.len();
            }
        }
        self.log.values_mut().for_each(|pooled| pooled.uses /= 2);
    }

    /// The cuts added since `cursor`, which moves past them.
    pub fn since(&self, cursor: &mut u64) -> impl Iterator<Item = &Cut> {
        self.log.range(std::mem::replace(cursor, self.end)..).map(|(_, pooled)| &pooled.cut)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cut(number: usize, scale: f64) -> Cut {
        Cut { columns: vec![0, 1], values: vec![scale, scale], upper: scale * number as f64, is_conflict: false }
    }

    #[test]
    fn multiples_of_a_cut_are_dropped_and_a_cursor_sees_each_cut_once() {
        let (mut pool, mut cursor) = (Pool::default(), 0);
        [cut(1, 1.0), cut(1, 3.0), cut(2, 1.0)].into_iter().for_each(|cut| pool.add(cut));
        assert_eq!(pool.since(&mut cursor).count(), 2);
        pool.add(cut(3, 1.0));
        assert_eq!(pool.since(&mut cursor).collect::<Vec<_>>(), [&cut(3, 1.0)]);
    }

    #[test]
    fn a_full_pool_keeps_the_cuts_that_were_used() {
        let mut pool = Pool::default();
        (0..MOST_CUTS).for_each(|number| pool.add(cut(number, 1.0)));
        pool.credit(cut(5, 1.0).id());
        pool.add(cut(MOST_CUTS, 1.0));
        let kept: Vec<_> = pool.since(&mut 0).collect();
        assert!(kept.len() < MOST_CUTS);
        assert_eq!(kept[0], &cut(5, 1.0));
    }
}
