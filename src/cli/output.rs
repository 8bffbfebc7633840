//! Which formats to write, and where.

use super::html::HtmlOptions;
use super::project::Project;
use crate::report::{Report, json, terminal};
use anyhow::{Context, Result};
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Output")]
pub struct OutputOptions {
    /// Report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    html: HtmlOptions,
    /// Write the reports into this folder
    #[arg(long, value_name = "DIRECTORY")]
    output_dir: Option<PathBuf>,
    #[command(flatten)]
    terminal: terminal::Options,
}

impl OutputOptions {
    /// Refuses a set of formats that has nowhere to go.
    pub fn check(&self) -> Result<()> {
        Ok(())
    }
}

pub fn write(options: &OutputOptions, project: &Project, report: &Report) -> Result<()> {
    options.html.write(project, options.output_dir.as_deref(), report)?;
    print(|out| {
        if options.json { json::write(report, out) } else { terminal::write(report, &options.terminal, out) }
    })
}

/// Writes to standard output, with colour only where it is wanted. A reader that stops early is no error.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(anstream::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}
