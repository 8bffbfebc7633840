//! Confines a thread's writes with Landlock.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::thread;

use anyhow::{Context, Result};
use landlock::{
    ABI, Access, AccessFs, Ruleset, RulesetAttr, RulesetCreatedAttr, RulesetError, Scope, path_beneath_rules,
};

use crate::harness::process::sandbox::confinement::{LandlockSupport, OutsideIpc, WriteConfinement};

/// The first version of Landlock that can enforce all of a [`WriteConfinement`]. On an older kernel, the `landlock`
/// crate leaves out the restrictions that the kernel does not know.
const FULL_ABI: ABI = ABI::V6;

/// Returns how much of a [`WriteConfinement`] this system enforces.
pub fn landlock_support() -> LandlockSupport {
    static SUPPORT: LazyLock<LandlockSupport> = LazyLock::new(|| {
        // A container may refuse Landlock's system calls although the kernel reports a version, so we try them.
        let strictest = WriteConfinement { writable: Vec::new(), outside_ipc: OutsideIpc::Forbidden };
        match on_new_thread(|| Ok(restrict_self(&strictest)?)) {
            Ok(()) => LandlockSupport::from_abi(kernel_abi()),
            Err(_) => LandlockSupport::Unavailable,
        }
    });
    *SUPPORT
}

/// Confines the calling thread and whatever it starts, as far as [`landlock_support`] promises. This cannot be undone.
pub fn confine_this_thread(confinement: &WriteConfinement) -> Result<()> {
    let support = landlock_support();
    match restrict_self(confinement) {
        Err(_) if support == LandlockSupport::Unavailable => Ok(()),
        result => result.context("cannot restrict a child process with Landlock"),
    }
}

/// Runs `work` on a new thread and waits for it, so that `work` can confine its thread without confining the caller.
pub fn on_new_thread<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    thread::scope(|scope| {
        let thread = thread::Builder::new().spawn_scoped(scope, work).context("cannot start a thread")?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn restrict_self(confinement: &WriteConfinement) -> Result<(), RulesetError> {
    let write_access = AccessFs::from_write(FULL_ABI);
    let mut ruleset = Ruleset::default().handle_access(write_access)?;
    if confinement.outside_ipc == OutsideIpc::Forbidden {
        ruleset = ruleset.scope(Scope::from_all(FULL_ABI))?;
    }
    let writable = confinement.writable.iter().map(PathBuf::as_path).chain([Path::new("/dev/null")]);
    ruleset.create()?.add_rules(path_beneath_rules(writable, write_access))?.restrict_self()?;
    Ok(())
}

/// Returns the version of this kernel's Landlock ABI, or a negative number if the kernel has no Landlock.
#[expect(unsafe_code, reason = "`libc` has no wrapper for this system call")]
fn kernel_abi() -> i64 {
    const LANDLOCK_CREATE_RULESET_VERSION: u64 = 1;
    // SAFETY: with this flag the call reads no memory.
    unsafe { libc::syscall(libc::SYS_landlock_create_ruleset, 0_u64, 0_u64, LANDLOCK_CREATE_RULESET_VERSION) }
}
