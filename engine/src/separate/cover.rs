//! Knapsack covers, lifted by the sequence-independent function of Letchford and Souli (2019).

use rand::rngs::SmallRng;

use super::point::{Point, promising_sides};
use super::separator::{CutSink, NodeView, Separator};
use pleach_lp::Region;
use pleach_lp::tolerance;

pub struct KnapsackCovers;

/// A binary column, or one minus it, with a positive weight.
struct Item {
    column: usize,
    is_complemented: bool,
    weight: f64,
    value: f64,
}

/// The side as a knapsack over its binary columns, with the other columns at their least.
fn knapsack(region: &Region, point: &Point, row: usize, sign: f64) -> Option<(Vec<Item>, f64)> {
    let limits = &region.rows.limits[row];
    let mut capacity = if sign > 0.0 { limits.upper } else { -limits.lower };
    let (mut items, mut size) = (Vec::new(), 0.0);
    for (column, value) in region.rows.matrix.line(row) {
        let weight = sign * value;
        let least = weight * if weight > 0.0 { point.global.lower[column] } else { point.global.upper[column] };
        (capacity, size) = (capacity - least, size + least.abs());
        if point.is_binary(column) {
            let value = if weight > 0.0 { point.values[column] } else { 1.0 - point.values[column] };
            items.push(Item { column, is_complemented: weight < 0.0, weight: weight.abs(), value });
        }
    }
    (capacity.is_finite() && capacity > 0.0)
        .then_some((items, capacity * (1.0 + 1e-9) + tolerance::PROPAGATION + tolerance::ROUND_OFF * size))
}

/// Moves a minimal cover to the front of `items`, heaviest first, and returns its size.
fn choose_cover(items: &mut [Item], capacity: f64) -> Option<usize> {
    items.sort_unstable_by(|a, b| {
        (b.value, b.weight).partial_cmp(&(a.value, a.weight)).unwrap_or(std::cmp::Ordering::Equal)
    });
    let mut total = 0.0;
    let mut size = 1 + items.iter().take_while(|item| item.value > 1e-6).position(|item| {
        total += item.weight;
        total > capacity
    })?;
    for at in (0..size).rev() {
        if total - items[at].weight > capacity {
            total -= items[at].weight;
            size -= 1;
            items.swap(at, size);
        }
    }
    items[..size].sort_unstable_by(|a, b| b.weight.total_cmp(&a.weight));
    Some(size)
}

/// The level at which the cover's weights must be capped to sum to the capacity.
fn level(cover: &[Item], capacity: f64) -> f64 {
    let mut rest: f64 = cover.iter().map(|item| item.weight).sum();
    for (capped, item) in cover.iter().enumerate() {
        rest -= item.weight;
        let level = (capacity - rest) / (capped + 1) as f64;
        if cover.get(capped + 1).is_none_or(|next| level >= next.weight) {
            return level;
        }
    }
    0.0
}

impl Separator for KnapsackCovers {
    fn separate(&mut self, node: &NodeView, _: &mut SmallRng, cuts: &mut CutSink) {
        let Some(lp) = &node.lp else { return };
        let point = lp.point;
        for (row, sign) in promising_sides(lp.mip, lp.region, point) {
            let Some((mut items, capacity)) = knapsack(lp.region, point, row, sign) else { continue };
            pleach_clock::tick(50 + 30 * items.len());
            if items.iter().all(|item| item.weight == items[0].weight) {
                continue;
            }
            let Some(size) = choose_cover(&mut items, capacity) else { continue };
            let level = level(&items[..size], capacity);
            let sums = items[..size].iter().scan(0.0, |sum, item| {
                *sum += item.weight.min(level);
                Some(*sum)
            });
            let sums: Vec<f64> = sums.collect();
            cuts.draft.upper = size as f64 - 1.0;
            for (at, item) in items.iter().enumerate() {
                let lifted = sums.partition_point(|&sum| sum < item.weight * (1.0 - 1e-12));
                let coefficient = if at < size { lifted.max(1) } else { lifted } as f64;
                cuts.draft.add(item.column, if item.is_complemented { -coefficient } else { coefficient });
                cuts.draft.upper -= if item.is_complemented { coefficient } else { 0.0 };
            }
            cuts.finish(lp, "knapsack cover");
        }
    }
}
