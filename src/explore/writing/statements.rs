//! Writes an input as the statements of a test.

use super::names::{first_free_name, is_identifier, snake_case};
use crate::explore::driver::server::{Observation, observations};
use crate::explore::inputs::{Input, Value};
use crate::explore::shape::{Call, HOLE, Integer, Passing, Shape};
use itertools::Itertools;
use std::collections::{BTreeSet, VecDeque};

/// Returns the statements that make the calls of `input`. If the driver's `observed` results are given, the statements
/// also assert them.
// RENAME: test_statements
pub fn of(calls: &[Call], input: &Input, observed: Option<&str>) -> Vec<String> {
    let observations = observed.into_iter().flat_map(observations).collect();
    let mut writer = StatementWriter { calls, observations, lines: Vec::new(), variables: BTreeSet::new() };
    let arguments = writer.arguments(input, true);
    let mut changed_variables = Vec::new();
    for (hole, argument) in input.holes(calls).iter().zip(&arguments) {
        if matches!(hole, Shape::Lent { is_mutable: true, .. }) {
            changed_variables.push(argument.trim_start_matches("&mut ").to_owned());
        }
    }
    let text = calls[input.call].form.filled(arguments);
    match Vec::from_iter(text.lines())[..] {
        // The call was cut from an existing test.
        ["{", ref set_up @ .., last, "}"] => {
            writer.lines.extend(set_up.iter().map(|line| (*line).to_owned()));
            writer.add_call(last);
        }
        _ => writer.add_call(&text),
    }
    for variable in changed_variables {
        if let Some(Observation::Equal { expression, expected }) = writer.observations.pop_front() {
            writer.lines.push(assertion(&variable, expression, expected));
        }
    }
    writer.lines
}

struct StatementWriter<'a> {
    calls: &'a [Call],
    /// What the driver observed for each call that is still to be written.
    observations: VecDeque<Observation<'a>>,
    lines: Vec<String>,
    variables: BTreeSet<String>,
}

impl StatementWriter<'_> {
    /// Adds a statement that makes the call, and that asserts its result if the driver could observe it.
    fn add_call(&mut self, call: &str) {
        self.lines.push(match self.observations.pop_front().unwrap_or(Observation::Unit) {
            Observation::Equal { expression, expected } => assertion(call, expression, expected),
            Observation::Unit => format!("{call};"),
            Observation::Opaque => format!("let _ = {call};"),
        });
    }

    /// Returns the expression for each argument, and adds the statements that those expressions need.
    ///
    /// Only the last call of a test may borrow a temporary, because the result of any other call may keep the borrow.
    fn arguments(&mut self, input: &Input, allows_temporary: bool) -> Vec<String> {
        self.expressions(input.holes(self.calls), &input.arguments, allows_temporary)
    }

    fn expressions(&mut self, holes: &[Shape], values: &[Value], allows_temporary: bool) -> Vec<String> {
        holes.iter().zip(values).map(|(hole, value)| self.expression(hole, value, allows_temporary)).collect()
    }

    fn expression(&mut self, shape: &Shape, value: &Value, allows_temporary: bool) -> String {
        match (shape, value) {
            (Shape::Lent { inner, is_mutable, passing }, _) => {
                let mut borrowed = match &**inner {
                    Shape::Own(name) => self.own_value(name, value, *is_mutable),
                    _ => self.expression(inner, value, allows_temporary && !is_mutable),
                };
                if *passing == Passing::Slice {
                    borrowed = borrowed.strip_prefix("vec!").unwrap_or(&borrowed).to_owned();
                }
                let is_temporary = borrowed.contains(['(', '!']) || borrowed.contains("::");
                let needs_variable = *is_mutable || (is_temporary && !allows_temporary);
                if needs_variable && !self.variables.contains(&borrowed) {
                    let name = if borrowed.starts_with("FailingWriter") { "writer" } else { "argument" };
                    borrowed = self.add_variable(name, &borrowed, *is_mutable);
                }
                match passing {
                    Passing::Implied => borrowed,
                    _ if *is_mutable => format!("&mut {}", as_operand(&borrowed)),
                    _ => format!("&{}", as_operand(&borrowed)),
                }
            }
            (Shape::Own(name), _) => self.own_value(name, value, false),
            (Shape::Integer(integer), Value::Integer(number)) => integer_expression(*number, integer),
            (Shape::Float { name, is_suffixed }, Value::Float(number)) => {
                float_expression(*number, name, *is_suffixed)
            }
            (_, Value::Char(character)) => format!("{character:?}"),
            (Shape::Text, Value::Bytes(bytes)) => format!("{:?}", String::from_utf8_lossy(bytes)),
            (_, Value::Bytes(bytes)) => format!("b\"{}\"", bytes.escape_ascii()),
            (Shape::List { empty, .. }, Value::List(items)) if items.is_empty() => empty.clone(),
            (Shape::List { item, .. }, Value::List(items)) => {
                let mut items = items.iter().map(|value| self.expression(item, value, allows_temporary));
                format!("vec![{}]", items.join(", "))
            }
            (Shape::Forms(forms), Value::Form(choice, parts)) => {
                let form = &forms[*choice];
                form.filled(self.expressions(&form.holes, parts, allows_temporary))
            }
            _ => unreachable!("the generator makes each value for its shape"),
        }
    }

    /// Adds the statements that make and change a value of one of the library's types, and returns its variable. A
    /// constant that nothing changes needs no variable, and is returned as it is.
    fn own_value(&mut self, own_type: &str, value: &Value, is_mutable: bool) -> String {
        let Value::Made { maker, product, steps } = value else {
            unreachable!("the generator makes each value for its shape")
        };
        let call = &self.calls[maker.call];
        let access = call.products[*product].access.replace(".ok()?", "?").replace('?', ".unwrap()");
        let expression = call.form.filled(self.arguments(maker, false)).replace('\n', " ") + &access;
        let is_constant = call.name.is_empty() && !call.is_from_a_test() && maker.arguments.is_empty();
        let is_changed = is_mutable || !steps.is_empty();
        if is_constant && !is_changed {
            return expression;
        }
        let type_name =
            own_type.split('<').next().and_then(|path| path.rsplit("::").next()).unwrap_or_default();
        let variable = self.add_variable(&snake_case(type_name), &expression, is_changed);
        for step in steps {
            let form = &self.calls[step.call].form;
            let mut arguments = match form.holes[0] {
                Shape::Lent { passing: Passing::Implied, .. } => vec![variable.clone()],
                _ => vec![format!("&mut {variable}")],
            };
            arguments.extend(self.arguments(step, false));
            self.add_call(&form.filled(arguments));
        }
        variable
    }

    /// Adds a `let` statement, and returns the name that the variable got.
    fn add_variable(&mut self, wanted_name: &str, expression: &str, is_mutable: bool) -> String {
        let name = first_free_name(wanted_name, |name| !self.variables.contains(name) && is_identifier(name));
        self.lines.push(format!("let {}{name} = {expression};", if is_mutable { "mut " } else { "" }));
        self.variables.insert(name.clone());
        name
    }
}

/// Returns a statement that asserts something about `value`. `template` is the compared expression, with a hole for
/// `value`, such as `§.to_string()`.
fn assertion(value: &str, template: &str, expected: &str) -> String {
    let value = if template.contains("§.") { as_operand(value) } else { value.to_owned() };
    let actual = template.replacen(HOLE, &value, 1);
    match expected {
        "true" => format!("assert!({actual});"),
        "false" => format!("assert!(!{});", as_operand(&actual)),
        _ => format!("assert_eq!({actual}, {});", raw_if_plainer(expected)),
    }
}

/// Puts `expression` in parentheses, unless it binds more tightly than any operator.
fn as_operand(expression: &str) -> String {
    match syn::parse_str(expression) {
        Ok(syn::Expr::Binary(_) | syn::Expr::Range(_) | syn::Expr::Cast(_) | syn::Expr::Reference(_)) => {
            format!("({expression})")
        }
        _ => expression.to_owned(),
    }
}

/// Turns a string literal into a raw one if that saves escaping quotes, which are common in `Debug` text.
fn raw_if_plainer(literal: &str) -> String {
    let Ok(string) = syn::parse_str::<syn::LitStr>(literal) else { return literal.to_owned() };
    let text = string.value();
    let is_printable = text.bytes().all(|byte| matches!(byte, b' '..=b'~'));
    if is_printable && text.contains('"') && !text.contains("\"#") {
        format!("r#\"{text}\"#")
    } else {
        literal.to_owned()
    }
}

fn integer_expression(number: i128, Integer { name, is_suffixed, .. }: &Integer) -> String {
    // The range of `u128` is cut off at `i128::MAX`, so its end is not `u128::MAX`.
    match Integer::named(name, false) {
        Some(range) if number == range.max && name != "u128" => format!("{name}::MAX"),
        Some(range) if number == range.max - 1 && number > 0xffff && name != "u128" => {
            format!("{name}::MAX - 1")
        }
        Some(range) if number == range.min && number < 0 => format!("{name}::MIN"),
        _ if *is_suffixed => format!("{number}_{name}"),
        _ => number.to_string(),
    }
}

fn float_expression(number: f64, name: &str, is_suffixed: bool) -> String {
    let digits = if name == "f32" { format!("{:?}", number as f32) } else { format!("{number:?}") };
    match digits.as_str() {
        "NaN" => format!("{name}::NAN"),
        "inf" => format!("{name}::INFINITY"),
        "-inf" => format!("{name}::NEG_INFINITY"),
        _ if is_suffixed => format!("{digits}_{name}"),
        _ => digits,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explore::inputs::sample;

    #[test]
    fn a_value_is_made_and_changed_before_the_last_call() {
        let statements = of(&sample::calls(), &sample::find_after_pushing(&[4, 255], "a\n"), None);
        let expected = [
            "let mut stack = demo::Stack::new();",
            "stack.push(4);",
            "stack.push(u8::MAX);",
            r#"stack.find("a\n");"#,
        ];
        assert_eq!(statements, expected);
    }

    #[test]
    fn an_assertion_has_only_the_parentheses_and_escapes_that_it_needs() {
        assert_eq!(assertion("f()", "§.is_ok()", "true"), "assert!(f().is_ok());");
        assert_eq!(assertion("a == b", "§", "false"), "assert!(!(a == b));");
        assert_eq!(assertion("&a[0]", "§.len()", "2"), "assert_eq!((&a[0]).len(), 2);");
        assert_eq!(assertion("f()", "§", r#""A(\"b\")""#), r##"assert_eq!(f(), r#"A("b")"#);"##);
    }

    #[test]
    fn extreme_numbers_are_written_by_name() {
        let long = Integer::named("i64", true).unwrap();
        let written = [long.min, long.max - 1, 7].map(|number| integer_expression(number, &long));
        assert_eq!(written, ["i64::MIN", "i64::MAX - 1", "7_i64"]);
        assert_eq!(float_expression(f64::MAX, "f32", false), "f32::INFINITY");
    }
}
