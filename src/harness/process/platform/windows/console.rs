//! Ctrl-C and the console. All our children share our console, and nothing can stop a process as Ctrl-Z does on Unix.

use std::fs::File;
use std::io;
use std::process::ExitStatus;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Makes Ctrl-C and Ctrl-Break set `must_end`. While `use_default_action` is set, they end this process.
pub fn catch_signals(
    must_end: &Arc<AtomicBool>,
    _must_pause: &Arc<AtomicBool>,
    use_default_action: &Arc<AtomicBool>,
) -> io::Result<()> {
    /// The code with which the tool exits after an interrupt.
    const INTERRUPTED: i32 = 130;

    let (must_end, use_default_action) = (must_end.clone(), use_default_action.clone());
    let on_ctrl_c = move || {
        if use_default_action.load(Ordering::SeqCst) {
            std::process::exit(INTERRUPTED);
        }
        must_end.store(true, Ordering::SeqCst);
    };
    ctrlc::set_handler(on_ctrl_c).map_err(io::Error::other)
}

pub fn stop_own_process() {}

/// A child can use the console without our help, so it is never lent.
#[derive(Default)]
pub struct TerminalLoan;

impl TerminalLoan {
    pub fn resume_if_stopped(&mut self, _group: u32) {}

    pub fn is_lent_to(&self, _group: u32) -> bool {
        false
    }

    pub fn take_back(&mut self) {}
}

/// Ctrl-C always reaches us, so there is nothing to forward.
pub fn forward_keyboard_signal(_status: ExitStatus, _before: impl FnOnce()) {}

/// Always fails, because a pseudo-console would add control sequences of its own to what a test prints.
pub fn pseudo_terminal() -> io::Result<(File, File)> {
    Err(io::ErrorKind::Unsupported.into())
}
