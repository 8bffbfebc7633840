//! Compiles a crate as it is, and then again from a shadow copy if it needs probes.
//!
//! Cargo gets the diagnostics and the list of sources from the first compilation alone, so it never learns of the
//! shadow. Only the compiled files come from the last.

mod alter;
mod expanding;
mod guests;
mod messages;
mod shadow;

use std::fs;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};

use anyhow::{Context, Result, ensure};

use super::settings::Settings;
use crate::disk::read_bytes;
use crate::harness::process::launch::logged;
use crate::harness::rustc::arguments::CompilerArguments;
use crate::harness::rustc::dep_info::DepInfo;
use crate::harness::rustc::unit::Unit;
use crate::source::{CrateBuild, Overlay};
use crate::threads::contain_panic;
pub use alter::AlteredCompilation;
use expanding::Expander;
use shadow::Shadow;

/// Each round but the last adds or removes probes. Real crates take one or two.
const MOST_ROUNDS: usize = 12;

/// An instrumented compilation whose functions are measured.
pub struct Measured<'a> {
    /// They begin with the compiler.
    pub arguments: &'a CompilerArguments,
    /// Makes the command for such arguments.
    pub command: &'a dyn Fn(&CompilerArguments) -> Command,
    pub unit: &'a Unit,
    pub build: CrateBuild,
    /// The files that rustc may write for it, less its MIR and the list of its sources.
    pub outputs: Vec<PathBuf>,
    pub settings: &'a Settings,
}

impl Measured<'_> {
    /// `command` compiles the crate as it is.
    pub fn compile(&self, mut command: Command) -> Result<ExitStatus> {
        Overlay::forget(&self.build.mir);
        let spawned = logged(&mut command).stderr(Stdio::piped()).spawn();
        let mut compiler =
            spawned.with_context(|| format!("cannot run {}", command.get_program().display()))?;
        // A source that cannot be read is reported later, when the functions are listed.
        let read_source = || Overlay::new(self.settings.project.clone(), self.build.clone()).ok();
        let mut source = contain_panic(read_source).ok().flatten();
        let mut plan = || contain_panic(|| source.take()?.plan().ok()).ok()?;
        // Cargo starts on the crates that use this one once it hears of the metadata, which probes would change.
        let (mut overlay, mut held, mut has_mir) = (None, Vec::new(), false);
        for line in BufReader::new(compiler.stderr.take().context("the compiler has no pipe")?).split(b'\n') {
            let line = [line?, vec![b'\n']].concat();
            match messages::artifact(&line) {
                Some(kind) => {
                    held.extend(line);
                    // Rustc announces the MIR before it has written all of it.
                    overlay = overlay.or_else(|| has_mir.then(&mut plan));
                    has_mir |= kind == "mir";
                }
                None => io::stderr().write_all(&line)?,
            }
            if overlay.as_ref().is_some_and(|overlay| overlay.as_ref().is_none_or(Overlay::is_empty)) {
                io::stderr().write_all(&std::mem::take(&mut held))?;
            }
        }
        let status = compiler.wait()?;
        if let Some(mut overlay) = status.success().then(|| overlay.unwrap_or_else(plan)).flatten() {
            self.apply(&mut overlay)?;
            overlay.save()?;
        }
        io::stderr().write_all(&held)?;
        Ok(status)
    }

    /// Keeps the first compilation's files aside, for the case that no probe remains.
    fn apply(&self, overlay: &mut Overlay) -> Result<()> {
        if overlay.is_empty() {
            return Ok(());
        }
        let dep_info = self.build.mir.with_extension("d");
        let files = self.outputs.iter().chain([&self.build.mir, &dep_info]).filter(|file| file.exists());
        let aside: Vec<_> = files.map(|file| (file, file.with_added_extension("plain"))).collect();
        let rename = |from: &Path, to: &Path| {
            fs::rename(from, to).with_context(|| format!("cannot move {}", from.display()))
        };
        aside.iter().try_for_each(|(file, kept)| rename(file, kept))?;
        let altered = contain_panic(|| self.alter(overlay, &dep_info));
        if let Err(problem) = altered.unwrap_or_else(|panicked| Err(panicked.into())) {
            overlay.give_up(|_| true, &format!("{problem:#}"));
        }
        aside.iter().try_for_each(|(file, kept)| match overlay.is_empty() || **file == dep_info {
            true => rename(kept, file),
            false => fs::remove_file(kept).with_context(|| format!("cannot remove {}", kept.display())),
        })
    }

    fn alter(&self, overlay: &mut Overlay, dep_info: &Path) -> Result<()> {
        let out_dir = self.build.mir.parent().unwrap_or(&self.settings.target_dir);
        let library = guests::install(self.arguments, &self.settings.runtime_dir, out_dir)?;
        let mut expander = Expander::new(self.arguments, self.command, &self.build);
        for _ in 0..MOST_ROUNDS {
            let texts = overlay.texts()?;
            let shadow = Shadow::new(self.build.mir.with_extension("shadow"), &texts, overlay.sources())?;
            let arguments = self.altered_arguments(&shadow, &library);
            let is_final = expander.check(overlay, &arguments)?
                && self.compile_altered(overlay, &arguments, &shadow, dep_info)?;
            if is_final || overlay.is_empty() {
                return Ok(());
            }
        }
        anyhow::bail!("its crate still did not compile with probes after {MOST_ROUNDS} tries")
    }

    /// Says whether the compiled files are final. If not, the overlay has changed.
    fn compile_altered(
        &self,
        overlay: &mut Overlay,
        arguments: &CompilerArguments,
        shadow: &Shadow,
        dep_info: &Path,
    ) -> Result<bool> {
        let mut command = (self.command)(arguments);
        let output = logged(&mut command).stdin(Stdio::null()).output().context("cannot run the compiler")?;
        if !output.status.success() {
            log::debug!("the altered crate does not compile:\n{}", String::from_utf8_lossy(&output.stderr));
            overlay.retreat(&messages::refusals(&output.stderr));
            return Ok(false);
        }
        ensure!(
            !shadow.is_named_in(&read_bytes(&self.build.mir)?),
            "with probes, its crate would see another path for its source files"
        );
        let read = DepInfo::read(dep_info, &self.unit.cwd).context("rustc did not list its sources")?;
        let read: Vec<_> = read.files.iter().filter_map(|file| file.canonicalize().ok()).collect();
        let is_bypassed = |file: &Path| read.iter().any(|own| own == file);
        Ok(!(overlay.give_up(is_bypassed, "its file is read by an absolute path") || overlay.revise()?))
    }

    fn altered_arguments(&self, shadow: &Shadow, library: &Path) -> CompilerArguments {
        let mut arguments = shadow.redirect(self.arguments, self.unit);
        // The two compilations would spoil each other's cache.
        if let Some(cache) = self.arguments.codegen("incremental") {
            arguments.remove_codegen("incremental");
            arguments.push(format!("-Cincremental={cache}/altered"));
        }
        for option in ["--cap-lints", "--error-format", "--json", "--color"] {
            arguments.take(option);
        }
        arguments.push("--cap-lints=allow");
        arguments.push("--error-format=json");
        arguments.push(format!("--extern=__pathcov={}", library.display()));
        arguments.push(format!("-Ldependency={}", library.parent().unwrap_or(library).display()));
        arguments
    }
}
