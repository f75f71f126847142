//! One site's cheapest production for a given demand.

use pleach_clock::tick;

use super::Site;

pub struct Plan {
    pub cost: f64,
    /// For each period: what is made in it, the stock at its end, and the period that makes its demand.
    pub made: Vec<f64>,
    pub stock: Vec<f64>,
    pub sources: Vec<usize>,
}

#[derive(Default)]
pub struct Planner {
    /// The least cost of the periods before each, and the last period to produce for each.
    least: Vec<f64>,
    sources: Vec<usize>,
}

impl Planner {
    /// With concave costs some best plan produces only when the stock is empty (Wagner and Whitin 1958), so
    /// `F(t) = min over s ≤ t of F(s − 1) + P_s(D[s..t]) + Σ_{k=s}^{t−1} H_k(D[k+1..t])`.
    pub fn cost(&mut self, site: &Site, demand: &[f64]) -> f64 {
        tick(20 + 3 * demand.len() * (demand.len() + 1));
        self.least.clear();
        self.least.push(0.0);
        self.sources.clear();
        for last in 0..demand.len() {
            let (mut amount, mut held, mut best) = (0.0, 0.0, (f64::INFINITY, last));
            for source in (0..=last).rev() {
                held += site.holding[source].value(amount);
                amount += demand[source];
                let total = self.least[source] + site.production[source].value(amount) + held;
                if total < best.0 {
                    best = (total, source);
                }
            }
            self.least.push(best.0);
            self.sources.push(best.1);
        }
        self.least[demand.len()]
    }

    pub fn plan(&mut self, site: &Site, demand: &[f64]) -> Plan {
        let (cost, mut end) = (self.cost(site, demand), demand.len());
        let mut plan = Plan { cost, made: vec![0.0; end], stock: vec![0.0; end], sources: vec![0; end] };
        while end > 0 {
            let source = self.sources[end - 1];
            for period in (source..end).rev() {
                (plan.stock[period], plan.sources[period]) = (plan.made[source], source);
                plan.made[source] += demand[period];
            }
            end = source;
        }
        plan
    }
}

impl Plan {
    /// What a further unit of each period's demand would cost, with production in the same periods.
    pub fn marginal_rates(&self, site: &Site) -> Vec<f64> {
        let mut rates: Vec<f64> = Vec::new();
        for (period, &source) in self.sources.iter().enumerate() {
            rates.push(match source == period {
                true => site.production[period].slope(self.made[period]),
                false => rates[period - 1] + site.holding[period - 1].slope(self.stock[period - 1]),
            });
        }
        rates
    }
}

pub fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}
