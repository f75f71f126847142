//! Lagrangian bounds and fixings. The rows that link the job's blocks keep their multipliers from the last
//! certificate, and each block is then solved exactly. That sees what reduced costs cannot: the cost of moving a
//! column where the LP is degenerate, and the block's cuts that the LP lacks.

use super::Workspace;
use crate::job::BlockRequest;
use crate::state::{Reason, split};

/// The allowance for round-off in a block's value, relative to its size.
const ROUND_OFF: f64 = 1e-9;

impl Workspace {
    /// Raises `bound`, which the last certificate proved, and fixes the binary columns that this allows.
    pub fn fix_by_blocks(&mut self, bound: f64) -> f64 {
        let Some(blocks) = self.own_plugins().and_then(|own| own.blocks.clone()) else { return bound };
        let (owners, held) = (blocks.block_of_each_column(), self.holds_known_optimum());
        let Some(count) = owners.iter().flatten().max().map(|&last| last as usize + 1) else { return bound };
        if !self.cutoff.prune.is_finite() || !self.lp.certificate.is_current {
            return bound;
        }
        let owner = |column: usize| owners.get(column).copied().flatten().map(|block| block as usize);
        let (certificate, rows, domain) = (&self.lp.certificate, &self.region.rows, &self.region.domain);

        pleach_clock::tick(5 * self.mip.num_cols() + 30 * certificate.multipliers.len());
        // What each block's own rows and columns gave to the bound, and its costs without those rows.
        let (mut shares, mut costs) = (vec![0.0; count], certificate.reduced_costs.to_vec());
        for (column, &cost) in costs.iter().enumerate().take(owners.len()) {
            let resting = if cost > 0.0 { domain.lower[column] } else { domain.upper[column] };
            if let Some(block) = owner(column).filter(|_| cost != 0.0) {
                shares[block] += cost * resting;
            }
        }
        for &(row, weight) in &certificate.multipliers {
            let (limits, mut entries) = (&rows.limits[row], rows.matrix.line(row));
            let limit = if weight > 0.0 { limits.lower } else { limits.upper };
            // A model's inequality may be one that the block's solver does not know, such as a capacity.
            let is_known = row >= self.mip.num_rows() || limits.lower == limits.upper;
            if let Some(block) = entries.next().and_then(|(column, _)| owner(column))
                && is_known
                && limit.is_finite()
                && entries.all(|(column, _)| owner(column) == Some(block))
            {
                shares[block] += weight * limit;
                rows.matrix.line(row).for_each(|(column, value)| costs[column] += weight * value);
            }
        }

        let mut request =
            BlockRequest { costs: &costs, lower: &domain.lower, upper: &domain.upper, forced: Vec::new() };
        let (mut raised, mut penalties) = (bound, Vec::new());
        for (block, share) in shares.into_iter().enumerate() {
            request.forced.clear();
            let Some(least) = blocks.solve(block, &mut request) else { continue };
            let gain = |value: f64| (value - share - ROUND_OFF * (share.abs() + least.abs())).max(0.0);
            raised += gain(least);
            penalties
                .extend(request.forced.iter().map(|&(column, both)| (column, both.map(|at| gain(at) - gain(least)))));
        }
        if raised <= self.cutoff.prune {
            for (column, penalties) in penalties {
                let worse = usize::from(penalties[1] > penalties[0]);
                if raised + penalties[worse] > self.cutoff.prune
                    && self.region.domain.tighten(split(column, 0.0)[1 - worse], Reason::Bound)
                {
                    self.set_aside(raised + penalties[worse]);
                }
            }
        }
        self.audit(held, raised <= self.cutoff.prune, "a Lagrangian bound");
        raised
    }
}
