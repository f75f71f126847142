//! A node's fractional solution in the original variables: exact from the master, and an average from the ascent.

use std::sync::Arc;

use pleach_clock::tick;

use super::{Column, Layout, Restrictions, Shape};

#[derive(Default)]
pub struct Point {
    /// For distinct blocks: by block and item, and by block whether it is open. They only steer, and ascent rewrites
    /// them at every node, so they are kept short.
    pub shares: Vec<f32>,
    pub open: Vec<f32>,
    /// From the master only: the columns with their weights.
    pub columns: Vec<(Arc<Column>, f64)>,
}

impl Point {
    pub fn reset(&mut self, shape: &Shape) {
        let blocks = shape.num_distinct_blocks();
        tick(blocks * shape.items / 4);
        for (list, length) in [(&mut self.shares, blocks * shape.items), (&mut self.open, blocks)] {
            list.clear();
            list.resize(length, 0.0);
        }
        self.columns.clear();
    }

    pub fn add(&mut self, shape: &Shape, column: Arc<Column>, weight: f64) {
        if let Some(open) = self.open.get_mut(column.block()) {
            *open += weight as f32;
            let shares = &mut self.shares[column.block() * shape.items..];
            column.items(shape.items).iter().for_each(|&item| shares[item as usize] += weight as f32);
        }
        self.columns.push((column, weight));
    }

    /// The weighted sum of the columns.
    pub fn originals(&self, layout: &Layout) -> Vec<f64> {
        let mut values = vec![0.0; layout.num_originals()];
        tick(values.len());
        for (column, weight) in &self.columns {
            let original = layout.originals(column.block());
            column.entries().for_each(|(variable, value)| values[original(variable)] += weight * value);
        }
        values
    }

    /// The block with the largest share of each item, and that share.
    pub fn favourites(&self, restrictions: &Restrictions) -> Vec<(u32, f32)> {
        let items = restrictions.owners().len();
        tick(2 * items * self.open.len());
        let favourite = |item: usize| {
            let blocks = (0..self.open.len()).filter(|&block| restrictions.allows(block, item));
            let shares = blocks.map(|block| (block as u32, self.shares[block * items + item]));
            shares.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((restrictions.owners()[item], 1.0))
        };
        (0..items).map(favourite).collect()
    }
}
