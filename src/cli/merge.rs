//! `cargo pathcov merge`.

use super::exit::Exit;
use anyhow::Result;

#[derive(clap::Args)]
pub struct Arguments {}

pub fn run(_arguments: Arguments) -> Result<Exit> {
    anyhow::bail!("not built yet")
}
