//! Which formats to write, and where.

use super::exit::warn;
use super::html::HtmlOptions;
use super::project::Project;
use crate::disk::replace_file;
use crate::inputs::note_outputs;
use crate::report::formats::{Checkout, Format, annotations};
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
    terminal: terminal::Options,
}

impl OutputOptions {
    /// Refuses a set of formats that has nowhere to go.
    pub fn check(&self) -> Result<()> {
        match (self.formats().len(), &self.output_path, &self.output_dir) {
            (0, Some(_), _) => bail!(
                "--output-path needs one of --json, --lcov, --cobertura, --sarif and --markdown; \
                 --html takes --output-dir"
            ),
            (2.., Some(_), _) => bail!("--output-path takes one format; use --output-dir for several"),
            (2.., None, None) => bail!("standard output takes one format; use --output-dir for several"),
            _ => {}
        }
        if let Some(path) = &self.output_path {
            ensure!(!path.is_dir(), "--output-path {} is a folder; use --output-dir", path.display());
        }
        if let Some(folder) = &self.output_dir {
            ensure!(folder.is_dir() || !folder.exists(), "--output-dir {} is not a folder", folder.display());
        }
        Ok(())
    }

    fn formats(&self) -> Vec<Format> {
        let flags = [
            (self.json, Format::Json),
            (self.lcov, Format::Lcov),
            (self.cobertura, Format::Cobertura),
            (self.sarif, Format::Sarif),
            (self.markdown, Format::Markdown),
        ];
        flags.into_iter().filter_map(|(is_chosen, format)| is_chosen.then_some(format)).collect()
    }

    /// None stands for standard output.
    fn file_of(&self, format: Format) -> Option<PathBuf> {
        let in_folder = || Some(self.output_dir.as_ref()?.join(format.file_name()));
        self.output_path
            .clone()
            .or_else(in_folder)
            .filter(|path| !matches!(path.to_str(), Some("-" | "/dev/stdout")))
    }
}

pub fn write(options: &OutputOptions, project: &Project, report: &Report) -> Result<()> {
    report.functions.iter().filter_map(terminal::withdrawal).for_each(warn);
    options.html.write(project, options.output_dir.as_deref(), report)?;
    let checkout = checkout(project.root());
    let mut on_stdout = None;
    for format in options.formats() {
        format.omission(report).iter().for_each(warn);
        match options.file_of(format) {
            Some(path) => {
                replace_file(&path, |out| Ok(format.write(report, &checkout, out)?))?;
                note_outputs(&project.workspace, [path]);
            }
            None => on_stdout = Some(format),
        }
    }
    let is_annotated =
        !options.no_annotations && std::env::var_os("GITHUB_ACTIONS").is_some_and(|value| value == "true");
    let annotate =
        |out: &mut dyn Write| if is_annotated { annotations::write(report, &checkout, out) } else { Ok(()) };
    match on_stdout {
        Some(format) => {
            print_verbatim(|out| format.write(report, &checkout, out))?;
            let remarks = |out: &mut dyn Write| {
                if !report.judgement.misses.is_empty() {
                    terminal::write_judgement(report, &options.terminal, out)?;
                }
                // The runner reads its commands from both streams.
                annotate(out)
            };
            send(anstream::stderr().lock(), remarks).context("cannot write to standard error")
        }
        None => print(|out| terminal::write(report, &options.terminal, out).and_then(|()| annotate(out))),
    }
}

fn checkout(workspace_root: &Path) -> Checkout<'_> {
    let repository = crate::disk::repository_root(workspace_root);
    let subfolder = repository.and_then(|repository| workspace_root.strip_prefix(repository).ok());
    Checkout { workspace_root, subfolder: subfolder.map(Path::to_owned).unwrap_or_default() }
}

/// Writes to standard output, with colour only where it is wanted.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    send(anstream::stdout().lock(), write).context("cannot write to standard output")
}

/// For text that a program reads: taking colour out would take control characters with it.
pub fn print_verbatim(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    send(io::stdout().lock(), write).context("cannot write to standard output")
}

/// A reader that stops early is no error.
fn send(stream: impl Write, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::new(stream);
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written,
    }
}
