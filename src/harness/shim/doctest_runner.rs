//! Keeps the executable of each doctest, and runs doctests under `show-env`.
//!
//! A trace cannot be read without the executable that wrote it. Rustdoc builds each doctest in a temporary folder, and
//! deletes that folder as soon as the doctest has run. So each doctest is run from a copy that lasts.

use std::ffi::OsString;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use super::links::ShimRole;
use super::settings::ShimSettings;
use crate::disk::create_folder;
use crate::harness::files::entries_in;
use crate::harness::rustc::arguments::CompilerArguments;
use crate::runtime;

/// Under `show-env`, the folder beside the shims into which all processes write their traces.
pub const TRACES_FOLDER: &str = "traces";
/// Under `show-env`, the folder beside the shims for the copies of the doctests.
pub const DOCTESTS_FOLDER: &str = "doctests";
/// A file in [`DOCTESTS_FOLDER`] that lists the libraries which rustdoc was given, one on each line.
const LIBRARIES_FILE: &str = "libraries";

/// Rustdoc may merge several doctests into one executable. That executable starts a process for each doctest, by
/// running the program that this variable names.
pub const MERGED_LAUNCHER_VARIABLE: &str = "RUSTDOC_DOCTEST_BIN_PATH";

/// Returns whether rustdoc has merged several doctests into `executable`. If so, rustdoc has left the merged sources
/// beside the executable.
pub fn is_merged(executable: &Path) -> bool {
    let Some(folder) = executable.parent() else { return false };
    entries_in(folder)
        .any(|path| path.file_name().unwrap_or_default().as_encoded_bytes().starts_with(b"doctest_"))
}

/// Links or copies `executable` into `folder`, and returns the new path.
pub fn keep_executable(executable: &Path, folder: &Path) -> Result<PathBuf> {
    let kept = folder.join("doctest").with_extension(std::env::consts::EXE_EXTENSION);
    if fs::hard_link(executable, &kept).is_err() {
        fs::copy(executable, &kept).with_context(|| format!("cannot write {}", kept.display()))?;
    }
    // On Windows, the debug information is in a file of its own. Elsewhere there is no such file.
    let _ = fs::hard_link(executable.with_extension("pdb"), kept.with_extension("pdb"));
    Ok(kept)
}

/// Returns rustdoc's arguments, changed so that doctests are traced and start through the doctest runner. If the user
/// has a runner too, the doctest runner gets that as its arguments.
pub fn rustdoc_arguments(settings: &ShimSettings, shim: &Path, original: &[OsString]) -> CompilerArguments {
    let mut arguments = CompilerArguments::from_os_strings(original);
    arguments.define_cfgs(&settings.cfgs);
    arguments.instrument_doctests(&settings.runtime_dir);

    let mut users_runner = arguments.take("--test-runtool");
    users_runner.extend(arguments.take("--test-runtool-arg"));
    let doctest_runner = ShimRole::DoctestRunner.path_in(shim.parent().unwrap_or(shim));
    arguments.push(format!("--test-runtool={}", doctest_runner.display()));
    for word in users_runner {
        arguments.push(format!("--test-runtool-arg={word}"));
    }
    arguments
}

/// Records which copy of each library the doctests link. Rustdoc does not compile doctests through the compiler
/// wrapper, so there is no other record of that.
pub fn record_libraries(shim: &Path, arguments: &CompilerArguments) -> Result<()> {
    let folder = shim.with_file_name(DOCTESTS_FOLDER);
    create_folder(&folder)?;
    let mut lines = String::new();
    for library in arguments.extern_libraries() {
        lines += &format!("{}\n", library.display());
    }
    let file = fs::File::options().create(true).append(true).open(folder.join(LIBRARIES_FILE));
    file.and_then(|mut file| file.write_all(lines.as_bytes()))
        .with_context(|| format!("cannot write to {}", folder.display()))
}

/// Returns the libraries that [`record_libraries`] has recorded for the shims in `shim_folder`.
pub fn recorded_libraries(shim_folder: &Path) -> Vec<PathBuf> {
    let text = fs::read_to_string(shim_folder.join(DOCTESTS_FOLDER).join(LIBRARIES_FILE)).unwrap_or_default();
    text.lines().map(PathBuf::from).collect()
}

/// Returns the command that runs a lasting copy of a doctest, with tracing on. `words` are the user's runner, if there
/// is one, and then the doctest's executable.
pub fn doctest_command(shim: &Path, mut words: Vec<OsString>) -> Result<Command> {
    let executable = PathBuf::from(words.pop().context("no doctest to run")?);
    let doctests = shim.with_file_name(DOCTESTS_FOLDER);
    create_folder(&doctests)?;
    let own_folder = tempfile::tempdir_in(&doctests)?.keep();
    let kept = keep_executable(&executable, &own_folder)?;
    words.push(kept.clone().into());

    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).env(runtime::TRACE_DIR_VARIABLE, shim.with_file_name(TRACES_FOLDER));
    if is_merged(&executable) {
        command.env(MERGED_LAUNCHER_VARIABLE, kept);
    }
    Ok(command)
}
