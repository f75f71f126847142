//! Complemented mixed-integer rounding of short sums of rows (Marchand and Wolsey 2001). Each row added to the
//! sum cancels a continuous column that lies far from its bounds.

use pleach_model::Sparse;
use rand::Rng;
use rand::seq::SliceRandom;

use super::draft::Draft;
use super::point::{Point, is_sound, promising_sides};
use super::transform::Transformed;
use super::{Context, Separation, Separator};
use crate::region::Region;
use crate::workspace::Workspace;

const MOST_ROWS: usize = 6;
/// A specialist's cuts already describe each block, so what is left to round is a row that links the blocks, with
/// a few rows or cuts for each block added in.
const MOST_ROWS_SPECIALISED: usize = 30;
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
        entries.iter().filter(|entry| entry.0 < problem.width() && !problem.is_integer(entry.0))
    {
        let distance = point.bound_distance(column).min(1e9) * coefficient.abs();
        if distance <= 1e-6 || distance < best.1 {
            continue;
        }
        for (row, value) in
            problem.by_column.line(column).chain(cuts.line(column)).filter(|(row, _)| !used.contains(row))
        {
            let (limits, activity) = (&region.rows.limits[row], point.values[problem.width() + row]);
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
    fn name(&self) -> &'static str {
        "MIR"
    }

    fn separate(&mut self, workspace: &mut Workspace, context: &mut Context) -> Separation {
        let mut starts: Vec<usize> =
            promising_sides(workspace, context.point).into_iter().map(|(row, _)| row).collect();
        starts.dedup();
        let (rows, width) = (&workspace.region.rows, workspace.values.len());
        let (length, mut short_cuts) = (|row: usize| rows.matrix.line(row).len(), Vec::new());
        let is_specialised = workspace.job.is_specialised;
        if is_specialised {
            starts.retain(|&row| length(row) >= LEAST_LINKING_LENGTH);
            for row in workspace.region.problem.height()..rows.len() {
                if rows.limits[row].upper - context.point.values[width + row] < 1e-6 {
                    if length(row) < LONG_CUT { short_cuts.push(row) } else { starts.push(row) }
                }
            }
        }
        let entries =
            short_cuts.iter().flat_map(|&row| rows.matrix.line(row).map(move |(column, value)| (column, row, value)));
        let cuts = Sparse::from_entries(width, entries);
        let (most_rows, patience) = if is_specialised { (MOST_ROWS_SPECIALISED, 5) } else { (MOST_ROWS, 1) };
        let Workspace { region, random, .. } = workspace;
        starts.shuffle(random);
        let (mut sum, mut transformed, mut found) = (Draft::default(), Transformed::default(), Vec::new());
        let mut effort =
            if context.point.is_base { 100_000 + 10 * region.problem.linear.matrix.nonzeros() as i64 } else { 10_000 };
        effort *= patience;
        for start in starts {
            sum.clear();
            let (mut used, mut next) = (Vec::new(), Some((start, 1.0)));
            while let Some((row, weight)) = next.filter(|_| used.len() < most_rows && effort > 0) {
                sum.add_identity(region, row, weight);
                used.push(row);
                let (entries, before): (Vec<_>, _) = (sum.entries().collect(), found.len());
                effort -= 10 + entries.len() as i64;
                for sign in [1.0, -1.0] {
                    if transformed.load(region, context.point, &entries, sign, true)
                        && transformed.round_into(context.draft)
                    {
                        found.extend(context.draft.finish(region, context.point, self.name()));
                    }
                }
                next = if found.len() > before {
                    None
                } else {
                    next_row(region, context.point, &entries, &used, &cuts, random)
                };
            }
        }
        Separation::Found(found)
    }
}
