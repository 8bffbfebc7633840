//! Runs a program so that it cannot have an effect, and sees every attempt at one.
//!
//! A seccomp `filter` lets a short list of system calls pass, and holds any other until the `watcher` has asked the
//! `policy` about it. The filter binds every thread and child from before the program's first instruction, so it does
//! not matter how a call is made, or what the code would have done with an error. Landlock is a second barrier, for the
//! few calls that are let through by what their arguments point to.

mod effect;
mod filter;
mod policy;
mod process;
#[cfg(test)]
mod tests;
mod watcher;

pub use effect::Effect;

use crate::disk::{create_folder, remove_folder};
use crate::runtime::TRACE_DIR_VARIABLE;
use anyhow::{Context, Result, anyhow};
use filter::Listener;
use landlock::{ABI, Access, AccessFs, Ruleset, RulesetAttr, RulesetCreatedAttr, Scope, path_beneath_rules};
use rustix::process::{Pid, Signal, kill_process_group};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::thread;
use watcher::Watcher;

/// The first level of Landlock that governs all that we ask of it.
const FULL_LANDLOCK: ABI = ABI::V6;

const CANNOT_SEE_EFFECTS: &str = "explore cannot see here what a call tries to do, so it makes none; it needs Linux \
    5.5 or later with seccomp's user notification, and the right to read a child's memory through /proc";

pub struct Sandbox {
    /// The programs' current folder.
    pub scratch: PathBuf,
    /// The only folder that the programs may use. The code under test does not know its name.
    pub traces: PathBuf,
}

/// A running program. Dropping it ends the program and all that it has started.
pub struct Confined {
    pub child: Child,
    watcher: Watcher,
}

impl Sandbox {
    pub fn new(folder: &Path) -> Result<Sandbox> {
        let scratch = folder.join("scratch");
        remove_folder(&scratch)?;
        create_folder(&scratch.join("traces"))?;
        // The kernel names an open file by its real path.
        let scratch = scratch.canonicalize().with_context(|| format!("cannot find {}", scratch.display()))?;
        Ok(Sandbox { traces: scratch.join("traces"), scratch })
    }

    /// A note for the user, if this kernel confines programs only in part.
    pub fn weakness(&self) -> Option<String> {
        let is_enforced = in_a_thread(|| self.forbid_writes().is_ok());
        landlock_weakness(if is_enforced { filter::landlock_level() } else { 0 })
    }

    pub fn clear_traces(&self) -> Result<()> {
        for entry in std::fs::read_dir(&self.traces)? {
            std::fs::remove_file(entry?.path())?;
        }
        Ok(())
    }

    /// The program gets no variables but `variables` and the sandbox's own.
    pub fn spawn(&self, command: &mut Command, variables: &[(&str, &str)]) -> Result<Confined> {
        command.current_dir(&self.scratch).process_group(0).env_clear().envs(variables.iter().copied());
        // With more arenas, the C library's allocator reads the kernel's settings from files.
        command.env(TRACE_DIR_VARIABLE, &self.traces).env("MALLOC_ARENA_MAX", "1");
        process::restrict_child(command);
        log::debug!("starting {command:?}");
        let (watcher, listener_sender) = Watcher::start(self.traces.clone())?;
        // Both restrictions bind one thread and what it starts.
        let spawned = in_a_thread(|| {
            // `weakness` tells the user if this fails.
            let _ = self.forbid_writes();
            let listener = Listener::filter_this_thread().context(CANNOT_SEE_EFFECTS)?;
            listener_sender.send(listener).map_err(|_| anyhow!(CANNOT_SEE_EFFECTS))?;
            command.spawn().with_context(|| format!("cannot run {}", command.get_program().display()))
        });
        watcher.check().context(CANNOT_SEE_EFFECTS)?;
        Ok(Confined { child: spawned?, watcher })
    }

    fn forbid_writes(&self) -> Result<()> {
        let writes = AccessFs::from_write(FULL_LANDLOCK);
        let rules =
            Ruleset::default().handle_access(writes)?.scope(Scope::from_all(FULL_LANDLOCK))?.create()?;
        let allowed = path_beneath_rules([&self.scratch, Path::new("/dev/null")], writes);
        rules.add_rules(allowed)?.restrict_self()?;
        Ok(())
    }
}

impl Confined {
    /// The first effect that any of its threads or children has tried since this was last asked. The process that
    /// tried it has been killed.
    pub fn take_effect(&self) -> Result<Option<Effect>> {
        self.watcher.check().context(CANNOT_SEE_EFFECTS)?;
        Ok(self.watcher.take_effect())
    }
}

fn landlock_weakness(level: i64) -> Option<String> {
    let lack = match level {
        ..=0 => "it has no Landlock, so seccomp alone protects your files".to_owned(),
        1..=2 => format!(
            "its Landlock has ABI {level}, so seccomp alone forbids truncating files and sending signals"
        ),
        3..=5 => format!("its Landlock has ABI {level}, so seccomp alone forbids sending signals"),
        _ => return None,
    };
    Some(format!("this kernel confines the calls only in part: {lack}"))
}

fn in_a_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    thread::scope(|scope| scope.spawn(work).join()).unwrap_or_else(|cause| std::panic::resume_unwind(cause))
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        let _ = remove_folder(&self.scratch);
    }
}

impl Drop for Confined {
    fn drop(&mut self) {
        // Once the leader is reaped, the group's id may be a stranger's.
        if matches!(self.child.try_wait(), Ok(None)) {
            let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
            let _ = self.child.wait();
        }
    }
}
