//! The stored records that are not messages of the protocol. A field's tag never changes its meaning.

use std::collections::BTreeMap;

use pleach_proto::v1;
use prost::Message;

#[derive(Clone, Message)]
pub struct Directory {
    /// So that a removed job's id is never used again.
    #[prost(uint64, tag = 1)]
    pub last_job: u64,
}

#[derive(Clone, Message)]
pub struct JobSpec {
    #[prost(uint64, tag = 1)]
    pub id: u64,
    #[prost(string, tag = 2)]
    pub name: String,
    #[prost(bool, tag = 3)]
    pub maximise: bool,
    /// `None` for a linear model, which every worker knows.
    #[prost(string, optional, tag = 4)]
    pub family: Option<String>,
    #[prost(bool, tag = 5)]
    pub is_priced: bool,
    #[prost(message, required, tag = 6)]
    pub options: v1::JobOptions,
    /// Whether its incumbent and tree are known to be sound. False for a job of the first release, until it is resumed.
    #[prost(bool, tag = 7)]
    pub is_validated: bool,
    /// Whether the solution with which such a job ended has been checked again.
    #[prost(bool, tag = 8)]
    pub is_result_validated: bool,
}

#[derive(Clone, Message)]
pub struct Incumbent {
    /// As a minimum.
    #[prost(double, tag = 1)]
    pub objective: f64,
    #[prost(double, repeated, tag = 2)]
    pub values: Vec<f64>,
    #[prost(string, tag = 3)]
    pub source: String,
}

/// What is small enough to be written whole at each save.
#[derive(Clone, Message)]
pub struct SearchState {
    #[prost(double, tag = 1)]
    pub seconds: f64,
    #[prost(uint64, tag = 2)]
    pub nodes: u64,
    #[prost(message, required, tag = 3)]
    pub tally: v1::Tally,
    #[prost(btree_map = "string, uint64", tag = 4)]
    pub solutions_by_source: BTreeMap<String, u64>,
    #[prost(double, optional, tag = 5)]
    pub root_bound: Option<f64>,
    /// The least bound of what was pruned.
    #[prost(double, optional, tag = 6)]
    pub floor: Option<f64>,
    /// The presolved model that the nodes, cuts and pseudo-costs refer to.
    #[prost(message, optional, tag = 7)]
    pub shape: Option<v1::Shape>,
    #[prost(bool, tag = 8)]
    pub has_branched: bool,
    #[prost(message, repeated, tag = 9)]
    pub deferred: Vec<v1::Nodes>,
    /// Nodes of crashed workers that await a new lease.
    #[prost(message, repeated, tag = 10)]
    pub suspects: Vec<v1::Nodes>,
    /// The job's nodes when its tree began, and its seconds when that branched. Where they are missing, all of the
    /// job's work counts as the tree's.
    #[prost(uint64, tag = 11)]
    pub nodes_before_tree: u64,
    #[prost(double, tag = 12)]
    pub seconds_before_tree: f64,
    /// False for a tree of format 1, which rests on HiGHS's presolve.
    #[prost(bool, tag = 13)]
    pub has_own_presolve: bool,
}

/// The most that a job has shown as metrics.
#[derive(Clone, Copy, PartialEq, Message)]
pub struct Counters {
    #[prost(uint64, tag = 1)]
    pub nodes: u64,
    #[prost(double, tag = 2)]
    pub seconds: f64,
}

/// What the queue needs to know of a batch without reading it.
#[derive(Clone, Copy, Message)]
pub struct BatchHead {
    /// The batch's nodes from `first` up to `end` are open.
    #[prost(uint32, tag = 1)]
    pub first: u32,
    #[prost(uint32, tag = 2)]
    pub end: u32,
    /// Those of the first open node.
    #[prost(double, tag = 3)]
    pub bound: f64,
    #[prost(double, tag = 4)]
    pub estimate: f64,
    #[prost(uint32, tag = 5)]
    pub depth: u32,
    /// The memory that the batch takes when it is read.
    #[prost(uint64, tag = 6)]
    pub bytes: u64,
    /// The open nodes' share of the tree. Early stores lack it, so it is counted again when the batch is read.
    #[prost(double, tag = 7)]
    pub weight: f64,
}
