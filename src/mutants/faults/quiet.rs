//! Recognises the code whose faults no test should be asked to notice: logging, capacities and panic messages.
//!
//! This goes by names. A wrong guess costs a mutant, and credits the tests with nothing.

use super::expressions::{called_name, last_name, name_words, tokens_of, without_parentheses};
use crate::model::identifiers;
use std::collections::HashSet;
use syn::visit::{self, Visit};
use syn::{Block, Expr, Local, Pat, Stmt};

const LOGGING_MACROS: [&str; 17] = [
    "trace",
    "debug",
    "info",
    "warn",
    "error",
    "log",
    "event",
    "dbg",
    "eprint",
    "eprintln",
    "log_enabled",
    "enabled",
    "counter",
    "gauge",
    "histogram",
    "span",
    "instrument",
];
const PANIC_MACROS: [&str; 4] = ["panic", "unreachable", "todo", "unimplemented"];
/// Calls that change how much memory the code takes or when its work is done, and not its result.
const TUNING_CALLS: [&str; 13] = [
    "flush",
    "sync_all",
    "sync_data",
    "set_nodelay",
    "reserve",
    "reserve_exact",
    "try_reserve",
    "shrink_to",
    "shrink_to_fit",
    "drop",
    "spin_loop",
    "yield_now",
    "sleep",
];

pub fn is_quiet_macro(call: &syn::Macro) -> bool {
    let name = last_name(&call.path);
    LOGGING_MACROS.contains(&name.as_str()) || name.starts_with("debug_assert") || name.ends_with("_span")
}

/// Says whether the arguments of this call are a capacity or a panic message.
pub fn has_quiet_arguments(call: &Expr) -> bool {
    called_name(call).is_some_and(|name| {
        name.starts_with("with_capacity")
            || name == "expect"
            || name == "expect_err"
            || TUNING_CALLS.contains(&name.as_str())
    })
}

/// The names of a file's functions that do nothing but log, tune or make debug assertions.
#[derive(Default)]
pub struct QuietFunctions {
    names: HashSet<String>,
    /// The names of its other functions, apart from the methods of traits. A `reserve` of its own may book a seat.
    other_names: HashSet<String>,
}

impl QuietFunctions {
    pub fn in_file(file: &syn::File) -> QuietFunctions {
        let mut sorted = FunctionSorting::default();
        sorted.visit_file(file);
        QuietFunctions {
            names: &sorted.quiet - &sorted.other,
            other_names: &sorted.other - &sorted.trait_methods,
        }
    }

    /// Says whether all that the expression does is to log or to tune.
    pub fn is_quiet(&self, expression: &Expr) -> bool {
        match without_parentheses(expression) {
            Expr::Macro(call) => is_quiet_macro(&call.mac),
            Expr::Block(plain) => self.is_quiet_block(&plain.block),
            Expr::If(choice) => {
                self.is_quiet_block(&choice.then_branch)
                    && choice.else_branch.as_ref().is_none_or(|(_, other)| self.is_quiet(other))
            }
            Expr::ForLoop(repetition) => self.is_quiet_block(&repetition.body),
            Expr::Await(wait) => self.is_quiet(&wait.base),
            Expr::Try(question) => self.is_quiet(&question.expr),
            other => called_name(other).is_some_and(|name| {
                let is_tuning = TUNING_CALLS.contains(&name.as_str()) && !self.other_names.contains(&name);
                is_tuning || self.names.contains(&name)
            }),
        }
    }

    /// Variables may come before the quiet statements, as these are the only code that can use them.
    fn is_quiet_block(&self, block: &Block) -> bool {
        let mut statements =
            block.stmts.iter().filter(|statement| !matches!(statement, Stmt::Local(_))).peekable();
        statements.peek().is_some()
            && statements.all(|statement| match statement {
                Stmt::Macro(call) => is_quiet_macro(&call.mac),
                Stmt::Expr(expression, _) => self.is_quiet(expression),
                Stmt::Local(_) | Stmt::Item(_) => false,
            })
    }
}

#[derive(Default)]
struct FunctionSorting {
    quiet: HashSet<String>,
    other: HashSet<String>,
    trait_methods: HashSet<String>,
}

impl FunctionSorting {
    fn add(&mut self, signature: &syn::Signature, body: &Block) {
        // A function that can change its arguments may do its work in a `let`.
        let is_quiet = matches!(signature.output, syn::ReturnType::Default)
            && !identifiers(&tokens_of(&signature.inputs)).any(|word| word == "mut")
            && QuietFunctions::default().is_quiet_block(body);
        let names = if is_quiet { &mut self.quiet } else { &mut self.other };
        names.insert(signature.ident.to_string());
    }
}

impl Visit<'_> for FunctionSorting {
    fn visit_item_fn(&mut self, item: &syn::ItemFn) {
        self.add(&item.sig, &item.block);
    }

    fn visit_item_impl(&mut self, block: &syn::ItemImpl) {
        for item in block.items.iter().filter(|_| block.trait_.is_some()) {
            if let syn::ImplItem::Fn(method) = item {
                self.trait_methods.insert(method.sig.ident.to_string());
            }
        }
        visit::visit_item_impl(self, block);
    }

    fn visit_impl_item_fn(&mut self, item: &syn::ImplItemFn) {
        self.add(&item.sig, &item.block);
    }
}

/// Says whether any result of this function would do: a hint of a size, or a hash for a table.
pub fn has_free_result(signature: &syn::Signature) -> bool {
    let name = signature.ident.to_string();
    let returns_number = matches!(tokens_of(&signature.output).as_str(), "-> u32" | "-> u64" | "-> usize");
    name == "size_hint"
        || (returns_number && name_words(&name).any(|word| word == "hash" || word == "capacity"))
}

/// Says whether the block does nothing but panic, as an assertion that is written out does.
pub fn only_panics(block: &Block) -> bool {
    let call = match &block.stmts[..] {
        [Stmt::Macro(statement)] => &statement.mac,
        [Stmt::Expr(Expr::Macro(expression), _)] => &expression.mac,
        _ => return false,
    };
    PANIC_MACROS.contains(&last_name(&call.path).as_str())
}

/// Says whether a variable is used by the statements after it, and only in quiet code.
pub fn is_quiet_variable(local: &Local, later_statements: &[Stmt]) -> bool {
    let pattern = match &local.pat {
        Pat::Type(typed) => &*typed.pat,
        pattern => pattern,
    };
    let Pat::Ident(variable) = pattern else { return false };
    let mut uses =
        VariableUses { name: variable.ident.to_string(), is_in_quiet_code: false, quiet: 0, other: 0 };
    for statement in later_statements {
        uses.visit_stmt(statement);
        if uses.other > 0 {
            return false;
        }
    }
    uses.quiet > 0
}

struct VariableUses {
    name: String,
    is_in_quiet_code: bool,
    quiet: usize,
    other: usize,
}

impl VariableUses {
    fn count(&mut self, is_quiet: bool) {
        if is_quiet {
            self.quiet += 1;
        } else {
            self.other += 1;
        }
    }
}

impl Visit<'_> for VariableUses {
    fn visit_expr(&mut self, expression: &Expr) {
        let arguments = match expression {
            // A guard is named so that it can be dropped, and is used all the while.
            _ if !has_quiet_arguments(expression) || called_name(expression).as_deref() == Some("drop") => {
                return visit::visit_expr(self, expression);
            }
            Expr::MethodCall(call) => {
                self.visit_expr(&call.receiver);
                &call.args
            }
            Expr::Call(call) => &call.args,
            _ => return,
        };
        let was_quiet = self.is_in_quiet_code;
        self.is_in_quiet_code = true;
        for argument in arguments {
            self.visit_expr(argument);
        }
        self.is_in_quiet_code = was_quiet;
    }

    fn visit_expr_path(&mut self, path: &syn::ExprPath) {
        if path.path.is_ident(&self.name) {
            self.count(self.is_in_quiet_code);
        }
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        if identifiers(&tokens_of(&call.tokens)).any(|word| word == self.name) {
            self.count(self.is_in_quiet_code || is_quiet_macro(call));
        }
    }
}
