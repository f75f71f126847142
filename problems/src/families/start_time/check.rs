//! Checks a plan against the instance alone.

use pleach_model::check::{Checker, Outline, Solution, Violations};
use pleach_model::{Quoted, Sense};

use super::{Activity, StartTime};

/// Clears the traces before the start and below zero.
fn check_levels(activity: &Activity, start: usize, levels: &mut [f64], found: &mut Violations) {
    let (name, mut before) = (Quoted(&activity.name), 0.0);
    for (period, level) in levels.iter_mut().enumerate() {
        let (stated, capacity) = (*level, activity.capacity[period]);
        let runs = |how: &str| format!("activity {name} runs at {stated} in period {period}{how}");
        found.require_at_most(-stated, 0.0, || runs(""));
        if period < start {
            found.require_at_most(stated, 0.0, || runs(", and has not started"));
        }
        found.require_at_most(stated, capacity, || runs(&format!(", above its capacity of {capacity}")));
        found.require_at_most(stated, before + activity.ramp_up, || runs(&format!(", too far above {before}")));
        found.require_at_most(before, stated + activity.ramp_down, || runs(&format!(", too far below {before}")));
        before = if period < start { 0.0 } else { stated.max(0.0) + 0.0 };
        *level = before;
    }
}

impl StartTime {
    fn check_flows(&self, values: &[f64], period: usize, found: &mut Violations) {
        let (mut sent, mut received) = (vec![0.0; self.plants.len()], vec![0.0; self.demand.len()]);
        for (index, activity) in self.activities.iter().enumerate() {
            if let Some(node) = activity.demand {
                sent[activity.supply] += values[self.level(index, period)];
                received[node] += values[self.level(index, period)];
            }
        }
        let mut require_equal = |a: f64, b: f64, describe: &dyn Fn() -> String| {
            found.require_at_most(a.max(b), a.min(b), describe);
        };
        for (node, (&plant, &sent)) in self.plants.iter().zip(&sent).enumerate() {
            let made = values[self.level(plant, period)];
            require_equal(made, sent, &|| {
                format!("supply node {node} makes {made} and sends {sent} in period {period}")
            });
        }
        for (node, (demand, &received)) in self.demand.iter().zip(&received).enumerate() {
            let demand = demand[period];
            require_equal(demand, received, &|| {
                format!("demand node {node} gets {received} for a demand of {demand} in period {period}")
            });
        }
    }
}

impl Checker for StartTime {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        let mut found = Violations::default();
        if values.len() != self.num_values() || values.iter().any(|value| !value.is_finite()) {
            found.add(f64::INFINITY, || format!("a plan needs {} finite values", self.num_values()));
            return Err(found);
        }
        let (mut values, mut cost) = (values.to_vec(), 0.0);
        for (index, activity) in self.activities.iter().enumerate() {
            let life = values[self.timing(index)];
            if life.fract() != 0.0 || !(0.0..=self.periods as f64).contains(&life) {
                let start = self.periods as f64 - life;
                found.add(f64::INFINITY, || format!("activity {} starts in period {start}", Quoted(&activity.name)));
                continue;
            }
            let start = self.start(index, &values);
            let levels = &mut values[self.level(index, 0)..][..self.periods];
            check_levels(activity, start, levels, &mut found);
            cost += activity.cost(start, levels);
        }
        (0..self.periods).for_each(|period| self.check_flows(&values, period, &mut found));
        found.verdict(cost, values)
    }

    fn outline(&self) -> Outline {
        let summary = format!(
            "start-time planning, {} supply nodes, {} demand nodes, {} arcs, {} periods",
            self.plants.len(),
            self.demand.len(),
            self.activities.len() - self.plants.len(),
            self.periods
        );
        Outline { sense: Sense::Minimise, num_values: self.num_values(), summary, is_priced: false }
    }
}
