//! Faults in statements: an effect dropped, and an error ignored.

use super::builder::{SiteBuilder, SwitchText, is_on, shortened};
use super::expressions::{last_name, tokens_of, without_parentheses};
use super::fault::{Fault, Observation};
use super::operators::is_compound_assignment;
use crate::model::{Extent, MutantKind};
use crate::runtime::SWITCH_CRATE;
use crate::source::parse::{expression_extent, extent};
use syn::{Expr, ExprTry};

/// The macros whose output is a result of the code, and not a log of it.
const OUTPUT_MACROS: [&str; 4] = ["print", "println", "write", "writeln"];

/// Says whether an expression is there for its effect, when its value is not used.
pub fn is_effect(expression: &Expr) -> bool {
    match without_parentheses(expression) {
        Expr::Assign(_) | Expr::Call(_) | Expr::MethodCall(_) => true,
        Expr::Binary(operation) => is_compound_assignment(&operation.op),
        Expr::Await(wait) => is_effect(&wait.base),
        Expr::Try(question) => is_effect(&question.expr),
        Expr::Macro(call) => is_output(&call.mac),
        _ => false,
    }
}

pub fn is_output(call: &syn::Macro) -> bool {
    OUTPUT_MACROS.contains(&last_name(&call.path).as_str())
}

/// Drops the code at `site`, which is a statement without its semicolon, or an expression of type `()`.
///
/// The replacement keeps the code in a branch that never runs, as other code may infer its types from it.
pub fn drop_effect(builder: &mut SiteBuilder, site: Extent, tokens: &str) {
    let digest = builder.new_digest("drop", tokens);
    let code = builder.source.slice(site);
    let description = format!("`{}` removed", shortened(code));
    let fault = Fault::new(
        digest,
        MutantKind::DroppedStatement,
        site,
        format!("if false {{ {code}; }}"),
        description,
    );
    builder
        .add_speculative(vec![fault], SwitchText::around(site, format!("if !{} {{ ", is_on(digest)), "; }"));
}

/// Adds the fault of a statement that ends in `?;`.
pub fn ignore_error(builder: &mut SiteBuilder, whole: &Expr, question: &ExprTry) {
    let site = expression_extent(whole);
    let digest = builder.new_digest("ignored error", &tokens_of(whole));
    let replacement = format!("let _ = {}", builder.text(&question.expr));
    let description = format!("the error of `{}` ignored", builder.quote(&question.expr));
    let fault = Fault::new(digest, MutantKind::IgnoredError, site, replacement, description);
    let after = format!(
        " {{ __result => if !{} {{ __result?; {SWITCH_CRATE}::finished({digest}); }} }}",
        is_on(digest)
    );
    let replaced_tokens = vec![(extent(&question.question_token), ")".to_owned())];
    let switch = SwitchText { site, before: "match (".to_owned(), after, replaced_tokens };
    builder.add_speculative(vec![fault.observing(Observation::Error)], switch);
}
