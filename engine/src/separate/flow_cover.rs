//! Generalised flow covers (Van Roy and Wolsey 1986). For Σ inflows − Σ outflows ≤ b with 0 ≤ y ≤ u·x, and a
//! cover whose capacities pass b by λ > 0:
//! Σ over covered inflows of y + (u − λ)⁺(1 − x) ≤ b + Σ over covered outflows of u + Σ over the others of min(λ·x, y).

use rand::rngs::SmallRng;

use super::draft::Draft;
use super::point::{Point, promising_sides};
use super::separator::{CutSink, NodeView, Separator};
use pleach_lp::Region;

/// Moving a larger term into the demand would cost it digits that the cut needs.
const MOST_SHIFT: f64 = 1e7;

pub struct FlowCovers;

/// The flow `size × (column − base)`.
struct Arc {
    column: usize,
    base: f64,
    size: f64,
    is_inflow: bool,
    capacity: f64,
    /// The binary that opens it. Without one it is always open.
    switch: Option<usize>,
    openness: f64,
    is_covered: bool,
}

impl Arc {
    fn add_flow(&self, draft: &mut Draft, sign: f64) {
        draft.add(self.column, sign * self.size);
        draft.upper += sign * self.size * self.base;
    }

    fn add_switch(&self, draft: &mut Draft, coefficient: f64) {
        match self.switch {
            Some(binary) => draft.add(binary, coefficient),
            None => draft.upper -= coefficient,
        }
    }
}

/// The side as a node with arcs, and its b.
fn flow_node(region: &Region, point: &Point, row: usize, sign: f64) -> Option<(Vec<Arc>, f64)> {
    let limits = &region.rows.limits[row];
    let mut demand = if sign > 0.0 { limits.upper } else { -limits.lower };
    let mut arcs = Vec::new();
    pleach_clock::tick(50 + 25 * region.rows.matrix.line(row).len());
    for (column, value) in region.rows.matrix.line(row) {
        let (value, base) = (sign * value, point.global.lower[column]);
        if (value * base).abs() > MOST_SHIFT {
            return None;
        }
        demand -= value * base;
        let (range, switch) =
            match point.variable_bounds[column][1].filter(|bound| bound.constant == base && bound.slope > 0.0) {
                Some(bound) => (bound.slope, Some(bound.binary)),
                None => (point.global.upper[column] - base, point.is_binary(column).then_some(column)),
            };
        let (size, openness) = (value.abs(), switch.map_or(1.0, |binary| point.values[binary]));
        arcs.push(Arc {
            column,
            base,
            size,
            is_inflow: value > 0.0,
            capacity: size * range,
            switch,
            openness,
            is_covered: false,
        });
    }
    let has_switched_flow = arcs.iter().any(|arc| arc.switch.is_some_and(|binary| binary != arc.column));
    (demand.is_finite() && has_switched_flow).then_some((arcs, demand))
}

/// Marks a cover and returns its λ. It starts from every outflow covered, and then covers an inflow or uncovers
/// an outflow, whichever costs the least violation for its capacity, until the capacities pass the demand.
fn choose_cover(arcs: &mut [Arc], point: &Point, demand: f64) -> Option<f64> {
    let carries = |arc: &Arc| point.values[arc.column] - arc.base > 1e-9;
    let is_usable = |arc: &Arc| arc.capacity < 1e9 && arc.capacity > 0.0 && carries(arc);
    let loss = |arc: &Arc| if arc.is_inflow { 1.0 - arc.openness } else { arc.openness } / arc.capacity.max(1e-9);
    arcs.sort_unstable_by(|a, b| loss(a).total_cmp(&loss(b)));
    let mut excess = -demand;
    for arc in arcs.iter_mut().filter(|arc| !arc.is_inflow && is_usable(arc)) {
        arc.is_covered = true;
        excess -= arc.capacity;
    }
    for arc in arcs.iter_mut().filter(|arc| is_usable(arc)) {
        if excess > 1e-5 * demand.abs().max(1.0) {
            break;
        }
        arc.is_covered = arc.is_inflow;
        excess += arc.capacity;
    }
    (excess > 1e-5 * demand.abs().max(1.0)).then_some(excess)
}

impl Separator for FlowCovers {
    fn separate(&mut self, node: &NodeView, _: &mut SmallRng, cuts: &mut CutSink) {
        let Some(lp) = &node.lp else { return };
        let point = lp.point;
        for (row, sign) in promising_sides(lp.mip, lp.region, point) {
            let Some((mut arcs, demand)) = flow_node(lp.region, point, row, sign) else { continue };
            let Some(excess) = choose_cover(&mut arcs, point, demand) else { continue };
            cuts.draft.upper = demand;
            for arc in &arcs {
                match (arc.is_inflow, arc.is_covered) {
                    (true, true) => {
                        let spare = (arc.capacity - excess).max(0.0);
                        arc.add_flow(&mut cuts.draft, 1.0);
                        arc.add_switch(&mut cuts.draft, -spare);
                        cuts.draft.upper -= spare;
                    }
                    (true, false) => {}
                    (false, true) => cuts.draft.upper += arc.capacity,
                    (false, false) if excess * arc.openness < arc.size * (point.values[arc.column] - arc.base) => {
                        arc.add_switch(&mut cuts.draft, -excess)
                    }
                    (false, false) => arc.add_flow(&mut cuts.draft, -1.0),
                }
            }
            cuts.finish(lp, "flow cover");
        }
    }
}
