//! The coordinator's settings that bear on its decisions.

#[derive(Clone, Copy, Debug)]
pub struct Config {
    /// The bytes that all jobs' queued nodes may take.
    pub node_memory: usize,
    /// A job fails when this many workers in a row die on the same nodes.
    pub crash_limit: u32,
    /// A tree in which more nodes than this have been solved is not given up for a tighter model.
    pub most_nodes_lost: u64,
    /// Whether trees are saved, without which no node can leave memory.
    pub saves_trees: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self { node_memory: 512 << 20, crash_limit: 4, most_nodes_lost: 2000, saves_trees: true }
    }
}
