//! The implementation for macOS, and most of that for Linux. It uses only what POSIX and `std` give.

mod files;
mod processes;
mod reaper;
mod signals;
mod terminal;

pub use files::{
    HAS_SYMLINKS, Listener, SHARED_WRITABLE_PLACES, Stream, TEMP_DIR_VARIABLES, TestEventChannel, connect,
    default_cache_dir, identity_of_open_file, identity_of_path, private_folder_in, symlink, system_temp_dir,
};
pub use processes::{
    ProcessGroup, exec, has_child_ended, has_crashed, is_process_gone, repeat_crash, shell_exit_code,
    wait_without_reaping,
};
pub use reaper::Reaper;
pub use rustix::process::Signal;
pub use signals::{catch_signals, stop_own_process};
pub use terminal::{TerminalLoan, forward_keyboard_signal, pseudo_terminal};

/// The most bytes that we put on one command line. macOS allows 1 MiB, which the environment shares.
pub const LONGEST_COMMAND_LINE: usize = 512 << 10;
/// The most characters in the path of a program that can be linked and started. This is the limit of macOS.
pub const LONGEST_PROGRAM_PATH: usize = 1023;
