//! A `pleach` that also schedules jobs on unrelated machines, for the least weighted sum of completion times.
//!
//!     cargo run --release --example machines -- solve examples/machines.json
//!
//! It has every subcommand, so the same program serves as coordinator and worker.

use pleach::extension::{Partition, Pricing, add_priced_family};
use serde::Deserialize;

/// Pricing keeps a table of jobs by minutes.
const MOST_CELLS: usize = 100_000_000;

#[derive(Deserialize)]
struct Shop {
    /// What each job costs for every minute until it is done.
    weights: Vec<u16>,
    /// By machine and job.
    minutes: Vec<Vec<u16>>,
    /// The minute at which all machines stop.
    closing: u16,
}

impl Shop {
    fn read(text: &str) -> Result<Self, String> {
        let shop: Self = serde_json::from_str(text).map_err(|error| error.to_string())?;
        if let Some(machine) = shop.minutes.iter().position(|row| row.len() != shop.jobs() || row.contains(&0)) {
            return Err(format!("minutes[{machine}] must have a positive entry for each of the {} jobs", shop.jobs()));
        }
        if shop.jobs() * usize::from(shop.closing) > MOST_CELLS {
            return Err(format!("the jobs times the closing minute pass the limit of {MOST_CELLS}"));
        }
        Ok(shop)
    }

    fn length(&self, machine: usize, job: usize) -> usize {
        self.minutes[machine][job].into()
    }

    /// Smith's rule: a machine does best to take its jobs by falling weight per minute.
    fn in_order(&self, machine: usize, mut jobs: Vec<usize>) -> Vec<usize> {
        let urgency = |job: usize| f64::from(self.weights[job]) / self.length(machine, job) as f64;
        jobs.sort_by(|&a, &b| urgency(b).total_cmp(&urgency(a)));
        jobs
    }
}

impl Partition for Shop {
    fn jobs(&self) -> usize {
        self.weights.len()
    }

    fn agents(&self) -> usize {
        self.minutes.len()
    }

    fn has_whole_costs(&self) -> bool {
        true
    }

    fn cost(&self, machine: usize, jobs: &[usize]) -> Option<f64> {
        let (mut clock, mut cost) = (0, 0.0);
        for job in self.in_order(machine, jobs.to_vec()) {
            clock += self.length(machine, job);
            cost += f64::from(self.weights[job]) * clock as f64;
        }
        (clock <= self.closing.into()).then_some(cost)
    }

    /// Dynamic programming over the jobs in Smith's order. `profits[t]` is the best of the sets that end at minute t.
    fn price(&self, machine: usize, pricing: &Pricing) -> Option<Vec<usize>> {
        let jobs = self.in_order(machine, [pricing.required, pricing.optional].concat());
        let mut profits = vec![f64::NEG_INFINITY; usize::from(self.closing) + 1];
        let mut is_taken = vec![vec![false; profits.len()]; jobs.len()];
        profits[0] = 0.0;
        for (&job, is_taken) in jobs.iter().zip(&mut is_taken) {
            let (is_required, weight) = (pricing.required.contains(&job), f64::from(self.weights[job]));
            for end in (0..profits.len()).rev() {
                let before = end.checked_sub(self.length(machine, job)).map_or(f64::NEG_INFINITY, |at| profits[at]);
                let with_job = before + pricing.rewards[job] - pricing.cost_weight * weight * end as f64;
                if is_required || with_job > profits[end] {
                    (profits[end], is_taken[end]) = (with_job, true);
                }
            }
        }
        let ends = (0..profits.len()).filter(|&end| profits[end].is_finite());
        let (mut end, mut chosen) = (ends.max_by(|&a, &b| profits[a].total_cmp(&profits[b]))?, Vec::new());
        for (&job, is_taken) in jobs.iter().zip(&is_taken).rev() {
            if is_taken[end] {
                chosen.push(job);
                end -= self.length(machine, job);
            }
        }
        Some(chosen)
    }
}

fn main() -> Result<(), pleach::Error> {
    add_priced_family("machines", Shop::read)?;
    pleach::run_command_line()
}
