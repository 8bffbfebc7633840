//! The items, branches and statements of a file, which are the things that a waiver comment can refer to.

use crate::model::{Extent, Function, Position, SourceText};
use crate::source::parse::{self, block_extent, extent};
use crate::source::syntax::{ItemNode, ItemNodeKind, ModuleDeclaration, is_test_code};
use itertools::Itertools;
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};

/// In each list, an outer construct comes before those inside it. Nothing inside a macro is listed.
#[derive(Default)]
pub struct CommentTargets {
    pub items: Vec<TargetItem>,
    pub branches: Vec<TargetBranch>,
    pub statements: Vec<Extent>,
    /// The start of each `#[cfg]` attribute.
    pub conditions: Vec<Position>,
    /// The inline modules around the code that is being visited.
    inline_modules: Vec<ModuleDeclaration>,
    /// Whether the code that is being visited is test code.
    is_in_test: bool,
}

/// An item or a closure that a comment can refer to.
pub struct TargetItem {
    /// The extent includes the item's attributes.
    pub whole: Extent,
    /// The item up to and including its opening brace, or all of it if it has no braces.
    pub head: Extent,
    pub kind: TargetItemKind,
    /// The conditions of the item's own `#[cfg]` attributes, without white space.
    cfgs: Vec<String>,
}

pub enum TargetItemKind {
    Function {
        name: String,
        is_test: bool,
    },
    /// A `mod name;`.
    ModuleFile {
        inline_modules: Vec<ModuleDeclaration>,
        declaration: ModuleDeclaration,
    },
    Macro,
    Closure,
    /// An `impl`, a `trait` or an inline `mod`.
    Container,
}

/// Code that runs on some outcomes of a decision.
#[derive(Clone, Copy)]
pub struct TargetBranch {
    /// The start of the arm, or of the `if`, `else`, `let`, `for` or `while`.
    pub start: Position,
    /// The pattern, guard or condition.
    pub head: Extent,
    pub body: Extent,
    pub is_arm: bool,
}

impl CommentTargets {
    /// Returns an empty outline for a file that does not parse.
    pub fn parse(source: &SourceText) -> CommentTargets {
        let mut outline = CommentTargets::default();
        if let Ok(file) = parse::file(source) {
            outline.is_in_test = is_test_code(&file.attrs);
            outline.visit_file(&file);
        }
        outline
    }

    /// Returns how many functions outside test code have this name.
    pub fn declarations_of(&self, wanted: &str) -> usize {
        let kinds = self.items.iter().map(|item| &item.kind);
        kinds
            .filter(
                |kind| matches!(kind, TargetItemKind::Function { name, is_test: false } if name == wanted),
            )
            .count()
    }

    /// Returns the conditions of a function of this file and of the items around it, or `None` if they have none.
    pub fn cfg_of(&self, function: &Function) -> Option<String> {
        self.cfg_at(function.extent.last_character().start)
    }

    fn cfg_at(&self, position: Position) -> Option<String> {
        let enclosing = self.items.iter().filter(|item| item.whole.contains(position));
        let cfgs = enclosing.flat_map(|item| &item.cfgs).join(", ");
        if cfgs.is_empty() { None } else { Some(cfgs) }
    }

    /// Returns whether a function of this name has the conditions `cfg`, as [`Self::cfg_of`] spells them.
    pub fn declares_under_cfg(&self, wanted: &str, cfg: &str) -> bool {
        self.items.iter().any(|item| {
            matches!(&item.kind, TargetItemKind::Function { name, .. } if name == wanted)
                && self.cfg_at(item.whole.start).as_deref() == Some(cfg)
        })
    }

    pub fn has_macro_items(&self) -> bool {
        self.items.iter().any(|item| matches!(item.kind, TargetItemKind::Macro))
    }

    fn visit_node(&mut self, node: ItemNode) {
        let was_in_test = self.is_in_test;
        self.is_in_test |= is_test_code(node.attributes);
        if let Some(kind) = self.target_kind(node) {
            self.add_item(node.extent(), node.braces(), kind, node.attributes);
        }
        match node.kind {
            ItemNodeKind::MacroDefinition(_) | ItemNodeKind::MacroCall(_) => {}
            ItemNodeKind::Module(module) => {
                self.inline_modules.push(ModuleDeclaration::new(module));
                node.visit_contents(self);
                self.inline_modules.pop();
            }
            _ => node.visit_contents(self),
        }
        self.is_in_test = was_in_test;
    }

    /// Returns `None` for an item that a comment cannot refer to.
    fn target_kind(&self, node: ItemNode) -> Option<TargetItemKind> {
        match node.kind {
            ItemNodeKind::Function { signature, body: Some(_) } => Some(TargetItemKind::Function {
                name: signature.ident.unraw().to_string(),
                is_test: self.is_in_test,
            }),
            ItemNodeKind::Module(module) if module.content.is_none() => Some(TargetItemKind::ModuleFile {
                inline_modules: self.inline_modules.clone(),
                declaration: ModuleDeclaration::new(module),
            }),
            ItemNodeKind::Module(_) | ItemNodeKind::Impl(_) | ItemNodeKind::Trait(_) => {
                Some(TargetItemKind::Container)
            }
            ItemNodeKind::MacroDefinition(_) | ItemNodeKind::MacroCall(_) => Some(TargetItemKind::Macro),
            _ => None,
        }
    }

    fn add_item(
        &mut self,
        whole: Extent,
        braces: Option<&syn::token::Brace>,
        kind: TargetItemKind,
        attributes: &[syn::Attribute],
    ) {
        let mut cfgs = Vec::new();
        for attribute in attributes {
            if let syn::Meta::List(list) = &attribute.meta
                && list.path.is_ident("cfg")
            {
                cfgs.push(list.tokens.to_string().replace(' ', ""));
            }
        }
        let end = braces.map_or(whole.end, |braces| extent(&braces.span.open()).end);
        self.items.push(TargetItem { whole, head: Extent { end, ..whole }, kind, cfgs });
    }

    fn add_branch(&mut self, start: &impl Spanned, head: Extent, body: Extent) {
        self.branches.push(TargetBranch { start: extent(start).start, head, body, is_arm: false });
    }
}

impl Visit<'_> for CommentTargets {
    fn visit_item(&mut self, item: &syn::Item) {
        self.visit_node(ItemNode::from_item(item));
    }

    fn visit_impl_item(&mut self, item: &syn::ImplItem) {
        self.visit_node(ItemNode::from_impl_item(item));
    }

    fn visit_trait_item(&mut self, item: &syn::TraitItem) {
        self.visit_node(ItemNode::from_trait_item(item));
    }

    fn visit_expr_closure(&mut self, node: &syn::ExprClosure) {
        let braces = match &*node.body {
            syn::Expr::Block(body) => Some(&body.block.brace_token),
            _ => None,
        };
        self.add_item(extent(node), braces, TargetItemKind::Closure, &[]);
        visit::visit_expr_closure(self, node);
    }

    fn visit_attribute(&mut self, node: &syn::Attribute) {
        if node.path().is_ident("cfg") {
            self.conditions.push(extent(node).start);
        }
    }

    fn visit_stmt(&mut self, node: &syn::Stmt) {
        self.statements.push(extent(node));
        visit::visit_stmt(self, node);
    }

    fn visit_local(&mut self, node: &syn::Local) {
        if let Some(syn::LocalInit { expr, diverge: Some((_, otherwise)), .. }) = &node.init {
            self.add_branch(node, extent(&node.pat).join(extent(expr)), extent(otherwise));
        }
        visit::visit_local(self, node);
    }

    fn visit_expr_if(&mut self, node: &syn::ExprIf) {
        self.add_branch(node, extent(&node.cond), block_extent(&node.then_branch));
        if let Some((token, otherwise)) = &node.else_branch
            && let syn::Expr::Block(otherwise) = &**otherwise
        {
            self.add_branch(token, extent(&node.cond), block_extent(&otherwise.block));
        }
        visit::visit_expr_if(self, node);
    }

    fn visit_expr_while(&mut self, node: &syn::ExprWhile) {
        self.add_branch(node, extent(&node.cond), block_extent(&node.body));
        visit::visit_expr_while(self, node);
    }

    fn visit_expr_for_loop(&mut self, node: &syn::ExprForLoop) {
        self.add_branch(node, extent(&node.expr), block_extent(&node.body));
        visit::visit_expr_for_loop(self, node);
    }

    fn visit_arm(&mut self, node: &syn::Arm) {
        let start = extent(node).start;
        self.branches.push(TargetBranch {
            start,
            head: extent(&node.pat),
            body: extent(&node.body),
            is_arm: true,
        });
        visit::visit_arm(self, node);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn functions_in_test_code_do_not_count_as_declarations() {
        for (source, expected) in [
            ("fn f() {} impl S { fn f() {} } trait T { fn f(); }", 2),
            ("#[cfg(any(test, x))] mod m { fn f() {} }", 1),
            ("#[cfg(all(test, unix))] mod m { fn f() {} } fn f() {}", 1),
            ("#[cfg(test)] impl S { fn f() {} }", 0),
            ("#[rstest] fn f() {}", 0),
            ("#![cfg(test)] fn f() {}", 0),
        ] {
            let outline = CommentTargets::parse(&SourceText::from(source.to_owned()));
            assert_eq!(outline.declarations_of("f"), expected, "{source}");
        }
    }
}
