//! Checks an infinite flow. Its values are a count n of layers, the flows of the block's arcs in every turn after
//! those layers, and then the flows of the first n layers.

use pleach_model::Sense;
use pleach_model::check::{Checker, Outline, Solution, Violations};

use super::periodic::Periodic;
use crate::algorithms::infinite_flow::stages::MOST_HELD;

pub struct Flows<'a> {
    /// By layer of the block, and by first layer.
    pub repeating: Vec<&'a [f64]>,
    pub first: Vec<&'a [f64]>,
}

impl Periodic {
    /// Where the flows of the first layers start.
    pub fn heading_length(&self) -> usize {
        1 + self.arcs_before[self.layers.len()] - self.arcs_before[self.opening]
    }

    pub fn split<'a>(&self, values: &'a [f64]) -> Option<Flows<'a>> {
        let (&count, mut rest) = values.split_first()?;
        (count.fract() == 0.0 && (self.opening as f64..=MOST_HELD as f64).contains(&count)).then_some(())?;
        let mut take = |listed: usize| rest.split_off(..self.layers[listed].arcs.len());
        let repeating = (self.opening..self.layers.len()).map(&mut take).collect::<Option<_>>()?;
        let first = (0..count as usize).map(|index| take(self.listed(index))).collect::<Option<_>>()?;
        rest.is_empty().then_some(Flows { repeating, first })
    }
}

impl Checker for Periodic {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        let mut found = Violations::default();
        let Some(Flows { repeating, first }) = self.split(values) else {
            found.add(f64::INFINITY, || "the flows are not those of whole layers, with all the opening ones".into());
            return Err(found);
        };
        let (mut total, mut arriving, count) = (0.0, Vec::new(), first.len());
        // One layer past a whole turn, all balances repeat.
        for index in 0..=count + self.period() {
            let (listed, mut cost) = (self.listed(index), 0.0);
            let (layer, flows) =
                (&self.layers[listed], first.get(index).unwrap_or_else(|| &repeating[listed - self.opening]));
            let mut sent = vec![0.0; layer.supplies.len()];
            std::mem::take(&mut arriving).into_iter().for_each(|(head, flow): (usize, f64)| sent[head] -= flow);
            for (place, (arc, &flow)) in layer.arcs.iter().zip(*flows).enumerate() {
                let outside = || {
                    format!(
                        "arc {} of layer {index} carries {flow}, outside 0 to {}",
                        self.arc_name(listed, place),
                        arc.capacity
                    )
                };
                found.require_at_most(flow, arc.capacity as f64, outside);
                found.require_at_most(-flow, 0.0, outside);
                sent[arc.tail] += flow;
                if arc.is_onward {
                    arriving.push((arc.head, flow))
                } else {
                    sent[arc.head] -= flow
                }
                cost += arc.cost * flow;
            }
            for (node, (&sent, &supply)) in sent.iter().zip(&layer.supplies).enumerate() {
                let describe =
                    || format!("node {node} of layer {index} sends a net {sent}, above its supply of {supply}");
                found.require_at_most(sent, supply as f64, describe);
            }
            if index < count + self.period() {
                total += cost * self.factor(index) * if index < count { 1.0 } else { self.repeats() };
            }
        }
        found.verdict(total, values.to_vec())
    }

    fn outline(&self) -> Outline {
        let (opening, period, discount) = (self.opening, self.period(), self.discount);
        let summary =
            format!("infinite-horizon flow, {opening} opening layers, a block of {period}, discount {discount}");
        Outline { sense: Sense::Minimise, num_values: self.heading_length(), summary, is_priced: false }
    }
}
