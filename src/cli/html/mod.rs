//! `--html` and `--open`.

mod site_folder;

use super::exit::warn;
use super::project::Project;
use crate::inputs::register_outputs;
use crate::report::Report;
use crate::report::html::{HtmlSite, SiteFile, find_test_sources};
use anstream::eprintln;
use anyhow::Result;
use itertools::Itertools;
use std::path::Path;

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct HtmlOptions {
    /// Write an HTML report into --output-dir, or else into the target folder
    #[arg(long)]
    html: bool,
    /// Write the HTML report and open it in a browser
    #[arg(long)]
    open: bool,
}

impl HtmlOptions {
    /// Writes the HTML report, if a flag asks for it.
    pub fn write(&self, project: &Project, output_dir: Option<&Path>, report: &Report) -> Result<()> {
        if !self.html && !self.open {
            return Ok(());
        }
        let folder = match output_dir {
            Some(folder) => folder.to_owned(),
            None => project.workspace.state_dir.join("html"),
        };
        let title = site_title(project, report);
        let site = HtmlSite::new(report, &title, find_test_sources(report.run, &project.workspace));
        let written_files = site_folder::write_site(&site, &folder)?;
        register_outputs(&project.workspace, written_files);

        let index = std::path::absolute(&folder)?.join(site.path(SiteFile::Overview));
        eprintln!("HTML report: {}", index.display());
        if self.open {
            open_in_browser(&index);
        }
        Ok(())
    }
}

/// Returns the package's name if the report has only one package, and otherwise the name of the workspace's folder.
fn site_title(project: &Project, report: &Report) -> String {
    let mut packages = report.functions.iter().map(|coverage| &coverage.function().package);
    match packages.all_equal_value() {
        Ok(package) => package.clone(),
        Err(_) => project.root().file_name().unwrap_or_default().to_string_lossy().into_owned(),
    }
}

/// A failure is only a warning, so that the exit code still tells how the tests and the gates did.
fn open_in_browser(page: &Path) {
    let opened = match std::env::var("BROWSER") {
        Ok(browser) if !browser.is_empty() => open::with_detached(page, browser),
        _ => open::that_detached(page),
    };
    if let Err(error) = opened {
        warn(format_args!("cannot open a browser: {error}; set BROWSER to your browser's command"));
    }
}
