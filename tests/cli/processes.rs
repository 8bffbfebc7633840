//! Watching and interrupting the processes of a run, in the same way on every system.

use crate::project::{BINARY, Output, Project};
use std::fs::File;
use std::time::{Duration, Instant};

/// Defines `note_start(name)`, which creates the file `name` and locks it for as long as the process lives.
pub const NOTE_START: &str = r#"
#[allow(dead_code)] fn note_start(name: &str) {
    let starting = format!("{name}-starting");
    let file = std::fs::File::create(&starting).unwrap();
    file.lock().unwrap();
    std::fs::rename(starting, name).unwrap();
    std::mem::forget(file);
}
"#;

/// Runs its arguments, and presses Ctrl-C as soon as the file `target/ctrl-c` exists.
const KEYBOARD: &str = r#"
#[cfg(unix)] fn press_ctrl_c(process: u32) {
    unsafe extern "C" { safe fn kill(process: u32, signal: i32) -> i32; }
    assert_eq!(kill(process, 2), 0);
}
#[cfg(windows)] fn press_ctrl_c(_process: u32) {
    unsafe extern "system" {
        safe fn SetConsoleCtrlHandler(handler: usize, is_added: i32) -> i32;
        safe fn GenerateConsoleCtrlEvent(event: u32, group: u32) -> i32;
    }
    assert!(SetConsoleCtrlHandler(0, 1) != 0 && GenerateConsoleCtrlEvent(0, 0) != 0);
}
fn main() {
    let words = Vec::from_iter(std::env::args().skip(1));
    let mut child = std::process::Command::new(&words[0]).args(&words[1..]).spawn().unwrap();
    while child.try_wait().unwrap().is_none() {
        if std::fs::remove_file("target/ctrl-c").is_ok() { press_ctrl_c(child.id()) }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    std::process::exit(child.wait().unwrap().code().unwrap());
}"#;

/// Runs the tool, and presses Ctrl-C when one of the project's tests creates the file `target/ctrl-c`.
pub fn pathcov_with_ctrl_c(project: &Project, arguments: &[&str]) -> Output {
    let (_folder, keyboard) = Project::program(KEYBOARD);
    let mut command = project.command(keyboard.to_str().unwrap());
    // Ctrl-C reaches every process of a console, so the tool needs a console of its own.
    #[cfg(windows)]
    std::os::windows::process::CommandExt::creation_flags(
        &mut command,
        windows_sys::Win32::System::Threading::CREATE_NO_WINDOW,
    );
    Output::of(command.arg(BINARY).args(arguments))
}

#[track_caller]
pub fn wait_until(is_done: impl Fn() -> bool) {
    let started = Instant::now();
    while !is_done() {
        assert!(started.elapsed() < Duration::from_secs(200), "waited in vain");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Waits for the end of the process that has called `note_start(name)`.
#[track_caller]
pub fn assert_process_ends(project: &Project, name: &str) {
    let file = File::open(project.path(name)).unwrap();
    wait_until(|| file.try_lock().is_ok());
}

/// The letter for a process's state. One that is gone counts as a zombie, which in a container nothing may reap.
#[cfg(target_os = "linux")]
pub fn state(process: &str) -> char {
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).unwrap_or_default();
    stat.rsplit_once(") ").and_then(|(_, rest)| rest.chars().next()).unwrap_or('Z')
}
