//! The tree of a file's items, on which each outline of a file is built.
//!
//! `syn` has a separate type for each kind of item, and again for the items in an `impl` and in a trait.
//! [`ItemNode`] gives them all one form. It borrows from `syn`'s tree, and computes extents only on request,
//! because finding an extent prints the whole item.

use crate::model::Extent;
use crate::source::parse::extent;
use syn::token::Brace;
use syn::visit::{self, Visit};
use syn::{Attribute, Expr, Ident, ImplItem, Item, TraitItem, Visibility};

/// An item in a module, a block, an `impl` or a trait.
#[derive(Clone, Copy)]
pub struct ItemNode<'a> {
    pub kind: ItemNodeKind<'a>,
    /// Both the outer and the inner attributes.
    pub attributes: &'a [Attribute],
    pub visibility: &'a Visibility,
    pub name: Option<&'a Ident>,
    syntax: ItemSyntax<'a>,
}

#[derive(Clone, Copy)]
pub enum ItemNodeKind<'a> {
    Function {
        signature: &'a syn::Signature,
        /// A trait's method may have no body.
        body: Option<&'a syn::Block>,
    },
    Module(&'a syn::ItemMod),
    Impl(&'a syn::ItemImpl),
    Trait(&'a syn::ItemTrait),
    Struct,
    Enum(&'a syn::ItemEnum),
    Union,
    TypeAlias,
    Const(&'a Expr),
    /// A constant in an `impl` or a trait. In a trait it may have no value.
    AssociatedConst(Option<&'a Expr>),
    Static(&'a Expr),
    MacroDefinition(&'a syn::Macro),
    MacroCall(&'a syn::Macro),
    Use(&'a syn::UseTree),
    ExternCrate,
    /// An associated type, an `extern` block, or syntax that `syn` does not interpret. Its node has no attributes.
    Other,
}

#[derive(Clone, Copy)]
enum ItemSyntax<'a> {
    Free(&'a Item),
    InImpl(&'a ImplItem),
    InTrait(&'a TraitItem),
}

impl<'a> ItemNode<'a> {
    pub fn from_item(item: &'a Item) -> ItemNode<'a> {
        use ItemNodeKind as Kind;
        let (kind, attributes, visibility, name): (_, &[_], _, _) = match item {
            Item::Fn(node) => {
                let kind = Kind::Function { signature: &node.sig, body: Some(&node.block) };
                (kind, &node.attrs, &node.vis, Some(&node.sig.ident))
            }
            Item::Mod(node) => (Kind::Module(node), &node.attrs, &node.vis, Some(&node.ident)),
            Item::Impl(node) => (Kind::Impl(node), &node.attrs, &Visibility::Inherited, None),
            Item::Trait(node) => (Kind::Trait(node), &node.attrs, &node.vis, Some(&node.ident)),
            Item::Struct(node) => (Kind::Struct, &node.attrs, &node.vis, Some(&node.ident)),
            Item::Enum(node) => (Kind::Enum(node), &node.attrs, &node.vis, Some(&node.ident)),
            Item::Union(node) => (Kind::Union, &node.attrs, &node.vis, Some(&node.ident)),
            Item::Type(node) => (Kind::TypeAlias, &node.attrs, &node.vis, Some(&node.ident)),
            Item::Const(node) => (Kind::Const(&node.expr), &node.attrs, &node.vis, Some(&node.ident)),
            Item::Static(node) => (Kind::Static(&node.expr), &node.attrs, &node.vis, Some(&node.ident)),
            Item::Macro(node) if node.ident.is_some() => {
                (Kind::MacroDefinition(&node.mac), &node.attrs, &Visibility::Inherited, node.ident.as_ref())
            }
            Item::Macro(node) => (Kind::MacroCall(&node.mac), &node.attrs, &Visibility::Inherited, None),
            Item::Use(node) => (Kind::Use(&node.tree), &node.attrs, &node.vis, None),
            Item::ExternCrate(node) => (Kind::ExternCrate, &node.attrs, &node.vis, Some(&node.ident)),
            _ => (Kind::Other, &[], &Visibility::Inherited, None),
        };
        ItemNode { kind, attributes, visibility, name, syntax: ItemSyntax::Free(item) }
    }

    pub fn from_impl_item(item: &'a ImplItem) -> ItemNode<'a> {
        use ItemNodeKind as Kind;
        let (kind, attributes, visibility, name): (_, &[_], _, _) = match item {
            ImplItem::Fn(node) => {
                let kind = Kind::Function { signature: &node.sig, body: Some(&node.block) };
                (kind, &node.attrs, &node.vis, Some(&node.sig.ident))
            }
            ImplItem::Const(node) => {
                (Kind::AssociatedConst(Some(&node.expr)), &node.attrs, &node.vis, Some(&node.ident))
            }
            ImplItem::Macro(node) => (Kind::MacroCall(&node.mac), &node.attrs, &Visibility::Inherited, None),
            _ => (Kind::Other, &[], &Visibility::Inherited, None),
        };
        ItemNode { kind, attributes, visibility, name, syntax: ItemSyntax::InImpl(item) }
    }

    pub fn from_trait_item(item: &'a TraitItem) -> ItemNode<'a> {
        use ItemNodeKind as Kind;
        let (kind, attributes, name): (_, &[_], _) = match item {
            TraitItem::Fn(node) => {
                let kind = Kind::Function { signature: &node.sig, body: node.default.as_ref() };
                (kind, &node.attrs, Some(&node.sig.ident))
            }
            TraitItem::Const(node) => {
                let value = node.default.as_ref().map(|(_, value)| value);
                (Kind::AssociatedConst(value), &node.attrs, Some(&node.ident))
            }
            TraitItem::Macro(node) => (Kind::MacroCall(&node.mac), &node.attrs, None),
            _ => (Kind::Other, &[], None),
        };
        ItemNode {
            kind,
            attributes,
            visibility: &Visibility::Inherited,
            name,
            syntax: ItemSyntax::InTrait(item),
        }
    }

    /// Returns the items at the top level of a file.
    pub fn in_file(file: &'a syn::File) -> Vec<ItemNode<'a>> {
        file.items.iter().map(ItemNode::from_item).collect()
    }

    /// Returns the items in an inline module, an `impl` or a trait. Items in a function's body are not its children.
    pub fn children(&self) -> Vec<ItemNode<'a>> {
        match self.kind {
            ItemNodeKind::Module(syn::ItemMod { content: Some((_, items)), .. }) => {
                items.iter().map(ItemNode::from_item).collect()
            }
            ItemNodeKind::Impl(node) => node.items.iter().map(ItemNode::from_impl_item).collect(),
            ItemNodeKind::Trait(node) => node.items.iter().map(ItemNode::from_trait_item).collect(),
            _ => Vec::new(),
        }
    }

    /// Returns whether the item stands in an `impl` or a trait.
    pub fn is_associated(&self) -> bool {
        !matches!(self.syntax, ItemSyntax::Free(_))
    }

    /// Returns the extent from the item's first attribute to its end.
    pub fn extent(&self) -> Extent {
        match self.syntax {
            ItemSyntax::Free(item) => extent(item),
            ItemSyntax::InImpl(item) => extent(item),
            ItemSyntax::InTrait(item) => extent(item),
        }
    }

    /// Returns the braces around the item's children, or around a function's body.
    pub fn braces(&self) -> Option<&'a Brace> {
        match self.kind {
            ItemNodeKind::Function { body: Some(body), .. } => Some(&body.brace_token),
            ItemNodeKind::Module(syn::ItemMod { content: Some((braces, _)), .. }) => Some(braces),
            ItemNodeKind::Impl(node) => Some(&node.brace_token),
            ItemNodeKind::Trait(node) => Some(&node.brace_token),
            _ => None,
        }
    }

    /// Continues a `syn` visit with everything in the item, including its children and the code in its body.
    pub fn visit_contents(&self, visitor: &mut impl Visit<'a>) {
        match self.syntax {
            ItemSyntax::Free(item) => visit::visit_item(visitor, item),
            ItemSyntax::InImpl(item) => visit::visit_impl_item(visitor, item),
            ItemSyntax::InTrait(item) => visit::visit_trait_item(visitor, item),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Prints the tree as `name(children)`, with `_` for an item that has no name.
    fn print(nodes: &[ItemNode]) -> String {
        let mut parts = Vec::new();
        for node in nodes {
            let name = node.name.map_or("_".to_owned(), Ident::to_string);
            match node.braces() {
                Some(_) => parts.push(format!("{name}({})", print(&node.children()))),
                None => parts.push(name),
            }
        }
        parts.join(" ")
    }

    #[test]
    fn modules_impls_and_traits_have_children_but_functions_do_not() {
        let source = "mod a { impl S { const C: u8 = 0; fn f() { fn inner() {} } m!(); } mod b; }
            trait T { fn required(); fn provided() {} }
            macro_rules! m { () => {} }";
        let file = syn::parse_file(source).unwrap();
        assert_eq!(print(&ItemNode::in_file(&file)), "a(_(C f() _) b) T(required provided()) m");
    }
}
