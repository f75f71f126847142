//! The master's rows in the original variables: the problem's own, and then the cuts. Pricers see them only as prices.

use std::sync::Arc;

use pleach_clock::tick;
use pleach_model::Sparse;

use super::{Column, Layout, Restrictions};

pub struct LinkingRows {
    layout: Arc<Layout>,
    matrix: Sparse,
    limits: Vec<(f64, f64)>,
    /// For each row, the most that its terms can add up to in size.
    sizes: Vec<f64>,
    /// For each original variable, its rows and coefficients. Empty while there is no row.
    by_variable: Vec<Vec<(u32, f64)>>,
    /// What the rows pay for each original variable at the last multipliers, and one block's prices.
    payments: Vec<f64>,
    prices: Vec<f64>,
}

impl LinkingRows {
    pub fn new(layout: &Arc<Layout>) -> Self {
        let mut rows = Self {
            layout: Arc::clone(layout),
            matrix: Sparse::default(),
            limits: Vec::new(),
            sizes: Vec::new(),
            by_variable: Vec::new(),
            payments: Vec::new(),
            prices: Vec::new(),
        };
        let linking = &layout.linking;
        linking.limits.iter().enumerate().for_each(|(row, &limits)| rows.add(linking.matrix.line(row), limits));
        rows
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.limits.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.limits.is_empty()
    }

    pub fn add(&mut self, entries: impl Iterator<Item = (usize, f64)> + Clone, limits: (f64, f64)) {
        self.by_variable.resize(self.layout.num_originals(), Vec::new());
        let mut size = 0.0;
        for (variable, coefficient) in entries.clone() {
            self.by_variable[variable].push((self.limits.len() as u32, coefficient));
            let (lower, upper) = self.layout.bounds(variable);
            size += coefficient.abs() * lower.abs().max(upper.abs());
        }
        self.matrix.push(entries);
        self.sizes.push(size);
        self.limits.push(limits);
    }

    /// The terms of a column's coefficients, each with its row. A row may have several.
    fn terms(&self, column: &Column) -> impl Iterator<Item = (usize, f64)> {
        let original = self.layout.originals(column.block());
        column.entries().flat_map(move |(variable, value)| {
            let entries = &self.by_variable[original(variable)];
            tick(3 + 2 * entries.len());
            entries.iter().map(move |&(row, coefficient)| (row as usize, coefficient * value))
        })
    }

    /// A column's coefficients that are not zero, in the order of the rows.
    pub fn coefficients(&self, column: &Column) -> Vec<(usize, f64)> {
        if self.is_empty() {
            return Vec::new();
        }
        let mut terms: Vec<_> = self.terms(column).collect();
        terms.sort_by_key(|&(row, _)| row);
        let sums = terms.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|term| term.1).sum()));
        sums.filter(|&(_, sum)| sum != 0.0).collect()
    }

    /// What the items and the rows pay for a column. `multipliers` has those of the items and then those of the rows.
    #[inline]
    pub fn worth(&self, column: &Column, multipliers: &[f64]) -> f64 {
        let (of_items, of_rows) = multipliers.split_at(self.layout.shape.items);
        let items = column.entries().take(column.items(of_items.len()).len());
        let worth = items.fold(0.0, |sum, (item, value)| sum + value * of_items[item]);
        if of_rows.is_empty() {
            return worth;
        }
        self.terms(column).fold(worth, |sum, (row, term)| sum + term * of_rows.get(row).unwrap_or(&0.0))
    }

    /// The rows' limits, less what the columns that a heuristic has taken out of the master put in.
    pub fn limits(&self, restrictions: &Restrictions) -> Vec<(f64, f64)> {
        let mut limits = self.limits.clone();
        for (row, coefficient) in restrictions.taken().iter().flat_map(|column| self.coefficients(column)) {
            limits[row] = (limits[row].0 - coefficient, limits[row].1 - coefficient);
        }
        limits
    }

    /// Sets to zero each multiplier that presses on an infinite limit, as an LP's round-off can make it.
    pub fn project(&self, multipliers: &mut [f64]) {
        for (multiplier, &(lower, upper)) in multipliers[self.layout.shape.items..].iter_mut().zip(&self.limits) {
            if (if *multiplier > 0.0 { lower } else { upper }).is_infinite() {
                *multiplier = 0.0;
            }
        }
    }

    /// Prepares [`Self::prices`]. Returns the rows' part of the Lagrangian bound, and the size of its terms. That is
    /// `Σ multiplier × limit`, less what the rows pay for the owned items, which the pricers leave out.
    #[inline]
    pub fn set_multipliers(&mut self, restrictions: &Restrictions, multipliers: &[f64]) -> (f64, f64) {
        if self.is_empty() {
            return (0.0, 0.0);
        }
        let shape = self.layout.shape;
        tick(self.layout.num_originals() + 2 * self.matrix.nonzeros());
        self.payments.clear();
        self.payments.resize(self.layout.num_originals(), 0.0);
        let (mut total, mut size) = (0.0, 0.0);
        for (row, (&multiplier, limits)) in multipliers[shape.items..].iter().zip(self.limits(restrictions)).enumerate()
        {
            if multiplier != 0.0 {
                let limit = if multiplier > 0.0 { limits.0 } else { limits.1 };
                total += multiplier * limit;
                size += multiplier.abs() * (limit.abs() + self.sizes[row]);
                self.matrix.line(row).for_each(|(variable, value)| self.payments[variable] += multiplier * value);
            }
        }
        if !shape.has_identical_blocks() {
            let owned = (0..shape.items).filter_map(|item| Some(restrictions.owner(item)? * shape.items + item));
            total -= owned.map(|variable| self.payments[variable]).sum::<f64>();
        }
        (total, size)
    }

    /// The prices of a block's variables, under the multipliers last set. In set partitioning they are the
    /// multipliers themselves, and nothing is copied.
    #[inline]
    pub fn prices<'a>(&'a mut self, block: usize, multipliers: &'a [f64]) -> &'a [f64] {
        if self.is_empty() && self.layout.has_only_items() {
            return multipliers;
        }
        let items = self.layout.shape.items;
        self.prices.clear();
        self.prices.extend_from_slice(&multipliers[..items]);
        self.prices.resize(items + self.layout.further(block).len(), 0.0);
        tick(20 + self.prices.len());
        if !self.is_empty() {
            let original = self.layout.originals(block);
            self.prices.iter_mut().enumerate().for_each(|(own, price)| *price += self.payments[original(own)]);
        }
        &self.prices
    }
}
