// Checks what the runtime needs of the operating system. The answers are stated as in `program.rs`, and `system.rs`
// appends the constants that are used here.
//
// The first process plays the tool's part, and starts this program again in each of the other roles.

use std::hint::black_box;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::{env, fs, panic, thread};

fn on_threads_2_2(flag: bool) -> u8 {
    if flag { 1 } else { 0 }
}

fn in_child_2_2(flag: bool) -> u8 {
    if flag { 1 } else { 0 }
}

fn in_failed_children_2_0(flag: bool) -> u8 {
    if flag { 1 } else { 0 }
}

fn in_child_without_variable_2_2(flag: bool) -> u8 {
    if flag { 1 } else { 0 }
}

/// An arm that calls this is no mere panic, so it is a path that a call can be seen to take.
fn leave(by_panic: bool) -> ! {
    if by_panic {
        panic!("on purpose");
    }
    std::process::exit(101)
}

fn at_panic_2_2(flag: bool) {
    if flag {
        leave(true);
    }
}

/// Its 2,048 paths make a trace outgrow its first views.
fn many_paths_12_12(bits: u32) -> u32 {
    let mut count = 0;
    count += if bits & 1 != 0 { 1 } else { 0 };
    count += if bits & 2 != 0 { 1 } else { 0 };
    count += if bits & 4 != 0 { 1 } else { 0 };
    count += if bits & 8 != 0 { 1 } else { 0 };
    count += if bits & 16 != 0 { 1 } else { 0 };
    count += if bits & 32 != 0 { 1 } else { 0 };
    count += if bits & 64 != 0 { 1 } else { 0 };
    count += if bits & 128 != 0 { 1 } else { 0 };
    count += if bits & 256 != 0 { 1 } else { 0 };
    count += if bits & 512 != 0 { 1 } else { 0 };
    count += if bits & 1024 != 0 { 1 } else { 0 };
    count
}

/// The runtime carries out each atomic operation, and stable Rust has only this one of 128 bits.
#[cfg(target_arch = "x86_64")]
fn check_wide_atomics() {
    use std::sync::atomic::Ordering::SeqCst;
    let (old, new) = (1 << 100 | 2, 3 << 70 | 4);
    let mut cell: u128 = old;
    let found = unsafe { std::arch::x86_64::cmpxchg16b(&raw mut cell, old, new, SeqCst, SeqCst) };
    assert_eq!((found, cell), (old, new), "a 128-bit atomic operation");
}

fn command(role: &str) -> Command {
    let mut command = Command::new(env::current_exe().unwrap());
    command.arg(role);
    command
}

/// Windows gives the id of a process to no other while the result is kept.
fn run(command: &mut Command, expected_status: i32) -> Child {
    let mut child = command.spawn().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(expected_status), "the status of {command:?}");
    child
}

fn act_as_tool() {
    #[cfg(target_arch = "x86_64")]
    check_wide_atomics();
    let _children = [
        run(command("exit").stderr(Stdio::null()), 101),
        run(command("panic").stderr(Stdio::null()), 101),
        run(command("child without variable").env_remove(TRACE_DIR_VARIABLE), 0),
    ];
    let folder = PathBuf::from(env::var_os(TRACE_DIR_VARIABLE).unwrap());
    let roll = folder.join("roll");
    fs::write(&roll, "").unwrap();
    fs::write(folder.join(ROLL_CALL_FILE), roll.to_str().unwrap()).unwrap();
    fs::write(folder.join(ARGUMENTS_FILE), "first\0second\0\0a \"word\"\\\0").unwrap();
    let _tests = run(&mut command("tests"), 0);

    assert_eq!(fs::read_to_string(roll).unwrap(), "\x001 first\0\x002 second\0", "the tests that began");
    let names = Vec::from_iter(folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name()));
    for test in ["1-", "2-"] {
        let traces = names.iter().filter(|name| name.to_string_lossy().starts_with(test));
        assert_eq!(traces.count(), 2, "the traces of a test and of its helper, among {names:?}");
    }
}

fn act_as_test_binary() {
    let first = || {
        assert_eq!(Vec::from_iter(env::args().skip(1)), ["a \"word\"\\"], "the arguments that a test sees");
        on_threads_2_2(true);
        let helper = thread::Builder::new().name("second".into()).spawn(|| on_threads_2_2(false));
        helper.unwrap().join().unwrap();
    };
    let second = || {
        run(&mut command("child"), 0);
        for bits in 0..2048 {
            many_paths_12_12(bits);
        }
        at_panic_2_2(false);
        panic::set_hook(Box::new(|_| {}));
        _ = panic::catch_unwind(|| at_panic_2_2(true));
    };
    thread::Builder::new().name("first".into()).spawn(first).unwrap().join().unwrap();
    thread::Builder::new().name("second".into()).spawn(second).unwrap().join().unwrap();
}

fn main() {
    match env::args().nth(1).as_deref() {
        None => act_as_tool(),
        Some("tests") => act_as_test_binary(),
        Some("child") => _ = [true, false].map(in_child_2_2),
        Some("child without variable") => _ = [true, false].map(in_child_without_variable_2_2),
        Some("exit") => leave(in_failed_children_2_0(true) == 0),
        Some(_) => assert_eq!(in_failed_children_2_0(black_box(false)), 1),
    }
}
