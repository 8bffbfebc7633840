//! Checks that a recent enough nextest is installed. We do that only after nextest has failed, so that a normal run
//! does not pay for the check.

use anyhow::{Result, bail};
use cargo_metadata::semver::Version;

use crate::harness::process::launch::{self, logged};

/// This is the first release that has `--cargo-message-format`.
const OLDEST_SUPPORTED: Version = Version::new(0, 9, 123);

pub fn require_supported_nextest() -> Result<()> {
    match logged(launch::cargo().args(["nextest", "--version"])).output() {
        Ok(output) if output.status.success() => require_recent(&String::from_utf8_lossy(&output.stdout)),
        _ => bail!("cargo-nextest is not installed; run `cargo install --locked cargo-nextest`"),
    }
}

/// `printed` is the output of `cargo nextest --version`. If it contains no version, we give nextest the benefit of the
/// doubt.
fn require_recent(printed: &str) -> Result<()> {
    if let Some(version) = printed.split_whitespace().find_map(|word| Version::parse(word).ok())
        && version < OLDEST_SUPPORTED
    {
        bail!("cargo-nextest {version} is too old: {OLDEST_SUPPORTED} or later is needed");
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_old_nextest_is_refused_by_name() {
        let error = require_recent("cargo-nextest 0.9.99 (abc 2025-06-01)").unwrap_err();
        assert_eq!(error.to_string(), "cargo-nextest 0.9.99 is too old: 0.9.123 or later is needed");
        assert!(require_recent("cargo-nextest 0.9.123\nrelease: 0.9.123").is_ok());
    }
}
