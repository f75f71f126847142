//! Among identical blocks, branches on whether two items share a column (Ryan and Foster 1981).

use foldhash::{HashMap, HashSet};
use pleach_clock::tick;

use super::{BoundedNode, BranchingRule, LEAST_SHARE, is_fractional};
use crate::price::Decision;

pub struct RyanFoster;

impl BranchingRule for RyanFoster {
    fn candidates(&self, BoundedNode { layout, restrictions, point }: BoundedNode) -> Vec<(Decision, f64)> {
        if !layout.shape.has_identical_blocks() {
            return Vec::new();
        }
        let (leaders, mut totals) = (restrictions.leaders(), HashMap::<Decision, f64>::default());
        for (column, weight) in point.columns.iter().filter(|(_, weight)| *weight < 1.0 - LEAST_SHARE) {
            let items = column.items(layout.shape.items).iter().copied();
            let heads: Vec<u32> = items.filter(|&item| leaders[item as usize] == item as usize).collect();
            tick(40 * heads.len() * heads.len());
            for (place, &first) in heads.iter().enumerate() {
                for &second in &heads[place + 1..] {
                    *totals.entry(Decision::Together(first, second)).or_default() += weight;
                }
            }
        }
        let mut pairs: Vec<_> = totals.into_iter().filter(|&(_, share)| is_fractional(share)).collect();
        pairs.sort_unstable_by_key(|&(decision, _)| decision);
        pairs
    }

    fn undecided(&self, BoundedNode { layout, restrictions, .. }: BoundedNode) -> Option<Decision> {
        let leaders = layout.shape.has_identical_blocks().then(|| restrictions.leaders())?;
        let ordered = |(a, b): (usize, usize)| (leaders[a].min(leaders[b]), leaders[a].max(leaders[b]));
        let apart: HashSet<_> = restrictions.apart().map(ordered).collect();
        let heads = restrictions.free_items().filter(|&item| leaders[item] == item);
        let mut pairs = heads.clone().flat_map(|a| heads.clone().filter(move |&b| a < b).map(move |b| (a, b)));
        pairs.find(|pair| !apart.contains(pair)).map(|(a, b)| Decision::Together(a as u32, b as u32))
    }
}
