//! The driver's main loop: runs each input that the fork server receives, and replies how the input ended.
//!
//! A reply is one of these lines, with tabs between the fields:
//!
//! ```text
//! returned [EXPRESSION EXPECTED]...
//! panicked FILE LINE MESSAGE
//! unmade
//! ```

use super::fork_server;
use super::interpreter::{CallFunction, InputInterpreter};
use super::switches::{SwitchControl, control_path};
use std::io;
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::{Mutex, OnceLock};

/// The reply that describes the latest panic.
static PANIC_REPLY: Mutex<String> = Mutex::new(String::new());

pub fn serve(calls: &'static [CallFunction]) -> io::Result<()> {
    panic::set_hook(Box::new(record_panic));
    let Some(path) = control_path() else {
        return fork_server::serve(move |input| run_input(calls, input));
    };
    // Only the forks serve requests, so each of them starts without a control file.
    let control = OnceLock::<SwitchControl>::new();
    fork_server::serve(move |request| {
        if let Some(control) = control.get() {
            return control.run(request, |input| run_input(calls, input));
        }
        control.get_or_init(|| {
            SwitchControl::create(path.as_ref(), request).expect("cannot map the control file")
        });
        String::new()
    })
}

fn record_panic(panic: &PanicHookInfo) {
    let place = panic.location().map(|at| format!("{}\t{}", at.file(), at.line())).unwrap_or_default();
    let message = panic.payload_as_str().unwrap_or_default().replace(char::is_control, " ");
    if let Ok(mut reply) = PANIC_REPLY.try_lock() {
        *reply = format!("panicked\t{place}\t{message}");
    }
}

fn run_input(calls: &'static [CallFunction], input: &'static [u8]) -> String {
    let interpreter = InputInterpreter::new(calls, input);
    match panic::catch_unwind(AssertUnwindSafe(|| interpreter.run())) {
        Ok(true) => format!("returned{}", interpreter.observations.borrow()),
        Ok(false) => "unmade".to_owned(),
        Err(_) => PANIC_REPLY.lock().map(|reply| reply.clone()).unwrap_or_default(),
    }
}
