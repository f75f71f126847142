//! Fixes a column whose reduced cost has one sign for all dual values.
//!
//! A continuous column that can relieve a row without end, and breaks no other, bounds that row's dual value by its
//! price. If moving a column saves more than relieving the rows that lock it would cost, it goes to its bound. Since each
//! bound comes from one such column, the reduction can be replayed on a point.

use pleach_clock::{Work, now, tick};

use crate::numerics::{SIDES, SIGN, Sum, UNLIMITED, is_moderate_factor, is_modest, quotient, turned};
use crate::postsolve::Step;
use crate::problem::{Problem, Status};
use crate::statistics::Reduction;

/// The cheapest way to move a row's activity away from one of its limits.
#[derive(Clone, Copy)]
struct Relief {
    column: usize,
    coefficient: f64,
    /// For each unit of activity.
    price: f64,
}

fn add_reliefs(problem: &Problem, index: usize, reliefs: &mut [[Option<Relief>; 2]]) {
    let (column, entries) = (&problem.columns[index], problem.matrix.column(index));
    for direction in SIDES.into_iter().filter(|&side| column.bounds[side].is_infinite() && column.may_move(side)) {
        tick(10 * entries.len());
        let mut locking = entries.iter().filter(|entry| problem.rows[entry.index()].locks(entry.value, direction));
        // It may be locked by the row that it relieves, since that row's activity then stays as it is.
        let relieved = match (locking.next(), locking.next()) {
            (None, _) => entries,
            (Some(only), None) => std::slice::from_ref(only),
            _ => continue,
        };
        for entry in relieved {
            let price = quotient(SIGN[direction] * column.cost, entry.value.abs());
            let relief = &mut reliefs[entry.index()][1 - turned(direction, entry.value)];
            if relief.is_none_or(|known| price < known.price) {
                *relief = Some(Relief { column: index, coefficient: entry.value, price });
            }
        }
    }
}

/// Each column that must move, and by how much for each unit that this one loses, if that costs nothing.
fn compensation(
    problem: &Problem,
    column: usize,
    direction: usize,
    reliefs: &[[Option<Relief>; 2]],
) -> Option<Vec<(usize, f64)>> {
    let (mut cost, mut moves) = (Sum::of(SIGN[direction] * problem.columns[column].cost), Vec::new());
    for entry in problem.matrix.column(column) {
        tick(8);
        if problem.rows[entry.index()].locks(entry.value, direction) {
            let relief = reliefs[entry.index()][turned(direction, entry.value)]?;
            let factor = entry.value / relief.coefficient;
            if relief.column == column || !problem.columns[relief.column].is_active() || !is_moderate_factor(factor) {
                return None;
            }
            cost.add(relief.price, entry.value.abs());
            moves.push((relief.column, factor));
        }
    }
    (!moves.is_empty() && cost.is_at_most_zero(1.0, 0.0)).then_some(moves)
}

pub fn run(problem: &mut Problem, deadline: Work) -> Status {
    tick(2 * problem.columns.len());
    let is_source = |problem: &Problem, index: usize| {
        let column = &problem.columns[index];
        column.is_active() && !column.is_integer && column.bounds.iter().any(|bound| bound.is_infinite())
    };
    if !problem.allows_dual || !(0..problem.columns.len()).any(|column| is_source(problem, column)) {
        return Ok(());
    }
    tick(10 * problem.rows.len());
    let mut reliefs = vec![[None; 2]; problem.rows.len()];
    for column in 0..problem.columns.len() {
        problem.poll()?;
        if is_source(problem, column) {
            add_reliefs(problem, column, &mut reliefs);
        }
    }
    for index in (0..problem.columns.len()).take_while(|_| now() < deadline) {
        problem.poll()?;
        for direction in SIDES {
            let (column, bound) = (&problem.columns[index], problem.columns[index].bounds[direction]);
            let is_movable = column.is_active() && is_modest(bound) && column.may_move(direction);
            let Some(moves) = is_movable.then(|| compensation(problem, index, direction, &reliefs)).flatten() else {
                continue;
            };
            for (other, factor) in moves {
                problem.postsolve.push(
                    other,
                    Step::Compensate { shift: -factor * bound, bounds: UNLIMITED },
                    [(index, factor)],
                );
            }
            problem.fix_dually(index, bound);
            problem.count(Reduction::DualBounds);
        }
    }
    Ok(())
}
