//! `std::mem`.

use super::invocation::{Invocation, NONE};
use crate::feasibility::values::memory::Value;
use crate::feasibility::values::term::Term;

pub fn call(call: &mut Invocation, method: &str) -> Option<Term> {
    let is_direct =
        matches!(call.arguments.first()?, (Value::Loan(_), ty) if ty.referent() == Some(ty.peeled()));
    let old = call.value(0).filter(|_| is_direct)?;
    let new = match method {
        "replace" => call.owned(1)?,
        "take" if call.result.integer().is_some() => call.number(0),
        "take" if call.result.library_name() == Some("Option") => call.variant(NONE, old),
        "take" => call.unknown(),
        "swap" => {
            let other = call.value(1)?;
            call.arguments.swap(0, 1);
            // Unless it is written here, it is handed away as any later argument is.
            if call.write(old).is_some() {
                call.arguments[0].0 = Value::Term(old);
            }
            call.arguments.swap(0, 1);
            other
        }
        _ => return None,
    };
    call.write(new).map(|()| old)
}
