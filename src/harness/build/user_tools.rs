//! The compiler, wrapper, linker and runner that the user's cargo configuration names.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, anyhow};
use cargo_metadata::cargo_platform::{Cfg, Platform};
use itertools::Itertools;
use toml::Value;

use super::configuration::{Configuration, Found, variable_for};
use crate::harness::process::launch::logged;
use crate::harness::shim::Settings;

/// The tables and keys that change neither what is compiled nor what a test sees. Any other may.
const HARMLESS_SETTINGS: [&str; 22] = [
    "alias",
    "build.build-dir",
    "build.dep-info-basedir",
    "build.incremental",
    "build.jobs",
    "build.rustc-wrapper",
    "build.target-dir",
    "cache",
    "cargo-new",
    "credential-alias",
    "doc",
    "future-incompat-report",
    "gc",
    "http",
    "include",
    "install",
    "net",
    "registries",
    "registry",
    "resolver.incompatible-rust-versions",
    "source",
    "term",
];

pub struct UserTools(Configuration);

impl UserTools {
    /// `overrides` are the values of `--config`.
    pub fn load(overrides: &[String]) -> Result<Self> {
        Configuration::load(overrides).map(Self)
    }

    /// `RUSTC` and its like outrank even `--config`.
    fn tool(&self, name: &str) -> Option<PathBuf> {
        let variable = name.replace('-', "_").to_uppercase();
        self.0.variable(&variable).or_else(|| self.0.get(&["build", name]))?.as_program()
    }

    pub fn rustc(&self) -> PathBuf {
        self.tool("rustc").unwrap_or_else(|| "rustc".into())
    }

    /// In a shell set up by `show-env` this setting is our shim, which knows the user's own.
    pub fn rustc_wrapper(&self) -> Option<PathBuf> {
        let wrapper = self.tool("rustc-wrapper").filter(|path| path != Path::new(""))?;
        Settings::of_shim(&wrapper).map_or(Some(wrapper), |settings| settings.rustc_wrapper)
    }

    pub fn rustdoc(&self) -> PathBuf {
        let rustdoc = self.tool("rustdoc").unwrap_or_else(|| "rustdoc".into());
        Settings::of_shim(&rustdoc).map_or(rustdoc, |settings| settings.rustdoc)
    }

    pub fn default_targets(&self) -> Vec<String> {
        self.list(&["build", "target"])
    }

    pub fn linker(&self, triple: &str) -> Result<Option<PathBuf>> {
        Ok(self.for_target(triple, "linker")?.and_then(|linker| linker.as_program()))
    }

    /// The runner's program and arguments; empty if there is none.
    pub fn runner(&self, triple: &str) -> Result<Vec<OsString>> {
        let Some(runner) = self.for_target(triple, "runner")? else { return Ok(Vec::new()) };
        let mut words = runner.words().into_iter();
        let program = words.next().map(|name| runner.program(&name).into());
        Ok(program.into_iter().chain(words.map(OsString::from)).collect())
    }

    /// A runner given with `--config` outranks the variable by which we set ours. This is the
    /// `--config` that outranks it in turn; cargo insists on a value of the same type.
    pub fn runner_override(&self, triple: &str, runner: &Path) -> Option<String> {
        let theirs = self.0.on_command_line(&["target", triple, "runner"])?;
        let ours = Value::from(runner.to_str()?);
        let ours = if theirs.is_array() { Value::Array(vec![ours]) } else { ours };
        Some(format!("--config=target.\"{triple}\".runner={ours}"))
    }

    /// None unless the lock file has been moved from beside the root manifest.
    pub fn lock_file(&self) -> Option<PathBuf> {
        let setting = self.0.get(&["resolver", "lockfile-path"])?;
        Some(setting.program(Path::new(".").join(setting.value.as_str()?).to_str()?))
    }

    /// What the files say of each key that bears on a run.
    pub fn settings_that_matter(&self) -> BTreeMap<String, String> {
        let mut settings = BTreeMap::<_, String>::new();
        for (name, value) in self.0.tables().flatten() {
            let keys = match value.as_table() {
                Some(table) => table.iter().map(|(key, value)| (format!("{name}.{key}"), value)).collect(),
                None => vec![(name.clone(), value)],
            };
            for (key, value) in keys {
                if !HARMLESS_SETTINGS.iter().any(|harmless| harmless == name || *harmless == key) {
                    *settings.entry(key).or_default() += &format!("{value}\n");
                }
            }
        }
        settings
    }

    /// Lists are joined, and a string stands alone.
    fn list(&self, key: &[&str]) -> Vec<String> {
        let all = self.0.all(key);
        let lists = all.iter().take_while(|found| found.value.is_array()).count();
        all.iter().take(lists.max(1)).rev().flat_map(Found::words).collect()
    }

    /// From the target's own table, or else from the one `[target.'cfg(..)']` that applies.
    fn for_target(&self, triple: &str, key: &str) -> Result<Option<Found<'_>>> {
        if let Some(own) = self.0.get(&["target", triple, key]) {
            return Ok(Some(own));
        }
        let tables = self.0.keys("target").into_iter().filter(|name| name.starts_with("cfg("));
        let tables =
            tables.filter_map(|name| Some((name, self.0.get(&["target", name, key])?))).collect_vec();
        let cfgs = if tables.is_empty() { Vec::new() } else { self.cfgs(triple)? };
        let applies =
            |name: &str| name.parse().is_ok_and(|platform: Platform| platform.matches(triple, &cfgs));
        match tables.into_iter().filter(|(name, _)| applies(name)).at_most_one() {
            Ok(table) => Ok(table.map(|(_, found)| found)),
            Err(tables) => Err(anyhow!(
                "cargo's configuration has a {key} for each of {}",
                tables.map(|(name, _)| name).join(" and ")
            )),
        }
    }

    pub fn rustflags(&self, triple: &str) -> Vec<String> {
        let encoded = std::env::var("CARGO_ENCODED_RUSTFLAGS").ok();
        (encoded.map(|flags| flags.split_terminator('\x1f').map(str::to_owned).collect()))
            .or_else(|| Some(self.0.variable("RUSTFLAGS")?.words()))
            .or_else(|| Some(self.list(&["target", triple, "rustflags"])).filter(|flags| !flags.is_empty()))
            .unwrap_or_else(|| self.list(&["build", "rustflags"]))
    }

    fn cfgs(&self, triple: &str) -> Result<Vec<Cfg>> {
        let output =
            logged(Command::new(self.rustc()).args(self.rustflags(triple)).arg("--print=cfg")).output()?;
        Ok(String::from_utf8_lossy(&output.stdout).lines().filter_map(|line| line.parse().ok()).collect())
    }
}

/// The environment variable for the key `target.<triple>.<key>`.
pub fn target_variable(triple: &str, key: &str) -> String {
    variable_for(&["target", triple, key])
}
