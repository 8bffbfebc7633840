//! Slices, strings and collections.

use super::invocation::{Invocation, NONE, SOME};
use crate::compiler::code::{Integer, Type};
use crate::feasibility::values::arithmetic::Operator;
use crate::feasibility::values::ranges::Ranges;
use crate::feasibility::values::term::{Node, Step, Term, View};

const COLLECTIONS: [&str; 7] = ["BTreeMap", "BTreeSet", "HashMap", "HashSet", "String", "Vec", "VecDeque"];

fn is_text(ty: Type) -> bool {
    ty.0 == "str" || ty.library_name() == Some("String")
}

pub fn call<'a>(call: &mut Invocation<'a, '_>, method: &'a str) -> Option<Term> {
    let ty = call.ty(0);
    let is_direct = call.arguments.first().is_some_and(|(_, own)| own.referent() == Some(ty));
    match (method, ty.library_name()) {
        ("new", _) if call.result.library_name()? == "RangeInclusive" => {
            let fields = vec![call.owned(0)?, call.owned(1)?];
            Some(call.memory.terms.made("RangeInclusive", 0, fields))
        }
        ("new", _) if call.arguments.is_empty() && COLLECTIONS.contains(&call.result.library_name()?) => {
            Some(of_length(call, |call| call.number(0)))
        }
        ("eq" | "ne", _) if is_text(ty) && is_text(call.ty(1)) => {
            let are_equal = equal_texts(call)?;
            Some(if method == "eq" { are_equal } else { call.memory.terms.not(are_equal) })
        }
        (_, name)
            if is_direct && (ty.0 == "str" || ty.sequence().is_some() || COLLECTIONS.contains(&name?)) =>
        {
            sequence(call, method)
        }
        _ => None,
    }
}

/// An argument that is a slice, a string or a collection. Of a collection only the length is known: its items lie on
/// the heap, where a raw pointer may change them at any time.
fn contents(call: &mut Invocation, index: usize) -> Option<Term> {
    let whole = call.value(index)?;
    if call.ty(index).is_primitive() {
        return Some(whole);
    }
    let length = call.memory.terms.view(View::Length, whole, Integer::USIZE);
    let items = call.unknown();
    Some(call.make(Node::Sequence(length, items)))
}

fn equal_texts(call: &mut Invocation) -> Option<Term> {
    let texts = [contents(call, 0)?, contents(call, 1)?];
    let lengths = texts.map(|text| call.memory.terms.view(View::Length, text, Integer::USIZE));
    let [same_length, same_content] = [lengths, texts.map(|text| call.content(text))].map(|[a, b]| {
        let order = call.make(Node::Order(a, b));
        call.is_in(order, Ranges::one(0))
    });
    let (is_empty, yes) = (call.is_in(lengths[1], Ranges::one(0)), call.number(1));
    let same_content = call.make(Node::Choice(is_empty, yes, same_content));
    Some(call.both(same_length, same_content))
}

fn sequence<'a>(call: &mut Invocation<'a, '_>, method: &'a str) -> Option<Term> {
    let (ty, whole) = (call.ty(0), contents(call, 0)?);
    let length = call.memory.terms.view(View::Length, whole, Integer::USIZE);
    let has_some = call.is_in(length, Ranges::one(0).complement());
    let is_list = matches!(ty.library_name(), Some("Vec" | "VecDeque"));
    let is_slice = ty.sequence().is_some() || ty.library_name() == Some("Vec");
    let element = |call: &mut Invocation, index: Term| {
        let element = call.memory.element(whole, index);
        call.make(Node::Reference(element))
    };
    let stepped = |call: &mut Invocation, operator: Operator| {
        let one = call.number(1);
        call.make(Node::Arithmetic(operator, length, one))
    };
    Some(match method {
        "len" => length,
        "is_empty" => call.memory.terms.not(has_some),
        "deref" | "as_slice" | "as_str" | "as_bytes"
            if ty.0 == "str" || matches!(ty.library_name(), Some("Vec" | "String")) =>
        {
            call.make(Node::Reference(whole))
        }
        "first" | "last" if is_slice => {
            let index = call.number(if method == "first" { 0 } else { -1 });
            let element = element(call, index);
            call.some_if(has_some, element)
        }
        "back" | "front" | "peek" | "split_first" | "split_last" | "first_key_value" | "last_key_value" => {
            let item = call.unknown();
            call.some_if(has_some, item)
        }
        "get" | "index" if is_slice && call.arguments.get(1)?.1.0 == "usize" => {
            let index = call.integer(1)?;
            let (is_inside, element) = (call.is_less(index, length), element(call, index));
            call.returns_if = (method == "index").then_some(is_inside);
            if method == "index" { element } else { call.some_if(is_inside, element) }
        }
        "get"
            if matches!(call.ty(1).library_name(), Some("RangeFrom" | "RangeTo"))
                && call.ty(1).is_all_library() =>
        {
            let (range, part) = (call.owned(1)?, call.pure(method).unwrap_or_else(|| call.unknown()));
            let limit = call.memory.terms.part(range, Step::Field(None, 0));
            let limit = call.memory.bounded(limit, Integer::USIZE);
            let is_outside = call.is_less(length, limit);
            let is_inside = call.memory.terms.not(is_outside);
            match () {
                () if is_slice => {
                    let part = call.inside(part, SOME);
                    call.some_if(is_inside, part)
                }
                // The limit must also lie between two characters.
                () if ty.0 == "str" => {
                    let none = call.variant(NONE, part);
                    call.make(Node::Choice(is_inside, part, none))
                }
                () => return None,
            }
        }
        "starts_with" | "ends_with" | "contains" if ty.0 == "str" && call.arguments.get(1)?.1.0 == "char" => {
            let is_found = call.pure(method)?;
            let is_found = call.memory.bounded(is_found, Integer::BOOL);
            call.both(has_some, is_found)
        }
        "truncate" if is_list => {
            let most = call.integer(1)?;
            let shorter = of_length(call, |call| {
                let is_cut = call.is_less(most, length);
                call.make(Node::Choice(is_cut, most, length))
            });
            call.write(shorter).map(|()| call.unknown())?
        }
        "index" if is_slice && call.ty(1).library_name() == Some("RangeFull") => {
            call.make(Node::Reference(whole))
        }
        "clear" => {
            let empty = of_length(call, |call| call.number(0));
            call.write(empty).map(|()| call.unknown())?
        }
        "push" | "push_back" | "push_front" if is_list || is_text(ty) => {
            let longer = of_length(call, |call| {
                let length = if is_list { stepped(call, Operator::Add) } else { call.unknown() };
                call.memory.bounded(length, Integer { min: 1, ..Integer::USIZE })
            });
            call.write(longer).map(|()| call.unknown())?
        }
        "pop" | "pop_back" | "pop_front" if is_list => {
            let shorter = of_length(call, |call| {
                let less = stepped(call, Operator::Sub);
                call.make(Node::Choice(has_some, less, length))
            });
            let item = call.write(shorter).map(|()| call.unknown())?;
            call.some_if(has_some, item)
        }
        "get" | "contains" | "ends_with" | "starts_with" | "is_ascii" | "is_char_boundary" | "find"
        | "rfind" | "strip_prefix" | "strip_suffix" | "trim" | "trim_start" | "trim_end" => {
            call.pure(method)?
        }
        _ => return None,
    })
}

fn of_length<'a>(
    call: &mut Invocation<'a, '_>,
    length: impl FnOnce(&mut Invocation<'a, '_>) -> Term,
) -> Term {
    let length = length(call);
    let node = Node::Sequence(
        if call.memory.terms.is_heavy(length) { call.unknown() } else { length },
        call.unknown(),
    );
    call.make(node)
}
