//! Exit codes.

use crate::harness::{BuildFailed, Interrupted};
use crate::threads;
use anstream::eprintln;
use anstyle::AnsiColor;
use anyhow::Result;
use std::process::ExitCode;

pub const HELP: &str = "\
Exit codes:
    0  tests passed, gate held
    1  gate missed
    2  bad arguments, settings or input file; stale data; unsupported toolchain
    4  no test ran
   70  a fault in cargo-pathcov
  100  a test failed
  101  the build failed
  130  interrupted";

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

impl Conclusion {
    /// Prints an error, with its causes.
    pub fn of(result: Result<Conclusion>) -> Conclusion {
        result.unwrap_or_else(|error| {
            let style = AnsiColor::Red.on_default().bold();
            eprintln!("{style}error{style:#}: {error:#}");
            match error {
                _ if error.is::<BuildFailed>() => Conclusion::BuildFailed,
                _ if error.is::<Interrupted>() => Conclusion::Interrupted,
                _ => Conclusion::BadInput,
            }
        })
    }
}

impl From<Conclusion> for ExitCode {
    fn from(exit: Conclusion) -> ExitCode {
        ExitCode::from(exit as u8)
    }
}

pub fn warn(message: impl std::fmt::Display) {
    let style = AnsiColor::Yellow.on_default().bold();
    eprintln!("{style}warning{style:#}: {message}");
}

pub fn report_panics_as_our_fault() {
    let print_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if threads::is_panic_contained() {
            log::debug!("{panic}");
            return;
        }
        print_panic(panic);
        eprintln!("This is a fault in cargo-pathcov {}, and not in your project.", env!("CARGO_PKG_VERSION"));
    }));
}
