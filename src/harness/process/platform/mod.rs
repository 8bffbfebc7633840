//! What the harness needs from the operating system, apart from the sandbox.
//!
//! `unix` and `windows` have the same interface, and `linux` adds what makes Linux faster. A port to another system
//! starts here, in `disk::system` and in the runtime.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

use std::env::consts::{ARCH, OS};

use anyhow::{Result, ensure};

/// Returns whether the runtime can pass a test's number on to the test's threads, so that tests can share a process.
pub fn can_number_tests() -> bool {
    #[cfg(target_os = "linux")]
    if crate::runtime::TracingMode::current() == crate::runtime::TracingMode::Linux {
        return linux::has_timer_slack();
    }
    true
}

/// Returns whether a process has ended. The process need not be our child.
pub fn has_process_ended(process: u32) -> bool {
    let is_gone = is_process_gone(process);
    // A container may have no init process that reaps orphans.
    #[cfg(target_os = "linux")]
    let is_gone = is_gone || linux::is_zombie(process);
    is_gone
}

/// Fails unless tests can be traced on this system and processor.
pub fn require_tracing() -> Result<()> {
    require_tracing_on(OS, ARCH)
}

fn require_tracing_on(system: &str, processor: &str) -> Result<()> {
    ensure!(
        matches!((system, processor), ("linux" | "macos", "x86_64" | "aarch64") | ("windows", "x86_64")),
        "tracing tests needs Linux or macOS on x86-64 or AArch64, or Windows on x86-64; on {system} ({processor}) \
         you can use only the commands that read a saved run or a graph file"
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_systems_and_processors_are_refused_by_name() {
        assert!(require_tracing_on("linux", "aarch64").is_ok());
        assert!(require_tracing_on("linux", "riscv64").is_err());
        let refusal = require_tracing_on("freebsd", "aarch64").unwrap_err();
        assert!(refusal.to_string().contains("on freebsd (aarch64)"));
    }
}
