//! Factorises a basis: slacks, column singletons and row singletons need no arithmetic, and leave a small nucleus
//! (Suhl and Suhl 1990).

use pleach_model::Sparse;

use super::markowitz::{Markowitz, SMALLEST_PIVOT};
use super::{Factor, Lower, NONE};

const CAREFUL_TURNS: u32 = 30;

#[derive(Default)]
pub struct Factoriser {
    markowitz: Markowitz,
    /// How many more factorisations prefer large pivots to sparse factors.
    careful_turns: u32,
}

/// The pivots so far.
struct Order {
    slots: Vec<u32>,
    rows: Vec<u32>,
    /// The column of each slot, or `NONE` for the row's slack.
    owners: Vec<u32>,
    is_placed: Vec<bool>,
}

impl Order {
    #[inline]
    fn is_open(&self, row: usize) -> bool {
        self.slots[row] == NONE
    }

    #[inline]
    fn place(&mut self, row: usize, column: u32) {
        self.slots[row] = self.rows.len() as u32;
        self.rows.push(row as u32);
        self.owners.push(column);
        if let Some(is_placed) = self.is_placed.get_mut(column as usize) {
            *is_placed = true;
        }
    }

    fn place_singletons(&mut self, columns: &Sparse) {
        // Each count goes with the exclusive or of what it counts, which names the last one left.
        let mut in_row = vec![(0u32, 0u32); self.slots.len()];
        let mut in_column = vec![0u32; columns.lines()];
        for (column, count) in in_column.iter_mut().enumerate() {
            for &row in columns.slices(column).0 {
                let (is_open, entry) = (u32::from(self.is_open(row as usize)), &mut in_row[row as usize]);
                *entry = (entry.0 + is_open, entry.1 ^ column as u32);
                *count += is_open;
            }
        }
        let mut ends = Vec::with_capacity(in_row.len());
        let total = in_row.iter().fold(0, |start, entry| {
            ends.push(start);
            start + entry.0
        });
        let mut by_row = vec![0; total as usize];
        for column in 0..columns.lines() {
            for &row in columns.slices(column).0.iter().filter(|&&row| self.is_open(row as usize)) {
                by_row[ends[row as usize] as usize] = column as u32;
                ends[row as usize] += 1;
            }
        }

        let mut queue: Vec<u32> = (0..columns.lines() as u32).filter(|&at| in_column[at as usize] == 1).collect();
        let mut next = 0;
        while let Some(&column) = queue.get(next) {
            next += 1;
            let entry = columns.line(column as usize).find(|&(row, _)| self.is_open(row));
            if let Some((row, _)) = entry.filter(|entry| entry.1.abs() > SMALLEST_PIVOT) {
                self.place(row, column);
                for &other in &by_row[(ends[row] - in_row[row].0) as usize..ends[row] as usize] {
                    in_column[other as usize] -= 1;
                    if in_column[other as usize] == 1 {
                        queue.push(other);
                    }
                }
            }
        }

        queue.clear();
        queue.extend((0..in_row.len()).filter(|&row| in_row[row].0 == 1 && self.is_open(row)).map(|row| row as u32));
        next = 0;
        while let Some(row) = queue.get(next).map(|&row| row as usize) {
            next += 1;
            let (count, column) = in_row[row];
            let is_pivot = |(other, value): (usize, f64)| other == row && value.abs() > SMALLEST_PIVOT;
            if count == 1 && columns.line(column as usize).any(is_pivot) {
                self.place(row, column);
                for &other in columns.slices(column as usize).0.iter().filter(|&&row| self.is_open(row as usize)) {
                    let entry = &mut in_row[other as usize];
                    *entry = (entry.0 - 1, entry.1 ^ column);
                    if entry.0 == 1 {
                        queue.push(other);
                    }
                }
            }
        }
    }
}

impl Factoriser {
    /// After numerical trouble, prefers large pivots for a while. Returns false if it did so already.
    pub fn take_care(&mut self) -> bool {
        std::mem::replace(&mut self.careful_turns, CAREFUL_TURNS) == 0
    }

    /// Factorises `columns` with the slacks of the rows that are not tight. Columns that depend on others are left
    /// out, and slacks fill the gaps. Returns the factors, the column in each slot or `NONE` for a slack, and the work.
    pub fn factorise(&mut self, columns: &Sparse, is_tight: &[bool]) -> (Factor, Vec<u32>, usize) {
        let size = is_tight.len();
        let mut order = Order {
            slots: vec![NONE; size],
            rows: Vec::with_capacity(size + 256),
            owners: Vec::with_capacity(size),
            is_placed: vec![false; columns.lines()],
        };
        (0..size).filter(|&row| !is_tight[row]).for_each(|row| order.place(row, NONE));
        let num_slacks = order.rows.len();
        order.place_singletons(columns);

        let first_nucleus = order.rows.len();
        let open_rows: Vec<u32> = (0..size as u32).filter(|&row| order.is_open(row as usize)).collect();
        let open_columns: Vec<u32> = (0..columns.lines() as u32).filter(|&at| !order.is_placed[at as usize]).collect();
        let mut local = vec![NONE; size];
        open_rows.iter().enumerate().for_each(|(at, &row)| local[row as usize] = at as u32);
        let entries = open_columns.iter().map(|&column| {
            columns.line(column as usize).map(|(row, value)| (local[row], value)).filter(|entry| entry.0 != NONE)
        });
        let threshold = if self.careful_turns > 0 { 0.5 } else { 0.1 };
        self.careful_turns = self.careful_turns.saturating_sub(1);
        let nucleus = self.markowitz.factorise(open_rows.len(), entries, threshold);
        for pivot in &nucleus.pivots {
            order.place(open_rows[pivot.row as usize] as usize, open_columns[pivot.column as usize]);
        }
        for row in open_rows.iter().map(|&row| row as usize) {
            if order.is_open(row) {
                order.place(row, NONE);
            }
        }

        let Order { slots, rows, owners, .. } = order;
        let nucleus_upper = nucleus.upper.transposed(open_columns.len());
        let (mut lower, mut upper, mut first_lower) = (Sparse::default(), Sparse::default(), size);
        let (mut inverses, mut below) = (vec![1.0; size], Vec::new());
        for (slot, &column) in owners.iter().enumerate().skip(num_slacks) {
            let entries = || columns.line(column as usize).map(|(row, value)| (slots[row] as usize, value));
            below.clear();
            if slot < first_nucleus {
                upper.push(entries().filter(|&(other, value)| {
                    if other == slot {
                        inverses[slot] = 1.0 / value;
                    } else if other > slot {
                        below.push((other, value));
                    }
                    other < slot
                }));
            } else if let Some(pivot) = nucleus.pivots.get(slot - first_nucleus) {
                inverses[slot] = 1.0 / pivot.value;
                let inner = nucleus_upper.line(pivot.column as usize).map(|(at, value)| (first_nucleus + at, value));
                upper.push(entries().filter(|entry| entry.0 < first_nucleus).chain(inner));
                let eliminated = nucleus.lower.line(slot - first_nucleus);
                below.extend(eliminated.map(|(row, value)| (slots[open_rows[row] as usize] as usize, value)));
            } else {
                upper.push([]);
            }
            if !below.is_empty() || slot > first_lower {
                first_lower = first_lower.min(slot);
                lower.push(below.iter().map(|&(other, value)| (other, value * inverses[slot])));
            }
        }
        let (lower_by_row, upper_by_row) =
            (transposed(&lower, first_lower, first_lower..size), transposed(&upper, num_slacks, 0..size));
        let work = 1000
            + 12 * size
            + 50 * columns.lines()
            + 6 * columns.nonzeros()
            + 6 * (lower.nonzeros() + upper.nonzeros())
            + nucleus.work;
        let factor = Factor {
            base: size,
            num_slacks,
            slots,
            rows,
            inverses,
            lower: Lower::new(first_lower, lower),
            lower_by_row: Lower::new(first_lower, lower_by_row),
            upper,
            upper_by_row,
            ..Factor::default()
        };
        (factor, owners, work)
    }
}

/// The rows in `range` of a matrix whose first column is in the slot `first`.
fn transposed(columns: &Sparse, first: usize, range: std::ops::Range<usize>) -> Sparse {
    let mut starts = vec![0u32; range.len() + 2];
    columns.parts().1.iter().for_each(|&slot| starts[slot as usize - range.start + 2] += 1);
    for at in 2..starts.len() {
        starts[at] += starts[at - 1];
    }
    let (mut indices, mut values) = (vec![0; columns.nonzeros()], vec![0.0; columns.nonzeros()]);
    for column in 0..columns.lines() {
        for (slot, value) in columns.line(column) {
            let next = &mut starts[slot - range.start + 1];
            (indices[*next as usize], values[*next as usize]) = ((first + column) as u32, value);
            *next += 1;
        }
    }
    starts.pop();
    Sparse::from_parts(starts, indices, values).expect("the starts count the entries")
}
