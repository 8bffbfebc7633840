//! Lends the terminal to a child that needs it.
//!
//! Each child leads a process group of its own, so that we can end everything that the child starts. The terminal treats
//! such a group as a background job, and the kernel stops a background job that reads from the terminal or changes its
//! modes (<https://github.com/nextest-rs/nextest/issues/945>). Under `cargo test` the child would be in the foreground.
//!
//! So when a group is stopped for this reason, we bring it to the foreground until its leader ends, as a shell's `fg`
//! does. During that time Ctrl-C and Ctrl-Z reach only that group, so we send ourselves the signal that ended or stopped it.

use super::platform::{self, Signal};

#[derive(Default)]
pub struct TerminalLoan {
    /// The group that is in the foreground in our place.
    borrower: Option<u32>,
}

impl TerminalLoan {
    /// Resumes `group` if the terminal has stopped the group's leader.
    pub fn resume_if_stopped(&mut self, group: u32) {
        let Some(signal) = platform::take_stop_signal(group) else { return };
        let needs_terminal = signal == Signal::TTIN || signal == Signal::TTOU;
        let got_ctrl_z = signal == Signal::TSTP && self.borrower == Some(group);
        if !needs_terminal && !got_ctrl_z {
            return;
        }
        let foreground_group = self.borrower.unwrap_or_else(platform::own_group);
        if needs_terminal && platform::pass_terminal(foreground_group, group) {
            self.borrower = Some(group);
        } else {
            // Either the user wants the whole job stopped, or our job is in the background and has to wait for `fg`.
            self.take_back();
            platform::signal_own_group(Signal::TSTP);
        }
        platform::signal_group(group, Signal::CONT);
    }

    pub fn is_lent_to(&self, group: u32) -> bool {
        self.borrower == Some(group)
    }

    pub fn take_back(&mut self) {
        if let Some(borrower) = self.borrower.take() {
            platform::pass_terminal(borrower, platform::own_group());
        }
    }
}
