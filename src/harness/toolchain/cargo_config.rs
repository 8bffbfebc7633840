//! Reads cargo's configuration: its files with all that they `include`, the environment, and `--config`.
//!
//! We read it ourselves because `cargo config get` is unstable, and the crate `cargo-config2` reads neither `include`
//! nor `--config`.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use itertools::Itertools;
use toml::{Table, Value};

use crate::disk::{PortablePath, read_text};

/// Cargo's configuration. `--config` takes precedence over the environment, and the environment over the files.
pub struct CargoConfig {
    cwd: PathBuf,
    /// The values of `--config`, with the highest precedence first.
    overrides: Vec<ConfigLayer>,
    /// The configuration files, with the highest precedence first.
    files: Vec<ConfigLayer>,
}

/// One configuration file, or one `--config KEY=VALUE`.
struct ConfigLayer {
    table: Table,
    /// The folder from which relative paths in `table` start.
    base: PathBuf,
}

/// The value that one layer, or the environment, gives to a key.
pub struct ConfigValue<'a> {
    pub value: Value,
    /// The folder from which a relative path in `value` starts.
    base: &'a Path,
}

impl CargoConfig {
    /// Loads the configuration for the current folder. `overrides` are the values of `--config`.
    pub fn load(overrides: &[String]) -> Result<Self> {
        let cwd = env::current_dir().context("cannot find the current folder")?;
        let home = cargo_home().map(|home| cwd.join(home));
        Self::load_in(cwd, home, overrides).context("cannot read cargo's configuration")
    }

    fn load_in(cwd: PathBuf, cargo_home: Option<PathBuf>, arguments: &[String]) -> Result<Self> {
        let mut overrides = Vec::new();
        // An argument that is neither a file nor valid TOML is skipped. Cargo itself will report it.
        for argument in arguments.iter().rev() {
            let path = cwd.join(argument);
            if path.is_file() {
                add_file(&mut overrides, &path, &[])?;
            } else if let Ok(table) = argument.parse() {
                add_layer(&mut overrides, ConfigLayer { table, base: cwd.clone() }, &cwd, &[])?;
            }
        }

        let mut files = Vec::new();
        let folders = cwd.ancestors().map(|folder| folder.join(".cargo")).chain(cargo_home);
        for folder in folders.unique() {
            // If a folder has both files, cargo reads only the one without an extension.
            let candidates = [folder.join("config"), folder.join("config.toml")];
            if let Some(path) = candidates.iter().find(|path| path.is_file()) {
                add_file(&mut files, path, &[])?;
            }
        }
        Ok(Self { cwd, overrides, files })
    }

    /// Returns every value that is given for `key`, with the highest precedence first.
    pub fn get_all(&self, key: &[&str]) -> Vec<ConfigValue<'_>> {
        let mut values = Vec::new();
        values.extend(self.overrides.iter().filter_map(|layer| layer.get(key)));
        values.extend(self.get_variable(&variable_for_key(key)));
        values.extend(self.files.iter().filter_map(|layer| layer.get(key)));
        values
    }

    /// Returns the value with the highest precedence for `key`.
    pub fn get(&self, key: &[&str]) -> Option<ConfigValue<'_>> {
        self.get_all(key).into_iter().next()
    }

    /// Returns the value of an environment variable, in which a relative path starts from the current folder.
    pub fn get_variable(&self, name: &str) -> Option<ConfigValue<'_>> {
        let value = env::var(name).ok()?;
        Some(ConfigValue { value: value.into(), base: &self.cwd })
    }

    /// Returns the value that `--config` gives to `key`.
    pub fn get_override(&self, key: &[&str]) -> Option<Value> {
        let found = self.overrides.iter().find_map(|layer| layer.get(key))?;
        Some(found.value)
    }

    /// Returns each key that any layer has in the top-level table `name`.
    pub fn keys_in_table(&self, name: &str) -> Vec<&str> {
        let layers = self.overrides.iter().chain(&self.files);
        let tables = layers.filter_map(|layer| layer.table.get(name)?.as_table());
        tables.flat_map(Table::keys).map(String::as_str).unique().collect()
    }

    /// Returns the content of each configuration file, with the highest precedence first.
    pub fn file_tables(&self) -> impl Iterator<Item = &Table> {
        self.files.iter().map(|layer| &layer.table)
    }
}

impl ConfigLayer {
    fn get(&self, key: &[&str]) -> Option<ConfigValue<'_>> {
        let (first, rest) = key.split_first()?;
        let mut value = self.table.get(*first)?;
        for part in rest {
            value = value.get(part)?;
        }
        Some(ConfigValue { value: value.clone(), base: &self.base })
    }
}

impl ConfigValue<'_> {
    /// Returns the strings of a list, or the words of a string.
    pub fn words(&self) -> Vec<String> {
        match &self.value {
            Value::Array(words) => words.iter().filter_map(Value::as_str).map(str::to_owned).collect(),
            Value::String(text) => text.split_whitespace().map(str::to_owned).collect(),
            _ => Vec::new(),
        }
    }

    /// Returns the value as the path of a file.
    pub fn as_path(&self) -> Option<PathBuf> {
        Some(self.base.join(self.value.as_str()?))
    }

    /// Returns the value as the path of a program.
    pub fn as_program(&self) -> Option<PathBuf> {
        Some(self.resolve_program(self.value.as_str()?))
    }

    /// Returns the path of a program that this value names. A bare name stays as it is, to be found on the `PATH`.
    pub fn resolve_program(&self, name: &str) -> PathBuf {
        if name.contains(std::path::is_separator) { self.base.join(name) } else { name.into() }
    }
}

pub fn cargo_home() -> Option<PathBuf> {
    match env::var_os("CARGO_HOME") {
        Some(home) if !home.is_empty() => Some(home.into()),
        _ => Some(env::home_dir()?.join(".cargo")),
    }
}

/// Returns the name of the environment variable that sets `key`, such as `CARGO_BUILD_TARGET_DIR`.
pub fn variable_for_key(key: &[&str]) -> String {
    format!("CARGO_{}", key.join("_")).replace(['-', '.'], "_").to_uppercase()
}

/// Adds the file at `path`, and the files that it includes. `includers` are the files whose `include` led to `path`.
fn add_file(layers: &mut Vec<ConfigLayer>, path: &Path, includers: &[PathBuf]) -> Result<()> {
    let real_path = path.real_path().with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(!includers.contains(&real_path), "{} includes itself", path.display());
    let table = read_text(path)?.parse().with_context(|| format!("{} is not valid", path.display()))?;
    let folder = path.parent().unwrap_or(path);
    // Relative paths in `X/.cargo/config.toml` start from `X`.
    let layer = ConfigLayer { table, base: folder.parent().unwrap_or(folder).to_owned() };
    let mut includers = includers.to_vec();
    includers.push(real_path);
    add_layer(layers, layer, folder, &includers)
}

/// Adds `layer`, and then the files that it includes, whose paths start from `folder`. A layer takes precedence over
/// the files that it includes, and a later included file over an earlier one.
fn add_layer(
    layers: &mut Vec<ConfigLayer>,
    layer: ConfigLayer,
    folder: &Path,
    includers: &[PathBuf],
) -> Result<()> {
    let includes = layer.table.get("include").and_then(Value::as_array).cloned().unwrap_or_default();
    layers.push(layer);
    for include in includes.iter().rev() {
        // An entry is either a path, or a table such as `{ path = "a.toml", optional = true }`.
        let name =
            include.get("path").unwrap_or(include).as_str().context("an entry of `include` has no path")?;
        let path = folder.join(name);
        let is_optional = include.get("optional") == Some(&Value::Boolean(true));
        if path.exists() || !is_optional {
            add_file(layers, &path, includers)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn load(files: &[(&str, &str)], overrides: &[&str]) -> (tempfile::TempDir, Result<CargoConfig>) {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in files {
            crate::disk::replace_derived_file(&folder.path().join(name), text.as_bytes()).unwrap();
        }
        let overrides = overrides.iter().map(ToString::to_string).collect_vec();
        let loaded = CargoConfig::load_in(folder.path().join("inner"), None, &overrides);
        (folder, loaded)
    }

    #[test]
    fn layers_rank_as_in_cargo() {
        let files = [
            (".cargo/config.toml", "x.key = 'outer'"),
            (
                "inner/.cargo/config.toml",
                "include = ['a.toml', { path = 'sub/b.toml' }, { path = 'no.toml', optional = true }]\nx.key = 'own'",
            ),
            ("inner/.cargo/a.toml", "x.key = 'a'"),
            ("inner/.cargo/sub/b.toml", "include = ['c.toml']\nx.key = 'b'"),
            ("inner/.cargo/sub/c.toml", "x.key = 'c'\nx.tool = 'bin/tool'"),
            ("inner/given.toml", "x.key = 'given'"),
        ];
        let (folder, loaded) = load(&files, &["given.toml", "x.key='last'"]);
        let loaded = loaded.unwrap();
        let values = loaded.get_all(&["x", "key"]).iter().flat_map(ConfigValue::words).collect_vec();
        assert_eq!(values, ["last", "given", "own", "b", "c", "a", "outer"]);
        let tool = loaded.get(&["x", "tool"]).unwrap().as_program().unwrap();
        assert_eq!(tool, folder.path().join("inner/.cargo/bin/tool"));
    }

    #[test]
    fn an_include_that_is_missing_or_circular_is_named() {
        let complaint = |text| load(&[(".cargo/config.toml", text)], &[]).1.err().unwrap().to_string();
        assert!(complaint("include = ['gone.toml']").ends_with("gone.toml"));
        assert!(complaint("include = ['../.cargo/config.toml']").ends_with("includes itself"));
    }
}
