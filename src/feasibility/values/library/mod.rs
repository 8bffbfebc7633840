//! Models of functions of the standard library.
//!
//! A model computes the result of a call from its arguments, and must be right for every type argument. It returns
//! `None` for a call that it does not know. Such a call has an unknown result, and may change all that it can reach.

mod collections;
mod library_call;
mod numbers;
mod variants;

use super::memory::SymbolicMemory;
use super::term::Term;
use super::variables::OperandValue;
use crate::compiler::mir::statements::{CalleePath, MirCall, MirType, last_segment};
use library_call::LibraryCall;

/// The traits whose implementations for the library's own types have models.
const KNOWN_TRAITS: [&str; 15] = [
    "AsRef",
    "Clone",
    "Deref",
    "From",
    "FromResidual",
    "Index",
    "Into",
    "IntoIterator",
    "Iterator",
    "Ord",
    "PartialEq",
    "PartialOrd",
    "Try",
    "TryFrom",
    "TryInto",
];

/// The modelled methods that run none of the program's code, not even a `drop`, whatever their type arguments are.
const METHODS_WITHOUT_CALLBACKS: [&str; 16] = [
    "as_bytes", "as_ref", "as_slice", "as_str", "branch", "copied", "deref", "first", "get", "is_empty",
    "is_err", "is_none", "is_ok", "is_some", "last", "len",
];

/// A function that is certain to be the standard library's.
#[derive(Clone, Copy)]
struct LibraryFunction<'a> {
    name: &'a str,
    /// Whether it is in an inherent `impl`, and is not a constructor of a known type.
    is_inherent_method: bool,
}

/// Runs any call, whether or not it has a model. Returns a condition that holds if the call returns, if one is known.
pub fn run_call<'a>(memory: &mut SymbolicMemory<'a>, mir_call: &MirCall<'a>) -> Option<Term> {
    let mut call = LibraryCall::new(memory, mir_call);
    if let Some(function) = library_function(mir_call)
        && let Some(result) = run_model(&mut call, function)
    {
        let may_run_program_code =
            !call.has_only_library_types() && !METHODS_WITHOUT_CALLBACKS.contains(&function.name);
        // A model accounts for what happens to its receiver, but not to the other arguments.
        call.escape_arguments_from(1);
        let returns_if = call.returns_if;
        if may_run_program_code {
            memory.forget_exposed();
        }
        memory.assign(&mir_call.result, OperandValue::Term(result));
        return returns_if;
    }

    call.escape_arguments_from(0);
    memory.forget_exposed();
    let result = memory.unknown();
    memory.assign(&mir_call.result, OperandValue::Term(result));
    None
}

fn run_model<'a>(call: &mut LibraryCall<'a, '_>, function: LibraryFunction<'a>) -> Option<Term> {
    variants::model(call, function.name)
        .or_else(|| numbers::model(call, function.name, function.is_inherent_method))
        .or_else(|| collections::model(call, function.name))
}

/// Returns the callee, if the standard library is certain to have written it.
///
/// The linker has already erased every name that only looks like one of the library's.
fn library_function<'a>(call: &MirCall<'a>) -> Option<LibraryFunction<'a>> {
    match CalleePath::parse(call.callee.0)? {
        // A crate may implement these traits for a library type too, but only with a type of its own as an argument.
        // Every model checks the types of all its arguments.
        CalleePath::Trait { trait_path, method, .. } if KNOWN_TRAITS.contains(&last_segment(&trait_path)) => {
            Some(LibraryFunction { name: method, is_inherent_method: false })
        }
        CalleePath::Trait { .. } => None,
        CalleePath::Plain { owner, function: name } => {
            let is_free_function = owner == "std::cmp" || owner == "core::cmp";
            let is_constructor = name == "new" && is_library_type_named(call.result.ty, &owner);
            if is_free_function || is_constructor {
                Some(LibraryFunction { name, is_inherent_method: false })
            } else if is_inherent_method(call, &owner) {
                Some(LibraryFunction { name, is_inherent_method: true })
            } else {
                None
            }
        }
    }
}

/// Returns whether `owner`, the path before the callee's name, is a library type that the call is made on.
fn is_inherent_method(call: &MirCall, owner: &str) -> bool {
    let receiver_type = match call.arguments.first() {
        Some(receiver) => receiver.ty().without_references(),
        None => call.result.ty,
    };
    let is_on_slice = owner.starts_with('[') && receiver_type.is_slice_or_array();
    let is_on_primitive = (owner == "str" || MirType(owner).is_integer())
        && call.callee.0.contains(&format!("<impl {owner}>::"));
    is_on_slice || is_on_primitive || is_library_type_named(receiver_type, owner)
}

/// Returns whether `ty` is a known library type whose name or full path is `name`.
fn is_library_type_named(ty: MirType, name: &str) -> bool {
    ty.library_name().is_some_and(|library_name| library_name == name || ty.path() == Some(name))
}
