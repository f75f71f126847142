//! Ends an elimination that has filled in, as a full matrix with partial pivoting.

use super::markowitz::{Elimination, Pivot, SMALLEST_PIVOT};
use crate::sparse::scattered::TINY;

/// Eliminates the `columns` that are left, whose `entries` all lie in the ascending `rows`.
pub fn eliminate<'a>(
    mut rows: Vec<u32>,
    mut columns: Vec<u32>,
    entries: impl Fn(usize) -> &'a [(u32, f64)],
    done: &mut Elimination,
) {
    let Some(&last) = rows.last() else { return };
    columns.sort_by_key(|&column| entries(column as usize).len());
    let (height, mut places) = (rows.len(), vec![0; last as usize + 1]);
    rows.iter().enumerate().for_each(|(at, &row)| places[row as usize] = at);
    let mut cells = vec![0.0; height * columns.len()];
    for (line, &column) in cells.chunks_exact_mut(height).zip(&columns) {
        entries(column as usize).iter().for_each(|&(row, value)| line[places[row as usize]] = value);
    }

    let (mut rest, mut pivot_row) = (cells.as_mut_slice(), Vec::new());
    for (step, &column) in columns.iter().enumerate() {
        let line;
        (line, rest) = rest.split_at_mut(height);
        let largest = (0..rows.len()).max_by(|&a, &b| line[a].abs().total_cmp(&line[b].abs()));
        let Some(at) = largest.filter(|&at| line[at].abs() > SMALLEST_PIVOT) else { continue };
        // The last open row takes the pivot row's place, so that the open rows stay together.
        let (pivot, open) = (Pivot { row: rows.swap_remove(at), column, value: line[at] }, rows.len());
        line[at] = line[open];
        pivot_row.clear();
        for (other, &column) in rest.chunks_exact_mut(height).zip(&columns[step + 1..]) {
            let value = other[at];
            other[at] = other[open];
            if value.abs() > TINY {
                let factor = value / pivot.value;
                other[..open].iter_mut().zip(&line[..open]).for_each(|(cell, entry)| *cell -= factor * entry);
                pivot_row.push((column, value));
            }
        }
        done.work += 4 * (open + columns.len() - step) + pivot_row.len() * (8 + open / 4);
        done.record(pivot, rows.iter().copied().zip(line.iter().copied()), pivot_row.iter().copied());
    }
}
