//! The scaled matrix as one thread sees it: the problem's shared rows, and its own cuts.

use std::rc::Rc;

use pleach_model::Sparse;

use super::factor::Factor;
use super::linked::Linked;
use super::scattered::{Packer, Scattered};
use crate::region::Region;

/// The problem's rows without the columns that were fixed when it was made.
pub struct Narrowed {
    by_row: Sparse,
    columns: Vec<u32>,
}

#[derive(Default)]
pub struct Matrix {
    cuts: Linked,
    pub narrowed: Option<Rc<Narrowed>>,
    sums: Scattered,
}

impl Matrix {
    /// Keeps the first `kept` rows, and takes the region's others in.
    pub fn follow(&mut self, region: &Region, kept: usize) {
        let Region { problem, rows, .. } = region;
        self.truncate(kept.saturating_sub(problem.num_rows()));
        for row in problem.num_rows() + self.num_cuts()..rows.len() {
            let inverse = 1.0 / rows.limits[row].scale;
            let entries = rows.matrix.line(row);
            self.cuts.push(entries.map(|(column, value)| (column, value * problem.column_scale[column] * inverse)));
        }
    }

    pub fn num_cuts(&self) -> usize {
        self.cuts.lines().lines()
    }

    pub fn cut(&self, cut: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        self.cuts.lines().line(cut)
    }

    pub fn truncate(&mut self, cuts: usize) {
        self.cuts.truncate(cuts);
    }

    #[inline]
    fn by_row<'a>(narrowed: &'a Option<Rc<Narrowed>>, region: &'a Region) -> &'a Sparse {
        narrowed.as_ref().map_or_else(|| &region.problem.scaled().by_row, |narrowed| &narrowed.by_row)
    }

    /// The entries of the problem's rows that pricing reads.
    pub fn priced_nonzeros(&self, region: &Region) -> usize {
        Self::by_row(&self.narrowed, region).nonzeros()
    }

    /// Drops the fixed columns from the rows that pricing reads. Returns the work.
    pub fn narrow(&mut self, region: &Region) -> usize {
        let is_free: Vec<bool> = (0..region.problem.num_cols()).map(|at| !region.domain.is_fixed(at)).collect();
        let (wide, mut by_row) = (Self::by_row(&self.narrowed, region), Sparse::default());
        (0..wide.lines()).for_each(|row| by_row.push(wide.line(row).filter(|entry| is_free[entry.0])));
        let columns = (0..is_free.len() as u32).filter(|&column| is_free[column as usize]).collect();
        let work = 3 * wide.nonzeros() + 8 * wide.lines() + 2 * is_free.len();
        self.narrowed = Some(Rc::new(Narrowed { by_row, columns }));
        work
    }

    #[inline(always)]
    pub fn column<'a>(&'a self, region: &'a Region, column: usize) -> impl Iterator<Item = (usize, f64)> {
        let first_cut = region.problem.num_rows();
        let cuts = self.cuts.across(column).map(move |(cut, value)| (first_cut + cut, value));
        region.problem.scaled().by_column.line(column).chain(cuts)
    }

    /// Adds a multiple of a variable's column to a vector by slots. Returns how many entries it has.
    #[inline]
    pub fn add_column(&self, region: &Region, factor: &Factor, id: usize, times: f64, vector: &mut Scattered) -> usize {
        let (mut vector, mut count) = (vector.sweep::<false>(), 0);
        let mut add = |(row, value): (usize, f64)| {
            vector.add(factor.slot_of(row), times * value);
            count += 1;
        };
        match id.checked_sub(region.problem.num_cols()) {
            Some(row) => add((row, 1.0)),
            None => self.column(region, id).for_each(add),
        }
        count
    }

    /// Multiplies `weights`, which are by slots, with the columns, a row at a time. Packs the products above `least`
    /// of the columns that can move. Returns the work.
    pub fn price(
        &mut self,
        region: &Region,
        factor: &Factor,
        weights: &Scattered,
        (directions, least): (&[i8], f64),
        products: &mut Packer,
    ) -> usize {
        let (num_cols, by_row, cuts) = (directions.len(), Self::by_row(&self.narrowed, region), self.cuts.lines());
        // Cuts may have entries in the columns that were dropped.
        let listed = self.narrowed.as_ref().map(|narrowed| narrowed.columns.as_slice());
        let width = listed.map_or(num_cols, <[u32]>::len);
        let mut visited = 0;
        let is_dense = weights.nonzeros().any(|(slot, _)| {
            visited += row_of(by_row, cuts, factor.row_of(slot)).0.len();
            3 * visited > 2 * width
        });
        self.sums.reset(num_cols);
        if !is_dense {
            add_rows::<false>(&mut self.sums, weights, factor, by_row, cuts);
            take_sums::<false>(&mut self.sums, None, directions, least, products);
            return 20 + 14 * weights.count() + 3 * visited + num_cols / 256;
        }
        visited = add_rows::<true>(&mut self.sums, weights, factor, by_row, cuts);
        take_sums::<true>(&mut self.sums, listed, directions, least, products);
        if listed.is_some() && cuts.lines() > 0 {
            self.sums.sweep::<true>().values.fill(0.0);
            visited += num_cols / 8;
        }
        20 + 9 * weights.count() + visited * 3 / 4 + width
    }
}

#[inline(always)]
fn row_of<'a>(by_row: &'a Sparse, cuts: &'a Sparse, row: usize) -> (&'a [u32], &'a [f64]) {
    row.checked_sub(by_row.lines()).map_or_else(|| by_row.slices(row), |cut| cuts.slices(cut))
}

/// Packs and clears the sums, of the `listed` columns if there is a list.
#[inline(never)]
fn take_sums<const DENSE: bool>(
    sums: &mut Scattered,
    listed: Option<&[u32]>,
    directions: &[i8],
    least: f64,
    products: &mut Packer,
) {
    let mut sums = sums.sweep::<DENSE>();
    products.extend(|products| {
        let mut take = |column: usize, sum: &mut f64| {
            let sum = std::mem::take(sum);
            products.push_if((sum.abs() > least) & (directions[column] != 0), column, sum);
        };
        match listed {
            Some(columns) => columns.iter().for_each(|&at| take(at as usize, &mut sums.values[at as usize])),
            None => sums.scan(directions.len(), !DENSE, take),
        }
    });
}

/// Returns the entries visited.
#[inline(never)]
fn add_rows<const DENSE: bool>(
    sums: &mut Scattered,
    weights: &Scattered,
    factor: &Factor,
    by_row: &Sparse,
    cuts: &Sparse,
) -> usize {
    let (mut sums, mut visited) = (sums.sweep::<DENSE>(), 0);
    for (slot, weight) in weights.nonzeros() {
        let line = row_of(by_row, cuts, factor.row_of(slot));
        sums.add_line(weight, line);
        visited += line.0.len();
    }
    visited
}
