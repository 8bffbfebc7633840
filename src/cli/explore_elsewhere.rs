//! `cargo pathcov explore` on systems other than Linux, where its driver cannot be sandboxed.

use super::exit::Conclusion;
use anyhow::{Result, bail};

#[derive(clap::Args)]
pub struct ExploreArguments {
    #[arg(hide = true, allow_hyphen_values = true)]
    words: Vec<std::ffi::OsString>,
}

/// Fails with a message that says that this system is not supported.
pub fn run(_: ExploreArguments) -> Result<Conclusion> {
    bail!(
        "`explore` runs only on Linux, because no other system lets it stop the side effects of the calls that it \
         makes up; run it in a Linux container or under WSL, and the tests that it writes will work here too"
    )
}
