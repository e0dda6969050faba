//! Notices that memory is running out while there is still enough to report it.

use sysinfo::{Pid, ProcessRefreshKind, ProcessesToUpdate, System};

pub(crate) struct MemoryWatch {
    system: System,
    max_resident: u64,
    max_virtual: u64,
}

impl MemoryWatch {
    /// Watches for `max_bytes`, and for the limits of the machine, the cgroup and `ulimit -v`.
    /// `None` on a platform that does not tell.
    pub(crate) fn new(max_bytes: Option<u64>) -> Option<Self> {
        // A hash table that doubles needs the last third at once.
        let usable = |limit: Option<u64>| limit.map_or(u64::MAX, |limit| limit / 3 * 2);
        let mut system = System::new().ok()?;
        system.refresh_memory();
        let machine = Some(system.available_memory()).filter(|&known| known > 0);
        let cgroup = system.cgroup_limits().map(|limits| limits.total_memory);
        let max_resident = usable(machine).min(usable(cgroup)).min(max_bytes.unwrap_or(u64::MAX));
        Some(Self { system, max_resident, max_virtual: usable(address_space_limit()) })
    }

    pub(crate) fn is_exhausted(&mut self) -> bool {
        let pid = Pid::from_u32(std::process::id());
        let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
        self.system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, memory);
        self.system
            .process(pid)
            .is_some_and(|process| process.memory() > self.max_resident || process.virtual_memory() > self.max_virtual)
    }
}

fn address_space_limit() -> Option<u64> {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    let line = limits.lines().find_map(|line| line.strip_prefix("Max address space"))?;
    line.split_whitespace().next()?.parse().ok()
}
