//! A sparse matrix that can be read by rows and by columns, and edited in constant time for each entry.

use pleach_clock::tick;

#[derive(Clone, Copy, Debug, Default)]
pub struct Entry {
    index: u32,
    /// The place of the same entry in the crossing line.
    twin: u32,
    pub value: f64,
}

impl Entry {
    /// The column of an entry of a row, or the row of an entry of a column.
    #[inline]
    pub fn index(self) -> usize {
        self.index as usize
    }

    #[inline]
    pub fn twin(self) -> usize {
        self.twin as usize
    }

    #[inline]
    pub fn pair(&self) -> (usize, f64) {
        (self.index as usize, self.value)
    }
}

#[derive(Clone, Copy)]
struct Extent {
    start: usize,
    len: u32,
    capacity: u32,
}

/// The rows or the columns, in one allocation. A line's entries are in no order.
struct Lines {
    extents: Vec<Extent>,
    entries: Vec<Entry>,
}

impl Lines {
    fn with_capacities(capacities: impl Iterator<Item = u32>) -> Self {
        let mut end = 0;
        let extent = |capacity: u32| {
            end += capacity as usize;
            Extent { start: end - capacity as usize, len: 0, capacity }
        };
        let extents = capacities.map(extent).collect();
        Self { extents, entries: Vec::with_capacity(end) }
    }

    /// Touches the next part of the memory. False when there is no more.
    fn prepare(&mut self) -> bool {
        let end = self.extents.last().map_or(0, |last| last.start + last.capacity as usize);
        let more = (end - self.entries.len()).min(1 << 18);
        tick(6 * more);
        self.entries.resize(self.entries.len() + more, Entry::default());
        more > 0
    }

    #[inline]
    fn line(&self, line: usize) -> &[Entry] {
        let Extent { start, len, .. } = self.extents[line];
        &self.entries[start..start + len as usize]
    }

    #[inline]
    fn at(&mut self, line: usize, place: usize) -> &mut Entry {
        &mut self.entries[self.extents[line].start + place]
    }

    #[inline]
    fn push(&mut self, line: usize, entry: Entry) {
        let extent = &mut self.extents[line];
        if extent.len == extent.capacity {
            let start = self.entries.len();
            extent.capacity = extent.len + extent.len / 2 + 2;
            // Doubling the whole allocation would waste too much.
            if start + extent.capacity as usize > self.entries.capacity() {
                self.entries.reserve_exact(start / 4 + extent.capacity as usize);
            }
            self.entries.extend_from_within(extent.start..extent.start + extent.len as usize);
            self.entries.resize(start + extent.capacity as usize, Entry::default());
            extent.start = start;
        }
        self.entries[extent.start + extent.len as usize] = entry;
        extent.len += 1;
    }

    /// The line's last entry fills the gap.
    #[inline]
    fn remove(&mut self, line: usize, place: usize, crossing: &mut Self) {
        self.extents[line].len -= 1;
        let last = self.extents[line].len as usize;
        if place != last {
            let moved = *self.at(line, last);
            *self.at(line, place) = moved;
            crossing.at(moved.index(), moved.twin()).twin = place as u32;
        }
    }
}

pub struct Matrix {
    rows: Lines,
    columns: Lines,
    nonzeros: usize,
}

impl Matrix {
    /// An empty matrix with room for lines of these lengths. `None` if it was stopped.
    pub fn with_capacities(
        rows: impl Iterator<Item = u32>,
        columns: impl Iterator<Item = u32>,
        should_stop: &dyn Fn() -> bool,
    ) -> Option<Self> {
        let (mut rows, mut columns) = (Lines::with_capacities(rows), Lines::with_capacities(columns));
        while rows.prepare() | columns.prepare() {
            if should_stop() {
                return None;
            }
        }
        Some(Self { rows, columns, nonzeros: 0 })
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[Entry] {
        self.rows.line(row)
    }

    #[inline]
    pub fn column(&self, column: usize) -> &[Entry] {
        self.columns.line(column)
    }

    pub fn nonzeros(&self) -> usize {
        self.nonzeros
    }

    /// Frees half of the memory. Only the rows can be read afterwards.
    pub fn drop_columns(&mut self) {
        self.columns = Lines { extents: Vec::new(), entries: Vec::new() };
    }

    /// The place of a column in a row. It scans the shorter of the two.
    pub fn find(&self, row: usize, column: usize) -> Option<usize> {
        let (across, down) = (self.row(row), self.column(column));
        tick(15 + across.len().min(down.len()));
        if across.len() <= down.len() {
            across.iter().position(|entry| entry.index() == column)
        } else {
            down.iter().find(|entry| entry.index() == row).map(|entry| entry.twin())
        }
    }

    pub fn get(&self, row: usize, column: usize) -> f64 {
        self.find(row, column).map_or(0.0, |place| self.row(row)[place].value)
    }

    /// The entry must be new.
    #[inline]
    pub fn insert(&mut self, row: usize, column: usize, value: f64) {
        let (in_row, in_column) = (self.rows.extents[row].len, self.columns.extents[column].len);
        self.rows.push(row, Entry { index: column as u32, twin: in_column, value });
        self.columns.push(column, Entry { index: row as u32, twin: in_row, value });
        self.nonzeros += 1;
    }

    pub fn set(&mut self, row: usize, place: usize, value: f64) {
        let entry = self.rows.at(row, place);
        entry.value = value;
        self.columns.at(entry.index(), entry.twin()).value = value;
    }

    /// The last entries of the row and of the column take its places.
    #[inline]
    pub fn remove(&mut self, row: usize, place: usize) {
        let entry = *self.rows.at(row, place);
        self.columns.remove(entry.index(), entry.twin(), &mut self.rows);
        self.rows.remove(row, place, &mut self.columns);
        self.nonzeros -= 1;
    }
}
