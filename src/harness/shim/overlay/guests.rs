//! Builds the two crates that a crate with probes needs: a procedural macro that inserts the probes, and the library
//! that the probes call.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, anyhow};

use crate::disk::{read_bytes, replace_derived_file};
use crate::harness::command_output::CommandFailed;
use crate::harness::rustc::arguments::CompilerArguments;
use crate::harness::rustc::embedded_crate::EmbeddedCrate;
use crate::runtime::{SWITCH_CRATE, SWITCH_SOURCES};
use crate::source::OVERLAY_GUEST_SOURCES;

/// Builds both crates unless `cache` has them, and returns the path of the library.
///
/// `arguments` are the command line of the crate that gets probes. Both crates are copied into its `out_dir`, because
/// rustc looks for them there when it compiles the crates that depend on that one.
pub fn install(arguments: &CompilerArguments, cache: &Path, out_dir: &Path) -> Result<PathBuf> {
    let [macro_source, library_source] = OVERLAY_GUEST_SOURCES;
    let macro_crate = EmbeddedCrate {
        files: &[("__pathcov_insert.rs", macro_source)],
        root_file: "__pathcov_insert.rs",
        flags: &["--edition=2024", "--cap-lints=allow", "--crate-type=proc-macro"],
        output_name: &format!("{DLL_PREFIX}__pathcov_insert{DLL_SUFFIX}"),
    };
    let compiled_macro = build(&macro_crate, arguments, cache)?;

    let extern_macro = format!("--extern=__pathcov_insert={}", compiled_macro.display());
    let library_crate = EmbeddedCrate {
        files: &[("__pathcov.rs", library_source)],
        root_file: "__pathcov.rs",
        flags: &["--edition=2024", "--cap-lints=allow", "--crate-type=rlib", "-O", &extern_macro],
        output_name: "lib__pathcov.rlib",
    };
    let compiled_library = build(&library_crate, arguments, cache)?;

    let installed_library = out_dir.join(library_crate.output_name);
    copy_if_different(&compiled_macro, &out_dir.join(macro_crate.output_name))?;
    copy_if_different(&compiled_library, &installed_library)?;
    Ok(installed_library)
}

/// Does the same as [`install`] for the library that the switches of an altered crate call.
pub fn install_switches(arguments: &CompilerArguments, cache: &Path, out_dir: &Path) -> Result<PathBuf> {
    let library = EmbeddedCrate {
        files: SWITCH_SOURCES,
        root_file: SWITCH_SOURCES[0].0,
        flags: &[
            "--edition=2024",
            "--cap-lints=allow",
            "--crate-type=rlib",
            "-O",
            &format!("--crate-name={SWITCH_CRATE}"),
        ],
        output_name: &format!("lib{SWITCH_CRATE}.rlib"),
    };
    let installed = out_dir.join(library.output_name);
    copy_if_different(&build(&library, arguments, cache)?, &installed)?;
    Ok(installed)
}

/// Builds `guest` with the compiler and the linker that `arguments` name.
fn build(guest: &EmbeddedCrate, arguments: &CompilerArguments, cache: &Path) -> Result<PathBuf> {
    // The compiler is the last word before the options. A `RUSTC_WORKSPACE_WRAPPER` may stand before it.
    let compiler = arguments.words().iter().take_while(|word| !word.starts_with('-')).last();
    let mut rustc = Command::new(compiler.context("no compiler to run")?);
    if let Some(linker) = arguments.codegen("linker") {
        rustc.arg(format!("-Clinker={linker}"));
    }
    // The error is shown as the reason why functions are unmeasured, so it has to fit on one line.
    guest.build_once(cache, rustc).map_err(|error| match error.downcast_ref::<CommandFailed>() {
        Some(failure) => {
            let crate_name = guest.root_file.trim_end_matches(".rs");
            anyhow!("cannot build `{crate_name}`: {}", failure.stderr.lines().next().unwrap_or_default())
        }
        None => error,
    })
}

fn copy_if_different(source: &Path, destination: &Path) -> Result<()> {
    let bytes = read_bytes(source)?;
    if fs::read(destination).is_ok_and(|present| present == bytes) {
        return Ok(());
    }
    replace_derived_file(destination, &bytes)
}
