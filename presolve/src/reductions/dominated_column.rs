//! Fixes a column if another can always take over from it (Gamrath, Koch, Martin, Miltenberger and Weninger 2015).
//!
//! Moving the column towards its bound, and the other by as much, must cost nothing and bring no row nearer a limit.
//! The other column must never run out first, or else at its own bound meet every row that needs the first.

use pleach_clock::{MILLISECOND, Work, now, tick};

use crate::numerics::{SIDES, SIGN, UNLIMITED, is_modest, mix, turned};
use crate::postsolve::Step;
use crate::problem::{Entry, Problem, Status};
use crate::statistics::Reduction;

/// How many columns of a row are tried for each column that might be fixed.
const MOST_CANDIDATES: usize = 3000;

/// A pass ends when it has gone this long without a find, for each nonzero.
const PATIENCE: Work = 200;

/// What rules out most pairs without a look at their entries.
#[derive(Clone, Copy, Default)]
struct Signature {
    /// For each direction, a hashed set of the limits that lock the column.
    locks: [u64; 2],
    cost: f64,
    is_usable: bool,
    is_integer: bool,
}

fn signature(problem: &Problem, index: usize) -> Signature {
    let (column, mut locks) = (&problem.columns[index], [0; 2]);
    tick(10 + 8 * problem.matrix.column(index).len());
    for entry in problem.matrix.column(index) {
        for direction in SIDES.into_iter().filter(|&side| problem.rows[entry.index()].locks(entry.value, side)) {
            locks[direction] |= 1 << (mix((2 * entry.index() + turned(direction, entry.value)) as u64) % 64);
        }
    }
    Signature { locks, cost: column.cost, is_usable: column.is_active(), is_integer: column.is_integer }
}

/// A column, and the direction in which it moves.
type Move = (usize, usize);

/// Whether the two moves together break no row. `dense` has the entries of the first column, of which `num_locks` lock it.
fn is_harmless(problem: &Problem, direction: usize, dense: &[f64], num_locks: usize, (other, way): Move) -> bool {
    let mut covered = 0;
    tick(20);
    problem.matrix.column(other).iter().all(|entry| {
        tick(6);
        let (row, own) = (&problem.rows[entry.index()], dense[entry.index()]);
        let change = SIGN[direction] * own + SIGN[way] * entry.value;
        covered += usize::from(own != 0.0 && row.locks(own, direction));
        change == 0.0 || row.limits[usize::from(change > 0.0)].is_infinite()
    }) && covered == num_locks
}

/// Whether the column is free to go on alone once the other is at its bound. `locking` are the entries that lock it.
fn is_needless_after(problem: &Problem, (column, direction): Move, locking: &[Entry], (other, way): Move) -> bool {
    let (own, bounds) = (&problem.columns[column], problem.columns[other].bounds);
    SIGN[direction] * own.cost <= 0.0
        && is_modest(bounds[way])
        && locking.iter().all(|entry| {
            tick(20);
            let (row, side) = (&problem.rows[entry.index()], turned(direction, entry.value));
            let value = problem.matrix.get(entry.index(), other);
            let rest = row.activity[side].without(value, bounds[1 - way]);
            rest.is_some_and(|rest| row.is_met(side, rest.plus(value, bounds[way])))
        })
}

/// The move that takes over, and the bounds at which it stops.
fn find_partner(
    problem: &Problem,
    signatures: &[Signature],
    (column, direction): Move,
    dense: &mut [f64],
) -> Option<(Move, [f64; 2])> {
    let (entries, own) = (problem.matrix.column(column), signatures[column]);
    tick(30 + 12 * entries.len());
    let locking: Vec<_> =
        entries.iter().copied().filter(|e| problem.rows[e.index()].locks(e.value, direction)).collect();
    // The partner must make up for the column in every row that locks it, so the shortest has all the candidates.
    let shortest = *locking.iter().min_by_key(|entry| problem.matrix.row(entry.index()).len())?;
    let candidates = problem.matrix.row(shortest.index());
    let (earlier, later) = candidates.split_at(shortest.twin());
    entries.iter().for_each(|entry| dense[entry.index()] = entry.value);
    let mut scanned = 0;
    let found = later[1..].iter().chain(earlier).take(MOST_CANDIDATES).find_map(|candidate| {
        scanned += 1;
        let (other, signature) = (candidate.index(), &signatures[candidate.index()]);
        let way = turned(turned(1 - direction, shortest.value), candidate.value);
        let may_dominate = own.locks[direction] & !signature.locks[1 - way] == 0
            && signature.locks[way] & !own.locks[1 - direction] == 0
            && SIGN[direction] * own.cost + SIGN[way] * signature.cost <= 0.0
            && signature.is_usable
            && (own.is_integer || !signature.is_integer)
            && candidate.value.abs() >= shortest.value.abs();
        if !may_dominate
            || !is_harmless(problem, direction, dense, locking.len(), (other, way))
            || !problem.columns[other].may_move(way)
        {
            None
        } else if problem.is_bound_redundant(other, way, None) {
            Some(((other, way), UNLIMITED))
        } else {
            let is_needless = is_needless_after(problem, (column, direction), &locking, (other, way));
            is_needless.then_some(((other, way), problem.columns[other].bounds))
        }
    });
    tick(3 * scanned);
    entries.iter().for_each(|entry| dense[entry.index()] = 0.0);
    found
}

pub fn run(problem: &mut Problem, deadline: Work) -> Status {
    if !problem.allows_dual {
        return Ok(());
    }
    let mut signatures = Vec::with_capacity(problem.columns.len());
    for column in 0..problem.columns.len() {
        problem.poll()?;
        signatures.push(signature(problem, column));
    }
    let mut dense = vec![0.0; problem.rows.len()];
    let (patience, mut last_find) = (MILLISECOND + PATIENCE * problem.matrix.nonzeros() as Work, now());
    for column in problem.resume(Reduction::DominatedColumn, signatures.len()) {
        if now() >= deadline.min(last_find + patience) {
            break;
        }
        problem.poll()?;
        problem.cursors[Reduction::DominatedColumn as usize] = column;
        for direction in SIDES {
            let bound = problem.columns[column].bounds[direction];
            if !signatures[column].is_usable || !is_modest(bound) || !problem.columns[column].may_move(direction) {
                continue;
            }
            if let Some(((other, way), bounds)) = find_partner(problem, &signatures, (column, direction), &mut dense) {
                let factor = -SIGN[way] * SIGN[direction];
                problem.postsolve.push(other, Step::Compensate { shift: -factor * bound, bounds }, [(column, factor)]);
                problem.fix_dually(column, bound);
                signatures[column].is_usable = false;
                problem.count(Reduction::DominatedColumn);
                last_find = now();
            }
        }
    }
    Ok(())
}
