//! A copy of the file system in which a few files differ. All the rest are links to the originals.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::disk::{create_folder, remove_folder};
use crate::harness::process::platform::symlink;
use crate::harness::rustc::arguments::CompilerArguments;
use crate::harness::rustc::unit::Unit;

/// The copy is removed when this is dropped.
// RENAME: ShadowTree
pub struct Shadow {
    root: PathBuf,
}

impl Shadow {
    /// Makes a copy under `root` in which the files of `texts` have those texts. All paths must be real paths.
    ///
    /// The folders above `texts` and `others` become folders and not links, so that `..` stays in the shadow.
    pub fn new<'a>(
        root: PathBuf,
        texts: &'a BTreeMap<PathBuf, String>,
        others: impl Iterator<Item = &'a Path>,
    ) -> Result<Shadow> {
        remove_folder(&root)?;
        let shadow = Shadow { root };
        let files = others.chain(texts.keys().map(PathBuf::as_path));
        let folders: BTreeSet<&Path> = files.flat_map(|file| file.ancestors().skip(1)).collect();
        for folder in &folders {
            create_folder(&shadow.path(folder))?;
            // A folder that may be crossed but not listed hides only its other entries.
            for entry in fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
                let copy = shadow.path(&entry);
                let written = match (texts.get(&entry), fs::read_link(&entry)) {
                    _ if folders.contains(&*entry) => Ok(()),
                    (Some(text), _) => fs::write(&copy, text),
                    (None, Ok(target)) if target.is_absolute() => symlink(shadow.path(&target), &copy),
                    (None, Ok(target)) => symlink(target, &copy),
                    (None, Err(_)) => symlink(&entry, &copy),
                };
                written.with_context(|| format!("cannot write {}", copy.display()))?;
            }
        }
        Ok(shadow)
    }

    /// Returns the path in the shadow that stands for an absolute path.
    pub fn path(&self, original: &Path) -> PathBuf {
        self.root.join(original.strip_prefix("/").unwrap_or(original))
    }

    /// Returns the arguments that compile a crate from the shadow, while `file!()` gives the same names as before.
    pub fn redirect(&self, plain: &CompilerArguments, unit: &Unit) -> CompilerArguments {
        let Unit { cwd, root_source, remaps, .. } = unit;
        let mut root = None;
        let mut words = Vec::new();
        for word in plain.words() {
            if cwd.join(word) == *root_source {
                root.get_or_insert(Path::new(word));
                words.push(self.path(root_source).display().to_string());
            } else {
                words.push(word.clone());
            }
        }
        // The path of the crate's root, as cargo wrote it.
        let root = root.unwrap_or(root_source);
        let mut arguments = CompilerArguments::new(words);

        // One scope limits all remappings, and ours must apply everywhere. So the user's remappings apply everywhere if
        // their scope reaches `file!()` and panic locations, and otherwise nowhere.
        let scopes = arguments.take("--remap-path-scope");
        let mut scope_names = scopes.iter().flat_map(|list| list.split(','));
        let remaps_macros =
            scopes.is_empty() || scope_names.any(|name| ["macro", "object", "all"].contains(&name));
        if !remaps_macros {
            arguments.take("--remap-path-prefix");
        }

        // rustc uses the last prefix that matches, so the user's remappings come after ours.
        let (base, name) = if root.is_relative() { (cwd.as_path(), "") } else { (Path::new("/"), "/") };
        arguments.push(format!("--remap-path-prefix={}={name}", self.path(base).display()));
        for (from, to) in remaps.iter().filter(|_| remaps_macros) {
            // rustc compares paths as they are written, so `./src` is no prefix of `src/lib.rs`.
            let from = Path::new(from);
            if from.is_relative() == root.is_relative() && from.starts_with(".") == root.starts_with(".") {
                arguments.push(format!("--remap-path-prefix={}={to}", self.path(&cwd.join(from)).display()));
            }
        }
        arguments
    }

    /// Whether the compiler's output has a path in the shadow, as it does if a macro asks for `Span::local_file`.
    pub fn is_named_in(&self, output: &[u8]) -> bool {
        let name = self.root.file_name().unwrap_or_default();
        memchr::memmem::find(output, name.as_encoded_bytes()).is_some()
    }
}

impl Drop for Shadow {
    fn drop(&mut self) {
        // This follows no link. What remains is removed before the next use.
        let _ = remove_folder(&self.root);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn links_lead_to_altered_files_and_the_originals_stay() {
        let scratch = tempfile::tempdir().unwrap();
        let home = scratch.path().canonicalize().unwrap();
        let [altered, other] = ["src/lib.rs", "data/table.txt"].map(|name| home.join(name));
        for file in [&altered, &other] {
            create_folder(file.parent().unwrap()).unwrap();
            fs::write(file, "original").unwrap();
        }
        symlink("src", home.join("relative")).unwrap();
        symlink(&altered, home.join("absolute")).unwrap();

        let texts = BTreeMap::from([(altered.clone(), "altered".to_owned())]);
        let shadow = Shadow::new(home.join("target/shadow"), &texts, std::iter::empty()).unwrap();
        let read = |name| fs::read_to_string(shadow.path(&home.join(name))).unwrap();
        assert_eq!(
            ["relative/lib.rs", "absolute", "src/../data/table.txt"].map(read),
            ["altered", "altered", "original"]
        );
        drop(shadow);
        assert_eq!([altered, other].map(|file| fs::read_to_string(file).unwrap()), ["original"; 2]);
    }
}
