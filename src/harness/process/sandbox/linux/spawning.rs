//! Starts a confined child.
//!
//! The usual place to confine a child is a `pre_exec` closure. But such a closure makes `Command::spawn` use `fork` in
//! place of `posix_spawn`, and `fork` is slow in a process with much memory
//! (<https://github.com/rust-lang/rust/pull/77455>). Landlock and seccomp restrict the calling thread and whatever that
//! thread starts. So we restrict a short-lived thread, and start the child from there. Only a child that is watched for
//! effects needs a `pre_exec` closure.

use std::process::{Child, Command};

use anyhow::{Context, Result, anyhow};

use super::limits;
use super::seccomp::SeccompListener;
use super::watcher::{CANNOT_WATCH, EffectWatcher};
use super::write_rules::{confine_this_thread, on_new_thread};
use crate::harness::process::launch;
use crate::harness::process::sandbox::confinement::{Confinement, EffectWatch};

/// Starts `command`. Returns the child, and its watcher if `confinement` asks for one.
pub fn spawn(command: &mut Command, confinement: &Confinement) -> Result<(Child, Option<EffectWatcher>)> {
    if let Some(watch) = &confinement.effects {
        let (child, watcher) = spawn_watched(command, confinement, watch)?;
        return Ok((child, Some(watcher)));
    }
    let child = match &confinement.writes {
        Some(writes) => on_new_thread(|| {
            confine_this_thread(writes)?;
            launch::spawn(command)
        })?,
        None => launch::spawn(command)?,
    };
    limits::limit_running_child(&child, confinement.limits);
    Ok((child, None))
}

fn spawn_watched(
    command: &mut Command,
    confinement: &Confinement,
    watch: &EffectWatch,
) -> Result<(Child, EffectWatcher)> {
    limits::limit_and_close_descriptors_before_exec(command, confinement.limits);
    let (watcher, listener_sender) = EffectWatcher::start(watch.trace_folder.clone())?;
    let child = on_new_thread(|| {
        if let Some(writes) = &confinement.writes {
            confine_this_thread(writes)?;
        }
        let listener = SeccompListener::filter_this_thread().context(CANNOT_WATCH)?;
        listener_sender.send(listener).map_err(|_| anyhow!(CANNOT_WATCH))?;
        launch::spawn(command)
    });
    // If the watcher has failed, the child could not start, and the watcher's error gives the real cause.
    watcher.check_still_watching()?;
    Ok((child?, watcher))
}
