//! One function's syntax tree, read again from the run's copy of its file.

use crate::compiler::{Extent, Position};
use crate::source::{Function, FunctionKind, SourceText};
use syn::spanned::Spanned;
use syn::visit::Visit;

pub struct Syntax<'a> {
    pub source: &'a SourceText,
    pub whole: Extent,
    tree: Tree,
}

enum Tree {
    Function(Box<syn::ImplItemFn>),
    Closure(Box<syn::Expr>),
}

impl<'a> Syntax<'a> {
    /// Gives none for a function that is not plain Rust, such as one in a macro's definition.
    pub fn of(function: &Function, source: &'a SourceText) -> Option<Self> {
        let text = source.slice(function.extent);
        let tree = match function.kind {
            FunctionKind::Function => Tree::Function(syn::parse_str(text).ok()?),
            FunctionKind::Closure => Tree::Closure(syn::parse_str(text).ok()?),
        };
        Some(Syntax { source, whole: function.extent, tree })
    }

    pub fn signature(&self) -> Option<&syn::Signature> {
        match &self.tree {
            Tree::Function(function) => Some(&function.sig),
            Tree::Closure(_) => None,
        }
    }

    pub fn never_returns(&self) -> bool {
        let output = self.signature().map(|signature| &signature.output);
        matches!(output, Some(syn::ReturnType::Type(_, output)) if matches!(**output, syn::Type::Never(_)))
    }

    pub fn visit<'s>(&'s self, visitor: &mut impl Visit<'s>) {
        match &self.tree {
            Tree::Function(function) => visitor.visit_impl_item_fn(function),
            Tree::Closure(closure) => match &**closure {
                // Past the visitor's own method, which may skip nested closures.
                syn::Expr::Closure(closure) => syn::visit::visit_expr_closure(visitor, closure),
                syn::Expr::Async(block) => syn::visit::visit_expr_async(visitor, block),
                other => visitor.visit_expr(other),
            },
        }
    }

    /// Where a node of the tree lies in the file.
    pub fn extent(&self, node: &impl Spanned) -> Extent {
        let Position { line, column } = self.whole.start;
        let position = |at: proc_macro2::LineColumn| Position {
            line: line + (at.line as u32).saturating_sub(1),
            column: at.column as u32 + if at.line == 1 { column } else { 1 },
        };
        let span = node.span();
        Extent { start: position(span.start()), end: position(span.end()) }
    }
}
