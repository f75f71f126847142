//! What the reduced model looks like, on models small enough to read.

use pleach_lp::Linear;
use pleach_model::side::{Semi, SideConstraints, Switch};
use pleach_model::{Sos, SosKind};
use pleach_presolve::{Options, Outcome, Presolved, presolve};

const INFINITY: f64 = f64::INFINITY;

/// Columns are cost, bounds and integrality. Rows are dense, between their limits.
fn model(columns: &[(f64, f64, f64, bool)], rows: &[(f64, &[f64], f64)]) -> Linear {
    let mut linear = Linear::default();
    columns.iter().for_each(|&(cost, lower, upper, integer)| _ = linear.add_column(cost, lower, upper, integer));
    for &(lower, values, upper) in rows {
        linear.add_row(values.iter().copied().enumerate().filter(|term| term.1 != 0.0), lower, upper);
    }
    linear
}

fn outcome(linear: &Linear, side: &SideConstraints, kept_columns: &[u32]) -> Outcome {
    presolve(linear, side, &Options { kept_columns, ..Options::default() }, &|| false, &mut |_| {})
}

fn reduced(linear: &Linear, side: &SideConstraints, kept_columns: &[u32]) -> Presolved {
    match outcome(linear, side, kept_columns) {
        Outcome::Reduced(presolved) => *presolved,
        other => panic!("{other:?}"),
    }
}

fn solution(linear: &Linear, side: &SideConstraints) -> Vec<f64> {
    let presolved = reduced(linear, side, &[]);
    assert_eq!((presolved.linear.cost.len(), presolved.side), (0, SideConstraints::default()));
    presolved.postsolve.restore(&[])
}

#[test]
fn an_implied_bound_shrinks_a_big_m_and_stays_out_of_the_model() {
    let columns = [(-1.0, 0.0, INFINITY, false), (-1.0, 0.0, INFINITY, false), (3.0, 0.0, 1.0, true)];
    let rows = [(-INFINITY, &[1.0, 2.0, 0.0][..], 7.3), (-INFINITY, &[1.0, 0.0, -1e10], 0.0)];
    let linear = reduced(&model(&columns, &rows), &Default::default(), &[0, 1, 2]).linear;
    assert_eq!(linear.matrix.slices(1).1, [1.0, -7.3]);
    assert_eq!(linear.upper, [INFINITY, INFINITY, 1.0]);
}

#[test]
fn a_big_m_shrinks_to_the_demand_that_a_flow_can_serve() {
    let columns = [(1.0, 0.0, INFINITY, false), (2.0, 0.0, 9.0, false), (3.0, 0.0, 1.0, true)];
    let rows = [(12.5, &[1.0, 1.0, 0.0][..], INFINITY), (-INFINITY, &[1.0, 0.0, -1e8], 0.0)];
    let Presolved { linear, .. } = reduced(&model(&columns, &rows), &Default::default(), &[1, 2]);
    assert!(linear.matrix.parts().2.iter().all(|value| value.abs() <= 12.5), "{linear:?}");
}

#[test]
fn a_row_of_integers_keeps_its_tolerance() {
    for (limit, most) in [(2.999_999_5, 3.0), (2.999_998, 2.0)] {
        let linear = model(&[(-1.0, 0.0, 9.0, true)], &[(-INFINITY, &[1.0], limit)]);
        assert_eq!(solution(&linear, &Default::default()), [most]);
    }
    let thirds = model(&[(1.0, 0.0, 1.0, true); 3], &[(1.0, &[0.333_333_3; 3], INFINITY)]);
    assert_eq!(solution(&thirds, &Default::default()), [1.0; 3]);
}

#[test]
fn a_tiny_cost_decides_beside_a_huge_bound() {
    let linear = model(&[(-1e-12, 0.0, 1e15, false), (1e-300, -5.0, 1e15, true)], &[]);
    assert_eq!(solution(&linear, &Default::default()), [1e15, -5.0]);
}

#[test]
fn a_ray_gives_no_optimum_and_parity_infeasibility() {
    let ray = model(&[(-1.0, 0.0, INFINITY, false), (0.0, 0.0, 1.0, true)], &[(1.0, &[1.0, 1.0], INFINITY)]);
    assert_eq!(outcome(&ray, &Default::default(), &[]), Outcome::NoOptimum);
    let odd = model(&[(0.0, -INFINITY, INFINITY, true); 2], &[(7.0, &[4.0, -6.0], 7.0)]);
    assert_eq!(outcome(&odd, &Default::default(), &[]), Outcome::Infeasible);
}

#[test]
fn no_rounded_cost_tilts_a_flat_ray() {
    let columns = [(6.7, 0.0, 7.0, false), (-15.4, 0.0, INFINITY, true), (-23.1, -INFINITY, INFINITY, true)];
    let rows = [(11.5, &[15.0, -7.0, -10.5][..], 11.5), (0.0, &[0.0, 2.0, 3.0], 1.0)];
    assert_eq!(reduced(&model(&columns, &rows), &Default::default(), &[]).linear.cost, [6.7, -15.4, -23.1]);
}

#[test]
fn a_kept_column_that_is_fixed_stays_with_equal_bounds() {
    let linear = model(&[(1.0, 0.0, 9.0, true), (1.0, 0.0, 9.0, true)], &[(4.0, &[2.0, 0.0], 4.0)]);
    let Presolved { linear, postsolve, .. } = reduced(&linear, &Default::default(), &[0]);
    assert_eq!((postsolve.origins(), linear.lower, linear.upper), (&[0][..], vec![2.0], vec![2.0]));
}

#[test]
fn a_decided_indicator_becomes_a_plain_row_or_none() {
    let side = SideConstraints { switches: vec![Switch { column: 1, value: 1.0, slack: 2 }], ..Default::default() };
    // The binary column is fixed on, fixed off, and forced off by a row that cannot hold.
    for (bounds, limit, expected) in
        [([1.0, 1.0], 5.0, [5.0, 1.0]), ([0.0, 0.0], 5.0, [0.0; 2]), ([0.0, 1.0], 20.0, [0.0; 2])]
    {
        let columns = [(1.0, 0.0, 9.0, false), (-100.0, bounds[0], bounds[1], true), (0.0, 0.0, INFINITY, false)];
        assert_eq!(solution(&model(&columns, &[(limit, &[1.0, 0.0, 1.0], INFINITY)]), &side)[..2], expected);
    }
}

#[test]
fn a_semi_continuous_column_is_forced_on_or_off() {
    let side = SideConstraints { semis: vec![Semi { column: 0, lower: 3.0, upper: 8.0 }], ..Default::default() };
    assert_eq!(solution(&model(&[(1.0, 0.0, 8.0, false)], &[(0.5, &[1.0], INFINITY)]), &side), [3.0]);
    assert_eq!(solution(&model(&[(-1.0, 0.0, 8.0, false)], &[(-INFINITY, &[1.0], 2.5)]), &side), [0.0]);
}

#[test]
fn a_set_loses_its_zeros_but_not_its_gaps() {
    let (free, zero) = ((-1.0, 0.0, 1.0, false), (0.0, 0.0, 0.0, false));
    let linear = model(&[zero, free, zero, zero, free, zero], &[]);
    for (kind, origins) in [(SosKind::One, &[1, 4][..]), (SosKind::Two, &[1, 2, 4])] {
        let sets = vec![Sos { name: "set".into(), kind, members: (0..6).collect() }];
        let presolved = reduced(&linear, &SideConstraints { sets, ..Default::default() }, &[]);
        assert_eq!((presolved.postsolve.origins(), presolved.side.sets[0].members.len()), (origins, origins.len()));
    }
}
