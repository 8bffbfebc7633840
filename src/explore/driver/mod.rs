//! Builds and runs the *driver*: a program, generated for one library, that makes any of the library's calls on request.

pub mod compile;
pub mod reach;
mod references;
pub mod server;
mod source;
pub mod switched;

use super::api::LibraryApi;
use super::inputs::CallRepertoire;
use super::left_out::LeftOutReason;
use super::library::{ExploredLibrary, Linkage};
use super::outcome::LeftOutFunction;
use super::shape::ApiCall;
use crate::harness::Toolchain;
use anyhow::{Result, bail, ensure};
use std::collections::BTreeMap;

/// Builds the driver. The calls that do not compile, or whose arguments cannot be made, move to `api.left_out`.
pub fn build(toolchain: &Toolchain, library: &ExploredLibrary, api: &mut LibraryApi) -> Result<()> {
    let guest = compile::flag_with_path("--extern=pathcov_guest=", &compile::build_guest(toolchain)?);
    let flags = ["--edition=2021".into(), references::KEEP_RELOCATIONS_FLAG.into(), guest];
    loop {
        let reasons = missing_argument_reasons(&api.calls);
        leave_out_calls(api, &reasons);
        if api.calls.is_empty() {
            return Ok(());
        }

        let source = source::driver_source(&library.crate_name, &api.calls, &api.error_free_types);
        let errors =
            compile::compile(toolchain, &library.debug, &source, &library.driver_path(), &flags)?.errors;
        let Some((first_line, first_error)) = errors.first_key_value() else { return Ok(()) };
        let reasons = compile_error_reasons(api.calls.len(), &errors);
        // Leaving calls out helps only if the errors are in the calls, and not in the line that loads the library.
        ensure!(
            *first_line >= source::line_of_call(0) && reasons.iter().any(Option::is_some),
            "cannot build the program that calls the functions of `{}`: {first_error}",
            library.crate_name
        );
        leave_out_calls(api, &reasons);
    }
}

/// Builds the driver once more, against the build that has the mutants. [`build`] must have chosen the calls.
pub fn build_switched(
    toolchain: &Toolchain,
    library: &ExploredLibrary,
    linkage: &Linkage,
    api: &LibraryApi,
) -> Result<()> {
    let guest = compile::flag_with_path("--extern=pathcov_guest=", &compile::build_guest(toolchain)?);
    let flags = ["--edition=2021".into(), guest];
    let source = source::driver_source(&library.crate_name, &api.calls, &api.error_free_types);
    let errors =
        compile::compile(toolchain, linkage, &source, &library.switched_driver_path(), &flags)?.errors;
    if let Some(error) = errors.values().next() {
        bail!("cannot build the program that calls the mutants of `{}`: {error}", library.crate_name);
    }
    Ok(())
}

/// Returns, for each call, the reason to leave it out if one of its arguments cannot be made.
fn missing_argument_reasons(calls: &[ApiCall]) -> Vec<Option<LeftOutReason>> {
    let repertoire = CallRepertoire::new(calls, |_| true);
    let missing_types = calls.iter().map(|call| repertoire.missing_type(&call.form));
    missing_types.map(|name| Some(LeftOutReason::NoCallReturns(name?.to_owned()))).collect()
}

/// Returns, for each call, the reason to leave it out if its line of the driver has an error.
fn compile_error_reasons(call_count: usize, errors: &BTreeMap<usize, String>) -> Vec<Option<LeftOutReason>> {
    let mut reasons = Vec::new();
    for call in 0..call_count {
        let error = errors.get(&source::line_of_call(call));
        reasons.push(error.cloned().map(LeftOutReason::DoesNotCompile));
    }
    reasons
}

/// Moves each call that has a reason from `api.calls` to `api.left_out`.
fn leave_out_calls(api: &mut LibraryApi, reasons: &[Option<LeftOutReason>]) {
    let calls = std::mem::take(&mut api.calls);
    for (call, reason) in calls.into_iter().zip(reasons) {
        match reason {
            Some(reason) => api.left_out.push(LeftOutFunction::new(&call.name, reason.clone())),
            None => api.calls.push(call),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explore::shape::{ExpressionForm, ValueShape};

    #[test]
    fn an_error_leaves_out_only_the_call_on_its_line() {
        let errors =
            BTreeMap::from([(source::line_of_call(1), "private".to_owned()), (99, "other".to_owned())]);
        let expected = [None, Some(LeftOutReason::DoesNotCompile("private".to_owned())), None];
        assert_eq!(compile_error_reasons(3, &errors), expected);
    }

    #[test]
    fn a_call_is_left_out_if_nothing_makes_its_argument() {
        let calls = [ValueShape::Char, ValueShape::Own("Key".into())]
            .map(|hole| ApiCall::nameless(ExpressionForm::new("f(§)", [hole]), Vec::new()));
        assert_eq!(
            missing_argument_reasons(&calls),
            [None, Some(LeftOutReason::NoCallReturns("Key".to_owned()))]
        );
    }
}
