//! What functions of the standard library do. Each entry holds for every type argument.

mod collections;
mod invocation;
mod numbers;
mod variants;

use super::memory::{Memory, Value};
use super::term::Term;
use crate::compiler::code::{Call, Callee, Type, last_segment};
use invocation::Invocation;

/// The traits whose implementations for the library's own types are known.
const TRAITS: [&str; 15] = [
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

/// Known methods that run none of the program's code, not even a `drop`, whatever their types.
const INERT: &str = "as_bytes as_ref as_slice as_str branch copied deref first get is_empty is_err is_none is_ok is_some last len";

/// Who wrote a function.
#[derive(Clone, Copy, PartialEq)]
enum Home {
    /// The inherent `impl` of a library type.
    Inherent,
    Other,
}

/// Makes the call. Gives a condition that holds if it returns.
pub fn call<'a>(memory: &mut Memory<'a>, call: &Call<'a>) -> Option<Term> {
    let arguments = call.arguments.iter().map(|operand| (memory.operand(operand), operand.ty())).collect();
    let mut invocation = Invocation { memory, arguments, result: call.result.ty, returns_if: None };
    let method = method(call);
    let known = method.and_then(|(home, method)| {
        variants::call(&mut invocation, method)
            .or_else(|| numbers::call(&mut invocation, method, home == Home::Inherent))
            .or_else(|| collections::call(&mut invocation, method))
    });
    let Invocation { arguments, returns_if, .. } = invocation;
    let is_library = arguments.iter().all(|(_, ty)| ty.is_all_library()) && call.result.ty.is_all_library();
    let is_inert = known.is_some()
        && method.is_some_and(|(_, name)| is_library || INERT.split(' ').any(|own| own == name));
    // An entry answers for its receiver alone.
    for (argument, _) in arguments.into_iter().skip(known.is_some().into()) {
        memory.hand_away(argument);
    }
    if !is_inert {
        memory.disturb();
    }
    let result = known.unwrap_or_else(|| memory.unknown());
    memory.assign(&call.result, Value::Term(result));
    returns_if.filter(|_| known.is_some())
}

/// The name of the method, if the standard library is sure to have written it. The linker has left only the names that
/// lead into the library.
fn method<'a>(call: &Call<'a>) -> Option<(Home, &'a str)> {
    let subject = call.arguments.first().map_or(call.result.ty, |operand| operand.ty().peeled());
    match Callee::of(call.callee)? {
        // A crate may implement these for a library type too, but only with a type of its own as an argument,
        // and every entry checks the types of all its arguments.
        Callee::Trait { path, method, .. } => {
            TRAITS.contains(&last_segment(&path)).then_some((Home::Other, method))
        }
        Callee::Path { owner, method } if matches!(&*owner, "std::cmp" | "core::cmp") => {
            Some((Home::Other, method))
        }
        Callee::Path { owner, method } => {
            let is_slice = |ty: Type| ty.sequence().is_some();
            let is_of =
                |ty: Type| ty.library_name().is_some_and(|name| name == owner || ty.path() == Some(&owner));
            // A constructor's first argument is not of its owner's type.
            if method == "new" && is_of(call.result.ty) {
                return Some((Home::Other, method));
            }
            let is_inherent = is_of(subject)
                || owner.starts_with('[') && is_slice(subject)
                || call.callee.0.contains(&format!("<impl {owner}>::"))
                    && (owner == "str" || Type(&owner).integer().is_some());
            is_inherent.then_some((Home::Inherent, method))
        }
    }
}
