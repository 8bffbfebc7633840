//! A library of the workspace, as a new integration test would see it.

use crate::harness::{Build, Kind, Unit, Workspace};
use std::path::{Path, PathBuf};

pub struct Library {
    pub package: String,
    pub crate_name: String,
    /// The one with the manifest.
    pub folder: PathBuf,
    pub root_source: PathBuf,
    pub features: Vec<String>,
    pub debug: Linkage,
    /// None if the library does not build with `--release`.
    pub release: Option<Linkage>,
    /// For the files that an exploration makes.
    pub workshop: PathBuf,
}

/// How to build and start a program that uses one instrumented build of a library.
///
/// Where cargo keeps its files changes between releases. So this is copied from the command with which cargo would run
/// the library's doctests, as those are such programs too.
#[derive(Debug, PartialEq)]
pub struct Linkage {
    pub rustc_flags: Vec<String>,
    /// The value of [`Linkage::LOADER_VARIABLE`].
    pub loader_path: String,
}

impl Library {
    /// Those of the selected packages. Both builds are those of `cargo test --doc`.
    pub fn all(workspace: &Workspace, debug: &Build, release: Option<&Build>) -> Vec<Library> {
        let mut libraries = Vec::new();
        for member in &workspace.members {
            let Some((unit, linkage)) = Linkage::find(debug, &member.name) else { continue };
            libraries.push(Library {
                package: unit.package.clone(),
                crate_name: unit.crate_name.clone(),
                folder: member.folder.canonicalize().unwrap_or_else(|_| member.folder.clone()),
                root_source: unit.root_source.clone(),
                features: unit.features.clone(),
                debug: linkage,
                release: release
                    .and_then(|build| Linkage::find(build, &member.name))
                    .map(|(_, linkage)| linkage),
                workshop: workspace.state_dir.join("explore").join(&unit.package),
            });
        }
        libraries
    }

    pub fn driver(&self) -> PathBuf {
        self.workshop.join("driver")
    }

    pub fn tests(&self) -> PathBuf {
        self.workshop.join("explored")
    }

    pub fn release_tests(&self) -> PathBuf {
        self.workshop.join("explored_release")
    }

    /// The programs that will be built against it, for an observer to know.
    pub fn programs(&self, built: &[Unit]) -> Vec<Unit> {
        let own = built.iter().find(|unit| unit.package == self.package);
        let unit = |binary: &Path| {
            Some(Unit { binary: Some(binary.into()), mir: None, selected: false, ..own?.clone() })
        };
        [self.driver(), self.tests()].iter().filter_map(|binary| unit(binary)).collect()
    }
}

impl Linkage {
    pub const LOADER_VARIABLE: &str = "LD_LIBRARY_PATH";

    /// None unless the package has a library that other crates can link.
    fn find<'a>(build: &'a Build, package: &str) -> Option<(&'a Unit, Linkage)> {
        let mut suites = build.suites.iter();
        let suite =
            suites.find(|suite| suite.target.kind == Kind::Doctests && suite.target.package == package)?;
        let rustc_flags = link_flags(suite.invocation.compiler_arguments().words(), &suite.target.name);
        let unit = build.units.iter().find(|unit| {
            let Some(stem) = unit.mir.as_ref().and_then(|mir| mir.file_stem()) else { return false };
            let archive = format!("/lib{}.rlib", stem.display());
            unit.package == package && rustc_flags.iter().any(|flag| flag.ends_with(&archive))
        })?;
        let loader_path = suite.invocation.variable(Linkage::LOADER_VARIABLE).unwrap_or_default().to_owned();
        Some((unit, Linkage { rustc_flags, loader_path }))
    }
}

/// The words that name the crate's own files, the search paths, and the arguments for the linker.
fn link_flags(words: &[String], crate_name: &str) -> Vec<String> {
    let own_extern = format!("--extern={crate_name}=");
    let wanted_starts = [own_extern.as_str(), "-L", "-Clink-arg"];
    let mut flags = Vec::new();
    let mut words = words.iter();
    while let Some(word) = words.next() {
        let flag = match word.as_str() {
            "--extern" => format!("--extern={}", words.next().map_or("", String::as_str)),
            "-L" => format!("-L{}", words.next().map_or("", String::as_str)),
            _ => word.clone(),
        };
        if wanted_starts.iter().any(|start| flag.starts_with(start)) {
            flags.push(flag);
        }
    }
    flags
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_search_path_and_every_file_of_the_crate_is_kept() {
        let line = "--crate-name shop --test src/lib.rs --extern shop=/a/libshop.rlib --extern shop=/a/libshop.rmeta \
                    --extern shopping=/b/libshopping.rlib -L dependency=/a -Ldependency=/b -L native=/out \
                    -Clink-arg=-Wl,-rpath,/out -Cembed-bitcode=no";
        let words = Vec::from_iter(line.split_whitespace().map(String::from));
        let expected = "--extern=shop=/a/libshop.rlib --extern=shop=/a/libshop.rmeta -Ldependency=/a -Ldependency=/b \
                        -Lnative=/out -Clink-arg=-Wl,-rpath,/out";
        assert_eq!(link_flags(&words, "shop").join(" "), expected);
    }
}
