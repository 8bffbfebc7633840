//! The implementation for Windows.

mod console;
mod files;
mod processes;
mod socket;

pub use console::{TerminalLoan, catch_signals, forward_keyboard_signal, pseudo_terminal, stop_own_process};
pub use files::{
    HAS_SYMLINKS, SHARED_WRITABLE_PLACES, TEMP_DIR_VARIABLES, TestEventChannel, default_cache_dir,
    identity_of_open_file, identity_of_path, private_folder_in, symlink, system_temp_dir,
};
pub use processes::{
    ProcessGroup, Reaper, Signal, exec, has_child_ended, has_crashed, is_process_gone, repeat_crash,
    shell_exit_code, wait_without_reaping,
};
pub use socket::{Listener, Stream, connect};

/// The most bytes that we put on one command line. Windows allows 32,767 characters, including the quotes that it needs.
pub const LONGEST_COMMAND_LINE: usize = 24_000;
/// The most characters in the path of a program that is sure to be linked and started. Other files have no such limit.
pub const LONGEST_PROGRAM_PATH: usize = 259;
