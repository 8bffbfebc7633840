//! Works out what one call of rustc by cargo compiles, from its arguments and its environment.

use std::collections::BTreeSet;
use std::env::{
    self,
    consts::{DLL_EXTENSION, DLL_PREFIX, DLL_SUFFIX, EXE_SUFFIX},
};
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};

use crate::compiler::HOST;
use crate::harness::files::has_extension;
use crate::harness::process::launch::logged;
use crate::harness::rustc::arguments::CompilerArguments;
use crate::harness::rustc::record::CompilationRecord;
use crate::harness::rustc::unit::CompilationUnit;
use crate::harness::workspace::member::WorkspaceMember;
use crate::runtime;

/// The crate types of libraries, each with the prefix and the suffix of the file that rustc writes for that type.
const LIBRARY_AFFIXES: [(&str, (&str, &str)); 6] = [
    ("lib", ("lib", ".rlib")),
    ("rlib", ("lib", ".rlib")),
    ("staticlib", HOST.staticlib_affixes),
    ("cdylib", (DLL_PREFIX, DLL_SUFFIX)),
    ("dylib", (DLL_PREFIX, DLL_SUFFIX)),
    ("proc-macro", (DLL_PREFIX, DLL_SUFFIX)),
];

/// rustc's error for a program that has `-C panic=unwind` but does not link `std`.
const UNWINDING_WITHOUT_STD: &str = "unwinding panics are not supported without std";

/// One call of rustc by cargo. This process is the compiler wrapper, so it has the environment of that call.
pub struct RustcCall<'a> {
    /// The command line, which begins with the compiler.
    pub arguments: &'a CompilerArguments,
    pub crate_name: String,
    pub out_dir: PathBuf,
}

impl RustcCall<'_> {
    pub fn has_crate_type(&self, wanted: &str) -> bool {
        self.arguments.values("--crate-type").any(|crate_type| crate_type == wanted)
    }

    /// Returns whether the call builds a procedural macro for the compiler to load, and not the macro's own tests.
    pub fn is_macro(&self) -> bool {
        self.has_crate_type("proc-macro") && !self.is_test()
    }

    /// Returns whether the call makes code that may run in a test, or while a test is compiled. `cargo check` and
    /// build scripts make no such code.
    pub fn makes_code_for_tests(&self) -> bool {
        let mut emitted = self.arguments.values("--emit").flat_map(|kinds| kinds.split(','));
        emitted.any(|kind| kind == "link") && !self.is_build_script()
    }

    fn is_build_script(&self) -> bool {
        // One of the user's binaries could have such a name too, but then cargo sets this variable.
        self.crate_name.starts_with("build_script_")
            && self.has_crate_type("bin")
            && env::var_os("CARGO_BIN_NAME").is_none()
    }

    fn is_test(&self) -> bool {
        // A test with `harness = false` gets `--cfg test` in place of `--test`.
        self.arguments.has("--test") || self.arguments.values("--cfg").any(|cfg| cfg == "test")
    }

    fn is_executable(&self) -> bool {
        self.is_test() || self.has_crate_type("bin")
    }

    pub fn metadata_file(&self) -> PathBuf {
        self.output_file(("lib", ".rmeta"))
    }

    pub fn staticlib_file(&self) -> PathBuf {
        self.output_file(HOST.staticlib_affixes)
    }

    pub fn dep_info_file(&self) -> PathBuf {
        self.output_file(("", ".d"))
    }

    fn output_file(&self, (prefix, suffix): (&str, &str)) -> PathBuf {
        let hash = self.arguments.codegen("extra-filename").unwrap_or_default();
        self.out_dir.join(format!("{prefix}{}{hash}{suffix}", self.crate_name))
    }

    /// Returns the executable or the libraries that the call writes.
    pub fn linked_outputs(&self) -> Vec<PathBuf> {
        if self.is_executable() {
            return vec![self.output_file(("", EXE_SUFFIX))];
        }
        let mut outputs = Vec::new();
        for (crate_type, affixes) in LIBRARY_AFFIXES {
            if self.has_crate_type(crate_type) {
                outputs.push(self.output_file(affixes));
            }
        }
        outputs
    }

    pub fn to_record(&self, unit: Option<CompilationUnit>) -> CompilationRecord {
        CompilationRecord {
            unit,
            has_harness: self.arguments.has("--test"),
            is_macro: self.is_macro(),
            outputs: self.linked_outputs(),
            dependencies: self.arguments.extern_libraries(),
            dep_info: self.dep_info_file(),
        }
    }

    /// Describes the call, which compiles a crate of `member`. Returns `None` if the crate is not to be instrumented.
    pub fn to_unit(&self, member: &WorkspaceMember) -> Option<CompilationUnit> {
        if !self.makes_code_for_tests() {
            return None;
        }
        let cwd = env::current_dir().ok()?;
        let root_source = cwd.join(self.crate_root()?);
        let is_measured = member.has_product(&self.crate_name, &root_source);
        let mir = if is_measured { Some(self.output_file(("", ".mir"))) } else { None };
        let mut outputs = self.linked_outputs().into_iter();
        let binary = outputs.find(|path| self.is_executable() || has_extension(path, DLL_EXTENSION));
        Some(CompilationUnit {
            package: member.name.clone(),
            crate_name: self.crate_name.clone(),
            is_test: self.is_test(),
            root_source,
            cwd,
            mir,
            binary,
            features: self.features(),
            remaps: self.path_remaps(),
            selected: env::var_os("CARGO_PRIMARY_PACKAGE").is_some(),
            is_optimized: self.arguments.codegen("opt-level").is_some_and(|level| level != "0"),
            library_names: BTreeSet::new(),
        })
    }

    /// Returns the path of the crate root as cargo wrote it, in `--crate-name NAME --edition=YEAR ROOT`.
    fn crate_root(&self) -> Option<&String> {
        let from_crate_name = self.arguments.words().iter().skip_while(|word| *word != "--crate-name");
        from_crate_name.skip(2).find(|word| !word.starts_with('-'))
    }

    fn features(&self) -> Vec<String> {
        let cfgs = self.arguments.values("--cfg");
        let features = cfgs.filter_map(|cfg| cfg.strip_prefix("feature=\"")?.strip_suffix('"'));
        features.map(String::from).collect()
    }

    fn path_remaps(&self) -> Vec<(String, String)> {
        let remaps = self.arguments.values("--remap-path-prefix").filter_map(|remap| remap.rsplit_once('='));
        remaps.map(|(from, to)| (from.to_owned(), to.to_owned())).collect()
    }

    /// Returns whether the call links a finished program or library that has no `std`. The tracing runtime needs `std`.
    ///
    /// `#![no_std]` in the source does not settle this, because any dependency may bring `std` in. So we ask the
    /// compiler to check the crate with unwinding panics, which it refuses exactly if `std` is missing.
    pub fn links_without_std(&self, unit: &CompilationUnit) -> Result<bool> {
        let is_linked =
            ["bin", "cdylib", "staticlib"].into_iter().any(|crate_type| self.has_crate_type(crate_type));
        let may_lack_std = is_linked
            && self.arguments.codegen("panic") == Some("abort")
            && fs::read_to_string(&unit.root_source).is_ok_and(|source| source.contains("no_std"));
        if !may_lack_std {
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
        Ok(String::from_utf8_lossy(&output.stderr).contains(UNWINDING_WITHOUT_STD))
    }
}
