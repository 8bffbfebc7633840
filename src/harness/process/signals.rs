//! Records the signals that this process receives, such as those of Ctrl-C and Ctrl-Z.

use std::io;
use std::process::ExitStatus;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use anyhow::{Context, Result};

use super::platform;

/// The flags that we share with the signal handlers.
pub struct SignalFlags {
    /// Ctrl-C, `SIGTERM` and `SIGHUP` set this flag. It is never cleared.
    must_end: Arc<AtomicBool>,
    /// Ctrl-Z sets this flag.
    must_pause: Arc<AtomicBool>,
    /// While this flag is set, each signal has its default action.
    use_default_action: Arc<AtomicBool>,
}

static FLAGS: LazyLock<io::Result<SignalFlags>> = LazyLock::new(|| {
    let flags = SignalFlags {
        must_end: Arc::new(AtomicBool::new(false)),
        must_pause: Arc::new(AtomicBool::new(false)),
        use_default_action: Arc::new(AtomicBool::new(true)),
    };
    platform::catch_signals(&flags.must_end, &flags.must_pause, &flags.use_default_action)?;
    Ok(flags)
});

impl SignalFlags {
    /// Returns the flags of this process. The first call installs the signal handlers.
    pub fn get() -> Result<&'static SignalFlags> {
        FLAGS.as_ref().context("cannot install signal handlers")
    }

    /// Makes signals set the flags, and no longer end or stop this process.
    pub fn start_catching(&self) {
        self.must_pause.store(false, Ordering::SeqCst);
        self.use_default_action.store(false, Ordering::SeqCst);
    }

    pub fn stop_catching(&self) {
        self.use_default_action.store(true, Ordering::SeqCst);
    }

    /// Returns whether the user has pressed Ctrl-Z since the last call.
    pub fn take_pause_request(&self) -> bool {
        self.must_pause.swap(false, Ordering::SeqCst)
    }
}

/// Returns whether a signal has asked this process to end.
pub fn is_interrupted() -> bool {
    FLAGS.as_ref().is_ok_and(|flags| flags.must_end.load(Ordering::SeqCst))
}
/// If a key such as Ctrl-C ended a child that had the terminal, makes that key act on this process too.
pub fn forward_keyboard_signal(status: ExitStatus) {
    // The handler may run on another thread, and only after this thread has checked for an interrupt.
    platform::forward_keyboard_signal(status, || {
        if let Ok(flags) = &*FLAGS {
            flags.must_end.store(true, Ordering::SeqCst);
        }
    });
}
