//! A branch-and-bound that ends even where integer columns have no bounds.
//!
//! Branching on such columns can walk along a ray for ever. But the linear forms that vanish on every ray are
//! bounded over the region, and once the integer ones among them are whole, moving along the rays reaches an integer
//! point (Bromberger 2018). So the columns are changed, one to one, to make those forms variables, and they are
//! branched on first. The same holds for the rays that cost nothing, and so for the optimum.

use std::collections::BTreeMap;

use dashu_ratio::RBig;

use super::lattice::triangulate;
use super::program::{Leniency, Program, Range, Terms, nearest, rational, rounded_down};
use super::{Budget, Outcome, Tableau, Unfinished};
use crate::region::Region;

/// The open nodes hold no more fractions than this, which bounds their memory.
const MOST_ENTRIES: usize = 4_000_000;

#[derive(Clone, Debug, PartialEq)]
pub enum Optimum {
    /// No point has an objective below `bound`, which is infinite for an empty region, and else above the cut-off.
    Pruned {
        bound: f64,
    },
    Found {
        bound: f64,
        point: Vec<f64>,
    },
    /// The optimum needs whole numbers that floats skip.
    BeyondFloats {
        bound: f64,
    },
    /// The objective falls without end from this point.
    Unbounded {
        point: Vec<f64>,
    },
}

impl Optimum {
    pub fn bound(&self) -> f64 {
        match *self {
            Self::Pruned { bound } | Self::Found { bound, .. } | Self::BeyondFloats { bound } => bound,
            Self::Unbounded { .. } => f64::NEG_INFINITY,
        }
    }
}

/// The form of a column or of a row's activity.
fn form(program: &Program, variable: usize) -> Terms {
    variable
        .checked_sub(program.num_cols())
        .map_or_else(|| vec![(variable, RBig::ONE)], |row| program.rows[row].clone())
}

/// The forms that vanish on every ray, among the bounded ones and `ceiling`, which no ray may raise. Huge bounds count
/// as missing, since a walk to one would take as long.
fn flat_forms(program: &Program, ceiling: Option<&Terms>, budget: &mut Budget) -> Result<Vec<Terms>, Unfinished> {
    let zero_if_bounded = |end: &Option<RBig>| end.as_ref().filter(|end| nearest(end).abs() < 1e6).map(|_| RBig::ZERO);
    let recession = |range: &Range| match range.is_point() {
        true => Range { lower: Some(RBig::ZERO), upper: Some(RBig::ZERO) },
        false => Range { lower: zero_if_bounded(&range.lower), upper: zero_if_bounded(&range.upper) },
    };
    let mut sides: Vec<_> = program
        .ranges
        .iter()
        .enumerate()
        .map(|(variable, range)| (form(program, variable), recession(range)))
        .collect();
    sides.extend(ceiling.map(|terms| (terms.clone(), Range { lower: None, upper: Some(RBig::ZERO) })));
    sides.retain(|(_, range)| range.lower.is_some() || range.upper.is_some());

    // Each side gets a slack of at most one, and their sum is maximised. A ray that leaves a side can be scaled up.
    let num_cols = program.num_cols();
    let mut cone = Program { ranges: vec![Range::default(); num_cols], ..Program::default() };
    for (slack, (terms, range)) in (num_cols..).zip(&sides) {
        let sign = if range.upper.is_some() { RBig::ONE } else { -RBig::ONE };
        cone.rows.push(terms.iter().cloned().chain([(slack, sign)]).collect());
        cone.ranges.push(Range { lower: Some(RBig::ZERO), upper: Some(RBig::from(u8::from(!range.is_point()))) });
        cone.cost.push((slack, -RBig::ONE));
    }
    cone.ranges.extend(sides.iter().map(|(_, range)| range.clone()));
    let mut tableau = Tableau::new(&cone, &[], budget)?;
    tableau.solve(budget)?;
    let flat = sides.into_iter().zip(&tableau.values()[num_cols..]).filter(|(_, slack)| slack.is_zero());
    let mut flat: Vec<_> = flat.map(|((terms, _), _)| terms).collect();
    // Simple forms make the best variables to branch on.
    flat.sort_by_key(Vec::len);
    Ok(flat)
}

/// The program in the new variables, whose first rows are the old columns, and the order in which to branch.
fn reformulated(
    program: &Program,
    is_integer: &[bool],
    budget: &mut Budget,
) -> Result<(Program, Vec<usize>), Unfinished> {
    let mut flat = flat_forms(program, None, budget)?;
    flat.extend(flat_forms(program, Some(&program.cost), budget)?);
    let mut rows: Vec<Terms> = (0..program.ranges.len()).map(|variable| form(program, variable)).collect();
    rows.push(program.cost.clone());
    let mut order = triangulate(flat, &mut rows, is_integer, budget)?;
    let others: Vec<_> =
        (0..program.num_cols()).filter(|column| is_integer[*column] && !order.contains(column)).collect();
    order.extend(others);
    let ranges =
        std::iter::repeat_n(Range::default(), program.num_cols()).chain(program.ranges.iter().cloned()).collect();
    Ok((Program { cost: rows.pop().unwrap_or_default(), offset: program.offset.clone(), rows, ranges }, order))
}

/// What the search of a program found, in fractions.
enum Best {
    Pruned(f64),
    /// With a ray, the bound is minus infinity.
    Found(f64, Vec<RBig>),
}

fn branch_and_bound(
    original: &Program,
    is_integer: &[bool],
    leniency: &Leniency,
    cutoff: f64,
    budget: &mut Budget,
) -> Result<Best, Unfinished> {
    let ((mut program, order), num_cols) = (reformulated(original, is_integer, budget)?, original.num_cols());
    let mut root = Tableau::new(&program, &[], budget)?;
    // With a ray, any solution will do.
    let has_ray = matches!(root.solve_leniently(&program, leniency.clone(), budget)?, Outcome::Unbounded { .. });
    if has_ray {
        program.cost.clear();
        root = Tableau::new(&program, &[], budget)?;
    }
    let size = root.size();
    // Best bound first, and the oldest among equals, so that every node has its turn.
    let (mut open, mut count, mut new) = (BTreeMap::new(), 0u64, vec![root]);
    loop {
        for mut node in new.drain(..) {
            if node.solve_leniently(&program, leniency.clone(), budget)? == Outcome::Optimal {
                count += 1;
                open.insert((node.objective() + &program.offset, count), node);
            }
        }
        if open.len() * size > MOST_ENTRIES {
            return Err(Unfinished);
        }
        let Some(((objective, _), node)) = open.pop_first() else { return Ok(Best::Pruned(f64::INFINITY)) };
        let bound = if has_ray { f64::NEG_INFINITY } else { rounded_down(&objective) };
        if bound > cutoff {
            return Ok(Best::Pruned(bound));
        }
        let Some(&variable) = order.iter().find(|&&variable| !node.values()[variable].is_int()) else {
            return Ok(Best::Found(bound, node.values()[num_cols..2 * num_cols].to_vec()));
        };
        let value = &node.values()[variable];
        for (is_upper, bound) in [(true, value.floor()), (false, value.ceil())] {
            let mut child = node.copy(budget)?;
            if child.set_bound(variable, is_upper, bound.into(), budget)? {
                new.push(child);
            }
        }
    }
}

/// Solves the region with its integer columns whole. It knows nothing of side constraints.
///
/// Floats skip whole numbers above 2⁵³. If the optimum needs such values, the point is the best that floats can hold.
pub fn solve_mixed(region: &Region, cutoff: f64, budget: &mut Budget) -> Result<Optimum, Unfinished> {
    if region.has_crossed_limits() {
        return Ok(Optimum::Pruned { bound: f64::INFINITY });
    }
    let (mut program, is_integer, leniency) =
        (Program::of(region, budget)?, &region.problem.linear.integer, Leniency::of(region));
    let (bound, mut point) = match branch_and_bound(&program, is_integer, &leniency, cutoff, budget)? {
        Best::Pruned(bound) => return Ok(Optimum::Pruned { bound }),
        Best::Found(bound, point) => (bound, point),
    };
    let mut units = vec![1.0; point.len()];
    let is_lost =
        |point: &[RBig], column: usize| is_integer[column] && rational(nearest(&point[column])) != point[column];
    let spacing = |value: &RBig| nearest(value).abs().next_up() - nearest(value).abs();
    while (0..point.len()).any(|column| is_lost(&point, column)) {
        for column in (0..point.len()).filter(|&column| is_integer[column] && spacing(&point[column]) > 1.0) {
            units[column] *= 2.0 * spacing(&point[column]);
            program.set_unit(column, &rational(2.0 * spacing(&point[column])));
        }
        match branch_and_bound(&program, is_integer, &leniency, f64::INFINITY, budget)? {
            Best::Found(_, coarser) => point = coarser,
            Best::Pruned(_) => return Ok(Optimum::BeyondFloats { bound }),
        }
    }
    let point: Vec<f64> = program.floats(&point).into_iter().zip(units).map(|(value, unit)| value * unit).collect();
    Ok(if bound == f64::NEG_INFINITY { Optimum::Unbounded { point } } else { Optimum::Found { bound, point } })
}
