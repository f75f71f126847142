//! One round of pricing for the master.

use pleach_clock::tick;

use super::Master;
use super::lp::Costed;
use super::reserve::costed;
use crate::price::{Blocks, Effort, Pricing, Restrictions};
use crate::relax::priced::context::Context;
use crate::relax::priced::lagrangian::Round;

pub struct Found {
    /// The Lagrangian bound.
    pub value: f64,
    pub columns: Vec<Costed>,
    /// For each item and linking row, its limit less what the blocks' best columns put in it.
    pub gradient: Vec<f64>,
}

impl Master {
    pub(super) fn price(
        &self,
        context: &mut Context,
        restrictions: &Restrictions,
        multipliers: &[f64],
        cost_weight: f64,
        effort: Effort,
    ) -> Found {
        let (shape, is_identical) = (context.shape, context.shape.has_identical_blocks());
        let wanted = match (shape.pricing, shape.blocks) {
            (Pricing::Listed, _) => 20 + shape.items / 4,
            (_, Blocks::Identical { .. }) => 5 + shape.items / 10,
            (_, Blocks::Distinct(_)) => 2,
        };
        tick(200 + 15 * multipliers.len());
        let mut owned = vec![Vec::new(); shape.num_blocks()];
        for item in (0..shape.items).filter(|_| !is_identical) {
            restrictions.owner(item).into_iter().for_each(|block| owned[block].push(item as u32));
        }
        let free_sum = restrictions.free_items().map(|item| multipliers[item]).sum();
        let (round, mut found) = (Round { multipliers, free_sum, cost_weight, effort, wanted }, Vec::new());
        let value = context.lagrangian(restrictions, round, |block, sink, opens| {
            let columns = sink.columns(block, &owned[block]).enumerate();
            found.extend(columns.map(|(place, column)| (column, opens && place == 0)));
        });

        let copies = if is_identical { self.lp.values.iter().sum() } else { 1.0 };
        let mut gradient = vec![0.0; multipliers.len()];
        restrictions.free_items().for_each(|item| gradient[item] = 1.0);
        let mut columns = Vec::new();
        for (column, is_chosen) in found {
            let Some(costed) = costed(context, column) else { continue };
            if is_chosen {
                let is_free = |&(own, _): &(usize, f64)| own < shape.items && restrictions.owner(own).is_none();
                let linking = context.rows.coefficients(&costed.column).into_iter();
                let entries = costed
                    .column
                    .entries()
                    .filter(is_free)
                    .chain(linking.map(|(row, value)| (shape.items + row, value)));
                entries.for_each(|(row, value)| gradient[row] -= copies * value);
            }
            columns.push(costed);
        }
        for (row, (lower, upper)) in (shape.items..).zip(context.rows.limits(restrictions)) {
            gradient[row] += match multipliers[row] {
                0.0 => (-gradient[row]).max(lower).min(upper),
                multiplier if multiplier > 0.0 => lower,
                _ => upper,
            };
        }
        Found { value, columns, gradient }
    }
}
