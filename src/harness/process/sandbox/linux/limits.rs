//! Sets a child's resource limits.

use std::fs;
use std::os::fd::RawFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};

use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit, setrlimit};

use crate::harness::process::sandbox::confinement::ResourceLimits;

/// Sets the limits of a child that has just started.
pub fn limit_running_child(child: &Child, limits: ResourceLimits) {
    for (resource, limit) in to_rlimits(limits) {
        if let Err(error) = prlimit(Some(Pid::from_child(child)), resource, limit) {
            log::debug!("cannot limit {resource:?} of process {}: {error}", child.id());
        }
    }
}

/// Makes `command` start with `limits`, and without the file descriptors that this process has inherited.
#[expect(unsafe_code, reason = "the closure runs between `fork` and `exec`")]
pub fn limit_and_close_descriptors_before_exec(command: &mut Command, limits: ResourceLimits) {
    let rlimits = to_rlimits(limits);
    let descriptors = open_descriptors();
    let restrict = move || {
        for (resource, limit) in &rlimits {
            // Lowering a limit is always permitted.
            let _ = setrlimit(*resource, *limit);
        }
        for descriptor in &descriptors {
            // SAFETY: the call touches no memory, and fails harmlessly if the descriptor has been closed since.
            unsafe { libc::fcntl(*descriptor, libc::F_SETFD, libc::FD_CLOEXEC) };
        }
        Ok(())
    };
    // SAFETY: the closure only makes system calls.
    unsafe { command.pre_exec(restrict) };
}

/// Returns the limits to set. Where this process already has a lower limit, the lower limit is kept.
fn to_rlimits(limits: ResourceLimits) -> Vec<(Resource, Rlimit)> {
    let wanted = [
        (Resource::As, limits.address_space),
        (Resource::Data, limits.data_memory),
        (Resource::Fsize, limits.file_size),
        (Resource::Core, limits.core_dump_size),
    ];
    let mut rlimits = Vec::new();
    for (resource, bytes) in wanted {
        let Some(bytes) = bytes else { continue };
        let own = getrlimit(resource);
        let current = bytes.min(own.current.unwrap_or(u64::MAX));
        let maximum = bytes.min(own.maximum.unwrap_or(u64::MAX));
        rlimits.push((resource, Rlimit { current: Some(current), maximum: Some(maximum) }));
    }
    rlimits
}

/// Returns the open file descriptors of this process, except the standard streams.
fn open_descriptors() -> Vec<RawFd> {
    let Ok(entries) = fs::read_dir("/proc/self/fd") else { return Vec::new() };
    let descriptors = entries.flatten().filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    descriptors.filter(|descriptor| *descriptor > libc::STDERR_FILENO).collect()
}
