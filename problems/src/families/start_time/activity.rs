//! One plant or route, and what it costs. Periods count from 0, and a start equal to their number means never.

use std::sync::Arc;

#[derive(Clone)]
pub struct Activity {
    pub name: String,
    /// What stands for it in the names of columns.
    pub tag: String,
    pub supply: usize,
    /// `None` for production at the supply node.
    pub demand: Option<usize>,
    /// By period.
    pub capacity: Vec<f64>,
    /// By start, before discounting.
    pub fixed_cost: Vec<f64>,
    /// By start, or by start and then period, before discounting.
    pub variable_cost: Vec<f64>,
    /// What a cost in each period is multiplied by.
    pub discounts: Arc<[f64]>,
    /// The most that the level may rise and fall from one period to the next. It is 0 before the first.
    pub ramp_up: f64,
    pub ramp_down: f64,
}

impl Activity {
    #[inline]
    pub fn periods(&self) -> usize {
        self.capacity.len()
    }

    #[inline]
    pub fn has_table(&self) -> bool {
        self.variable_cost.len() > self.periods()
    }

    /// Whether a unit's cost depends on its period as well as on the start.
    pub fn rates_vary(&self) -> bool {
        self.has_table() || self.discounts.last() != Some(&1.0)
    }

    pub fn is_ramped(&self) -> bool {
        self.ramp_up.is_finite() || self.ramp_down.is_finite()
    }

    #[inline]
    pub fn fixed(&self, start: usize) -> f64 {
        self.fixed_cost.get(start).map_or(0.0, |cost| cost * self.discounts[start])
    }

    /// The cost of a unit in `period`, which is not before `start`.
    #[inline]
    pub fn rate(&self, start: usize, period: usize) -> f64 {
        let place = if self.has_table() { start * self.periods() + period } else { start };
        self.variable_cost[place] * self.discounts[period]
    }

    /// The least rate in `period` of any start from `first` to `last`, one of which must allow it.
    pub fn least_rate(&self, first: usize, last: usize, period: usize) -> f64 {
        (first..=last.min(period)).map(|start| self.rate(start, period)).fold(f64::INFINITY, f64::min)
    }

    pub fn peak(&self) -> f64 {
        self.capacity.iter().copied().fold(0.0, f64::max)
    }

    /// The most that it can run from `start` on.
    pub fn volume_from(&self, start: usize) -> f64 {
        self.capacity[start..].iter().sum()
    }

    /// Levels before the start do not count.
    pub fn cost(&self, start: usize, levels: &[f64]) -> f64 {
        self.fixed(start) + (start..levels.len()).map(|period| self.rate(start, period) * levels[period]).sum::<f64>()
    }

    /// The first period with a level above `round_off`.
    #[inline]
    pub fn first_use(levels: &[f64], round_off: f64) -> usize {
        levels.iter().position(|&level| level > round_off).unwrap_or(levels.len())
    }

    /// The cheapest start that allows the levels above `round_off`, the latest of equals, and its cost: h in (20).
    pub fn best_start(&self, levels: &[f64], round_off: f64) -> (usize, f64) {
        let first = Self::first_use(levels, round_off);
        if first == levels.len() {
            return (first, 0.0);
        }
        let used = || first..levels.len();
        let volume: f64 = used().map(|period| self.discounts[period] * levels[period]).sum();
        let cost = |start: usize| match self.has_table() {
            true => self.fixed(start) + used().map(|period| self.rate(start, period) * levels[period]).sum::<f64>(),
            false => self.fixed(start) + self.variable_cost[start] * volume,
        };
        let costs = (0..=first).map(|start| (start, cost(start)));
        costs.fold((0, f64::INFINITY), |best, next| if next.1 <= best.1 { next } else { best })
    }

    /// Lowers each capacity to what the ramping limits let the level reach, and leave again.
    pub fn follow_ramps(&mut self) {
        let mut reached = 0.0;
        for capacity in &mut self.capacity {
            *capacity = capacity.min(reached + self.ramp_up);
            reached = *capacity;
        }
        for capacity in self.capacity.iter_mut().rev() {
            *capacity = capacity.min(reached + self.ramp_down);
            reached = *capacity;
        }
    }
}
