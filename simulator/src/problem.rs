//! A made-up search: a node is a span of numbered leaves, and branching cuts it unevenly in two.

use pleach_model::knowledge::fingerprint;
use pleach_model::node::{BoundChange, Node, Path};
use pleach_proto::v1;

/// How far a bound falls short for each leaf under it.
const SLACK: f64 = 0.25;

#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub from: u64,
    pub to: u64,
    pub bound: f64,
    pub depth: u32,
}

impl Span {
    /// The size of its subtree, if nothing is pruned.
    pub fn nodes(&self) -> u64 {
        2 * (self.to - self.from) - 1
    }
}

#[derive(Clone, Copy)]
pub struct Leaf {
    pub value: f64,
    pub is_feasible: bool,
}

impl Leaf {
    pub fn bound(&self) -> f64 {
        self.value - SLACK
    }
}

#[derive(Default)]
pub struct Problem {
    pub size: u64,
    /// Without them nothing is feasible and nothing is pruned, so the tree can be vast.
    pub leaves: Vec<Leaf>,
    /// A leaf that kills the worker that reaches it.
    pub poison: Option<u64>,
    pub gap: f64,
    pub salt: u64,
    /// The leaves that some worker has solved or pruned.
    pub is_settled: Vec<bool>,
    /// Whether some worker has found its presolve unsafe.
    pub is_doubted: bool,
    /// Whether nodes have been leased by a coordinator that lacked their presolved model.
    pub lacks_presolved: bool,
}

impl Problem {
    pub fn optimum(&self) -> f64 {
        self.leaves.iter().filter(|leaf| leaf.is_feasible).fold(f64::INFINITY, |least, leaf| least.min(leaf.value))
    }

    /// With this incumbent, the least value that no longer counts as better.
    pub fn cutoff(&self, incumbent: f64) -> f64 {
        if incumbent.is_finite() { incumbent - self.gap * incumbent.abs().max(1.0) } else { incumbent }
    }

    pub fn children(&self, parent: Span) -> [Span; 2] {
        let Span { from, to, bound, depth } = parent;
        let middle = from + 1 + fingerprint([self.salt, from, to]) % (to - from - 1);
        [(from, middle), (middle, to)].map(|(from, to)| {
            let own = self.leaves.get(from as usize..to as usize).map_or(f64::from(depth), |leaves| {
                leaves.iter().fold(f64::INFINITY, |least, leaf| least.min(leaf.value)) - SLACK * leaves.len() as f64
            });
            Span { from, to, bound: bound.max(own), depth: depth + 1 }
        })
    }

    pub fn settle(&mut self, span: Span) {
        self.is_settled.get_mut(span.from as usize..span.to as usize).into_iter().for_each(|leaves| leaves.fill(true));
    }

    pub fn span(&self, nodes: &v1::Nodes, node: usize) -> Span {
        let ends = nodes.node_steps[node].checked_sub(1).zip(nodes.changes.as_ref());
        let ends = ends.map(|(step, changes)| &changes.values[2 * step as usize..]);
        let (from, to) = ends.map_or((0, self.size), |ends| (ends[0] as u64, ends[1] as u64));
        Span { from, to, bound: nodes.node_bounds[node], depth: nodes.node_depths[node] }
    }
}

pub fn encode<'a>(spans: impl IntoIterator<Item = &'a Span>) -> Option<v1::Nodes> {
    let node = |&Span { from, to, bound, depth }| {
        let ends = [BoundChange::at_least(0, from as f64), BoundChange::at_most(0, to as f64)];
        Node { path: Path::default().then(ends), bound, estimate: bound, depth }
    };
    Some(v1::Nodes::encode(&spans.into_iter().map(node).collect::<Vec<_>>()))
}
