//! The compiler, wrapper, linker and runner that the user's cargo configuration names.

use std::collections::BTreeMap;
use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use cargo_metadata::cargo_platform::{Cfg, Platform};
use itertools::Itertools;
use toml::Value;

use super::cargo_config::{CargoConfig, ConfigValue};
use crate::harness::process::launch::logged;
use crate::harness::shim::settings::ShimSettings;

/// The tables and keys that are known to change neither what is compiled nor what a test sees. Any other setting may.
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

/// The character between two flags in `CARGO_ENCODED_RUSTFLAGS`.
const ENCODED_FLAG_SEPARATOR: char = '\x1f';

pub struct UserTools {
    config: CargoConfig,
}

impl UserTools {
    /// Reads cargo's configuration. `overrides` are the values of `--config`.
    pub fn load(overrides: &[String]) -> Result<Self> {
        Ok(Self { config: CargoConfig::load(overrides)? })
    }

    pub fn rustc(&self) -> PathBuf {
        self.build_tool("rustc").unwrap_or_else(|| "rustc".into())
    }

    /// Returns the user's own wrapper. In a shell that `show-env` has set up, the configured wrapper is our shim, and
    /// the shim's settings name the user's.
    pub fn rustc_wrapper(&self) -> Option<PathBuf> {
        let wrapper = self.build_tool("rustc-wrapper")?;
        // An empty value turns the wrapper off.
        if wrapper.as_os_str().is_empty() {
            return None;
        }
        match ShimSettings::load_if_shim(&wrapper) {
            Some(settings) => settings.rustc_wrapper,
            None => Some(wrapper),
        }
    }

    /// Returns the user's own rustdoc, also in a shell that `show-env` has set up.
    pub fn rustdoc(&self) -> PathBuf {
        let rustdoc = self.build_tool("rustdoc").unwrap_or_else(|| "rustdoc".into());
        match ShimSettings::load_if_shim(&rustdoc) {
            Some(settings) => settings.rustdoc,
            None => rustdoc,
        }
    }

    /// Returns the targets that cargo builds for when no `--target` is given. An empty list means the host.
    pub fn default_targets(&self) -> Vec<String> {
        self.merged_list(&["build", "target"])
    }

    pub fn linker(&self, triple: &str) -> Result<Option<PathBuf>> {
        let linker = self.target_setting(triple, "linker")?;
        Ok(linker.and_then(|linker| linker.as_program()))
    }

    /// Returns the runner's program and arguments, or nothing if the user has no runner.
    pub fn runner(&self, triple: &str) -> Result<Vec<OsString>> {
        let Some(setting) = self.target_setting(triple, "runner")? else { return Ok(Vec::new()) };
        let words = setting.words();
        let Some((program, arguments)) = words.split_first() else { return Ok(Vec::new()) };
        let mut runner = vec![setting.resolve_program(program).into_os_string()];
        runner.extend(arguments.iter().map(OsString::from));
        Ok(runner)
    }

    /// Returns the argument that makes cargo use `our_runner`, if one is needed. We set our runner with a variable, but
    /// a runner in the user's `--config` takes precedence over that. Only a later `--config` can override it.
    pub fn runner_override(&self, triple: &str, our_runner: &Path) -> Option<String> {
        let users_value = self.config.get_override(&["target", triple, "runner"])?;
        let mut our_value = Value::from(our_runner.to_str()?);
        // Cargo refuses to merge a string with a list.
        if users_value.is_array() {
            our_value = Value::Array(vec![our_value]);
        }
        Some(format!("--config=target.\"{triple}\".runner={our_value}"))
    }

    /// Returns the path of the lock file if the user has configured one. Otherwise the file is beside the root
    /// manifest.
    pub fn lock_file(&self) -> Option<PathBuf> {
        self.config.get(&["resolver", "lockfile-path"])?.as_path()
    }

    /// Returns each key in the configuration files that may affect a run, with its values from all files, one on each
    /// line.
    pub fn settings_that_matter(&self) -> BTreeMap<String, String> {
        let mut settings = BTreeMap::<String, String>::new();
        for (name, value) in self.config.file_tables().flatten() {
            if HARMLESS_SETTINGS.contains(&name.as_str()) {
                continue;
            }
            let entries = match value.as_table() {
                Some(table) => table.iter().map(|(key, value)| (format!("{name}.{key}"), value)).collect(),
                None => vec![(name.clone(), value)],
            };
            for (key, value) in entries {
                if !HARMLESS_SETTINGS.contains(&key.as_str()) {
                    *settings.entry(key).or_default() += &format!("{value}\n");
                }
            }
        }
        settings
    }

    /// Returns the user's extra flags for rustc. Like cargo, we take them from the first source that has any.
    pub fn rustflags(&self, triple: &str) -> Vec<String> {
        if let Ok(encoded) = env::var("CARGO_ENCODED_RUSTFLAGS") {
            return encoded.split_terminator(ENCODED_FLAG_SEPARATOR).map(str::to_owned).collect();
        }
        if let Some(variable) = self.config.get_variable("RUSTFLAGS") {
            return variable.words();
        }
        let for_target = self.merged_list(&["target", triple, "rustflags"]);
        if !for_target.is_empty() {
            return for_target;
        }
        self.merged_list(&["build", "rustflags"])
    }

    /// Returns the program that `build.NAME` sets. A variable such as `RUSTC` takes precedence even over `--config`.
    fn build_tool(&self, name: &str) -> Option<PathBuf> {
        let variable = name.replace('-', "_").to_uppercase();
        let setting = self.config.get_variable(&variable).or_else(|| self.config.get(&["build", name]))?;
        setting.as_program()
    }

    /// Returns the words of a key that may be a list or a string. The lists of several layers are joined, with the
    /// highest precedence last. A string is never joined with anything.
    fn merged_list(&self, key: &[&str]) -> Vec<String> {
        let values = self.config.get_all(key);
        let leading_lists = values.iter().take_while(|found| found.value.is_array()).count();
        let values_in_use = values.iter().take(leading_lists.max(1));
        values_in_use.rev().flat_map(ConfigValue::words).collect()
    }

    /// Returns `key` from the table `[target.TRIPLE]`, or else from the one `[target.'cfg(..)']` that applies.
    fn target_setting(&self, triple: &str, key: &str) -> Result<Option<ConfigValue<'_>>> {
        if let Some(value) = self.config.get(&["target", triple, key]) {
            return Ok(Some(value));
        }
        let mut candidates = Vec::new();
        for condition in self.config.keys_in_table("target") {
            if condition.starts_with("cfg(")
                && let Some(value) = self.config.get(&["target", condition, key])
            {
                candidates.push((condition, value));
            }
        }
        // This saves a call of the compiler in the usual case.
        if candidates.is_empty() {
            return Ok(None);
        }

        let cfgs = self.target_cfgs(triple)?;
        candidates.retain(|(condition, _)| {
            condition.parse::<Platform>().is_ok_and(|platform| platform.matches(triple, &cfgs))
        });
        ensure!(
            candidates.len() <= 1,
            "several [target] tables of cargo's configuration match this target and set a {key}: {}; keep only one",
            candidates.iter().map(|(condition, _)| condition).join(" and ")
        );
        Ok(candidates.pop().map(|(_, value)| value))
    }

    /// Asks the compiler which `cfg` names are set.
    fn target_cfgs(&self, triple: &str) -> Result<Vec<Cfg>> {
        let mut rustc = Command::new(self.rustc());
        rustc.args(self.rustflags(triple)).arg("--print=cfg");
        let output = logged(&mut rustc).output()?;
        Ok(String::from_utf8_lossy(&output.stdout).lines().filter_map(|line| line.parse().ok()).collect())
    }
}
