//! Whether other crates can name an item.

use crate::source::pairing::FunctionPairing;
use crate::source::parse;
use syn::ext::IdentExt;
use syn::{Attribute, Item, UseTree, Visibility};

/// Whether the item at this path from the crate root is public all the way, or is re-exported under its own name by
/// one of the modules around it. Any other way to export it gives `false`.
pub fn is_exported(pairing: &FunctionPairing, path: &[String]) -> bool {
    // From the item outward, this says for each module whether the item can be named through it.
    let mut is_reachable_from = vec![false; path.len()];
    for depth in (0..path.len()).rev() {
        let Some(items) = module_items(pairing, &path[..depth]) else { return false };
        let is_declared = items.iter().any(|item| declares_publicly(item, &path[depth]));
        if depth == path.len() - 1 {
            if !is_declared {
                return false;
            }
            is_reachable_from[depth] = true;
        } else {
            is_reachable_from[depth] = (is_declared && is_reachable_from[depth + 1])
                || items.iter().any(|item| reexports(item, &path[depth..]));
        }
    }
    is_reachable_from.first() == Some(&true)
}

fn module_items(pairing: &FunctionPairing, modules: &[String]) -> Option<Vec<Item>> {
    let outer_files = pairing.tree.iter().filter(|(_, placement)| modules.starts_with(&placement.modules));
    let (file, placement) = outer_files.max_by_key(|(_, placement)| placement.modules.len())?;
    let mut items = parse::file(&pairing.files.0.get(file)?.text).ok()?.items;
    for name in &modules[placement.modules.len()..] {
        items = items.into_iter().find_map(|item| match item {
            Item::Mod(module) if module.ident.unraw() == name => Some(module.content?.1),
            _ => None,
        })?;
    }
    Some(items)
}

fn declares_publicly(item: &Item, name: &str) -> bool {
    let (ident, visibility, attributes) = match item {
        Item::Fn(item) => (&item.sig.ident, &item.vis, &item.attrs),
        Item::Mod(item) => (&item.ident, &item.vis, &item.attrs),
        Item::Struct(item) => (&item.ident, &item.vis, &item.attrs),
        Item::Enum(item) => (&item.ident, &item.vis, &item.attrs),
        _ => return false,
    };
    ident.unraw() == name && is_public(visibility, attributes)
}

/// rustc passes over hidden items when it decides whether a name is unique.
fn is_public(visibility: &Visibility, attributes: &[Attribute]) -> bool {
    let is_hidden = attributes.iter().any(|attribute| match &attribute.meta {
        syn::Meta::List(list) => list.path.is_ident("doc") && list.tokens.to_string().contains("hidden"),
        _ => false,
    });
    matches!(visibility, Visibility::Public(_)) && !is_hidden
}

/// Whether the item is a `pub use` of the end of `path`, which starts in the item's own module.
fn reexports(item: &Item, path: &[String]) -> bool {
    matches!(item, Item::Use(import) if is_public(&import.vis, &import.attrs) && imports(&import.tree, path))
}

fn imports(tree: &UseTree, path: &[String]) -> bool {
    match (tree, path) {
        (UseTree::Path(step), _) if step.ident == "self" || step.ident == "crate" => {
            imports(&step.tree, path)
        }
        (UseTree::Path(step), [first, rest @ ..]) => step.ident.unraw() == first && imports(&step.tree, rest),
        (UseTree::Name(last), [name]) => last.ident.unraw() == name,
        (UseTree::Glob(_), [_]) => true,
        (UseTree::Group(group), _) => group.items.iter().any(|tree| imports(tree, path)),
        _ => false,
    }
}
