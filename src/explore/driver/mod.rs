//! The driver: a program, written for one library, that makes any of its calls on request.

pub mod compile;
mod links;
pub mod reach;
pub mod server;
mod source;

use super::api::Api;
use super::inputs::Repertoire;
use super::library::Library;
use super::outcome::LeftOut;
use super::shape::Call;
use crate::harness::Toolchain;
use anyhow::{Result, ensure};
use itertools::Itertools;

/// Builds the driver with those of the calls that the compiler takes, and leaves the others out.
pub fn build(toolchain: &Toolchain, library: &Library, api: &mut Api) -> Result<()> {
    let Api { calls, left_out, error_free_types } = api;
    let guest = compile::joined("--extern=pathcov_guest=", &compile::guest(toolchain)?);
    let flags = ["--edition=2021".into(), links::LINKER_FLAG.into(), guest];
    loop {
        let repertoire = Repertoire::of(calls, |_| true);
        let unmakeable =
            calls.iter().map(|call| Some(no_maker(repertoire.missing(&call.form)?))).collect_vec();
        drop_calls(calls, &unmakeable, left_out);
        if calls.is_empty() {
            return Ok(());
        }
        let source = source::of(&library.crate_name, calls, error_free_types);
        let errors = compile::compile(toolchain, &library.debug, &source, &library.driver(), &flags)?.errors;
        let Some((first_line, first_error)) = errors.first_key_value() else { return Ok(()) };
        let error_of = |index| {
            Some(format!("the call does not compile: {}", errors.get(&(source::PREAMBLE_LINES + index + 1))?))
        };
        let refused = (0..calls.len()).map(error_of).collect_vec();
        ensure!(
            *first_line > source::PREAMBLE_LINES && refused.iter().any(Option::is_some),
            "cannot build the driver for `{}`: {first_error}",
            library.crate_name
        );
        drop_calls(calls, &refused, left_out);
    }
}

pub fn no_maker(own_type: &str) -> String {
    format!("no call that can be made gives a `{own_type}`")
}

fn drop_calls(calls: &mut Vec<Call>, reasons: &[Option<String>], left_out: &mut Vec<LeftOut>) {
    for (call, reason) in std::mem::take(calls).into_iter().zip(reasons) {
        match reason {
            Some(reason) => left_out.push(LeftOut::new(&call.name, reason)),
            None => calls.push(call),
        }
    }
}
