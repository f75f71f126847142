//! Moves production out of overloaded periods, and then to wherever it is cheaper and fits.

use super::{Plan, Shop};

const PASSES: usize = 6;
/// Smaller amounts and overloads are round-off.
const ZERO: f64 = 1e-9;
/// An overloaded resource gets at most this many moves in a pass, divided by its users, each of which a move scans.
const MOST_SCANNED: usize = 2_000_000;

#[derive(Clone, Copy)]
struct Move {
    item: usize,
    from: usize,
    to: usize,
    amount: f64,
}

struct Smoothing<'a> {
    shop: &'a Shop,
    plan: &'a mut Plan,
    overloads: Vec<f64>,
    /// Each item's stock after each slot.
    stocks: Plan,
}

impl Smoothing<'_> {
    fn extra_cost(&self, Move { item, from, to, amount }: Move, prices: &[f64]) -> f64 {
        let (slots, made) = (&self.shop.items[item], &self.plan[item]);
        let change = |at: usize, by: f64| slots[at].cost(made[at] + by, prices) - slots[at].cost(made[at], prices);
        change(from, -amount) + change(to, amount)
    }

    fn apply(&mut self, Move { item, from, to, amount }: Move) {
        for (at, by) in [(from, -amount), (to, amount)] {
            let (slot, made) = (&self.shop.items[item][at], &mut self.plan[item][at]);
            self.overloads[slot.resource] += slot.load(*made + by) - slot.load(*made);
            *made += by;
        }
        let by = if to < from { amount } else { -amount };
        self.stocks[item][from.min(to)..from.max(to)].iter_mut().for_each(|stock| *stock += by);
    }

    /// The most that can go from a slot to the nearest open one, and to the nearest that makes something.
    fn ways_out(&self, item: usize, from: usize, is_backward: bool) -> impl Iterator<Item = Move> + use<> {
        let (slots, made) = (&self.shop.items[item], &self.plan[item]);
        let nearest = |suits: &dyn Fn(usize) -> bool| match is_backward {
            true => (0..from).rev().find(|&to| suits(to)),
            false => (from + 1..slots.len()).find(|&to| suits(to)),
        };
        let way = |to: usize| {
            // Only what is in stock all the while can be made later.
            let spare = self.stocks[item][from..to.max(from)].iter().copied().fold(made[from], f64::min);
            let amount = if spare > made[from] - ZERO { made[from] } else { spare };
            (amount > ZERO).then_some(Move { item, from, to, amount })
        };
        let ways = (made[from] > 0.0).then(|| [nearest(&|to| slots[to].is_open), nearest(&|to| made[to] > 0.0)]);
        ways.unwrap_or_default().map(|to| to.and_then(way)).into_iter().flatten()
    }

    /// Takes the moves that cost least for the overload that they remove.
    fn relieve(&mut self, resource: usize, is_backward: bool, may_buy: bool, prices: &[f64]) {
        let users = &self.shop.users[resource];
        for _ in 0..(2 * users.len()).min(MOST_SCANNED / users.len().max(1)) {
            let overload = self.overloads[resource];
            if overload <= ZERO {
                return;
            }
            let ways = users.iter().flat_map(|&(item, from)| self.ways_out(item, from, is_backward));
            let rated = ways.filter(|way| may_buy || way.to > 0).flat_map(|way| {
                let (slot, made) = (&self.shop.items[way.item][way.from], self.plan[way.item][way.from]);
                [way.amount, way.amount.min(overload / slot.unit_time)].map(|amount| {
                    let (way, relief) = (Move { amount, ..way }, slot.load(made) - slot.load(made - amount));
                    (self.extra_cost(way, prices) / relief.min(overload), way)
                })
            });
            let Some((_, way)) = rated.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
            self.apply(way);
        }
    }

    /// Takes each move that lowers the true cost within the capacities.
    fn improve(&mut self) {
        let shop = self.shop;
        for &(item, from) in shop.order.iter().rev().flat_map(|&resource| &shop.users[resource]) {
            let ways = [false, true].into_iter().flat_map(|is_backward| self.ways_out(item, from, is_backward));
            let rated = ways.filter(|way| way.to > 0).filter_map(|way| {
                let slot = &shop.items[item][way.to];
                let setup_time = if self.plan[item][way.to] > 0.0 { 0.0 } else { slot.setup_time };
                let amount = way.amount.min((-self.overloads[slot.resource] - setup_time) / slot.unit_time);
                (amount > ZERO).then(|| (self.extra_cost(Move { amount, ..way }, &[]), Move { amount, ..way }))
            });
            if let Some((_, way)) = rated.filter(|way| way.0 < -ZERO).min_by(|a, b| a.0.total_cmp(&b.0)) {
                self.apply(way);
            }
        }
    }
}

/// Whether the plan now fits the capacities.
pub fn smooth(shop: &Shop, plan: &mut Plan, prices: &[f64], should_stop: &dyn Fn() -> bool) -> bool {
    let stocks = shop.items.iter().zip(plan.iter()).map(|(slots, made)| {
        let closing = |stock: &mut f64, (slot, made): (&super::Slot, &f64)| {
            *stock += made - slot.demand;
            Some(*stock)
        };
        slots.iter().zip(made).scan(0.0, closing).collect()
    });
    let mut smoothing = Smoothing { stocks: stocks.collect(), overloads: shop.overloads(plan), shop, plan };
    // The last pass goes backward, and is the only one that may end in opening stock.
    for pass in 0..=PASSES {
        let is_backward = pass % 2 == 0;
        for place in (0..shop.order.len()).take_while(|_| !should_stop()) {
            let resource = shop.order[if is_backward { shop.order.len() - 1 - place } else { place }];
            smoothing.relieve(resource, is_backward, pass == PASSES, prices);
        }
        if smoothing.overloads.iter().all(|&overload| overload <= ZERO) {
            (0..2).for_each(|_| smoothing.improve());
            return true;
        }
    }
    false
}
