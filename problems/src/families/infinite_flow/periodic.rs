//! A network of some opening layers and then one block for ever, with each layer's costs discounted once more.

use crate::algorithms::infinite_flow::network::{Arc, Layer};
use crate::algorithms::infinite_flow::stages::Stages;

/// The search for a layer from which a block is feasible alone may add this many nodes and arcs, after its first try.
const MOST_TRIED: usize = 20_000_000;

pub struct Periodic {
    /// The opening layers and then the block's, with their costs as listed.
    pub layers: Vec<Layer>,
    pub opening: usize,
    pub discount: f64,
    /// For each of those layers and arcs.
    pub names: Vec<Vec<Option<String>>>,
    /// How many arcs come before each of them, and in all.
    pub arcs_before: Vec<usize>,
}

/// A flow through one turn of the block that needs nothing from the turn before, and so can be repeated.
#[derive(Clone)]
pub struct Turn {
    /// The listed layer at which it starts.
    pub start: usize,
    /// By layer of the block, in the order listed.
    pub flows: Vec<Vec<i64>>,
    /// Of all its repeats, discounted to its start.
    pub cost: f64,
}

#[derive(Clone)]
pub enum Future {
    Repeats(Turn),
    /// The block is feasible only with flow from the turn before.
    NeedsCarry,
    Infeasible,
}

impl Periodic {
    pub fn period(&self) -> usize {
        self.layers.len() - self.opening
    }

    /// The listed layer that serves as the one with this index.
    pub fn listed(&self, index: usize) -> usize {
        index.checked_sub(self.opening).map_or(index, |later| self.opening + later % self.period())
    }

    pub fn factor(&self, index: usize) -> f64 {
        self.discount.powf(index as f64)
    }

    /// What a sum over one turn is multiplied by when the turn is repeated for ever.
    pub fn repeats(&self) -> f64 {
        -1.0 / (self.period() as f64 * self.discount.ln()).exp_m1()
    }

    /// With its costs discounted to the layer `origin`.
    pub fn layer(&self, index: usize, origin: usize) -> Layer {
        let (mut layer, factor) = (self.layers[self.listed(index)].clone(), self.factor(index - origin));
        layer.arcs.iter_mut().for_each(|arc| arc.cost *= factor);
        layer
    }

    /// For each listed layer, the sum of `part` over its arcs and all later ones, discounted to it.
    pub fn sums_onward(&self, part: impl Fn(&Arc) -> f64) -> Vec<f64> {
        let mut sums: Vec<f64> = self.layers.iter().map(|layer| layer.arcs.iter().map(&part).sum()).collect();
        let mut later =
            self.repeats() * sums[self.opening..].iter().rfold(0.0, |later, own| own + self.discount * later);
        for sum in sums.iter_mut().rev() {
            later = *sum + self.discount * later;
            *sum = later;
        }
        sums
    }

    fn one_turn(&self, start: usize) -> Stages {
        let mut stages = Stages::default();
        // The reader has refused all that `append` would.
        (start..start + self.period()).for_each(|index| _ = stages.append(&self.layer(index, start)));
        stages
    }

    /// `None` if stopped. The average over many turns of any feasible flow is one of the block closed to a ring, so
    /// an infeasible ring settles the matter.
    pub fn future(&self, should_stop: &dyn Fn() -> bool) -> Option<Future> {
        let mut ring = self.one_turn(self.opening);
        ring.close_ring();
        ring.simplex.optimise(should_stop).then_some(())?;
        if !ring.simplex.is_feasible() {
            return Some(Future::Infeasible);
        }
        let size: usize = self.layers[self.opening..].iter().map(Layer::size).sum();
        for start in (self.opening..self.layers.len()).take(1 + MOST_TRIED / size.max(1)) {
            let mut turn = self.one_turn(start);
            turn.simplex.optimise(should_stop).then_some(())?;
            if turn.simplex.is_feasible() {
                let (mut flows, cost) = (turn.flows(), turn.simplex.cost_and_bound().0 * self.repeats());
                flows.rotate_right(start - self.opening);
                return Some(Future::Repeats(Turn { start, flows, cost }));
            }
        }
        Some(Future::NeedsCarry)
    }

    /// The name of a listed layer's arc, or else its ends.
    pub fn arc_name(&self, layer: usize, place: usize) -> String {
        let Arc { tail, head, is_onward, .. } = self.layers[layer].arcs[place];
        let ends = || format!("{tail} to {}{head}", if is_onward { "next " } else { "" });
        self.names[layer][place].as_deref().map_or_else(ends, |name| pleach_model::Quoted(name).to_string())
    }
}
