//! Cutting planes: the separators, the choice among their cuts, and each thread's pool.

mod clique;
mod cover;
mod draft;
mod flow_cover;
mod gomory;
mod held;
mod implied_bound;
mod mir;
mod point;
mod pool;
mod probing;
mod selection;
mod separator;
#[cfg(test)]
mod tests;
mod transform;

pub use held::HeldCut;
pub use point::{Point, VariableBounds};
pub use pool::Pool;
pub use probing::Implications;
pub use selection::select;
pub use separator::{CutSink, LpView, NodeView, Separator};

/// The general separators, in the order in which they run.
pub fn general() -> Vec<Box<dyn Separator>> {
    vec![
        Box::new(implied_bound::ImpliedBounds),
        Box::new(clique::Cliques),
        Box::new(cover::KnapsackCovers),
        Box::new(flow_cover::FlowCovers),
        Box::new(mir::AggregatedMir),
        Box::new(gomory::Gomory),
    ]
}
