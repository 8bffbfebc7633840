//! The compiler wrapper: decides which compilations are instrumented, records them, and runs them.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context, Result};
use rustc_hash::FxHashSet;

use super::compilation::RustcCall;
use super::overlay::{AlteredCompilation, MeasuredCompilation};
use super::settings::ShimSettings;
use super::unhook::remove_needless_hooks;
use crate::disk::{create_folder, remove_folder};
use crate::harness::process::launch::{exec, exit_code, logged};
use crate::harness::rustc::archive;
use crate::harness::rustc::arguments::CompilerArguments;
use crate::harness::rustc::unit::CompilationUnit;
use crate::harness::workspace::member::WorkspaceMember;
use crate::runtime;

/// Runs the compilation that cargo asks for, changed as needed. `original` is the compiler and its arguments.
pub fn compile(settings: &ShimSettings, original: Vec<OsString>) -> Result<ExitCode> {
    match rewrite_and_record(settings, &original)? {
        Some(rewritten) => run_rewritten(settings, rewritten),
        None => exec(compiler_command(settings, original)),
    }
}

/// A call of rustc whose arguments we have changed.
struct RewrittenCall {
    /// The new command line, which begins with the compiler.
    arguments: CompilerArguments,
    /// This is `None` if the crate is not instrumented.
    unit: Option<CompilationUnit>,
    /// The executable, the libraries and the metadata that rustc may write.
    outputs: Vec<PathBuf>,
    /// The file in which rustc lists what it read.
    dep_info: PathBuf,
    /// The output file, if the crate is a `staticlib` without `std`. Rustc bundles the tracing runtime into that file
    /// ahead of the idle runtime, so we must remove the tracing runtime afterwards.
    staticlib_without_std: Option<PathBuf>,
}

/// Saves a record of the call, and returns the call with our changes. Returns `None` if nothing needs to change.
fn rewrite_and_record(settings: &ShimSettings, original: &[OsString]) -> Result<Option<RewrittenCall>> {
    let Some(mut arguments) = arguments_if_utf8(original) else { return Ok(None) };
    let Some(out_dir) = arguments.values("--out-dir").next().map(PathBuf::from) else { return Ok(None) };
    // Under `show-env`, a test may start a build of its own in another folder.
    if !out_dir.starts_with(&settings.target_dir) {
        return Ok(None);
    }
    // A build script that tries out the compiler has cargo's other variables, but not this one.
    let Ok(crate_name) = env::var("CARGO_CRATE_NAME") else { return Ok(None) };

    let member = member_being_compiled(settings);
    if member.is_some() {
        arguments.define_cfgs(&settings.cfgs);
    }
    let call = RustcCall { arguments: &arguments, crate_name, out_dir };
    let mut unit = member.and_then(|member| call.to_unit(member));
    let lacks_std = match &unit {
        Some(unit) => call.links_without_std(unit)?,
        None => false,
    };
    let mut staticlib_without_std = None;
    if lacks_std {
        unit = None;
        if call.has_crate_type("staticlib") {
            staticlib_without_std = Some(call.staticlib_file());
        }
    }
    let dep_info = call.dep_info_file();
    let mut outputs = call.linked_outputs();
    outputs.push(call.metadata_file());

    let is_macro_of_dependency = member.is_none() && call.is_macro();
    if call.makes_code_for_tests() && !is_macro_of_dependency {
        call.to_record(unit.clone()).save(&settings.records)?;
    }

    if lacks_std {
        arguments.link_idle_runtime(&settings.runtime_dir);
    } else {
        let had_lto = arguments.disable_lto();
        let had_full_debug_info = arguments.limit_debug_info();
        if member.is_none() && !had_lto && !had_full_debug_info {
            return Ok(None);
        }
    }
    if let Some(unit) = unit.as_ref().filter(|_| !settings.is_altered) {
        arguments.instrument(&settings.runtime_dir);
        if unit.mir.is_some() {
            arguments.push("--emit=mir");
        }
    }
    Ok(Some(RewrittenCall { arguments, unit, outputs, dep_info, staticlib_without_std }))
}

fn arguments_if_utf8(original: &[OsString]) -> Option<CompilerArguments> {
    let mut words = Vec::new();
    for word in original {
        words.push(word.to_str()?.to_owned());
    }
    Some(CompilerArguments::new(words))
}

/// Returns `None` if cargo is compiling a package from outside the workspace.
fn member_being_compiled(settings: &ShimSettings) -> Option<&WorkspaceMember> {
    let folder = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR")?);
    settings.members.iter().find(|member| member.folder == folder)
}

fn run_rewritten(settings: &ShimSettings, rewritten: RewrittenCall) -> Result<ExitCode> {
    let RewrittenCall { arguments, unit, outputs, dep_info, staticlib_without_std } = rewritten;
    let command_for = |arguments: &CompilerArguments| {
        let words = arguments.fit_on_command_line(&settings.target_dir);
        compiler_command(settings, words.into_iter().map(OsString::from))
    };
    if settings.is_altered
        && let Some(unit) = &unit
    {
        let compilation = AlteredCompilation {
            arguments: &arguments,
            command: &command_for,
            unit,
            dep_info: &dep_info,
            settings,
        };
        return Ok(exit_code(compilation.compile()?).into());
    }
    let mut command = command_for(&arguments);
    // What a procedural macro runs counts only while a test target is compiled.
    if let Some(traces) = unit.as_ref().and_then(CompilationUnit::expansion_traces) {
        remove_folder(&traces)?;
        create_folder(&traces)?;
        command.env(runtime::TRACE_DIR_VARIABLE, traces);
    }

    let has_output_to_patch =
        staticlib_without_std.is_some() || unit.as_ref().is_some_and(|unit| unit.binary.is_some());
    let status = if let Some(unit) = &unit
        && let Some(build) = unit.crate_build()
    {
        MeasuredCompilation { arguments: &arguments, command: &command_for, unit, build, outputs, settings }
            .compile(command)?
    } else if has_output_to_patch {
        let status = logged(&mut command).status();
        status.with_context(|| format!("cannot run {}", command.get_program().display()))?
    } else {
        return exec(command);
    };

    if status.success() {
        if let Some(staticlib) = &staticlib_without_std {
            archive::remove_from(staticlib, &runtime::TRACING)?;
        }
        if let Some(unit) = &unit
            && let Some(binary) = &unit.binary
        {
            unhook_other_crates(binary, &unit.crate_name, settings)?;
        }
    }
    Ok(exit_code(status).into())
}

/// Removes the hooks from those functions in `binary` that belong neither to its own crate nor to a member.
fn unhook_other_crates(binary: &Path, own_crate: &str, settings: &ShimSettings) -> Result<()> {
    let mut instrumented_crates = FxHashSet::from_iter([own_crate.as_bytes()]);
    for member in &settings.members {
        instrumented_crates.extend(member.product_crate_names().map(str::as_bytes));
    }
    remove_needless_hooks(binary, |crate_name| instrumented_crates.contains(crate_name))
}

/// Returns the command for `words`, a compiler and its arguments. The command goes through the user's own wrapper if
/// there is one. Tracing is off in it, because a procedural macro may call instrumented code.
fn compiler_command(settings: &ShimSettings, words: impl IntoIterator<Item = OsString>) -> Command {
    let mut words = settings.rustc_wrapper.iter().map(OsString::from).chain(words);
    let mut command = Command::new(words.next().unwrap_or_default());
    command.args(words).env(runtime::TRACE_DIR_VARIABLE, runtime::NO_TRACE_DIR);
    command
}
