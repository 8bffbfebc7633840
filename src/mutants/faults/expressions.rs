//! What the form of an expression says about it.

use crate::model::identifiers;
use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{Block, Expr, Stmt, UnOp};

pub fn without_parentheses(mut expression: &Expr) -> &Expr {
    while let Expr::Paren(inner) = expression {
        expression = &inner.expr;
    }
    expression
}

/// Returns the tokens of a node as text, which is the same however the source is formatted.
pub fn tokens_of(node: &impl ToTokens) -> String {
    node.to_token_stream().to_string()
}

/// Says whether the expression is a variable, a constant, or a field of one, so that reading it twice is harmless.
pub fn is_plain_value(expression: &Expr) -> bool {
    match without_parentheses(expression) {
        Expr::Path(_) | Expr::Lit(_) => true,
        Expr::Field(access) => is_plain_value(&access.base),
        Expr::Unary(unary) => matches!(unary.op, UnOp::Deref(_)) && is_plain_value(&unary.expr),
        _ => false,
    }
}

/// Says whether the expression is made of literals, names in capitals, `cfg!`, `size_of` and `align_of`.
pub fn is_constant(expression: &Expr) -> bool {
    match without_parentheses(expression) {
        Expr::Lit(_) => true,
        Expr::Path(path) => {
            let name = last_name(&path.path);
            name.contains(char::is_uppercase) && !name.contains(char::is_lowercase)
        }
        Expr::Macro(call) => last_name(&call.mac.path) == "cfg",
        Expr::Unary(unary) => is_constant(&unary.expr),
        Expr::Cast(cast) => is_constant(&cast.expr),
        Expr::Binary(pair) => is_constant(&pair.left) && is_constant(&pair.right),
        Expr::Call(call) => {
            matches!(called_name(expression).as_deref(), Some("size_of" | "align_of")) && call.args.is_empty()
        }
        _ => false,
    }
}

pub fn last_name(path: &syn::Path) -> String {
    path.segments.last().map(|segment| segment.ident.to_string()).unwrap_or_default()
}

/// Returns the name of the function or method that the expression calls.
pub fn called_name(expression: &Expr) -> Option<String> {
    match expression {
        Expr::MethodCall(call) => Some(call.method.to_string()),
        Expr::Call(call) => match &*call.func {
            Expr::Path(path) => Some(last_name(&path.path)),
            _ => None,
        },
        _ => None,
    }
}

/// Returns the value of an integer literal, or of a float literal that is a whole number.
pub fn small_number(expression: &Expr) -> Option<u8> {
    let Expr::Lit(literal) = without_parentheses(expression) else { return None };
    match &literal.lit {
        syn::Lit::Int(number) => number.base10_parse().ok(),
        syn::Lit::Float(number) => {
            number.base10_digits().trim_end_matches('0').strip_suffix('.')?.parse().ok()
        }
        _ => None,
    }
}

/// Says whether the expression has a part that satisfies the predicate, or satisfies it itself.
pub fn has_part(expression: &Expr, is_wanted: impl Fn(&Expr) -> bool) -> bool {
    struct PartSearch<F> {
        is_wanted: F,
        is_found: bool,
    }
    impl<F: Fn(&Expr) -> bool> Visit<'_> for PartSearch<F> {
        fn visit_expr(&mut self, part: &Expr) {
            self.is_found |= (self.is_wanted)(part);
            if !self.is_found {
                visit::visit_expr(self, part);
            }
        }
    }
    let mut search = PartSearch { is_wanted, is_found: false };
    search.visit_expr(expression);
    search.is_found
}

/// Returns all the expressions in a statement, each before its own parts.
pub fn parts_of(statement: &Stmt) -> Vec<&Expr> {
    struct PartList<'a>(Vec<&'a Expr>);
    impl<'a> Visit<'a> for PartList<'a> {
        fn visit_expr(&mut self, part: &'a Expr) {
            self.0.push(part);
            visit::visit_expr(self, part);
        }
    }
    let mut parts = PartList(Vec::new());
    parts.visit_stmt(statement);
    parts.0
}

pub fn only_expression(block: &Block) -> Option<&Expr> {
    match &block.stmts[..] {
        [Stmt::Expr(expression, _)] => Some(expression),
        _ => None,
    }
}

/// Returns the words of a name in snake case, without the digits at their ends.
pub fn name_words(name: &str) -> impl Iterator<Item = &str> {
    name.split('_').map(|word| word.trim_end_matches(|last: char| last.is_ascii_digit()))
}

/// Says whether evaluating the expression may do more than read values, compute with them, and panic.
pub fn may_have_effect(expression: &Expr) -> bool {
    has_part(expression, |part| {
        !matches!(
            part,
            Expr::Binary(_)
                | Expr::Cast(_)
                | Expr::Field(_)
                | Expr::Index(_)
                | Expr::Lit(_)
                | Expr::Paren(_)
                | Expr::Path(_)
                | Expr::Range(_)
                | Expr::Reference(_)
                | Expr::Tuple(_)
                | Expr::Unary(_)
        )
    })
}

pub fn mentions(node: &impl ToTokens, name: &str) -> bool {
    identifiers(&tokens_of(node)).any(|word| word == name)
}

/// Says whether the expression binds tighter than any operator, so that it needs no parentheses as an operand.
pub fn is_atom(expression: &Expr) -> bool {
    use Expr::{Await, Call, Field, Index, Lit, Macro, MethodCall, Paren, Path, Try};
    matches!(
        expression,
        Await(_)
            | Call(_)
            | Field(_)
            | Index(_)
            | Lit(_)
            | Macro(_)
            | MethodCall(_)
            | Paren(_)
            | Path(_)
            | Try(_)
    )
}
