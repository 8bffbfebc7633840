//! Splits statements into tokens, and masks the names that only one version has, so that a rename is no difference.

use crate::edits;
use crate::model::{Extent, Position, SourceText, is_identifier_char};
use itertools::Itertools;
use rustc_hash::FxHashSet;

/// Tokens that appear and disappear when code is only rearranged.
const FILLERS: [&str; 12] = ["(", ")", "[", "]", "{", "}", ";", ",", "let", "mut", "return", "else"];
/// The token after one of these is the name of an item.
const ITEM_KEYWORDS: [&str; 8] = ["fn", "struct", "enum", "const", "static", "type", "trait", "mod"];
/// A name after one of these is a new variable.
const BINDING_KEYWORDS: [&str; 4] = ["let", "mut", "ref", "for"];
/// A name after one of these may be a new variable, in a pattern or a list of parameters.
const LIST_PUNCTUATION: [&str; 3] = ["|", "(", ","];

/// A number that is equal for equal tokens.
pub type TokenKey = u64;

/// The key that replaces the key of every name that only one version has.
pub const MASKED_NAME: TokenKey = 0;

#[derive(Clone, Copy)]
pub struct SourceToken<'a> {
    pub text: &'a str,
    pub key: TokenKey,
    pub position: Position,
    /// Whether the token could name a local variable, as opposed to a field, a function or a module.
    pub may_be_variable: bool,
}

impl SourceToken<'_> {
    pub fn is_filler(&self) -> bool {
        FILLERS.contains(&self.text)
    }

    pub fn is_punctuation(&self) -> bool {
        !self.text.contains(is_identifier_char) && !self.text.contains(['"', '\''])
    }

    /// Returns whether the token can show that two executions ran the same code.
    pub fn identifies_code(&self) -> bool {
        self.text == "?" || (!self.is_punctuation() && self.text != "else")
    }
}

/// The tokens of one version of a file, without its doc comments.
#[derive(Default)]
pub struct FileTokens<'a>(Vec<SourceToken<'a>>);

impl<'a> FileTokens<'a> {
    pub fn new(source: &'a SourceText) -> Self {
        let mut tokens = Vec::new();
        for token in edits::tokens(source).iter().filter(|token| !token.is_doc) {
            let text = source.slice(token.at);
            tokens.push(SourceToken {
                text,
                key: token.hash,
                position: token.at.start,
                may_be_variable: false,
            });
        }
        for index in 0..tokens.len() {
            tokens[index].may_be_variable = may_be_variable(&tokens, index);
        }
        FileTokens(tokens)
    }

    pub fn within(&self, extent: Extent) -> &[SourceToken<'a>] {
        let rest = &self.0[self.0.partition_point(|token| token.position < extent.start)..];
        &rest[..rest.partition_point(|token| token.position < extent.end)]
    }
}

fn may_be_variable(tokens: &[SourceToken], index: usize) -> bool {
    let [second_before, before, text, after, second_after] = [-2, -1, 0, 1, 2]
        .map(|offset| tokens.get(index.wrapping_add_signed(offset)).map_or("", |token| token.text));
    let is_field_or_method = before == "." && second_before != ".";
    let is_in_path = [second_before, before] == [":", ":"] || [after, second_after] == [":", ":"];
    let is_called = after == "(";
    let is_lowercase = text.starts_with(|first: char| first.is_lowercase() || first == '_');
    is_lowercase && !is_field_or_method && !is_in_path && !is_called
}

/// Names that one version defines and the other never uses, because they were renamed, introduced or removed.
#[derive(Default)]
pub struct OneSidedNames(FxHashSet<TokenKey>);

impl OneSidedNames {
    pub fn contains(&self, name: &SourceToken) -> bool {
        self.0.contains(&name.key)
    }

    /// Finds such names of items and fields, given both versions of all the files that differ.
    pub fn among_items_and_fields<'a>(
        old_files: impl Iterator<Item = &'a FileTokens<'a>>,
        new_files: impl Iterator<Item = &'a FileTokens<'a>>,
    ) -> Self {
        let old_tokens = old_files.flat_map(|file| &file.0).collect_vec();
        let new_tokens = new_files.flat_map(|file| &file.0).collect_vec();
        let old_keys: FxHashSet<_> = old_tokens.iter().map(|token| token.key).collect();
        let new_keys: FxHashSet<_> = new_tokens.iter().map(|token| token.key).collect();
        let mut names = FxHashSet::default();
        for tokens in [old_tokens, new_tokens] {
            for (before, name, after, second_after) in tokens.into_iter().tuple_windows() {
                let is_item = ITEM_KEYWORDS.contains(&before.text) && !name.is_punctuation();
                let is_field = name.may_be_variable && after.text == ":" && second_after.text != ":";
                if (is_item || is_field) && !(old_keys.contains(&name.key) && new_keys.contains(&name.key)) {
                    names.insert(name.key);
                }
            }
        }
        OneSidedNames(names)
    }

    /// Finds such names of variables, given both versions of one function.
    pub fn among_variables(old: &[SourceToken], new: &[SourceToken]) -> Self {
        let [old_uses, new_uses] = [old, new]
            .map(|tokens| tokens.iter().filter(|token| token.may_be_variable).counts_by(|token| token.key));
        let mut names = FxHashSet::default();
        for (before, name) in old.iter().tuple_windows().chain(new.iter().tuple_windows()) {
            if !name.may_be_variable || names.contains(&name.key) {
                continue;
            }
            let Some(&uses) = old_uses.get(&name.key).xor(new_uses.get(&name.key)) else { continue };
            // A name in a list that occurs only once is not a variable. It may be a function, as in `map(parse)`.
            let is_bound = BINDING_KEYWORDS.contains(&before.text)
                || (uses > 1 && LIST_PUNCTUATION.contains(&before.text));
            if is_bound && !is_keyword(name.text) {
                names.insert(name.key);
            }
        }
        OneSidedNames(names)
    }
}

/// The names to mask in one version of one item.
pub struct NameMasks<'a> {
    pub items: &'a OneSidedNames,
    pub variables: &'a OneSidedNames,
    /// The tokens of renamed variables whose name another variable keeps.
    pub positions: Vec<Position>,
}

impl NameMasks<'_> {
    fn hide(&self, token: &SourceToken) -> bool {
        self.items.contains(token)
            || (token.may_be_variable && self.variables.contains(token))
            || self.positions.contains(&token.position)
    }
}

fn is_keyword(word: &str) -> bool {
    syn::parse_str::<syn::Ident>(word).is_err()
}

/// Identifies a hunk, which is a run of neighbouring changed statements in one item.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct HunkId {
    /// The index of the item's edit, among the edits of all files.
    pub edit: usize,
    /// The index of the hunk within that edit.
    pub index: usize,
}

pub struct Statement<'a> {
    pub hunk: HunkId,
    pub extent: Extent,
    pub tokens: Vec<SourceToken<'a>>,
    /// For each token its key, or [`MASKED_NAME`].
    pub keys: Vec<TokenKey>,
    /// The keys of the tokens that affect behaviour, which excludes fillers and masked names.
    pub significant_keys: Vec<TokenKey>,
    /// The significant keys, sorted.
    pub sorted_keys: Vec<TokenKey>,
}

impl<'a> Statement<'a> {
    /// Returns `None` if the statement has only fillers, as `} else {` has. `return;` does count as a statement.
    pub fn new(hunk: HunkId, extent: Extent, tokens: &[SourceToken<'a>], masks: &NameMasks) -> Option<Self> {
        if tokens.iter().all(|token| token.is_filler() && token.text != "return") {
            return None;
        }
        let mut keys = Vec::new();
        let mut significant_keys = Vec::new();
        for (index, token) in tokens.iter().enumerate() {
            let key = if masks.hide(token) { MASKED_NAME } else { token.key };
            // Extracting a variable adds `let name =` or `let mut name =`, which does not affect behaviour.
            let binds_masked_name =
                tokens[0].text == "let" && token.text == "=" && index <= 3 && keys[index - 1] == MASKED_NAME;
            if key != MASKED_NAME && !token.is_filler() && !binds_masked_name {
                significant_keys.push(key);
            }
            keys.push(key);
        }
        let sorted_keys = significant_keys.iter().copied().sorted().collect();
        Some(Statement { hunk, extent, tokens: tokens.to_vec(), keys, significant_keys, sorted_keys })
    }

    /// Returns each token that is not a filler, together with its key after masking.
    pub fn without_fillers(&self) -> Vec<(TokenKey, SourceToken<'a>)> {
        let keyed = self.keys.iter().copied().zip(self.tokens.iter().copied());
        keyed.filter(|(_, token)| !token.is_filler()).collect()
    }

    pub fn count_masked_names(&self) -> usize {
        self.keys.iter().filter(|key| **key == MASKED_NAME).count()
    }
}
