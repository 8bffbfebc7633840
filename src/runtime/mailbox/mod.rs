//! Notices the processes that have left no trace in their folder.
//!
//! On Linux, a process that cannot create a file sends its trace through shared memory, the *mailbox*.
//! [`untraced_processes`] reports whatever could not be delivered in this way.

#[cfg_attr(not(target_os = "linux"), path = "no_shared_memory.rs")]
mod shared_memory;

use crate::model::TraceProblem;
use shared_memory::SharedMailbox;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

static MAILBOX: Mutex<Option<Mailbox>> = Mutex::new(None);

struct Mailbox {
    /// The folder that contains all trace folders of the run.
    root: PathBuf,
    /// This is `None` if the runtime uses no shared memory, or if the system gave us none.
    shared: Option<SharedMailbox>,
    was_folder_removed: bool,
}

/// Starts to receive traces for the folders under `root`.
pub fn open_mailbox(root: &Path) {
    let mut mailbox = lock_mailbox();
    if mailbox.as_ref().is_some_and(|mailbox| mailbox.root == root) {
        return;
    }
    *mailbox = Some(Mailbox {
        root: root.to_owned(),
        shared: SharedMailbox::create(root),
        was_folder_removed: false,
    });
}

/// Writes the traces that belong in `folder` to files there, if their processes have ended.
pub(super) fn deliver_to(folder: &Path) {
    let mut guard = lock_mailbox();
    let Some(mailbox) = guard.as_mut() else { return };
    if !folder.starts_with(&mailbox.root) {
        return;
    }
    if !folder.exists() {
        mailbox.was_folder_removed = true;
    }
    if let Some(shared) = &mut mailbox.shared {
        shared.deliver_to(folder);
    }
}

/// Returns why some process has left no trace, or `None` if all have left one. Call this after all tests have ended.
pub fn untraced_processes() -> Option<TraceProblem> {
    let mut guard = lock_mailbox();
    let mailbox = guard.as_mut()?;
    if mailbox.was_folder_removed {
        return Some(TraceProblem::FolderRemoved);
    }
    mailbox.shared.as_mut()?.missing_trace()
}

fn lock_mailbox() -> MutexGuard<'static, Option<Mailbox>> {
    MAILBOX.lock().unwrap_or_else(PoisonError::into_inner)
}
