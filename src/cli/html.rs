//! `--html` and `--open`.

use super::project::Project;
use crate::report::Report;
use anyhow::Result;
use std::path::Path;

#[derive(clap::Args)]
pub struct HtmlOptions {}

impl HtmlOptions {
    pub fn write(&self, _project: &Project, _output_dir: Option<&Path>, _report: &Report) -> Result<()> {
        Ok(())
    }
}
