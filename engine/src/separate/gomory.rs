//! Gomory mixed-integer cuts: the rounding of a tableau row.

use rand::Rng;

use rand::rngs::SmallRng;

use super::draft::most_entries;
use super::point::is_sound;
use super::separator::{CutSink, NodeView, Separator};
use super::transform::Transformed;
use pleach_lp::tolerance::floor;

const MOST_ROWS_AT_BASE: usize = 200;
/// A row whose weights differ by more than this has lost too many digits.
const MOST_WEIGHT_RATIO: f64 = 1e7;

pub struct Gomory;

impl Separator for Gomory {
    fn separate(&mut self, node: &NodeView, random: &mut SmallRng, cuts: &mut CutSink) {
        let Some(lp) = &node.lp else { return };

        let (region, candidates) = (lp.region, lp.candidates);
        let mut ranked: Vec<_> = candidates
            .iter()
            .map(|candidate| {
                let fraction = candidate.value - floor(candidate.value);
                (fraction * (1.0 - fraction) * random.random_range(0.5..1.0), candidate.column)
            })
            .collect();
        ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let (mut multipliers, mut transformed) = (Vec::new(), Transformed::default());
        let mut effort = 400_000 + 5 * region.rows.matrix.nonzeros() as i64;
        for &(_, column) in ranked.iter().take(if lp.point.is_base { MOST_ROWS_AT_BASE } else { 20 }) {
            if effort < 0 || !lp.solver.borrow_mut().tableau_row(region, column, &mut multipliers) {
                break;
            }
            pleach_clock::tick(4 * region.rows.len());
            let size = |&(row, weight): &(usize, f64)| weight.abs() * region.rows.limits[row].scale;
            let largest = multipliers.iter().map(size).fold(0.0, f64::max);
            // Any weights give a valid equation, so the smallest can go.
            multipliers.retain(|entry| size(entry) * MOST_WEIGHT_RATIO > largest);
            if !multipliers.iter().all(|&(row, _)| is_sound(&region.problem, row)) {
                continue;
            }
            for &(row, weight) in &multipliers {
                cuts.draft.add_identity(region, row, weight);
                effort -= region.rows.matrix.line(row).len() as i64;
            }
            let entries: Vec<_> = cuts.draft.entries().collect();
            cuts.draft.clear();
            effort -= 4 * entries.len() as i64;
            if entries.len() > 4 * most_entries(region) {
                continue;
            }
            let both = [(1.0, false), (-1.0, true)].into_iter().filter_map(|(sign, use_variable_bounds)| {
                let is_rounded = transformed.load(region, lp.point, &entries, sign, use_variable_bounds)
                    && transformed.round_into(&mut cuts.draft);
                is_rounded.then(|| cuts.draft.finish(region, lp.point, "Gomory"))?
            });
            let best = both.max_by(|a, b| a.efficacy.total_cmp(&b.efficacy));
            cuts.proposals.extend(best);
        }
    }
}
