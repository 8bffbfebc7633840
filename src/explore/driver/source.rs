//! Generates the driver's source. Each call is on a line of its own, so that an error's line tells which call to drop.
//!
//! In the generated code, `m` is the `InputInterpreter` of `guest/interpreter.rs`, which supplies the arguments.

use crate::explore::shape::{
    ApiCall, BorrowSyntax, ERROR_WORDS_OF_STD, ExpressionForm, FAILING_WRITER, ValueShape,
};
use itertools::Itertools;
use std::collections::BTreeSet;

/// The number of lines before the first call.
const PREAMBLE_LINES: usize = 1;

/// Returns the number, counted from 1, of the line that has the call with this index.
pub fn line_of_call(index: usize) -> usize {
    PREAMBLE_LINES + index + 1
}

/// Returns the path of the driver's function that makes the call with this index, without angle brackets.
pub fn symbol_of_call(index: usize) -> String {
    format!("driver::Call{index} as pathcov_guest::interpreter::DriverCall::run")
}

pub fn driver_source(crate_name: &str, calls: &[ApiCall], error_free_types: &BTreeSet<String>) -> String {
    // The preamble names the library, so that an error in loading the library is not taken for an error in a call.
    let preamble = format!(
        "#![allow(warnings)] #![forbid(unsafe_code)] extern crate {crate_name} as _; \
         use pathcov_guest::{{interpreter::*, show, show::*}}; \
         const TYPES: &ErrorFreeTypes = &ErrorFreeTypes {{ crate_name: {crate_name:?}, own_names: &{:?}, \
         error_words_of_std: &{ERROR_WORDS_OF_STD:?} }};",
        Vec::from_iter(error_free_types)
    );
    let lines = calls.iter().enumerate().map(|(index, call)| call_line(index, call)).join("\n");
    let table = (0..calls.len()).map(|index| format!("Call{index}::run")).join(", ");
    format!(
        "{preamble}\n{lines}\n{FAILING_WRITER}\nfn main() {{ pathcov_guest::serve::serve(&[{table}]); }}\n"
    )
}

/// Returns a type that implements `DriverCall` for `call`, all on one line.
///
/// The `impl` is marked as derived, because derived code gets no coverage counters. That keeps the driver's own code out
/// of the traces.
fn call_line(index: usize, call: &ApiCall) -> String {
    let mut arguments = Vec::new();
    // An argument that is passed by `&mut` is declared before the call, so that it can be observed after the call.
    let mut before = String::new();
    let mut after = String::new();
    for (position, hole) in call.form.holes.iter().enumerate() {
        if let ValueShape::Borrowed { inner, is_mutable: true, passing } = hole {
            before += &format!("let w{position} = WatchedArgument::unset(); ");
            after += &format!("m.observe(show!(w{position}.afterwards()?, TYPES)); ");
            arguments.push(reborrow(&format!("w{position}.lend(m, {})", read_value(inner)), true, *passing));
        } else {
            arguments.push(read_value(hole));
        }
    }
    let expression = call_expression(call, arguments);

    let mut returns = String::new();
    for (number, product) in call.products.iter().enumerate() {
        let access = &product.access;
        returns +=
            &format!("if role == FIRST_PRODUCT + {number} {{ return Some(Box::new(result{access})); }} ");
    }
    let line = format!(
        "struct Call{index}; #[automatically_derived] impl DriverCall for Call{index} {{ \
         fn run(m: &InputInterpreter, role: usize) -> MadeValue {{ \
         {before} {{ let result = {expression}; {returns} m.observe(show!(&result, TYPES)); }} \
         if role == LAST_CALL {{ {after} }} Some(Box::new(())) }} }}"
    );
    line.replace('\n', " ")
}

fn call_expression(call: &ApiCall, arguments: Vec<String>) -> String {
    if !call.is_from_a_test() {
        return call.form.filled(arguments);
    }
    // In code from a test, a hole may be inside a loop or a closure, or may never be reached. Each argument must be read
    // exactly once, so all of them are read first.
    let names = (0..arguments.len()).map(|position| format!("hole_{position}")).collect_vec();
    let bindings =
        names.iter().zip(arguments).map(|(name, value)| format!("let {name} = {value};")).join(" ");
    let result_type = call.products.first().map_or("_", |product| &product.own_type);
    format!("{{ {bindings} let result: {result_type} = {}; result }}", call.form.filled(names))
}

/// Returns an expression that reads a value of this shape from the input.
fn read_value(shape: &ValueShape) -> String {
    match shape {
        ValueShape::Integer(kind) if kind.name.is_empty() => "with_type_of(0, m.integer())?".to_owned(),
        ValueShape::Integer(kind) => format!("(m.integer() as {})", kind.name),
        ValueShape::Float { name, .. } => format!("(m.float() as {name})"),
        ValueShape::Char => "m.character()".to_owned(),
        ValueShape::Text => "m.text()".to_owned(),
        ValueShape::Bytes => "m.bytes()".to_owned(),
        ValueShape::List { item, .. } => {
            let item = read_value(item);
            format!("({{ let mut list = Vec::new(); for _ in 0..m.count() {{ list.push({item}); }} list }})")
        }
        ValueShape::Forms(forms) => read_one_of(forms),
        ValueShape::Borrowed { inner, is_mutable, passing } => {
            reborrow(&format!("m.lend({})", read_value(inner)), *is_mutable, *passing)
        }
        ValueShape::Own(name) => format!("m.made::<{name}>()?"),
    }
}

/// Returns an expression that reads which of `forms` the input has chosen, and then reads that form.
fn read_one_of(forms: &[ExpressionForm]) -> String {
    // Inside a `match`, the compiler could not infer the signature that a closure must have.
    if let [only] = forms {
        return format!("({{ m.count(); {} }})", read_form(only));
    }
    let mut arms = Vec::new();
    for (choice, form) in forms.iter().enumerate() {
        let pattern = if choice + 1 == forms.len() { "_".to_owned() } else { choice.to_string() };
        arms.push(format!("{pattern} => {}", read_form(form)));
    }
    format!("(match m.count() {{ {} }})", arms.join(", "))
}

fn read_form(form: &ExpressionForm) -> String {
    match &form.holes[..] {
        // A closure's result is read from the input once, however often the closure is called.
        [result] if form.text.starts_with('|') => {
            let closure = form.filled(["result.clone()".to_owned()]);
            format!("{{ let result = {}; move {closure} }}", read_value(result))
        }
        holes => form.filled(holes.iter().map(read_value)),
    }
}

/// Turns `lent`, an expression of type `&mut T`, into the kind of reference that the call takes.
fn reborrow(lent: &str, is_mutable: bool, passing: BorrowSyntax) -> String {
    let mutability = if is_mutable { "mut " } else { "" };
    let slicing = if passing == BorrowSyntax::Slice { "[..]" } else { "" };
    format!("(&{mutability}(*{lent}){slicing})")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explore::shape::ExampleLiteral;

    fn call(text: &str, holes: impl IntoIterator<Item = ValueShape>) -> ApiCall {
        ApiCall::nameless(ExpressionForm::new(text, holes), Vec::new())
    }

    #[test]
    fn the_driver_parses_and_each_call_is_on_its_own_line() {
        let choice = ValueShape::Forms(vec![
            ExpressionForm::new("None", []),
            ExpressionForm::new("Some(§)", [ValueShape::Text]),
        ]);
        let calls = [call("{\nshop::first(§)\n}", [choice]), call("shop::second(§)", [ValueShape::Bytes])];
        let source = driver_source("shop", &calls, &BTreeSet::new());
        syn::parse_file(&source).unwrap();
        let lines = source.lines().collect_vec();
        assert!(
            lines[line_of_call(0) - 1]
                .contains("shop::first((match m.count() { 0 => None, _ => Some(m.text()) }))")
        );
        assert!(lines[line_of_call(1) - 1].contains("shop::second(m.bytes())"));
    }

    #[test]
    fn only_a_mutable_argument_is_observed_after_the_call() {
        let holes =
            [false, true].map(|is_mutable| ValueShape::Char.borrowed(is_mutable, BorrowSyntax::Reference));
        let line = call_line(0, &call("f(§, §)", holes));
        assert!(line.contains("w1.afterwards()") && !line.contains("w0"), "{line}");
    }

    #[test]
    fn a_hole_in_a_loop_or_a_closure_is_read_once() {
        let mut from_test = call("{ loop { f(§); } }", [ValueShape::Char]);
        from_test.examples.push(vec![ExampleLiteral::Char('a')]);
        let expected = "{ let hole_0 = x; let result: _ = { loop { f(hole_0); } }; result }";
        assert_eq!(call_expression(&from_test, vec!["x".to_owned()]), expected);
        let closure = read_form(&ExpressionForm::new("|_| §", [ValueShape::Char]));
        assert_eq!(closure, "{ let result = m.character(); move |_| result.clone() }");
    }
}
