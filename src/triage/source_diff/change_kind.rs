//! Classifies each changed statement by how likely the change is to affect behaviour, going by its tokens alone.

use super::pairing::{StatementPair, subtract_keys};
use super::statement::{HunkId, SourceToken, TokenKey};
use itertools::Itertools;
use std::collections::{HashMap, HashSet};

/// Each character of an operator is a token, and the longest operators, such as `<<=`, have this many.
const MAX_OPERATOR_TOKENS: usize = 3;

/// The kinds are ordered by how likely they are to affect behaviour. The least likely comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum ChangeKind {
    /// The statement is the same, except for names that were replaced everywhere.
    Renamed,
    /// The statement only exchanged tokens with its neighbours, as when a variable is extracted.
    Rearranged,
    /// The statement is the same, but in another place.
    Moved,
    Added,
    Rewritten,
    Removed,
    /// The statement is the same, except for one name, value or operator.
    Altered,
}

/// Returns the kind of each pair.
pub fn classify(pairs: &[StatementPair]) -> Vec<ChangeKind> {
    let mut hunk_balances = HashMap::new();
    for (hunk, hunk_pairs) in pairs.iter().into_group_map_by(|pair| pair.hunk()) {
        hunk_balances.insert(hunk, TokenBalance::for_hunk(&hunk_pairs));
    }
    let renames = RenameCounts::new(pairs);
    let mut kinds =
        pairs.iter().map(|pair| classify_pair(pair, &hunk_balances[&pair.hunk()], &renames)).collect_vec();

    let mut rewritten_hunks = HashSet::<HunkId>::new();
    let mut edits_with_moves = HashSet::new();
    for (pair, &kind) in pairs.iter().zip(&kinds) {
        if kind == ChangeKind::Rewritten {
            rewritten_hunks.insert(pair.hunk());
        } else if kind == ChangeKind::Moved {
            edits_with_moves.insert(pair.hunk().edit);
        }
    }
    for (pair, kind) in pairs.iter().zip(&mut kinds) {
        let is_part_of_rewrite = match kind {
            // A statement that is added or removed next to a rewritten one probably belongs to that rewrite.
            ChangeKind::Added | ChangeKind::Removed => rewritten_hunks.contains(&pair.hunk()),
            // A condition may have been negated because its blocks were swapped.
            ChangeKind::Altered => is_negation(pair) && edits_with_moves.contains(&pair.hunk().edit),
            _ => false,
        };
        if is_part_of_rewrite {
            *kind = ChangeKind::Rewritten;
        }
    }
    kinds
}

fn classify_pair(pair: &StatementPair, hunk: &TokenBalance, renames: &RenameCounts) -> ChangeKind {
    let balance = TokenBalance::for_pair(pair);
    let is_exchange = balance.is_made_up_for_by(hunk);
    let Some((old, new)) = pair.old_and_new() else {
        // An example is `return part;`, after the variable `part` was extracted.
        let statement = pair.new_or_old();
        let is_only_a_masked_name = statement.sorted_keys.is_empty() && statement.count_masked_names() > 0;
        return if (is_exchange && !balance.is_empty()) || is_only_a_masked_name {
            ChangeKind::Rearranged
        } else if pair.new.is_some() {
            ChangeKind::Added
        } else {
            ChangeKind::Removed
        };
    };

    if old.keys == new.keys {
        let own_renames = renames_in(pair);
        return if own_renames.iter().any(|rename| renames.is_inconsistent(rename)) {
            ChangeKind::Altered
        } else if own_renames.is_empty() {
            ChangeKind::Moved
        } else {
            ChangeKind::Renamed
        };
    }

    let differing = pair.differing_tokens();
    let only_fillers_differ = differing.iter().all(Vec::is_empty);
    let only_masked_names_differ =
        old.significant_keys == new.significant_keys && old.count_masked_names() != new.count_masked_names();
    let exchanged_tokens = is_exchange && !hunk.is_empty() && !balance.is_empty();
    if only_fillers_differ || only_masked_names_differ || exchanged_tokens {
        ChangeKind::Rearranged
    } else if differing.iter().all(|tokens| is_at_most_one_word_or_operator(tokens)) {
        ChangeKind::Altered
    } else {
        ChangeKind::Rewritten
    }
}

/// The significant tokens that a statement or a hunk lost and gained. Both lists are sorted.
#[derive(Default)]
struct TokenBalance {
    lost: Vec<TokenKey>,
    gained: Vec<TokenKey>,
}

impl TokenBalance {
    fn for_pair(pair: &StatementPair) -> Self {
        let old = pair.old.as_ref().map(|old| old.sorted_keys.as_slice()).unwrap_or_default();
        let new = pair.new.as_ref().map(|new| new.sorted_keys.as_slice()).unwrap_or_default();
        TokenBalance { lost: subtract_keys(old, new), gained: subtract_keys(new, old) }
    }

    /// Tokens are taken to pass between statements only if a statement was added or removed. The balance of any other
    /// hunk is empty.
    fn for_hunk(pairs: &[&StatementPair]) -> Self {
        let mut total = TokenBalance::default();
        if pairs.iter().all(|pair| pair.old_and_new().is_some()) {
            return total;
        }
        for pair in pairs {
            let balance = TokenBalance::for_pair(pair);
            total.lost.extend(balance.lost);
            total.gained.extend(balance.gained);
        }
        total.lost.sort_unstable();
        total.gained.sort_unstable();
        total
    }

    fn is_empty(&self) -> bool {
        self.lost.is_empty() && self.gained.is_empty()
    }

    /// Returns whether the hunk gained all that this statement lost, and lost all that this statement gained.
    fn is_made_up_for_by(&self, hunk: &TokenBalance) -> bool {
        subtract_keys(&self.lost, &hunk.gained).is_empty()
            && subtract_keys(&self.gained, &hunk.lost).is_empty()
    }
}

/// The replacement of one name by another, within one edit.
#[derive(PartialEq, Eq, Hash)]
struct Rename {
    edit: usize,
    old_name: TokenKey,
    new_name: TokenKey,
}

/// Returns the names that differ between two statements that are otherwise equal.
fn renames_in(pair: &StatementPair) -> Vec<Rename> {
    let mut renames = Vec::new();
    if let Some((old, new)) = pair.old_and_new()
        && old.keys == new.keys
    {
        for (old, new) in old.tokens.iter().zip(&new.tokens).filter(|(old, new)| old.key != new.key) {
            renames.push(Rename { edit: pair.hunk().edit, old_name: old.key, new_name: new.key });
        }
    }
    renames
}

struct RenameCounts {
    counts: HashMap<Rename, usize>,
    /// For each edit and old name, the count of the most frequent rename.
    highest_counts: HashMap<(usize, TokenKey), usize>,
}

impl RenameCounts {
    fn new(pairs: &[StatementPair]) -> Self {
        let counts = pairs.iter().flat_map(renames_in).counts();
        let by_old_name = counts.iter().map(|(rename, count)| ((rename.edit, rename.old_name), *count));
        let highest_counts = by_old_name.into_grouping_map().max();
        RenameCounts { counts, highest_counts }
    }

    /// Returns whether the old name was given another new name more than twice as often. That suggests a mix-up.
    fn is_inconsistent(&self, rename: &Rename) -> bool {
        2 * self.counts[rename] < self.highest_counts[&(rename.edit, rename.old_name)]
    }
}

/// Returns whether the only difference is a `!`.
fn is_negation(pair: &StatementPair) -> bool {
    pair.differing_tokens().concat().iter().map(|token| token.text).eq(["!"])
}

fn is_at_most_one_word_or_operator(tokens: &[SourceToken]) -> bool {
    tokens.len() <= 1
        || (tokens.len() <= MAX_OPERATOR_TOKENS && tokens.iter().all(SourceToken::is_punctuation))
}
