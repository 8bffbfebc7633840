//! Catches the signals that ask this process to end or to stop.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use rustix::process::Signal;
use signal_hook::{flag, low_level};

/// Installs signal handlers: Ctrl-C, `SIGTERM` and `SIGHUP` set `must_end`, and Ctrl-Z sets `must_pause`.
///
/// While `use_default_action` is set, each signal ends or stops this process as if there were no handler.
pub fn catch_signals(
    must_end: &Arc<AtomicBool>,
    must_pause: &Arc<AtomicBool>,
    use_default_action: &Arc<AtomicBool>,
) -> io::Result<()> {
    let mut caught = vec![(Signal::INT, must_end), (Signal::TERM, must_end)];
    // If our parent made us ignore one of these signals, as `nohup` does, the signal stays ignored.
    for (signal, request) in [(Signal::HUP, must_end), (Signal::TSTP, must_pause)] {
        if !is_ignored(signal) {
            caught.push((signal, request));
        }
    }
    for (signal, request) in caught {
        flag::register_conditional_default(signal.as_raw(), use_default_action.clone())?;
        flag::register(signal.as_raw(), request.clone())?;
    }
    Ok(())
}

/// Stops this process, and returns when the shell resumes it.
pub fn stop_own_process() {
    let _ = low_level::raise(Signal::STOP.as_raw());
}

#[expect(unsafe_code, reason = "neither `std` nor `rustix` tells how a signal is handled")]
fn is_ignored(signal: Signal) -> bool {
    let mut action = std::mem::MaybeUninit::<libc::sigaction>::zeroed();
    // SAFETY: with no new action the call only fills `action`, which is valid even as zeros.
    unsafe {
        libc::sigaction(signal.as_raw(), std::ptr::null(), action.as_mut_ptr());
        action.assume_init().sa_sigaction == libc::SIG_IGN
    }
}
