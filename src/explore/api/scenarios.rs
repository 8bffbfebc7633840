//! Cuts calls out of the existing tests and examples, which know ways to set things up that no signature shows.
//!
//! The expression in each assertion becomes a call. So does each variable that has one of the library's types, and its
//! value can then be an argument of other calls.

use super::modules::Modules;
use super::scope::{Implementors, TypeScope, token_text};
use super::shapes::products_in;
use super::snippet::{TestSnippet, macro_arguments};
use super::types::ConcreteType;
use crate::explore::shape::{Call, Form};
use crate::model::identifiers;
use itertools::Itertools;
use quote::ToTokens;
use std::collections::BTreeSet;
use syn::{Expr, Pat, Stmt};

/// Each call adds to the time that the driver takes to compile.
const MAX_CALLS: usize = 80;
const MAX_SET_UP_STATEMENTS: usize = 8;
const MAX_TEXT_BYTES: usize = 600;

pub fn calls_from_existing_tests(modules: &Modules, implementors: &Implementors) -> Vec<Call> {
    let mut found = Vec::new();
    for (module, body) in &modules.tree.tests {
        let test =
            ExistingTest { scope: TypeScope::new(modules, implementors, *module, 0), module: *module, body };
        found.extend(test.calls().into_iter().enumerate());
    }
    // Every test gives its first call before any test gives a second.
    found.sort_by_key(|(index_in_test, _)| *index_in_test);
    let mut calls: Vec<Call> = Vec::new();
    for (_, call) in found {
        match calls.iter().position(|known| known.form == call.form) {
            Some(known) => calls[known].examples.extend(call.examples),
            None if calls.len() < MAX_CALLS => calls.push(call),
            None => {}
        }
    }
    calls
}

struct ExistingTest<'a> {
    scope: TypeScope<'a>,
    module: usize,
    body: &'a [Stmt],
}

impl ExistingTest<'_> {
    /// Returns calls for assertions and for variables in turn. The last assertion comes first, as it has the most set-up.
    fn calls(&self) -> Vec<Call> {
        let mut assertions = Vec::new();
        for (index, statement) in self.body.iter().enumerate().rev() {
            if let Some(asserted) = asserted_expression(statement)
                && let Some(call) = self.cut_call(&self.body[..index], &asserted)
                && !call.form.holes.is_empty()
            {
                assertions.push(call);
            }
        }
        let variables = self.body.iter().filter_map(|statement| self.call_for_variable(statement));
        assertions.into_iter().interleave(variables).collect()
    }

    /// If `statement` declares a variable of one of the library's types, returns the call that gives its final value.
    fn call_for_variable(&self, statement: &Stmt) -> Option<Call> {
        let Stmt::Local(local) = statement else { return None };
        let pattern = if let Pat::Type(typed) = &local.pat { &typed.pat } else { &local.pat };
        let Pat::Ident(variable) = pattern else { return None };
        let own_type = self.guess_type(&local.init.as_ref()?.expr)?;
        let call = self.cut_call(self.body, &syn::parse_str(&variable.ident.to_string()).ok()?)?;
        Some(Call { products: products_in(&own_type), ..call })
    }

    /// Guesses the type from how the expression starts, as in `Stack::new()`. A wrong guess fails to compile later.
    fn guess_type(&self, value: &Expr) -> Option<ConcreteType> {
        match value {
            Expr::Call(call) => self.guess_type(&call.func),
            Expr::MethodCall(call) => self.guess_type(&call.receiver),
            Expr::Try(attempt) => self.guess_type(&attempt.expr),
            Expr::Struct(literal) => self.scope.instantiate_with_chosen_arguments(&literal.path),
            Expr::Path(function) => {
                let segments = function.path.segments.iter().dropping_back(1).cloned().collect();
                self.scope.instantiate_with_chosen_arguments(&syn::Path { leading_colon: None, segments })
            }
            _ => None,
        }
    }

    /// Returns a block that evaluates `last` after the `earlier` statements that it needs. Returns `None` if the block
    /// is too long, does not use the library, or cannot be written in another crate.
    fn cut_call(&self, earlier: &[Stmt], last: &Expr) -> Option<Call> {
        let set_up = self.needed_statements(earlier, last);
        let mut snippet = TestSnippet::new(self.scope.modules, self.module, self.body);
        for statement in &set_up {
            match (asserted_expression(statement), statement) {
                (Some(asserted), _) => snippet.add_line("let _ = ", &asserted, ";")?,
                (None, Stmt::Expr(_, None)) => snippet.add_line("", statement, ";")?,
                (None, _) => snippet.add_line("", statement, "")?,
            }
        }
        snippet.add_line("", last, "")?;
        let text = snippet.trait_imports() + &snippet.text;
        let is_too_long = set_up.len() > MAX_SET_UP_STATEMENTS || text.len() > MAX_TEXT_BYTES;
        if is_too_long || !text.contains(&self.scope.modules.crate_name) {
            return None;
        }
        let form = Form::new(format!("{{\n{text}\n}}"), snippet.holes);
        Some(Call { examples: vec![snippet.literals], ..Call::nameless(form, Vec::new()) })
    }

    /// Returns the `earlier` statements that define or may change the variables on which `last` depends.
    fn needed_statements<'b>(&self, earlier: &'b [Stmt], last: &Expr) -> Vec<&'b Stmt> {
        let mut mutable = BTreeSet::new();
        for (word, next_word) in self.body.iter().flat_map(lower_case_words).tuple_windows() {
            if word == "mut" {
                mutable.insert(next_word);
            }
        }
        let mut needed = BTreeSet::from_iter(lower_case_words(last));
        let mut statements = Vec::new();
        for statement in earlier.iter().rev() {
            let used = lower_case_words(statement);
            let is_needed = match statement {
                Stmt::Local(local) => {
                    lower_case_words(&local.pat).iter().any(|name| name != "mut" && needed.contains(name))
                }
                _ => used.iter().any(|name| needed.contains(name) && mutable.contains(name)),
            };
            if is_needed {
                needed.extend(used);
                statements.insert(0, statement);
            }
        }
        statements
    }
}

/// If `statement` is an assertion, returns what it checks. Of two sides, that is the one with more calls, or the first.
fn asserted_expression(statement: &Stmt) -> Option<Expr> {
    let (Stmt::Macro(syn::StmtMacro { mac, .. }) | Stmt::Expr(Expr::Macro(syn::ExprMacro { mac, .. }), _)) =
        statement
    else {
        return None;
    };
    let sides = match mac.path.get_ident()?.to_string().as_str() {
        "assert" => 1,
        "assert_eq" | "assert_ne" => 2,
        _ => return None,
    };
    macro_arguments(mac).into_iter().take(sides).rev().max_by_key(estimate_call_count)
}

fn estimate_call_count(expression: &Expr) -> usize {
    token_text(expression).replace("Some (", "").replace("Ok (", "").matches('(').count()
}

/// Returns the words that start with a lower-case letter, which include the names of the variables.
fn lower_case_words(code: &impl ToTokens) -> Vec<String> {
    let text = token_text(code);
    identifiers(&text).filter(|word| word.starts_with(char::is_lowercase)).map(str::to_owned).collect()
}
