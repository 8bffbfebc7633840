//! Lends the terminal to a child that needs it.
//!
//! Each child leads a process group of its own, so that we can end everything that the child starts. The terminal treats
//! such a group as a background job, and the kernel stops a background job that reads from the terminal or changes its
//! modes (<https://github.com/nextest-rs/nextest/issues/945>). Under `cargo test` the child would be in the foreground.
//!
//! So when a group is stopped for this reason, we bring it to the foreground until its leader ends, as a shell's `fg`
//! does. During that time Ctrl-C and Ctrl-Z reach only that group, so we send ourselves the signal that ended or stopped it.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use rustix::process::{Signal, WaitId, WaitIdOptions, getpgrp, kill_current_process_group, waitid};
use rustix::pty::{grantpt, ptsname, unlockpt};
use rustix::termios::{OptionalActions, OutputModes, tcgetattr, tcgetwinsize, tcsetattr, tcsetwinsize};

use super::processes::{pid, signal_group};

#[derive(Default)]
pub struct TerminalLoan {
    /// The group that is in the foreground in our place.
    borrower: Option<u32>,
}

impl TerminalLoan {
    /// Resumes `group` if the terminal has stopped the group's leader.
    pub fn resume_if_stopped(&mut self, group: u32) {
        let Some(signal) = take_stop_signal(group) else { return };
        let needs_terminal = signal == Signal::TTIN || signal == Signal::TTOU;
        let got_ctrl_z = signal == Signal::TSTP && self.borrower == Some(group);
        if !needs_terminal && !got_ctrl_z {
            return;
        }
        let foreground_group = self.borrower.unwrap_or_else(own_group);
        if needs_terminal && pass_terminal(foreground_group, group) {
            self.borrower = Some(group);
        } else {
            // Either the user wants the whole job stopped, or our job is in the background and has to wait for `fg`.
            self.take_back();
            signal_own_group(Signal::TSTP);
        }
        signal_group(group, Signal::CONT);
    }

    pub fn is_lent_to(&self, group: u32) -> bool {
        self.borrower == Some(group)
    }

    pub fn take_back(&mut self) {
        if let Some(borrower) = self.borrower.take() {
            pass_terminal(borrower, own_group());
        }
    }
}

/// If Ctrl-C or Ctrl-\ ended a child with `status`, calls `before` and sends the same signal to our own process group.
///
/// The terminal signals only the foreground group. If that was the child's group, the user meant to end us too.
pub fn forward_keyboard_signal(status: ExitStatus, before: impl FnOnce()) {
    let keyboard_signals = [Signal::INT, Signal::QUIT];
    if let Some(signal) = keyboard_signals.into_iter().find(|key| status.signal() == Some(key.as_raw())) {
        before();
        signal_own_group(signal);
    }
}

fn own_group() -> u32 {
    getpgrp().as_raw_nonzero().get().cast_unsigned()
}

/// Sends a signal to our own process group, as the terminal does for a key such as Ctrl-C.
fn signal_own_group(signal: Signal) {
    let _ = kill_current_process_group(signal);
}

/// Returns the signal that has stopped a child, if one has. Each stop is reported only once.
fn take_stop_signal(child: u32) -> Option<Signal> {
    let status = waitid(WaitId::Pid(pid(child)?), WaitIdOptions::STOPPED | WaitIdOptions::NOHANG).ok()??;
    Signal::from_named_raw(status.stopping_signal()?)
}

/// Brings the group `to` to the foreground of our terminal, if the group `from` is there. Returns whether it did.
#[expect(unsafe_code, reason = "`std` has no job control")]
fn pass_terminal(from: u32, to: u32) -> bool {
    let Ok(terminal) = File::open("/dev/tty") else { return false };
    // SAFETY: the descriptor is open, and both signal sets are valid as zeros. This thread's mask is put back.
    unsafe {
        let (mut blocked, mut usual) = (std::mem::zeroed(), std::mem::zeroed());
        // Otherwise the call would stop us when we are in the background.
        libc::sigaddset(&mut blocked, libc::SIGTTOU);
        libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut usual);
        let has_passed = libc::tcgetpgrp(terminal.as_raw_fd()) == from.cast_signed()
            && libc::tcsetpgrp(terminal.as_raw_fd(), to.cast_signed()) == 0;
        libc::pthread_sigmask(libc::SIG_SETMASK, &usual, std::ptr::null_mut());
        has_passed
    }
}

/// Returns the reading end and the writing end of a new pseudo-terminal.
///
/// The new terminal has the size of our own, and does not turn `\n` into `\r\n`.
pub fn pseudo_terminal() -> io::Result<(File, File)> {
    // `std` opens a file so that no child inherits it, which `posix_openpt` cannot do everywhere.
    let mut options = File::options();
    options.read(true).write(true).custom_flags(libc::O_NOCTTY);
    let reading_end = options.open("/dev/ptmx")?;
    grantpt(&reading_end)?;
    unlockpt(&reading_end)?;
    let name = ptsname(&reading_end, Vec::new())?;
    let writing_end = options.open(std::ffi::OsStr::from_bytes(name.as_bytes()))?;
    if let Ok(mut modes) = tcgetattr(&writing_end) {
        modes.output_modes.remove(OutputModes::ONLCR);
        tcsetattr(&writing_end, OptionalActions::Now, &modes)?;
    }
    if let Ok(size) = tcgetwinsize(io::stdout()).or_else(|_| tcgetwinsize(io::stderr())) {
        tcsetwinsize(&writing_end, size)?;
    }
    Ok((reading_end, writing_end))
}
