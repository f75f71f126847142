//! A global pool of cuts or of columns: a log that each worker follows with a cursor.

use std::collections::BTreeMap;

use foldhash::HashMap;
use pleach_model::knowledge::{Cut, JobSet};

use crate::store::{JobId, Record, Table, Write};

const MOST_ENTRIES: usize = 10_000;
const MOST_NONZEROS: usize = 2_000_000;

pub trait Poolable: Clone {
    /// Equal for duplicates.
    fn id(&self) -> u64;

    fn nonzeros(&self) -> usize;

    /// Whether it stays longest, however little it is used.
    fn is_precious(&self) -> bool {
        false
    }
}

impl Poolable for Cut {
    fn id(&self) -> u64 {
        self.id()
    }

    fn nonzeros(&self) -> usize {
        self.columns.len()
    }

    fn is_precious(&self) -> bool {
        self.columns.len() == 1
    }
}

impl Poolable for JobSet {
    fn id(&self) -> u64 {
        self.id()
    }

    fn nonzeros(&self) -> usize {
        self.jobs.len()
    }
}

struct Pooled<T> {
    entry: T,
    /// How often a slot has taken it into its LP, halved at each eviction.
    uses: u32,
}

pub struct Pool<T> {
    log: BTreeMap<u64, Pooled<T>>,
    places: HashMap<u64, u64>,
    end: u64,
    nonzeros: usize,
    /// The places that the store has.
    stored: Vec<u64>,
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self { log: BTreeMap::new(), places: HashMap::default(), end: 0, nonzeros: 0, stored: Vec::new() }
    }
}

impl<T: Poolable> Pool<T> {
    /// A pool of stored entries, in their places.
    pub fn restore(places: Vec<u64>, entries: Vec<T>) -> Self {
        let mut pool = Self::default();
        for (&place, entry) in places.iter().zip(entries) {
            pool.end = place;
            pool.add(entry);
        }
        Self { stored: places, ..pool }
    }

    /// The cursor that has seen every entry.
    pub fn end(&self) -> u64 {
        self.end
    }

    pub fn size(&self) -> usize {
        self.log.len()
    }

    /// Adds an entry unless it is there already.
    pub fn add(&mut self, entry: T) {
        if *self.places.entry(entry.id()).or_insert(self.end) == self.end {
            self.nonzeros += entry.nonzeros();
            self.log.insert(self.end, Pooled { entry, uses: 0 });
            self.end += 1;
        }
        if self.log.len() > MOST_ENTRIES || self.nonzeros > MOST_NONZEROS {
            self.evict();
        }
    }

    pub fn credit(&mut self, id: u64) {
        if let Some(pooled) = self.places.get(&id).and_then(|place| self.log.get_mut(place)) {
            pooled.uses = pooled.uses.saturating_add(1);
        }
    }

    /// Shrinks to three quarters of the limits. The precious stay longest, then the most used, then the newest.
    fn evict(&mut self) {
        let mut order: Vec<_> =
            self.log.iter().map(|(&place, pooled)| (pooled.entry.is_precious(), pooled.uses, place)).collect();
        order.sort_unstable();
        for (_, _, place) in order {
            if 4 * self.log.len() <= 3 * MOST_ENTRIES && 4 * self.nonzeros <= 3 * MOST_NONZEROS {
                break;
            }
            if let Some(pooled) = self.log.remove(&place) {
                self.places.remove(&pooled.entry.id());
                self.nonzeros -= pooled.entry.nonzeros();
            }
        }
        self.log.values_mut().for_each(|pooled| pooled.uses /= 2);
    }

    /// The entries added since `cursor`, which moves past them, each with its place.
    pub fn since(&self, cursor: &mut u64) -> impl Iterator<Item = (u64, &T)> + use<'_, T> {
        let start = std::mem::replace(cursor, self.end);
        let unread = (start < self.end).then(|| self.log.range(start..));
        unread.into_iter().flatten().map(|(&place, pooled)| (place, &pooled.entry))
    }

    /// Writes the entries since the store's cursor, as records `R`, and deletes those that were evicted.
    pub fn save<R>(&mut self, table: Table, job: JobId, cursor: &mut u64, writes: &mut Vec<Write>)
    where
        R: Record + From<T> + 'static,
    {
        if *cursor == self.end {
            return;
        }
        let mut stored = std::mem::take(&mut self.stored);
        let evicted = stored.extract_if(.., |place| !self.log.contains_key(place));
        writes.extend(evicted.map(|place| Write::Delete(table.at(job, place))));
        for (place, entry) in self.since(cursor) {
            stored.push(place);
            writes.push(Write::put(table.at(job, place), R::from(entry.clone())));
        }
        self.stored = stored;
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
        assert_eq!(pool.since(&mut cursor).collect::<Vec<_>>(), [(2, &cut(3, 1.0))]);
    }

    #[test]
    fn a_full_pool_keeps_the_cuts_that_were_used() {
        let mut pool = Pool::default();
        (0..MOST_ENTRIES).for_each(|number| pool.add(cut(number, 1.0)));
        pool.credit(cut(5, 1.0).id());
        pool.add(cut(MOST_ENTRIES, 1.0));
        let kept: Vec<_> = pool.since(&mut 0).collect();
        assert!(kept.len() < MOST_ENTRIES);
        assert_eq!(kept[0].1, &cut(5, 1.0));
    }
}
