//! Writes an HTML report into a folder that may also contain the user's own files.
//!
//! Each file of a report starts with a signature. Only a file that has it is ever replaced or removed.

use crate::disk::replace_derived_file;
use crate::report::html::{self, HtmlSite};
use anyhow::{Context, Result, ensure};
use std::collections::HashSet;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

/// Writes the site, removes what remains of an earlier report, and returns the paths of the files that it wrote.
pub fn write_site(site: &HtmlSite, folder: &Path) -> Result<Vec<PathBuf>> {
    let files = site.files();
    let names: Vec<String> = files.iter().map(|file| site.path(*file)).collect();
    for name in &names {
        let path = folder.join(name);
        ensure!(
            !path.exists() || has_signature(folder, name),
            "{} is not part of an earlier report; move it, or choose another --output-dir",
            path.display()
        );
    }
    for (file, name) in files.into_iter().zip(&names) {
        replace_derived_file(&folder.join(name), site.render(file).as_bytes())?;
    }
    remove_stale_files(folder, &names.iter().collect())?;
    Ok(names.iter().map(|name| folder.join(name)).collect())
}

fn remove_stale_files(folder: &Path, current_names: &HashSet<&String>) -> Result<()> {
    for subfolder in html::FOLDERS {
        let Ok(entries) = fs::read_dir(folder.join(subfolder)) else { continue };
        for entry in entries.flatten() {
            // A report's names have `/` on every system.
            let name =
                format!("{subfolder}/{}", entry.file_name().display()).trim_start_matches('/').to_owned();
            if !current_names.contains(&name) && has_signature(folder, &name) {
                let path = entry.path();
                fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))?;
            }
        }
    }
    Ok(())
}

fn has_signature(folder: &Path, name: &str) -> bool {
    let path = folder.join(name);
    if !path.is_file() {
        return false;
    }
    let Ok(mut file) = fs::File::open(path) else { return false };
    let signature = html::signature(name);
    let mut first_bytes = vec![0; signature.len()];
    file.read_exact(&mut first_bytes).is_ok() && first_bytes == signature.as_bytes()
}
