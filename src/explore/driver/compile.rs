//! Compiles a program against a library's instrumented build.

use crate::disk::{create_folder, replace_derived_file};
use crate::explore::library::Linkage;
use crate::harness::Toolchain;
use anyhow::{Context, Result, ensure};
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticLevel, DiagnosticSpan};
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use xxhash_rust::xxh3::xxh3_64;

const GUEST: [(&str, &str); 4] = [
    ("mod.rs", include_str!("../guest/mod.rs")),
    ("machine.rs", include_str!("../guest/machine.rs")),
    ("serve.rs", include_str!("../guest/serve.rs")),
    ("show.rs", include_str!("../guest/show.rs")),
];

const TRIPWIRES: &str = include_str!("../guest/tripwires.rs");

#[derive(Default)]
pub struct Complaints {
    /// The first error of each line, counted from 1. With none, the program was built.
    pub errors: BTreeMap<usize, String>,
    /// The lints that warned.
    pub lints: BTreeSet<String>,
}

/// Writes `source` beside `program`, and builds that. It fails if an error belongs to no line.
pub fn compile(
    toolchain: &Toolchain,
    linkage: &Linkage,
    source: &str,
    program: &Path,
    flags: &[OsString],
) -> Result<Complaints> {
    let file = program.with_extension("rs");
    replace_derived_file(&file, source.as_bytes())?;
    let mut rustc = toolchain.traced_rustc()?;
    rustc.arg(&file).arg("-o").arg(program).args(["--error-format=json", "-Ccodegen-units=2"]).args(flags);
    rustc.arg(joined("-Clink-arg=", &tripwires(toolchain)?)).args(&linkage.rustc_flags);
    let output = run(rustc)?;

    let (mut complaints, mut rest) = (Complaints::default(), String::new());
    for line in String::from_utf8_lossy(&output.stderr).lines() {
        let Ok(diagnostic) = serde_json::from_str::<Diagnostic>(line) else {
            rest += line;
            continue;
        };
        if diagnostic.level == DiagnosticLevel::Warning {
            complaints.lints.extend(diagnostic.code.map(|code| code.code));
        } else if let Some(line) = line_in(&file, &diagnostic) {
            complaints.errors.entry(line).or_insert(diagnostic.message);
        } else {
            rest += &diagnostic.rendered.unwrap_or_default();
        }
    }
    ensure!(
        output.status.success() || !complaints.errors.is_empty(),
        "cannot build {}:\n{rest}",
        file.display()
    );
    Ok(complaints)
}

/// An error in an instantiation lies in the library, and only a note says who asked for it.
fn line_in(file: &Path, diagnostic: &Diagnostic) -> Option<usize> {
    fn outermost(span: &DiagnosticSpan) -> &DiagnosticSpan {
        span.expansion.as_ref().map_or(span, |expansion| outermost(&expansion.span))
    }
    let spans = [diagnostic].into_iter().chain(&diagnostic.children).flat_map(|part| &part.spans);
    let mut places = spans.filter(|span| span.is_primary).map(outermost);
    places.find(|span| Path::new(&span.file_name) == file).map(|span| span.line_start)
}

/// The library that a driver is built on.
pub fn guest(toolchain: &Toolchain) -> Result<PathBuf> {
    build_once(toolchain, &GUEST, "rlib", &["--crate-name=pathcov_guest"])
}

fn tripwires(toolchain: &Toolchain) -> Result<PathBuf> {
    build_once(toolchain, &[("tripwires.rs", TRIPWIRES)], "o", &["--emit=obj", "-Cpanic=abort"])
}

/// Compiles a crate of our own once for each compiler. The first of its files is its root.
fn build_once(
    toolchain: &Toolchain,
    files: &[(&str, &str)],
    extension: &str,
    flags: &[&str],
) -> Result<PathBuf> {
    let hash = xxh3_64(format!("{files:?}{flags:?}").as_bytes());
    let cached = toolchain.cache_dir.join(format!("libpathcov_guest-{hash:016x}.{extension}"));
    if cached.exists() {
        return Ok(cached);
    }
    create_folder(&toolchain.cache_dir)?;
    let folder = tempfile::tempdir_in(&toolchain.cache_dir)?;
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text)?;
    }
    let built = folder.path().join("built");
    let mut rustc = Command::new(toolchain.compiler.tools.rustc());
    rustc.args(["--crate-type=rlib", "--edition=2024", "-O", "--cap-lints=allow"]).args(flags);
    rustc.arg(folder.path().join(files[0].0)).arg("-o").arg(&built);
    let output = run(rustc)?;
    ensure!(
        output.status.success(),
        "this compiler cannot build the driver:\n{}",
        String::from_utf8_lossy(&output.stderr)
    );
    std::fs::rename(built, &cached)?;
    Ok(cached)
}

pub fn joined(flag: &str, path: &Path) -> OsString {
    OsString::from_iter([flag.as_ref(), path.as_os_str()])
}

/// In a group of its own, since Ctrl-C ends the search and not the building of what it has found.
fn run(mut rustc: Command) -> Result<Output> {
    log::debug!("starting {rustc:?}");
    rustc.stdin(Stdio::null()).process_group(0).output().context("cannot run rustc")
}
