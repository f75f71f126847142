//! The rows or the columns that have changed since they were last looked at.

use std::collections::VecDeque;

/// Lines with more entries wait until the shorter ones are done, so that a chain of small changes does not scan them
/// at every link.
const LONG: usize = 64;

pub struct Queue {
    /// The short lines and the long ones.
    waiting: [VecDeque<u32>; 2],
    is_waiting: Vec<bool>,
}

impl Queue {
    pub fn new(lines: usize) -> Self {
        Self { waiting: Default::default(), is_waiting: vec![false; lines] }
    }

    #[inline]
    pub fn push(&mut self, line: usize, len: impl FnOnce() -> usize) {
        if !std::mem::replace(&mut self.is_waiting[line], true) {
            self.waiting[usize::from(len() > LONG)].push_back(line as u32);
        }
    }

    pub fn pop(&mut self, is_long: bool) -> Option<usize> {
        let line = self.waiting[usize::from(is_long)].pop_front()? as usize;
        self.is_waiting[line] = false;
        Some(line)
    }

    pub fn len(&self, is_long: bool) -> usize {
        self.waiting[usize::from(is_long)].len()
    }
}
