//! How busy many slots stay on one vast tree, in simulated time.

use std::time::Duration;

use pleach_coordinator::core::{Config, Event, JobSpec};
use serde_json::{Value, json};

use crate::problem::Problem;
use crate::worker::Habits;
use crate::world::{Weather, World};

#[derive(Clone, Copy, clap::Args)]
pub struct Cluster {
    #[arg(long, default_value_t = 128)]
    pub workers: u32,
    /// Of each worker
    #[arg(long, default_value_t = 8)]
    pub slots: u32,
    /// The size of the tree
    #[arg(long, default_value_t = 1e9)]
    pub nodes: f64,
    /// Nodes a second in each slot
    #[arg(long, default_value_t = 1e5)]
    pub rate: f64,
    /// One way, in milliseconds
    #[arg(long, default_value_t = 1.0)]
    pub latency: f64,
    /// What gRPC costs the coordinator for each message, in microseconds; with it, the core's real time counts too
    #[arg(long)]
    pub message_cost: Option<f64>,
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
}

/// `busy` is the tree's work over all the slots' time from submission to result.
pub fn run(cluster: Cluster) -> Value {
    let Cluster { workers, slots, nodes, rate, latency, message_cost, seed } = cluster;
    let mut world = World::new(seed, Config::default());
    world.weather = Weather {
        latency: Duration::from_secs_f64(latency / 1e3),
        commit: Duration::from_millis(20),
        message_cost: message_cost.map(|cost| Duration::from_secs_f64(cost / 1e6)),
        ..Weather::default()
    };
    world.problems.push(Problem { size: (nodes / 2.0) as u64 + 1, salt: seed, ..Problem::default() });
    (0..workers)
        .for_each(|_| world.add_machine(Habits { slots, rate, release: 0, caprice: 0.0, takes_several_jobs: true }));
    world.start_coordinator();
    let start = Duration::from_secs(1);
    while world.step(start).is_some() {}
    let busy_before = world.busy;
    world.handle(Event::Submitted(JobSpec { id: 1, ..JobSpec::default() }));
    let summary = loop {
        world.step(Duration::MAX);
        if let Some(summary) = world.stored_result(1) {
            break summary;
        }
    };
    let seconds = (world.now - start).as_secs_f64();
    json!({
        "slots": workers * slots,
        "nodes": summary.nodes,
        "seconds": seconds,
        "busy": nodes / rate / f64::from(workers * slots) / seconds,
        "messages_per_second": world.messages as f64 / seconds,
        "coordinator_busy": (world.busy - busy_before).as_secs_f64() / seconds,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_slots_solve_each_node_once_and_stay_busy() {
        let result =
            run(Cluster { workers: 32, slots: 8, nodes: 2.5e8, rate: 1e5, latency: 1.0, message_cost: None, seed: 0 });
        assert_eq!(result["nodes"], 250_000_001);
        assert!(result["busy"].as_f64() > Some(0.9), "{result}");
    }
}
