//! From a point that the search offers to a checked solution of the model as submitted.

use pleach_lp::{Backend, tolerance};
use pleach_model::check::{Solution, TOLERANCE};

use super::Job;
use super::polish::{FixedLp, Vertex, tidy};
use super::stage::Stage;
use crate::state::{Guide, Offer, Signals};

/// A point that breaks nothing by more than this has no more than round-off to gain from it.
const CLEAN: f64 = 1e-11;
/// The solution of a larger pure LP is HiGHS's vertex already, and is not worth a second factorisation.
const MOST_ROWS_POLISHED: usize = 2000;

impl Job {
    /// Maps a point of `stage` back to the submitted model, checks it, and makes it the incumbent if it is better.
    pub(crate) fn offer(&self, stage: &Stage, values: &[f64], source: &'static str, signals: &Signals) -> Offer {
        let Some(points) = stage.lineage(values) else { return Offer::Refused };
        let point = points.last().map_or(values, |(_, point)| point);
        let Some(solution) = self.cleaned(point, signals) else { return Offer::Refused };
        let objective = self.model.sense.sign() * solution.objective();
        points.iter().for_each(|(stage, point)| stage.board.offer_guide(objective, point));
        let guide = points.into_iter().find_map(|(stage, values)| Some(Guide { epoch: stage.epoch?, values }));
        if self.incumbent.offer(solution, guide, source) { Offer::Improved } else { Offer::NotBetter }
    }

    /// The solution that a point of the model stands for. One that would be the incumbent is moved to the vertex of
    /// its continuous columns, which also mends what tolerances broke.
    fn cleaned(&self, point: &[f64], signals: &Signals) -> Option<Solution> {
        let (raw, sign) = (self.judge(point).ok(), self.model.sense.sign());
        let gain =
            |solution: &Solution, on: f64| (on - sign * solution.objective()) / solution.objective().abs().max(1.0);
        let is_no_better = || raw.as_ref().is_some_and(|raw| gain(raw, self.incumbent.objective()) <= 1e-12);
        if is_no_better() || !self.rows_are_whole_model() || self.model.columns.iter().all(|column| column.integer) {
            return raw;
        }
        // A stop must not lose a solution, so it ends only the wait.
        let _permit = signals.wait_for(|| self.polishes.take());
        if is_no_better() {
            return raw;
        }
        let backend = if raw.is_some() { Backend::Sparse } else { Backend::Auto };
        let mut lp = FixedLp::new(&self.model, point, backend, &signals.stop);
        // The checker gives a large limit a wide berth. The search may not choose its integers on the strength of that.
        let violation = lp.violation();
        let is_loose = violation > TOLERANCE;
        let mut vertex = match raw {
            Some(_) if !is_loose && self.model.rows.len() > MOST_ROWS_POLISHED && self.model.is_pure_lp() => {
                Vertex::Unknown
            }
            Some(_) => lp.solve_from_point(),
            None => lp.solve_afresh(),
        };
        for is_last_try in [false, true] {
            match vertex {
                Vertex::Infeasible => return raw.filter(|_| !is_loose),
                Vertex::Unknown => {}
                Vertex::Found { point, is_exact } => {
                    // A point that is better than the vertex has shaved a row, unless a formulation or the LP's own
                    // tolerance explains that.
                    let is_firm = is_loose || self.instance.is_none() && (is_exact || violation > CLEAN);
                    let is_no_worse = |found: &Solution| {
                        let loss = |raw: &Solution| -gain(found, sign * raw.objective());
                        is_firm || raw.as_ref().is_none_or(|raw| loss(raw) <= 0.1 * tolerance::AGREEMENT)
                    };
                    if let Some(found) = self.judge_tidily(&point).filter(is_no_worse) {
                        return Some(found);
                    }
                }
            }
            if is_last_try || raw.is_some() && !is_loose {
                break;
            }
            vertex = lp.solve_exactly();
        }
        raw.and_then(|_| self.judge_tidily(point))
    }

    /// Like [`Self::judge`], with the round-off taken out of values that are short decimals, where that costs nothing.
    fn judge_tidily(&self, point: &[f64]) -> Option<Solution> {
        let (plain, tidied) = (self.judge(point).ok(), Vec::from_iter(point.iter().map(|&value| tidy(value))));
        if tidied == point {
            return plain;
        }
        let is_equal = |tidied: &Solution| {
            let change =
                |plain: &Solution| (plain.objective() - tidied.objective()).abs() / plain.objective().abs().max(1.0);
            plain.as_ref().is_none_or(|plain| change(plain) <= 0.1 * tolerance::LEAST_GAP)
        };
        self.judge(&tidied).ok().filter(is_equal).or(plain)
    }
}
