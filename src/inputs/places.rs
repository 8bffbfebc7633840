//! The files and folders that tests, build scripts and rustdoc may read without cargo's knowledge.
//!
//! Not every file of a package is one: logs and diffs are written there between a run and its gate.

use super::data;
use super::names::{name_of, plain};
use crate::disk::repository_root;
use crate::harness::{Ingredients, Workspace};
use itertools::Itertools;
use std::collections::{BTreeSet, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

/// What cargo, nextest, proptest and dotenv look into without being told.
const USUAL_PLACES: [&str; 7] =
    ["src", "tests", "examples", "benches", ".config/nextest.toml", "proptest-regressions", ".env"];

/// What the text of the packages says that they read.
#[derive(Default)]
pub struct Mentioned {
    /// The names of files and folders, which need not exist.
    pub places: BTreeSet<String>,
    /// The variables of each `env!` and `option_env!`, also in doctests.
    pub variables: BTreeSet<String>,
}

/// The folders of each package's code, what its build script watches, and what its strings name.
///
/// Rustdoc lists what it reads only on nightly, and not for doctests. So the strings of doc comments, of modules that
/// rustc did not compile and of the files that those include are read too.
pub fn mentioned(workspace: &Workspace, ingredients: &Ingredients) -> Mentioned {
    let mut mentioned = Mentioned::default();
    let mut packages = Vec::new();
    for (folder, package) in &ingredients.packages {
        let (strings, places) =
            read_code(workspace, folder, package.sources.keys(), &mut mentioned.variables);
        packages.push((folder, package, strings, places));
    }
    // A library opens a relative path from the folder of whichever package is being tested.
    let all_strings = packages.iter().flat_map(|(_, _, strings, _)| strings);
    let relative_paths: HashSet<String> =
        all_strings.filter(|string| is_relative_path(string)).cloned().collect();
    for (folder, package, strings, mut places) in packages {
        places.extend(named_in(folder, &relative_paths));
        let bound = repository_root(folder).unwrap_or(&workspace.root);
        for base in [folder, &workspace.root].into_iter().unique() {
            for path in named_in(base, &strings) {
                let path = plain(&path, &workspace.root);
                let is_member = workspace.members.iter().any(|member| member.folder == path);
                if (path.starts_with(bound) || path.starts_with(folder)) && !is_member {
                    places.push(path);
                }
            }
        }
        // A test may look for a file that is not there yet.
        places.extend(strings.iter().filter(|string| is_file_name(string)).map(|name| folder.join(name)));
        places.extend(package.roots.iter().filter_map(|root| Some(root.parent()?.to_owned())));
        places.extend(USUAL_PLACES.iter().map(|name| folder.join(name)));
        places.retain(|place| !place.canonicalize().is_ok_and(|real| folder.starts_with(real)));
        places.extend(package.watched.iter().cloned());
        places.retain(|place| !place.starts_with(&workspace.target_dir));
        mentioned.places.extend(places.iter().map(|place| name_of(place, &workspace.root)));
    }
    let configuration = fs::read_to_string(workspace.root.join(".cargo/config.toml")).unwrap_or_default();
    for path in named_in_configuration(&configuration, &workspace.root) {
        if !path.starts_with(&workspace.target_dir) {
            mentioned.places.insert(name_of(&path, &workspace.root));
        }
    }
    mentioned
}

/// A runner or a linker may be a script of the project, and a variable under `[env]` may name a file or a folder.
fn named_in_configuration(configuration: &str, root: &Path) -> Vec<PathBuf> {
    let words = configuration
        .split(['"', '\'', ' ', '='])
        .filter(|word| word.contains('/') && !word.starts_with('/'));
    let mut paths = words.map(|word| root.join(word)).filter(|path| path.is_file()).collect_vec();
    let table: toml::Table = configuration.parse().unwrap_or_default();
    for (_, variable) in table.get("env").and_then(toml::Value::as_table).into_iter().flatten() {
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

/// Gives the strings of a package's code, and the files that those name from where they stand.
fn read_code<'a>(
    workspace: &Workspace,
    package: &Path,
    compiled: impl Iterator<Item = &'a PathBuf>,
    variables: &mut BTreeSet<String>,
) -> (HashSet<String>, Vec<PathBuf>) {
    let in_src = data::entries(workspace, &BTreeSet::from([name_of(&package.join("src"), &workspace.root)]));
    let mut unread =
        compiled.cloned().chain(in_src.iter().map(|name| workspace.root.join(name))).collect_vec();
    let (mut strings, mut included, mut seen) = (HashSet::new(), Vec::new(), HashSet::new());
    while let Some(file) = unread.pop() {
        // A Markdown file may hold doctests.
        let is_code = file.extension().is_some_and(|extension| extension == "rs" || extension == "md");
        if !is_code || !file.is_file() || !seen.insert(plain(&file, &workspace.root)) {
            continue;
        }
        let text = fs::read_to_string(&file).unwrap_or_default();
        let own_strings: HashSet<String> = path_like_strings(&text).map(str::to_owned).collect();
        let file_names =
            own_strings.iter().filter(|it| it.contains('.') && !it.contains(['(', ')', ',', ';']));
        let mut named = file_names.map(|name| file.with_file_name(name)).collect_vec();
        if text.contains("CARGO_PKG_README") {
            named.extend(readme_of(package));
        }
        if text.contains("CARGO_MANIFEST_DIR") {
            unread.extend(named_in(package, &own_strings));
        }
        for path in named.into_iter().filter(|path| path.is_file()) {
            included.push(plain(&path, &workspace.root));
            unread.push(path);
        }
        variables.extend(variables_in(&text).map(str::to_owned));
        strings.extend(own_strings);
    }
    (strings, included)
}

fn readme_of(package: &Path) -> Vec<PathBuf> {
    let manifest = fs::read_to_string(package.join("Cargo.toml")).unwrap_or_default();
    let lines = manifest.lines().filter(|line| line.contains("readme"));
    let named = lines.flat_map(|line| line.split(['"', '\'']));
    named.chain(["README.md", "README.txt", "README"]).map(|name| package.join(name)).collect()
}

fn variables_in(text: &str) -> impl Iterator<Item = &str> {
    text.split("env!(").skip(1).filter_map(|rest| rest.trim_start().strip_prefix('"')?.split('"').next())
}

/// What stands between two quotes on one line, less a leading `{}/` or `/` that another path is put before.
fn path_like_strings(text: &str) -> impl Iterator<Item = &str> {
    let strings = text.split('"').filter(|string| string.len() < 256 && !string.contains('\n'));
    let paths = strings.map(|string| match string.split_once("}/") {
        Some((_, rest)) if string.starts_with('{') => rest,
        _ => string.trim_start_matches("./").trim_start_matches('/'),
    });
    let paths = paths.filter(|path| path.contains(char::is_alphabetic));
    paths.flat_map(|string| std::iter::once(string).chain(paths_inside(string)))
}

/// The paths in a command line or a URL, such as `cat data/a.txt`, `--in=data/a.txt` and `sqlite://db/seed.db`.
fn paths_inside(string: &str) -> impl Iterator<Item = &str> {
    let words =
        string.split([' ', '=', ':', '?']).map(|word| word.trim_start_matches("./").trim_start_matches('/'));
    words.filter(|word| word.contains('/') && is_file_name(word))
}

/// Whether it looks like `local.toml` or `conf/local`, and stays inside the folder that it starts from.
fn is_relative_path(string: &str) -> bool {
    is_file_name(string) || string.contains('/') && !string.contains("..") && !string.contains(' ')
}

/// Whether it looks like `local.toml` or `conf/local.toml`.
fn is_file_name(string: &str) -> bool {
    let Some((stem, extension)) = string.rsplit_once('.') else { return false };
    stem.starts_with(char::is_alphabetic)
        && stem.chars().all(|character| character.is_alphanumeric() || "_-/".contains(character))
        && (2..=5).contains(&extension.len())
        && extension.bytes().all(|byte| byte.is_ascii_lowercase())
}

/// For each string, as much of it as exists: `cases/{name}.txt` names the folder `cases`.
fn named_in(base: &Path, strings: &HashSet<String>) -> Vec<PathBuf> {
    let entries = fs::read_dir(base).into_iter().flatten().flatten();
    let entries: HashSet<_> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    let mut named = Vec::new();
    for string in strings {
        let first = string.split('/').next().unwrap_or_default();
        if first == ".." || first != ".git" && entries.contains(first) {
            let parts = Path::new(string).ancestors().filter(|part| part.file_name().is_some());
            named.extend(parts.map(|part| base.join(part)).find(|path| path.symlink_metadata().is_ok()));
        }
    }
    named
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_name_the_files_and_folders_that_exist() {
        let scratch = tempfile::tempdir().unwrap();
        let base = scratch.path().canonicalize().unwrap();
        for name in ["a.txt", "b.txt", "cases/1", "deep/er/2", "unnamed.txt"] {
            crate::disk::replace_derived_file(&base.join(name), b"").unwrap();
        }
        let code =
            r#"read("./a.txt"); concat!(DIR, "/b.txt"); f("cases/{n}.txt", "{}/deep/er", "..", "none");"#;
        let named = named_in(&base, &path_like_strings(code).map(str::to_owned).collect());
        let names = named.iter().map(|path| name_of(path, &base)).sorted().collect_vec();
        assert_eq!(names, ["a.txt", "b.txt", "cases", "deep/er"]);
    }

    #[test]
    fn paths_are_found_inside_command_lines_and_urls() {
        let inside = |string| paths_inside(string).collect_vec();
        assert_eq!(inside("cat ./data/a.txt --in=b/c.csv see notes.md"), ["data/a.txt", "b/c.csv"]);
        assert_eq!(inside("sqlite://db/seed.db?mode=ro"), ["db/seed.db"]);
    }

    #[test]
    fn a_variable_of_cargos_configuration_may_name_data_but_not_the_whole_project() {
        let scratch = tempfile::tempdir().unwrap();
        fs::create_dir(scratch.path().join("samples")).unwrap();
        let configuration = "[env]\nA = { value = 'samples', relative = true }\nB = { value = '.', relative = true }\nC = 'no'";
        assert_eq!(named_in_configuration(configuration, scratch.path()), [scratch.path().join("samples")]);
    }

    #[test]
    fn a_file_name_is_told_from_other_text() {
        assert!(["local.toml", "conf/a-b.json"].into_iter().all(is_file_name));
        assert!(!["1.5", "a sentence.ok", "End.", "word", "{}.txt"].into_iter().any(is_file_name));
    }

    #[test]
    fn variables_are_found_in_doc_comments() {
        let code = "/// option_env!(\"a_b\");\nenv!(\n  \"C\", \"why\"); env!($name)";
        assert_eq!(variables_in(code).collect_vec(), ["a_b", "C"]);
    }
}
