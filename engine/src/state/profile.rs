//! Where a search spends its effort. A job that knows its model's structure changes what it needs to.

use pleach_clock::{SECOND, Work};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presolve {
    First,
    /// The job's own plug-ins need the submitted columns, so it waits for their cuts, and then the job restarts.
    AfterRootCuts,
    /// They are worth more than presolve.
    Never,
}

/// Which of the general heuristics run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heuristics {
    All,
    /// Those that search near the LP solution, for a model whose cuts bring that near to a solution.
    NearLp,
    None,
}

/// When the rounds of one kind of cut at the root end.
#[derive(Clone, Copy, Debug)]
pub struct Rounds {
    /// The share of the gap that a few rounds in a row must close.
    pub least_gain: f64,
    /// After this much work they must close far more.
    pub ample_work: Work,
}

#[derive(Clone, Copy, Debug)]
pub struct Profile {
    pub presolve: Presolve,
    /// The most cells of a dense tableau. It cannot skip equations and tight cuts, so they call for a low limit.
    pub most_dense_cells: usize,
    /// Whether nodes and strong-branching probes are propagated.
    pub propagates: bool,
    /// The most pivots of a strong-branching probe, and the observations each way after which a column gets none.
    pub probe_pivots: u64,
    pub reliability: f64,
    /// Without a tableau, a plunge gets this many times the work of starting one.
    pub plunge_multiple: f64,

    pub heuristics: Heuristics,
    /// The least share of the work for all heuristics together, and the longest turn of one early in the search.
    pub heuristic_share: f64,
    pub longest_turn: Work,
    /// The heuristics' turns before the root's cuts, and the factor on their budgets after them.
    pub turns_before_cuts: usize,
    pub generosity_after_cuts: f64,

    /// The rounds of the job's own separators, and then those of the general ones, if any.
    pub own_rounds: Rounds,
    pub general_rounds: Option<Rounds>,
    /// The job's cuts stand in for rows that the model leaves out. They are always kept, and sought at every node.
    pub cuts_are_rows: bool,
    /// A cut is left out if the cosine of its angle with a chosen one is this large.
    pub most_cosine: f64,
    /// The share of the work for trying other threads' cuts on the base.
    pub pool_share: f64,
    /// Whether mixed-integer rounding starts only from rows that link blocks, and adds many rows and cuts to them.
    pub rounds_linking_rows: bool,
}

impl Profile {
    /// For a model of which nothing is known.
    pub const GENERAL: Self = Self {
        presolve: Presolve::First,
        most_dense_cells: 500_000,
        propagates: true,
        probe_pivots: 100,
        reliability: 8.0,
        plunge_multiple: 3.0,
        heuristics: Heuristics::All,
        heuristic_share: 0.15,
        longest_turn: Work::MAX,
        turns_before_cuts: 2,
        generosity_after_cuts: 2.0,
        own_rounds: Rounds { least_gain: 0.001, ample_work: 5 * SECOND },
        general_rounds: Some(Rounds { least_gain: 0.015, ample_work: 2 * SECOND }),
        cuts_are_rows: false,
        most_cosine: 0.8,
        pool_share: 0.03,
        rounds_linking_rows: false,
    };

    /// For a model that is mostly blocks which the job's own cuts describe. Its LPs are large and degenerate, so pivots
    /// are dear and bounds on continuous columns decide little. Its cuts are short and overlap, and nearly all are
    /// needed. It gains more from heuristics, and from many short turns more than from a few long ones.
    pub const OWN_CUTS: Self = Self {
        presolve: Presolve::Never,
        most_dense_cells: 100_000,
        propagates: false,
        probe_pivots: 20,
        reliability: 2.0,
        heuristics: Heuristics::NearLp,
        heuristic_share: 0.3,
        longest_turn: SECOND / 5,
        turns_before_cuts: 0,
        generosity_after_cuts: 3.0,
        general_rounds: Some(Rounds { least_gain: 0.005, ample_work: 5 * SECOND }),
        most_cosine: 0.95,
        pool_share: 0.1,
        rounds_linking_rows: true,
        ..Self::GENERAL
    };

    /// For the search of a heuristic's sub-problem: the LP is of the same kind, but the search is brief.
    pub(crate) fn nested(self) -> Self {
        let Self { heuristic_share, longest_turn, turns_before_cuts, generosity_after_cuts, general_rounds, .. } =
            Self::GENERAL;
        Self { heuristic_share, longest_turn, turns_before_cuts, generosity_after_cuts, general_rounds, ..self }
    }
}
