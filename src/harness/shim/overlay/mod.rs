//! Compiles a crate as it is, and then again from a shadow copy if it needs probes.
//!
//! Cargo gets the diagnostics and the list of sources from the first compilation alone, so it never learns of the
//! shadow. Only the compiled files come from the last compilation.

mod alter;
mod expanding;
mod guests;
mod messages;
mod shadow;

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{ChildStderr, Command, ExitStatus, Stdio};

use anyhow::{Context, Result, bail, ensure};

use super::settings::ShimSettings;
use crate::disk::{PortablePath, read_bytes};
use crate::harness::process::launch::logged;
use crate::harness::rustc::arguments::CompilerArguments;
use crate::harness::rustc::dep_info::DepInfo;
use crate::harness::rustc::unit::CompilationUnit;
use crate::model::ProbeObstacle;
use crate::source::{CrateBuild, Overlay};
use crate::threads::contain_panic;
pub use alter::AlteredCompilation;
use expanding::ExpansionChecker;
use shadow::ShadowTree;

/// Each round but the last adds or removes probes. Real crates take one or two.
const MAX_ROUNDS: usize = 12;
/// The files of the first compilation have this added to their names while the crate is compiled with probes.
const BACKUP_EXTENSION: &str = "plain";

/// An instrumented compilation whose functions are measured.
pub struct MeasuredCompilation<'a> {
    /// The first argument is the compiler.
    pub arguments: &'a CompilerArguments,
    /// Makes the command that runs the compiler with such arguments.
    pub command: &'a dyn Fn(&CompilerArguments) -> Command,
    pub unit: &'a CompilationUnit,
    pub build: CrateBuild,
    /// The files that rustc may write for the crate, except for its MIR and the list of its sources.
    pub outputs: Vec<PathBuf>,
    pub settings: &'a ShimSettings,
}

/// How far the planning of a crate's probes has come.
enum ProbePlan {
    /// The source has been read, and the MIR has not.
    WaitingForMir(Overlay),
    Ready(Overlay),
    /// The source or the MIR cannot be read. That is reported later, when the functions are listed.
    Failed,
}

impl ProbePlan {
    fn read_source(settings: &ShimSettings, build: &CrateBuild) -> ProbePlan {
        match contain_panic(|| Overlay::new(settings.project.clone(), build.clone())) {
            Ok(Ok(overlay)) => ProbePlan::WaitingForMir(overlay),
            _ => ProbePlan::Failed,
        }
    }

    /// Completes the plan, unless that was done before. rustc must have written all of the MIR.
    fn read_mir(self) -> ProbePlan {
        let ProbePlan::WaitingForMir(overlay) = self else { return self };
        match contain_panic(|| overlay.plan()) {
            Ok(Ok(overlay)) => ProbePlan::Ready(overlay),
            _ => ProbePlan::Failed,
        }
    }

    fn may_add_probes(&self) -> bool {
        match self {
            ProbePlan::WaitingForMir(_) => true,
            ProbePlan::Ready(overlay) => !overlay.is_empty(),
            ProbePlan::Failed => false,
        }
    }
}

/// Passes rustc's messages on to cargo, and completes the plan as soon as the MIR is written.
///
/// Cargo starts on the crates that use this one once it hears of the metadata, which probes would change. So the
/// messages about compiled files are delayed while the plan may add probes. This returns those that are still unsent.
fn forward_messages(stderr: ChildStderr, mut plan: ProbePlan) -> Result<(ProbePlan, Vec<u8>)> {
    let mut delayed = Vec::new();
    let mut is_mir_announced = false;
    for line in BufReader::new(stderr).split(b'\n') {
        let mut line = line?;
        line.push(b'\n');
        if let Some(kind) = messages::artifact(&line) {
            delayed.extend(line);
            // rustc announces the MIR before it has written all of it, so this waits for the next announcement.
            if is_mir_announced {
                plan = plan.read_mir();
            }
            is_mir_announced |= kind == "mir";
        } else {
            io::stderr().write_all(&line)?;
        }
        if !plan.may_add_probes() {
            io::stderr().write_all(&delayed)?;
            delayed.clear();
        }
    }
    Ok((plan, delayed))
}

impl MeasuredCompilation<'_> {
    /// Runs `command`, which compiles the crate as it is, and then adds the probes that the crate needs.
    pub fn compile(&self, mut command: Command) -> Result<ExitStatus> {
        Overlay::remove_saved_files(&self.build.mir);
        let spawned = logged(&mut command).stderr(Stdio::piped()).spawn();
        let mut compiler =
            spawned.with_context(|| format!("cannot run {}", command.get_program().display()))?;
        let stderr = compiler.stderr.take().context("the compiler has no pipe")?;
        let plan = ProbePlan::read_source(self.settings, &self.build);
        let (plan, delayed_messages) = forward_messages(stderr, plan)?;
        let status = compiler.wait()?;
        if status.success()
            && let ProbePlan::Ready(mut overlay) = plan.read_mir()
        {
            if !overlay.is_empty() {
                self.replace_outputs(&mut overlay)?;
            }
            overlay.save()?;
        }
        io::stderr().write_all(&delayed_messages)?;
        Ok(status)
    }

    /// Replaces the first compilation's files by ones with probes. It puts them back if no probe remains.
    fn replace_outputs(&self, overlay: &mut Overlay) -> Result<()> {
        let dep_info = self.build.mir.with_extension("d");
        let files = self.outputs.iter().chain([&self.build.mir, &dep_info]).filter(|file| file.exists());
        let backups: Vec<_> = files.map(|file| (file, file.with_added_extension(BACKUP_EXTENSION))).collect();
        for (file, backup) in &backups {
            move_file(file, backup)?;
        }
        match contain_panic(|| self.compile_until_settled(overlay, &dep_info)) {
            Ok(Ok(())) => {}
            Ok(Err(error)) => overlay.drop_all_sites(obstacle_from(error)),
            Err(panicked) => overlay.drop_all_sites(obstacle_from(panicked.into())),
        }
        for (file, backup) in &backups {
            if overlay.is_empty() || **file == dep_info {
                move_file(backup, file)?;
            } else {
                fs::remove_file(backup).with_context(|| format!("cannot remove {}", backup.display()))?;
            }
        }
        Ok(())
    }

    /// Compiles the crate with probes until the overlay stops changing. An error may be a [`ProbeObstacle`].
    fn compile_until_settled(&self, overlay: &mut Overlay, dep_info: &Path) -> Result<()> {
        let out_dir = self.build.mir.parent().unwrap_or(&self.settings.target_dir);
        let library = guests::install(self.arguments, &self.settings.runtime_dir, out_dir)?;
        let mut checker = ExpansionChecker::new(self.arguments, self.command, &self.build);
        for _ in 0..MAX_ROUNDS {
            let texts = overlay.altered_texts()?;
            let shadow =
                ShadowTree::new(self.build.mir.with_extension("shadow"), &texts, overlay.sources(), || {
                    self.files_listed_in(&dep_info.with_added_extension(BACKUP_EXTENSION))
                })?;
            let arguments = self.altered_arguments(&shadow, &library);
            let is_final = checker.check(overlay, &arguments)?
                && self.compile_altered(overlay, &arguments, &shadow, dep_info)?;
            if is_final || overlay.is_empty() {
                return Ok(());
            }
        }
        bail!(ProbeObstacle::TooManyRounds { rounds: MAX_ROUNDS })
    }

    /// Returns whether the compiled files are final. If they are not, the overlay has changed.
    fn compile_altered(
        &self,
        overlay: &mut Overlay,
        arguments: &CompilerArguments,
        shadow: &ShadowTree,
        dep_info: &Path,
    ) -> Result<bool> {
        let mut command = (self.command)(arguments);
        let output = logged(&mut command).stdin(Stdio::null()).output().context("cannot run the compiler")?;
        if !output.status.success() {
            log::debug!("the altered crate does not compile:\n{}", String::from_utf8_lossy(&output.stderr));
            overlay.drop_failing_sites(&messages::refusals(&output.stderr));
            return Ok(false);
        }
        ensure!(!shadow.is_named_in(&read_bytes(&self.build.mir)?), ProbeObstacle::ChangesSourcePaths);
        // An altered file that rustc read from the shadow has a real path in the shadow, and so matches no site.
        let real_paths: Vec<_> =
            self.files_listed_in(dep_info)?.iter().filter_map(|file| file.real_path().ok()).collect();
        if overlay.drop_sites_in(&real_paths, ProbeObstacle::ReadByAbsolutePath) {
            return Ok(false);
        }
        Ok(!overlay.revise()?)
    }

    fn files_listed_in(&self, dep_info: &Path) -> Result<BTreeSet<PathBuf>> {
        Ok(DepInfo::read(dep_info, &self.unit.cwd).context("rustc did not list its sources")?.files)
    }

    fn altered_arguments(&self, shadow: &ShadowTree, library: &Path) -> CompilerArguments {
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

fn obstacle_from(error: anyhow::Error) -> ProbeObstacle {
    error.downcast().unwrap_or_else(|error| ProbeObstacle::ToolError(format!("{error:#}")))
}

fn move_file(from: &Path, to: &Path) -> Result<()> {
    fs::rename(from, to).with_context(|| format!("cannot move {}", from.display()))
}
