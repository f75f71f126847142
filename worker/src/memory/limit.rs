//! The memory at which Linux would kill this process. That leaves no time for a word, so the warning comes before.

use std::fs::read_to_string;
use std::path::Path;

/// The share of the limit at which it warns.
const NEARLY: f64 = 0.9;

pub struct Limit {
    bytes: Option<u64>,
    has_warned: bool,
}

/// The bytes of a line such as `VmRSS:  1024 kB`.
fn field(file: &Path, name: &str) -> Option<u64> {
    let text = read_to_string(file).ok()?;
    let kilobytes = text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?;
    kilobytes.parse::<u64>().ok()?.checked_mul(1024)
}

/// The least of the machine's memory and the limits of the process's control groups, of either version.
fn least_limit(root: &Path) -> Option<u64> {
    let groups = read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    let mut limits = Vec::from_iter(field(&root.join("proc/meminfo"), "MemTotal:"));
    for line in groups.lines() {
        let (mount, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        let read =
            |group: &Path| read_to_string(root.join(mount).join(group).join(file)).ok()?.trim().parse::<u64>().ok();
        limits.extend(Path::new(group.trim_start_matches('/')).ancestors().filter_map(read));
    }
    limits.into_iter().min()
}

impl Limit {
    pub fn of_process() -> Self {
        Self { bytes: least_limit(Path::new("/")), has_warned: false }
    }

    /// A warning, each time that the process comes near it.
    pub fn check(&mut self) -> Option<String> {
        self.judge(field(Path::new("/proc/self/status"), "VmRSS:")?)
    }

    fn judge(&mut self, used: u64) -> Option<String> {
        let limit = self.bytes?;
        let share = if self.has_warned { 0.8 * NEARLY } else { NEARLY };
        let is_near = used as f64 > share * limit as f64;
        (!std::mem::replace(&mut self.has_warned, is_near) && is_near)
            .then(|| format!("nearly out of memory, with {} of {} MB, and may be killed", used >> 20, limit >> 20))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_limit_counts_and_is_warned_of_once_each_time() {
        let root = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        };
        write("proc/meminfo", "MemTotal:  4194304 kB\n");
        assert_eq!(least_limit(root.path()), Some(4 << 30));
        write("proc/self/cgroup", "0::/job/step\n4:memory:/old\n");
        write("sys/fs/cgroup/job/step/memory.max", "max\n");
        write("sys/fs/cgroup/job/memory.max", "2147483648\n");
        assert_eq!(least_limit(root.path()), Some(2 << 30));
        write("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "104857600\n");

        let mut limit = Limit { bytes: least_limit(root.path()), has_warned: false };
        let warned = [50, 95, 89, 96, 40, 91].map(|megabytes| limit.judge(megabytes << 20).is_some());
        assert_eq!(warned, [false, true, false, false, false, true]);
    }
}
