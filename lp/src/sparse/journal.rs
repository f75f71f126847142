//! An array that can go back to saved states, at a cost that follows what was written and not its length.

use std::ops::{Deref, Index, IndexMut, Range};

const CHUNK: usize = 16;
/// Dirty flags are tested this many at a time.
const GROUP: usize = 16;

/// A stack of saved states.
pub trait History {
    /// Returns the work.
    fn save(&mut self) -> usize;

    /// Goes back to the last save, and forgets it. Returns the work.
    fn restore(&mut self) -> usize;

    /// Forgets the last save.
    fn commit(&mut self);

    fn logged_bytes(&self) -> usize;
}

/// A write only flags its chunk. A save logs what the flagged chunks held before, which `shadow` still has.
#[derive(Default)]
pub struct Journal<T> {
    items: Vec<T>,
    dirty: Vec<u8>,
    /// The chunks that have changed since `take_changes`, besides the dirty ones.
    changed: Vec<u8>,
    /// The items at the last save or restore.
    shadow: Vec<[T; CHUNK]>,
    log: Vec<(u32, [T; CHUNK])>,
    /// The length of the log at each save.
    saves: Vec<usize>,
}

/// Clears the flags, and visits the chunks that had one. Returns how many.
#[inline(always)]
fn drain(dirty: &mut [u8], mut visit: impl FnMut(usize)) -> usize {
    let mut count = 0;
    for (group, flags) in dirty.as_chunks_mut::<GROUP>().0.iter_mut().enumerate() {
        let mut word = u128::from_le_bytes(*flags);
        if word != 0 {
            *flags = [0; GROUP];
            while word != 0 {
                visit(group * GROUP + word.trailing_zeros() as usize / 8);
                word &= word - 1;
                count += 1;
            }
        }
    }
    count
}

impl<T: Copy + Default> Journal<T> {
    /// Makes room for `len` items. It never shrinks, and new items have the default value.
    #[inline]
    pub fn grow(&mut self, len: usize) {
        if len > self.items.len() {
            let len = len.next_multiple_of(CHUNK * GROUP);
            self.items.resize(len, T::default());
            self.dirty.resize(len / CHUNK, 0);
            self.changed.resize(len / CHUNK, 0);
        }
    }

    /// The first `len` items, all taken as written.
    pub fn rewrite(&mut self, len: usize) -> &mut [T] {
        self.dirty[..len.div_ceil(CHUNK)].fill(1);
        &mut self.items[..len]
    }

    /// Visits ranges that hold every item that has changed since the last call, by a write or a restore. Returns the work.
    pub fn take_changes(&mut self, mut visit: impl FnMut(&[T], Range<usize>)) -> usize {
        self.changed.iter_mut().zip(&self.dirty).for_each(|(changed, dirty)| *changed |= dirty);
        let chunks = drain(&mut self.changed, |chunk| visit(&self.items, chunk * CHUNK..(chunk + 1) * CHUNK));
        self.dirty.len() / GROUP + chunks * CHUNK
    }

    fn work(&self, chunks: usize) -> usize {
        10 + self.dirty.len() / GROUP + chunks * (4 + size_of::<[T; CHUNK]>() / 16)
    }

    /// Of a chunk's entries since the last save, only the oldest is ever needed.
    fn drop_repeats(&mut self) {
        let start = self.saves.last().copied().unwrap_or(0);
        if self.log.len() - start > self.dirty.len() + self.dirty.len() / 2 {
            let mut kept = start;
            for at in start..self.log.len() {
                if std::mem::replace(&mut self.dirty[self.log[at].0 as usize], 1) == 0 {
                    self.log[kept] = self.log[at];
                    kept += 1;
                }
            }
            self.log.truncate(kept);
            self.dirty.fill(0);
        }
    }
}

impl<T: Copy + Default> History for Journal<T> {
    fn save(&mut self) -> usize {
        self.shadow.resize(self.dirty.len(), [T::default(); CHUNK]);
        let (items, is_nested) = (self.items.as_chunks::<CHUNK>().0, !self.saves.is_empty());
        let chunks = drain(&mut self.dirty, |chunk| {
            if is_nested {
                self.log.push((chunk as u32, self.shadow[chunk]));
            }
            (self.shadow[chunk], self.changed[chunk]) = (items[chunk], 1);
        });
        self.drop_repeats();
        self.saves.push(self.log.len());
        self.work(chunks)
    }

    fn restore(&mut self) -> usize {
        let Some(start) = self.saves.pop() else { return 0 };
        self.shadow.resize(self.dirty.len(), [T::default(); CHUNK]);
        let items = self.items.as_chunks_mut::<CHUNK>().0;
        let chunks = drain(&mut self.dirty, |chunk| (items[chunk], self.changed[chunk]) = (self.shadow[chunk], 1))
            + self.log.len()
            - start;
        for (chunk, old) in self.log[start..].iter().rev() {
            (items[*chunk as usize], self.shadow[*chunk as usize]) = (*old, *old);
            self.changed[*chunk as usize] = 1;
        }
        self.log.truncate(start);
        self.work(chunks)
    }

    fn commit(&mut self) {
        self.saves.pop();
        if self.saves.is_empty() {
            self.log.clear();
        }
    }

    fn logged_bytes(&self) -> usize {
        size_of_val(self.log.as_slice())
    }
}

impl<T> Deref for Journal<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.items
    }
}

impl<T> Index<usize> for Journal<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, at: usize) -> &T {
        &self.items[at]
    }
}

impl<T> IndexMut<usize> for Journal<T> {
    #[inline(always)]
    fn index_mut(&mut self, at: usize) -> &mut T {
        self.dirty[at / CHUNK] = 1;
        &mut self.items[at]
    }
}
