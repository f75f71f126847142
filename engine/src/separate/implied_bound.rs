//! Implied bounds: if a literal z implies x ≤ b, and x ≤ u always, then x ≤ u − (u − b)·z.

use pleach_model::node::Side;

use rand::rngs::SmallRng;

use super::probing::{literal, literal_value};
use super::separator::{CutSink, NodeView, Separator};

pub struct ImpliedBounds;

impl Separator for ImpliedBounds {
    fn separate(&mut self, node: &NodeView, _: &mut SmallRng, cuts: &mut CutSink) {
        let Some(lp) = &node.lp else { return };
        let point = lp.point;
        for (binary, value) in
            lp.candidates.iter().flat_map(|candidate| [(candidate.column, false), (candidate.column, true)])
        {
            let Some(implied) = lp.implications.of(literal(binary, value)) else { continue };
            let truth = literal_value(literal(binary, value), &point.values);
            pleach_clock::tick(5 * implied.bounds.len());
            for change in &implied.bounds {
                let column = change.column as usize;
                let (sign, always) = if change.side == Side::Upper {
                    (1.0, point.global.upper[column])
                } else {
                    (-1.0, -point.global.lower[column])
                };
                let drop = always - sign * change.value;
                if drop > 0.0 && drop.is_finite() && sign * point.values[column] + drop * truth > always + 1e-5 {
                    cuts.draft.add(column, sign);
                    cuts.draft.add(binary, if value { drop } else { -drop });
                    cuts.draft.upper = if value { always } else { always - drop };
                    cuts.finish(lp, "implied bound");
                }
            }
        }
    }
}
