//! Notices that memory is running out while there is still enough to report it.

use std::fs;
use std::path::Path;

use sysinfo::{Pid, ProcessRefreshKind, ProcessesToUpdate, System};

/// What glibc sets aside for the first allocations of a thread, and needs twice over for a moment.
const THREAD_RESERVE: u64 = 64 << 20;

/// From this share of the limit on, work that is only a bet gives its memory up.
pub(crate) const TIGHT: f64 = 1.0 / 3.0;

pub(crate) struct MemoryWatch {
    system: System,
    max_resident: u64,
    /// What was in use at the last look.
    pub(crate) last_bytes: u64,
}

impl MemoryWatch {
    /// Watches for `max_bytes`, and for the limits of the machine, the cgroup and `ulimit -v`.
    /// `None` on a platform that does not tell.
    pub(crate) fn new(max_bytes: Option<u64>) -> Option<Self> {
        let mut system = System::new().ok()?;
        system.refresh_memory();
        let machine = Some(system.available_memory()).filter(|&known| known > 0);
        let cgroups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let limits =
            [machine, cgroup_limit(Path::new("/sys/fs/cgroup"), &cgroups), address_space().map(|room| room / 2)];
        // A hash table that doubles needs the last third at once.
        let usable = limits.into_iter().flatten().map(|limit| limit / 3 * 2);
        Some(Self { system, max_resident: usable.chain(max_bytes).min().unwrap_or(u64::MAX), last_bytes: 0 })
    }

    /// The share of the limit that is in use.
    pub(crate) fn share_used(&mut self) -> f64 {
        self.share_used_by(std::process::id())
    }

    pub(super) fn share_used_by(&mut self, process: u32) -> f64 {
        let pid = Pid::from_u32(process);
        let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
        self.system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, memory);
        self.last_bytes = self.system.process(pid).map_or(0, |process| process.memory());
        self.last_bytes as f64 / self.max_resident as f64
    }

    #[cfg(feature = "stack")]
    pub(crate) fn is_exhausted(&mut self) -> bool {
        self.share_used() > 1.0
    }
}

/// The most workers that fit under `ulimit -v`. Threads reserve far more address space than they use, so
/// they get half of it, and each worker starts one more. The other half is for data.
pub(crate) fn most_threads() -> usize {
    address_space().map_or(usize::MAX, |room| (room / 2 / (2 * THREAD_RESERVE)).saturating_sub(1).max(1) as usize)
}

fn address_space() -> Option<u64> {
    let limits = fs::read_to_string("/proc/self/limits").ok()?;
    let line = limits.lines().find_map(|line| line.strip_prefix("Max address space"))?;
    line.split_whitespace().next()?.parse().ok()
}

/// The lowest limit on the process's own cgroups and those above them. `cgroups` is `/proc/self/cgroup`.
fn cgroup_limit(root: &Path, cgroups: &str) -> Option<u64> {
    let limit_of = |line: &str| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let read = |folder| fs::read_to_string(root.join(folder).join(file)).ok()?.trim().parse::<u64>().ok();
        Path::new(path.trim_start_matches('/')).ancestors().filter_map(read).min()
    };
    cgroups.lines().filter_map(limit_of).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_is_the_lowest_above_the_processs_own_cgroup() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("memory.max", "9000"),
            ("slurm/memory.max", "500"),
            ("slurm/job/memory.max", "max"),
            ("other/memory.max", "1"),
            ("memory/job/memory.limit_in_bytes", "700"),
        ] {
            let path = root.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{limit}\n")).unwrap();
        }
        let limit = |cgroups| cgroup_limit(root.path(), cgroups);
        assert_eq!(
            ["0::/slurm/job", "0::/", "5:cpu:/other\n4:memory:/job", ""].map(limit),
            [Some(500), Some(9000), Some(700), None]
        );
    }
}
