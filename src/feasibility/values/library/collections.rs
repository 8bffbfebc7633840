//! Models of the methods of slices, strings and collections.

use super::library_call::{LibraryCall, NONE, SOME};
use crate::compiler::mir::statements::{IntegerBounds, MirType};
use crate::feasibility::values::arithmetic::IntegerOperator;
use crate::feasibility::values::integer_set::{EQUAL, IntegerSet};
use crate::feasibility::values::operations::WIDE_BOUNDS;
use crate::feasibility::values::term::{AccessStep, Term, ValueProperty};

const COLLECTIONS: [&str; 7] = ["BTreeMap", "BTreeSet", "HashMap", "HashSet", "String", "Vec", "VecDeque"];

/// The slice, string or collection that a method is called on.
#[derive(Clone, Copy)]
struct SequenceReceiver<'a> {
    ty: MirType<'a>,
    value: Term,
    length: Term,
    has_items: Term,
}

fn is_collection(ty: MirType) -> bool {
    ty.library_name().is_some_and(|name| COLLECTIONS.contains(&name))
}

fn is_string(ty: MirType) -> bool {
    ty.0 == "str" || ty.library_name() == Some("String")
}

/// Returns whether a type has the methods of a slice.
fn acts_as_slice(ty: MirType) -> bool {
    ty.is_slice_or_array() || ty.library_name() == Some("Vec")
}

pub fn model<'a>(call: &mut LibraryCall<'a, '_>, method: &'a str) -> Option<Term> {
    if method == "new"
        && let Some(new_value) = constructor(call)
    {
        return Some(new_value);
    }
    let ty = call.value_type(0);
    if matches!(method, "eq" | "ne") && is_string(ty) && is_string(call.value_type(1)) {
        let are_equal = strings_are_equal(call)?;
        return Some(if method == "eq" { are_equal } else { call.terms().not(are_equal) });
    }

    let is_sequence = ty.0 == "str" || ty.is_slice_or_array() || is_collection(ty);
    if !is_sequence || !call.has_singly_borrowed_receiver() {
        return None;
    }
    let value = sequence_argument(call, 0)?;
    let length = call.terms().length(value);
    let has_items = call.terms().is_in(length, IntegerSet::single(0).complement());
    let receiver = SequenceReceiver { ty, value, length, has_items };
    match method {
        "clear" | "truncate" | "push" | "push_back" | "push_front" | "pop" | "pop_back" | "pop_front" => {
            resizing_method(call, method, receiver)
        }
        _ => reading_method(call, method, receiver),
    }
}

fn constructor(call: &mut LibraryCall) -> Option<Term> {
    if call.result_type.library_name() == Some("RangeInclusive") {
        let fields = vec![call.passed_value(0)?, call.passed_value(1)?];
        return Some(call.terms().aggregate("RangeInclusive", 0, fields));
    }
    if is_collection(call.result_type) && call.argument_count() == 0 {
        let zero = call.terms().number(0);
        return Some(collection_with_length(call, zero));
    }
    None
}

/// Returns the value of an argument that is a slice, a string or a collection.
///
/// Only the length of a collection is known. Its items are on the heap, where a raw pointer may change them at any time.
fn sequence_argument(call: &mut LibraryCall, index: usize) -> Option<Term> {
    let value = call.value(index)?;
    if call.value_type(index).is_primitive() {
        return Some(value);
    }
    let length = call.terms().length(value);
    let content = call.unknown();
    Some(call.terms().sequence(length, content))
}

/// Returns a collection whose items are unknown.
fn collection_with_length(call: &mut LibraryCall, length: Term) -> Term {
    let length = if call.terms().is_too_complex(length) { call.unknown() } else { length };
    let content = call.unknown();
    call.terms().sequence(length, content)
}

/// Two strings are equal if their lengths are equal, and either they are empty or their contents are equal.
fn strings_are_equal(call: &mut LibraryCall) -> Option<Term> {
    let left = sequence_argument(call, 0)?;
    let right = sequence_argument(call, 1)?;
    let terms = call.terms();
    let left_length = terms.length(left);
    let right_length = terms.length(right);
    let left_content = terms.property(ValueProperty::Content, left, WIDE_BOUNDS);
    let right_content = terms.property(ValueProperty::Content, right, WIDE_BOUNDS);

    let has_same_length = terms.has_order(left_length, right_length, IntegerSet::single(EQUAL));
    let has_same_content = terms.has_order(left_content, right_content, IntegerSet::single(EQUAL));
    let is_empty = terms.is_in(right_length, IntegerSet::single(0));
    let always = terms.number(1);
    let is_empty_or_same = terms.choice(is_empty, always, has_same_content);
    Some(terms.and(has_same_length, is_empty_or_same))
}

/// Models the methods that take `&self`.
fn reading_method<'a>(
    call: &mut LibraryCall<'a, '_>,
    method: &'a str,
    receiver: SequenceReceiver,
) -> Option<Term> {
    let SequenceReceiver { ty, value, length, has_items } = receiver;
    let is_slice = acts_as_slice(ty);
    let range_kind = call.value_type(1).library_name();
    let result = match method {
        "len" => length,
        "is_empty" => call.terms().not(has_items),
        "deref" | "as_slice" | "as_str" | "as_bytes" if is_string(ty) || ty.library_name() == Some("Vec") => {
            call.terms().reference(value)
        }
        "first" | "last" if is_slice => {
            // As in a slice pattern, a negative index counts from the end.
            let index = call.terms().number(if method == "first" { 0 } else { -1 });
            let element = element_reference(call, value, index);
            call.some_if(has_items, element)
        }
        "back" | "front" | "peek" | "split_first" | "split_last" | "first_key_value" | "last_key_value" => {
            let item = call.unknown();
            call.some_if(has_items, item)
        }
        "get" | "index" if is_slice && call.passed_type(1).0 == "usize" => {
            let index = call.integer(1)?;
            let is_in_bounds = call.terms().is_less(index, length);
            let element = element_reference(call, value, index);
            if method == "index" {
                call.returns_if = Some(is_in_bounds);
                element
            } else {
                call.some_if(is_in_bounds, element)
            }
        }
        "get"
            if matches!(range_kind, Some("RangeFrom" | "RangeTo"))
                && call.value_type(1).has_only_library_types() =>
        {
            get_open_range(call, receiver)?
        }
        "index" if is_slice && range_kind == Some("RangeFull") => call.terms().reference(value),
        // An empty string contains no character.
        "starts_with" | "ends_with" | "contains" if ty.0 == "str" && call.passed_type(1).0 == "char" => {
            let search_result = call.pure_result(method)?;
            let is_found = call.terms().bounded(search_result, IntegerBounds::BOOL);
            call.terms().and(has_items, is_found)
        }
        "get" | "contains" | "ends_with" | "starts_with" | "is_ascii" | "is_char_boundary" | "find"
        | "rfind" | "strip_prefix" | "strip_suffix" | "trim" | "trim_start" | "trim_end" => {
            call.pure_result(method)?
        }
        _ => return None,
    };
    Some(result)
}

fn element_reference(call: &mut LibraryCall, sequence: Term, index: Term) -> Term {
    let element = call.terms().element(sequence, index);
    call.terms().reference(element)
}

/// Models `get(limit..)` and `get(..limit)`.
fn get_open_range(call: &mut LibraryCall, receiver: SequenceReceiver) -> Option<Term> {
    let range = call.passed_value(1)?;
    let result = call.pure_result("get").unwrap_or_else(|| call.unknown());
    let limit = call.terms().part(range, AccessStep::Field { variant: None, index: 0 });
    let limit = call.terms().bounded(limit, IntegerBounds::USIZE);
    let is_past_the_end = call.terms().is_less(receiver.length, limit);
    let is_in_bounds = call.terms().not(is_past_the_end);
    if acts_as_slice(receiver.ty) {
        let subslice = call.payload(result, SOME);
        Some(call.some_if(is_in_bounds, subslice))
    } else if receiver.ty.0 == "str" {
        // A limit within bounds still gives `None` if it is in the middle of a character.
        let none = call.variant(NONE, result);
        Some(call.terms().choice(is_in_bounds, result, none))
    } else {
        None
    }
}

/// Models the methods that change the length of the receiver.
fn resizing_method(call: &mut LibraryCall, method: &str, receiver: SequenceReceiver) -> Option<Term> {
    let SequenceReceiver { ty, length, has_items, .. } = receiver;
    let is_list = matches!(ty.library_name(), Some("Vec" | "VecDeque"));
    let is_pop = matches!(method, "pop" | "pop_back" | "pop_front");
    let new_length = match method {
        "clear" => call.terms().number(0),
        "truncate" if is_list => {
            let max_length = call.integer(1)?;
            let is_too_long = call.terms().is_less(max_length, length);
            call.terms().choice(is_too_long, max_length, length)
        }
        "push" | "push_back" | "push_front" if is_list || is_string(ty) => {
            // A character adds up to four bytes to a string.
            let longer =
                if is_list { change_by_one(call, length, IntegerOperator::Add) } else { call.unknown() };
            call.terms().bounded(longer, IntegerBounds { min: 1, ..IntegerBounds::USIZE })
        }
        _ if is_pop && is_list => {
            let shorter = change_by_one(call, length, IntegerOperator::Sub);
            call.terms().choice(has_items, shorter, length)
        }
        _ => return None,
    };
    let resized = collection_with_length(call, new_length);
    call.write_receiver(resized)?;
    let returned = call.unknown();
    Some(if is_pop { call.some_if(has_items, returned) } else { returned })
}

fn change_by_one(call: &mut LibraryCall, number: Term, operator: IntegerOperator) -> Term {
    let one = call.terms().number(1);
    call.terms().arithmetic(operator, number, one)
}
