//! A copy of the file system in which a few files differ.
//!
//! All the rest are symbolic links to the originals. Where there are no such links, the copy has only the files that the
//! compiler reads.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result};

use crate::disk::{PortablePath, create_folder, remove_folder};
use crate::harness::process::platform::{HAS_SYMLINKS, symlink};
use crate::harness::rustc::arguments::CompilerArguments;
use crate::harness::rustc::unit::CompilationUnit;

/// The copy is removed when this is dropped.
pub struct ShadowTree {
    root: PathBuf,
}

impl ShadowTree {
    /// Makes a copy under `root` in which the files of `texts` have those texts. All paths must be real paths.
    ///
    /// `others` are files of the crate from which a path with `..` may start. `list_read_files` is called only where
    /// there are no links. It returns all the files that the compiler reads, as the compiler spells them.
    pub fn new<'a>(
        root: PathBuf,
        texts: &'a BTreeMap<PathBuf, String>,
        others: impl Iterator<Item = &'a Path>,
        list_read_files: impl FnOnce() -> Result<BTreeSet<PathBuf>>,
    ) -> Result<ShadowTree> {
        remove_folder(&root)?;
        let shadow = ShadowTree { root };
        if HAS_SYMLINKS {
            shadow.fill_with_links(texts, others)?;
        } else {
            shadow.fill_with_copies(texts, &list_read_files()?)?;
        }
        Ok(shadow)
    }

    /// The folders above `texts` and `others` become folders and not links, so that `..` stays in the shadow.
    fn fill_with_links<'a>(
        &self,
        texts: &'a BTreeMap<PathBuf, String>,
        others: impl Iterator<Item = &'a Path>,
    ) -> Result<()> {
        let files = others.chain(texts.keys().map(PathBuf::as_path));
        let folders: BTreeSet<&Path> = files.flat_map(|file| file.ancestors().skip(1)).collect();
        for folder in &folders {
            create_folder(&self.path(folder))?;
            // A folder that may be crossed but not listed hides only its other entries.
            for entry in fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
                let copy = self.path(&entry);
                let written = match (texts.get(&entry), fs::read_link(&entry)) {
                    _ if folders.contains(&*entry) => Ok(()),
                    (Some(text), _) => fs::write(&copy, text),
                    (None, Ok(target)) if target.is_absolute() => symlink(self.path(&target), &copy),
                    (None, Ok(target)) => symlink(target, &copy),
                    (None, Err(_)) => symlink(&entry, &copy),
                };
                written.with_context(|| format!("cannot write {}", copy.display()))?;
            }
        }
        Ok(())
    }

    fn fill_with_copies(
        &self,
        texts: &BTreeMap<PathBuf, String>,
        read_files: &BTreeSet<PathBuf>,
    ) -> Result<()> {
        // A procedural macro may name a folder or a missing file as something that it has read.
        for file in read_files.iter().filter(|file| file.is_file()) {
            let copy = self.path(file);
            create_folder(copy.parent().unwrap_or(&self.root))?;
            // The compiler may reach an altered file through a link, or spell its name in another case.
            let written = match file.real_path().ok().and_then(|real_path| texts.get(&real_path)) {
                Some(text) => fs::write(&copy, text),
                None => fs::read(file).and_then(|bytes| fs::write(&copy, bytes)),
            };
            written.with_context(|| format!("cannot write {}", copy.display()))?;
        }
        Ok(())
    }

    /// Returns the path in the shadow that stands for an absolute path. A drive such as `C:` becomes a folder.
    pub fn path(&self, original: &Path) -> PathBuf {
        let mut path = self.root.clone();
        for component in original.components() {
            match component {
                Component::Prefix(drive) => {
                    path.push(
                        drive.as_os_str().to_string_lossy().replace(|c: char| !c.is_alphanumeric(), "_"),
                    );
                }
                Component::RootDir => {}
                _ => path.push(component),
            }
        }
        path
    }

    /// Returns the arguments that compile a crate from the shadow, while `file!()` gives the same names as before.
    pub fn redirect(&self, plain: &CompilerArguments, unit: &CompilationUnit) -> CompilerArguments {
        let CompilationUnit { cwd, root_source, remaps, .. } = unit;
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
        let (base, name) =
            if root.is_relative() { (cwd.as_path(), Path::new("")) } else { (top_of(root), top_of(root)) };
        arguments.push(format!("--remap-path-prefix={}={}", self.path(base).display(), name.display()));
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

/// Returns the folder in which an absolute path starts: `/`, or a drive's such as `C:\`.
pub fn top_of(path: &Path) -> &Path {
    path.ancestors().last().unwrap_or(path)
}

impl Drop for ShadowTree {
    fn drop(&mut self) {
        // This follows no link. What remains is removed before the next use.
        let _ = remove_folder(&self.root);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_links_the_files_that_were_read_are_copied() {
        let scratch = tempfile::tempdir().unwrap();
        let home = scratch.path().real_path().unwrap();
        create_folder(&home.join("src")).unwrap();
        for name in ["src/lib.rs", "table.txt", "unread.txt"] {
            fs::write(home.join(name), "original").unwrap();
        }
        let texts = BTreeMap::from([(home.join("src/lib.rs"), "altered".to_owned())]);
        let shadow = ShadowTree { root: home.join("shadow") };
        let read_files = ["src/../src/lib.rs", "src/../table.txt", "missing"].map(|name| home.join(name));
        shadow.fill_with_copies(&texts, &read_files.into()).unwrap();
        let read = |name| fs::read_to_string(shadow.path(&home.join(name))).unwrap_or_default();
        assert_eq!(["src/lib.rs", "table.txt", "unread.txt"].map(read), ["altered", "original", ""]);
        assert_eq!(fs::read_to_string(home.join("src/lib.rs")).unwrap(), "original");
    }

    #[cfg(unix)]
    #[test]
    fn links_lead_to_altered_files_and_the_originals_stay() {
        let scratch = tempfile::tempdir().unwrap();
        let home = scratch.path().real_path().unwrap();
        let [altered, other] = ["src/lib.rs", "data/table.txt"].map(|name| home.join(name));
        for file in [&altered, &other] {
            create_folder(file.parent().unwrap()).unwrap();
            fs::write(file, "original").unwrap();
        }
        symlink("src", home.join("relative")).unwrap();
        symlink(&altered, home.join("absolute")).unwrap();

        let texts = BTreeMap::from([(altered.clone(), "altered".to_owned())]);
        let shadow =
            ShadowTree::new(home.join("target/shadow"), &texts, std::iter::empty(), || unreachable!())
                .unwrap();
        let read = |name| fs::read_to_string(shadow.path(&home.join(name))).unwrap();
        assert_eq!(
            ["relative/lib.rs", "absolute", "src/../data/table.txt"].map(read),
            ["altered", "altered", "original"]
        );
        drop(shadow);
        assert_eq!([altered, other].map(|file| fs::read_to_string(file).unwrap()), ["original"; 2]);
    }
}
