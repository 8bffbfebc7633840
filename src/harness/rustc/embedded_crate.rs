//! Compiles a crate whose source is embedded in this executable.
//!
//! Some of our code is linked into the user's programs or loaded by the user's compiler. Rust has no stable ABI, so
//! that code must be built by the user's own compiler. It therefore travels as source, and is compiled on first use.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use xxhash_rust::xxh3::xxh3_64;

use crate::disk::create_folder;
use crate::harness::command_output::output_despite_interrupt;

/// The source of a crate, and how to compile it.
pub struct EmbeddedCrate<'a> {
    /// The relative path and the text of each source file.
    pub files: &'a [(&'a str, &'a str)],
    /// The path of the file in `files` that is the crate root.
    pub root_file: &'a str,
    /// All arguments for rustc except the crate root and `-o`.
    pub flags: &'a [&'a str],
    /// The file name to give to the one file that rustc makes, such as `libexample.rlib`.
    pub output_name: &'a str,
}

impl EmbeddedCrate<'_> {
    /// Returns the path of the compiled file, and compiles the crate with `rustc` unless `cache_dir` has that file.
    ///
    /// Each compiler must have a `cache_dir` of its own. Several processes may call this at once. The file never
    /// changes once a call has returned it, so another embedded crate can be compiled against it.
    ///
    /// If the compiler fails, the error is a `CommandFailed`. Nothing here looks for Ctrl-C: a caller that must
    /// finish the compilation gives `rustc` a process group of its own.
    pub fn build_once(&self, cache_dir: &Path, rustc: Command) -> Result<PathBuf> {
        let folder = cache_dir.join(self.cache_key()?);
        let compiled = folder.join(self.output_name);
        if compiled.exists() {
            return Ok(compiled);
        }

        create_folder(cache_dir)?;
        let scratch = tempfile::tempdir_in(cache_dir)
            .with_context(|| format!("cannot write to {}", cache_dir.display()))?;
        let new_folder = self.compile_in(scratch.path(), rustc)?;
        // A folder cannot be renamed onto another that has content. So if two processes get here together, the first
        // one wins, and both use its file.
        if let Err(error) = fs::rename(new_folder, &folder)
            && !compiled.exists()
        {
            return Err(error).with_context(|| format!("cannot write {}", folder.display()));
        }
        Ok(compiled)
    }

    /// Returns a folder name that changes whenever the source or the flags do.
    fn cache_key(&self) -> Result<String> {
        let inputs = serde_json::to_vec(&(self.files, self.root_file, self.flags))?;
        Ok(format!("{}-{:016x}", self.output_name, xxh3_64(&inputs)))
    }

    /// Compiles the crate in `scratch`, and returns a new folder in there that contains only the compiled file.
    fn compile_in(&self, scratch: &Path, mut rustc: Command) -> Result<PathBuf> {
        for (name, text) in self.files {
            let path = scratch.join(name);
            create_folder(path.parent().unwrap_or(scratch))?;
            fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        }
        let output_folder = scratch.join("output");
        create_folder(&output_folder)?;
        let compiled = output_folder.join(self.output_name);
        rustc.args(self.flags).arg(scratch.join(self.root_file)).arg("-o").arg(&compiled);
        output_despite_interrupt(&mut rustc)?;

        // The file is never compiled again, so a power failure must not leave half of it in the cache.
        let synced = File::options().write(true).open(&compiled).and_then(|file| file.sync_all());
        synced.with_context(|| format!("cannot write {}", compiled.display()))?;
        Ok(output_folder)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::command_output::CommandFailed;
    use crate::threads;

    fn build(cache_dir: &Path, module_text: &str, compiler: &str) -> Result<PathBuf> {
        let example = EmbeddedCrate {
            files: &[("part.rs", module_text), ("example.rs", "#![no_std] pub mod part;")],
            root_file: "example.rs",
            flags: &["--crate-type=rlib"],
            output_name: "libexample.rlib",
        };
        example.build_once(cache_dir, Command::new(compiler))
    }

    #[test]
    fn each_source_is_compiled_once_even_if_two_callers_meet() {
        let cache = tempfile::tempdir().unwrap();
        let compile = || build(cache.path(), "pub fn one() {}", "rustc").unwrap();
        let (first, second) = threads::join(compile, compile);
        assert!(first.is_file() && first.ends_with("libexample.rlib"));
        assert_eq!(first, second);
        assert_eq!(cache.path().read_dir().unwrap().count(), 1);

        assert_eq!(build(cache.path(), "pub fn one() {}", "absent-rustc").unwrap(), first);
        assert!(build(cache.path(), "pub fn two() {}", "absent-rustc").is_err());
    }

    #[test]
    fn a_failure_gives_the_compilers_errors_and_leaves_nothing_behind() {
        let cache = tempfile::tempdir().unwrap();
        let error = build(cache.path(), "compile_error!(\"on purpose\");", "rustc").unwrap_err();
        assert!(error.downcast_ref::<CommandFailed>().unwrap().stderr.contains("on purpose"));
        assert_eq!(cache.path().read_dir().unwrap().count(), 0);
    }
}
