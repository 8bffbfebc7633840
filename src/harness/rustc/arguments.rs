//! Reads and rewrites the command lines that cargo gives to rustc and rustdoc.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{fs, mem};

use crate::compiler::{self, HOST};
use crate::disk::{digest_of, replace_derived_file};
use crate::harness::process::platform::LONGEST_COMMAND_LINE;
use crate::runtime;

// These are rustc's own defaults for `-C codegen-units`.
const DEFAULT_CODEGEN_UNITS: u32 = 16;
const DEFAULT_INCREMENTAL_CODEGEN_UNITS: u32 = 256;

/// A command line in which every codegen option is spelled as the single word `-Cname=value`.
#[derive(Clone)]
pub struct CompilerArguments(Vec<String>);

impl CompilerArguments {
    /// Replaces each `@file` with the arguments in that file, and gives every codegen option the same spelling.
    pub fn new(arguments: impl IntoIterator<Item = String>) -> Self {
        let mut words = Vec::new();
        let mut arguments = arguments.into_iter().flat_map(expand_argument_file);
        while let Some(word) = arguments.next() {
            let normalized = match word.as_str() {
                "-C" | "--codegen" => format!("-C{}", arguments.next().unwrap_or_default()),
                "-O" => "-Copt-level=3".to_owned(),
                "-g" => "-Cdebuginfo=2".to_owned(),
                _ => match word.strip_prefix("--codegen=") {
                    Some(option) => format!("-C{option}"),
                    None => word,
                },
            };
            words.push(normalized);
        }
        Self(words)
    }

    /// Works like [`Self::new`]. Bytes that are not UTF-8 are replaced.
    pub fn from_os_strings(arguments: &[OsString]) -> Self {
        Self::new(arguments.iter().map(|word| word.display().to_string()))
    }

    pub fn words(&self) -> &[String] {
        &self.0
    }

    /// Returns the words. If they are too long for a command line, those after the programs become an `@file` in `folder`.
    ///
    /// Cargo does the same, so this undoes what [`Self::new`] did to such a command.
    pub fn fit_on_command_line(&self, folder: &Path) -> Vec<String> {
        let length: usize = self.0.iter().map(|word| word.len() + 1).sum();
        if length <= LONGEST_COMMAND_LINE {
            return self.0.clone();
        }
        let (programs, options) =
            self.0.split_at(self.0.iter().take_while(|word| !word.starts_with('-')).count());
        let file = folder.join(format!("{:016x}.arguments", digest_of(options)));
        if replace_derived_file(&file, options.join("\n").as_bytes()).is_err() {
            return self.0.clone();
        }
        [programs, &[format!("@{}", file.display())]].concat()
    }

    pub fn has(&self, flag: &str) -> bool {
        self.0.iter().any(|word| word == flag)
    }

    pub fn push(&mut self, word: impl Into<String>) {
        self.0.push(word.into());
    }

    /// Returns every value of a long option, whether it is given as `--name value` or as `--name=value`.
    pub fn values<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.0.iter().enumerate().filter_map(move |(index, word)| match word.strip_prefix(name)? {
            "" => self.0.get(index + 1).map(String::as_str),
            rest => rest.strip_prefix('='),
        })
    }

    /// Returns the `PATH` of each `--extern NAME=PATH`: the libraries that the crate is compiled against.
    pub fn extern_libraries(&self) -> Vec<PathBuf> {
        let externs = self.values("--extern").filter_map(|value| value.split_once('='));
        externs.map(|(_name, path)| PathBuf::from(path)).collect()
    }

    /// Removes every use of a long option, and returns the values that it had.
    pub fn take(&mut self, name: &str) -> Vec<String> {
        let mut values = Vec::new();
        let mut words = mem::take(&mut self.0).into_iter();
        while let Some(word) = words.next() {
            if word == name {
                values.extend(words.next());
            } else if let Some(value) = word.strip_prefix(name).and_then(|rest| rest.strip_prefix('=')) {
                values.push(value.to_owned());
            } else {
                self.0.push(word);
            }
        }
        values
    }

    /// Returns the last value of a codegen option, which is the one that rustc uses. An option that is given without a
    /// value has the empty string.
    pub fn codegen(&self, name: &str) -> Option<&str> {
        self.0.iter().rev().find_map(|word| codegen_value(word, name))
    }

    pub fn remove_codegen(&mut self, name: &str) {
        self.0.retain(|word| codegen_value(word, name).is_none());
    }

    /// Turns link-time optimization off, since it would hide the symbols of `std` that the runtime refers to. Returns
    /// whether an option had to be removed.
    pub fn disable_lto(&mut self) -> bool {
        let count_before = self.0.len();
        self.0.retain(|word| codegen_value(word, "lto").is_none_or(|value| value == "off"));
        self.remove_codegen("linker-plugin-lto");
        self.0.len() < count_before
    }

    /// Lowers full debug info to limited, and returns whether it was full. No debugger opens these builds, and the
    /// information about types and variables is slow to write and to link.
    pub fn limit_debug_info(&mut self) -> bool {
        let is_full = matches!(self.codegen("debuginfo"), Some("2" | "full"));
        if is_full {
            self.remove_codegen("debuginfo");
            self.push("-Cdebuginfo=limited");
        }
        is_full
    }

    /// Sets these names for conditional compilation.
    pub fn define_cfgs(&mut self, cfgs: &[String]) {
        // If the command has no `--check-cfg`, to add one would make rustc check all other names too.
        let checks_cfgs = self.values("--check-cfg").next().is_some();
        for cfg in cfgs {
            self.push(format!("--cfg={cfg}"));
            if checks_cfgs {
                self.push(format!("--check-cfg=cfg({cfg})"));
            }
        }
    }

    /// Makes rustc produce traced code, and link the runtime from `runtime_dir`.
    pub fn instrument(&mut self, runtime_dir: &Path) {
        self.add_instrumentation_flags();
        self.push(format!("-Lnative={}", runtime_dir.display()));
        self.push(format!("-lstatic={}", runtime::TRACING.name));
    }

    /// Lets a program that is not traced link instrumented libraries. Those libraries bundle the tracing runtime, but
    /// the linker finds the hooks in the idle runtime first, and so leaves the tracing runtime out.
    pub fn link_idle_runtime(&mut self, runtime_dir: &Path) {
        self.push(format!("-Lnative={}", runtime_dir.display()));
        self.push(format!("-lstatic:+whole-archive={}", runtime::IDLE.name));
    }

    /// Makes rustdoc produce traced doctests.
    pub fn instrument_doctests(&mut self, runtime_dir: &Path) {
        self.disable_lto();
        self.add_instrumentation_flags();
        // A doctest that does not use its crate would not get the runtime that the crate bundles. Rustdoc does not
        // accept `-l`, so the runtime goes straight to the linker.
        let archive = runtime_dir.join(HOST.staticlib_name(runtime::TRACING.name));
        self.push(format!("-Clink-arg={}", archive.display()));
        for library in HOST.libraries_after_runtime {
            self.push(format!("-Clink-arg={library}"));
        }
    }

    fn add_instrumentation_flags(&mut self) {
        let opt_level = self.codegen("opt-level").unwrap_or("0").to_owned();
        let is_optimized = opt_level != "0";
        // Our flags set opt-level 0, and optimize with LLVM passes instead. By default, opt-level 0 would turn on debug
        // assertions, and with them overflow checks.
        if is_optimized && self.codegen("debug-assertions").is_none() {
            self.push("-Cdebug-assertions=off");
        }
        // `--emit=mir` forces a single codegen unit unless a number is given. That suits optimized code, because our
        // passes can inline only within a unit. Other code gets rustc's usual number.
        if self.codegen("codegen-units").is_none() {
            let units = if is_optimized {
                1
            } else if self.codegen("incremental").is_some() {
                DEFAULT_INCREMENTAL_CODEGEN_UNITS
            } else {
                DEFAULT_CODEGEN_UNITS
            };
            self.push(format!("-Ccodegen-units={units}"));
        }
        self.remove_codegen("debuginfo");
        self.remove_codegen("strip");
        self.remove_codegen("opt-level");
        let flags = compiler::instrumentation_flags(&opt_level, self.links_c_library_statically());
        self.0.extend(flags);
    }

    fn links_c_library_statically(&self) -> bool {
        if HOST.links_statically_by_default {
            return true;
        }
        let mut feature_lists = self.0.iter().filter_map(|word| codegen_value(word, "target-feature"));
        feature_lists.any(|features| features.contains("+crt-static"))
    }
}

/// If `word` sets the codegen option `name`, returns the value. In option names, rustc treats `_` like `-`.
fn codegen_value<'a>(word: &'a str, name: &str) -> Option<&'a str> {
    let option = word.strip_prefix("-C")?;
    let (key, value) = option.split_once('=').unwrap_or((option, ""));
    if key.replace('_', "-") == name { Some(value) } else { None }
}

/// Returns the lines of the file if `word` is `@file`, and otherwise `word` itself. A file that cannot be read is left
/// for rustc to report.
fn expand_argument_file(word: String) -> Vec<String> {
    if let Some(path) = word.strip_prefix('@')
        && let Ok(text) = fs::read_to_string(path)
    {
        return text.lines().map(String::from).collect();
    }
    vec![word]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> CompilerArguments {
        CompilerArguments::new(line.split_whitespace().map(String::from))
    }

    fn instrumented(line: &str) -> CompilerArguments {
        let mut arguments = parse(line);
        arguments.instrument(Path::new("/runtime"));
        CompilerArguments::new(arguments.0)
    }

    #[test]
    fn the_last_spelling_of_a_codegen_option_wins() {
        assert_eq!(parse("-C opt-level=1 --codegen opt_level=2").codegen("opt-level"), Some("2"));
        assert_eq!(parse("--codegen=opt-level=1 -O").codegen("opt-level"), Some("3"));
        assert_eq!(parse("-Clto -Clto-other=1").codegen("lto"), Some(""));
    }

    #[test]
    fn long_options_are_found_and_removed_in_both_spellings() {
        let mut arguments = parse("--cfg a --cfg-other x --cfg=b lib.rs");
        assert_eq!(arguments.values("--cfg").collect::<Vec<_>>(), ["a", "b"]);
        assert_eq!(arguments.take("--cfg"), ["a", "b"]);
        assert_eq!(arguments.words(), ["--cfg-other", "x", "lib.rs"]);
    }

    #[test]
    fn lowering_the_optimization_level_keeps_the_profiles_assertions() {
        let release = instrumented("-C opt-level=3");
        assert_eq!(release.codegen("opt-level"), Some("0"));
        let is_optimized = release.codegen("passes").unwrap().contains("default<O2>");
        assert_eq!(is_optimized, !HOST.unwinds_with_funclets);
        assert_eq!(release.codegen("debug-assertions"), Some("off"));
        assert_eq!(instrumented("-O -C debug-assertions=on").codegen("debug-assertions"), Some("on"));
        assert_eq!(instrumented("").codegen("debug-assertions"), None);
    }

    #[test]
    fn line_tables_are_always_kept() {
        let stripped = instrumented("-C strip=symbols -C debuginfo=0");
        assert_eq!(stripped.codegen("strip"), None);
        assert_eq!(stripped.codegen("debuginfo"), Some("limited"));
        assert_eq!(instrumented("-C debuginfo=2").codegen("debuginfo"), Some("limited"));
    }

    #[test]
    fn a_dependencys_debug_info_is_lowered_and_never_raised() {
        for (line, expected) in [("-g", Some("limited")), ("-C debuginfo=0", Some("0")), ("lib.rs", None)] {
            let mut arguments = parse(line);
            assert_eq!(arguments.limit_debug_info(), line == "-g");
            assert_eq!(arguments.codegen("debuginfo"), expected);
        }
    }

    #[test]
    fn every_kind_of_lto_is_removed() {
        let mut arguments = parse("-C lto -C lto=thin -C linker-plugin-lto lib.rs");
        assert!(arguments.disable_lto());
        assert_eq!(arguments.words(), ["lib.rs"]);
        assert!(!parse("-C lto=off lib.rs").disable_lto());
    }

    #[test]
    fn only_a_long_command_line_goes_into_a_file() {
        let folder = tempfile::tempdir().unwrap();
        let mut arguments = parse("clippy-driver rustc --cfg a lib.rs");
        assert_eq!(arguments.fit_on_command_line(folder.path()), arguments.words());
        arguments.push("x".repeat(LONGEST_COMMAND_LINE));
        let short = arguments.fit_on_command_line(folder.path());
        assert_eq!(short.len(), 3);
        assert_eq!(CompilerArguments::new(short).words(), arguments.words());
    }

    #[test]
    fn an_argument_file_is_read() {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, "--out-dir\na b\n").unwrap();
        let arguments = CompilerArguments::new([format!("@{}", file.path().display())]);
        assert_eq!(arguments.words(), ["--out-dir", "a b"]);
    }
}
