//! The search in fractions, which is the last resort, against enumeration.

use std::sync::atomic::AtomicBool;

use pleach_lp::exact::{Budget, Optimum, solve_mixed};
use pleach_model::check::Checker;
use proptest::prelude::{any, proptest};
use rand::SeedableRng;
use rand::rngs::SmallRng;

use crate::testing::{config, feasible_points, seeded_model, workspace};

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn the_optimum_is_feasible_and_no_point_is_better(seed in any::<u64>()) {
        let model = seeded_model(seed, &mut SmallRng::seed_from_u64(seed));
        let found = solve_mixed(&workspace(&model).region, f64::INFINITY, &mut Budget::new(u64::MAX, &AtomicBool::new(false)));
        let Ok(Optimum::Found { bound, point }) = found else { panic!("{found:?}") };
        let objective = |point: &[f64]| model.check(point).unwrap().objective();
        assert!((objective(&point) - bound).abs() <= 1e-6 * bound.abs().max(1.0));
        assert!(feasible_points(&model).iter().all(|point| objective(point) >= bound - 1e-15 * bound.abs()));
    }
}
