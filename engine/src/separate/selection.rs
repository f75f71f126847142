//! Chooses among proposed cuts by efficacy, leaving out those nearly parallel to a better one.

use super::draft::norm;
use super::held::{HeldCut, Proposal};
use crate::state::Mip;

/// Up to `most` cuts for the LP, no two with a cosine of `most_cosine`, and the others, best first.
pub fn select(
    mut proposals: Vec<Proposal>,
    problem: &Mip,
    most_cosine: f64,
    most: usize,
) -> (Vec<HeldCut>, Vec<HeldCut>) {
    pleach_clock::tick(100 * proposals.len() + 5 * problem.num_cols());
    // A dense cut slows every pivot, so it must be a little deeper to rank as high.
    proposals.iter_mut().for_each(|proposal| proposal.efficacy /= (proposal.held.cut.columns.len() as f64).powf(0.1));
    proposals.sort_unstable_by(|a, b| b.efficacy.total_cmp(&a.efficacy));
    proposals.truncate(10 * most);
    let mut room = 2000 + problem.linear.matrix.nonzeros() / 2;
    // For each column, the chosen cuts that have it, with their normalised coefficients.
    let mut by_column: Vec<Vec<(usize, f64)>> = vec![Vec::new(); problem.num_cols()];
    let (mut chosen, mut others, mut cosines) = (Vec::new(), Vec::new(), Vec::new());
    for Proposal { held, .. } in proposals {
        let (cut, norm) = (&held.cut, norm(&held.cut));
        let mut fits = chosen.len() < most && cut.columns.len() <= room;
        if fits {
            pleach_clock::tick(
                chosen.len() + cut.entries().map(|(column, _)| 5 + by_column[column].len()).sum::<usize>(),
            );
            cosines.clear();
            cosines.resize(chosen.len(), 0.0);
            cut.entries().for_each(|(column, value)| {
                by_column[column].iter().for_each(|&(other, unit)| cosines[other] += unit * value)
            });
            fits = cosines.iter().all(|&cosine| cosine < most_cosine * norm);
        }
        if fits {
            room -= cut.columns.len();
            cut.entries().for_each(|(column, value)| by_column[column].push((chosen.len(), value / norm)));
            chosen.push(held);
        } else {
            others.push(held);
        }
    }
    (chosen, others)
}
