//! A sparse matrix stored one line (row or column) after another.

#[derive(Clone, Debug, PartialEq)]
pub struct Sparse {
    starts: Vec<u32>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

impl Default for Sparse {
    fn default() -> Self {
        Self { starts: vec![0], indices: Vec::new(), values: Vec::new() }
    }
}

impl Sparse {
    /// `None` unless `starts` runs from 0 to the number of entries without decreasing.
    pub fn from_parts(starts: Vec<u32>, indices: Vec<u32>, values: Vec<f64>) -> Option<Self> {
        let consistent = starts.first() == Some(&0)
            && starts.is_sorted()
            && starts.last().is_some_and(|&end| end as usize == indices.len())
            && indices.len() == values.len();
        consistent.then_some(Self { starts, indices, values })
    }

    pub fn parts(&self) -> (&[u32], &[u32], &[f64]) {
        (&self.starts, &self.indices, &self.values)
    }

    pub fn lines(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn nonzeros(&self) -> usize {
        self.indices.len()
    }

    #[inline]
    pub fn slices(&self, line: usize) -> (&[u32], &[f64]) {
        let range = self.starts[line] as usize..self.starts[line + 1] as usize;
        (&self.indices[range.clone()], &self.values[range])
    }

    #[inline]
    pub fn line(&self, line: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + '_ {
        let (indices, values) = self.slices(line);
        indices.iter().zip(values).map(|(&index, &value)| (index as usize, value))
    }

    #[inline]
    pub fn dot(&self, line: usize, dense: &[f64]) -> f64 {
        self.line(line).map(|(index, value)| value * dense[index]).sum()
    }

    pub fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        entries.into_iter().for_each(|(index, value)| {
            self.indices.push(index as u32);
            self.values.push(value);
        });
        self.starts.push(self.indices.len() as u32);
    }

    pub fn truncate(&mut self, lines: usize) {
        self.starts.truncate(lines + 1);
        let end = self.starts[self.lines()] as usize;
        self.indices.truncate(end);
        self.values.truncate(end);
    }

    /// The transpose, which has `lines` lines.
    pub fn transposed(&self, lines: usize) -> Self {
        let entries = (0..self.lines()).flat_map(|line| self.line(line).map(move |(at, value)| (at, line, value)));
        Self::bucketed(lines, entries)
    }

    /// Builds `lines` lines from (line, index, value), adding up repeats and leaving out zeros.
    pub fn from_entries(lines: usize, entries: impl Iterator<Item = (usize, usize, f64)> + Clone) -> Self {
        Self::bucketed(lines, entries).summed()
    }

    /// Sorts each line, adds up repeats and leaves out zeros, without a second copy.
    pub(crate) fn summed(self) -> Self {
        let (lines, Self { mut starts, mut indices, mut values }) = (self.lines(), self);
        let (mut kept, mut sorted) = (0, Vec::new());
        for line in 0..lines {
            let range = std::mem::replace(&mut starts[line], kept as u32) as usize..starts[line + 1] as usize;
            sorted.clear();
            sorted.extend(range.map(|at| (indices[at], values[at])));
            sorted.sort_by_key(|&(index, _)| index);
            for same in sorted.chunk_by(|a, b| a.0 == b.0) {
                (indices[kept], values[kept]) = (same[0].0, same.iter().map(|entry| entry.1).sum());
                kept += usize::from(values[kept] != 0.0);
            }
        }
        starts[lines] = kept as u32;
        indices.truncate(kept);
        values.truncate(kept);
        indices.shrink_to_fit();
        values.shrink_to_fit();
        Self { starts, indices, values }
    }

    fn bucketed(lines: usize, entries: impl Iterator<Item = (usize, usize, f64)> + Clone) -> Self {
        let mut starts = vec![0u32; lines + 1];
        entries.clone().for_each(|(line, _, _)| starts[line + 1] += 1);
        for line in 0..lines {
            starts[line + 1] += starts[line];
        }
        let mut next = starts.clone();
        let mut indices = vec![0; starts[lines] as usize];
        let mut values = vec![0.0; indices.len()];
        entries.for_each(|(line, index, value)| {
            indices[next[line] as usize] = index as u32;
            values[next[line] as usize] = value;
            next[line] += 1;
        });
        Self { starts, indices, values }
    }
}
