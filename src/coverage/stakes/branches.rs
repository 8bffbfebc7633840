//! Reads what the code of one branch does.

use super::Stakes;
use super::errors::ErrorSource;
use crate::model::{
    DecisionAnswer, DecisionKind, EdgeRole, Extent, Function, Outcome, SourceText, identifiers,
};
use crate::source::syntax::{BranchIndex, FileOutline, macro_name};
use syn::{Expr, Stmt};

const LOGGING_MACROS: [&str; 10] =
    ["trace", "debug", "info", "warn", "error", "log", "event", "dbg", "eprint", "eprintln"];
/// The names with which a call of a logging library starts.
const LOGGING_PATHS: [&str; 5] = ["tracing", "log", "Span", "span", "metrics"];
const REFUSING_MACROS: [&str; 2] = ["bail", "ensure"];

pub struct FileBranches<'a> {
    source: &'a SourceText,
    branches: BranchIndex,
}

pub fn is_logging_macro(name: &str) -> bool {
    LOGGING_MACROS.contains(&name) || name.ends_with("message") || name.starts_with("log_")
}

pub fn is_refusing_macro(name: &str) -> bool {
    REFUSING_MACROS.contains(&name)
}

impl<'a> FileBranches<'a> {
    pub fn new(source: &'a SourceText) -> Self {
        FileBranches { source, branches: BranchIndex::new(&FileOutline::parse(source, &[])) }
    }

    pub fn is_code(&self, region: Extent) -> bool {
        identifiers(self.source.slice(region)).next().is_some()
    }

    pub fn is_logging_call(&self, code: Extent) -> bool {
        identifiers(self.source.slice(code)).next().is_some_and(|first| LOGGING_PATHS.contains(&first))
    }

    /// Whether the function's text constructs an error, other than to wrap one that it has just matched.
    pub fn makes_errors(&self, function: &Function) -> bool {
        let text = self.source.slice(function.extent);
        let makes_error = |line: &str| {
            let has_err_value = line.rsplit("=>").next().is_some_and(|value| value.contains("Err("));
            has_err_value && !line.trim_start().starts_with("Err(e") && !line.contains("let Err(")
        };
        text.lines().any(makes_error) || identifiers(text).any(is_refusing_macro)
    }

    /// Returns the source of the error of each of the function's `?` operators.
    pub fn error_sources_in(&self, function: &Function) -> Vec<ErrorSource> {
        let edges = function.flow.iter().flat_map(|flow| &flow.edges);
        let outcomes =
            edges.filter(|edge| edge.role == EdgeRole::Error).filter_map(|edge| edge.outcome.as_deref());
        outcomes.map(|outcome| self.error_source_of(outcome)).collect()
    }

    fn error_source_of(&self, outcome: &Outcome) -> ErrorSource {
        let subject = self.branches.find(outcome).and_then(|(decision, _)| self.parse(decision.subject));
        subject.map_or(ErrorSource::Unknown, |subject| ErrorSource::of_expression(&subject))
    }

    pub fn rate_question_mark(
        &self,
        function: &Function,
        outcome: &Outcome,
        is_own_error: &dyn Fn(&ErrorSource) -> bool,
    ) -> Stakes {
        let signature = self.source.slice(function.extent).split('{').next().unwrap_or_default();
        match self.error_source_of(outcome) {
            _ if signature.contains("-> Option<") => Stakes::Minor,
            ErrorSource::MadeHere => Stakes::Refusal,
            source if is_own_error(&source) => Stakes::Logic,
            _ => Stakes::PassesErrorOn,
        }
    }

    /// Returns `None` if the outcome has no code of its own.
    pub fn rate_branch(
        &self,
        outcome: &Outcome,
        is_own_error: &dyn Fn(&ErrorSource) -> bool,
    ) -> Option<Stakes> {
        let (_, branch) = self.branches.find(outcome).filter(|_| outcome.kind != DecisionKind::Question)?;
        let stakes = rate_code(&self.parse(branch.landing?)?);
        let handles_error = match &outcome.answer {
            DecisionAnswer::Arm => outcome.label.contains("Err("),
            DecisionAnswer::Matches(pattern) => pattern.contains("Err("),
            DecisionAnswer::DoesNotMatch => outcome.text.contains("match `Ok("),
            _ => false,
        };
        if !handles_error {
            return Some(stakes);
        }
        Some(match stakes {
            _ if is_own_error(&self.error_source_of(outcome)) => stakes.min(Stakes::Logic),
            Stakes::Refusal => Stakes::PassesErrorOn,
            // The code recovers from a dependency's error, which a test can seldom cause.
            _ => stakes.min(Stakes::Minor),
        })
    }

    /// The extent of the first block of an `if` ends before its closing brace.
    fn parse(&self, code: Extent) -> Option<Expr> {
        let text = self.source.slice(code);
        syn::parse_str(text).or_else(|_| syn::parse_str(&format!("{text}\n}}"))).ok()
    }
}

fn rate_code(code: &Expr) -> Stakes {
    match code {
        Expr::Block(block) => rate_statements(&block.block.stmts),
        Expr::Macro(call) => rate_macro(&call.mac),
        Expr::Return(exit) if exit.expr.as_deref().is_some_and(is_error) => Stakes::Refusal,
        Expr::Return(_) => Stakes::OtherResult,
        Expr::Tuple(unit) if unit.elems.is_empty() => Stakes::Minor,
        _ if is_error(code) => Stakes::Refusal,
        _ => Stakes::Logic,
    }
}

/// A block is rated by the most that one of its statements does. Its variables serve the other statements.
fn rate_statements(statements: &[Stmt]) -> Stakes {
    let ratings = statements.iter().filter_map(|statement| match statement {
        Stmt::Expr(expression, _) => Some(rate_code(expression)),
        Stmt::Macro(call) => Some(rate_macro(&call.mac)),
        Stmt::Local(_) | Stmt::Item(_) => None,
    });
    ratings.max().unwrap_or(Stakes::Minor)
}

fn rate_macro(call: &syn::Macro) -> Stakes {
    match macro_name(call).as_str() {
        name if is_logging_macro(name) => Stakes::Diagnostics,
        name if is_refusing_macro(name) => Stakes::Refusal,
        _ => Stakes::Logic,
    }
}

fn is_error(value: &Expr) -> bool {
    match value {
        Expr::Try(question) => is_error(&question.expr),
        Expr::Call(call) => matches!(&*call.func, Expr::Path(callee) if callee.path.is_ident("Err")),
        _ => false,
    }
}
