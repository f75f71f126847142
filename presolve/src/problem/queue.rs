//! The rows or the columns that have changed since they were last looked at.

use std::collections::VecDeque;

/// The greatest length in each class of lines. A class waits until the shorter ones are done, so that a chain of small
/// changes does not scan a long line at every link.
const LONGEST: [usize; 4] = [64, 1024, 16_384, usize::MAX];

pub struct Queue {
    waiting: [VecDeque<u32>; LONGEST.len()],
    is_waiting: Vec<bool>,
}

impl Queue {
    pub fn new(lines: usize) -> Self {
        Self { waiting: Default::default(), is_waiting: vec![false; lines] }
    }

    #[inline]
    pub fn push(&mut self, line: usize, len: impl FnOnce() -> usize) {
        if !std::mem::replace(&mut self.is_waiting[line], true) {
            let len = len();
            self.waiting[LONGEST.iter().filter(|&&longest| len > longest).count()].push_back(line as u32);
        }
    }

    /// The shortest class in which a line waits.
    pub fn first_class(&self) -> Option<usize> {
        self.waiting.iter().position(|lines| !lines.is_empty())
    }

    pub fn pop(&mut self, class: usize) -> Option<usize> {
        let line = self.waiting[class].pop_front()? as usize;
        self.is_waiting[line] = false;
        Some(line)
    }

    pub fn len(&self, class: usize) -> usize {
        self.waiting[class].len()
    }
}
