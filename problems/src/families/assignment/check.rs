//! Checks an assignment against the instance alone.

use pleach_model::Sense;
use pleach_model::check::{Checker, Outline, Solution, Violations};

use super::{Assignment, Vocabulary};
use crate::families::common::owners;

impl Checker for Assignment {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        let (Vocabulary { item, agent: noun, .. }, mut found) = (self.vocabulary, Violations::default());
        let mut taken = vec![Vec::new(); self.agents.len()];
        let owners = owners::check(values, self.num_items(), self.agents.len(), [item, noun], &mut found);
        for (item, owner) in owners.into_iter().enumerate() {
            owner.into_iter().for_each(|owner| taken[owner].push(item));
        }
        let mut total = 0.0;
        for (index, (agent, items)) in self.agents.iter().zip(taken).enumerate() {
            let sum = |list: &[f64]| items.iter().fold(0.0, |sum, &item| sum + list[item]);
            let (used, capacity) = (sum(&agent.uses), agent.capacity);
            found.require_to_fit(items.iter().map(|&item| agent.uses[item]), capacity, || {
                format!("{noun} {index} uses {used}, above its capacity {capacity}")
            });
            total += sum(&agent.costs) + agent.opening.filter(|_| !items.is_empty()).unwrap_or(0.0);
            if let Some((load, cost)) = agent.load.as_ref().map(|load| (sum(&load.amounts), &load.cost)) {
                total += cost.value(load);
                if !cost.value(load).is_finite() {
                    found.add(1.0, || format!("{noun} {index} has the load {load}, which its cost does not allow"));
                }
            }
        }
        found.verdict(self.sense.sign() * total, values.to_vec())
    }

    fn outline(&self) -> Outline {
        let Vocabulary { title, item, agents, .. } = self.vocabulary;
        let aim = if self.sense == Sense::Minimise { "minimise" } else { "maximise" };
        let summary = format!("{title}, {aim}, {} {agents}, {} {item}s", self.agents.len(), self.num_items());
        Outline { sense: self.sense, num_values: self.num_items(), summary, is_priced: true }
    }
}
