//! Compiles a crate from a shadow copy in which chosen sites are altered. It gets no counters and no hooks.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Output, Stdio};

use anyhow::{Context, Result};

use super::shadow::{ShadowTree, top_of};
use super::{guests, messages};
use crate::disk::{PortablePath, create_folder, lossy_text, read_bytes, replace_derived_file};
use crate::harness::process::launch::logged;
use crate::harness::rustc::alterations::{AlterationFolder, save_rejections};
use crate::harness::rustc::arguments::CompilerArguments;
use crate::harness::rustc::dep_info::DepInfo;
use crate::harness::rustc::unit::CompilationUnit;
use crate::harness::shim::settings::ShimSettings;
use crate::runtime::SWITCH_CRATE;
use crate::source::AlterationPlan;

/// One compilation of a workspace member in the altered build.
pub struct AlteredCompilation<'a> {
    /// The command line that cargo gave, which begins with the compiler.
    pub arguments: &'a CompilerArguments,
    /// Makes the command for such a command line.
    pub command: &'a dyn Fn(&CompilerArguments) -> Command,
    pub unit: &'a CompilationUnit,
    /// The file in which rustc lists what it read.
    pub dep_info: &'a Path,
    pub settings: &'a ShimSettings,
}

impl AlteredCompilation<'_> {
    /// Compiles the crate until it has no errors or no alterations. Cargo gets the messages of the last try.
    pub fn compile(&self) -> Result<ExitStatus> {
        let folder = AlterationFolder::new(&self.settings.target_dir);
        let mut plan = AlterationPlan::new(folder.load()?);
        let out_dir = self.dep_info.parent().unwrap_or(&self.settings.target_dir);
        let library = guests::install_switches(self.arguments, &self.settings.runtime_dir, out_dir)?;
        let crate_root = self.unit.root_source.real_path().context("cannot find the crate's root file")?;
        let mut read_files = None;
        loop {
            let texts = plan.texts();
            let shadow = ShadowTree::new(
                self.dep_info.with_extension("shadow"),
                &texts,
                [crate_root.as_path()].into_iter(),
                || Ok(read_files.get_or_insert_with(|| self.list_read_files()).clone()),
            )?;
            let output = self.run_compiler(&shadow, &library)?;
            if output.status.success() {
                let sources = self.give_cargo_real_sources(&shadow, &folder)?;
                plan.reject_files(
                    |file| sources.bypassing.contains(file),
                    "its file is read by an absolute path",
                );
                let is_own =
                    |file: &Path| sources.shadowed.contains(file) || sources.bypassing.contains(file);
                save_rejections(
                    self.unit,
                    &Vec::from_iter(plan.rejected().iter().filter(|each| is_own(&each.file))),
                )?;
            } else {
                log::debug!(
                    "the altered crate does not compile:\n{}",
                    String::from_utf8_lossy(&output.stderr)
                );
                if plan.reject_causes_of(&messages::altered_crate_errors(&output.stderr, self.unit)) {
                    continue;
                }
            }
            io::stderr().write_all(&output.stderr)?;
            return Ok(output.status);
        }
    }

    /// Has the compiler list the files that the unaltered crate reads. It only expands the macros for that.
    ///
    /// If that fails, so does the real compilation, which then says why.
    fn list_read_files(&self) -> BTreeSet<PathBuf> {
        let folder = self.dep_info.with_extension("read-files");
        let _ = create_folder(&folder);
        let mut arguments = self.arguments.clone();
        arguments.take("--emit");
        arguments.remove_codegen("incremental");
        // A path after `--emit` would end at its first comma.
        arguments.take("--out-dir");
        arguments.push("--emit=dep-info");
        arguments.push(format!("--out-dir={}", folder.display()));
        let _ = logged(&mut (self.command)(&arguments)).stdin(Stdio::null()).output();
        let list = folder.join(self.dep_info.file_name().unwrap_or_default());
        DepInfo::read(&list, &self.unit.cwd).map(|listed| listed.files).unwrap_or_default()
    }

    fn run_compiler(&self, shadow: &ShadowTree, library: &Path) -> Result<Output> {
        let mut arguments = shadow.redirect(self.arguments, self.unit);
        arguments.take("--cap-lints");
        arguments.push("--cap-lints=allow");
        // Debug information would take a good part of the time to compile and link.
        arguments.remove_codegen("debuginfo");
        arguments.remove_codegen("strip");
        arguments.push("-Cstrip=debuginfo");
        arguments.push(format!("--extern={SWITCH_CRATE}={}", library.display()));
        let mut command = (self.command)(&arguments);
        logged(&mut command).stdin(Stdio::null()).output().context("cannot run the compiler")
    }

    /// Rewrites the list of what the compiler read, so that it names the real sources and their alterations.
    fn give_cargo_real_sources(&self, shadow: &ShadowTree, folder: &AlterationFolder) -> Result<ReadSources> {
        let listed =
            DepInfo::read(self.dep_info, &self.unit.cwd).context("rustc did not list its sources")?;
        let top = top_of(&self.unit.root_source);
        let shadow_root = shadow.path(top);
        let mut sources = ReadSources::default();
        for file in &listed.files {
            match file.strip_prefix(&shadow_root) {
                Ok(relative) => sources.shadowed.extend(top.join(relative).real_path()),
                Err(_) => sources.bypassing.extend(file.real_path()),
            }
        }
        sources.bypassing.retain(|file| !sources.shadowed.contains(file));

        let escaped = |path: &Path| path.display().to_string().replace(' ', "\\ ");
        let mut alteration_files = String::new();
        for source in sources.shadowed.union(&sources.bypassing) {
            alteration_files += &format!("{} ", escaped(&folder.ensure_file_for(source)?));
        }
        let text =
            lossy_text(read_bytes(self.dep_info)?).replace(&escaped(&shadow_root.join("")), &escaped(top));
        // Cargo reads only the first rule.
        replace_derived_file(
            self.dep_info,
            text.replacen(": ", &format!(": {alteration_files}"), 1).as_bytes(),
        )?;
        Ok(sources)
    }
}

/// The real paths of the files that a compilation read.
#[derive(Default)]
struct ReadSources {
    shadowed: BTreeSet<PathBuf>,
    /// The files that it read only where they are, and so without their alterations.
    bypassing: BTreeSet<PathBuf>,
}
