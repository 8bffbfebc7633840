//! The one lock round all that threads share. A signal handler cannot wait for it forever, and it survives a fork.

use crate::sys;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};

static HOLDER: AtomicUsize = AtomicUsize::new(0);
static HELD_FOR_FORK: AtomicBool = AtomicBool::new(false);

/// Proof that the lock is held.
pub struct Locked(());

/// `None` in a signal handler that has interrupted the holder.
pub fn lock() -> Option<Locked> {
    const SPINS: u32 = 200;
    let (thread, mut tries) = (sys::pthread_self(), 0);
    while let Err(holder) = HOLDER.compare_exchange(0, thread, Acquire, Relaxed) {
        if holder == thread {
            return None;
        } else if tries < SPINS {
            tries += 1;
            std::hint::spin_loop();
        } else {
            sys::keeping_errno(sys::pause_briefly);
        }
    }
    Some(Locked(()))
}

impl Drop for Locked {
    fn drop(&mut self) {
        HOLDER.store(0, Release);
    }
}

pub extern "C" fn before_fork() {
    HELD_FOR_FORK.store(lock().map(std::mem::forget).is_some(), Relaxed);
}

pub extern "C" fn after_fork() {
    if HELD_FOR_FORK.swap(false, Relaxed) {
        drop(Locked(()));
    }
}
