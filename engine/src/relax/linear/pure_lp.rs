//! A model with only continuous columns. It is solved as it stands, so that its duals are those of the model.

use std::sync::Arc;

use pleach_clock::Work;
use pleach_lp::{Basis, Limits, Verdict};

use super::LinearRelaxation;
use super::first_lp::LpLog;
use crate::job::basis_at;
use crate::state::{Event, Offer, Pause, Probe};
use crate::tree::Prepared;

impl LinearRelaxation {
    /// The basis that the user's start suggests, if that is about a vertex. A start that is feasible is offered too.
    fn start_basis(&mut self) -> Option<Basis> {
        let workspace = &mut self.workspace;
        let job = Arc::clone(&workspace.job);
        if job.options.start.is_empty() {
            return None;
        }
        let mut point = vec![0.0; workspace.mip.num_cols()];
        job.options.start.iter().for_each(|&(column, value)| point[column as usize] = value);
        match job.judge(&point) {
            Ok(_) => _ = job.offer(job.original(), &point, "start", &workspace.signals),
            Err(violations) => job.note(format!("the start is not a solution: {violations}")),
        }
        workspace.update_cutoff();
        let basis = basis_at(&workspace.region, &point);
        // Far from a vertex, the basis is worth less than the presolve that it would rule out.
        let is_useful =
            (1..=basis.tight_rows.len() + 10 + workspace.mip.num_rows() / 10).contains(&basis.basic_columns.len());
        job.note(match is_useful {
            true => "the simplex method begins at the start".into(),
            false => "the start suggests no basis, so the simplex method begins without one".into(),
        });
        is_useful.then_some(basis)
    }

    /// By the simplex method, which moves to the interior point's basis if another thread has that first.
    fn race_pure_lp(&mut self, limits: Limits) -> Verdict {
        let (log, mut basis) = (LpLog::default(), self.start_basis().unwrap_or_default());
        loop {
            let Self { workspace, root, .. } = self;
            if let Some(found) = workspace.stage.board.root_beyond(root.state) {
                root.state = found.state;
                if found.cuts.is_empty() && found.fits(workspace.mip.num_cols(), workspace.mip.num_rows()) {
                    (basis, root.is_adopted) = (found.basis.clone(), true);
                }
            }
            let verdict = self.watched(&log, Work::MAX, |this| {
                this.workspace
                    .timed("root LP", |workspace| workspace.lp.solve_by_highs(&workspace.region, limits, &basis))
                    .0
            });
            if verdict != Verdict::Stopped || self.workspace.signals.should_stop() {
                return verdict;
            }
        }
    }

    pub(super) fn solve_pure_lp(&mut self) -> Result<Prepared, Pause> {
        if self.workspace.region.has_crossed_limits() || self.workspace.mip.num_cols() == 0 {
            return self.prepare_like_any_node();
        }
        let signals = Arc::clone(&self.workspace.signals);
        let limits = Limits { cutoff: f64::INFINITY, pivots: u32::MAX, stop: &signals.stop };
        for attempt in 0..3 {
            let verdict = match attempt {
                0 => self.race_pure_lp(limits),
                _ => {
                    self.workspace
                        .timed("root LP", |workspace| {
                            workspace.lp.solve_strictly(&workspace.region, limits, attempt == 2)
                        })
                        .0
                }
            };
            let bound = match verdict {
                Verdict::Solved { bound } => bound,
                Verdict::Stopped => return Err(Pause::Interrupted),
                Verdict::Failed => continue,
                _ => break,
            };
            let workspace = &mut self.workspace;
            workspace.read_values();
            let is_feasible = workspace.offer_values("simplex") != Offer::Refused;
            if is_feasible && workspace.is_beyond_reach(bound) {
                let mut duals = vec![0.0; workspace.region.rows.len()];
                let sign = workspace.job.model.sense.sign();
                workspace.lp.certificate.multipliers.iter().for_each(|&(row, dual)| duals[row] = sign * dual);
                workspace.job.incumbent.announce(Event::Duals(duals));
                workspace.set_aside(bound);
                self.log_solved_lp(bound);
                self.root_bound = Some(bound);
                return Ok(Prepared::Closed { nodes: 1 });
            }
        }
        // Infeasible and unbounded LPs are proved like any other node.
        self.prepare_like_any_node()
    }
}
