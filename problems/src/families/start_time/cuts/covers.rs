//! Cuts from the lumpiness of capacity. In each period the plants add up to the whole demand, a demand node's arcs to its
//! own, and a plant's arcs and spare capacity to its capacity. Each level is at most its capacity times *started*, a sum of
//! binaries that the general separators cannot see as one. Mixed-integer rounding of such a row gives lifted flow covers.

use super::Sink;
use crate::families::start_time::layout::Terms;
use crate::families::start_time::planner::{Planner, ZERO_LEVEL};

const WHOLE: f64 = 1e-4;
/// A cover broken by a smaller share of an item is not worth its pivots.
const LEAST_DEPTH: f64 = 0.04;

/// An activity in one period.
#[derive(Clone, Copy, Debug)]
struct CoverItem {
    capacity: f64,
    level: f64,
    started: f64,
}

/// `Σ terms ≥ least`, with a term for each item: its level, or this weight times its *started*.
struct Cover {
    weights: Vec<Option<f64>>,
    least: f64,
}

/// The rounding of a row by `divisor`, with its first `full` items counted down from their capacities.
struct Rounding {
    full: usize,
    divisor: f64,
    remainder: f64,
}

impl Rounding {
    fn of(&self, coefficient: f64) -> f64 {
        let times = (coefficient / self.divisor).floor();
        self.remainder * times + self.remainder.min(coefficient - self.divisor * times)
    }

    fn weight(&self, place: usize, item: &CoverItem) -> Option<f64> {
        match place < self.full {
            true => Some(-self.of(-item.capacity)),
            false => Some(self.of(item.capacity)).filter(|weight| weight * item.started < item.level),
        }
    }
}

/// The most broken cover of `Σ levels + spare ≥ need`, where the cover's limit counts `share` times. The items come
/// fullest first.
fn best_cover(items: &[CoverItem], need: f64, spare: f64, share: f64) -> Option<Cover> {
    let is_fractional = |item: &CoverItem| (WHOLE..share - WHOLE).contains(&item.started);
    let (first, last) = (items.iter().position(is_fractional)?, items.iter().rposition(is_fractional)?);
    let largest = items.iter().map(|item| item.capacity).fold(0.0, f64::max);
    let (mut best, mut deepest) = (None, LEAST_DEPTH);
    for full in first..=last + 1 {
        let left = need - items[..full].iter().map(|item| item.capacity).sum::<f64>();
        let near = items.iter().skip(full.saturating_sub(3)).take(6).filter(|item| is_fractional(item));
        for divisor in near.map(|item| item.capacity).chain([largest]) {
            let times = (left / divisor).ceil();
            let rounding = Rounding { full, divisor, remainder: left - divisor * (times - 1.0) };
            let (mut least, mut stated, mut heaviest) = (rounding.remainder * times, spare, 0.01 * divisor);
            for (place, item) in items.iter().enumerate() {
                let weight = rounding.weight(place, item);
                least += weight.filter(|_| place < full).unwrap_or(0.0);
                stated += weight.map_or(item.level, |weight| weight * item.started);
                heaviest = weight.map_or(heaviest, |weight| weight.max(heaviest));
            }
            let depth = (least * share - stated) / heaviest.midpoint(divisor);
            if depth > deepest {
                (best, deepest) = (Some((rounding, least)), depth);
            }
        }
    }
    let (rounding, least) = best?;
    Some(Cover { weights: items.iter().enumerate().map(|(place, item)| rounding.weight(place, item)).collect(), least })
}

struct Period<'a> {
    planner: &'a Planner,
    point: &'a [f64],
    t: usize,
    /// For each activity.
    started: &'a [f64],
}

impl Period<'_> {
    fn switches(&self, index: usize, weight: f64) -> impl Iterator<Item = (usize, f64)> {
        let first = self.planner.layout.blocks[index].switches;
        (first..=first + self.t).map(move |column| (column, weight))
    }

    /// `members` add up to `need`, with the spare capacity of `plant` if they are its arcs.
    fn separate(&self, members: &[usize], need: f64, plant: Option<usize>, sink: &mut impl Sink) {
        let (instance, t) = (&self.planner.instance, self.t);
        let level = |index: usize| self.point[instance.level(index, t)];
        // An arc carries nothing until its plant has started, either.
        let gate = |index: usize| {
            let own_plant = instance.plants[instance.activities[index].supply];
            if plant.is_none() && self.started[own_plant] <= self.started[index] { own_plant } else { index }
        };
        let item = |index: usize| CoverItem {
            capacity: instance.activities[index].capacity[t],
            level: level(index),
            started: self.started[gate(index)],
        };
        let is_used = |&index: &usize| level(index) > ZERO_LEVEL && instance.activities[index].capacity[t] > 0.0;
        let mut used: Vec<_> = members.iter().copied().filter(is_used).map(|index| (index, item(index))).collect();
        used.sort_by(|(_, a), (_, b)| (b.level / b.capacity).total_cmp(&(a.level / a.capacity)));
        let (used, items): (Vec<_>, Vec<_>) = used.into_iter().unzip();
        let share = plant.map_or(1.0, |plant| self.started[plant]);
        let spare = plant.map_or(0.0, |plant| need * share - level(plant));
        let Some(Cover { weights, least }) = best_cover(&items, need, spare, share) else { return };

        let idle = members.iter().filter(|index| !is_used(index));
        let mut terms: Terms = idle.map(|&index| (instance.level(index, t), -1.0)).collect();
        for (index, weight) in used.into_iter().zip(weights) {
            match weight {
                Some(weight) => terms.extend(self.switches(gate(index), -weight)),
                None => terms.push((instance.level(index, t), -1.0)),
            }
        }
        // No weight is negative, so the limit may vanish while the plant has not started.
        if let Some(plant) = plant {
            terms.extend(self.switches(plant, least - need).chain([(instance.level(plant, t), 1.0)]));
        }
        let kind = if plant.is_some() { "plant cover" } else { "demand cover" };
        sink.take(kind, &terms, if plant.is_some() { 0.0 } else { -least }, false);
    }
}

pub fn separate(planner: &Planner, point: &[f64], sink: &mut impl Sink) {
    let (instance, inlets) = (&planner.instance, planner.instance.inlets());
    let mut started = vec![0.0; instance.activities.len()];
    for t in 0..instance.periods {
        if sink.should_stop() {
            return;
        }
        started.iter_mut().zip(&planner.layout.blocks).for_each(|(sum, block)| *sum += point[block.switches + t]);
        let period = Period { planner, point, t, started: &started };
        period.separate(&instance.plants, instance.demand.iter().map(|demand| demand[t]).sum(), None, sink);
        for (arcs, demand) in inlets.iter().zip(&instance.demand) {
            period.separate(arcs, demand[t], None, sink);
        }
        for (&plant, arcs) in instance.plants.iter().zip(&instance.outlets) {
            period.separate(arcs, instance.activities[plant].capacity[t], Some(plant), sink);
        }
    }
}
