//! Chooses which formats a report is written in, and where each goes.

use super::exit::warn;
use super::html::HtmlOptions;
use super::project::Project;
use crate::disk::{replace_file, repository_root};
use crate::inputs::register_outputs;
use crate::report::formats::{Checkout, ReportFormat, annotations};
use crate::report::{Report, terminal};
use anyhow::{Context, Result, bail, ensure};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Output")]
pub struct OutputOptions {
    /// Report as JSON
    #[arg(long)]
    json: bool,
    /// Report line, branch and function counts as LCOV
    #[arg(long)]
    lcov: bool,
    /// Report line and branch counts as Cobertura XML
    #[arg(long)]
    cobertura: bool,
    /// Report missing paths, missed gates and suspects as SARIF 2.1.0
    #[arg(long)]
    sarif: bool,
    /// Report as Markdown, for a job summary
    #[arg(long)]
    markdown: bool,
    /// Report the mutants in the JSON of mutation-testing-report-schema; implies --mutants on a test run
    #[arg(long)]
    mutation_report: bool,
    #[command(flatten)]
    html: HtmlOptions,
    /// Write the one chosen format to this file
    #[arg(long, value_name = "PATH")]
    output_path: Option<PathBuf>,
    /// Write each chosen format into this folder
    #[arg(long, value_name = "DIRECTORY")]
    output_dir: Option<PathBuf>,
    /// Print no annotations under GitHub Actions
    #[arg(long)]
    no_annotations: bool,
    #[command(flatten)]
    terminal: terminal::TerminalOptions,
}

impl OutputOptions {
    /// Fails if the chosen formats cannot all be written to the chosen destination.
    pub fn validate(&self) -> Result<()> {
        let format_count = self.formats().len();
        if let Some(path) = &self.output_path {
            ensure!(
                format_count > 0,
                "--output-path needs one of --json, --lcov, --cobertura, --sarif, --markdown and --mutation-report; \
                 --html takes --output-dir"
            );
            ensure!(format_count == 1, "--output-path takes one format; use --output-dir for several");
            ensure!(!path.is_dir(), "--output-path {} is a folder; use --output-dir", path.display());
        } else if format_count > 1 && self.output_dir.is_none() {
            bail!("standard output takes one format; use --output-dir for several");
        }
        if let Some(folder) = &self.output_dir {
            ensure!(folder.is_dir() || !folder.exists(), "--output-dir {} is not a folder", folder.display());
        }
        Ok(())
    }

    pub fn needs_mutants(&self) -> bool {
        self.mutation_report
    }

    /// Writes each chosen format. The terminal report is printed too, unless a format goes to standard output.
    pub fn write_report(&self, project: &Project, report: &Report) -> Result<()> {
        ensure!(
            report.mutants.is_some() || !self.needs_mutants(),
            "--mutation-report needs a run with mutants; run `cargo pathcov --mutants` first"
        );
        for warning in report.functions.iter().filter_map(terminal::lost_proofs_warning) {
            warn(warning);
        }
        self.html.write(project, self.output_dir.as_deref(), report)?;

        let checkout = find_checkout(project.root());
        let mut stdout_format = None;
        for format in self.formats() {
            if let Some(warning) = format.truncation_warning(report) {
                warn(warning);
            }
            match self.file_for(format) {
                Some(path) => {
                    replace_file(&path, |out| Ok(format.write(report, &checkout, out)?))?;
                    register_outputs(&project.workspace, [path]);
                }
                None => stdout_format = Some(format),
            }
        }

        let Some(format) = stdout_format else {
            return print(|out| {
                terminal::write(report, &self.terminal, out)?;
                self.write_annotations(report, &checkout, out)
            });
        };
        print_verbatim(|out| format.write(report, &checkout, out))?;
        print_to_stderr(|out| {
            if !report.judgement.misses.is_empty() || !report.judgement.new_gaps.is_empty() {
                terminal::write_judgement(report, &self.terminal, out)?;
            }
            // The runner of GitHub Actions reads annotations from standard error too.
            self.write_annotations(report, &checkout, out)
        })
    }

    fn write_annotations(&self, report: &Report, checkout: &Checkout, out: &mut dyn Write) -> io::Result<()> {
        let is_github_actions = std::env::var_os("GITHUB_ACTIONS").is_some_and(|value| value == "true");
        if is_github_actions && !self.no_annotations {
            annotations::write(report, checkout, out)?;
        }
        Ok(())
    }

    fn formats(&self) -> Vec<ReportFormat> {
        let flags = [
            (self.json, ReportFormat::Json),
            (self.lcov, ReportFormat::Lcov),
            (self.cobertura, ReportFormat::Cobertura),
            (self.sarif, ReportFormat::Sarif),
            (self.markdown, ReportFormat::Markdown),
            (self.mutation_report, ReportFormat::MutationReport),
        ];
        flags.into_iter().filter(|(is_chosen, _)| *is_chosen).map(|(_, format)| format).collect()
    }

    /// Returns the file that the format is written to, or `None` for standard output.
    fn file_for(&self, format: ReportFormat) -> Option<PathBuf> {
        let path = match (&self.output_path, &self.output_dir) {
            (Some(path), _) => path.clone(),
            (None, Some(folder)) => folder.join(format.file_name()),
            (None, None) => return None,
        };
        let is_stdout = matches!(path.to_str(), Some("-" | "/dev/stdout"));
        if is_stdout { None } else { Some(path) }
    }
}

fn find_checkout(workspace_root: &Path) -> Checkout<'_> {
    let repository = repository_root(workspace_root);
    let subfolder = repository.and_then(|repository| workspace_root.strip_prefix(repository).ok());
    Checkout { workspace_root, subfolder: subfolder.map(Path::to_owned).unwrap_or_default() }
}

/// Writes to standard output, and strips the colours unless they are wanted there.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    write_buffered(anstream::stdout().lock(), write).context("cannot write to standard output")
}

/// Writes text that a program will read to standard output. [`print`] would strip its control characters.
pub fn print_verbatim(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    write_buffered(io::stdout().lock(), write).context("cannot write to standard output")
}

fn print_to_stderr(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    write_buffered(anstream::stderr().lock(), write).context("cannot write to standard error")
}

/// It is not an error if the reader stops early, as `head` does.
fn write_buffered(
    stream: impl Write,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::new(stream);
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}
