//! Sparse LU factorisation of a basis: singletons first, then Markowitz (1957) with threshold pivoting.

use pleach_model::Sparse;

use crate::tolerance;

/// A pivot is at least this share of the largest entry in its column.
const THRESHOLD: f64 = 0.1;
const SMALLEST_PIVOT: f64 = 1e-9;
const COLUMNS_SEARCHED: usize = 3;
const NONE: u32 = u32::MAX;

/// B = LU, where each basic variable takes the place of its pivot row. A basic slack is the unit column of its
/// row and needs no storage.
#[derive(Default)]
pub struct Lu {
    lower_rows: Vec<u32>,
    lower: Sparse,
    /// For each basic column in pivot order: its row, and one over its pivot.
    pivots: Vec<(u32, f64)>,
    upper: Sparse,
    /// For each row, its entries of U, indexed by their column's pivot row.
    upper_by_row: Sparse,
    /// The slacks that have such entries, then `pivots`.
    transposed_pivots: Vec<(u32, f64)>,
}

impl Lu {
    pub fn nonzeros(&self) -> usize {
        self.lower.nonzeros() + self.upper.nonzeros() + self.pivots.len()
    }

    /// Solves B·x = `vector` in place.
    pub fn solve(&self, vector: &mut [f64]) {
        for (step, &row) in self.lower_rows.iter().enumerate() {
            let value = vector[row as usize];
            if value.abs() > tolerance::ZERO {
                self.lower.line(step).for_each(|(other, entry)| vector[other] -= value * entry);
            }
        }
        for (step, &(row, inverse)) in self.pivots.iter().enumerate().rev() {
            let value = vector[row as usize];
            if value.abs() > tolerance::ZERO {
                let value = value * inverse;
                vector[row as usize] = value;
                self.upper.line(step).for_each(|(other, entry)| vector[other] -= value * entry);
            }
        }
    }

    /// Solves Bᵀ·y = `vector` in place.
    pub fn solve_transposed(&self, vector: &mut [f64]) {
        for &(row, inverse) in &self.transposed_pivots {
            let value = vector[row as usize];
            if value.abs() > tolerance::ZERO {
                let value = value * inverse;
                vector[row as usize] = value;
                self.upper_by_row.line(row as usize).for_each(|(other, entry)| vector[other] -= value * entry);
            }
        }
        for (step, &row) in self.lower_rows.iter().enumerate().rev() {
            vector[row as usize] -= self.lower.dot(step, vector);
        }
    }
}

/// Working space, kept between factorisations.
#[derive(Default)]
pub struct Factoriser {
    /// Each column's entries in rows not yet pivoted, and in those that are.
    active: Vec<Vec<(u32, f64)>>,
    finished: Vec<Vec<(u32, f64)>>,
    /// Each row's columns, which may include some already pivoted, and how many are not.
    row_columns: Vec<Vec<u32>>,
    row_counts: Vec<u32>,
    is_done: Vec<bool>,
    /// Columns by their number of active entries. An entry is stale unless the count still holds.
    by_count: Vec<Vec<u32>>,
    singleton_rows: Vec<u32>,
    multipliers: Vec<f64>,
    seen: Vec<u32>,
    pub work: u64,
}

fn cleared<T>(lists: &mut Vec<Vec<T>>, length: usize) {
    lists.resize_with(lists.len().max(length), Vec::new);
    lists[..length].iter_mut().for_each(Vec::clear);
}

impl Factoriser {
    /// Factorises the given `columns` of `matrix` over the rows that are `is_tight`. Returns for each row the
    /// column that pivots in it. Dependent columns are left out, and a row without a column keeps its slack.
    pub fn factorise(&mut self, matrix: &Sparse, columns: &[u32], is_tight: &[bool]) -> (Lu, Vec<Option<u32>>) {
        let num_rows = is_tight.len();
        self.start(matrix, columns, is_tight);
        let mut lu = Lu::default();
        let mut owners = vec![None; num_rows];
        while let Some((column, at)) = self.choose_pivot() {
            owners[self.active[column][at].0 as usize] = Some(columns[column]);
            self.eliminate(column, at, &mut lu);
        }

        lu.upper_by_row = lu.upper.transposed(num_rows);
        lu.upper_by_row.map_indices(|step| lu.pivots[step as usize].0);
        let slacks = (0..num_rows).filter(|&row| owners[row].is_none() && lu.upper_by_row.line(row).len() > 0);
        lu.transposed_pivots = slacks.map(|row| (row as u32, 1.0)).chain(lu.pivots.iter().copied()).collect();
        self.work += (30 * num_rows + 60 * columns.len() + 20 * lu.nonzeros()) as u64;
        (lu, owners)
    }

    fn start(&mut self, matrix: &Sparse, columns: &[u32], is_tight: &[bool]) {
        let num_rows = is_tight.len();
        cleared(&mut self.active, columns.len());
        cleared(&mut self.finished, columns.len());
        cleared(&mut self.row_columns, num_rows);
        self.by_count.truncate(num_rows + 1);
        cleared(&mut self.by_count, num_rows + 1);
        self.is_done = vec![false; columns.len()];
        self.multipliers = vec![0.0; num_rows];
        self.seen = vec![NONE; num_rows];
        for (column, &original) in columns.iter().enumerate() {
            for (row, value) in matrix.line(original as usize) {
                if is_tight[row] {
                    self.active[column].push((row as u32, value));
                    self.row_columns[row].push(column as u32);
                } else {
                    self.finished[column].push((row as u32, value));
                }
            }
            self.by_count[self.active[column].len()].push(column as u32);
        }
        self.row_counts = self.row_columns[..num_rows].iter().map(|columns| columns.len() as u32).collect();
        self.singleton_rows = (0..num_rows as u32).filter(|&row| self.row_counts[row as usize] == 1).collect();
    }

    fn least_pivot(&self, column: usize) -> f64 {
        self.active[column].iter().fold(SMALLEST_PIVOT, |least, entry| least.max(THRESHOLD * entry.1.abs()))
    }

    /// A column, and the place of the pivot among its active entries.
    fn choose_pivot(&mut self) -> Option<(usize, usize)> {
        while let Some(column) = self.by_count.get_mut(1)?.pop() {
            let column = column as usize;
            if !self.is_done[column] && matches!(self.active[column][..], [(_, value)] if value.abs() >= SMALLEST_PIVOT)
            {
                return Some((column, 0));
            }
        }
        while let Some(row) = self.singleton_rows.pop() {
            if self.row_counts[row as usize] == 1 {
                let column =
                    *self.row_columns[row as usize].iter().find(|&&column| !self.is_done[column as usize])? as usize;
                let at = self.active[column].iter().position(|entry| entry.0 == row)?;
                if self.active[column][at].1.abs() >= 0.1 * self.least_pivot(column) {
                    return Some((column, at));
                }
            }
        }
        let (mut best, mut least_fill, mut searched) = (None, f64::INFINITY, 0);
        for count in 2..self.by_count.len() {
            for place in (0..self.by_count[count].len()).rev() {
                let column = self.by_count[count][place] as usize;
                if self.is_done[column] || self.active[column].len() != count {
                    self.by_count[count].swap_remove(place);
                    continue;
                }
                let least = self.least_pivot(column);
                for (at, &(row, value)) in
                    self.active[column].iter().enumerate().filter(|(_, entry)| entry.1.abs() >= least)
                {
                    let fill = (count - 1) as f64 * f64::from(self.row_counts[row as usize] - 1) + least / value.abs();
                    if fill < least_fill {
                        (best, least_fill) = (Some((column, at)), fill);
                    }
                }
                searched += 1;
                if searched >= COLUMNS_SEARCHED && best.is_some() {
                    return best;
                }
            }
        }
        best
    }

    fn eliminate(&mut self, column: usize, at: usize, lu: &mut Lu) {
        let mut below = std::mem::take(&mut self.active[column]);
        let (row, pivot) = below.swap_remove(at);
        self.is_done[column] = true;
        self.row_counts[row as usize] = 0;
        lu.pivots.push((row, 1.0 / pivot));
        lu.upper.push(self.finished[column].iter().map(|&(row, value)| (row as usize, value)));
        if !below.is_empty() {
            lu.lower_rows.push(row);
            lu.lower.push(below.iter().map(|&(other, value)| (other as usize, value / pivot)));
        }
        for &(other, value) in &below {
            self.multipliers[other as usize] = value / pivot;
            self.seen[other as usize] = NONE;
        }
        let crossing = std::mem::take(&mut self.row_columns[row as usize]);
        for &target in crossing.iter().filter(|&&target| !self.is_done[target as usize]) {
            let entries = &mut self.active[target as usize];
            let Some(at) = entries.iter().position(|entry| entry.0 == row) else { continue };
            let (_, value) = entries.swap_remove(at);
            if value.abs() > tolerance::ZERO {
                self.finished[target as usize].push((row, value));
                if !below.is_empty() {
                    for (other, entry) in entries.iter_mut() {
                        *entry -= value * self.multipliers[*other as usize];
                        self.seen[*other as usize] = target;
                    }
                    for &(other, _) in below.iter().filter(|&&(other, _)| self.seen[other as usize] != target) {
                        entries.push((other, -value * self.multipliers[other as usize]));
                        self.row_columns[other as usize].push(target);
                        self.row_counts[other as usize] += 1;
                    }
                    self.work += 3 * entries.len() as u64;
                }
            }
            self.by_count[entries.len()].push(target);
        }
        for &(other, _) in &below {
            self.multipliers[other as usize] = 0.0;
            self.row_counts[other as usize] -= 1;
            if self.row_counts[other as usize] == 1 {
                self.singleton_rows.push(other);
            }
        }
        self.row_columns[row as usize] = crossing;
        self.active[column] = below;
    }
}
