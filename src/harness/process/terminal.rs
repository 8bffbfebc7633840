//! Lends the terminal to a child that needs it.
//!
//! Each child leads a process group of its own, so that all that it starts can be ended with it. To the terminal that
//! is a background job, which the kernel stops when it reads or changes the terminal's modes
//! (<https://github.com/nextest-rs/nextest/issues/945>). Under `cargo test` it would be in the foreground.
//!
//! So a group that is stopped for this reason is brought to the foreground until its leader ends, as a shell's `fg`
//! does. Meanwhile Ctrl-C and Ctrl-Z reach only that group, and we pass on what they did to it.

use super::platform::{self, Signal};

#[derive(Default)]
pub struct TerminalLoan {
    /// The group that is in the foreground in our place.
    borrower: Option<u32>,
}

impl TerminalLoan {
    /// Lets a group go on if the terminal has stopped its leader.
    pub fn attend_to(&mut self, group: u32) {
        let Some(signal) = platform::take_stop_signal(group) else { return };
        let needs_terminal = signal == Signal::TTIN || signal == Signal::TTOU;
        let got_ctrl_z = signal == Signal::TSTP && self.borrower == Some(group);
        if !needs_terminal && !got_ctrl_z {
            return;
        }
        let holder = self.borrower.unwrap_or_else(platform::own_group);
        if needs_terminal && platform::pass_terminal(holder, group) {
            self.borrower = Some(group);
        } else {
            // Either the user wants the whole job stopped, or it is in the background and has to wait for `fg`.
            self.take_back();
            platform::signal_own_group(Signal::TSTP);
        }
        platform::signal_group(group, Signal::CONT);
    }

    pub fn is_with(&self, group: u32) -> bool {
        self.borrower == Some(group)
    }

    pub fn take_back(&mut self) {
        if let Some(borrower) = self.borrower.take() {
            platform::pass_terminal(borrower, platform::own_group());
        }
    }
}
