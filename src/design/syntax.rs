//! One function's syntax tree, parsed again from the run's copy of its file.

use crate::model::{Function, FunctionKind, SourceText};
use crate::source::parse;
use syn::visit::Visit;

pub enum FunctionSyntax {
    Function(Box<syn::ImplItemFn>),
    Closure(Box<syn::Expr>),
}

impl FunctionSyntax {
    /// Returns `None` for a function that is not plain Rust, such as one in a macro's definition.
    pub fn parse(function: &Function, source: &SourceText) -> Option<Self> {
        match function.kind {
            FunctionKind::Function => parse::part(source, function.extent).map(FunctionSyntax::Function),
            FunctionKind::Closure => parse::part(source, function.extent).map(FunctionSyntax::Closure),
        }
    }

    /// Whether the function's return type is `!`.
    pub fn never_returns(&self) -> bool {
        let FunctionSyntax::Function(function) = self else { return false };
        let syn::ReturnType::Type(_, return_type) = &function.sig.output else { return false };
        matches!(**return_type, syn::Type::Never(_))
    }

    pub fn visit<'s>(&'s self, visitor: &mut impl Visit<'s>) {
        match self {
            FunctionSyntax::Function(function) => visitor.visit_impl_item_fn(function),
            FunctionSyntax::Closure(expression) => match &**expression {
                // The visitor's own method may skip closures, but this closure is the one that it should visit.
                syn::Expr::Closure(closure) => syn::visit::visit_expr_closure(visitor, closure),
                syn::Expr::Async(block) => syn::visit::visit_expr_async(visitor, block),
                other => visitor.visit_expr(other),
            },
        }
    }
}
