//! Branching on semi-continuous columns, indicators and special ordered sets.

use pleach_lp::{Domain, tolerance};
use pleach_model::node::BoundChange;

use super::brancher::{BranchProbe, Brancher, Branching, Decision};
use crate::state::{Mip, Semi, Switch, split};

/// Branches on the constraint that the LP solution breaks most, if by more than `tolerance`.
pub struct SideBranching {
    pub tolerance: f64,
}

impl Default for SideBranching {
    fn default() -> Self {
        Self { tolerance: 0.1 * tolerance::INTEGRALITY }
    }
}

fn semi_children(semi: &Semi) -> [Decision; 2] {
    let changes = if semi.lower > 0.0 {
        [BoundChange::at_least(semi.column, semi.lower), BoundChange::at_most(semi.column, 0.0)]
    } else {
        [BoundChange::at_most(semi.column, semi.upper), BoundChange::at_least(semi.column, 0.0)]
    };
    changes.map(Decision::Bound)
}

/// `None` once the indicator is off, or its row holds. Propagation may not have seen that it was fixed to on.
fn switch_children(switch: &Switch, domain: &Domain) -> Option<[Decision; 2]> {
    let [down, up] = split(switch.column, 0.0);
    let [on, off] = if switch.value == 0.0 { [down, up] } else { [up, down] };
    let enforced = if !domain.is_fixed(switch.column) {
        on
    } else if domain.lower[switch.column] != switch.value {
        return None;
    } else if domain.upper[switch.slack] > 0.0 {
        BoundChange::at_most(switch.slack, 0.0)
    } else if domain.lower[switch.slack] < 0.0 {
        BoundChange::at_least(switch.slack, 0.0)
    } else {
        return None;
    };
    Some([enforced, off].map(Decision::Bound))
}

/// Every pair of children that would decide a constraint still open in `domain`, with the weight of its breach.
/// `size` gives the size of a column's value.
fn branchings<'a>(
    mip: &'a Mip,
    domain: &'a Domain,
    size: &'a dyn Fn(usize) -> f64,
) -> impl Iterator<Item = (f64, [Decision; 2])> + 'a {
    let side = &mip.side;
    let may_be_nonzero = |column: usize| domain.lower[column] != 0.0 || domain.upper[column] != 0.0;
    let semis = side.semis.iter().filter_map(move |semi| {
        let is_open = may_be_nonzero(semi.column)
            && (domain.lower[semi.column] < semi.lower || domain.upper[semi.column] > semi.upper);
        let (value, nearest) = (size(semi.column), semi.lower.abs().min(semi.upper.abs()));
        is_open.then(|| (value.min(nearest - value), semi_children(semi)))
    });
    let switches = side.switches.iter().filter_map(move |switch| {
        let is_on = (size(switch.column) - switch.value).abs() < 0.5;
        Some((if is_on { size(switch.slack) } else { 0.0 }, switch_children(switch, domain)?))
    });
    let sets = side.sets.iter().enumerate().filter_map(move |(index, set)| {
        let (width, weight) = (set.kind.width(), |place: usize| size(set.members[place] as usize));
        let open = (0..set.members.len()).filter(|&place| may_be_nonzero(set.members[place] as usize));
        let nonzero: Vec<usize> = open.filter(|&place| weight(place) > 1e-12).collect();
        let (first, last) = (*nonzero.first()?, *nonzero.last()?);
        if last - first < width {
            return None;
        }
        let total: f64 = nonzero.iter().map(|&place| weight(place)).sum();
        let heaviest = nonzero.iter().map(|&start| (start..=last).take(width).map(weight).sum()).fold(0.0, f64::max);
        let centre = nonzero.iter().map(|&place| place as f64 * weight(place)).sum::<f64>() / total;
        // One child keeps the members up to `pivot`. The other keeps those after it, and for SOS2 `pivot` too.
        let pivot = (centre as usize).clamp(first + width - 1, last - 1);
        let zero =
            |from: usize, to: usize| Decision::ZeroMembers { set: index as u32, from: from as u32, to: to as u32 };
        Some((total - heaviest, [zero(pivot + 1, set.members.len()), zero(0, pivot + 2 - width)]))
    });
    semis.chain(switches).chain(sets)
}

/// Children that bring an open side constraint nearer to being decided, for a node without an LP optimum.
pub fn undecided_side_constraint(mip: &Mip, domain: &Domain) -> Option<[Decision; 2]> {
    branchings(mip, domain, &|_| 1.0).next().map(|(_, children)| children)
}

impl Brancher for SideBranching {
    fn branch(&mut self, probe: &mut dyn BranchProbe) -> Branching {
        if probe.mip().side.is_empty() {
            return Branching::Satisfied;
        }
        probe.read_values();
        let values = probe.values();
        pleach_clock::tick(10 * values.len());
        let size = |column: usize| values[column].abs();
        let breaches = branchings(probe.mip(), probe.domain(), &size).filter(|(breach, _)| *breach > self.tolerance);
        let worst = breaches.max_by(|a, b| a.0.total_cmp(&b.0));
        worst.map_or(Branching::Satisfied, |(_, children)| Branching::Children(children.map(Into::into)))
    }
}

#[cfg(test)]
mod tests {
    use pleach_model::{Indicator, Model};
    use rand::SeedableRng;
    use rand::rngs::SmallRng;

    use super::*;
    use crate::testing::small_model;

    /// Visits each domain that branching ends in, with no propagation.
    fn leaves(mip: &Mip, domain: &mut Domain, visit: &mut dyn FnMut(&Domain)) {
        let Some(children) = undecided_side_constraint(mip, domain) else { return visit(domain) };
        let length = domain.trail().len();
        for child in children {
            if child.changes(mip).all(|change| domain.tighten(change, pleach_lp::Tag(0, 0))) {
                leaves(mip, domain, visit);
            }
            domain.undo(length);
        }
    }

    #[test]
    fn branching_alone_enforces_every_indicator_that_is_on() {
        for seed in 0..50 {
            let mut model: Model = small_model(&mut SmallRng::seed_from_u64(seed));
            let column = &mut model.columns[0];
            (column.lower, column.upper, column.integer) = (0.0, 1.0, true);
            for (index, row) in model.rows.iter_mut().enumerate() {
                row.indicator = Some(Indicator { column: 0, value: index % 2 == 0 });
            }
            let (mip, mut values) = (Mip::of_model(&model), Vec::new());
            leaves(&mip, &mut mip.region().domain, &mut |domain| {
                values.push(domain.lower[0]);
                for switch in mip.side.switches.iter().filter(|switch| switch.value == domain.lower[0]) {
                    assert_eq!([domain.lower[switch.slack], domain.upper[switch.slack]], [0.0, 0.0], "seed {seed}");
                }
            });
            assert_eq!(values, [1.0, 0.0], "seed {seed}");
        }
    }
}
