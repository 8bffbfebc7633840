//! Exit codes, and the printing of errors and warnings.

use crate::harness::{BuildFailed, Interrupted};
use crate::threads;
use anstream::eprintln;
use anstyle::AnsiColor;
use std::process::ExitCode;

pub const HELP: &str = "\
Exit codes:
    0  tests and gates passed
    1  gate missed
    2  bad arguments, settings or input file; stale data; unsupported toolchain
    4  no test ran
   70  a bug in cargo-pathcov
  100  a test failed
  101  the build failed
  130  interrupted";

/// How a command ended. The value is its exit code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conclusion {
    Success = 0,
    GateMissed = 1,
    BadInput = 2,
    NoTestRan = 4,
    OurFault = 70,
    TestFailed = 100,
    BuildFailed = 101,
    Interrupted = 130,
}

impl From<Conclusion> for ExitCode {
    fn from(conclusion: Conclusion) -> ExitCode {
        ExitCode::from(conclusion as u8)
    }
}

/// Prints the error with its causes, and returns the conclusion that it leads to.
pub fn report_error(error: &anyhow::Error) -> Conclusion {
    let style = AnsiColor::Red.on_default().bold();
    eprintln!("{style}error{style:#}: {error:#}");
    if error.is::<BuildFailed>() {
        Conclusion::BuildFailed
    } else if error.is::<Interrupted>() {
        Conclusion::Interrupted
    } else {
        Conclusion::BadInput
    }
}

pub fn warn(message: impl std::fmt::Display) {
    let style = AnsiColor::Yellow.on_default().bold();
    eprintln!("{style}warning{style:#}: {message}");
}

/// Installs a panic hook that tells the user that a panic is our bug. A panic that we recover from is only logged.
pub fn report_panics_as_our_fault() {
    let print_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if threads::is_panic_contained() {
            log::debug!("{panic}");
            return;
        }
        print_panic(panic);
        eprintln!("This is a bug in cargo-pathcov {}, and not in your project.", env!("CARGO_PKG_VERSION"));
    }));
}
