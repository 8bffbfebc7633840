//! The side of the fork server that runs inside the sandboxed program. `mod.rs` describes the protocol.
//!
//! This file is not a module of `harness`. It travels as source, because the user's compiler must build it.

use std::ffi::{c_int, c_long};
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::FromRawFd;
use std::path::Path;
use std::{env, thread};

const SIGQUIT: c_int = 3;
const SIGALRM: c_int = 14;
const SIGPROF: c_int = 27;
const SIG_BLOCK: c_int = 0;
/// This timer counts wall time, and raises `SIGALRM`.
const ITIMER_REAL: c_int = 0;
/// This timer counts CPU time, and raises `SIGPROF`.
const ITIMER_PROF: c_int = 2;

/// C's `sigset_t`.
type SignalSet = [u64; 16];
/// C's `struct itimerval`: the seconds and microseconds of the interval, and then those of the time that is left.
type TimerValue = [c_long; 4];

unsafe extern "C" {
    safe fn fork() -> c_int;
    safe fn waitpid(process: c_int, status: &mut c_int, options: c_int) -> c_int;
    safe fn _exit(status: c_int) -> !;
    safe fn raise(signal: c_int) -> c_int;
    safe fn signal(signal: c_int, handler: extern "C" fn(c_int)) -> usize;
    safe fn pthread_sigmask(how: c_int, new: &SignalSet, old: Option<&mut SignalSet>) -> c_int;
    safe fn setitimer(timer: c_int, new: &TimerValue, old: Option<&mut TimerValue>) -> c_int;
}

/// Serves requests until the socket closes. `run_input` runs one input, and returns a reply that has no line break.
pub fn serve(run_input: impl Fn(&'static [u8]) -> String + Send + 'static) -> io::Result<()> {
    let replies_path = env::args_os().nth(1).unwrap_or_default();
    // SAFETY: nothing else uses standard input.
    let mut socket = unsafe { File::from_raw_fd(0) };
    loop {
        let mut length = [0; size_of::<u32>()];
        socket.read_exact(&mut length)?;
        let mut request = vec![0; u32::from_le_bytes(length) as usize];
        socket.read_exact(&mut request)?;

        let child = fork();
        if child < 0 {
            return Err(io::Error::last_os_error());
        }
        if child == 0 {
            drop(socket);
            // The inputs run on a new thread, as a test does, so that thread-local values are dropped before the exit.
            let batch = thread::spawn(move || run_batch(run_input, request.leak(), replies_path.as_ref()));
            // A timer's signal must go to the thread that runs the inputs, so that the trace records where that thread was.
            pthread_sigmask(SIG_BLOCK, &[u64::MAX; 16], None);
            let has_succeeded = matches!(batch.join(), Ok(Ok(())));
            _exit(if has_succeeded { 0 } else { 1 })
        }
        let mut status = 0;
        waitpid(child, &mut status, 0);
        socket.write_all(&status.to_le_bytes())?;
    }
}

fn run_batch(
    run_input: impl Fn(&'static [u8]) -> String,
    mut request: &'static [u8],
    replies_path: &Path,
) -> io::Result<()> {
    // The file gets descriptor 0, which the socket had. The sandbox allows writes to that descriptor without a slow check.
    let mut replies = File::options().append(true).open(replies_path)?;
    let cpu_milliseconds = read_number(&mut request)?;
    let wall_milliseconds = read_number(&mut request)?;
    let locates_timeouts = read_number(&mut request)? != 0;
    let input_count = read_number(&mut request)?;
    if locates_timeouts {
        signal(SIGPROF, record_position);
        signal(SIGALRM, record_position);
    }
    for _ in 0..input_count {
        set_timer(ITIMER_PROF, cpu_milliseconds);
        set_timer(ITIMER_REAL, wall_milliseconds);
        let length = read_number(&mut request)? as usize;
        let input = request.split_off(..length).ok_or(io::ErrorKind::UnexpectedEof)?;
        let mut reply = run_input(input);
        reply.push('\n');
        replies.write_all(reply.as_bytes())?;
    }
    // The sandbox delays the exit until the other threads have ended, and has its own time limit for that.
    set_timer(ITIMER_PROF, 0);
    set_timer(ITIMER_REAL, 0);
    Ok(())
}

fn read_number(request: &mut &[u8]) -> io::Result<u32> {
    let mut bytes = [0; size_of::<u32>()];
    request.read_exact(&mut bytes)?;
    Ok(u32::from_le_bytes(bytes))
}

/// Makes `timer` fire once after `milliseconds`. A value of 0 turns the timer off.
fn set_timer(timer: c_int, milliseconds: u32) {
    let seconds = c_long::from(milliseconds / 1000);
    let microseconds = c_long::from(milliseconds % 1000 * 1000);
    setitimer(timer, &[0, 0, seconds, microseconds], None);
}

/// Raises the signal on which the tracing runtime records where the thread is.
extern "C" fn record_position(_signal: c_int) {
    raise(SIGQUIT);
}
