//! How many cores this process has been given.

/// The standard library heeds the affinity mask and the cgroup's quota. Slurm need not enforce an allocation by either.
pub fn all_cores() -> u32 {
    let available = std::thread::available_parallelism().map_or(1, |cores| cores.get() as u32);
    slurm_cores(|name| std::env::var(name).ok()).map_or(available, |allocated| allocated.clamp(1, available))
}

fn slurm_cores(variable: impl Fn(&str) -> Option<String>) -> Option<u32> {
    let number = |name| variable(name)?.parse::<u32>().ok();
    let tasks_here = || tasks_on_node(&variable("SLURM_STEP_TASKS_PER_NODE")?, number("SLURM_NODEID")?);
    number("SLURM_CPUS_PER_TASK").or_else(|| number("SLURM_CPUS_ON_NODE")?.checked_div(tasks_here().unwrap_or(1)))
}

/// Reads a list such as `2(x3),1`: two tasks on each of three nodes, and one on the fourth.
fn tasks_on_node(list: &str, mut node: u32) -> Option<u32> {
    for entry in list.split(',') {
        let (tasks, nodes) = entry.trim_end_matches(')').split_once("(x").unwrap_or((entry, "1"));
        match node.checked_sub(nodes.parse().ok()?) {
            Some(later) => node = later,
            None => return tasks.parse().ok(),
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_task_gets_its_own_cpus_or_its_share_of_the_nodes() {
        let cases = [
            ("", None),
            ("CPUS_PER_TASK=4 CPUS_ON_NODE=16", Some(4)),
            ("CPUS_PER_TASK=many CPUS_ON_NODE=16", Some(16)),
            ("CPUS_ON_NODE=16 STEP_TASKS_PER_NODE=2(x3),8 NODEID=2", Some(8)),
            ("CPUS_ON_NODE=16 STEP_TASKS_PER_NODE=2(x3),8 NODEID=3", Some(2)),
            ("CPUS_ON_NODE=16 STEP_TASKS_PER_NODE=0 NODEID=0", None),
        ];
        for (environment, cores) in cases {
            let pairs = || environment.split(' ').filter_map(|pair| pair.split_once('='));
            let variable = |wanted: &str| Some(pairs().find(|(name, _)| wanted == format!("SLURM_{name}"))?.1.into());
            assert_eq!(slurm_cores(variable), cores, "{environment}");
        }
    }
}
