//! Checks a plan against the instance alone.

use pleach_model::check::{Checker, Outline, Solution, Violations};
use pleach_model::{Quoted, Sense};

use super::LotSizing;

const WHOLE: f64 = 1e-6;

impl Checker for LotSizing {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        let mut found = Violations::default();
        if values.len() != self.num_values() || values.iter().any(|value| !value.is_finite()) {
            found.add(f64::INFINITY, || format!("a plan needs {} finite values", self.num_values()));
            return Err(found);
        }
        let (mut values, mut used, mut cost) = (values.to_vec(), vec![0.0; self.periods()], 0.0);
        let mut left = self.capacity.clone();
        for (index, item) in self.items.iter().enumerate() {
            let (name, bought) = (Quoted(&item.name), values[self.bought(index)]);
            let forbidden = if item.initial_stock_price.is_some() { -bought } else { bought.abs() };
            found.require_at_most(forbidden, 0.0, || format!("item {name} cannot buy {bought} of opening stock"));
            let bought = item.initial_stock_price.map_or(0.0, |_| bought.max(0.0)) + 0.0;
            values[self.bought(index)] = bought;
            cost += item.initial_stock_price.unwrap_or(0.0) * bought;
            let mut stock = item.initial_stock + bought;
            for (period, &demand) in item.demand.iter().enumerate() {
                let (made, stated) = (values[self.production(index, period)], values[self.setup(index, period)]);
                let setup = f64::from(stated > 0.5);
                if (stated - setup).abs() > WHOLE {
                    found.add((stated - setup).abs(), || format!("item {name} has {stated} setups in period {period}"));
                }
                found.require_at_most(-made, 0.0, || format!("item {name} makes {made} in period {period}"));
                if setup == 0.0 {
                    let describe = || format!("item {name} makes {made} in period {period} without a setup");
                    found.require_at_most(made, 0.0, describe);
                }
                let (made, available) = (made.max(0.0) + 0.0, stock + made.max(0.0));
                found.require_at_most(demand, available, || {
                    format!("item {name} has {available} for a demand of {demand} in period {period}")
                });
                stock = (available - demand).max(0.0);
                used[period] += item.unit_time[period] * made;
                left[period] -= item.setup_time[period] * setup;
                cost += item.unit_cost[period] * made + item.setup_cost[period] * setup;
                cost += item.holding_cost[period] * stock;
                (values[self.production(index, period)], values[self.setup(index, period)]) = (made, setup);
            }
        }
        for (period, (&capacity, (used, left))) in self.capacity.iter().zip(used.into_iter().zip(left)).enumerate() {
            let describe = || format!("period {period} uses {} of a capacity of {capacity}", capacity - left + used);
            found.require_at_most(used, left, describe);
        }
        found.verdict(cost, values)
    }

    fn outline(&self) -> Outline {
        let summary = format!("lot-sizing, {} items, {} periods", self.items.len(), self.periods());
        Outline { sense: Sense::Minimise, num_values: self.num_values(), summary, is_priced: false }
    }
}
