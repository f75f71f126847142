//! The order of decisions: a list in which the columns of each conflict move to the front, as in a SAT solver.

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Link {
    before: u32,
    after: u32,
    /// Higher towards the front, and zero for a column that is not in the list.
    stamp: u64,
}

pub struct Queue {
    links: Vec<Link>,
    front: u32,
    /// Every column before this one is fixed.
    next: u32,
}

impl Queue {
    pub fn new(num_cols: usize, order: &[u32]) -> Self {
        let mut queue =
            Self { links: vec![Link { before: NONE, after: NONE, stamp: 0 }; num_cols], front: NONE, next: NONE };
        order.iter().rev().for_each(|&column| queue.push_front(column));
        queue
    }

    fn stamp(&self, column: u32) -> u64 {
        self.links.get(column as usize).map_or(0, |link| link.stamp)
    }

    fn push_front(&mut self, column: u32) {
        self.links[column as usize] = Link { before: NONE, after: self.front, stamp: self.stamp(self.front) + 1 };
        if let Some(old) = self.links.get_mut(self.front as usize) {
            old.before = column;
        }
        (self.front, self.next) = (column, column);
    }

    /// The columns keep their order among themselves.
    pub fn move_to_front(&mut self, columns: &mut [u32]) {
        pleach_clock::tick(40 * columns.len());
        columns.sort_unstable_by_key(|&column| self.stamp(column));
        for &column in columns.iter() {
            let Link { before, after, .. } = self.links[column as usize];
            if before != NONE {
                self.links[before as usize].after = after;
                if let Some(after) = self.links.get_mut(after as usize) {
                    after.before = before;
                }
                self.push_front(column);
            }
        }
    }

    /// Says that a column may no longer be fixed.
    #[inline]
    pub fn release(&mut self, column: u32) {
        if self.stamp(column) > self.stamp(self.next) {
            self.next = column;
        }
    }

    pub fn first_free(&mut self, is_fixed: impl Fn(usize) -> bool) -> Option<usize> {
        while self.next != NONE && is_fixed(self.next as usize) {
            pleach_clock::tick(4);
            self.next = self.links[self.next as usize].after;
        }
        (self.next != NONE).then_some(self.next as usize)
    }
}
