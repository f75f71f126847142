//! The staged method: solve the first n layers as a finite network, bound the rest, and add a layer.

use super::network::{Arc, Flaw, Layer, Network, Rest};
use super::simplex::Simplex;

/// The most nodes and arcs that are held.
pub const MOST_HELD: usize = 5_000_000;
const LEAST_GAP: f64 = 1e-9;

#[derive(Default)]
pub struct Stages {
    pub simplex: Simplex,
    /// For each layer and arc, the simplex's id, once its head is there.
    ids: Vec<Vec<Option<usize>>>,
    /// The last layer's onward arcs, each with its place, and that layer's first node.
    pending: Vec<(usize, Arc)>,
    last_nodes: usize,
    held: usize,
}

/// On the infinite optimum.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub lower: f64,
    pub upper: Option<f64>,
}

impl Bounds {
    pub fn meet(self, gap: f64) -> bool {
        self.upper.is_some_and(|upper| upper - self.lower <= gap.max(LEAST_GAP) * upper.abs().max(1.0))
    }
}

impl Stages {
    pub fn layers(&self) -> usize {
        self.ids.len()
    }

    pub fn is_full(&self) -> bool {
        self.held >= MOST_HELD
    }

    /// Adds a layer, with the arcs into it. The simplex must then be optimised.
    pub fn append(&mut self, layer: &Layer) -> Result<(), Flaw> {
        let index = self.layers();
        layer.why_invalid().map_or(Ok(()), |cause| Err(Flaw { layer: index, cause }))?;
        if let Some((place, _)) = self.pending.iter().find(|(_, arc)| arc.head >= layer.supplies.len()) {
            let cause = format!("arc {place} names a node that the next layer does not have");
            return Err(Flaw { layer: index - 1, cause });
        }
        let first = self.simplex.add_nodes(&layer.supplies);
        self.connect(first);
        let mut ids = vec![None; layer.arcs.len()];
        for (place, &arc) in layer.arcs.iter().enumerate() {
            match arc.is_onward {
                true => self.pending.push((place, arc)),
                false => {
                    ids[place] = Some(self.simplex.add_arc(first + arc.tail, first + arc.head, arc.cost, arc.capacity))
                }
            }
        }
        self.ids.push(ids);
        (self.last_nodes, self.held) = (first, self.held + layer.size().max(1));
        Ok(())
    }

    fn connect(&mut self, first: usize) {
        for (place, arc) in std::mem::take(&mut self.pending) {
            let id = self.simplex.add_arc(self.last_nodes + arc.tail, first + arc.head, arc.cost, arc.capacity);
            self.ids.last_mut().into_iter().for_each(|ids| ids[place] = Some(id));
        }
    }

    /// Leads the last layer's onward arcs into the first layer, which must have their heads.
    pub fn close_ring(&mut self) {
        self.connect(Simplex::FIRST_NODE);
    }

    fn bounds_from(&self, (cost, bound): (f64, f64), rest: Rest) -> Bounds {
        let pending: f64 = self.pending.iter().map(|(_, arc)| arc.cost.min(0.0) * arc.capacity as f64).sum();
        Bounds { lower: bound + pending + rest.least, upper: rest.alone.map(|alone| cost + alone) }
    }

    /// Quick, and not proved.
    pub fn rough_bounds(&self, rest: Rest) -> Bounds {
        self.bounds_from((self.simplex.rough_cost, self.simplex.rough_cost), rest)
    }

    /// This takes a pass over the network, whose flow must be feasible.
    pub fn bounds(&self, rest: Rest) -> Bounds {
        self.bounds_from(self.simplex.cost_and_bound(), rest)
    }

    /// By layer and arc. The last layer sends nothing on.
    pub fn flows(&self) -> Vec<Vec<i64>> {
        self.ids.iter().map(|ids| ids.iter().map(|id| id.map_or(0, |id| self.simplex.flow(id))).collect()).collect()
    }
}

/// Why [`solve`] stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// The bounds are within the gap.
    WithinGap,
    /// The layers so far have no feasible flow, so the infinite network has none.
    Infeasible,
    /// It has used the layers allowed, or five million nodes and arcs.
    Limit,
}

/// The flows of the first layers, and bounds on the infinite optimum.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Why it stopped.
    pub ending: Ending,
    /// No feasible flow costs less. It is infinite if there is none.
    pub lower: f64,
    /// What `flows` cost when the later layers go on alone. Without it, the network may yet be infeasible.
    pub upper: Option<f64>,
    /// By layer, and by arc in the order added. They are optimal for these layers alone, and more layers could change
    /// any of them. There are none if the network is infeasible.
    pub flows: Vec<Vec<i64>>,
}

/// Adds layers until `upper − lower ≤ gap × max(1, |upper|)`, or there are `most_layers`. A gap below 1e-9 acts as 1e-9.
pub fn solve(network: &mut impl Network, gap: f64, most_layers: usize) -> Result<Outcome, Flaw> {
    let mut stages = Stages::default();
    loop {
        let (index, rest) = (stages.layers(), network.rest(stages.layers()));
        if rest.least.is_nan()
            || rest.least > 0.0
            || rest.alone.is_some_and(|alone| alone.is_nan() || alone < rest.least)
        {
            let cause = "the least cost from here on must not be above zero, or above the cost alone".into();
            return Err(Flaw { layer: index, cause });
        }
        let is_last = index >= most_layers || stages.is_full();
        if is_last || stages.rough_bounds(rest).meet(gap) {
            let bounds = stages.bounds(rest);
            if is_last || bounds.meet(gap) {
                let ending = if bounds.meet(gap) { Ending::WithinGap } else { Ending::Limit };
                return Ok(Outcome { ending, lower: bounds.lower, upper: bounds.upper, flows: stages.flows() });
            }
        }
        stages.append(&network.layer(index))?;
        stages.simplex.optimise(&|| false);
        if !stages.simplex.is_feasible() {
            return Ok(Outcome { ending: Ending::Infeasible, lower: f64::INFINITY, upper: None, flows: Vec::new() });
        }
    }
}
