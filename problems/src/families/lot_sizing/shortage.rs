//! A count that shows some instances to have no plan, and says where.

use super::LotSizing;
use crate::families::common::markup::short;

/// A smaller shortage, relative to the capacity, is left to the search and the checker's tolerance.
const MARGIN: f64 = 1e-5;

/// The first period up to which the net demand, at each item's best rate and with one setup, passes the capacity.
pub fn first(instance: &LotSizing) -> Option<String> {
    let mut needed = vec![0.0; instance.periods()];
    for item in instance.items.iter().filter(|item| item.initial_stock_price.is_none()) {
        let (mut unit_time, mut setup_time, mut is_set_up) = (f64::INFINITY, f64::INFINITY, false);
        for (period, demand) in item.net_demand().into_iter().enumerate() {
            unit_time = unit_time.min(item.unit_time[period]);
            setup_time = setup_time.min(item.setup_time[period]);
            // Netting can leave a trace of round-off, which needs no setup.
            if demand > MARGIN * item.demand[period].max(1.0) {
                let is_first = !std::mem::replace(&mut is_set_up, true);
                needed[period] += unit_time * demand + if is_first { setup_time } else { 0.0 };
            }
        }
    }
    let (mut need, mut capacity) = (0.0, 0.0);
    (0..instance.periods()).find_map(|period| {
        need += needed[period];
        capacity += instance.capacity[period];
        (need > capacity + MARGIN * capacity.max(1.0)).then(|| {
            format!(
                "infeasible: the capacity cannot suffice by period {period} (counting from 0). The demand up to then \
                 needs at least {}, with one setup for each item, and the capacity up to then is {}",
                short(need),
                short(capacity)
            )
        })
    })
}
