//! Times the continuous nonlinear knapsack on the classes of Sharkey (2008, section 6.4), and prints its page.

use std::time::Instant;

use pleach::knapsack::{Capacity, Item, continuous};
use pleach::load_cost::LoadCost;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

const SIZES: [usize; 4] = [2_000, 5_000, 10_000, 20_000];

struct Class {
    number: u8,
    n: f64,
}

impl LoadCost for Class {
    fn value(&self, load: f64) -> f64 {
        let n = self.n;
        match self.number {
            2 => (load - n).powi(3) / (n * n) + n.powi(3),
            3 if load > n => (load - n).powi(2) + n.sqrt(),
            _ => load.max(0.0).sqrt(),
        }
    }

    /// Each class is concave up to n, so the maximum is at an end or where a convex part has the slope `rate`.
    fn best(&self, rate: f64, low: f64, high: f64) -> (f64, f64) {
        let past_n = if self.number == 2 { self.n * (rate.max(0.0) / 3.0).sqrt() } else { rate.max(0.0) / 2.0 };
        let loads = [low, high, (self.n + past_n).max(low).min(high)];
        let gains = loads.map(|load| (rate * load - self.value(load), load));
        gains.into_iter().fold(gains[0], |best, next| if next.0 > best.0 { next } else { best })
    }
}

fn seconds(number: u8, n: usize, capacity: f64) -> f64 {
    let mut random = StdRng::seed_from_u64(1);
    let mut draw = |most: f64| random.random_range(0.0..most);
    let items: Vec<_> = (0..n).map(|_| Item { profit: draw(50.0), load: draw(10.0), weight: draw(10.0) }).collect();
    let start = Instant::now();
    let packing = continuous(&items, Capacity::AtMost(capacity), &Class { number, n: n as f64 }).unwrap();
    let seconds = start.elapsed().as_secs_f64();
    let weight: f64 = items.iter().zip(packing.shares).map(|(item, share)| item.weight * share).sum();
    assert!(weight <= capacity * (1.0 + 1e-9));
    seconds
}

fn main() {
    println!("# The continuous nonlinear knapsack\n");
    println!("Printed by `cargo bench --bench knapsack`. [Benchmarks](../benchmarks.md) gives the machine.\n");
    println!(
        "Seconds on one thread, for one instance of each class. The last column is the power of n that they follow.\n"
    );
    println!("| Class | Capacity | {} | Growth |", SIZES.map(|n| format!("n = {n}")).join(" | "));
    println!("| --- |{}", " ---: |".repeat(SIZES.len() + 2));
    for (number, factor) in (1..=3).flat_map(|number| [(number, 1), (number, 4)]) {
        let times = SIZES.map(|n| seconds(number, n, (factor * n) as f64));
        let growth = (times[3] / times[0]).log(SIZES[3] as f64 / SIZES[0] as f64);
        println!("| {number} | {factor}n | {} | {growth:.2} |", times.map(|time| format!("{time:.3}")).join(" | "));
    }
}
