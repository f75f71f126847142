//! A first plan, after Trigeiro, Thomas and McClain (1989): price the capacities, plan each item alone by the
//! recursion of Wagner and Whitin (1958), and smooth the overloads away.

mod smoothing;

use super::Structure;
use super::chains::Chain;

const MOST_ROUNDS: usize = 150;
/// The rounds together visit about this many lots at most.
const MOST_VISITS: usize = 3_000_000;
/// The recursion tries no lot that lasts longer.
const LONGEST_LOT: usize = 60;

/// A chance to make an item. Each item's first is its opening stock, which needs no setup and no capacity.
#[derive(Clone, Copy, Default)]
struct Slot {
    demand: f64,
    is_open: bool,
    /// With the cost of holding the unit to the end, so that stock needs no cost of its own.
    unit_cost: f64,
    setup_cost: f64,
    resource: usize,
    unit_time: f64,
    setup_time: f64,
}

impl Slot {
    fn load(&self, amount: f64) -> f64 {
        if amount > 0.0 { self.setup_time + self.unit_time * amount } else { 0.0 }
    }

    fn cost(&self, amount: f64, prices: &[f64]) -> f64 {
        let own = if amount > 0.0 { self.setup_cost + self.unit_cost * amount } else { 0.0 };
        own + prices.get(self.resource).map_or(0.0, |price| price * self.load(amount))
    }
}

struct Shop {
    items: Vec<Vec<Slot>>,
    capacities: Vec<f64>,
    /// For each resource, its (item, slot)s.
    users: Vec<Vec<(usize, usize)>>,
    /// The resources from early to late.
    order: Vec<usize>,
}

/// What each item makes in each slot.
type Plan = Vec<Vec<f64>>;

fn slots(chain: &Chain, costs: &[f64]) -> Vec<Slot> {
    let (mut slots, mut holding) = (Vec::new(), 0.0);
    for lot in chain.lots.iter().rev() {
        holding += lot.closing.map_or(0.0, |stock| costs[stock.column]);
        let (unit_cost, setup_cost) = (costs[lot.make] + holding, costs[lot.setup]);
        slots.push(Slot { demand: lot.demand, is_open: lot.most > 0.0, unit_cost, setup_cost, ..Slot::default() });
    }
    let price = chain.lots[0].opening.filter(|_| chain.may_buy).map(|stock| costs[stock.column]);
    slots.push(Slot { is_open: price.is_some(), unit_cost: price.unwrap_or(0.0) + holding, ..Slot::default() });
    slots.reverse();
    slots
}

/// The cheapest amounts at these prices of capacity, if there were no limit to it. `None` if a demand cannot be met.
fn wagner_whitin(slots: &[Slot], prices: &[f64]) -> Option<Vec<f64>> {
    // The least cost of the demands before each slot, and where the last of them is made.
    let mut best = vec![(0.0, 0); slots.len() + 1];
    for last in 0..slots.len() {
        let (mut amount, mut least) = (0.0, (f64::INFINITY, last));
        for (first, slot) in slots[..=last].iter().enumerate().rev().take(LONGEST_LOT) {
            amount += slot.demand;
            let cost = best[first].0 + slot.cost(amount, prices);
            if (slot.is_open || amount == 0.0) && cost < least.0 {
                least = (cost, first);
            }
        }
        best[last + 1] = least;
    }
    let (mut amounts, mut end) = (vec![0.0; slots.len()], slots.len());
    while end > 0 {
        let first = best[end].1;
        amounts[first] = slots[first..end].iter().map(|slot| slot.demand).sum();
        end = first;
    }
    best[slots.len()].0.is_finite().then_some(amounts)
}

impl Shop {
    /// Resource 0 has no limit. A lot answers to its first capacity row, or without one to its own bound.
    fn of(structure: &Structure) -> Self {
        let mut items: Vec<_> = structure.chains.iter().map(|chain| slots(chain, &structure.costs)).collect();
        let (mut capacities, mut users) = (vec![f64::MAX], vec![Vec::new()]);
        for resource in &structure.resources {
            let mut own = Vec::new();
            for user in &resource.users {
                let slot = &mut items[user.chain][user.period + 1];
                if slot.resource == 0 {
                    (slot.resource, slot.unit_time, slot.setup_time) = (users.len(), user.unit_time, user.setup_time);
                    own.push((user.chain, user.period + 1));
                }
            }
            capacities.push(resource.capacity);
            users.push(own);
        }
        for (item, chain) in structure.chains.iter().enumerate() {
            for (lot, (place, slot)) in chain.lots.iter().zip(items[item].iter_mut().enumerate().skip(1)) {
                if slot.resource == 0 {
                    (slot.resource, slot.unit_time) = (users.len(), 1.0);
                    capacities.push(lot.most);
                    users.push(vec![(item, place)]);
                }
            }
        }
        let mut order: Vec<usize> = (1..users.len()).collect();
        order.sort_by_key(|&resource| users[resource].first().map(|user| user.1));
        Self { items, capacities, users, order }
    }

    fn lots<'a>(&'a self, plan: &'a Plan) -> impl Iterator<Item = (&'a Slot, f64)> {
        self.items.iter().flatten().zip(plan.iter().flatten().copied())
    }

    fn cost(&self, plan: &Plan, prices: &[f64]) -> f64 {
        self.lots(plan).map(|(slot, amount)| slot.cost(amount, prices)).sum()
    }

    /// Each resource's load less its capacity.
    fn overloads(&self, plan: &Plan) -> Vec<f64> {
        let mut overloads: Vec<f64> = self.capacities.iter().map(|capacity| -capacity).collect();
        self.lots(plan).for_each(|(slot, amount)| overloads[slot.resource] += slot.load(amount));
        overloads
    }
}

fn point(structure: &Structure, plan: &Plan) -> Vec<f64> {
    let mut point = vec![0.0; structure.costs.len()];
    for (chain, amounts) in structure.chains.iter().zip(plan) {
        let mut stock = amounts[0];
        chain.lots[0].opening.into_iter().for_each(|opening| point[opening.column] = opening.floor + stock);
        for (lot, &amount) in chain.lots.iter().zip(&amounts[1..]) {
            stock = (stock + amount - lot.demand).max(0.0);
            point[lot.make] = amount;
            point[lot.setup] = f64::from(amount > 0.0).max(point[lot.setup]);
            lot.closing.into_iter().for_each(|closing| point[closing.column] = closing.floor + stock);
        }
    }
    point
}

/// Offers the first plan that it finds, and the best. Columns outside the chains are zero.
pub fn run(structure: &Structure, should_stop: &dyn Fn() -> bool, offer: &mut dyn FnMut(&[f64])) {
    if structure.chains.is_empty() {
        return;
    }
    let shop = Shop::of(structure);
    let (mut prices, mut best) = (vec![0.0; shop.capacities.len()], None::<(f64, Plan)>);
    let (mut step, mut first_cost) = (1.0, None);
    for _ in (0..(MOST_VISITS / structure.setups()).clamp(1, MOST_ROUNDS)).take_while(|_| !should_stop()) {
        pleach_clock::tick(400 * structure.setups());
        let plan: Option<Plan> = shop.items.iter().map(|slots| wagner_whitin(slots, &prices)).collect();
        let Some(mut plan) = plan else { break };
        let (overloads, cost) = (shop.overloads(&plan), shop.cost(&plan, &[]));
        if smoothing::smooth(&shop, &mut plan, &prices, should_stop) {
            let cost = shop.cost(&plan, &[]);
            if best.is_none() {
                offer(&point(structure, &plan));
            }
            if best.as_ref().is_none_or(|best| cost < best.0) {
                best = Some((cost, plan));
            }
        }
        let slopes = || overloads.iter().zip(&prices).filter(|&(&overload, &price)| overload > 0.0 || price > 0.0);
        let norm: f64 = slopes().map(|(overload, _)| overload * overload).sum();
        if norm == 0.0 {
            break;
        }
        // Polyak's step, towards the best plan or a guess at one.
        let bound = cost + slopes().map(|(overload, price)| overload * price).sum::<f64>();
        let guess = 0.02 * first_cost.get_or_insert(cost).abs().max(1.0);
        let length = step * best.as_ref().map_or(guess, |best| (best.0 - bound).clamp(0.0, guess)) / norm;
        prices.iter_mut().zip(overloads).for_each(|(price, overload)| *price = (*price + length * overload).max(0.0));
        step *= 0.98;
    }
    if let Some((_, plan)) = best {
        offer(&point(structure, &plan));
    }
}
