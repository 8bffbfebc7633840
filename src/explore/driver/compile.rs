//! Compiles a program against one of a library's builds.

use crate::disk::replace_derived_file;
use crate::explore::library::Linkage;
use crate::harness::{EmbeddedCrate, FORK_SERVER_SOURCE, Toolchain};
use anyhow::{Context, Result, ensure};
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticLevel, DiagnosticSpan};
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

const GUEST_FILES: [(&str, &str); 7] = [
    ("mod.rs", include_str!("../guest/mod.rs")),
    ("fork_server.rs", FORK_SERVER_SOURCE),
    ("interpreter.rs", include_str!("../guest/interpreter.rs")),
    ("serve.rs", include_str!("../guest/serve.rs")),
    ("show.rs", include_str!("../guest/show.rs")),
    ("switch_format.rs", include_str!("../../runtime/switch/guest/format.rs")),
    ("switches.rs", include_str!("../guest/switches.rs")),
];

const EMBEDDED_CRATE_FLAGS: [&str; 4] = ["--crate-type=rlib", "--edition=2024", "-O", "--cap-lints=allow"];

const TRIPWIRES: &str = include_str!("../guest/tripwires.rs");

#[derive(Default)]
pub struct CompilerDiagnostics {
    /// The first error on each line, by line number from 1. If there are no errors, the program was built.
    pub errors: BTreeMap<usize, String>,
    /// The names of the lints that gave a warning.
    pub lints: BTreeSet<String>,
}

/// Writes `source` to a file beside `program`, and compiles that file to `program`.
///
/// Errors in `source` are returned as diagnostics. The function fails if rustc fails without an error in `source`.
pub fn compile(
    toolchain: &Toolchain,
    linkage: &Linkage,
    source: &str,
    program: &Path,
    flags: &[OsString],
) -> Result<CompilerDiagnostics> {
    let file = program.with_extension("rs");
    replace_derived_file(&file, source.as_bytes())?;
    let mut rustc = if linkage.is_traced { toolchain.traced_rustc()? } else { toolchain.rustc()? };
    rustc.arg(&file).arg("-o").arg(program).args(["--error-format=json", "-Ccodegen-units=2"]).args(flags);
    rustc.arg(flag_with_path("-Clink-arg=", &build_tripwires(toolchain)?)).args(&linkage.rustc_flags);
    let output = run(rustc)?;

    let mut diagnostics = CompilerDiagnostics::default();
    let mut other_output = String::new();
    for line in String::from_utf8_lossy(&output.stderr).lines() {
        let Ok(diagnostic) = serde_json::from_str::<Diagnostic>(line) else {
            other_output += line;
            continue;
        };
        if diagnostic.level == DiagnosticLevel::Warning {
            diagnostics.lints.extend(diagnostic.code.map(|code| code.code));
        } else if let Some(line) = line_in(&file, &diagnostic) {
            diagnostics.errors.entry(line).or_insert(diagnostic.message);
        } else {
            other_output += &diagnostic.rendered.unwrap_or_default();
        }
    }
    ensure!(
        output.status.success() || !diagnostics.errors.is_empty(),
        "cannot build {}:\n{other_output}",
        file.display()
    );
    Ok(diagnostics)
}

/// Returns the line of `file` that caused an error.
///
/// An error in an instance of a generic function points into the library, and only a note points to the call.
fn line_in(file: &Path, diagnostic: &Diagnostic) -> Option<usize> {
    let spans = [diagnostic].into_iter().chain(&diagnostic.children).flat_map(|part| &part.spans);
    let mut places = spans.filter(|span| span.is_primary).map(outermost_macro_call);
    places.find(|span| Path::new(&span.file_name) == file).map(|span| span.line_start)
}

/// Returns the span of the macro call that produced `span`, or `span` itself if no macro did.
fn outermost_macro_call(mut span: &DiagnosticSpan) -> &DiagnosticSpan {
    while let Some(expansion) = &span.expansion {
        span = &expansion.span;
    }
    span
}

/// Returns the path of the library that every driver links.
pub fn build_guest(toolchain: &Toolchain) -> Result<PathBuf> {
    let guest = EmbeddedCrate {
        files: &GUEST_FILES,
        root_file: "mod.rs",
        flags: &[&EMBEDDED_CRATE_FLAGS[..], &["--crate-name=pathcov_guest"]].concat(),
        output_name: "libpathcov_guest.rlib",
    };
    build_embedded(toolchain, &guest)
}

/// Returns the path of the object file that lets the sandbox see the use of clocks and environment variables.
fn build_tripwires(toolchain: &Toolchain) -> Result<PathBuf> {
    let tripwires = EmbeddedCrate {
        files: &[("tripwires.rs", TRIPWIRES)],
        root_file: "tripwires.rs",
        flags: &[&EMBEDDED_CRATE_FLAGS[..], &["--emit=obj", "-Cpanic=abort"]].concat(),
        output_name: "tripwires.o",
    };
    build_embedded(toolchain, &tripwires)
}

fn build_embedded(toolchain: &Toolchain, embedded: &EmbeddedCrate) -> Result<PathBuf> {
    let mut rustc = Command::new(toolchain.compiler.tools.rustc());
    // As in `run`, Ctrl-C must not reach the compiler.
    rustc.process_group(0);
    let built = embedded.build_once(&toolchain.cache_dir, rustc);
    built.context("this compiler cannot build the support code for `explore`")
}

pub fn flag_with_path(flag: &str, path: &Path) -> OsString {
    OsString::from_iter([flag.as_ref(), path.as_os_str()])
}

/// Runs rustc in a process group of its own. Ctrl-C ends only the search, and what was found must still be built.
fn run(mut rustc: Command) -> Result<Output> {
    log::debug!("starting {rustc:?}");
    rustc.stdin(Stdio::null()).process_group(0).output().context("cannot run rustc")
}
