//! Reads and rewrites the command lines that cargo gives to rustc and rustdoc.

use std::path::{Path, PathBuf};
use std::{fs, mem};

use crate::{compiler, runtime};

/// A command line in which every codegen option is the one word `-Cname=value`.
#[derive(Clone)]
pub struct CompilerArguments(Vec<String>);

impl CompilerArguments {
    pub fn new(arguments: impl IntoIterator<Item = String>) -> Self {
        let mut words = Vec::new();
        let mut arguments = arguments.into_iter().flat_map(expand_argument_file);
        while let Some(word) = arguments.next() {
            words.push(match word.as_str() {
                "-C" | "--codegen" => format!("-C{}", arguments.next().unwrap_or_default()),
                "-O" => "-Copt-level=3".into(),
                "-g" => "-Cdebuginfo=2".into(),
                _ => word.strip_prefix("--codegen=").map(|option| format!("-C{option}")).unwrap_or(word),
            });
        }
        Self(words)
    }

    pub fn words(&self) -> &[String] {
        &self.0
    }

    pub fn has(&self, flag: &str) -> bool {
        self.0.iter().any(|word| word == flag)
    }

    pub fn push(&mut self, word: impl Into<String>) {
        self.0.push(word.into());
    }

    /// Every value of a long option, whether given as `--name value` or as `--name=value`.
    pub fn values<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.0.iter().enumerate().filter_map(move |(index, word)| match word.strip_prefix(name)? {
            "" => self.0.get(index + 1).map(String::as_str),
            rest => rest.strip_prefix('='),
        })
    }

    /// The files of the crates that it is compiled against.
    pub fn libraries(&self) -> Vec<PathBuf> {
        self.values("--extern").filter_map(|library| Some(library.split_once('=')?.1.into())).collect()
    }

    /// Removes a long option, and returns its values.
    pub fn take(&mut self, name: &str) -> Vec<String> {
        let mut values = Vec::new();
        let mut words = mem::take(&mut self.0).into_iter();
        while let Some(word) = words.next() {
            match word.strip_prefix(name) {
                Some("") => values.extend(words.next()),
                Some(rest) if rest.starts_with('=') => values.push(rest[1..].to_owned()),
                _ => self.0.push(word),
            }
        }
        values
    }

    /// The value in force of a codegen option; empty if it is given without one.
    pub fn codegen(&self, name: &str) -> Option<&str> {
        self.0.iter().rev().find_map(|word| codegen_value(word, name))
    }

    pub fn remove_codegen(&mut self, name: &str) {
        self.0.retain(|word| codegen_value(word, name).is_none());
    }

    /// Link-time optimization would hide the symbols of `std` that the runtime refers to.
    /// Returns whether there was any.
    pub fn disable_lto(&mut self) -> bool {
        let before = self.0.len();
        self.0.retain(|word| codegen_value(word, "lto").is_none_or(|value| value == "off"));
        self.remove_codegen("linker-plugin-lto");
        self.0.len() < before
    }

    /// No debugger opens these builds, and types and variables are slow to write and to link. Returns whether they
    /// were asked for.
    pub fn limit_debug_info(&mut self) -> bool {
        let is_full = matches!(self.codegen("debuginfo"), Some("2" | "full"));
        if is_full {
            self.remove_codegen("debuginfo");
            self.push("-Cdebuginfo=limited");
        }
        is_full
    }

    /// Sets these names for conditional compilation.
    pub fn define(&mut self, cfgs: &[String]) {
        // The first `--check-cfg` would turn the checking of all other names on.
        let is_checked = self.values("--check-cfg").next().is_some();
        for cfg in cfgs {
            self.push(format!("--cfg={cfg}"));
            self.0.extend(is_checked.then(|| format!("--check-cfg=cfg({cfg})")));
        }
    }

    /// Makes rustc produce traced code.
    pub fn instrument(&mut self, runtime_dir: &Path) {
        self.add_hooks();
        self.push(format!("-Lnative={}", runtime_dir.display()));
        self.push(format!("-lstatic={}", runtime::TRACING.name));
    }

    /// Lets untraced code link instrumented libraries. The linker meets the idle runtime first, and so
    /// leaves out the tracing one that they bundle.
    pub fn link_idle_runtime(&mut self, runtime_dir: &Path) {
        self.push(format!("-Lnative={}", runtime_dir.display()));
        self.push(format!("-lstatic:+whole-archive={}", runtime::IDLE.name));
    }

    /// Makes rustdoc produce traced doctests. It takes no `-l`, and a doctest need not use its crate,
    /// which would bring the runtime along. The C library is repeated for linkers that read in order.
    pub fn instrument_doctests(&mut self, runtime_dir: &Path) {
        self.disable_lto();
        self.add_hooks();
        self.push(format!("-Clink-arg={}", runtime_dir.join(runtime::TRACING.file_name()).display()));
        self.push("-Clink-arg=-lc");
    }

    fn add_hooks(&mut self) {
        let opt_level = self.codegen("opt-level").unwrap_or("0").to_owned();
        // Debug assertions follow the optimization level that we are about to take over, and overflow
        // checks follow them.
        if self.codegen("debug-assertions").is_none() && opt_level != "0" {
            self.push("-Cdebug-assertions=off");
        }
        // Unless it is given a number, `--emit=mir` forces a single unit. That suits optimized code, which we can
        // inline only within a unit. The other numbers are rustc's defaults.
        if self.codegen("codegen-units").is_none() {
            let units = if self.codegen("incremental").is_some() { 256 } else { 16 };
            self.push(format!("-Ccodegen-units={}", if opt_level == "0" { units } else { 1 }));
        }
        self.remove_codegen("debuginfo");
        self.remove_codegen("strip");
        self.remove_codegen("opt-level");
        let mut features = self.0.iter().filter_map(|word| codegen_value(word, "target-feature"));
        // It is the default with musl, and only the host can be the target.
        let links_statically =
            cfg!(target_env = "musl") || features.any(|features| features.contains("+crt-static"));
        self.0.extend(compiler::instrumentation_flags(&opt_level, links_statically));
    }
}

fn codegen_value<'a>(word: &'a str, name: &str) -> Option<&'a str> {
    let option = word.strip_prefix("-C")?;
    let (key, value) = option.split_once('=').unwrap_or((option, ""));
    (key.replace('_', "-") == name).then_some(value)
}

/// `@file` stands for the lines of that file. One that cannot be read is left for rustc to report.
fn expand_argument_file(word: String) -> Vec<String> {
    match word.strip_prefix('@').and_then(|path| fs::read_to_string(path).ok()) {
        Some(text) => text.lines().map(String::from).collect(),
        None => vec![word],
    }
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
        assert!(release.codegen("passes").is_some_and(|passes| passes.contains("default<O2>")));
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
    fn an_argument_file_is_read() {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, "--out-dir\na b\n").unwrap();
        let arguments = CompilerArguments::new([format!("@{}", file.path().display())]);
        assert_eq!(arguments.words(), ["--out-dir", "a b"]);
    }
}
