//! Runs traced programs with every part of the sandbox, so that they cannot have an effect and each attempt is seen.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};

use super::sandbox::{
    Confinement, EffectWatch, LandlockSupport, OutsideIpc, ResourceLimits, WriteConfinement, landlock_support,
};
use super::supervisor::{SpawnOptions, SupervisedChild, Supervisor};
use crate::disk::{create_folder, remove_folder};
use crate::runtime::TRACE_DIR_VARIABLE;

const LIMITS: ResourceLimits = ResourceLimits {
    // The tracing runtime reserves up to 1 GiB of this, and touches hardly any of it.
    address_space: Some(3 << 30),
    data_memory: None,
    file_size: Some(512 << 20),
    core_dump_size: Some(0),
};

/// A scratch folder, and the means to run programs in it. Dropping the sandbox removes the folder.
///
/// The programs keep running after Ctrl-C, so that the caller can still finish the work that it has begun.
pub struct EffectSandbox {
    /// The programs' current folder.
    pub scratch: PathBuf,
    /// The only folder whose files the programs may use. The code under test does not know this folder's name.
    pub traces: PathBuf,
    supervisor: Supervisor,
}

impl EffectSandbox {
    /// Creates a sandbox with an empty scratch folder inside `parent_folder`.
    pub fn new(parent_folder: &Path) -> Result<Self> {
        let scratch = parent_folder.join("scratch");
        remove_folder(&scratch)?;
        create_folder(&scratch.join("traces"))?;
        // The policy compares this path with those that the kernel gives for open files, which are canonical.
        let scratch = scratch.canonicalize().with_context(|| format!("cannot find {}", scratch.display()))?;
        Ok(Self {
            traces: scratch.join("traces"),
            scratch,
            supervisor: Supervisor::start_ignoring_signals()?,
        })
    }

    /// Returns a note for the user if this kernel cannot enforce all of the sandbox.
    pub fn weakness_note() -> Option<String> {
        describe_weakness(landlock_support())
    }

    pub fn clear_traces(&self) -> Result<()> {
        for entry in fs::read_dir(&self.traces)? {
            fs::remove_file(entry?.path())?;
        }
        Ok(())
    }

    /// Starts `command` in the scratch folder. Its environment has only `variables` and the sandbox's own variables.
    pub fn spawn(
        &self,
        mut command: Command,
        variables: &[(&str, &str)],
        stdin: Stdio,
        time_limit: Option<Duration>,
    ) -> Result<SupervisedChild<'_>> {
        command.current_dir(&self.scratch).env_clear().envs(variables.iter().copied());
        command.env(TRACE_DIR_VARIABLE, &self.traces);
        // With more than one arena, glibc's allocator reads kernel settings from files, which would count as an effect.
        command.env("MALLOC_ARENA_MAX", "1");
        let confinement = Confinement {
            writes: Some(WriteConfinement {
                writable: vec![self.scratch.clone()],
                outside_ipc: OutsideIpc::Forbidden,
            }),
            limits: LIMITS,
            effects: Some(EffectWatch { trace_folder: self.traces.clone() }),
        };
        self.supervisor.spawn_with(command, SpawnOptions { stdin: Some(stdin), time_limit, confinement })
    }
}

impl Drop for EffectSandbox {
    fn drop(&mut self) {
        let _ = remove_folder(&self.scratch);
    }
}

fn describe_weakness(support: LandlockSupport) -> Option<String> {
    let detail = match support {
        LandlockSupport::Unavailable => {
            "the kernel has no Landlock, so seccomp alone protects your files".to_owned()
        }
        LandlockSupport::WritesExceptTruncation { abi } => {
            format!(
                "the kernel has Landlock ABI {abi}, so seccomp alone forbids truncating files and sending signals"
            )
        }
        LandlockSupport::AllWrites { abi } => {
            format!("the kernel has Landlock ABI {abi}, so seccomp alone forbids sending signals")
        }
        LandlockSupport::Full => return None,
    };
    Some(format!("the sandbox is weaker than usual: {detail}"))
}

/// These tests use ordinary programs. The cases that need a Rust library are in `tests/cli/explore`.
#[cfg(test)]
mod tests {
    use super::*;

    /// Runs a command with a file as its last argument, checks that the file is unchanged, and describes the effect.
    fn effect_of(words: &[&str]) -> String {
        let folder = tempfile::tempdir().unwrap();
        let kept = folder.path().join("kept");
        fs::write(&kept, "old").unwrap();
        let sandbox = EffectSandbox::new(folder.path()).unwrap();
        let mut command = Command::new(words[0]);
        command.args(&words[1..]).arg(&kept).stdout(Stdio::null()).stderr(Stdio::null());
        let child = sandbox.spawn(command, &[], Stdio::null(), None).unwrap();
        let effect = child.wait_and_take_effect().unwrap();
        assert_eq!(fs::read_to_string(kept).unwrap(), "old");
        effect.map(|effect| effect.to_string()).unwrap_or_default()
    }

    #[test]
    fn an_attempt_is_seen_and_never_takes_place() {
        assert_eq!(effect_of(&["/bin/true"]), "");
        assert!(effect_of(&["/bin/rm", "-f"]).starts_with("tried the system call `unlink"));
        assert_eq!(effect_of(&["/usr/bin/env", "/bin/rm"]), "tried the system call `execve`");
    }

    #[test]
    fn a_program_is_killed_at_its_time_limit_and_that_is_no_effect() {
        let folder = tempfile::tempdir().unwrap();
        let sandbox = EffectSandbox::new(folder.path()).unwrap();
        let mut command = Command::new("/bin/sleep");
        command.arg("600");
        let child = sandbox.spawn(command, &[], Stdio::null(), Some(Duration::from_millis(200))).unwrap();
        assert_eq!(child.wait_and_take_effect().unwrap(), None);
    }

    #[test]
    fn each_landlock_level_below_the_full_one_gets_a_note() {
        let note = |abi| describe_weakness(LandlockSupport::from_abi(abi));
        assert!(note(-1).unwrap().contains("no Landlock"));
        assert!(note(2).unwrap().contains("ABI 2, so seccomp alone forbids truncating"));
        assert!(note(5).unwrap().contains("ABI 5"));
        assert_eq!(note(6), None);
    }
}
