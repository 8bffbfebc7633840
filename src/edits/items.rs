//! The items of a file, named so that each can be found again in another version of the file.

use crate::model::{Extent, SourceText, is_identifier_char};
use crate::source::parse::{self, block_extent};
use crate::source::syntax::{ItemNode, ItemNodeKind};
use quote::ToTokens;

/// An item of a module, an `impl` or a trait. Anything in a function's body is part of that function.
#[derive(Clone, Debug, PartialEq)]
pub struct NamedItem {
    /// The item's path in the file, such as `tests::<Stack as Drop>::drop`. It is empty for the file itself.
    pub name: String,
    pub kind: NamedItemKind,
    /// From the first attribute to the end.
    pub extent: Extent,
    /// A function's body, with its braces.
    pub body: Option<Extent>,
    /// The paths of the item's attributes, other than doc comments.
    pub attributes: Vec<String>,
    /// One of the item's own attributes is exactly `#[cfg(test)]`.
    pub has_cfg_test: bool,
    /// The item is a `const fn`.
    pub is_const: bool,
    /// The item is in a trait or in an `impl` of a trait, so code may call it without naming it.
    pub is_of_trait: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum NamedItemKind {
    Function,
    Type,
    /// A `const` or a `static`.
    Constant,
    /// A macro's definition or a call of one, with any functions in it.
    Macro,
    Impl,
    Trait,
    Import,
    Module,
    /// The file itself.
    Other,
}

/// Returns the items in source order, so that each comes before those inside it.
///
/// The first item stands for the whole file. If the file does not parse, it is the only one.
pub fn named_items(source: &SourceText) -> Vec<NamedItem> {
    let mut items = vec![NamedItem {
        name: String::new(),
        kind: NamedItemKind::Other,
        extent: [0, 0, u32::MAX, 0].into(),
        body: None,
        attributes: Vec::new(),
        has_cfg_test: false,
        is_const: false,
        is_of_trait: false,
    }];
    if let Ok(file) = parse::file(source) {
        add_items(&ItemNode::in_file(&file), "", false, &mut items);
    }
    items
}

fn add_items(nodes: &[ItemNode], prefix: &str, is_of_trait: bool, items: &mut Vec<NamedItem>) {
    for node in nodes {
        let Some(kind) = item_kind(node) else { continue };
        let name = format!("{prefix}{}", own_name(node));
        let prefix_of_children = format!("{name}::");
        let (body, is_const) = match node.kind {
            ItemNodeKind::Function { signature, body } => {
                (body.map(block_extent), signature.constness.is_some())
            }
            _ => (None, false),
        };
        let paths = node.attributes.iter().map(|attribute| compact_text(attribute.path()));
        let attributes = paths.filter(|path| path != "doc").collect();
        let has_cfg_test = node.attributes.iter().any(|attribute| {
            attribute.path().is_ident("cfg") && compact_text(&attribute.meta) == "cfg(test)"
        });
        items.push(NamedItem {
            name,
            kind,
            extent: node.extent(),
            body,
            attributes,
            has_cfg_test,
            is_const,
            is_of_trait,
        });

        let has_trait_items = matches!(
            node.kind,
            ItemNodeKind::Trait(_) | ItemNodeKind::Impl(syn::ItemImpl { trait_: Some(_), .. })
        );
        add_items(&node.children(), &prefix_of_children, has_trait_items, items);
    }
}

/// Returns `None` for an item that is not listed. Its tokens then count as those of the item around it.
fn item_kind(node: &ItemNode) -> Option<NamedItemKind> {
    use ItemNodeKind as Node;
    let kind = match node.kind {
        Node::Function { .. } => NamedItemKind::Function,
        Node::Struct | Node::Enum(_) | Node::Union | Node::TypeAlias => NamedItemKind::Type,
        Node::Const(_) | Node::AssociatedConst(_) | Node::Static(_) => NamedItemKind::Constant,
        Node::MacroCall(_) if node.is_associated() => return None,
        Node::MacroDefinition(_) | Node::MacroCall(_) => NamedItemKind::Macro,
        Node::Use(_) | Node::ExternCrate => NamedItemKind::Import,
        Node::Module(_) => NamedItemKind::Module,
        Node::Trait(_) => NamedItemKind::Trait,
        Node::Impl(_) => NamedItemKind::Impl,
        Node::Other => return None,
    };
    Some(kind)
}

fn own_name(node: &ItemNode) -> String {
    match node.kind {
        ItemNodeKind::MacroDefinition(_) => compact_text(&node.name) + "!",
        ItemNodeKind::MacroCall(call) => compact_text(&call.path) + "!",
        ItemNodeKind::Use(tree) => compact_text(tree),
        ItemNodeKind::Impl(block) => match &block.trait_ {
            Some((path, _)) => format!("<{} as {}>", compact_text(&block.self_ty), compact_text(path)),
            None => compact_text(&block.self_ty),
        },
        _ => compact_text(&node.name),
    }
}

/// Prints the tokens, with a space only between two words.
fn compact_text(node: &impl ToTokens) -> String {
    let mut text = String::new();
    for part in node.to_token_stream().to_string().split(' ') {
        if text.ends_with(is_identifier_char) && part.starts_with(is_identifier_char) {
            text.push(' ');
        }
        text += part;
    }
    text
}
