//! The cover inequality (20) and the reverse-cover inequality (22), for a given set S and given horizons.

use super::item::{Cut, Item};

/// With less excess or room than this share of the capacity, a set is neither kind of cover.
const LEAST_MARGIN: f64 = 1e-7;
/// An item is lifted in only if that gains this much.
const LEAST_GAIN: f64 = 1e-7;

/// One item's place in a cut.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pick {
    pub horizon: usize,
    pub is_member: bool,
}

pub struct Period<'a> {
    pub capacity: f64,
    pub items: Vec<Item<'a>>,
    pub values: &'a [f64],
}

/// What lifting needs to know of a cover.
#[derive(Default)]
pub struct Lifting {
    /// λ, by which the cover passes the capacity.
    pub excess: f64,
    /// The sizes of at least λ, largest first.
    large: Vec<f64>,
}

impl Lifting {
    /// False unless the sizes pass the capacity, and by no more than the largest.
    pub fn fit(&mut self, sizes: impl Iterator<Item = f64>, capacity: f64) -> bool {
        self.large.clear();
        self.large.extend(sizes);
        let excess = self.large.iter().sum::<f64>() - capacity;
        self.excess = excess;
        if excess <= LEAST_MARGIN * capacity {
            return false;
        }
        self.large.retain(|&size| size >= excess);
        self.large.sort_unstable_by(|a, b| b.total_cmp(a));
        !self.large.is_empty()
    }

    /// F(z), which climbs by λ from each B_m = (the m largest sizes) − λ, and without end from the last.
    pub fn lift(&self, size: f64) -> f64 {
        let (mut beyond, mut lifted) = (size + self.excess, 0.0);
        for (place, large) in self.large.iter().enumerate() {
            beyond -= large;
            if beyond <= 0.0 {
                break;
            }
            lifted += if place + 1 < self.large.len() { beyond.min(self.excess) } else { beyond };
        }
        lifted
    }

    /// μ¹, the room that is left without the largest item.
    fn room(&self) -> f64 {
        self.large[0] - self.excess
    }

    /// ρ, the largest slope with ρ (z − μ¹) ≤ F(z) for all z. The paper's own coefficient can exceed it, and then
    /// cuts off feasible points.
    pub fn slope(&self) -> f64 {
        self.large.get(1).map_or(1.0, |second| self.excess / second)
    }
}

impl Period<'_> {
    pub fn member_sizes(&self, picks: &[Pick]) -> impl Iterator<Item = f64> {
        self.items.iter().zip(picks).filter(|(_, pick)| pick.is_member).map(|(item, pick)| item.size(pick.horizon))
    }

    /// The violation of Σ_{S∪U} R ≥ λ + Σ_S max(−t, d − λ)(1 − y) + Σ_U (d + (F(t + d) − d) y) + ρ Σ_{T′} (x − (μ¹ − t) y),
    /// with each other item in U, in T′ or in neither, as gains most. It is written to `cut` if one is given.
    pub fn cover(&self, picks: &[Pick], lifting: &mut Lifting, mut cut: Option<&mut Cut>) -> Option<f64> {
        pleach_clock::tick(20 + 8 * picks.len());
        if !lifting.fit(self.member_sizes(picks), self.capacity) {
            return None;
        }
        let (excess, room, slope) = (lifting.excess, lifting.room(), lifting.slope());
        let mut violation = excess;
        for (item, pick) in self.items.iter().zip(picks) {
            let horizon = item.horizons[pick.horizon];
            let (constant, per_setup) = if pick.is_member {
                let coefficient = (horizon.demand - excess).max(-item.setup_time);
                (coefficient, -coefficient)
            } else {
                (horizon.demand, lifting.lift(item.size(pick.horizon)) - horizon.demand)
            };
            let by_supply = constant + per_setup * item.setup - horizon.supply;
            let by_production = slope * (item.made - (room - item.setup_time) * item.setup);
            if pick.is_member || by_supply > by_production.max(LEAST_GAIN) {
                violation += by_supply;
                if let Some(cut) = &mut cut {
                    item.add(constant, 0.0, per_setup, cut);
                    item.subtract_supply(pick.horizon, self.values, cut);
                }
            } else if by_production > LEAST_GAIN {
                violation += by_production;
                cut.iter_mut().for_each(|cut| item.add(0.0, slope, slope * (item.setup_time - room), cut));
            }
        }
        cut.into_iter().for_each(|cut| cut.limit -= excess);
        Some(violation)
    }

    /// The violation of Σ_S R ≥ Σ_{T′} (x + (t − μ) y) − Σ_S t (1 − y), where S leaves the room μ > 0 and T′ has the
    /// items that gain. It is written to `cut` if one is given.
    pub fn reverse_cover(&self, picks: &[Pick], mut cut: Option<&mut Cut>) -> Option<f64> {
        pleach_clock::tick(20 + 8 * picks.len());
        let room = self.capacity - self.member_sizes(picks).sum::<f64>();
        if room <= LEAST_MARGIN * self.capacity {
            return None;
        }
        let mut violation = 0.0;
        for (item, pick) in self.items.iter().zip(picks) {
            let gain = item.made + (item.setup_time - room) * item.setup;
            if pick.is_member {
                violation -= item.setup_time * (1.0 - item.setup) + item.horizons[pick.horizon].supply;
                if let Some(cut) = &mut cut {
                    item.add(-item.setup_time, 0.0, item.setup_time, cut);
                    item.subtract_supply(pick.horizon, self.values, cut);
                }
            } else if gain > LEAST_GAIN {
                violation += gain;
                cut.iter_mut().for_each(|cut| item.add(0.0, 1.0, item.setup_time - room, cut));
            }
        }
        Some(violation)
    }
}
