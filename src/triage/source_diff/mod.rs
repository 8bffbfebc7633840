//! Finds the statements that changed between two versions of the sources, and the kind of each change.
//!
//! [`crate::edits`] says which statements of an item were replaced. [`statement`] splits them into tokens, [`pairing`]
//! finds the old version of each new statement, and [`change_kind`] classifies each pair.

mod change_kind;
mod pairing;
mod shadowing;
mod statement;

use crate::edits::{FileComparison, ItemEdit, NamedItem, NamedItemKind, TokenMoves};
use crate::model::{Extent, Position, SourceText};
pub use change_kind::ChangeKind;
use itertools::Itertools;
use pairing::{StatementPair, UnpairedStatements};
use shadowing::renamed_variable_positions;
use statement::{FileTokens, HunkId, NameMasks, OneSidedNames, Statement};
use std::collections::BTreeMap;

pub type SourcesByFile = BTreeMap<String, SourceText>;

pub struct SourceDiff<'a> {
    /// The changes, sorted by file and position.
    pub changes: Vec<StatementChange<'a>>,
    /// For each file that differs, the tokens that both versions have.
    pub matched_tokens: BTreeMap<&'a str, Vec<MatchedToken<'a>>>,
}

/// A token of the new version that the old version has too.
pub struct MatchedToken<'a> {
    pub new_position: Position,
    pub old_file: &'a str,
    pub old_position: Position,
    /// Whether the token's whole statement is unchanged. Otherwise the match is a guess.
    pub is_sure: bool,
}

/// A statement that was added, removed or changed.
pub struct StatementChange<'a> {
    pub file: &'a str,
    /// The function, constant or other item that contains the statement.
    pub item: NamedItem,
    pub kind: ChangeKind,
    /// How many changes of this kind the statement's hunk has, including this one.
    pub same_kind_in_hunk: usize,
    /// The file and the extent of the old statement.
    pub old: Option<(&'a str, Extent)>,
    pub new: Option<Extent>,
    /// The positions of the tokens that differ or, for a removal, of the tokens on either side. There is at least one.
    pub positions: Vec<Position>,
    /// Where the old statement first differs.
    pub old_position: Option<Position>,
}

/// A file whose two versions differ.
struct ChangedFile<'a> {
    name: &'a str,
    old_tokens: FileTokens<'a>,
    new_tokens: FileTokens<'a>,
    comparison: FileComparison,
}

impl<'a> SourceDiff<'a> {
    /// Compares the files whose names `should_compare` accepts.
    pub fn new(
        old: &'a SourcesByFile,
        new: &'a SourcesByFile,
        should_compare: impl Fn(&str) -> bool,
    ) -> Self {
        let mut files = Vec::new();
        for name in old.keys().merge(new.keys()).dedup() {
            if should_compare(name) && old.get(name) != new.get(name) {
                files.push(ChangedFile::new(name, old.get(name), new.get(name)));
            }
        }
        let item_names = OneSidedNames::among_items_and_fields(
            files.iter().map(|file| &file.old_tokens),
            files.iter().map(|file| &file.new_tokens),
        );
        let mut edits = Vec::new();
        let mut statements_by_edit = Vec::new();
        for file in &files {
            for edit in &file.comparison.edits {
                statements_by_edit.push(file.changed_statements(edit, edits.len(), &item_names));
                edits.push((file, edit));
            }
        }
        let pairs = pairing::pair_statements(statements_by_edit, |edit_index| {
            let (_, edit) = edits[edit_index];
            edit.is_gone || edit.old.is_none()
        });
        let kinds = change_kind::classify(&pairs);
        let kind_counts = pairs.iter().map(StatementPair::hunk).zip(kinds.iter().copied()).counts();

        let mut matched_tokens: BTreeMap<_, _> =
            files.iter().map(|file| (file.name, file.tokens_of_unchanged_statements())).collect();
        let mut changes = Vec::new();
        for (pair, kind) in pairs.iter().zip(kinds) {
            let (file, edit) = edits[pair.hunk().edit];
            let old_file = pair.old.as_ref().map_or(file.name, |old| edits[old.hunk.edit].0.name);
            let file_matches = matched_tokens.entry(file.name).or_default();
            for (old_position, new_position) in pair.common_tokens() {
                file_matches.push(MatchedToken { new_position, old_file, old_position, is_sure: false });
            }

            let new = pair.new.as_ref().map(|new| new.extent);
            let positions = match new {
                Some(_) => pair.differing_positions(),
                // The statement was removed together with its item, which leaves no place to point at.
                None if edit.is_gone => continue,
                None => positions_around(&file.comparison.moves, pair.new_or_old().extent, edit.item.extent),
            };
            let is_signature =
                edit.item.body.is_some_and(|body| new.is_some_and(|new| new.end <= body.start));
            changes.push(StatementChange {
                file: file.name,
                item: edit.item.clone(),
                kind: if is_signature { kind.min(ChangeKind::Rearranged) } else { kind },
                same_kind_in_hunk: kind_counts[&(pair.hunk(), kind)],
                old: pair.old.as_ref().map(|old| (old_file, old.extent)),
                new,
                positions,
                old_position: pair.old_differing_position(),
            });
        }
        changes.sort_by_key(|change| (change.file, change.positions[0]));
        SourceDiff { changes, matched_tokens }
    }
}

impl<'a> ChangedFile<'a> {
    /// A version that does not have the file counts as having an empty one.
    fn new(name: &'a str, old: Option<&'a SourceText>, new: Option<&'a SourceText>) -> Self {
        let empty = SourceText::from(String::new());
        ChangedFile {
            name,
            old_tokens: old.map(FileTokens::new).unwrap_or_default(),
            new_tokens: new.map(FileTokens::new).unwrap_or_default(),
            comparison: FileComparison::new(old.unwrap_or(&empty), new.unwrap_or(&empty)),
        }
    }

    /// Returns the old and the new statements of an edit, without those that are only braces.
    fn changed_statements(
        &self,
        edit: &ItemEdit,
        edit_index: usize,
        item_names: &OneSidedNames,
    ) -> UnpairedStatements<'a> {
        let (old_function, new_function) = match &edit.old {
            Some(old) if !edit.is_gone && old.kind == NamedItemKind::Function => {
                (self.old_tokens.within(old.extent), self.new_tokens.within(edit.item.extent))
            }
            _ => Default::default(),
        };
        let variables = &OneSidedNames::among_variables(old_function, new_function);
        let [old_masks, new_masks] =
            [(old_function, new_function), (new_function, old_function)].map(|(own, other)| NameMasks {
                items: item_names,
                variables,
                positions: renamed_variable_positions(own, other, variables),
            });
        let mut statements = UnpairedStatements::default();
        for (index, replacement) in edit.statements.iter().enumerate() {
            let hunk = HunkId { edit: edit_index, index };
            for &extent in &replacement.old {
                let tokens = self.old_tokens.within(extent);
                statements.old.extend(Statement::new(hunk, extent, tokens, &old_masks));
            }
            for &extent in &replacement.new {
                let tokens = self.new_tokens.within(extent);
                statements.new.extend(Statement::new(hunk, extent, tokens, &new_masks));
            }
        }
        statements
    }

    /// Brackets are left out, because the comparison can easily mistake one `}` for another.
    fn tokens_of_unchanged_statements(&self) -> Vec<MatchedToken<'a>> {
        let replacements = self.comparison.edits.iter().flat_map(|edit| &edit.statements);
        let changed = replacements.flat_map(|replacement| &replacement.new).sorted().collect_vec();
        let mut matched = Vec::new();
        for (old, new) in self.comparison.moves.pairs() {
            let next_changed = changed.get(changed.partition_point(|extent| extent.end <= new.start));
            let is_changed = next_changed.is_some_and(|extent| extent.contains(new.start));
            if !is_changed && self.new_tokens.within(*new).iter().any(|token| token.identifies_code()) {
                matched.push(MatchedToken {
                    new_position: new.start,
                    old_file: self.name,
                    old_position: old.start,
                    is_sure: true,
                });
            }
        }
        matched
    }
}

/// Returns the new positions of the tokens before and after a removed statement, or else the start of its item.
fn positions_around(places: &TokenMoves, removed: Extent, item: Extent) -> Vec<Position> {
    let pairs = places.pairs();
    let before = pairs[..pairs.partition_point(|(old, _)| old.start < removed.start)].last();
    let after = pairs.get(pairs.partition_point(|(old, _)| old.start < removed.end));
    let neighbours = before.into_iter().chain(after).map(|(_, new)| new.start);
    let positions = neighbours.filter(|position| item.contains(*position)).collect_vec();
    if positions.is_empty() { vec![item.start] } else { positions }
}

#[cfg(test)]
mod tests;
