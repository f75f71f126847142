//! Chooses among proposed cuts by efficacy, leaving out those nearly parallel to a better one.

use super::draft::norm;
use super::{HeldCut, Proposal};
use crate::workspace::Workspace;

/// A cut is left out if the cosine of its angle with a chosen one is this large.
const MOST_COSINE: f64 = 0.8;
/// A specialist's cuts are short and overlap, and nearly all are needed, unless it cuts every node.
const MOST_COSINE_SPECIALISED: f64 = 0.95;

/// Up to `most` cuts for the LP, and the others, best first.
pub fn select(mut proposals: Vec<Proposal>, workspace: &Workspace, most: usize) -> (Vec<HeldCut>, Vec<HeldCut>) {
    // A dense cut slows every pivot, so it must be a little deeper to rank as high.

    proposals.iter_mut().for_each(|proposal| proposal.efficacy /= (proposal.held.cut.columns.len() as f64).powf(0.1));
    proposals.sort_unstable_by(|a, b| b.efficacy.total_cmp(&a.efficacy));
    proposals.truncate(10 * most);
    let may_overlap = workspace.job.is_specialised && !workspace.has_own_branching();
    let most_cosine = if may_overlap { MOST_COSINE_SPECIALISED } else { MOST_COSINE };
    let problem = &workspace.region.problem;
    let mut room = 2000 + problem.linear.matrix.nonzeros() / 2;
    // For each column, the chosen cuts that have it, with their normalised coefficients.
    let mut by_column: Vec<Vec<(usize, f64)>> = vec![Vec::new(); problem.width()];
    let (mut chosen, mut others, mut cosines) = (Vec::new(), Vec::new(), Vec::new());
    for Proposal { held, .. } in proposals {
        let (cut, norm) = (&held.cut, norm(&held.cut));
        let mut fits = chosen.len() < most && cut.columns.len() <= room;
        if fits {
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
