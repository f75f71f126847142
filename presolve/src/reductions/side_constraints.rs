//! Enforces and drops the semi-continuous columns, indicators and sets that the bounds have decided.

use pleach_clock::tick;
use pleach_model::side::{Semi, SideConstraints, Switch};
use pleach_model::{Sos, SosKind};

use crate::numerics::{FEASIBILITY, LOWER, SIDES, SIGN, UPPER, whole_bounds};
use crate::problem::{Halt, Problem, Roles, Status};
use crate::statistics::Reduction;

/// Implied bounds count, but only if they miss zero by more than a row's tolerance could explain.
fn is_nonzero(problem: &Problem, index: usize) -> bool {
    let implied = problem.columns[index].implied;
    let distance = implied[LOWER].max(-implied[UPPER]);
    distance > 2.0 * FEASIBILITY
        && problem.matrix.column(index).iter().all(|entry| distance * entry.value.abs() > 2.0 * FEASIBILITY)
}

fn is_zero(problem: &Problem, column: usize) -> bool {
    problem.columns[column].bounds == [0.0; 2]
}

fn confine(problem: &mut Problem, column: usize, bounds: [f64; 2]) -> Status {
    SIDES.into_iter().try_for_each(|side| problem.tighten(column, side, bounds[side]))
}

/// These return whether the constraint is still needed.
fn reduce_semi(problem: &mut Problem, semi: &Semi) -> Result<bool, Halt> {
    let (column, mut range) = (&problem.columns[semi.column], [semi.lower, semi.upper]);
    if column.is_integer {
        range = whole_bounds(range);
    }
    let is_out_of_reach = |side: usize| {
        SIGN[side] * (range[1 - side] - column.implied[side]) > FEASIBILITY * range[1 - side].abs().max(1.0)
    };
    if range[LOWER] > range[UPPER] || is_zero(problem, semi.column) || SIDES.into_iter().any(is_out_of_reach) {
        confine(problem, semi.column, [0.0; 2])?;
    } else if is_nonzero(problem, semi.column) {
        confine(problem, semi.column, range)?;
    } else {
        return Ok(true);
    }
    Ok(false)
}

fn reduce_switch(problem: &mut Problem, switch: &Switch) -> Result<bool, Halt> {
    let bounds = problem.columns[switch.column].bounds;
    if bounds == [switch.value; 2] {
        confine(problem, switch.slack, [0.0; 2])?;
    } else if is_nonzero(problem, switch.slack) {
        confine(problem, switch.column, [1.0 - switch.value; 2])?;
    } else if bounds[LOWER] != bounds[UPPER] && !is_zero(problem, switch.slack) {
        return Ok(true);
    }
    Ok(false)
}

fn reduce_set(problem: &mut Problem, set: &mut Sos) -> Result<bool, Halt> {
    let width = set.kind.width();
    if let Some(first) = set.members.iter().position(|&member| is_nonzero(problem, member as usize)) {
        let last = set.members.iter().rposition(|&member| is_nonzero(problem, member as usize)).unwrap_or(first);
        for (place, &member) in set.members.iter().enumerate() {
            if place + width <= last || place >= first + width {
                confine(problem, member as usize, [0.0; 2])?;
            }
        }
    }
    // In a set of the second kind, one zero must stay between members that are not neighbours.
    let mut follows_zero = true;
    set.members.retain(|&member| {
        let is_zero = is_zero(problem, member as usize);
        let starts_gap = !std::mem::replace(&mut follows_zero, is_zero);
        !is_zero || starts_gap && set.kind == SosKind::Two
    });
    set.members.pop_if(|member| is_zero(problem, *member as usize));
    Ok(set.members.len() > width)
}

/// Enforces the indicators of a fixed column at once, so that a chain of them needs no pass for each link.
pub fn reduce(problem: &mut Problem, column: usize) -> Status {
    let switches: Vec<_> = problem.switches_of(column).collect();
    switches.iter().try_for_each(|switch| reduce_switch(problem, switch).map(|_| ()))
}

fn columns_of(side: &SideConstraints) -> Vec<usize> {
    let switches = side.switches.iter().flat_map(|switch| [switch.column, switch.slack]);
    let members = side.sets.iter().flat_map(|set| &set.members).map(|&member| member as usize);
    side.semis.iter().map(|semi| semi.column).chain(switches).chain(members).collect()
}

pub fn run(problem: &mut Problem) -> Status {
    let side = std::mem::take(&mut problem.side);
    let columns = columns_of(&side);
    tick(30 * columns.len());
    for semi in side.semis {
        if reduce_semi(problem, &semi)? {
            problem.side.semis.push(semi);
        }
    }
    for switch in side.switches {
        if reduce_switch(problem, &switch)? {
            problem.side.switches.push(switch);
        }
    }
    for mut set in side.sets {
        if reduce_set(problem, &mut set)? {
            problem.side.sets.push(set);
        }
    }
    if columns_of(&problem.side).len() < columns.len() {
        let old: Vec<_> = columns.iter().map(|&column| problem.columns[column].roles).collect();
        columns.iter().for_each(|&column| problem.columns[column].roles = Roles::default());
        problem.assign_roles();
        for (column, old) in columns.into_iter().zip(old) {
            if problem.columns[column].roles != old {
                problem.touch_column(column);
            }
        }
        problem.count(Reduction::SideConstraint);
    }
    Ok(())
}
