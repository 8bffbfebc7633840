//! What the form of an expression or a statement says about where a probe may go.

use crate::model::Extent;
use crate::source::parse::extent;
use crate::source::syntax::is_logical;
use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Expr, Stmt};

pub fn is_construct(expression: &Expr) -> bool {
    use Expr::{ForLoop, If, Loop, Match, Try, While};
    matches!(expression, ForLoop(_) | If(_) | Loop(_) | Match(_) | Try(_) | While(_))
}

/// Whether an expression is sure not to stand for a place, and may have probes inside it.
pub fn is_value(expression: &Expr) -> bool {
    match expression {
        Expr::Paren(inner) => is_value(&inner.expr),
        Expr::Await(_) | Expr::Block(_) | Expr::Call(_) | Expr::MethodCall(_) | Expr::Tuple(_) => true,
        _ => is_construct(expression),
    }
}

pub fn first_operand(condition: &Expr) -> &Expr {
    match condition {
        Expr::Binary(pair) if is_logical(condition) => first_operand(&pair.left),
        _ => condition,
    }
}

/// Returns the operands of a chain of `&&` and `||`, except for the first.
pub fn later_operands(condition: &Expr) -> Vec<&Expr> {
    match condition {
        Expr::Binary(pair) if is_logical(condition) => {
            let mut operands = later_operands(&pair.left);
            operands.push(&pair.right);
            operands
        }
        _ => Vec::new(),
    }
}

pub fn has_await(tokens: TokenStream) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Group(group) => has_await(group.stream()),
        token => token.to_string() == "await",
    })
}

/// Returns the outer attributes of a node, as tokens in brackets, and the extent of the rest of the node.
fn split_attributes(node: &impl ToTokens) -> (Vec<TokenTree>, Extent) {
    let tokens: Vec<_> = node.to_token_stream().into_iter().collect();
    let mut rest = tokens.as_slice();
    let mut attributes = Vec::new();
    while let [TokenTree::Punct(mark), attribute, later @ ..] = rest
        && mark.as_char() == '#'
    {
        attributes.push(attribute.clone());
        rest = later;
    }
    (attributes, extent(&TokenStream::from_iter(rest.iter().cloned())))
}

pub fn without_attributes(expression: &Expr) -> Extent {
    split_attributes(expression).1
}

pub fn has_cfg(statement: &Stmt) -> bool {
    split_attributes(statement).0.iter().any(|attribute| attribute.to_string().starts_with("[cfg"))
}
