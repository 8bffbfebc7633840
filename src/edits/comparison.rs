//! Pairs the items of two versions of a file by name, so that moving an item does not count as an edit.

use super::items::{Item, ItemKind, outline};
use super::places::Places;
use super::statements::{Replacement, align, hashes};
use super::tokens::{Token, tokens};
use crate::model::{Extent, SourceText};
use itertools::Itertools;
use std::collections::BTreeMap;
use std::fmt;

/// The differences between two versions of a file.
#[derive(Clone, Debug, Default)]
// RENAME: FileComparison
pub struct Comparison {
    /// The edits, sorted by position.
    pub edits: Vec<Edit>,
    /// Maps positions in the old version to positions in the new one.
    // RENAME: moves
    pub places: Places,
}

/// An item whose own tokens changed. The own tokens of an `impl` or a module are those outside the items in it.
#[derive(Clone, Debug)]
// RENAME: ItemEdit
pub struct Edit {
    /// The new version of the item, or the old one if the item was removed.
    pub item: Item,
    /// The old version, or `None` if the item was added.
    pub old: Option<Item>,
    /// The item was removed.
    pub is_gone: bool,
    /// A function's attributes or signature changed, or any code in an item that is not a function.
    pub in_head: bool,
    pub in_body: bool,
    pub in_docs: bool,
    pub statements: Vec<Replacement>,
}

/// One version of an item, with its own tokens.
struct ItemVersion {
    item: Item,
    tokens: OwnTokens,
}

#[derive(Default)]
struct OwnTokens {
    head: Vec<Token>,
    body: Vec<Token>,
    docs: Vec<Token>,
}

/// The items of one kind that share a name, as items under different `cfg`s do.
#[derive(Default)]
struct Namesakes {
    old: Vec<ItemVersion>,
    new: Vec<ItemVersion>,
}

impl Comparison {
    // RENAME: new
    pub fn of(old: &SourceText, new: &SourceText) -> Comparison {
        let mut by_name = BTreeMap::<(ItemKind, String), Namesakes>::new();
        for version in item_versions(old) {
            by_name.entry(version.key()).or_default().old.push(version);
        }
        for version in item_versions(new) {
            by_name.entry(version.key()).or_default().new.push(version);
        }
        let mut edits = Vec::new();
        let mut kept_tokens = Vec::new();
        for (old, new) in by_name.into_values().flat_map(Namesakes::into_pairs) {
            edits.extend(compare_item(old.as_ref(), new.as_ref(), &mut kept_tokens));
        }
        edits.sort_by_key(|edit| edit.item.extent.start);
        Comparison { edits, places: Places::new(kept_tokens) }
    }
}

/// Returns the edit, if the item changed. Adds the old and new extent of each unchanged token to `kept_tokens`.
fn compare_item(
    old: Option<&ItemVersion>,
    new: Option<&ItemVersion>,
    kept_tokens: &mut Vec<(Extent, Extent)>,
) -> Option<Edit> {
    let no_tokens = OwnTokens::default();
    let old_tokens = old.map_or(&no_tokens, |version| &version.tokens);
    let new_tokens = new.map_or(&no_tokens, |version| &version.tokens);
    let head = align(&old_tokens.head, &new_tokens.head, kept_tokens);
    let body = align(&old_tokens.body, &new_tokens.body, kept_tokens);
    let docs = align(&old_tokens.docs, &new_tokens.docs, kept_tokens);
    if head.is_empty() && body.is_empty() && docs.is_empty() {
        return None;
    }
    Some(Edit {
        item: new.or(old)?.item.clone(),
        old: old.map(|version| version.item.clone()),
        is_gone: new.is_none(),
        in_head: !head.is_empty(),
        in_body: !body.is_empty(),
        in_docs: !docs.is_empty(),
        statements: [head, body].concat(),
    })
}

/// Gives each token of the file to the innermost item around it.
fn item_versions(source: &SourceText) -> Vec<ItemVersion> {
    let mut versions = outline(source)
        .into_iter()
        .map(|item| ItemVersion { item, tokens: OwnTokens::default() })
        .collect_vec();
    // The indices of the items around the current token, from the outermost.
    let mut enclosing = Vec::new();
    let mut next = 0;
    for token in tokens(source) {
        while versions.get(next).is_some_and(|version| version.item.extent.start <= token.at.start) {
            enclosing.push(next);
            next += 1;
        }
        while enclosing.last().is_some_and(|last| versions[*last].item.extent.end <= token.at.start) {
            enclosing.pop();
        }
        let owner = &mut versions[enclosing.last().copied().unwrap_or_default()];
        // A doc comment in a body counts as code, because a macro there may read it.
        if owner.item.body.is_some_and(|body| body.encloses(token.at)) {
            owner.tokens.body.push(token);
        } else if token.is_doc {
            owner.tokens.docs.push(token);
        } else {
            owner.tokens.head.push(token);
        }
    }
    versions
}

impl ItemVersion {
    fn key(&self) -> (ItemKind, String) {
        (self.item.kind, self.item.name.clone())
    }

    fn has_same_code(&self, other: &ItemVersion) -> bool {
        hashes(&self.tokens.head) == hashes(&other.tokens.head)
            && hashes(&self.tokens.body) == hashes(&other.tokens.body)
    }
}

impl Namesakes {
    /// Pairs the old items with the new ones in order. If their number changed, equal items are paired first.
    fn into_pairs(mut self) -> Vec<(Option<ItemVersion>, Option<ItemVersion>)> {
        let count_changed = self.old.len() != self.new.len();
        let mut pairs = Vec::new();
        let mut unpaired = Vec::new();
        for old in self.old {
            if count_changed && let Some(index) = self.new.iter().position(|new| new.has_same_code(&old)) {
                pairs.push((Some(old), Some(self.new.remove(index))));
            } else {
                unpaired.push(old);
            }
        }
        pairs.extend(unpaired.into_iter().zip_longest(self.new).map(|pair| pair.left_and_right()));
        pairs
    }
}

impl fmt::Display for Edit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let noun = match self.item.kind {
            ItemKind::Function if self.in_head && self.old.is_some() && !self.is_gone => "the signature of",
            ItemKind::Function => "the function",
            ItemKind::Type => "the type",
            ItemKind::Constant => "the constant",
            ItemKind::Macro => "the macro",
            ItemKind::Impl => "the impl",
            ItemKind::Trait => "the trait",
            ItemKind::Import => "the import",
            ItemKind::Module => "the module",
            ItemKind::Other => return write!(out, "something outside any function changed"),
        };
        let verb = match self.old {
            None => "is new",
            Some(_) if self.is_gone => "is gone",
            Some(_) => "changed",
        };
        write!(out, "{noun} `{}` {verb}", self.item.name)
    }
}
