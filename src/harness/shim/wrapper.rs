//! The rustc wrapper: decides which compilations are instrumented, and records them.

use std::env::{self, consts::DLL_EXTENSION};
use std::ffi::OsString;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, ExitCode, Stdio};

use anyhow::{Context, Result};
use rustc_hash::FxHashSet;

use super::Settings;
use super::overlay::Measured;
use super::unhook::unhook;
use crate::disk::{create_folder, remove_folder};
use crate::harness::process::launch::{exec, exit_code, logged};
use crate::harness::project::archive;
use crate::harness::project::compiler_arguments::CompilerArguments;
use crate::harness::project::unit::{Record, Unit, is_shared_library};
use crate::harness::project::workspace::Member;
use crate::runtime;

/// Runs `original`, which is a compiler and its arguments, or what takes its place.
pub fn compile(settings: &Settings, original: Vec<OsString>) -> Result<ExitCode> {
    let command = |words: Vec<OsString>| {
        let mut words = settings.rustc_wrapper.iter().map(OsString::from).chain(words);
        let mut command = Command::new(words.next().unwrap_or_default());
        // A procedural macro may call instrumented code, and that counts only in a test target.
        command.args(words).env(runtime::TRACE_DIR_VARIABLE, runtime::NO_TRACE_DIR);
        command
    };
    let Some(Rewritten { arguments, unit, outputs, bare_archive }) = rewrite(settings, &original)? else {
        return exec(command(original));
    };
    let command =
        &|arguments: &CompilerArguments| command(arguments.words().iter().map(OsString::from).collect());
    let mut first = command(&arguments);
    if let Some(traces) = unit.as_ref().and_then(Unit::expansion_traces) {
        remove_folder(&traces)?;
        create_folder(&traces)?;
        first.env(runtime::TRACE_DIR_VARIABLE, traces);
    }
    let binary = unit.as_ref().and_then(|unit| Some((unit.binary.as_ref()?, &unit.crate_name)));
    let status = match unit.as_ref().and_then(|unit| Some((unit, unit.crate_build()?))) {
        Some((unit, build)) => {
            Measured { arguments: &arguments, command, unit, build, outputs, settings }.compile(first)?
        }
        None if binary.is_none() && bare_archive.is_none() => return exec(first),
        None => logged(&mut first)
            .status()
            .with_context(|| format!("cannot run {}", first.get_program().display()))?,
    };
    if status.success() {
        bare_archive.iter().try_for_each(|archive| archive::remove_from(archive, &runtime::TRACING))?;
        if let Some((binary, own_name)) = binary {
            let members = settings.members.iter().flat_map(Member::crate_names).chain([own_name.as_str()]);
            let members: FxHashSet<_> = members.map(str::as_bytes).collect();
            unhook(binary, |name| members.contains(name))?;
        }
    }
    Ok(exit_code(status).into())
}

struct Rewritten {
    arguments: CompilerArguments,
    unit: Option<Unit>,
    /// The files that rustc may write.
    outputs: Vec<PathBuf>,
    /// A `staticlib` without `std`. Rustc puts the tracing runtime in it ahead of the idle one.
    bare_archive: Option<PathBuf>,
}

/// `None` leaves the command as it is.
fn rewrite(settings: &Settings, original: &[OsString]) -> Result<Option<Rewritten>> {
    let words: Option<Vec<String>> = original.iter().map(|word| word.to_str().map(String::from)).collect();
    let Some(mut arguments) = words.map(CompilerArguments::new) else { return Ok(None) };
    // Under `show-env`, a test may start a build of its own.
    let out_dir = arguments.values("--out-dir").next().map(PathBuf::from);
    let Some(out_dir) = out_dir.filter(|folder| folder.starts_with(&settings.target_dir)) else {
        return Ok(None);
    };

    // A build script that probes the compiler has cargo's other variables, but not this one.
    let Ok(crate_name) = env::var("CARGO_CRATE_NAME") else { return Ok(None) };
    let folder = env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
    let member = settings.members.iter().find(|member| Some(&member.folder) == folder.as_ref());
    if member.is_some() {
        arguments.define(&settings.cfgs);
    }

    let compilation = Compilation { arguments: &arguments, crate_name, out_dir };
    let unit = member.and_then(|member| compilation.unit(member));
    let is_bare = unit.as_ref().map_or(Ok(false), |unit| compilation.links_without_std(unit))?;
    let unit = unit.filter(|_| !is_bare);
    let bare_archive = (is_bare && compilation.has_type("staticlib")).then(|| compilation.file("lib", "a"));
    let outputs = [compilation.outputs(), vec![compilation.file("lib", "rmeta")]].concat();
    if compilation.is_for_tests() && (member.is_some() || !compilation.is_macro()) {
        compilation.record(unit.clone()).save(&settings.records)?;
    }

    if is_bare {
        arguments.link_idle_runtime(&settings.runtime_dir);
    } else {
        let (had_lto, had_full_debug_info) = (arguments.disable_lto(), arguments.limit_debug_info());
        if member.is_none() && !had_lto && !had_full_debug_info {
            return Ok(None);
        }
    }
    if let Some(unit) = &unit {
        arguments.instrument(&settings.runtime_dir);
        if unit.mir.is_some() {
            arguments.push("--emit=mir");
        }
    }
    Ok(Some(Rewritten { arguments, unit, outputs, bare_archive }))
}

/// One call of rustc by cargo.
struct Compilation<'a> {
    /// They begin with the compiler.
    arguments: &'a CompilerArguments,
    crate_name: String,
    out_dir: PathBuf,
}

impl Compilation<'_> {
    fn is_test(&self) -> bool {
        self.arguments.has("--test") || self.arguments.values("--cfg").any(|cfg| cfg == "test")
    }

    fn has_type(&self, wanted: &str) -> bool {
        self.arguments.values("--crate-type").any(|kind| kind == wanted)
    }

    fn is_macro(&self) -> bool {
        self.has_type("proc-macro") && !self.is_test()
    }

    /// Whether it makes code that a test or its expansion could run, which a check and a build script do not.
    fn is_for_tests(&self) -> bool {
        let links =
            self.arguments.values("--emit").flat_map(|kinds| kinds.split(',')).any(|kind| kind == "link");
        let is_build_script = self.crate_name.starts_with("build_script_")
            && self.has_type("bin")
            && env::var_os("CARGO_BIN_NAME").is_none();
        links && !is_build_script
    }

    fn file(&self, prefix: &str, extension: &str) -> PathBuf {
        let suffix = self.arguments.codegen("extra-filename").unwrap_or_default();
        self.out_dir.join(format!("{prefix}{}{suffix}", self.crate_name)).with_extension(extension)
    }

    fn outputs(&self) -> Vec<PathBuf> {
        if self.is_test() || self.has_type("bin") {
            return vec![self.file("", "")];
        }
        let kinds = [("lib", "rlib"), ("rlib", "rlib"), ("staticlib", "a")];
        let kinds =
            kinds.into_iter().chain(["cdylib", "dylib", "proc-macro"].map(|kind| (kind, DLL_EXTENSION)));
        kinds
            .filter(|(kind, _)| self.has_type(kind))
            .map(|(_, extension)| self.file("lib", extension))
            .collect()
    }

    fn record(&self, unit: Option<Unit>) -> Record {
        Record {
            unit,
            has_harness: self.arguments.has("--test"),
            is_macro: self.is_macro(),
            outputs: self.outputs(),
            dependencies: self.arguments.libraries(),
            dep_info: self.file("", "d"),
        }
    }

    /// The unit that a member's compilation is, if it is one to instrument.
    fn unit(&self, member: &Member) -> Option<Unit> {
        let (arguments, cwd) = (self.arguments, env::current_dir().ok().filter(|_| self.is_for_tests())?);
        // Cargo names the crate root right after the crate and its edition.
        let mut words = arguments.words().iter().skip_while(|word| *word != "--crate-name").skip(2);
        let root_source = cwd.join(words.find(|word| !word.starts_with('-'))?);
        let features =
            arguments.values("--cfg").filter_map(|cfg| cfg.strip_prefix("feature=\"")?.strip_suffix('"'));
        let remaps = arguments.values("--remap-path-prefix").filter_map(|remap| remap.rsplit_once('='));
        Some(Unit {
            package: member.name.clone(),
            crate_name: self.crate_name.clone(),
            is_test: self.is_test(),
            mir: member.has_product(&self.crate_name, &root_source).then(|| self.file("", "mir")),
            root_source,
            cwd,
            binary: self
                .outputs()
                .into_iter()
                .find(|path| path.extension().is_none() || is_shared_library(path)),
            features: features.map(String::from).collect(),
            remaps: remaps.map(|(from, to)| (from.into(), to.into())).collect(),
            selected: env::var_os("CARGO_PRIMARY_PACKAGE").is_some(),
            is_optimized: arguments.codegen("opt-level").is_some_and(|level| level != "0"),
            library_names: Default::default(),
        })
    }

    /// Whether it is a finished program or library with no `std`, which the tracing runtime needs.
    ///
    /// Any dependency may bring `std` into a `no_std` crate, so the compiler is asked: it refuses to let
    /// such a program unwind.
    fn links_without_std(&self, unit: &Unit) -> Result<bool> {
        let may_be = ["bin", "cdylib", "staticlib"].into_iter().any(|kind| self.has_type(kind))
            && self.arguments.codegen("panic") == Some("abort")
            && fs::read_to_string(&unit.root_source).is_ok_and(|source| source.contains("no_std"));
        if !may_be {
            return Ok(false);
        }
        let scratch = tempfile::tempdir_in(&self.out_dir)
            .with_context(|| format!("cannot write to {}", self.out_dir.display()))?;
        let mut check = self.arguments.clone();
        check.take("--emit");
        check.take("--out-dir");
        check.remove_codegen("incremental");
        let (compiler, words) = check.words().split_first().context("no compiler to run")?;
        let mut command = Command::new(compiler);
        command.args(words).args(["-Cpanic=unwind", "--emit=metadata", "--out-dir"]).arg(scratch.path());
        command.env(runtime::TRACE_DIR_VARIABLE, runtime::NO_TRACE_DIR).stdin(Stdio::null());
        let output = logged(&mut command).output().with_context(|| format!("cannot run {compiler}"))?;
        Ok(String::from_utf8_lossy(&output.stderr).contains("unwinding panics are not supported without std"))
    }
}
