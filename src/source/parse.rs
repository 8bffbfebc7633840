//! The one place that parses Rust source, and that turns the parser's spans into extents.

use crate::model::{Extent, Position, SourceText};
use proc_macro2::TokenStream;
use syn::Expr;
use syn::spanned::Spanned;

pub fn file(source: &SourceText) -> syn::Result<syn::File> {
    syn::parse_file(source.as_str())
}

/// Returns `None` if the text is not even made of Rust's tokens.
pub fn tokens(source: &SourceText) -> Option<TokenStream> {
    source.as_str().parse().ok()
}

/// Parses a part of a file. The part is padded so that its nodes have the extents that they have in the whole file.
pub fn part<T: syn::parse::Parse>(source: &SourceText, at: Extent) -> Option<T> {
    let lines_before = at.start.line.saturating_sub(1) as usize;
    let columns_before = at.start.column.saturating_sub(1) as usize;
    // A damaged run may place a function anywhere.
    if lines_before.max(columns_before) > source.as_str().len() {
        return None;
    }
    let padded = "\n".repeat(lines_before) + &" ".repeat(columns_before) + source.slice(at);
    syn::parse_str(&padded).ok()
}

pub fn extent(node: &impl Spanned) -> Extent {
    let span = node.span();
    Extent { start: position(span.start()), end: position(span.end()) }
}

/// The parser counts columns from 0, and we count them from 1.
fn position(at: proc_macro2::LineColumn) -> Position {
    Position { line: at.line as u32, column: at.column as u32 + 1 }
}

/// Gives the same result as [`extent`], but sooner. That function prints the whole expression to find its ends, so in a
/// chain of `else if`, operators or method calls, each link would print all the others.
pub fn expression_extent(expression: &Expr) -> Extent {
    Extent { start: start_of(expression), end: end_of(expression) }
}

fn start_of(mut expression: &Expr) -> Position {
    loop {
        expression = match expression {
            Expr::Await(node) if node.attrs.is_empty() => &node.base,
            Expr::Binary(node) if node.attrs.is_empty() => &node.left,
            Expr::Field(node) if node.attrs.is_empty() => &node.base,
            Expr::MethodCall(node) if node.attrs.is_empty() => &node.receiver,
            Expr::Try(node) if node.attrs.is_empty() => &node.expr,
            Expr::Block(node) if node.attrs.is_empty() && node.label.is_none() => {
                return block_extent(&node.block).start;
            }
            Expr::If(node) if node.attrs.is_empty() => return extent(&node.if_token).start,
            Expr::Match(node) if node.attrs.is_empty() => return extent(&node.match_token).start,
            _ => return extent(expression).start,
        };
    }
}

fn end_of(mut expression: &Expr) -> Position {
    loop {
        expression = match expression {
            Expr::Binary(node) => &node.right,
            Expr::If(syn::ExprIf { else_branch: Some((_, branch)), .. }) => branch,
            Expr::If(node) => return block_extent(&node.then_branch).end,
            Expr::Await(node) => return extent(&node.await_token).end,
            Expr::Block(node) => return block_extent(&node.block).end,
            Expr::Field(node) => return extent(&node.member).end,
            Expr::Match(node) => return extent(&node.brace_token.span.close()).end,
            Expr::MethodCall(node) => return extent(&node.paren_token.span.close()).end,
            Expr::Try(node) => return extent(&node.question_token).end,
            _ => return extent(expression).end,
        };
    }
}

/// Quicker than [`extent`], which prints the whole block to find its ends.
pub fn block_extent(block: &syn::Block) -> Extent {
    extent(&block.brace_token.span.join())
}

#[cfg(test)]
mod tests {
    use super::*;
    use syn::visit::{self, Visit};

    #[derive(Default)]
    struct ExtentComparison {
        count: usize,
    }

    impl Visit<'_> for ExtentComparison {
        fn visit_expr(&mut self, expression: &Expr) {
            assert_eq!(expression_extent(expression), extent(expression));
            self.count += 1;
            visit::visit_expr(self, expression);
        }
    }

    #[test]
    fn the_quick_extent_of_an_expression_is_its_extent() {
        let source = "fn f() {
            if a { 1 } else if b.c.0.1 { 2 } else { 3 };
            #[cfg(x)] if a && !b || (c) { 'out: { 1 } }
            #[cfg(x)] a.b::<u8>(1)?.await.c;
            let _ = match a { _ => { #![allow(x)] -1 + &2 } }.d()? * |x| x;
        }";
        let mut comparison = ExtentComparison::default();
        comparison.visit_file(&syn::parse_file(source).unwrap());
        assert!(comparison.count > 30, "{}", comparison.count);
    }
}
