//! Implied bounds: if a literal z implies x ≤ b, and x ≤ u always, then x ≤ u − (u − b)·z.

use pleach_model::node::Side;

use super::probing::{literal, literal_value};
use super::{Context, Separation, Separator};
use crate::workspace::Workspace;

pub struct ImpliedBounds;

impl Separator for ImpliedBounds {
    fn name(&self) -> &'static str {
        "implied bound"
    }

    fn separate(
        &mut self,
        workspace: &mut Workspace,
        Context { point, implications, draft }: &mut Context,
    ) -> Separation {
        let mut found = Vec::new();
        for (binary, value) in
            workspace.candidates.iter().flat_map(|candidate| [(candidate.column, false), (candidate.column, true)])
        {
            let Some(implied) = implications.of(literal(binary, value)) else { continue };
            let truth = literal_value(literal(binary, value), &point.values);
            for change in &implied.bounds {
                let column = change.column as usize;
                let (sign, always) = if change.side == Side::Upper {
                    (1.0, point.global.upper[column])
                } else {
                    (-1.0, -point.global.lower[column])
                };
                let drop = always - sign * change.value;
                if drop > 0.0 && drop.is_finite() && sign * point.values[column] + drop * truth > always + 1e-5 {
                    draft.add(column, sign);
                    draft.add(binary, if value { drop } else { -drop });
                    draft.upper = if value { always } else { always - drop };
                    found.extend(draft.finish(&workspace.region, point, self.name()));
                }
            }
        }
        Separation::Found(found)
    }
}
