//! Gaussian elimination of the nucleus, with the pivot rule of Markowitz (1957) and threshold pivoting.

use pleach_model::Sparse;

use super::NONE;
use crate::sparse::scattered::TINY;

pub const SMALLEST_PIVOT: f64 = 1e-10;
/// The search ends after this many lines that have a pivot.
const LINES_SEARCHED: usize = 4;
/// What is left is eliminated as a full matrix once this share of it is nonzero.
const FULL_SHARE: f64 = 0.4;

#[derive(Clone, Copy)]
pub struct Pivot {
    pub row: u32,
    pub column: u32,
    pub value: f64,
}

/// For each pivot, the rest of its column and of its row when it was taken.
#[derive(Default)]
pub struct Elimination {
    pub pivots: Vec<Pivot>,
    pub lower: Sparse,
    pub upper: Sparse,
    pub work: usize,
}

#[derive(Clone, Copy)]
struct Extent {
    start: u32,
    len: u32,
    room: u32,
}

/// Lists in one array. One that outgrows its room moves to the end.
#[derive(Default)]
struct Lists<T> {
    extents: Vec<Extent>,
    items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    fn clear(&mut self) {
        self.extents.clear();
        self.items.clear();
    }

    /// Makes a list of the items from `start` on, with room for `spare` more.
    fn close(&mut self, start: usize, spare: usize) {
        let len = (self.items.len() - start) as u32;
        self.extents.push(Extent { start: start as u32, len, room: len + spare as u32 });
        self.items.resize(self.items.len() + spare, T::default());
    }

    #[inline(always)]
    fn len(&self, list: usize) -> usize {
        self.extents[list].len as usize
    }

    #[inline(always)]
    fn get(&self, list: usize) -> &[T] {
        let Extent { start, len, .. } = self.extents[list];
        &self.items[start as usize..][..len as usize]
    }

    #[inline(always)]
    fn get_mut(&mut self, list: usize) -> &mut [T] {
        let Extent { start, len, .. } = self.extents[list];
        &mut self.items[start as usize..][..len as usize]
    }

    #[inline(always)]
    fn push(&mut self, list: usize, item: T) {
        let extent = &mut self.extents[list];
        if extent.len == extent.room {
            let start = self.items.len();
            self.items.extend_from_within(extent.start as usize..(extent.start + extent.len) as usize);
            (extent.start, extent.room) = (start as u32, 2 * extent.len + 4);
            self.items.resize(start + extent.room as usize, T::default());
        }
        self.items[(extent.start + extent.len) as usize] = item;
        extent.len += 1;
    }

    #[inline(always)]
    fn remove(&mut self, list: usize, is_it: impl Fn(&T) -> bool) -> T {
        let items = self.get_mut(list);
        let at = items.iter().position(is_it).expect("rows and columns hold the same entries");
        let item = items[at];
        items[at] = items[items.len() - 1];
        self.extents[list].len -= 1;
        item
    }
}

/// Lines by their number of entries, in rings. The ring of a count starts at the node `lines + count`.
#[derive(Default)]
struct Buckets {
    lines: usize,
    /// The node before and the node after.
    nodes: Vec<(u32, u32)>,
}

impl Buckets {
    fn reset(&mut self, lines: usize, most: usize) {
        self.lines = lines;
        self.nodes.clear();
        self.nodes.extend((0..=(lines + most) as u32).map(|node| (node, node)));
    }

    #[inline(always)]
    fn remove(&mut self, line: usize) {
        let (before, after) = self.nodes[line];
        self.nodes[before as usize].1 = after;
        self.nodes[after as usize].0 = before;
        self.nodes[line] = (line as u32, line as u32);
    }

    #[inline(always)]
    fn put(&mut self, line: usize, count: usize) {
        self.remove(line);
        let head = self.lines + count;
        let after = std::mem::replace(&mut self.nodes[head].1, line as u32);
        self.nodes[after as usize].0 = line as u32;
        self.nodes[line] = (head as u32, after);
    }

    #[inline(always)]
    fn with(&self, count: usize) -> impl Iterator<Item = usize> {
        let mut node = self.lines + count;
        std::iter::from_fn(move || {
            node = self.nodes.get(node)?.1 as usize;
            (node < self.lines).then_some(node)
        })
    }
}

#[derive(Default)]
pub struct Markowitz {
    columns: Lists<(u32, f64)>,
    rows: Lists<u32>,
    largest: Vec<f64>,
    column_buckets: Buckets,
    row_buckets: Buckets,
    nonzeros: usize,
    /// For each row: its multiplier in this step, and the last column that was seen to have it.
    marks: Vec<(f64, u32)>,
    pivot_column: Vec<(u32, f64)>,
    pivot_row: Vec<(u32, f64)>,
}

#[inline(always)]
fn larger(most: f64, value: f64) -> f64 {
    if value.abs() > most { value.abs() } else { most }
}

impl Markowitz {
    /// A pivot is at least `threshold` times the largest entry of its column.
    pub fn factorise(
        &mut self,
        num_rows: usize,
        columns: impl Iterator<Item = impl Iterator<Item = (u32, f64)>>,
        threshold: f64,
    ) -> Elimination {
        self.load(num_rows, columns);
        let num_cols = self.largest.len();
        let mut done = Elimination { work: 30 * num_rows + 10 * self.nonzeros, ..Elimination::default() };
        while done.pivots.len() < num_rows.min(num_cols) {
            let cells = (num_rows - done.pivots.len()) * (num_cols - done.pivots.len());
            if cells > 400 && self.nonzeros as f64 > FULL_SHARE * cells as f64 {
                let open = |len: usize, count: &dyn Fn(usize) -> usize| {
                    (0..len as u32).filter(|&line| count(line as usize) > 0).collect()
                };
                let (rows, columns) =
                    (open(num_rows, &|row| self.rows.len(row)), open(num_cols, &|column| self.columns.len(column)));
                super::dense::eliminate(rows, columns, |column| self.columns.get(column), &mut done);
                break;
            }
            let Some(pivot) = self.search(threshold, num_rows.max(num_cols), &mut done.work) else { break };
            self.eliminate(pivot, &mut done);
        }
        done
    }

    fn load(&mut self, num_rows: usize, columns: impl Iterator<Item = impl Iterator<Item = (u32, f64)>>) {
        self.columns.clear();
        self.rows.clear();
        self.largest.clear();
        self.marks.clear();
        self.marks.resize(num_rows, (0.0, NONE));
        let mut counts = vec![0; num_rows];
        for entries in columns {
            let start = self.columns.items.len();
            self.columns.items.extend(entries.inspect(|entry| counts[entry.0 as usize] += 1));
            self.largest.push(self.columns.items[start..].iter().fold(0.0, |most, entry| larger(most, entry.1)));
            self.columns.close(start, 2);
        }
        let num_cols = self.largest.len();
        self.nonzeros = counts.iter().sum();
        self.row_buckets.reset(num_rows, num_cols);
        self.column_buckets.reset(num_cols, num_rows);
        for (row, &count) in counts.iter().enumerate() {
            self.rows.close(self.rows.items.len(), count + 2);
            self.row_buckets.put(row, count);
        }
        for column in 0..num_cols {
            self.columns.get(column).iter().for_each(|&(row, _)| self.rows.push(row as usize, column as u32));
            self.column_buckets.put(column, self.columns.len(column));
        }
    }

    /// The stable pivot that promises the least fill, among the shortest lines.
    fn search(&self, threshold: f64, longest: usize, work: &mut usize) -> Option<Pivot> {
        let (mut best, mut least, mut searched) = (None::<Pivot>, usize::MAX, 0);
        let is_stable =
            |column: usize, value: f64| value.abs() >= threshold * self.largest[column] && value.abs() > SMALLEST_PIVOT;
        for count in 1..=longest {
            for column in self.column_buckets.with(count) {
                *work += 10 + 2 * count;
                for &(row, value) in self.columns.get(column) {
                    let fill = (count - 1) * (self.rows.len(row as usize) - 1);
                    let is_better = fill < least || fill == least && value.abs() >= self.largest[column];
                    if is_better && is_stable(column, value) {
                        (best, least) = (Some(Pivot { row, column: column as u32, value }), fill);
                    }
                }
                searched += usize::from(best.is_some());
                if searched >= LINES_SEARCHED || least <= (count - 1) * (count - 1) {
                    return best;
                }
            }
            for row in self.row_buckets.with(count) {
                *work += 10 + 4 * count;
                for &column in self.rows.get(row) {
                    let entries = self.columns.get(column as usize);
                    let fill = (count - 1) * (entries.len() - 1);
                    if fill < least
                        && let Some(&(row, value)) = entries.iter().find(|entry| entry.0 as usize == row)
                        && is_stable(column as usize, value)
                    {
                        (best, least) = (Some(Pivot { row, column, value }), fill);
                    }
                }
                searched += usize::from(best.is_some());
                if searched >= LINES_SEARCHED || least <= count * (count - 1) {
                    return best;
                }
            }
        }
        best
    }

    fn eliminate(&mut self, pivot: Pivot, done: &mut Elimination) {
        let (row, column) = (pivot.row as usize, pivot.column as usize);
        self.pivot_column.clear();
        self.pivot_column.extend(self.columns.get(column).iter().filter(|entry| entry.0 != pivot.row));
        self.pivot_row.clear();
        self.pivot_row.extend(self.rows.get(row).iter().filter(|&&other| other != pivot.column).map(|&at| (at, 0.0)));
        self.nonzeros -= 1 + self.pivot_column.len() + self.pivot_row.len();
        (self.columns.extents[column].len, self.rows.extents[row].len) = (0, 0);
        self.column_buckets.remove(column);
        self.row_buckets.remove(row);

        let mut work = 80;
        for &(other, value) in &self.pivot_column {
            self.marks[other as usize] = (value / pivot.value, NONE);
            self.rows.remove(other as usize, |&at| at == pivot.column);
            work += 20 + self.rows.len(other as usize) / 4;
        }
        for (other, factor) in &mut self.pivot_row {
            let at = *other as usize;
            *factor = self.columns.remove(at, |entry| entry.0 == pivot.row).1;
            let mut largest = 0.0;
            for (row, value) in self.columns.get_mut(at) {
                let mark = &mut self.marks[*row as usize];
                *value -= *factor * mark.0;
                mark.1 = *other;
                largest = larger(largest, *value);
            }
            work += 25 + 2 * (self.columns.len(at) + self.pivot_column.len());
            for &(row, _) in &self.pivot_column {
                let (multiplier, seen) = self.marks[row as usize];
                let value = -*factor * multiplier;
                if seen != *other && value.abs() > TINY {
                    self.columns.push(at, (row, value));
                    self.rows.push(row as usize, *other);
                    largest = larger(largest, value);
                    self.nonzeros += 1;
                    work += 8;
                }
            }
            self.largest[at] = largest;
            // A column of round-off would be searched again at every step.
            self.column_buckets.put(at, if largest > SMALLEST_PIVOT { self.columns.len(at) } else { 0 });
        }
        for &(other, _) in &self.pivot_column {
            self.marks[other as usize].0 = 0.0;
            self.row_buckets.put(other as usize, self.rows.len(other as usize));
        }
        done.record(pivot, self.pivot_column.iter().copied(), self.pivot_row.iter().copied());
        done.work += work;
    }
}

impl Elimination {
    #[inline]
    pub fn record(
        &mut self,
        pivot: Pivot,
        column: impl Iterator<Item = (u32, f64)>,
        row: impl Iterator<Item = (u32, f64)>,
    ) {
        let kept = |(at, value): (u32, f64)| (value.abs() > TINY).then_some((at as usize, value));
        self.pivots.push(pivot);
        self.lower.push(column.filter_map(kept));
        self.upper.push(row.filter_map(kept));
    }
}
