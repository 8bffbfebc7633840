//! `cargo pathcov explore` on systems other than Linux, where its driver can be neither traced nor sandboxed.

use super::exit::Conclusion;
use anyhow::Result;

#[derive(clap::Args)]
pub struct ExploreArguments {
    #[arg(hide = true, allow_hyphen_values = true)]
    words: Vec<std::ffi::OsString>,
}

/// Fails with a message that says that this system is not supported.
pub fn run(_: ExploreArguments) -> Result<Conclusion> {
    crate::harness::require_tracing()?;
    Ok(Conclusion::Success)
}
