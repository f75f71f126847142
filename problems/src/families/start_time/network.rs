//! The cheapest flow of each period at given prices and limits, kept up to date as those change.
//!
//! A source feeds the supply nodes through their plants, and each demand node through a very dear arc of its own,
//! so a flow always exists. A change unbalances two nodes, and shortest paths by reduced cost then mend that.

use super::StartTime;

const SOURCE: usize = 0;
/// Smaller amounts are round-off.
const ZERO_FLOW: f64 = 1e-9;

#[derive(Clone, Copy, Default)]
struct Link {
    price: f64,
    limit: f64,
    flow: f64,
}

#[derive(Clone, Copy, Default)]
struct Label {
    distance: f64,
    /// The link by which it was reached.
    via: u32,
    /// The search that labelled it.
    search: u32,
    is_final: bool,
}

pub struct Network {
    /// For each link, its tail and its head. The activities come first, then the dear arcs.
    ends: Vec<[u32; 2]>,
    /// For each node, its links out and in, each with the node at the other end.
    neighbours: Vec<[Vec<(u32, u32)>; 2]>,
    activities: usize,
    /// By period, then by link or node.
    links: Vec<Link>,
    potentials: Vec<f64>,
    surpluses: Vec<f64>,
    /// What each place held before its changes since the last `keep`.
    link_journal: Vec<(u32, Link)>,
    potential_journal: Vec<(u32, f64)>,
    is_unsettled: Vec<bool>,
    /// The activities whose flows have changed, with repeats.
    pub touched: Vec<u32>,
    labels: Vec<Label>,
    search: u32,
    frontier: Vec<u32>,
    reached: Vec<u32>,
    /// The price of unmet demand, and how much of it there is.
    pub penalty: f64,
    unmet: [f64; 2],
    /// A count of steps, for budgets that do not depend on the clock.
    pub work: u64,
}

impl Network {
    /// Counts steps, each of which takes a few ticks of the work clock.
    #[inline]
    pub fn spend(&mut self, steps: u64) {
        self.work += steps;
        pleach_clock::tick(4 * steps as usize);
    }

    /// For these periods, numbered from 0 here. Every activity is closed, and nothing flows yet.
    pub fn new(instance: &StartTime, periods: std::ops::Range<usize>, penalty: f64) -> Self {
        let supply_node = |supply: usize| 1 + supply as u32;
        let demand_node = |demand: usize| supply_node(instance.plants.len() + demand);
        let own_ends = instance.activities.iter().map(|activity| match activity.demand {
            Some(demand) => [supply_node(activity.supply), demand_node(demand)],
            None => [SOURCE as u32, supply_node(activity.supply)],
        });
        let ends: Vec<_> =
            own_ends.chain((0..instance.demand.len()).map(|at| [SOURCE as u32, demand_node(at)])).collect();
        let nodes = demand_node(instance.demand.len()) as usize;
        let mut neighbours = vec![[Vec::new(), Vec::new()]; nodes];
        for (link, &[tail, head]) in (0..).zip(&ends) {
            neighbours[tail as usize][0].push((link, head));
            neighbours[head as usize][1].push((link, tail));
        }
        let (mut links, mut surpluses) = (Vec::new(), Vec::new());
        for period in periods.clone() {
            let demands = instance.demand.iter().map(|row| row[period]);
            links.extend(instance.activities.iter().map(|_| Link::default()));
            links.extend(demands.clone().map(|_| Link { price: penalty, limit: f64::INFINITY, flow: 0.0 }));
            surpluses.push(demands.clone().sum());
            surpluses.extend(instance.plants.iter().map(|_| 0.0).chain(demands.map(|demand| -demand)));
        }
        Self {
            ends,
            neighbours,
            activities: instance.activities.len(),
            links,
            potentials: vec![0.0; surpluses.len()],
            surpluses,
            link_journal: Vec::new(),
            potential_journal: Vec::new(),
            is_unsettled: vec![true; periods.len()],
            touched: Vec::new(),
            labels: vec![Label::default(); nodes],
            search: 0,
            frontier: Vec::new(),
            reached: Vec::new(),
            penalty,
            unmet: [0.0; 2],
            work: 0,
        }
    }

    /// The demand nodes that compete for too little capacity in a period, and how much they lack together.
    pub fn starved(instance: &StartTime, period: usize) -> (Vec<usize>, f64) {
        let mut network = Self::new(instance, period..period + 1, 1.0);
        for (index, activity) in instance.activities.iter().enumerate() {
            network.set(0, index, 0.0, activity.capacity[period]);
        }
        network.settle(&|| false);
        let first = 1 + instance.plants.len();
        let lack = |node: usize| network.links[network.activities + node].flow;
        let worst = (0..instance.demand.len()).max_by(|&a, &b| lack(a).total_cmp(&lack(b))).unwrap_or_default();
        // These could give up some of their flow to the worst one.
        let (mut is_rival, mut waiting) = (vec![false; network.labels.len()], vec![first + worst]);
        while let Some(node) = waiting.pop() {
            if node != SOURCE && !std::mem::replace(&mut is_rival[node], true) {
                let [out, into] = &network.neighbours[node];
                let link = |link: u32| network.links[link as usize];
                let givers = out.iter().filter(|(at, _)| link(*at).flow > ZERO_FLOW);
                let carriers = into.iter().filter(|(at, _)| link(*at).limit - link(*at).flow > ZERO_FLOW);
                waiting.extend(givers.chain(carriers).map(|&(_, other)| other as usize));
            }
        }
        let nodes: Vec<_> = (0..instance.demand.len()).filter(|&node| is_rival[first + node]).collect();
        let missing = nodes.iter().map(|&node| lack(node)).sum();
        (nodes, missing)
    }

    #[inline]
    pub fn flow(&self, period: usize, activity: usize) -> f64 {
        self.links[period * self.ends.len() + activity].flow
    }

    pub fn unmet(&self) -> f64 {
        if self.unmet[0] > 1e3 * ZERO_FLOW { self.unmet[0] } else { 0.0 }
    }

    /// What a unit is worth at an activity's head, above its worth at the source.
    #[inline]
    pub fn worth(&self, period: usize, activity: usize) -> f64 {
        let potentials = &self.potentials[period * self.labels.len()..];
        potentials[self.ends[activity][1] as usize] - potentials[SOURCE]
    }

    #[inline]
    fn write(&mut self, period: usize, index: usize, link: Link) {
        let place = period * self.ends.len() + index;
        let old = std::mem::replace(&mut self.links[place], link);
        self.link_journal.push((place as u32, old));
        let rise = link.flow - old.flow;
        if rise != 0.0 {
            let [tail, head] = self.ends[index].map(|node| period * self.labels.len() + node as usize);
            self.surpluses[tail] -= rise;
            self.surpluses[head] += rise;
            self.is_unsettled[period] = true;
            if index < self.activities {
                self.touched.push(index as u32);
            } else {
                self.unmet[0] += rise;
            }
        }
    }

    pub fn set(&mut self, period: usize, activity: usize, price: f64, limit: f64) {
        let [tail, head] = self.ends[activity].map(|node| self.potentials[period * self.labels.len() + node as usize]);
        let (reduced, noise) = (price + tail - head, 1e-10 * price);
        let flow = if reduced > noise {
            0.0
        } else if reduced < -noise {
            limit
        } else {
            self.flow(period, activity)
        };
        self.write(period, activity, Link { price, limit, flow: flow.min(limit) });
        self.spend(4);
    }

    /// Balances every node again. False if stopped first.
    pub fn settle(&mut self, should_stop: &dyn Fn() -> bool) -> bool {
        let nodes = self.labels.len();
        for period in 0..self.is_unsettled.len() {
            if !self.is_unsettled[period] {
                continue;
            }
            // The source is last, since a search from it is the widest.
            for node in (0..nodes).rev() {
                while self.surpluses[period * nodes + node].abs() > ZERO_FLOW {
                    if should_stop() {
                        return false;
                    }
                    self.balance(period, node);
                }
            }
            self.is_unsettled[period] = false;
        }
        true
    }

    /// The nearest node whose surplus has the other sign. The search runs with the flow if `is_giving`, else against it.
    fn nearest(&mut self, period: usize, origin: usize, is_giving: bool) -> Option<usize> {
        let (nodes, sign) = (self.labels.len(), if is_giving { 1.0 } else { -1.0 });
        let (links, potentials) = (&self.links[period * self.ends.len()..], &self.potentials[period * nodes..]);
        let (labels, surpluses) = (&mut self.labels, &self.surpluses[period * nodes..]);
        self.search = self.search.wrapping_add(1);
        labels[origin] = Label { distance: 0.0, via: 0, search: self.search, is_final: false };
        self.reached.clear();
        self.frontier.clear();
        self.frontier.push(origin as u32);
        // No node beyond the nearest target so far is worth a label.
        let (mut target, mut horizon) = (None, f64::INFINITY);
        while let Some(place) = (0..self.frontier.len()).min_by(|&a, &b| {
            labels[self.frontier[a] as usize].distance.total_cmp(&labels[self.frontier[b] as usize].distance)
        }) {
            let node = self.frontier.swap_remove(place) as usize;
            let distance = labels[node].distance;
            if distance >= horizon {
                break;
            }
            labels[node].is_final = true;
            self.reached.push(node as u32);
            for (side, list) in self.neighbours[node].iter().enumerate() {
                let raises_flow = (side == 0) == is_giving;
                for &(via, other) in list {
                    let (link, other) = (&links[via as usize], other as usize);
                    let (room, price) =
                        if raises_flow { (link.limit - link.flow, link.price) } else { (link.flow, -link.price) };
                    if room <= ZERO_FLOW {
                        continue;
                    }
                    let further = distance + (price + sign * (potentials[node] - potentials[other])).max(0.0);
                    let label = &mut labels[other];
                    let is_new = label.search != self.search;
                    if further < horizon && (is_new || !label.is_final && further < label.distance) {
                        *label = Label { distance: further, via, search: self.search, is_final: false };
                        self.frontier.extend(is_new.then_some(other as u32));
                        if sign * surpluses[other] < -ZERO_FLOW {
                            (target, horizon) = (Some(other), further);
                        }
                    }
                }
                self.work += list.len() as u64;
                pleach_clock::tick(4 * list.len());
            }
            self.work += 4 + self.frontier.len() as u64;
            pleach_clock::tick(4 * (4 + self.frontier.len()));
        }
        target
    }

    /// Moves what it can of a node's surplus or lack along a shortest path.
    fn balance(&mut self, period: usize, origin: usize) {
        let base = period * self.labels.len();
        let sign = self.surpluses[base + origin].signum();
        let Some(target) = self.nearest(period, origin, sign > 0.0) else {
            // Only round-off has no counterpart.
            self.surpluses[base + origin] = 0.0;
            return;
        };
        for &node in &self.reached {
            let place = base + node as usize;
            self.potential_journal.push((place as u32, self.potentials[place]));
            self.potentials[place] += sign * (self.labels[node as usize].distance - self.labels[target].distance);
        }
        let mut amount = self.surpluses[base + origin].abs().min(self.surpluses[base + target].abs());
        for is_moving in [false, true] {
            let mut node = target;
            while node != origin {
                let index = self.labels[node].via as usize;
                let ([tail, head], link) = (self.ends[index], self.links[period * self.ends.len() + index]);
                let raises_flow = (head as usize == node) == (sign > 0.0);
                if is_moving {
                    let flow = if raises_flow { link.flow + amount } else { link.flow - amount };
                    self.write(period, index, Link { flow: if flow > ZERO_FLOW { flow } else { 0.0 }, ..link });
                } else {
                    amount = amount.min(if raises_flow { link.limit - link.flow } else { link.flow });
                }
                node ^= (tail ^ head) as usize;
            }
        }
    }

    /// Makes the settled state the one that `undo` returns to.
    pub fn keep(&mut self) {
        self.link_journal.clear();
        self.potential_journal.clear();
        self.touched.clear();
        self.unmet[1] = self.unmet[0];
    }

    /// Every node must be balanced.
    pub fn undo(&mut self) {
        self.link_journal.drain(..).rev().for_each(|(place, old)| self.links[place as usize] = old);
        self.potential_journal.drain(..).rev().for_each(|(place, old)| self.potentials[place as usize] = old);
        self.touched.clear();
        self.unmet[0] = self.unmet[1];
    }
}
