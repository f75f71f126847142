//! Simulated annealing on start times, for instances whose periods share nothing but the starts.
//!
//! The state is a flow. An activity is priced at the rates of its start, and before that at a premium for starting
//! sooner. A move shifts a few starts and lets the flow follow; the true cost of that flow then decides.

use std::sync::Arc;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::families::start_time::network::Network;
use crate::families::start_time::planner::{Planner, ZERO_LEVEL};

/// How often a move may reprice the activities whose starts its flow has changed.
const REPRICINGS: usize = 3;
const MOST_CAUTION: f64 = 8.0;

#[derive(Clone, Copy)]
struct ActivityState {
    /// The start that it is priced for.
    start: usize,
    cost: f64,
    volume: f64,
}

pub struct Annealer {
    planner: Arc<Planner>,
    network: Network,
    states: Vec<ActivityState>,
    journal: Vec<(usize, ActivityState)>,
    /// Of the standings, without unmet demand.
    cost: f64,
    /// For each demand node, the arcs into it.
    inlets: Vec<Vec<usize>>,
    /// The activities in use at the last count.
    active: Vec<usize>,
    levels: Vec<f64>,
    random: SmallRng,
}

impl Annealer {
    /// With no flow until `restart`.
    pub fn new(planner: &Arc<Planner>, seed: u64) -> Self {
        let instance = &planner.instance;
        let dearest = instance.activities.iter().map(|activity| {
            let fixed = activity.fixed_cost.iter().copied().fold(0.0, f64::max) / activity.peak().max(1.0);
            activity.variable_cost.iter().copied().fold(0.0, f64::max) * instance.periods as f64 + fixed
        });
        let penalty = 1e3 * dearest.fold(f64::MIN_POSITIVE.sqrt(), f64::max);
        Self {
            planner: Arc::clone(planner),
            network: Network::new(instance, 0..instance.periods, penalty),
            states: vec![ActivityState { start: instance.periods, cost: 0.0, volume: 0.0 }; instance.activities.len()],
            journal: Vec::new(),
            cost: 0.0,
            inlets: instance.inlets(),
            active: Vec::new(),
            levels: vec![0.0; instance.periods],
            random: SmallRng::seed_from_u64(seed),
        }
    }

    pub fn work(&self) -> u64 {
        self.network.work
    }

    /// Infinite if it leaves demand unmet.
    pub fn cost(&self) -> f64 {
        if self.network.unmet() > 0.0 { f64::INFINITY } else { self.cost }
    }

    pub fn active(&self) -> usize {
        self.active.len()
    }

    pub fn write_levels(&self, levels: &mut Vec<f64>) {
        let periods = self.levels.len();
        levels.clear();
        levels.extend((0..self.states.len()).flat_map(|index| (0..periods).map(move |t| self.network.flow(t, index))));
    }

    /// Prices an activity for a start. Before it, the activity is closed if `is_firm`.
    fn price(&mut self, index: usize, start: usize, is_firm: bool) {
        let activity = &self.planner.instance.activities[index];
        let (state, periods) = (self.states[index], activity.periods());
        self.journal.push((index, state));
        self.states[index].start = start;
        // An early period may be used for less than its capacity, which the premium must allow for.
        let caution = MOST_CAUTION.powf(self.random.random());
        for (t, &capacity) in activity.capacity.iter().enumerate() {
            let (price, limit) = if t >= start {
                (activity.rate(start, t), capacity)
            } else if is_firm || capacity == 0.0 {
                (0.0, 0.0)
            } else {
                let dearer = if start < periods { activity.rate(t, start) - activity.rate(start, start) } else { 0.0 };
                let extra = dearer * state.volume + activity.fixed(t) - activity.fixed(start);
                let premium = (caution * extra / capacity).clamp(0.0, 0.1 * self.network.penalty);
                (activity.rate(t, t) + premium, capacity)
            };
            self.network.set(t, index, price, limit);
        }
    }

    /// Lets the flow follow the prices and the prices follow the flow, and costs the result. False if stopped.
    fn follow(&mut self, should_stop: &dyn Fn() -> bool) -> bool {
        for round in 0..=REPRICINGS {
            if !self.network.settle(should_stop) {
                return false;
            }
            let mut touched = std::mem::take(&mut self.network.touched);
            touched.sort_unstable();
            touched.dedup();
            for index in touched.iter().map(|&index| index as usize) {
                self.levels.iter_mut().enumerate().for_each(|(t, level)| *level = self.network.flow(t, index));
                let (start, cost) = self.planner.instance.activities[index].best_start(&self.levels, ZERO_LEVEL);
                let old = self.states[index];
                self.journal.push((index, old));
                self.states[index] = ActivityState { cost, volume: self.levels.iter().sum(), ..old };
                self.cost += cost - old.cost;
                self.network.spend(2 * self.levels.len() as u64);
                if start != old.start && round < REPRICINGS {
                    self.price(index, start, false);
                }
            }
        }
        true
    }

    fn keep(&mut self) {
        self.network.keep();
        self.journal.clear();
    }

    pub fn count_active(&mut self) {
        self.active.clear();
        self.active.extend((0..self.states.len()).filter(|&index| self.states[index].volume > ZERO_LEVEL));
        self.cost = self.states.iter().map(|state| state.cost).sum();
    }

    /// Begins again from these starts, each with the volume that it is expected to carry. If `are_firm`, the first flow
    /// keeps to them. False if stopped.
    pub fn restart(&mut self, starts: &[(usize, f64)], are_firm: bool, should_stop: &dyn Fn() -> bool) -> bool {
        *self = Self::new(&Arc::clone(&self.planner), self.random.random());
        for is_firm in [are_firm, false].into_iter().take(1 + usize::from(are_firm)) {
            for (index, &(start, volume)) in starts.iter().enumerate() {
                self.states[index].volume = volume;
                self.price(index, start, is_firm);
            }
            if is_firm && !self.network.settle(should_stop) {
                return false;
            }
        }
        self.network.touched.extend(0..starts.len() as u32);
        let is_done = self.follow(should_stop);
        self.keep();
        self.count_active();
        is_done
    }

    /// Shifts a start. A plant takes along the arcs that start with it.
    fn shift(&mut self, index: usize, start: usize) {
        let planner = Arc::clone(&self.planner);
        let (activity, old) = (&planner.instance.activities[index], self.states[index].start);
        self.price(index, start, start > old);
        if activity.demand.is_none() && start < old {
            let outlets = &planner.instance.outlets[activity.supply];
            let periods = activity.periods();
            let gain =
                |arc: &usize| self.network.worth(start, *arc) - planner.instance.activities[*arc].rate(start, start);
            let mut arcs: Vec<_> =
                outlets.iter().copied().filter(|&arc| old < periods && self.states[arc].start == old).collect();
            if arcs.is_empty() || self.random.random_ratio(1, 4) {
                let mut ranked: Vec<_> = outlets.iter().map(|arc| (gain(arc), *arc)).collect();
                ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
                arcs.extend(ranked.into_iter().take(self.random.random_range(1..=3)).map(|(_, arc)| arc));
            }
            arcs.retain(|&arc| self.states[arc].start > start);
            arcs.into_iter().for_each(|arc| self.price(arc, start, false));
        }
    }

    /// The most promising of a few arcs into a demand node that have not started by `period`.
    fn promising_arc(&mut self, node: usize, period: usize) -> Option<usize> {
        let (instance, inlets) = (&self.planner.instance, &self.inlets[node]);
        let tries = 1 + (inlets.len() as f64 * self.random.random::<f64>()) as usize;
        self.network.spend(4 * tries as u64);
        let arcs = (0..tries).filter_map(|_| inlets.get(self.random.random_range(0..inlets.len().max(1))).copied());
        let delivered = |&arc: &usize| {
            let plant = instance.plants[instance.activities[arc].supply];
            let start = self.states[plant].start;
            let made = instance.activities[plant].rate(start.min(period), period);
            let is_running = self.network.flow(period, plant) > ZERO_LEVEL;
            instance.activities[arc].rate(period, period)
                + if is_running { self.network.worth(period, plant) } else { made }
        };
        let late = arcs.filter(|&arc| self.states[arc].start > period);
        late.map(|arc| (delivered(&arc), arc)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, arc)| arc)
    }

    /// Starts an arc into the node by `period`, with its plant.
    fn open_into(&mut self, node: usize, period: usize) {
        let Some(arc) = self.promising_arc(node, period) else { return };
        let plant = self.planner.instance.plants[self.planner.instance.activities[arc].supply];
        if self.states[plant].start > period {
            self.shift(plant, period);
        }
        self.price(arc, period, false);
    }

    fn perturb(&mut self) {
        let planner = Arc::clone(&self.planner);
        let (instance, periods) = (&planner.instance, planner.instance.periods);
        let index = self.active[self.random.random_range(0..self.active.len())];
        let (activity, start) = (&instance.activities[index], self.states[index].start);
        let served = || {
            let used = instance.outlets[activity.supply].iter().filter(|&&arc| self.states[arc].start == start);
            used.filter_map(|&arc| instance.activities[arc].demand).collect::<Vec<_>>()
        };
        let nodes = activity.demand.map_or_else(served, |node| vec![node]);
        let node = nodes.get(self.random.random_range(0..nodes.len().max(1))).copied();
        let far = self.random.random_range(1..=periods);
        let stride = if self.random.random_ratio(2, 3) { 1 } else { far };
        match (self.random.random_range(0..100), node) {
            (..25, _) if start > 0 => self.shift(index, start.saturating_sub(stride)),
            (..45, Some(node)) => self.open_into(node, far - 1),
            (draw, node) => {
                self.shift(index, (start + stride).min(periods));
                if let Some(node) = node.filter(|_| draw < 75 && start < periods) {
                    self.open_into(node, start);
                }
            }
        }
    }

    /// Tries one move, and keeps it by the rule of Metropolis.
    pub fn step(&mut self, temperature: f64) {
        self.network.spend(100);
        if self.active.is_empty() {
            return;
        }
        let (cost, unmet) = (self.cost, self.network.unmet());
        self.perturb();
        self.follow(&|| false);
        let rise = self.cost - cost + self.network.penalty * (self.network.unmet() - unmet);
        if rise <= -temperature * self.random.random::<f64>().ln() {
            let has_changed = |&(index, old): &(usize, ActivityState)| {
                (old.volume > ZERO_LEVEL) != (self.states[index].volume > ZERO_LEVEL)
            };
            if self.journal.iter().any(has_changed) {
                self.count_active();
            }
            self.keep();
        } else {
            self.network.undo();
            self.journal.drain(..).rev().for_each(|(index, old)| self.states[index] = old);
            self.cost = cost;
        }
    }
}
