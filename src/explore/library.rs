//! A library of the workspace, as a new integration test would see it.

use crate::harness::{CompilationUnit, InstrumentedBuild, TestTargetKind, Workspace};
use std::path::PathBuf;

pub struct ExploredLibrary {
    pub package: String,
    pub crate_name: String,
    /// The folder that contains the package's `Cargo.toml`.
    pub folder: PathBuf,
    pub root_source: PathBuf,
    pub features: Vec<String>,
    pub debug: Linkage,
    /// This is `None` if the library does not build with `--release`.
    pub release: Option<Linkage>,
    /// The build in which a mutant can be switched on, if there is one.
    pub switched: Option<Linkage>,
    /// The folder for the programs and other files that an exploration makes.
    pub work_folder: PathBuf,
}

/// How to build and start a program that uses one build of a library.
///
/// Where cargo keeps its files changes between releases. So we copy these values from the command with which cargo
/// would run the library's doctests, because doctests link the library in the same way.
#[derive(Debug, PartialEq)]
pub struct Linkage {
    pub rustc_flags: Vec<String>,
    /// The value of [`Linkage::LOADER_VARIABLE`].
    pub loader_path: String,
    /// Whether the build has counters, and so needs the tracing runtime.
    pub is_traced: bool,
}

impl ExploredLibrary {
    /// Returns the libraries of the selected packages. All builds must come from `cargo test --doc`.
    pub fn find_all(
        workspace: &Workspace,
        debug: &InstrumentedBuild,
        release: Option<&InstrumentedBuild>,
        switched: Option<&InstrumentedBuild>,
    ) -> Vec<ExploredLibrary> {
        let mut libraries = Vec::new();
        for member in &workspace.members {
            let Some((unit, linkage)) = Linkage::find(debug, &member.name) else { continue };
            let release = release.and_then(|build| Linkage::find(build, &member.name));
            libraries.push(ExploredLibrary {
                package: unit.package.clone(),
                crate_name: unit.crate_name.clone(),
                folder: member.folder.canonicalize().unwrap_or_else(|_| member.folder.clone()),
                root_source: unit.root_source.clone(),
                features: unit.features.clone(),
                debug: linkage,
                release: release.map(|(_, linkage)| linkage),
                switched: switched.and_then(|build| Linkage::from_doctests(build, &member.name, false)),
                work_folder: workspace.state_dir.join("explore").join(&unit.package),
            });
        }
        libraries
    }

    pub fn driver_path(&self) -> PathBuf {
        self.work_folder.join("driver")
    }

    /// Both drivers have the same file name, because that becomes the name of their crate.
    pub fn switched_driver_path(&self) -> PathBuf {
        self.work_folder.join("switched").join("driver")
    }

    pub fn switched_tests_path(&self) -> PathBuf {
        self.work_folder.join("switched").join("explored")
    }

    pub fn debug_tests_path(&self) -> PathBuf {
        self.work_folder.join("explored")
    }

    pub fn release_tests_path(&self) -> PathBuf {
        self.work_folder.join("explored_release")
    }

    /// Returns units for the driver and the new tests, so that an observer can read the traces of those programs.
    pub fn programs(&self, built: &[CompilationUnit]) -> Vec<CompilationUnit> {
        let Some(own) = built.iter().find(|unit| unit.package == self.package) else { return Vec::new() };
        let mut programs = Vec::new();
        for binary in [self.driver_path(), self.debug_tests_path()] {
            programs.push(CompilationUnit {
                binary: Some(binary),
                mir: None,
                selected: false,
                ..own.clone()
            });
        }
        programs
    }
}

impl Linkage {
    pub const LOADER_VARIABLE: &str = "LD_LIBRARY_PATH";

    /// Returns the unit and the linkage of a package's library, or `None` if it has none that other crates can link.
    fn find<'a>(build: &'a InstrumentedBuild, package: &str) -> Option<(&'a CompilationUnit, Linkage)> {
        let linkage = Linkage::from_doctests(build, package, true)?;
        let unit = build.units.iter().find(|unit| {
            let Some(stem) = unit.mir.as_ref().and_then(|mir| mir.file_stem()) else { return false };
            let archive = format!("/lib{}.rlib", stem.display());
            unit.package == package && linkage.rustc_flags.iter().any(|flag| flag.ends_with(&archive))
        })?;
        Some((unit, linkage))
    }

    fn from_doctests(build: &InstrumentedBuild, package: &str, is_traced: bool) -> Option<Linkage> {
        let mut suites = build.suites.iter();
        let suite = suites
            .find(|suite| suite.target.kind == TestTargetKind::Doctests && suite.target.package == package)?;
        let rustc_flags = link_flags(suite.invocation.compiler_arguments().words(), &suite.target.name);
        let loader_path = suite.invocation.variable(Linkage::LOADER_VARIABLE).unwrap_or_default().to_owned();
        Some(Linkage { rustc_flags, loader_path, is_traced })
    }
}

/// Returns the compiler arguments that name the crate's own files, search paths, or arguments for the linker.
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
