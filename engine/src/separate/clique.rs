//! Cliques: of literals that exclude one another in pairs, at most one holds.

use rand::rngs::SmallRng;

use super::probing::{Implications, Literal, literal, literal_value};
use super::separator::{CutSink, NodeView, Separator};
use crate::state::Mip;

const MOST_LITERALS: usize = 600;
/// How many literals that are zero at the point may join a clique.
const MOST_LIFTED: usize = 30;

pub struct Cliques;

fn excludes(implications: &Implications, a: Literal, b: Literal) -> bool {
    implications.of(a).is_some_and(|implied| implied.excluded.binary_search(&b).is_ok())
}

/// Adds literals that all members exclude. With x and y both to be added, Σ members + x ≤ 1 and
/// Σ members + y ≤ 1 are known but not the sum, unless x and y too exclude each other; a shared row shows that.
fn lift(problem: &Mip, implications: &Implications, clique: &mut Vec<Literal>) {
    let Some(shortest) =
        clique.iter().filter_map(|&member| implications.of(member)).min_by_key(|implied| implied.excluded.len())
    else {
        return;
    };
    let first_lifted = clique.len();
    pleach_clock::tick(30 * shortest.excluded.len());
    let share_a_row = |a: Literal, b: Literal| {
        let rows = problem.by_column.slices(b as usize / 2).0;
        a % 2 == 1
            && b % 2 == 1
            && problem
                .by_column
                .line(a as usize / 2)
                .any(|(row, _)| problem.is_packing[row] && rows.binary_search(&(row as u32)).is_ok())
    };
    for &other in &shortest.excluded {
        let (members, lifted) = clique.split_at(first_lifted);
        if lifted.len() == MOST_LIFTED {
            return;
        }
        if members.iter().all(|&member| excludes(implications, member, other))
            && lifted.iter().all(|&member| share_a_row(member, other))
        {
            clique.push(other);
        }
    }
}

impl Separator for Cliques {
    fn separate(&mut self, node: &NodeView, _: &mut SmallRng, cuts: &mut CutSink) {
        let Some(lp) = &node.lp else { return };
        let point = lp.point;
        let weight = |literal: Literal| literal_value(literal, &point.values);
        let mut literals: Vec<Literal> = lp
            .candidates
            .iter()
            .flat_map(|candidate| [false, true].map(|value| literal(candidate.column, value)))
            .collect();
        literals.retain(|&literal| {
            point.is_binary(literal as usize / 2)
                && lp.implications.of(literal).is_some_and(|implied| !implied.excluded.is_empty())
        });
        literals.sort_unstable_by(|&a, &b| weight(b).total_cmp(&weight(a)));
        literals.truncate(MOST_LITERALS);
        if literals.len() < 2 {
            return;
        }
        let (count, mut places) = (literals.len(), vec![usize::MAX; 2 * lp.mip.num_cols()]);
        literals.iter().enumerate().for_each(|(place, &literal)| places[literal as usize] = place);
        let mut adjacent = vec![false; count * count];
        for (place, implied) in
            literals.iter().enumerate().filter_map(|(place, &literal)| Some((place, lp.implications.of(literal)?)))
        {
            pleach_clock::tick(2 * implied.excluded.len());
            for other in implied.excluded.iter().map(|&other| places[other as usize]).filter(|&other| other < count) {
                (adjacent[place * count + other], adjacent[other * count + place]) = (true, true);
            }
        }

        pleach_clock::tick(3 * count * count);
        let mut is_covered = vec![false; count];
        for seed in 0..count {
            if is_covered[seed] {
                continue;
            }
            let mut members = vec![seed];
            for other in 0..count {
                if members.iter().all(|&member| adjacent[member * count + other]) {
                    members.push(other);
                }
            }
            if members.iter().map(|&member| weight(literals[member])).sum::<f64>() < 1.01 {
                continue;
            }
            members.iter().for_each(|&member| is_covered[member] = true);
            let mut clique = members.into_iter().map(|member| literals[member]).collect();
            lift(lp.mip, lp.implications, &mut clique);
            cuts.draft.upper = 1.0;
            for member in clique {
                cuts.draft.add(member as usize / 2, if member % 2 == 1 { 1.0 } else { -1.0 });
                cuts.draft.upper -= f64::from(1 - member % 2);
            }
            cuts.finish(lp, "clique");
        }
    }
}
