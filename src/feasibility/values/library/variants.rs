//! `Option`, `Result` and `?`.

use super::invocation::{ERR, Invocation, NONE, OK, SOME, Variant};
use crate::compiler::code::Type;
use crate::feasibility::values::memory::Value;
use crate::feasibility::values::ranges::Ranges;
use crate::feasibility::values::term::{Node, Step, Term};

const CONTINUE: Variant = Variant("Continue", 0);
const BREAK: Variant = Variant("Break", 1);

/// The variant that holds a value, and the other one.
fn sides(ty: Type) -> Option<(Variant, Variant)> {
    match ty.library_name()? {
        "Option" => Some((SOME, NONE)),
        "Result" => Some((OK, ERR)),
        _ => None,
    }
}

pub fn call(call: &mut Invocation, method: &str) -> Option<Term> {
    if method == "from_residual" {
        // Only the library can have written the conversion between two of its own types.
        let (_, bad) =
            sides(call.result).filter(|_| sides(call.ty(0)).is_some() || call.ty(0) == Type::UNKNOWN)?;
        let error = call.unknown();
        return Some(call.variant(bad, error));
    }
    let (good, bad) = sides(call.ty(0))?;
    let value = call.value(0)?;
    let (is_good, is_bad) = (call.is(value, good), call.is(value, bad));
    let (inside, error, new) = (call.inside(value, good), call.inside(value, bad), call.unknown());
    Some(match method {
        "is_some" | "is_ok" => is_good,
        "is_none" | "is_err" => is_bad,
        "is_some_and" | "is_ok_and" | "is_err_and" | "is_none_or" => {
            let verdict = call.perhaps();
            let holds = call.both(if method == "is_err_and" { is_bad } else { is_good }, verdict);
            if method == "is_none_or" { call.memory.terms.not(holds) } else { holds }
        }
        "branch" => call.either(is_good, (CONTINUE, inside), (BREAK, new)),
        "unwrap" | "expect" => {
            call.returns_if = Some(is_good);
            inside
        }
        "as_ref" if call.arguments[0].1.referent() == Some(call.ty(0)) && sides(call.result).is_some() => {
            let [inside, error] = [inside, error].map(|part| call.make(Node::Reference(part)));
            call.either(is_good, (good, inside), (bad, error))
        }
        "copied" if !call.ty(0).first_argument()?.is_unique_reference() => {
            let inside = call.memory.terms.part(inside, Step::Referent);
            call.either(is_good, (good, inside), (bad, error))
        }
        "clone"
            if sides(call.result).is_some()
                && call.result.first_argument()?.integer().is_some()
                && good.0 == SOME.0 =>
        {
            value
        }
        "as_deref" | "clone" | "cloned" | "map" if sides(call.result).is_some() => {
            call.either(is_good, (good, new), (bad, new))
        }
        "map_err" | "inspect_err" | "ok_or" | "ok_or_else" => call.either(is_good, (OK, inside), (ERR, new)),
        "ok" => call.some_if(is_good, inside),
        "err" => call.some_if(is_bad, error),
        "filter" | "and_then" => {
            let is_kept = call.perhaps();
            let is_kept = call.both(is_good, is_kept);
            call.either(is_kept, (good, if method == "filter" { inside } else { new }), (bad, new))
        }
        "unwrap_or" | "or" => {
            let other = call.owned(1)?;
            call.make(Node::Choice(is_good, if method == "or" { value } else { inside }, other))
        }
        "unwrap_or_else" | "unwrap_or_default" => call.make(Node::Choice(is_good, inside, new)),
        "or_else" if good.0 == SOME.0 => call.make(Node::Choice(is_good, value, new)),
        "take" => {
            let none = call.variant(NONE, new);
            call.write(none)?;
            value
        }
        "replace" => {
            let some = call.owned(1).map(|new| call.variant(SOME, new))?;
            call.write(some)?;
            value
        }
        "and" => {
            let (other, failure) = (call.owned(1)?, call.variant(bad, error));
            call.make(Node::Choice(is_good, other, failure))
        }
        "as_mut" | "as_deref_mut" => {
            // The reference that these give may be kept as a raw pointer. That can change the content, but not the variant.
            let (Value::Loan(loan), _) = &call.arguments[0] else { return None };
            for Variant(name, _) in [good, bad] {
                call.memory.expose(&loan.part(Step::Field(Some(name), 0)));
            }
            let later = call.unknown();
            let later = call.either(is_good, (good, later), (bad, later));
            call.write(later)?;
            call.either(is_good, (good, new), (bad, new))
        }
        "eq" | "ne" if good.0 == SOME.0 && call.ty(1) == call.ty(0) => {
            let are_equal = equal_options(call, is_good, inside)?;
            if method == "eq" { are_equal } else { call.memory.terms.not(are_equal) }
        }
        _ => return None,
    })
}

fn equal_options(call: &mut Invocation, is_some: Term, mut inside: Term) -> Option<Term> {
    let (mut ty, other) = (call.ty(0).first_argument()?, call.value(1)?);
    let (is_other_some, is_other_none, mut other) =
        (call.is(other, SOME), call.is(other, NONE), call.inside(other, SOME));
    while let Some(referent) = ty.referent().filter(|_| !ty.is_unique_reference()) {
        [inside, other] = [inside, other].map(|term| call.memory.terms.part(term, Step::Referent));
        ty = referent;
    }
    let are_equal = call.memory.compare(inside, other, ty, Ranges::one(0));
    let are_equal = are_equal.unwrap_or_else(|| call.perhaps());
    let if_some = call.both(is_other_some, are_equal);
    Some(call.make(Node::Choice(is_some, if_some, is_other_none)))
}
