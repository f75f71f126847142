//! Separates the cover and reverse-cover inequalities of Miller, Nemhauser and Savelsbergh (2000) by their
//! Heuristics 1 to 3, each followed by a local search over the set and the horizons.

mod inequalities;
mod item;
#[cfg(test)]
mod tests;

use rand::Rng;
use rand::rngs::SmallRng;

use super::chains::Chain;
use super::resources::Resource;
use super::{LEAST_VIOLATION, Propose, Settings};
use inequalities::{Lifting, Period, Pick};
use item::{Cut, Item};

pub const COVER: &str = "lot cover";
pub const REVERSE_COVER: &str = "reverse cover";
/// An attempt takes about the square of the number of items in steps. A row gets at most this many.
const MOST_STEPS: usize = 100_000;
/// Local search is far dearer, so it follows only the first attempts.
const MOST_CLIMBED_STEPS: usize = 4000;
const MOST_CLIMBED_ITEMS: usize = 100;
const CLIMBING_PASSES: usize = 3;
const KICKS_AT_ROOT: usize = 2;
const ITEMS_PER_KICK: usize = 3;
/// The paper goes on to the next row at the first cut. A few more give the selection a choice.
const ENOUGH_CUTS: usize = 8;

/// A set with its horizons, and the violation of its cut.
type Attempt = (Vec<Pick>, f64);

impl Period<'_> {
    /// The items by falling `merit`.
    fn order(&self, picks: &[Pick], merit: impl Fn(&Item, usize) -> f64) -> Vec<usize> {
        let merits: Vec<f64> = self.items.iter().zip(picks).map(|(item, pick)| merit(item, pick.horizon)).collect();
        let mut order = Vec::from_iter(0..merits.len());
        order.sort_by(|&a, &b| merits[b].total_cmp(&merits[a]));
        order
    }

    /// The orders (25) and (28).
    fn by_use(&self, picks: &[Pick]) -> Vec<usize> {
        self.order(picks, |item, horizon| item.size(horizon) * item.setup)
    }

    /// Heuristic 1: the shortest prefix that passes the capacity, by the order (25) and failing that by (26).
    fn find_cover(&self, blank: &[Pick], lifting: &mut Lifting) -> Option<Attempt> {
        let try_order = |order: Vec<usize>, lifting: &mut Lifting| {
            let (mut picks, mut total) = (blank.to_vec(), 0.0);
            for index in order {
                picks[index].is_member = total <= self.capacity;
                total += self.items[index].size(picks[index].horizon);
            }
            self.cover(&picks, lifting, None).map(|violation| (picks, violation))
        };
        let first = try_order(self.by_use(blank), lifting)?;
        if first.1 > LEAST_VIOLATION {
            return Some(first);
        }
        let order = self.order(blank, |item, horizon| {
            let horizon = item.horizons[horizon];
            (horizon.demand - lifting.excess).max(-item.setup_time) * (1.0 - item.setup) - horizon.supply
        });
        try_order(order, lifting).filter(|second| second.1 > first.1).or(Some(first))
    }

    /// Heuristic 2: the first prefix that gives a violated cut, by the order (27) and failing that by (28).
    /// Without one, the longest that leaves room.
    fn find_reverse_cover(&self, blank: &[Pick]) -> Option<Attempt> {
        let try_order = |order: Vec<usize>| {
            let (mut picks, mut last) = (blank.to_vec(), None);
            for index in order {
                picks[index].is_member = true;
                let Some(violation) = self.reverse_cover(&picks, None) else {
                    picks[index].is_member = false;
                    break;
                };
                last = Some(violation);
                if violation > LEAST_VIOLATION {
                    break;
                }
            }
            last.map(|violation| (picks, violation))
        };
        let by_loss = |item: &Item, at: usize| -item.setup_time * (1.0 - item.setup) - item.horizons[at].supply;
        let first = try_order(self.order(blank, by_loss));
        if first.as_ref().is_some_and(|first| first.1 > LEAST_VIOLATION) {
            return first;
        }
        first.into_iter().chain(try_order(self.by_use(blank))).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Changes one item's horizon or membership at a time, while that raises the violation.
    fn climb(&self, attempt: Attempt, passes: usize, mut violation: impl FnMut(&[Pick]) -> Option<f64>) -> Attempt {
        let (mut picks, mut best) = attempt;
        for _ in 0..passes {
            let before = best;
            for (index, item) in self.items.iter().enumerate() {
                let mut kept = picks[index];

                let choices = (0..item.horizons.len())
                    .flat_map(|horizon| [true, false].map(|is_member| Pick { horizon, is_member }));
                for pick in choices {
                    picks[index] = pick;
                    if pick != kept
                        && let Some(better) = violation(&picks).filter(|&found| found > best + 1e-9)
                    {
                        (kept, best) = (pick, better);
                    }
                }
                picks[index] = kept;
            }
            if best <= before {
                break;
            }
        }
        (picks, best)
    }

    /// Climbs, and while that gives no cut, upsets a few items and climbs again, up to `kicks` times. Without a
    /// number, it does nothing.
    fn improve(
        &self,
        attempt: Attempt,
        kicks: Option<usize>,
        random: &mut SmallRng,
        mut violation: impl FnMut(&[Pick]) -> Option<f64>,
    ) -> Attempt {
        let Some(kicks) = kicks else { return attempt };
        let mut best = self.climb(attempt, CLIMBING_PASSES, &mut violation);
        for _ in 0..kicks {
            if best.1 > LEAST_VIOLATION {
                break;
            }
            let mut picks = best.0.clone();
            for _ in 0..ITEMS_PER_KICK {
                let index = random.random_range(0..picks.len());
                let horizon = random.random_range(0..self.items[index].horizons.len());
                picks[index] = Pick { horizon, is_member: random.random() };
            }
            let start = violation(&picks).unwrap_or(f64::NEG_INFINITY);
            let found = self.climb((picks, start), CLIMBING_PASSES, &mut violation);
            if found.1 >= best.1 {
                best = found;
            }
        }
        best
    }
}

/// Heuristic 3 for one capacity row: attempts with random horizons, until they have found enough.
pub fn separate(
    chains: &[Chain],
    resource: &Resource,
    values: &[f64],
    settings: Settings,
    is_root: bool,
    random: &mut SmallRng,
    add: Propose,
) {
    let is_fractional = |setup: f64| (1e-6..1.0 - 1e-6).contains(&setup);
    let setups = resource.users.iter().map(|user| values[chains[user.chain].lots[user.period].setup]);
    if !is_root && !setups.into_iter().any(is_fractional) {
        return;
    }
    let items: Vec<_> = resource.users.iter().map(|user| Item::new(&chains[user.chain], user, values)).collect();
    pleach_clock::tick(400 * items.len());
    let (count, mut lifting) = (items.len(), Lifting::default());
    let period = Period { capacity: resource.capacity, items, values };
    let affordable = MOST_STEPS / (count * count);
    let improved = if count <= MOST_CLIMBED_ITEMS { (MOST_CLIMBED_STEPS / (count * count)).max(1) } else { 0 };
    let mut found = 0;
    for number in 0..if is_root { count.min(affordable).max(1) } else { 1 } {
        let kicks = (number < improved).then_some(if is_root { KICKS_AT_ROOT } else { 0 });
        let mut draw = |item: &Item| item.horizon_below(1.0 - random.random::<f64>());
        let blank: Vec<_> = period.items.iter().map(|item| Pick { horizon: draw(item), is_member: false }).collect();
        if let Some(attempt) = settings.lot_covers.then(|| period.find_cover(&blank, &mut lifting)).flatten()
            && let (picks, LEAST_VIOLATION..) =
                period.improve(attempt, kicks, random, |picks| period.cover(picks, &mut lifting, None))
        {
            let mut cut = Cut::default();
            period.cover(&picks, &mut lifting, Some(&mut cut));
            found += usize::from(add(COVER, &cut.terms, cut.limit));
        }
        let wants_reverse = settings.reverse_covers && count * count <= 100 * MOST_STEPS;
        if let Some(attempt) = wants_reverse.then(|| period.find_reverse_cover(&blank)).flatten()
            && let (picks, LEAST_VIOLATION..) =
                period.improve(attempt, kicks, random, |picks| period.reverse_cover(picks, None))
        {
            let mut cut = Cut::default();
            period.reverse_cover(&picks, Some(&mut cut));
            found += usize::from(add(REVERSE_COVER, &cut.terms, cut.limit));
        }
        if found >= ENOUGH_CUTS {
            break;
        }
    }
}
