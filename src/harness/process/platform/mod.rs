//! What the harness needs from the operating system, apart from the sandbox.
//!
//! A port to another system starts here and in the runtime's `sys` module.

#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "elsewhere.rs")]
mod system;

pub use system::*;

use std::env::consts::{ARCH, OS};

use anyhow::{Result, ensure};

/// Fails unless tests can be traced on this system and processor.
pub fn require_tracing() -> Result<()> {
    require_tracing_on(OS, ARCH)
}

fn require_tracing_on(system: &str, processor: &str) -> Result<()> {
    ensure!(
        system == "linux" && matches!(processor, "x86_64" | "aarch64"),
        "tracing tests needs Linux on x86-64 or AArch64; on {system} ({processor}) you can use only the commands \
         that read a saved run or a graph file"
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
        assert!(
            require_tracing_on("macos", "aarch64").unwrap_err().to_string().contains("on macos (aarch64)")
        );
    }
}
