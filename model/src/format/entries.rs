//! The nonzeros of a model as a reader meets them, and their way into its matrix without a second copy.

use crate::Sparse;

#[derive(Default)]
pub struct Entries {
    rows: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

/// Moves each item to its place.
fn scattered<T: Copy + Default>(items: Vec<T>, places: &[u32]) -> Vec<T> {
    let mut moved = vec![T::default(); items.len()];
    items.into_iter().zip(places).for_each(|(item, &place)| moved[place as usize] = item);
    moved
}

impl Entries {
    pub fn count(&self) -> usize {
        self.rows.len()
    }

    pub fn push(&mut self, row: usize, column: usize, value: f64) {
        self.rows.push(row as u32);
        self.columns.push(column as u32);
        self.values.push(value);
    }

    /// Sorts each row, adds up repeats and leaves out zeros.
    pub fn into_matrix(self, num_rows: usize) -> Sparse {
        let Self { mut rows, mut columns, mut values } = self;
        let mut starts = vec![0u32; num_rows + 1];
        rows.iter().for_each(|&row| starts[row as usize + 1] += 1);
        (0..num_rows).for_each(|row| starts[row + 1] += starts[row]);
        if !rows.is_sorted() {
            let mut next = starts.clone();
            for entry in &mut rows {
                let place = &mut next[*entry as usize];
                (*entry, *place) = (*place, *place + 1);
            }
            columns = scattered(columns, &rows);
            values = scattered(values, &rows);
        }
        drop(rows);
        Sparse::from_parts(starts, columns, values).expect("the starts count the entries").summed()
    }
}
