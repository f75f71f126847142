//! Complemented mixed-integer rounding of short sums of rows (Marchand and Wolsey 2001). Each row added to the
//! sum cancels a continuous column that lies far from its bounds.

use pleach_model::Sparse;
use rand::Rng;
use rand::seq::SliceRandom;

use rand::rngs::SmallRng;

use super::draft::Draft;
use super::point::{Point, is_sound, promising_sides};
use super::separator::{CutSink, NodeView, Separator};
use super::transform::Transformed;
use pleach_lp::Region;

const MOST_ROWS: usize = 6;
/// Where the job's own cuts describe each block, what is left to round is a row that links the blocks, with
/// a few rows or cuts for each block added in.
const MOST_ROWS_LINKING: usize = 30;
const LEAST_LINKING_LENGTH: usize = 5;
/// Shorter cuts are added in, and longer ones start a sum.
const LONG_CUT: usize = 10;

pub struct AggregatedMir;

/// A row not yet `used`, and its weight, that cancels the continuous column farthest from its bounds.
fn next_row(
    region: &Region,
    point: &Point,
    entries: &[(usize, f64)],
    used: &[usize],
    cuts: &Sparse,
    random: &mut impl Rng,
) -> Option<(usize, f64)> {
    let problem = &region.problem;
    let mut best = (None, 0.0, f64::INFINITY);
    for &(column, coefficient) in
        entries.iter().filter(|entry| entry.0 < problem.num_cols() && !problem.is_integer(entry.0))
    {
        let distance = point.bound_distance(column).min(1e9) * coefficient.abs();
        if distance <= 1e-6 || distance < best.1 {
            continue;
        }
        for (row, value) in
            problem.by_column.line(column).chain(cuts.line(column)).filter(|(row, _)| !used.contains(row))
        {
            pleach_clock::tick(15);
            let (limits, activity) = (&region.rows.limits[row], point.values[problem.num_cols() + row]);
            let (weight, slack) = (-coefficient / value, (activity - limits.lower).min(limits.upper - activity));
            let cost = (1.0 + region.rows.matrix.line(row).len() as f64) * random.random_range(1.0..3.0);
            if slack * weight.abs() < 0.1 * distance
                && (1e-5..1e5).contains(&weight.abs())
                && is_sound(problem, row)
                && (distance > best.1 || cost < best.2)
            {
                best = (Some((row, weight)), distance, cost);
            }
        }
    }
    best.0
}

impl Separator for AggregatedMir {
    fn separate(&mut self, node: &NodeView, random: &mut SmallRng, cuts: &mut CutSink) {
        let Some(lp) = &node.lp else { return };

        let mut starts: Vec<usize> =
            promising_sides(lp.mip, lp.region, lp.point).into_iter().map(|(row, _)| row).collect();
        starts.dedup();
        let (rows, num_cols) = (&lp.region.rows, node.values.len());
        let (length, mut short_cuts) = (|row: usize| rows.matrix.line(row).len(), Vec::new());
        let is_linking = lp.profile.rounds_linking_rows;
        if is_linking {
            starts.retain(|&row| length(row) >= LEAST_LINKING_LENGTH);
            for row in lp.mip.num_rows()..rows.len() {
                if rows.limits[row].upper - lp.point.values[num_cols + row] < 1e-6 {
                    if length(row) < LONG_CUT { short_cuts.push(row) } else { starts.push(row) }
                }
            }
        }
        let entries =
            short_cuts.iter().flat_map(|&row| rows.matrix.line(row).map(move |(column, value)| (column, row, value)));
        let by_column = Sparse::from_entries(num_cols, entries);
        let (most_rows, patience) = if is_linking { (MOST_ROWS_LINKING, 5) } else { (MOST_ROWS, 1) };
        let region = lp.region;
        starts.shuffle(random);
        let (mut sum, mut transformed) = (Draft::default(), Transformed::default());
        let mut effort =
            if lp.point.is_base { 100_000 + 10 * region.problem.linear.matrix.nonzeros() as i64 } else { 10_000 };
        effort *= patience;
        for start in starts {
            sum.clear();
            let (mut used, mut next) = (Vec::new(), Some((start, 1.0)));
            while let Some((row, weight)) = next.filter(|_| used.len() < most_rows && effort > 0) {
                sum.add_identity(region, row, weight);
                used.push(row);
                let (entries, before): (Vec<_>, _) = (sum.entries().collect(), cuts.proposals.len());
                effort -= 10 + entries.len() as i64;
                for sign in [1.0, -1.0] {
                    if transformed.load(region, lp.point, &entries, sign, true)
                        && transformed.round_into(&mut cuts.draft)
                    {
                        cuts.finish(lp, "MIR");
                    }
                }
                next = if cuts.proposals.len() > before {
                    None
                } else {
                    next_row(region, lp.point, &entries, &used, &by_column, random)
                };
            }
        }
    }
}
