//! Models of the methods of `Option` and `Result`, and of `?`.

use super::library_call::{BREAK, CONTINUE, ERR, LibraryCall, LibraryVariant, NONE, OK, SOME};
use crate::compiler::mir::statements::MirType;
use crate::feasibility::values::integer_set::{EQUAL, IntegerSet};
use crate::feasibility::values::term::Term;

/// The `Option` or `Result` that a method is called on.
#[derive(Clone, Copy)]
struct FallibleReceiver {
    value: Term,
    /// `Some` or `Ok`.
    success: LibraryVariant,
    /// `None` or `Err`.
    failure: LibraryVariant,
    is_success: Term,
    is_failure: Term,
    /// The value inside `Some` or `Ok`.
    payload: Term,
    /// The value inside `Err`.
    error: Term,
    /// A new value, which stands for whatever a closure or a conversion gives.
    unknown: Term,
}

impl FallibleReceiver {
    fn read(call: &mut LibraryCall) -> Option<FallibleReceiver> {
        let (success, failure) = success_and_failure(call.value_type(0))?;
        let value = call.value(0)?;
        Some(FallibleReceiver {
            value,
            success,
            failure,
            is_success: call.is_variant(value, success),
            is_failure: call.is_variant(value, failure),
            payload: call.payload(value, success),
            error: call.payload(value, failure),
            unknown: call.unknown(),
        })
    }

    /// Returns the same variant as the receiver, with a new payload or a new error.
    fn same_variant(&self, call: &mut LibraryCall, payload: Term, error: Term) -> Term {
        call.variant_if(self.is_success, (self.success, payload), (self.failure, error))
    }
}

fn success_and_failure(ty: MirType) -> Option<(LibraryVariant, LibraryVariant)> {
    match ty.library_name()? {
        "Option" => Some((SOME, NONE)),
        "Result" => Some((OK, ERR)),
        _ => None,
    }
}

fn is_option_or_result(ty: MirType) -> bool {
    success_and_failure(ty).is_some()
}

pub fn model(call: &mut LibraryCall, method: &str) -> Option<Term> {
    if method == "from_residual" {
        return from_residual(call);
    }
    let receiver = FallibleReceiver::read(call)?;
    let FallibleReceiver { value, success, failure, is_success, is_failure, payload, error, unknown } =
        receiver;
    let is_option = success == SOME;
    // Called on a reference, a method such as `clone` may return a reference instead.
    let returns_option_or_result = is_option_or_result(call.result_type);

    let result = match method {
        "is_some" | "is_ok" => is_success,
        "is_none" | "is_err" => is_failure,
        "is_some_and" | "is_ok_and" => and_unknown(call, is_success),
        "is_err_and" => and_unknown(call, is_failure),
        "is_none_or" => {
            let is_rejected = and_unknown(call, is_success);
            call.terms().not(is_rejected)
        }
        "eq" | "ne" if is_option && call.value_type(1) == call.value_type(0) => {
            let are_equal = options_are_equal(call, &receiver)?;
            if method == "eq" { are_equal } else { call.terms().not(are_equal) }
        }

        // `?` calls `Try::branch`.
        "branch" => call.variant_if(is_success, (CONTINUE, payload), (BREAK, unknown)),
        "unwrap" | "expect" => {
            call.returns_if = Some(is_success);
            payload
        }
        "unwrap_or" => {
            let default = call.passed_value(1)?;
            call.terms().choice(is_success, payload, default)
        }
        "unwrap_or_else" | "unwrap_or_default" => call.terms().choice(is_success, payload, unknown),

        "as_ref" if call.has_singly_borrowed_receiver() && returns_option_or_result => {
            let payload_reference = call.terms().reference(payload);
            let error_reference = call.terms().reference(error);
            receiver.same_variant(call, payload_reference, error_reference)
        }
        "copied" if !call.value_type(0).first_type_argument()?.is_unique_reference() => {
            let copy = call.terms().referent(payload);
            receiver.same_variant(call, copy, error)
        }
        "clone"
            if returns_option_or_result
                && call.result_type.first_type_argument()?.is_integer()
                && is_option =>
        {
            value
        }
        "as_deref" | "clone" | "cloned" | "map" if returns_option_or_result => {
            receiver.same_variant(call, unknown, unknown)
        }
        "map_err" | "inspect_err" | "ok_or" | "ok_or_else" => {
            call.variant_if(is_success, (OK, payload), (ERR, unknown))
        }
        "ok" => call.some_if(is_success, payload),
        "err" => call.some_if(is_failure, error),
        "filter" | "and_then" => {
            let stays_success = and_unknown(call, is_success);
            let new_payload = if method == "filter" { payload } else { unknown };
            call.variant_if(stays_success, (success, new_payload), (failure, unknown))
        }
        "and" => {
            let other = call.passed_value(1)?;
            let same_failure = call.variant(failure, error);
            call.terms().choice(is_success, other, same_failure)
        }
        "or" => {
            let other = call.passed_value(1)?;
            call.terms().choice(is_success, value, other)
        }
        "or_else" if is_option => call.terms().choice(is_success, value, unknown),

        "take" => {
            let none = call.variant(NONE, unknown);
            call.write_receiver(none)?;
            value
        }
        "replace" => {
            let new_payload = call.passed_value(1)?;
            let some = call.variant(SOME, new_payload);
            call.write_receiver(some)?;
            value
        }
        "as_mut" | "as_deref_mut" => borrow_payload_mutably(call, &receiver)?,
        _ => return None,
    };
    Some(result)
}

/// Models the call by which `?` returns early. It always gives `None` or `Err`.
fn from_residual(call: &mut LibraryCall) -> Option<Term> {
    let (_, failure) = success_and_failure(call.result_type)?;
    // Only the library can have written the conversion between two of its own types. A constant has no known type.
    let residual_type = call.value_type(0);
    if !is_option_or_result(residual_type) && residual_type != MirType::UNKNOWN {
        return None;
    }
    let error = call.unknown();
    Some(call.variant(failure, error))
}

/// Returns the condition that `condition` holds and that a closure, of which nothing is known, agrees.
fn and_unknown(call: &mut LibraryCall, condition: Term) -> Term {
    let closure_result = call.unknown_condition();
    call.terms().and(condition, closure_result)
}

/// The caller may keep the returned reference as a raw pointer. That can change the payload, but not the variant.
fn borrow_payload_mutably(call: &mut LibraryCall, receiver: &FallibleReceiver) -> Option<Term> {
    let loan = call.receiver_loan()?;
    for variant in [receiver.success, receiver.failure] {
        call.memory.expose(&loan.step_into(variant.payload_step()));
    }
    let later_payload = call.unknown();
    let later_value = receiver.same_variant(call, later_payload, later_payload);
    call.write_receiver(later_value)?;
    Some(receiver.same_variant(call, receiver.unknown, receiver.unknown))
}

fn options_are_equal(call: &mut LibraryCall, receiver: &FallibleReceiver) -> Option<Term> {
    let mut payload_type = call.value_type(0).first_type_argument()?;
    let other = call.value(1)?;
    let is_other_some = call.is_variant(other, SOME);
    let is_other_none = call.is_variant(other, NONE);

    // `==` on shared references compares their referents.
    let mut payload = receiver.payload;
    let mut other_payload = call.payload(other, SOME);
    while !payload_type.is_unique_reference()
        && let Some(referent_type) = payload_type.referent()
    {
        payload = call.terms().referent(payload);
        other_payload = call.terms().referent(other_payload);
        payload_type = referent_type;
    }
    let are_payloads_equal =
        match call.memory.compare(payload, other_payload, payload_type, IntegerSet::single(EQUAL)) {
            Some(condition) => condition,
            None => call.unknown_condition(),
        };
    let is_other_same_some = call.terms().and(is_other_some, are_payloads_equal);
    Some(call.terms().choice(receiver.is_success, is_other_same_some, is_other_none))
}
