//! The rustc wrapper: decides which compilations are instrumented, and records them.

use std::env::{self, consts::DLL_EXTENSION};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use super::compiler_arguments::CompilerArguments;
use super::shim::Settings;
use super::unit::{Record, Unit, is_shared_library};
use crate::runtime;

/// The command to run instead of `original`, which is a compiler and its arguments.
pub(super) fn compiler_command(settings: &Settings, original: Vec<OsString>) -> Result<Command> {
    let rewritten = rewrite(settings, &original)?.unwrap_or(original);
    let mut words = settings.rustc_wrapper.iter().map(OsString::from).chain(rewritten);
    let mut command = Command::new(words.next().unwrap_or_default());
    // A procedural macro may call instrumented code, and that is no test.
    command.args(words).env_remove(runtime::TRACE_DIR_VARIABLE);
    Ok(command)
}

/// `None` leaves the command as it is.
fn rewrite(settings: &Settings, original: &[OsString]) -> Result<Option<Vec<OsString>>> {
    let words: Option<Vec<String>> = original.iter().map(|word| word.to_str().map(String::from)).collect();
    let Some(mut arguments) = words.map(CompilerArguments::new) else { return Ok(None) };
    // Under `show-env`, a test may start a build of its own.
    let out_dir = arguments.values("--out-dir").next().map(PathBuf::from);
    let Some(out_dir) = out_dir.filter(|folder| folder.starts_with(&settings.target_dir)) else {
        return Ok(None);
    };

    let had_lto = arguments.disable_lto();
    if let Some(record) = describe(settings, &arguments, &out_dir) {
        record.save(&settings.records)?;
        arguments.instrument(&settings.runtime_dir);
        if record.unit.mir.is_some() {
            arguments.push("--emit=mir");
        }
    } else if !had_lto {
        return Ok(None);
    }
    Ok(Some(arguments.words().iter().map(OsString::from).collect()))
}

/// The record of this compilation, if it is one to instrument.
fn describe(settings: &Settings, arguments: &CompilerArguments, out_dir: &Path) -> Option<Record> {
    let folder = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR")?);
    let member = settings.members.iter().find(|member| member.folder == folder)?;
    // A build script that probes the compiler has the variable above, but not this one.
    let crate_name = env::var("CARGO_CRATE_NAME").ok()?;
    let has_harness = arguments.has("--test");
    let is_test = has_harness || arguments.values("--cfg").any(|cfg| cfg == "test");
    let has_type = |wanted| arguments.values("--crate-type").any(|kind| kind == wanted);
    let links = arguments.values("--emit").flat_map(|kinds| kinds.split(',')).any(|kind| kind == "link");
    let is_build_script =
        crate_name.starts_with("build_script_") && has_type("bin") && env::var_os("CARGO_BIN_NAME").is_none();
    if !links || is_build_script || (has_type("proc-macro") && !is_test) {
        return None;
    }

    let cwd = env::current_dir().ok()?;
    // Cargo names the crate root right after the crate and its edition.
    let mut words = arguments.words().iter().skip_while(|word| *word != "--crate-name").skip(2);
    let root_source = cwd.join(words.find(|word| !word.starts_with('-'))?);
    let is_product = member.has_product(&crate_name, &root_source);

    let stem = format!("{crate_name}{}", arguments.codegen("extra-filename").unwrap_or_default());
    let outputs: Vec<PathBuf> = if is_test || has_type("bin") {
        vec![out_dir.join(&stem)]
    } else {
        let kinds = [("lib", "rlib"), ("rlib", "rlib"), ("staticlib", "a")];
        let kinds = kinds.into_iter().chain([("cdylib", DLL_EXTENSION), ("dylib", DLL_EXTENSION)]);
        let built = kinds.filter(|(kind, _)| has_type(kind));
        built.map(|(_, extension)| out_dir.join(format!("lib{stem}.{extension}"))).collect()
    };
    let features =
        arguments.values("--cfg").filter_map(|cfg| cfg.strip_prefix("feature=\"")?.strip_suffix('"'));
    let remaps = arguments.values("--remap-path-prefix").filter_map(|remap| remap.rsplit_once('='));
    let unit = Unit {
        package: member.name.clone(),
        crate_name,
        is_test,
        root_source,
        cwd,
        mir: is_product.then(|| out_dir.join(format!("{stem}.mir"))),
        binary: outputs.iter().find(|path| path.extension().is_none() || is_shared_library(path)).cloned(),
        features: features.map(String::from).collect(),
        remaps: remaps.map(|(from, to)| (from.into(), to.into())).collect(),
        selected: env::var_os("CARGO_PRIMARY_PACKAGE").is_some(),
    };
    let dependencies =
        arguments.values("--extern").filter_map(|library| Some(library.split_once('=')?.1.into()));
    let dependencies = dependencies.collect();
    Some(Record { unit, has_harness, outputs, dependencies, dep_info: out_dir.join(format!("{stem}.d")) })
}
