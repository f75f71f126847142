//! The greedy algorithms for facility location with concave facility costs (Sharkey 2008, section 8.2.1).

use pleach_clock::tick;

use super::prefix::{Bid, best_prefix, sort_by_unit_gain};

/// The factor on the facility costs in the first phase of the 1.52 algorithm.
const SCALE: f64 = 1.504;
/// A move must save this share of what it costs.
const LEAST_SAVING: f64 = 1e-10;
const NOWHERE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    /// For each customer. One without demand joins a facility that is open anyway.
    pub demands: &'a [f64],
    /// By facility and customer, for the whole demand.
    pub connections: &'a [&'a [f64]],
    /// What a facility costs with a positive load. It is concave and never falls.
    pub facility_cost: &'a dyn Fn(usize, f64) -> f64,
}

pub struct Answer {
    pub owners: Vec<u32>,
    /// The clock when each customer was first connected, times its demand.
    pub budgets: Vec<f64>,
}

struct State<'a> {
    problem: Problem<'a>,
    scale: f64,
    owners: Vec<u32>,
    loads: Vec<f64>,
    /// For each connected customer, what its leaving would save.
    pays: Vec<f64>,
}

/// The earliest time at which some set can pay for its move to a facility, and that set.
#[derive(Clone, Default)]
struct Opportunity {
    time: f64,
    customers: Vec<u32>,
    /// If not, the time is only a lower bound.
    is_current: bool,
}

impl State<'_> {
    fn cost(&self, facility: usize, load: f64) -> f64 {
        if load > 0.0 { self.scale * (self.problem.facility_cost)(facility, load) } else { 0.0 }
    }

    /// The cost of adding a load to a facility.
    fn increase(&self, facility: usize) -> impl Fn(f64) -> f64 {
        let present = self.cost(facility, self.loads[facility]);
        move |added| self.cost(facility, self.loads[facility] + added) - present
    }

    fn recount(&mut self, facility: usize) {
        let Problem { demands, connections, .. } = self.problem;
        tick(2 * demands.len());
        let members: Vec<_> = (0..demands.len()).filter(|&customer| self.owners[customer] == facility as u32).collect();
        let load = members.iter().map(|&customer| demands[customer]).sum();
        let present = self.cost(facility, load);
        self.loads[facility] = load;
        for customer in members {
            self.pays[customer] =
                connections[facility][customer] + present - self.cost(facility, load - demands[customer]);
        }
    }

    /// Returns whether any of them left another facility.
    fn connect(&mut self, facility: usize, customers: impl Iterator<Item = u32>) -> bool {
        let moved = customers.map(|customer| std::mem::replace(&mut self.owners[customer as usize], facility as u32));
        let mut left: Vec<u32> = moved.filter(|&owner| owner != NOWHERE).collect();
        left.sort_unstable();
        left.dedup();
        left.iter().map(|&owner| owner as usize).chain([facility]).for_each(|changed| self.recount(changed));
        !left.is_empty()
    }

    fn is_waiting(&self, customer: usize) -> bool {
        self.owners[customer] == NOWHERE && self.problem.demands[customer] > 0.0
    }

    /// What customers at other facilities, and at this time the unconnected ones, offer beyond their connection.
    fn bids(&self, facility: usize, time: f64) -> Vec<Bid> {
        let Problem { demands, connections, .. } = self.problem;
        let bid = |(customer, connection): (usize, &f64)| {
            let (owner, load) = (self.owners[customer], demands[customer]);
            let gain = if owner == NOWHERE { time * load } else { self.pays[customer] } - connection;
            (gain > 0.0 && load > 0.0 && owner != facility as u32).then_some(Bid { order: customer as u32, gain, load })
        };
        tick(50 + 4 * demands.len());
        connections[facility].iter().enumerate().filter_map(bid).collect()
    }

    /// The set whose offers at this time exceed its cost by most, if they do exceed it.
    fn best_set(&self, facility: usize, time: f64) -> Option<Vec<u32>> {
        let mut bids = self.bids(facility, time);
        let (surplus, count) = best_prefix(&mut bids, self.increase(facility))?;
        let size = |bid: &Bid| bid.gain + self.problem.connections[facility][bid.order as usize].abs();
        let least =
            LEAST_SAVING * (bids[..count].iter().map(size).sum::<f64>() + self.cost(facility, self.loads[facility]));
        (surplus > least).then(|| bids[..count].iter().map(|bid| bid.order).collect())
    }

    /// When a set can pay for its move; never, if all its members are connected.
    fn time_of(&self, facility: usize, customers: &[u32]) -> f64 {
        let (mut load, mut waiting, mut owed) = (0.0, 0.0, 0.0);
        for customer in customers.iter().map(|&customer| customer as usize) {
            load += self.problem.demands[customer];
            owed += self.problem.connections[facility][customer];
            match self.owners[customer] {
                NOWHERE => waiting += self.problem.demands[customer],
                _ => owed -= self.pays[customer],
            }
        }
        if waiting > 0.0 { (owed + self.increase(facility)(load)) / waiting } else { f64::INFINITY }
    }

    /// The thesis's subproblem FP(i), by Dinkelbach's (1967) iteration from the facility's last set.
    fn opportunity(&self, facility: usize, mut customers: Vec<u32>) -> Opportunity {
        if let Some(customers) = self.best_set(facility, f64::NEG_INFINITY) {
            return Opportunity { time: f64::NEG_INFINITY, customers, is_current: true };
        }
        let Problem { demands, connections, .. } = self.problem;
        customers.retain(|&customer| self.owners[customer as usize] != facility as u32);
        let waiting = (0..demands.len()).filter(|&customer| self.is_waiting(customer));
        let distances = waiting.map(|customer| (connections[facility][customer] / demands[customer], customer as u32));
        let nearest = Vec::from_iter(distances.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, customer)| customer));
        let mut opportunity =
            Opportunity { time: self.time_of(facility, &nearest), customers: nearest, is_current: true };
        let mut is_first = true;
        loop {
            let time = self.time_of(facility, &customers);
            if time < opportunity.time {
                (opportunity.time, opportunity.customers) = (time, customers);
            } else if !is_first {
                return opportunity;
            }
            let Some(better) = self.best_set(facility, opportunity.time) else { return opportunity };
            (customers, is_first) = (better, false);
        }
    }

    /// Runs the clock until everyone is connected, and returns the budgets. A connection only delays the other
    /// facilities' chances, unless customers leave a facility, so most of those need not be worked out again.
    fn connect_all(&mut self) -> Vec<f64> {
        let unknown = Opportunity { time: f64::NEG_INFINITY, ..Opportunity::default() };
        let (mut opportunities, mut budgets) = (vec![unknown; self.loads.len()], vec![0.0; self.owners.len()]);
        let mut waiting = (0..self.owners.len()).filter(|&customer| self.is_waiting(customer)).count();
        let mut clock = f64::NEG_INFINITY;
        while waiting > 0 {
            let earliest =
                (0..opportunities.len()).min_by(|&a, &b| opportunities[a].time.total_cmp(&opportunities[b].time));
            let facility = earliest.unwrap_or(0);
            let Opportunity { time, customers, is_current } = std::mem::take(&mut opportunities[facility]);
            if !is_current {
                opportunities[facility] = self.opportunity(facility, customers);
                continue;
            }
            clock = clock.max(time);
            for customer in customers.iter().map(|&customer| customer as usize).filter(|&each| self.is_waiting(each)) {
                budgets[customer] = clock * self.problem.demands[customer];
                waiting -= 1;
            }
            let has_emptied = self.connect(facility, customers.into_iter());
            for (other, opportunity) in opportunities.iter_mut().enumerate() {
                opportunity.is_current = false;
                if has_emptied || other == facility {
                    opportunity.time = f64::NEG_INFINITY;
                }
            }
        }
        budgets
    }

    /// Makes the move with the greatest ratio of saving to added facility cost, if that exceeds one.
    fn augment(&mut self) -> bool {
        let mut best: Option<(f64, usize, Vec<Bid>)> = None;
        for facility in 0..self.loads.len() {
            let (mut bids, increase) = (self.bids(facility, f64::NEG_INFINITY), self.increase(facility));
            sort_by_unit_gain(&mut bids);
            let (mut gain, mut load, mut size, mut chosen) =
                (0.0, 0.0, self.cost(facility, self.loads[facility]), None);
            let mut ratio = best.as_ref().map_or(1.0, |best| best.0);
            for (place, bid) in bids.iter().enumerate() {
                (gain, load, size) = (gain + bid.gain, load + bid.load, size + self.pays[bid.order as usize].abs());
                let cost = increase(load).max(0.0);
                if gain - cost > LEAST_SAVING * size && gain / cost >= ratio {
                    (ratio, chosen) = (gain / cost, Some(place));
                }
            }
            best = chosen.map(|place| (ratio, facility, bids[..=place].to_vec())).or(best);
        }
        best.map(|(_, facility, bids)| self.connect(facility, bids.iter().map(|bid| bid.order))).is_some()
    }

    fn answer(mut self, budgets: Vec<f64>) -> Answer {
        let open = self.owners.iter().copied().min().unwrap_or(0);
        self.owners.iter_mut().filter(|owner| **owner == NOWHERE).for_each(|owner| *owner = open);
        Answer { owners: self.owners, budgets }
    }
}

fn start(problem: Problem, scale: f64) -> State {
    let (facilities, customers) = (problem.connections.len(), problem.demands.len());
    State { problem, scale, owners: vec![NOWHERE; customers], loads: vec![0.0; facilities], pays: vec![0.0; customers] }
}

/// The 1.61 greedy.
pub fn plain(problem: Problem) -> Answer {
    let mut state = start(problem, 1.0);
    let budgets = state.connect_all();
    state.answer(budgets)
}

/// The 1.52 algorithm: the greedy under scaled facility costs, then greedy augmentation under the true ones.
pub fn scaled(problem: Problem) -> Answer {
    let mut state = start(problem, SCALE);
    let budgets = state.connect_all();
    state.scale = 1.0;
    (0..state.loads.len()).for_each(|facility| state.recount(facility));
    while state.augment() {}
    state.answer(budgets)
}
