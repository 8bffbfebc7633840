//! Runs each batch of inputs in a fork, so that it has a trace of its own and a crash ends nothing else.
//!
//! A request comes on standard input, which is a socket, and the fork's wait status goes back on it. The fork
//! writes a line for each input that it survives to the file that the program's argument names.
//!
//! The calls run on a thread of their own, as a test does, so that thread-local values are dropped before the fork ends.

use super::machine::{Machine, Run};
use std::ffi::{c_int, c_long};
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::FromRawFd;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Mutex;
use std::{env, thread};

const SIGQUIT: c_int = 3;
const SIGALRM: c_int = 14;
const SIGPROF: c_int = 27;
const SIG_BLOCK: c_int = 0;
const WALL_TIMER: c_int = 0;
const CPU_TIMER: c_int = 2;

unsafe extern "C" {
    safe fn fork() -> c_int;
    safe fn waitpid(process: c_int, status: &mut c_int, options: c_int) -> c_int;
    safe fn _exit(status: c_int) -> !;
    safe fn raise(signal: c_int) -> c_int;
    safe fn signal(signal: c_int, handler: extern "C" fn(c_int)) -> usize;
    safe fn pthread_sigmask(how: c_int, new: &[u64; 16], old: Option<&mut [u64; 16]>) -> c_int;
    safe fn setitimer(timer: c_int, new: &[c_long; 4], old: Option<&mut [c_long; 4]>) -> c_int;
}

static PANIC: Mutex<String> = Mutex::new(String::new());

pub fn serve(calls: &'static [Run]) -> io::Result<()> {
    panic::set_hook(Box::new(|panic| {
        let place = panic.location().map(|at| format!("{}\t{}", at.file(), at.line())).unwrap_or_default();
        let message = panic.payload_as_str().unwrap_or_default().replace(char::is_control, " ");
        if let Ok(mut latest) = PANIC.try_lock() {
            *latest = format!("panicked\t{place}\t{message}");
        }
    }));
    let replies = env::args_os().nth(1).unwrap_or_default();
    // SAFETY: nothing else uses standard input.
    let mut socket = unsafe { File::from_raw_fd(0) };
    loop {
        let mut length = [0; 4];
        socket.read_exact(&mut length)?;
        let mut request = vec![0; u32::from_le_bytes(length) as usize];
        socket.read_exact(&mut request)?;
        let mut status = 0;
        match fork() {
            ..0 => return Err(io::Error::last_os_error()),
            0 => {
                drop(socket);
                let batch = thread::spawn(move || run_batch(calls, request.leak(), replies.as_ref()));
                // A timer's signal must stop the thread that makes the calls, so that the trace says where it stood.
                pthread_sigmask(SIG_BLOCK, &[u64::MAX; 16], None);
                _exit(if matches!(batch.join(), Ok(Ok(()))) { 0 } else { 1 })
            }
            child => waitpid(child, &mut status, 0),
        };
        socket.write_all(&status.to_le_bytes())?;
    }
}

fn run_batch(calls: &'static [Run], request: &'static [u8], replies: &Path) -> io::Result<()> {
    // It takes the socket's number, to which the sandbox lets a program write without asking.
    let mut replies = File::options().append(true).open(replies)?;
    let request = Machine::new(calls, request);
    let limits = [CPU_TIMER, WALL_TIMER].map(|timer| (timer, request.count() as c_long));
    if request.count() != 0 {
        signal(SIGPROF, say_where);
        signal(SIGALRM, say_where);
    }
    for _ in 0..request.count() {
        for (timer, milliseconds) in limits {
            setitimer(timer, &[0, 0, milliseconds / 1000, milliseconds % 1000 * 1000], None);
        }
        let machine = Machine::new(calls, request.bytes());
        let reply = match panic::catch_unwind(AssertUnwindSafe(|| machine.run())) {
            Ok(true) => format!("returned{}\n", machine.observations.borrow()),
            Ok(false) => "unmade\n".to_owned(),
            Err(_) => format!("{}\n", PANIC.lock().map(|latest| latest.clone()).unwrap_or_default()),
        };
        replies.write_all(reply.as_bytes())?;
    }
    // The sandbox now holds the process until its other threads have ended, by a time limit of its own.
    for (timer, _) in limits {
        setitimer(timer, &[0; 4], None);
    }
    Ok(())
}

/// On this signal the tracing runtime records where the thread stands.
extern "C" fn say_where(_: c_int) {
    raise(SIGQUIT);
}
