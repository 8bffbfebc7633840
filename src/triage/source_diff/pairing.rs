//! Finds the old version of each changed statement.

use super::statement::{HunkId, MASKED_NAME, SourceToken, Statement, TokenKey};
use crate::model::Position;
use itertools::{EitherOrBoth, Itertools};

/// Two statements are versions of each other if at least this share of their tokens is common to both.
const MIN_SIMILARITY: f64 = 0.8;
/// This is added to the similarity of two statements in the same hunk.
const SAME_HUNK_BONUS: f64 = 0.5;
/// In an item with more possible pairs than this, only equal statements are paired.
const MAX_CANDIDATE_PAIRS: usize = 100_000;

#[derive(Default)]
pub struct UnpairedStatements<'a> {
    pub old: Vec<Statement<'a>>,
    pub new: Vec<Statement<'a>>,
}

/// The two versions of a statement. At least one of them exists.
pub struct StatementPair<'a> {
    pub old: Option<Statement<'a>>,
    pub new: Option<Statement<'a>>,
}

/// Pairs equal statements first, from near to far, and then similar ones. A statement counts as moved to another item
/// only if `is_item_added_or_removed` is true for the index of one of the two edits.
pub fn pair_statements<'a>(
    statements_by_edit: Vec<UnpairedStatements<'a>>,
    is_item_added_or_removed: impl Fn(usize) -> bool,
) -> Vec<StatementPair<'a>> {
    let mut pairs = Vec::new();
    let mut unpaired = UnpairedStatements::default();
    for statements in statements_by_edit {
        let rest = pair_equal(statements, &mut pairs, |old, new| old.hunk == new.hunk);
        let rest = pair_equal(rest, &mut pairs, |_, _| true);
        unpaired.old.extend(rest.old);
        unpaired.new.extend(rest.new);
    }
    let unpaired = pair_equal(unpaired, &mut pairs, |old, new| {
        is_item_added_or_removed(old.hunk.edit) || is_item_added_or_removed(new.hunk.edit)
    });

    let mut old_by_edit = unpaired.old.into_iter().into_group_map_by(|statement| statement.hunk.edit);
    let mut new_by_edit = unpaired.new.into_iter().into_group_map_by(|statement| statement.hunk.edit);
    for edit in old_by_edit.keys().chain(new_by_edit.keys()).copied().sorted().dedup() {
        let old = old_by_edit.remove(&edit).unwrap_or_default();
        let new = new_by_edit.remove(&edit).unwrap_or_default();
        pair_similar(UnpairedStatements { old, new }, &mut pairs);
    }
    pairs
}

/// Adds the pairs of equal statements that `may_pair` allows to `pairs`, and returns the other statements.
fn pair_equal<'a>(
    statements: UnpairedStatements<'a>,
    pairs: &mut Vec<StatementPair<'a>>,
    may_pair: impl Fn(&Statement, &Statement) -> bool,
) -> UnpairedStatements<'a> {
    let mut old_by_keys = statements.old.into_iter().into_group_map_by(|old| old.keys.clone());
    let mut unpaired_new = Vec::new();
    for new in statements.new {
        if let Some(equal) = old_by_keys.get_mut(&new.keys)
            && let Some(index) = equal.iter().position(|old| may_pair(old, &new))
        {
            pairs.push(StatementPair { old: Some(equal.remove(index)), new: Some(new) });
        } else {
            unpaired_new.push(new);
        }
    }
    let unpaired_old = old_by_keys.into_values().flatten().sorted_by_key(|old| (old.hunk.edit, old.extent));
    UnpairedStatements { old: unpaired_old.collect(), new: unpaired_new }
}

/// Adds all the statements of one edit to `pairs`. The most similar are paired first, and the rest stay alone.
fn pair_similar<'a>(statements: UnpairedStatements<'a>, pairs: &mut Vec<StatementPair<'a>>) {
    let mut candidates = Vec::new();
    if statements.old.len() * statements.new.len() <= MAX_CANDIDATE_PAIRS {
        for (old_index, old) in statements.old.iter().enumerate() {
            for (new_index, new) in statements.new.iter().enumerate() {
                let similarity = statements.similarity(old, new);
                if similarity >= MIN_SIMILARITY {
                    candidates.push((similarity, old_index, new_index));
                }
            }
        }
    }
    candidates.sort_by(|(a, ..), (b, ..)| b.total_cmp(a));

    let mut old = statements.old.into_iter().map(Some).collect_vec();
    let mut new = statements.new.into_iter().map(Some).collect_vec();
    for (_, old_index, new_index) in candidates {
        if old[old_index].is_some() && new[new_index].is_some() {
            pairs.push(StatementPair { old: old[old_index].take(), new: new[new_index].take() });
        }
    }
    pairs.extend(old.into_iter().flatten().map(|old| StatementPair { old: Some(old), new: None }));
    pairs.extend(new.into_iter().flatten().map(|new| StatementPair { old: None, new: Some(new) }));
}

impl UnpairedStatements<'_> {
    fn similarity(&self, old: &Statement, new: &Statement) -> f64 {
        let common = old.sorted_keys.len() - subtract_keys(&old.sorted_keys, &new.sorted_keys).len();
        let share = 2.0 * common as f64 / (old.sorted_keys.len() + new.sorted_keys.len()).max(1) as f64;
        if old.hunk != new.hunk {
            share
        } else if count_in_hunk(&self.old, old.hunk) == 1 && count_in_hunk(&self.new, new.hunk) == 1 {
            // One statement took the place of the other, so they are a pair however much they differ.
            share + MIN_SIMILARITY
        } else {
            share + SAME_HUNK_BONUS
        }
    }
}

fn count_in_hunk(statements: &[Statement], hunk: HunkId) -> usize {
    statements.iter().filter(|statement| statement.hunk == hunk).count()
}

/// Returns `keys` without one occurrence of each key in `removed`. Both lists must be sorted.
pub fn subtract_keys(keys: &[TokenKey], removed: &[TokenKey]) -> Vec<TokenKey> {
    let mut rest = Vec::new();
    for merged in keys.iter().merge_join_by(removed, |a, b| a.cmp(b)) {
        if let EitherOrBoth::Left(key) = merged {
            rest.push(*key);
        }
    }
    rest
}

impl<'a> StatementPair<'a> {
    pub fn new_or_old(&self) -> &Statement<'a> {
        self.new.as_ref().or(self.old.as_ref()).expect("a pair has at least one statement")
    }

    pub fn hunk(&self) -> HunkId {
        self.new_or_old().hunk
    }

    pub fn old_and_new(&self) -> Option<(&Statement<'a>, &Statement<'a>)> {
        self.old.as_ref().zip(self.new.as_ref())
    }

    /// Returns the old and the new tokens between the common prefix and the common suffix. Fillers are ignored.
    pub fn differing_tokens(&self) -> [Vec<SourceToken<'a>>; 2] {
        let [old, new] = self.without_fillers();
        let prefix = count_equal_keys(old.iter(), new.iter());
        let suffix = count_equal_keys(old[prefix..].iter().rev(), new[prefix..].iter().rev());
        [old, new].map(|side| side[prefix..side.len() - suffix].iter().map(|(_, token)| *token).collect())
    }

    /// Returns at least one position at which the new statement differs from the old one.
    pub fn differing_positions(&self) -> Vec<Position> {
        let [_, differing] = self.differing_tokens();
        if !differing.is_empty() {
            return differing.iter().map(|token| token.position).collect();
        }
        // No token is new, so point at the token after a removal, or at a renamed token, or else at the end.
        let [old, new] = self.without_fillers();
        let after_removal = new.get(count_equal_keys(old.iter(), new.iter()));
        let renamed =
            new.iter().zip(&old).find(|((_, new), (_, old))| new.key != old.key).map(|(new, _)| new);
        match after_removal.or(renamed).or(new.last()) {
            Some((_, token)) => vec![token.position],
            None => vec![self.new_or_old().extent.start],
        }
    }

    /// Returns the position in the old statement at which it first differs from the new one.
    pub fn old_differing_position(&self) -> Option<Position> {
        let [old, new] = self.without_fillers();
        let after_prefix = old.get(count_equal_keys(old.iter(), new.iter()));
        let renamed =
            old.iter().zip(&new).find(|((_, old), (_, new))| new.key != old.key).map(|(old, _)| old);
        after_prefix.or(renamed).or(old.last()).map(|(_, token)| token.position)
    }

    /// Returns the old and the new position of each token that can be matched without doubt within the pair.
    pub fn common_tokens(&self) -> Vec<(Position, Position)> {
        let Some((old, new)) = self.old_and_new() else { return Vec::new() };
        if old.keys == new.keys {
            let tokens = old.tokens.iter().zip(&new.tokens).filter(|(old, _)| old.identifies_code());
            return tokens.map(|(old, new)| (old.position, new.position)).collect();
        }
        let keys = new.keys.iter().copied().filter(|key| *key != MASKED_NAME);
        keys.filter_map(|key| unique_position(old, key).zip(unique_position(new, key))).collect()
    }

    fn without_fillers(&self) -> [Vec<(TokenKey, SourceToken<'a>)>; 2] {
        [&self.old, &self.new].map(|side| side.as_ref().map(Statement::without_fillers).unwrap_or_default())
    }
}

/// Counts the tokens before the first pair of tokens whose keys differ.
fn count_equal_keys<'a, I: Iterator<Item = &'a (TokenKey, SourceToken<'a>)>>(old: I, new: I) -> usize {
    old.zip(new).take_while(|((old_key, _), (new_key, _))| old_key == new_key).count()
}

/// Returns the position of the token with this key, if there is exactly one and it identifies code.
fn unique_position(statement: &Statement, key: TokenKey) -> Option<Position> {
    let index = statement.keys.iter().positions(|other| *other == key).exactly_one().ok()?;
    let token = statement.tokens[index];
    if token.identifies_code() && !token.is_filler() { Some(token.position) } else { None }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn subtracting_keys_removes_one_occurrence_for_each() {
        assert_eq!(subtract_keys(&[1, 2, 2, 2, 5], &[2, 3, 5]), [1, 2, 2]);
        assert!(subtract_keys(&[2], &[2, 2]).is_empty());
    }
}
