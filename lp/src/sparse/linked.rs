//! A stack of sparse lines that can also be read across, for matrices that grow and shrink a line at a time.

use pleach_model::Sparse;

const END: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Link {
    line: u32,
    next: u32,
    value: f64,
}

#[derive(Default)]
pub struct Linked {
    lines: Sparse,
    /// For each index, its newest entry.
    heads: Vec<u32>,
    links: Vec<Link>,
}

impl Linked {
    #[inline(always)]
    pub fn lines(&self) -> &Sparse {
        &self.lines
    }

    pub fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        let line = self.lines.lines();
        self.lines.push(entries);
        for (index, value) in self.lines.line(line) {
            if index >= self.heads.len() {
                self.heads.resize(index + 64, END);
            }
            let next = std::mem::replace(&mut self.heads[index], self.links.len() as u32);
            self.links.push(Link { line: line as u32, next, value });
        }
    }

    pub fn truncate(&mut self, lines: usize) {
        if let Some(&start) = self.lines.parts().0.get(lines) {
            let indices = &self.lines.parts().1[start as usize..];
            for (&index, link) in indices.iter().zip(self.links.drain(start as usize..)).rev() {
                self.heads[index as usize] = link.next;
            }
            self.lines.truncate(lines);
        }
    }

    /// The lines that have an entry at `index`, with that entry.
    #[inline(always)]
    pub fn across(&self, index: usize) -> impl Iterator<Item = (usize, f64)> {
        let mut at = self.heads.get(index).copied().unwrap_or(END);
        std::iter::from_fn(move || {
            let link = self.links.get(at as usize)?;
            at = link.next;
            Some((link.line as usize, link.value))
        })
    }
}
