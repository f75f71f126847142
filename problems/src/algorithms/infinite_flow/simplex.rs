//! A network simplex whose network may grow between solves, and whose tree hangs from a root at infinity.
//!
//! Every node has a slack arc to the root. A new demand hangs on an artificial arc instead, and each price is a pair
//! of an artificial and a true part, which runs both phases at once. The tree stays strongly feasible (Cunningham
//! 1976), so the pivots are finite, and an artificial arc without flow is never in it.

use std::collections::VecDeque;

use pleach_clock::tick;

const ROOT: usize = 0;
const UNLIMITED: i64 = i64::MAX;
/// A reduced cost counts if it is this large beside its terms. Costs fade with the layers, so no fixed size would do.
const TOLERANCE: f64 = 1e-13;
const ROUND_OFF: f64 = 4.0 * f64::EPSILON;

#[derive(Clone, Copy)]
struct Link {
    tail: usize,
    head: usize,
    cost: f64,
    capacity: i64,
    flow: i64,
    is_artificial: bool,
}

impl Link {
    fn other_end(&self, node: usize) -> usize {
        self.tail ^ self.head ^ node
    }

    /// How much more can go from `node` to the other end.
    fn room_from(&self, node: usize) -> i64 {
        if node == self.tail { self.capacity - self.flow } else { self.flow }
    }
}

#[derive(Clone, Default)]
struct Node {
    supply: i64,
    /// Its links, other than an artificial one. The root's are not listed.
    links: Vec<usize>,
    /// The link to its parent.
    up: usize,
    depth: usize,
    potential: f64,
    /// Whether it hangs below an artificial arc, which makes the artificial part of its potential −1.
    is_starved: bool,
    is_waiting: bool,
}

pub struct Simplex {
    nodes: Vec<Node>,
    links: Vec<Link>,
    /// The nodes whose links may have a reduced cost of the wrong sign.
    waiting: VecDeque<usize>,
    /// How many artificial arcs are in the tree.
    artificial: usize,
    /// Of the present flow, with the round-off of many updates.
    pub rough_cost: f64,
    pub pivots: u64,
}

impl Default for Simplex {
    fn default() -> Self {
        let nodes = vec![Node { up: usize::MAX, ..Node::default() }];
        Self { nodes, links: Vec::new(), waiting: VecDeque::new(), artificial: 0, rough_cost: 0.0, pivots: 0 }
    }
}

impl Simplex {
    pub const FIRST_NODE: usize = ROOT + 1;

    /// Returns the id of the first. The others follow it.
    pub fn add_nodes(&mut self, supplies: &[i64]) -> usize {
        tick(100 * supplies.len());
        let first = self.nodes.len();
        for (id, &supply) in (first..).zip(supplies) {
            let (links, is_starved) = (vec![self.links.len()], supply < 0);
            let slack = Link {
                tail: id,
                head: ROOT,
                cost: 0.0,
                capacity: UNLIMITED,
                flow: supply.max(0),
                is_artificial: false,
            };
            self.links.push(slack);
            self.links.extend(is_starved.then_some(Link {
                tail: ROOT,
                head: id,
                flow: -supply,
                is_artificial: true,
                ..slack
            }));
            self.artificial += usize::from(is_starved);
            self.nodes.push(Node { supply, links, up: self.links.len() - 1, depth: 1, is_starved, ..Node::default() });
        }
        first
    }

    /// Returns its id.
    pub fn add_arc(&mut self, tail: usize, head: usize, cost: f64, capacity: i64) -> usize {
        tick(50);
        let id = self.links.len();
        self.links.push(Link { tail, head, cost, capacity, flow: 0, is_artificial: false });
        [tail, head].into_iter().for_each(|end| self.nodes[end].links.push(id));
        self.wake(tail);
        id
    }

    pub fn flow(&self, arc: usize) -> i64 {
        self.links[arc].flow
    }

    /// Once optimised, false means that no flow is feasible.
    pub fn is_feasible(&self) -> bool {
        self.artificial == 0
    }

    /// Pivots to an optimum. False if stopped first; it can then go on.
    pub fn optimise(&mut self, should_stop: &dyn Fn() -> bool) -> bool {
        while let Some(&node) = self.waiting.front() {
            if should_stop() {
                return false;
            }
            tick(10 + 8 * self.nodes[node].links.len());
            let gains = self.nodes[node].links.iter().filter_map(|&link| Some((self.gain(link)?, link)));
            match gains.max_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))) {
                Some((_, link)) => self.pivot(link),
                None => {
                    self.nodes[node].is_waiting = false;
                    self.waiting.pop_front();
                }
            }
        }
        true
    }

    /// The cost of the flow, and a bound below that of any: `Σ b π + Σ u min(0, c − π_tail + π_head)`, for any π ≤ 0.
    pub fn cost_and_bound(&self) -> (f64, f64) {
        let price = |node: usize| self.nodes[node].potential.min(0.0);
        tick(5 * self.nodes.len() + 15 * self.links.len());
        let mut bound = Sum::default();
        (0..self.nodes.len()).for_each(|node| bound.add(self.nodes[node].supply as f64 * price(node)));
        let mut cost = Sum::default();
        for link in self.links.iter().filter(|link| link.capacity != UNLIMITED) {
            let mut reduced = Sum::default();
            [link.cost, -price(link.tail), price(link.head)].into_iter().for_each(|term| reduced.add(term));
            bound.add(link.capacity as f64 * reduced.total().min(0.0));
            cost.add(link.flow as f64 * link.cost);
        }
        (cost.total(), bound.total() - ROUND_OFF * bound.size)
    }

    fn wake(&mut self, node: usize) {
        if !std::mem::replace(&mut self.nodes[node].is_waiting, true) {
            self.waiting.push_back(node);
        }
    }

    /// What a unit through a link outside the tree would save: artificial flow, and cost.
    fn gain(&self, id: usize) -> Option<(i8, f64)> {
        let link = &self.links[id];
        let (tail, head) = (&self.nodes[link.tail], &self.nodes[link.head]);
        if link.capacity == 0 || tail.up == id || head.up == id {
            return None;
        }
        let sign = if link.flow == 0 { 1 } else { -1 };
        let artificial = sign * (i8::from(head.is_starved) - i8::from(tail.is_starved));
        let saving = f64::from(sign) * (tail.potential - head.potential - link.cost);
        let noise = TOLERANCE * (link.cost.abs() + tail.potential.abs() + head.potential.abs()) + f64::MIN_POSITIVE;
        (artificial > 0 || artificial == 0 && saving > noise).then_some((artificial, saving))
    }

    fn parent(&self, node: usize) -> usize {
        self.links[self.nodes[node].up].other_end(node)
    }

    /// The cycle that a link closes, from its apex and in the direction of the new flow: each link, with the node
    /// from which the flow enters it. Also the link's own place.
    fn cycle(&self, id: usize) -> (Vec<(usize, usize)>, usize) {
        let link = &self.links[id];
        let origin = if link.flow == 0 { link.tail } else { link.head };
        let (mut before, mut after) = (origin, link.other_end(origin));
        let (mut down, mut up) = (vec![(id, origin)], Vec::new());
        while before != after {
            if self.nodes[before].depth > self.nodes[after].depth {
                down.push((self.nodes[before].up, self.parent(before)));
                before = self.parent(before);
            } else {
                up.push((self.nodes[after].up, after));
                after = self.parent(after);
            }
        }
        let place = down.len() - 1;
        (down.into_iter().rev().chain(up).collect(), place)
    }

    fn pivot(&mut self, entering: usize) {
        let (cycle, place) = self.cycle(entering);
        tick(150 + 20 * cycle.len());
        let rooms = cycle.iter().map(|&(link, from)| self.links[link].room_from(from));
        // The last of the tightest keeps the tree strongly feasible.
        let (blocking, amount) = rooms.enumerate().rev().min_by_key(|&(_, room)| room).unwrap_or_default();
        for &(id, from) in &cycle {
            let link = &mut self.links[id];
            let change = if from == link.tail { amount } else { -amount };
            link.flow += change;
            self.rough_cost += link.cost * change as f64;
        }
        self.pivots += 1;
        if blocking == place {
            return;
        }
        self.artificial -= usize::from(self.links[cycle[blocking].0].is_artificial);
        // The path from the entering link to the leaving one now hangs the other way up.
        let end = |at: usize| self.links[cycle[at].0].other_end(cycle[at].1);
        let turned: Vec<_> = match blocking < place {
            true => (blocking + 1..=place).rev().map(|at| (cycle[at].1, cycle[at].0)).collect(),
            false => (place..blocking).map(|at| (end(at), cycle[at].0)).collect(),
        };
        turned.iter().for_each(|&(node, link)| self.nodes[node].up = link);
        self.relabel(turned[0].0);
    }

    /// Works out the depths and potentials of a subtree from those of its parent.
    fn relabel(&mut self, top: usize) {
        let mut stack = vec![top];
        while let Some(id) = stack.pop() {
            let (link, &Node { depth, potential, is_starved, .. }) =
                (self.links[self.nodes[id].up], &self.nodes[self.parent(id)]);
            let node = &mut self.nodes[id];
            node.potential = if id == link.tail { potential + link.cost } else { potential - link.cost };
            (node.depth, node.is_starved) = (depth + 1, is_starved);
            self.wake(id);
            tick(10 + 4 * self.nodes[id].links.len());
            let neighbours = self.nodes[id].links.iter().map(|&link| (link, self.links[link].other_end(id)));
            stack.extend(neighbours.filter(|&(link, other)| self.nodes[other].up == link).map(|(_, child)| child));
        }
    }
}

/// A sum that keeps its round-off apart (Neumaier 1974).
#[derive(Default)]
struct Sum {
    rough: f64,
    lost: f64,
    size: f64,
}

impl Sum {
    fn add(&mut self, term: f64) {
        let next = self.rough + term;
        self.lost +=
            if self.rough.abs() >= term.abs() { (self.rough - next) + term } else { (term - next) + self.rough };
        (self.rough, self.size) = (next, self.size + term.abs());
    }

    fn total(&self) -> f64 {
        self.rough + self.lost
    }
}
