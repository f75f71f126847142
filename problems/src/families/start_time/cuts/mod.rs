//! The separators. Each looks at one activity, or at one plant with its arcs.

pub mod covers;
pub mod hull;
pub mod lbl;
pub mod ls;

use std::sync::Arc;

use pleach_engine::plugin::{CutSink, NodeView, Separator};
use rand::rngs::SmallRng;

use super::Activity;
use super::formulation::{Formulation, availability};
use super::layout::Terms;
use super::planner::{Planner, ZERO_LEVEL};

/// A cut must be broken by this much, in units of level, to be proposed.
const LEAST_VIOLATION: f64 = 1e-6;

/// Where cuts go.
pub trait Sink {
    /// Takes `Σ coefficient × column ≤ limit`. A local one holds only within the node's intervals.
    fn take(&mut self, kind: &'static str, terms: &[(usize, f64)], limit: f64, is_local: bool);

    /// The bounds of a column at this node, or `None` where cuts should hold in the whole tree.
    fn local_bounds(&self, column: usize) -> Option<(f64, f64)>;

    fn should_stop(&self) -> bool;
}

impl Sink for (&NodeView<'_>, &mut CutSink) {
    fn take(&mut self, kind: &'static str, terms: &[(usize, f64)], limit: f64, is_local: bool) {
        let (node, cuts) = self;
        _ = if is_local { cuts.add_local(node, kind, terms, limit) } else { cuts.add(node, kind, terms, limit) };
    }

    fn local_bounds(&self, column: usize) -> Option<(f64, f64)> {
        (!self.0.is_root).then(|| (self.0.lower[column], self.0.upper[column]))
    }

    fn should_stop(&self) -> bool {
        self.0.signals.should_stop()
    }
}

pub struct Cuts(pub Arc<Planner>);

impl Separator for Cuts {
    fn separate(&mut self, node: &NodeView, _: &mut SmallRng, cuts: &mut CutSink) {
        let sink = &mut (node, cuts);
        separate(&self.0, node.values, sink);
        if self.0.style.has_parts {
            pleach_clock::tick(100 * self.0.instance.periods * self.0.instance.activities.len());
            covers::separate(&self.0, node.values, sink);
        }
    }
}

/// Proposes that activity `index` runs only once `owner` has started, where it breaks that more than in any earlier
/// period. Starts only add up, so the other periods are then mended too.
fn separate_availability(planner: &Planner, index: usize, owner: usize, point: &[f64], sink: &mut impl Sink) {
    let (instance, switches) = (&planner.instance, planner.layout.blocks[owner].switches);
    let (mut started, mut highest) = (0.0, 0.0);
    for (t, (&level, &capacity)) in
        instance.levels(index, point).iter().zip(&instance.activities[index].capacity).enumerate()
    {
        started += point[switches + t];
        if level > capacity * started.max(highest) + LEAST_VIOLATION {
            highest = level / capacity;
            let kind = if index == owner { "start" } else { "plant link" };
            sink.take(kind, &availability(instance.level(index, t), capacity, switches, t), 0.0, false);
        }
    }
}

fn separate_hull(planner: &Planner, index: usize, point: &[f64], sink: &mut impl Sink) {
    let (instance, block) = (&planner.instance, &planner.layout.blocks[index]);
    let (levels, whole) = (instance.levels(index, point), (0, instance.periods));
    let interval = sink.local_bounds(instance.timing(index)).map_or(whole, |(low, high)| (low as usize, high as usize));
    let stated = planner.layout.stated_cost(instance, index, point) + LEAST_VIOLATION * block.unit;
    if interval.0 == interval.1 || instance.activities[index].best_start(levels, ZERO_LEVEL).1 <= stated {
        return;
    }
    let hull::Plane { constant, rates } = hull::support(&instance.activities[index], levels, interval);
    if constant + rates.iter().zip(levels).map(|(rate, level)| rate * level).sum::<f64>() > stated {
        let above_floor = |t: usize| (instance.level(index, t), rates[t] - block.floors[t]);
        let mut terms: Terms = (interval.0..instance.periods).map(above_floor).collect();
        block.subtract_excess(&mut terms);
        sink.take("cost hull", &terms, -constant, interval != whole);
    }
}

pub fn separate(planner: &Planner, point: &[f64], sink: &mut impl Sink) {
    let Planner { instance, layout, style, .. } = planner;
    for (index, activity) in instance.activities.iter().enumerate() {
        if Activity::first_use(instance.levels(index, point), ZERO_LEVEL) == instance.periods {
            continue;
        }
        if sink.should_stop() {
            return;
        }
        pleach_clock::tick(200 + 10 * instance.periods * instance.periods);
        if style.is_lazy && !matches!(layout.formulation, Formulation::Ef | Formulation::Cm) {
            separate_availability(planner, index, index, point, sink);
        }
        if style.has_parts && activity.demand.is_some() {
            separate_availability(planner, index, instance.plants[activity.supply], point, sink);
        }
        match (layout.formulation, layout.blocks[index].parts) {
            (_, Some(parts)) => lbl::separate_by_period(planner, index, parts, point, sink),
            (Formulation::Lbl, _) => lbl::separate(planner, index, point, sink),
            (Formulation::Ls, _) => ls::separate(planner, index, point, sink),
            (Formulation::Cm, _) => separate_hull(planner, index, point, sink),
            (Formulation::Ef | Formulation::Wl, _) => {}
        }
    }
}
