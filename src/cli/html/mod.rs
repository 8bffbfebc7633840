//! `--html` and `--open`.

use super::exit::warn;
use super::project::Project;
use crate::disk::replace_derived_file;
use crate::inputs::note_outputs;
use crate::report::Report;
use crate::report::html::{self, File, Site};
use anstream::eprintln;
use anyhow::{Context, Result, ensure};
use itertools::Itertools;
use std::collections::HashSet;
use std::fs;
use std::io::Read;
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
    pub fn write(&self, project: &Project, output_dir: Option<&Path>, report: &Report) -> Result<()> {
        if !self.html && !self.open {
            return Ok(());
        }
        let folder = output_dir.map_or_else(|| project.workspace.state_dir.join("html"), Path::to_owned);
        let name = match report.functions.iter().map(|each| &each.function().package).all_equal_value() {
            Ok(package) => package.into(),
            Err(_) => project.root().file_name().unwrap_or_default().to_string_lossy(),
        };
        let site = Site::new(report, &name);
        write_site(&site, &folder)?;
        note_outputs(&project.workspace, site.files().into_iter().map(|file| folder.join(site.path(file))));

        let index = folder.canonicalize()?.join(site.path(File::Overview));
        eprintln!("HTML report: {}", index.display());
        if self.open {
            let opened = match std::env::var("BROWSER") {
                Ok(browser) if !browser.is_empty() => open::with_detached(&index, browser),
                _ => open::that_detached(&index),
            };
            // The verdict on the tests matters more than the window.
            opened.unwrap_or_else(|error| {
                warn(format_args!("cannot open a browser: {error}; set BROWSER to one"))
            });
        }
        Ok(())
    }
}

fn write_site(site: &Site, folder: &Path) -> Result<()> {
    let files = site.files();
    let paths: Vec<_> = files.iter().map(|file| site.path(*file)).collect();
    for path in &paths {
        ensure!(
            !folder.join(path).exists() || is_ours(folder, path),
            "{} is not part of an earlier report; move it, or choose another --output-dir",
            folder.join(path).display()
        );
    }
    for (file, path) in files.into_iter().zip(&paths) {
        replace_derived_file(&folder.join(path), site.render(file).as_bytes())?;
    }
    remove_stale(folder, &paths.into_iter().collect())
}

fn remove_stale(folder: &Path, present: &HashSet<String>) -> Result<()> {
    for inner in html::FOLDERS {
        for entry in fs::read_dir(folder.join(inner)).into_iter().flatten().flatten() {
            let path = Path::new(inner).join(entry.file_name()).to_string_lossy().into_owned();
            if !present.contains(&path) && is_ours(folder, &path) {
                fs::remove_file(entry.path())
                    .with_context(|| format!("cannot remove {}", entry.path().display()))?;
            }
        }
    }
    Ok(())
}

fn is_ours(folder: &Path, path: &str) -> bool {
    let (file, signature) = (folder.join(path), html::signature(path));
    let mut start = vec![0; signature.len()];
    file.is_file()
        && fs::File::open(file).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == signature.as_bytes()
}
