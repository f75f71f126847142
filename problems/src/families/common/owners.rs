//! Solutions that name one owner for each item, as those of every set-partitioning family do.

use pleach_model::check::Violations;

/// In place of an owner, where a solution file gives an item none.
pub const NOBODY: f64 = -1.0;
/// Likewise, where it gives an item several, or part of one.
const SEVERAL: f64 = -2.0;

/// Records that a solution file gives this share of an item to an owner.
pub fn give(slot: &mut Option<f64>, owner: usize, share: f64) {
    if share.abs() > 1e-6 {
        *slot = Some(if slot.is_none() && (share - 1.0).abs() <= 1e-6 { owner as f64 } else { SEVERAL });
    }
}

/// Each item's owner, where it has one below `owners`. The other items are violations. `nouns` are the family's words
/// for an item and an owner.
pub fn check(
    values: &[f64],
    items: usize,
    owners: usize,
    nouns: [&str; 2],
    found: &mut Violations,
) -> Vec<Option<usize>> {
    let [item_noun, owner_noun] = nouns;
    if values.len() != items {
        found.add(f64::INFINITY, || format!("{} values for {items} {item_noun}s", values.len()));
        return vec![None; items];
    }
    let owner = |(item, &value): (usize, &f64)| {
        let is_known = (0.0..owners as f64).contains(&value) && value.fract() == 0.0;
        if !is_known {
            found.add(1.0, || match value {
                NOBODY => format!("{item_noun} {item} has no {owner_noun}"),
                SEVERAL => format!("{item_noun} {item} has more than one {owner_noun}, or part of one"),
                _ => format!("{item_noun} {item} has the unknown {owner_noun} {value}"),
            });
        }
        is_known.then_some(value as usize)
    };
    values.iter().enumerate().map(owner).collect()
}

/// The items of each of `count` owners in a checked solution.
pub fn items_by_owner(values: &[f64], count: usize) -> Vec<Vec<usize>> {
    let mut items = vec![Vec::new(); count];
    values.iter().enumerate().for_each(|(item, &owner)| items[owner as usize].push(item));
    items
}
