//! What is assigned, and the patterns in it that make pricing easier.

use std::ops::Range;

use super::Location;

/// A demand follows a pattern if it is this near to it, relative to its size.
const ROUND_OFF: f64 = 1e-13;

/// Demand that one facility serves: a customer's whole demand or, under dynamic assignment, that of one period.
#[derive(Clone, Debug)]
pub struct Order {
    pub customer: usize,
    /// From its first demand to its last.
    pub periods: Range<usize>,
    pub total: f64,
}

pub fn orders(demand: &[Vec<f64>], is_dynamic: bool) -> Vec<Order> {
    let mut orders = Vec::new();
    for (customer, amounts) in demand.iter().enumerate() {
        let busy = (0..amounts.len()).filter(|&period| amounts[period] > 0.0);
        if is_dynamic {
            orders.extend(busy.map(|period| Order { customer, periods: period..period + 1, total: amounts[period] }));
        } else {
            let periods = busy.clone().min().unwrap_or(0)..busy.max().map_or(0, |last| last + 1);
            orders.push(Order { customer, periods, total: amounts.iter().sum() });
        }
    }
    orders
}

#[derive(Clone, Debug, PartialEq)]
pub enum Pattern {
    /// Every order is a multiple of the same profile.
    Seasonal,
    SinglePeriod,
    /// The orders lie on one line, `α − β × price`. These are their places along it.
    Prices(Vec<f64>),
    General,
}

impl Pattern {
    /// `profile` is each period's share of all demand.
    pub fn of(problem: &Location, profile: &[f64]) -> Self {
        let (orders, busy_periods) = (&problem.orders, profile.iter().filter(|&&share| share > 0.0).count());
        let is_seasonal = |(index, order): (usize, &Order)| {
            let fits =
                |(period, amount): (usize, f64)| (amount - order.total * profile[period]).abs() <= ROUND_OFF * amount;
            let busy = problem.amounts(index).filter(|&(_, amount)| amount > 0.0).count();
            order.total == 0.0 || busy == busy_periods && problem.amounts(index).all(fits)
        };
        if orders.iter().enumerate().all(is_seasonal) {
            Self::Seasonal
        } else if orders.iter().all(|order| order.periods.len() <= 1) {
            Self::SinglePeriod
        } else {
            places_on_a_line(&problem.demand).map_or(Self::General, Self::Prices)
        }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Seasonal => "seasonal demand",
            Self::SinglePeriod => "one demand period per customer",
            Self::Prices(_) => "customer-specific prices",
            Self::General => "general demand",
        }
    }
}

/// The demands in the period where they differ most, if those of every other period are an affine function of them.
fn places_on_a_line(demand: &[Vec<f64>]) -> Option<Vec<f64>> {
    let ends = |period: usize| {
        let by_amount = |a: &&Vec<f64>, b: &&Vec<f64>| a[period].total_cmp(&b[period]);
        Some((period, demand.iter().min_by(by_amount)?, demand.iter().max_by(by_amount)?))
    };
    let spread = |&(period, low, high): &(usize, &Vec<f64>, &Vec<f64>)| high[period] - low[period];
    let (widest, low, high) = (0..demand[0].len()).filter_map(ends).max_by(|a, b| spread(a).total_cmp(&spread(b)))?;
    let is_on_line = |amounts: &Vec<f64>| {
        let share = (amounts[widest] - low[widest]) / (high[widest] - low[widest]);
        let mut all = amounts.iter().zip(low).zip(high);
        all.all(|((amount, low), high)| (low + share * (high - low) - amount).abs() <= ROUND_OFF * (low + high))
    };
    demand.iter().all(is_on_line).then(|| demand.iter().map(|amounts| amounts[widest]).collect())
}
