//! The one lock for all the data that threads share. Unlike a `Mutex`, it cannot deadlock in a signal handler, and it
//! survives a fork.

use crate::sys;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};

/// The thread that has the lock, or zero.
static OWNER: AtomicUsize = AtomicUsize::new(0);
static IS_LOCKED_FOR_FORK: AtomicBool = AtomicBool::new(false);

/// Proves that the calling thread has the lock, and unlocks it when dropped.
pub struct LockGuard(());

/// Waits for the lock. Returns `None` if this thread already has it, which happens in a signal handler.
pub fn lock() -> Option<LockGuard> {
    const SPINS_BEFORE_PAUSING: u32 = 200;
    let thread = sys::current_thread();
    let mut spins = 0;
    while let Err(owner) = OWNER.compare_exchange(0, thread, Acquire, Relaxed) {
        if owner == thread {
            return None;
        }
        if spins < SPINS_BEFORE_PAUSING {
            spins += 1;
            std::hint::spin_loop();
        } else {
            sys::keeping_errno(sys::pause_briefly);
        }
    }
    Some(LockGuard(()))
}

impl Drop for LockGuard {
    fn drop(&mut self) {
        OWNER.store(0, Release);
    }
}

/// Takes the lock, so that the child of the fork does not inherit it from a thread that the child lacks.
pub extern "C" fn before_fork() {
    let guard = lock();
    IS_LOCKED_FOR_FORK.store(guard.is_some(), Relaxed);
    std::mem::forget(guard);
}

/// Releases the lock that [`before_fork`] took. Both the parent and the child call this.
pub extern "C" fn after_fork() {
    let was_locked = IS_LOCKED_FOR_FORK.swap(false, Relaxed);
    if was_locked {
        drop(LockGuard(()));
    }
}
