//! Finds jumps out of nested loops. In Rust, each such jump has a label.

use super::DesignFlaw;
use super::syntax::FunctionSyntax;
use crate::source::parse::extent;
use syn::visit::{self, Visit};
use syn::{Expr, ExprBreak, ExprContinue, Label, Lifetime};

pub fn find(syntax: &FunctionSyntax) -> Vec<DesignFlaw<'static>> {
    let mut finder = JumpFinder { targets: Vec::new(), flaws: Vec::new() };
    syntax.visit(&mut finder);
    finder.flaws
}

struct JumpFinder<'a> {
    /// The loops and blocks around the current expression, outermost first.
    targets: Vec<JumpTarget<'a>>,
    flaws: Vec<DesignFlaw<'static>>,
}

struct JumpTarget<'a> {
    label: Option<&'a Label>,
    is_loop: bool,
}

impl JumpFinder<'_> {
    fn check_jump(&mut self, jump: &Expr, label: &Lifetime) {
        let has_label = |target: &JumpTarget| target.label.is_some_and(|own| own.name == *label);
        let Some(depth) = self.targets.iter().rposition(has_label) else { return };
        // A `continue` stays in the loop that it names.
        let (keyword, left) = match jump {
            Expr::Continue(_) => ("continue", &self.targets[depth + 1..]),
            _ => ("break", &self.targets[depth..]),
        };
        let loops = left.iter().filter(|target| target.is_loop).count();
        if loops > 1 {
            self.flaws.push(DesignFlaw::Jump {
                at: extent(jump).start,
                text: format!("{keyword} {label}"),
                loops,
            });
        }
    }
}

impl<'a> Visit<'a> for JumpFinder<'a> {
    fn visit_expr(&mut self, node: &'a Expr) {
        let depth = self.targets.len();
        match node {
            Expr::Loop(syn::ExprLoop { label, .. })
            | Expr::While(syn::ExprWhile { label, .. })
            | Expr::ForLoop(syn::ExprForLoop { label, .. }) => {
                self.targets.push(JumpTarget { label: label.as_ref(), is_loop: true });
            }
            Expr::Block(block) => {
                self.targets.push(JumpTarget { label: block.label.as_ref(), is_loop: false })
            }
            Expr::Break(ExprBreak { label: Some(label), .. })
            | Expr::Continue(ExprContinue { label: Some(label), .. }) => self.check_jump(node, label),
            // Closures and async blocks are examined as functions of their own.
            Expr::Closure(_) | Expr::Async(_) => return,
            _ => {}
        }
        visit::visit_expr(self, node);
        self.targets.truncate(depth);
    }

    /// Skips nested items, whose functions are examined separately.
    fn visit_item(&mut self, _: &'a syn::Item) {}
}
