//! Pleach solves mixed-integer programs by branch-cut-and-price, on one machine or many.
//!
//! ```
//! let model = pleach::Model::read("examples/bakery.lp")?;
//! let mut options = pleach::Options::default();
//! options.time_limit = Some(60.0);
//! let outcome = pleach::solve(&model, &options)?;
//! assert_eq!(outcome.status, pleach::Status::Optimal);
//! # Ok::<(), pleach::Error>(())
//! ```
//!
//! A [`Model`] can also be built in code, and submitted to a [`Cluster`]. With [`extension`], a program of your own is
//! a `pleach` that has further separators, pricers and families.

#![warn(missing_docs)]

mod api;
mod cluster;
mod commands;
mod display;
mod error;
mod registry;
mod solution_file;

pub use api::{Cluster, Column, Model, Options, Outcome, Row, Status, assignment, extension, solve};
pub use commands::run_command_line;
pub use error::Error;

/// The simplex method for a linear cost plus a smooth convex function of a few loads (Sharkey 2008, chapter 5).
pub mod convex_simplex {
    pub use pleach_problems::algorithms::convex_simplex::{Failure, Pivots, Point, Program, solve};
}

/// Knapsacks whose profit is reduced by a cost of their load (Sharkey 2008, chapter 6).
///
/// ```
/// use pleach::knapsack::{Capacity, Item, continuous};
/// use pleach::load_cost::Curve;
///
/// let items = [(10.0, 4.0, 3.0), (7.0, 2.0, 2.0), (4.0, 3.0, 1.0)];
/// let items = items.map(|(profit, load, weight)| Item { profit, load, weight });
/// let packing = continuous(&items, Capacity::AtMost(4.0), &Curve::Quadratic(0.5)).unwrap();
/// assert!((packing.value - 41.0 / 8.0).abs() < 1e-9);
/// ```
pub mod knapsack {
    pub use pleach_problems::algorithms::knapsack::{
        Capacity, Item, Packing, by_branching, by_table, continuous, multi, multiple_choice,
    };
}

/// Nested fixed-charge sets: the inequalities and convex hulls of Glover and Sherali.
///
/// ```
/// use pleach::nested::{Inequality, NestedSet};
///
/// let set = NestedSet::new([(6.0, 6.0), (7.0, 10.0), (8.0, 11.0)]).unwrap();
/// // x0 + x1 + x2 ≤ 10 + y2, where y2 is variable 5.
/// assert_eq!(set.clipped(2), Some(Inequality::new([(0, 1.0), (1, 1.0), (2, 1.0), (5, -1.0)], 10.0)));
/// ```
pub mod nested {
    pub use pleach_problems::algorithms::nested::{Inequality, NestedSet, Polytope};
}

/// Minimum-cost flow over an infinite horizon (Sharkey 2008, chapter 10), with layers that are made on request.
///
/// ```
/// use pleach::infinite_flow::{Ending, Layer, Network, Rest, solve};
///
/// /// Each year a plant makes up to 4 units, of which the market takes 1 and may store the others.
/// struct Farm;
///
/// impl Network for Farm {
///     fn layer(&mut self, year: usize) -> Layer {
///         let discount = 0.5f64.powi(year as i32);
///         Layer::new([4, -1]).with_arc(0, 1, 3.0 * discount, 4).with_onward_arc(1, 1, discount, 4)
///     }
///
///     fn rest(&mut self, year: usize) -> Rest {
///         // No cost is negative, and each year can meet its own demand.
///         Rest::new(0.0, Some(6.0 * 0.5f64.powi(year as i32)))
///     }
/// }
///
/// let outcome = solve(&mut Farm, 1e-6, 1000).unwrap();
/// assert_eq!((outcome.ending, &outcome.flows[0][..]), (Ending::WithinGap, &[1, 0][..]));
/// assert!(outcome.lower <= 6.0 && outcome.upper.is_some_and(|upper| (6.0..6.0001).contains(&upper)));
/// ```
pub mod infinite_flow {
    pub use pleach_problems::algorithms::infinite_flow::{Ending, Flaw, Layer, Network, Outcome, Rest, solve};
}

/// What an agent or a knapsack pays for its load.
pub mod load_cost {
    pub use pleach_problems::algorithms::load_cost::{Curve, LoadCost, OnWholeLoads, Segment};
}
