//! Finds the files and folders that tests, build scripts and rustdoc may read without cargo's knowledge.
//!
//! Watching every file of a package would be simpler. But CI jobs write logs and diffs there between a run and its
//! gate, and each of those would make the run stale.

use super::data;
use super::names::{input_name, normalize};
use super::path_strings::{env_macro_variables, is_file_name, is_relative_path, path_like_strings};
use crate::disk::{PortablePath, repository_root};
use crate::harness::{BuildInputs, Workspace};
use itertools::Itertools;
use std::collections::{BTreeSet, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

/// The paths in a package that cargo, nextest, proptest and dotenv read by default.
const DEFAULT_PATHS: [&str; 7] =
    ["src", "tests", "examples", "benches", ".config/nextest.toml", "proptest-regressions", ".env"];

#[derive(Default)]
pub struct WatchedInputs {
    /// The names of files and folders, which need not exist.
    pub paths: BTreeSet<String>,
    /// The variables of each `env!` and `option_env!`, including those in doctests.
    pub variables: BTreeSet<String>,
}

/// What the text of one package's code refers to.
#[derive(Default)]
struct PackageReferences {
    /// The strings that may be paths.
    strings: HashSet<String>,
    /// The files that a string names relative to its own source file, as in `include_str!`.
    included_files: Vec<PathBuf>,
    variables: BTreeSet<String>,
}

/// Returns the folders of each package's code, the paths that its build script watches, and the paths and variables
/// that its strings name.
pub fn find(workspace: &Workspace, ingredients: &BuildInputs) -> WatchedInputs {
    let mut references = Vec::new();
    for (folder, package) in &ingredients.packages {
        references.push(scan_package(workspace, folder, package.sources.keys().cloned().collect()));
    }
    // A library opens a relative path from the folder of whichever package is being tested. So each package's
    // relative paths are looked up in every package.
    let all_strings = references.iter().flat_map(|package| &package.strings);
    let relative_paths: HashSet<String> =
        all_strings.filter(|string| is_relative_path(string)).cloned().collect();

    let mut watched = WatchedInputs::default();
    let mut all_paths = Vec::new();
    for ((folder, package), references) in ingredients.packages.iter().zip(references) {
        let mut paths = references.included_files;
        paths.extend(existing_paths(folder, &relative_paths));
        paths.extend(paths_named_by_package(workspace, folder, &references.strings));
        paths.extend(package.roots.iter().filter_map(|crate_root| crate_root.parent()).map(Path::to_owned));
        paths.extend(DEFAULT_PATHS.iter().map(|name| folder.join(name)));
        // The package's own folder, or one above it, is watched only if the build script asks for that.
        paths.retain(|path| !path.real_path().is_ok_and(|canonical| folder.starts_with(canonical)));
        paths.extend(package.watched.iter().cloned());

        all_paths.extend(paths);
        watched.variables.extend(references.variables);
    }
    for folder in folders_for_cargo_config(workspace) {
        for name in [".cargo/config.toml", ".cargo/config"] {
            let text = fs::read_to_string(folder.join(name)).unwrap_or_default();
            all_paths.extend(paths_in_cargo_config(&text, folder));
        }
    }

    for path in all_paths {
        if !path.starts_with(&workspace.target_dir) {
            watched.paths.insert(input_name(&path, &workspace.root));
        }
    }
    watched
}

/// Returns the paths that a package's strings name, relative to the package's folder or to the workspace root.
fn paths_named_by_package(workspace: &Workspace, folder: &Path, strings: &HashSet<String>) -> Vec<PathBuf> {
    let repository = repository_root(folder).unwrap_or(&workspace.root);
    let mut paths = Vec::new();
    for base in [folder, &workspace.root].into_iter().unique() {
        for path in existing_paths(base, strings) {
            let path = normalize(&path, &workspace.root);
            let is_in_project = path.starts_with(repository) || path.starts_with(folder);
            let is_whole_member = workspace.members.iter().any(|member| member.folder == path);
            if is_in_project && !is_whole_member {
                paths.push(path);
            }
        }
    }
    // A test may look for a file that does not exist yet.
    paths.extend(strings.iter().filter(|string| is_file_name(string)).map(|name| folder.join(name)));
    paths
}

/// Cargo reads the configuration of the current folder and of each folder above it. Returns those folders for a run in
/// any member, as far up as the repository goes.
fn folders_for_cargo_config(workspace: &Workspace) -> BTreeSet<&Path> {
    let repository = repository_root(&workspace.root).unwrap_or(&workspace.root);
    let members = workspace.members.iter().map(|member| member.folder.as_path());
    let folders = members.chain([workspace.root.as_path()]).flat_map(Path::ancestors);
    folders.filter(|folder| folder.starts_with(repository)).collect()
}

/// Returns the project's paths that the text of the `.cargo/config.toml` in the folder `root` names.
fn paths_in_cargo_config(text: &str, root: &Path) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    // A runner or a linker may be a script of the project.
    for word in text.split(['"', '\'', ' ', '=']) {
        if word.contains('/') && !word.starts_with('/') && root.join(word).is_file() {
            paths.push(root.join(word));
        }
    }
    // A variable under `[env]` may name a file or a folder. A value such as `.` would name the whole project.
    let config: toml::Table = text.parse().unwrap_or_default();
    let Some(variables) = config.get("env").and_then(toml::Value::as_table) else { return paths };
    for variable in variables.values() {
        let value = variable.get("value").unwrap_or(variable).as_str().unwrap_or_default();
        if Path::new(value).is_relative()
            && value.contains(char::is_alphanumeric)
            && root.join(value).exists()
        {
            paths.push(root.join(value));
        }
    }
    paths
}

/// Reads the package's compiled files, all other code under `src`, and the code in the files that those include.
///
/// Rustdoc lists the files that it reads only on nightly, and never for doctests. That is why doc comments, and
/// modules that rustc did not compile, are read too.
fn scan_package(workspace: &Workspace, folder: &Path, compiled_files: Vec<PathBuf>) -> PackageReferences {
    let root = &workspace.root;
    let src_folder = BTreeSet::from([input_name(&folder.join("src"), root)]);
    let mut pending = compiled_files;
    pending.extend(data::list_entries(workspace, &src_folder).iter().map(|name| root.join(name)));

    let mut references = PackageReferences::default();
    let mut visited = HashSet::new();
    while let Some(file) = pending.pop() {
        // A Markdown file may contain doctests.
        let is_code = file.extension().is_some_and(|extension| extension == "rs" || extension == "md");
        if !is_code || !file.is_file() || !visited.insert(normalize(&file, root)) {
            continue;
        }
        let text = fs::read_to_string(&file).unwrap_or_default();
        let strings: HashSet<String> = path_like_strings(&text).into_iter().map(str::to_owned).collect();

        let file_names =
            strings.iter().filter(|name| name.contains('.') && !name.contains(['(', ')', ',', ';']));
        let mut maybe_included = file_names.map(|name| file.with_file_name(name)).collect_vec();
        if text.contains("CARGO_PKG_README") {
            maybe_included.extend(possible_readmes(folder));
        }
        if text.contains("CARGO_MANIFEST_DIR") {
            pending.extend(existing_paths(folder, &strings));
        }
        for path in maybe_included {
            if path.is_file() {
                references.included_files.push(normalize(&path, root));
                pending.push(path);
            }
        }
        references.variables.extend(env_macro_variables(&text).into_iter().map(str::to_owned));
        references.strings.extend(strings);
    }
    references
}

/// Returns the paths at which the package's README may be: the one in its manifest, and cargo's defaults.
fn possible_readmes(folder: &Path) -> Vec<PathBuf> {
    const DEFAULT_NAMES: [&str; 3] = ["README.md", "README.txt", "README"];
    let manifest = fs::read_to_string(folder.join("Cargo.toml")).unwrap_or_default();
    let readme_lines = manifest.lines().filter(|line| line.contains("readme"));
    let names = readme_lines.flat_map(|line| line.split(['"', '\'']));
    names.chain(DEFAULT_NAMES).map(|name| folder.join(name)).collect()
}

/// Returns, for each string, the longest start of it that exists below `base`. So `cases/{name}.txt` gives the
/// folder `cases`.
fn existing_paths(base: &Path, strings: &HashSet<String>) -> Vec<PathBuf> {
    // Most strings are not paths. Listing the folder once saves a system call for each of those.
    let mut entry_names = HashSet::new();
    if let Ok(entries) = fs::read_dir(base) {
        entry_names.extend(entries.flatten().filter_map(|entry| entry.file_name().into_string().ok()));
    }
    entry_names.remove(".git");

    let mut paths = Vec::new();
    for string in strings {
        let first_part = string.split(std::path::is_separator).next().unwrap_or_default();
        if first_part != ".." && !entry_names.contains(first_part) {
            continue;
        }
        let prefixes = Path::new(string).ancestors().filter(|prefix| prefix.file_name().is_some());
        paths.extend(prefixes.map(|prefix| base.join(prefix)).find(|path| path.symlink_metadata().is_ok()));
    }
    paths
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_name_the_files_and_folders_that_exist() {
        let scratch = tempfile::tempdir().unwrap();
        let base = scratch.path().real_path().unwrap();
        for name in ["a.txt", "b.txt", "cases/1", "deep/er/2", "unnamed.txt"] {
            crate::disk::replace_derived_file(&base.join(name), b"").unwrap();
        }
        let code =
            r#"read("./a.txt"); concat!(DIR, "/b.txt"); f("cases/{n}.txt", "{}/deep/er", "..", "none");"#;
        let strings = path_like_strings(code).into_iter().map(str::to_owned).collect();
        let names =
            existing_paths(&base, &strings).iter().map(|path| input_name(path, &base)).sorted().collect_vec();
        assert_eq!(names, ["a.txt", "b.txt", "cases", "deep/er"]);
    }

    #[test]
    fn a_variable_of_cargos_configuration_may_name_data_but_not_the_whole_project() {
        let scratch = tempfile::tempdir().unwrap();
        fs::create_dir(scratch.path().join("samples")).unwrap();
        let configuration = "[env]\nA = { value = 'samples', relative = true }\nB = { value = '.', relative = true }\nC = 'no'";
        assert_eq!(paths_in_cargo_config(configuration, scratch.path()), [scratch.path().join("samples")]);
    }
}
