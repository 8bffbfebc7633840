//! The driver's source, with each call on a line of its own, so that an error names the call to drop.

use crate::explore::shape::{Call, ERROR_WORDS_OF_STD, FAILING_WRITER, Form, Passing, Shape};
use itertools::Itertools;
use std::collections::BTreeSet;

/// The name of a call's type in the driver, less its number.
pub const CALL_PREFIX: &str = "Call";

/// How many lines come before that of the first call.
pub const PREAMBLE_LINES: usize = 1;

pub fn of(crate_name: &str, calls: &[Call], error_free_types: &BTreeSet<String>) -> String {
    // The library is named here so that an error in loading it is not taken for an error in a call.
    let preamble = format!(
        "#![allow(warnings)] #![forbid(unsafe_code)] extern crate {crate_name} as _; \
         use pathcov_guest::{{machine::*, show, show::*}}; \
         const TYPES: &ErrorFreeTypes = &ErrorFreeTypes {{ crate_name: {crate_name:?}, own_names: &{:?}, \
         error_words_of_std: &{ERROR_WORDS_OF_STD:?} }};",
        Vec::from_iter(error_free_types)
    );
    let lines = calls.iter().enumerate().map(|(number, call)| line(number, call)).join("\n");
    let table = (0..calls.len()).map(|number| format!("{CALL_PREFIX}{number}::run")).join(", ");
    format!(
        "{preamble}\n{lines}\n{FAILING_WRITER}\nfn main() {{ pathcov_guest::serve::serve(&[{table}]); }}\n"
    )
}

/// Derived code gets no counters, which keeps the driver's own out of the traces.
fn line(number: usize, call: &Call) -> String {
    let watched =
        || call.form.holes.iter().positions(|hole| matches!(hole, Shape::Lent { is_mutable: true, .. }));
    let before = watched().map(|place| format!("let w{place} = Watched::unset();")).join(" ");
    let after = watched().map(|place| format!("m.note(show!(w{place}.afterwards()?, TYPES));")).join(" ");
    let arguments = call.form.holes.iter().enumerate().map(|(place, hole)| match hole {
        Shape::Lent { inner, is_mutable: true, passing } => {
            reference(&format!("w{place}.lend(m, {})", value(inner)), true, *passing)
        }
        _ => value(hole),
    });
    let expression = match call.is_from_a_test() {
        // A test's literals may stand in loops and closures, or never be reached.
        true => {
            let names = (0..call.form.holes.len()).map(|place| format!("hole_{place}"));
            let bindings =
                names.clone().zip(arguments).map(|(name, value)| format!("let {name} = {value};")).join(" ");
            let made = call.products.first().map_or("_", |product| &product.own_type);
            format!("{{ {bindings} let result: {made} = {}; result }}", call.form.filled(names))
        }
        false => call.form.filled(arguments),
    };
    let products = call.products.iter().enumerate().map(|(index, product)| {
        format!("if role == PRODUCT + {index} {{ return Some(Box::new(result{})); }}", product.access)
    });
    format!(
        "struct {CALL_PREFIX}{number}; #[automatically_derived] impl Call for {CALL_PREFIX}{number} {{ \
         fn run(m: &Machine, role: usize) -> Product {{ {before} {{ let result = {}; {} m.note(show!(&result, TYPES)); }} \
         if role == LAST {{ {after} }} Some(Box::new(())) }} }}",
        expression, products.format(" "),
    )
    .replace('\n', " ")
}

fn value(shape: &Shape) -> String {
    match shape {
        Shape::Integer(kind) if kind.name.is_empty() => "like(0, m.integer())?".to_owned(),
        Shape::Integer(kind) => format!("(m.integer() as {})", kind.name),
        Shape::Float { name, .. } => format!("(m.float() as {name})"),
        Shape::Char => "m.character()".to_owned(),
        Shape::Text => "m.text()".to_owned(),
        Shape::Bytes => "m.bytes()".to_owned(),
        Shape::List { item, .. } => {
            format!(
                "({{ let mut list = Vec::new(); for _ in 0..m.count() {{ list.push({}); }} list }})",
                value(item)
            )
        }
        // A `match` would hide from a closure the signature that it must have.
        Shape::Forms(forms) if forms.len() == 1 => format!("({{ m.count(); {} }})", form(&forms[0])),
        Shape::Forms(forms) => {
            let arm = |(choice, one)| match choice + 1 == forms.len() {
                true => format!("_ => {}", form(one)),
                false => format!("{choice} => {}", form(one)),
            };
            format!("(match m.count() {{ {} }})", forms.iter().enumerate().map(arm).join(", "))
        }
        Shape::Lent { inner, is_mutable, passing } => {
            reference(&format!("m.lend({})", value(inner)), *is_mutable, *passing)
        }
        Shape::Own(name) => format!("m.made::<{name}>()?"),
    }
}

fn form(form: &Form) -> String {
    match &form.holes[..] {
        // A closure's hole is read now, however often it is called.
        [result] if form.text.starts_with('|') => {
            format!(
                "{{ let result = {}; move {} }}",
                value(result),
                form.filled(["result.clone()".to_owned()])
            )
        }
        holes => form.filled(holes.iter().map(value)),
    }
}

fn reference(lent: &str, is_mutable: bool, passing: Passing) -> String {
    let whole = if passing == Passing::Slice { "[..]" } else { "" };
    format!("(&{}(*{lent}){whole})", if is_mutable { "mut " } else { "" })
}
