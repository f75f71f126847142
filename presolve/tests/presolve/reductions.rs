//! One test for each reduction, on models where it is seen to apply.

use std::cell::Cell;

use pleach_presolve::Reduction;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::trial;

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().expect("a number"))
}

/// A model to which the reduction does not apply is rejected, and too many of those fail the test.
fn test(reduction: Reduction) {
    let cases = setting("PRESOLVE_CASES").unwrap_or(60) as u32;
    let rng_seed = RngSeed::Fixed(1000 * setting("PRESOLVE_SEED").unwrap_or(0) + reduction as u64);
    let config =
        Config { cases, max_global_rejects: 300 * cases, rng_seed, failure_persistence: None, ..Config::default() };
    let applied = Cell::new(0);
    let result = TestRunner::new(config).run(&any::<u64>().no_shrink(), |seed| {
        prop_assume!(trial::run(reduction, seed).map_err(TestCaseError::fail)?);
        applied.set(applied.get() + 1);
        Ok(())
    });
    result.unwrap_or_else(|error| panic!("after {} models: {error}", applied.get()));
    assert_eq!(applied.get(), cases);
}

macro_rules! tests {
    ($($name:ident: $reduction:ident,)*) => {
        const _: [Reduction; Reduction::ALL.len()] = [$(Reduction::$reduction),*];
        $(
            #[test]
            fn $name() {
                test(Reduction::$reduction);
            }
        )*
    };
}

tests! {
    side_constraint: SideConstraint,
    singleton_row: SingletonRow,
    redundant_row: RedundantRow,
    bound_tightening: BoundTightening,
    coefficient_tightening: CoefficientTightening,
    gcd: Gcd,
    parity: Parity,
    binary_shift: BinaryShift,
    dual_fixing: DualFixing,
    dual_substitution: DualSubstitution,
    singleton_column: SingletonColumn,
    aggregation: Aggregation,
    parallel_rows: ParallelRows,
    parallel_columns: ParallelColumns,
    dominated_column: DominatedColumn,
    dual_bounds: DualBounds,
    implied_integer: ImpliedInteger,
    sparsification: Sparsification,
    probing: Probing,
    clique_merging: CliqueMerging,
    component: Component,
}
