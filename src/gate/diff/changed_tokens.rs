//! Narrows the lines of a diff to the tokens that differ, so that layout and comments change nothing.

use super::parse::FileDiff;
use crate::edits::tokens;
use crate::model::{Extent, Position, SourceText};
use itertools::Itertools;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::ops::Range;

/// One stretch of a file in which the code differs from the old version.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CodeChange {
    /// The new tokens. If there are none, the space between the tokens around the removed ones.
    pub extent: Extent,
    pub is_removal: bool,
    pub removes_an_arm: bool,
    pub removes_an_else: bool,
}

#[derive(Clone, Copy)]
struct CodeToken<'a> {
    hash: u64,
    text: &'a str,
    at: Extent,
}

impl CodeChange {
    pub fn of_whole(extent: Extent) -> CodeChange {
        CodeChange { extent, is_removal: false, removes_an_arm: false, removes_an_else: false }
    }

    /// Whether a new token is in the code, or tokens were removed from inside it.
    pub fn touches(&self, code: Extent) -> bool {
        if self.is_removal {
            code.start < self.extent.start && self.extent.end <= code.end
        } else {
            self.extent.overlaps(code)
        }
    }
}

/// Returns the changes in source order. `old` is `new` with the diff reverted.
///
/// All tokens are compared, and not only those on the diff's lines, because a removed `/*` brings old lines to life.
pub fn find_changes(old: &SourceText, new: &SourceText, diff: &FileDiff) -> Vec<CodeChange> {
    let (old_tokens, new_tokens) = (code_tokens(old), code_tokens(new));
    let old_indices: HashMap<Position, usize> =
        old_tokens.iter().enumerate().map(|(index, token)| (token.at.start, index)).collect();
    let old_lines = old_line_numbers(new, diff);
    let mut kept_pairs = Vec::new();
    for (new_index, token) in new_tokens.iter().enumerate() {
        if let Some(&line) = old_lines.get(&token.at.start.line)
            && let Some(&old_index) = old_indices.get(&Position { line, ..token.at.start })
            && old_tokens[old_index].hash == token.hash
        {
            kept_pairs.push((old_index, new_index));
        }
    }
    kept_pairs.push((old_tokens.len(), new_tokens.len()));

    let mut changes = Vec::new();
    let (mut old_start, mut new_start) = (0, 0);
    for (old_end, new_end) in kept_pairs {
        changes.extend(compare(&old_tokens[old_start..old_end], &new_tokens, new_start..new_end));
        (old_start, new_start) = (old_end + 1, new_end + 1);
    }
    changes
}

/// Returns the source as it was before the diff. A file whose lines the diff does not show counts as new.
pub fn revert(source: &SourceText, diff: &FileDiff) -> SourceText {
    if diff.is_changed_as_whole {
        return SourceText::from(String::new());
    }
    let added: HashSet<_> = diff.added.iter().collect();
    let kept = (1..).zip(source.as_str().lines()).filter(|(number, _)| !added.contains(number));
    let removed = diff.removed.iter().map(|line| (line.after, line.text.as_str()));
    let old_lines = kept.merge_by(removed, |(number, _), (removed_after, _)| number <= removed_after);
    SourceText::from(old_lines.map(|(_, text)| text).join("\n"))
}

/// Leaves out doc comments, and the commas that rustfmt puts before a closing bracket.
fn code_tokens(source: &SourceText) -> Vec<CodeToken<'_>> {
    let mut code: Vec<CodeToken> = Vec::new();
    for token in tokens(source).into_iter().filter(|token| !token.is_doc) {
        let token = CodeToken { hash: token.hash, text: source.slice(token.at), at: token.at };
        if token.depth_change() < 0 && code.last().is_some_and(|last| last.text == ",") {
            code.pop();
        }
        code.push(token);
    }
    code
}

/// Maps the number of each line that the diff did not add to its number in the old version.
pub fn old_line_numbers(new: &SourceText, diff: &FileDiff) -> HashMap<u32, u32> {
    let added: BTreeSet<_> = diff.added.iter().collect();
    let removed_after = diff.removed.iter().counts_by(|line| line.after);
    let mut old_lines = HashMap::new();
    let mut old_line = 0;
    for (line, _) in (1..).zip(new.as_str().lines()) {
        old_line += removed_after.get(&(line - 1)).copied().unwrap_or(0) as u32;
        if !added.contains(&line) {
            old_line += 1;
            old_lines.insert(line, old_line);
        }
    }
    old_lines
}

/// Returns the change from the `removed` tokens to the `added` range of the new ones, if they differ.
fn compare(
    mut removed: &[CodeToken],
    new_tokens: &[CodeToken],
    mut added: Range<usize>,
) -> Option<CodeChange> {
    while let ([first, rest @ ..], Some(new)) = (removed, new_tokens[added.clone()].first())
        && first.hash == new.hash
    {
        removed = rest;
        added.start += 1;
    }
    while let ([rest @ .., last], Some(new)) = (removed, new_tokens[added.clone()].last())
        && last.hash == new.hash
    {
        removed = rest;
        added.end -= 1;
    }
    if removed.is_empty() {
        if added.is_empty() {
            return None;
        }
        added = balanced_position(new_tokens, added);
    }
    let new_code = &new_tokens[added.clone()];
    // The brackets and semicolons at either end belong to code that may be old.
    let first = new_code.iter().find(|token| !token.is_closer());
    let last = new_code.iter().rfind(|token| !token.is_closer());
    let extent = match (first, last) {
        (Some(first), Some(last)) => first.at.join(last.at),
        _ => {
            let start =
                added.start.checked_sub(1).map(|before| new_tokens[before].at.end).unwrap_or_default();
            Extent { start, end: new_tokens.get(added.start).map_or(start, |after| after.at.start) }
        }
    };
    Some(CodeChange {
        extent,
        is_removal: first.is_none(),
        removes_an_arm: count_arrows(removed) > count_arrows(new_code),
        removes_an_else: count_elses(removed) > count_elses(new_code),
    })
}

/// If new code ends as the code before it does, a diff may show the old end as new and the new end as old. This moves
/// such an insertion to where its brackets pair up, if there is such a place.
fn balanced_position(tokens: &[CodeToken], added: Range<usize>) -> Range<usize> {
    if tokens[added.clone()].iter().map(CodeToken::depth_change).sum::<i32>() != 0 {
        return added;
    }
    let later = std::iter::successors(Some(added.clone()), |range| {
        let next = tokens.get(range.end).filter(|next| next.hash == tokens[range.start].hash);
        next.map(|_| range.start + 1..range.end + 1)
    });
    let earlier = std::iter::successors(Some(added.clone()), |range| {
        let before =
            range.start.checked_sub(1).filter(|before| tokens[*before].hash == tokens[range.end - 1].hash);
        before.map(|before| before..range.end - 1)
    });
    later.chain(earlier).find(|range| is_balanced(&tokens[range.clone()])).unwrap_or(added)
}

fn is_balanced(tokens: &[CodeToken]) -> bool {
    let mut depth = 0;
    tokens.iter().all(|token| {
        depth += token.depth_change();
        depth >= 0
    })
}

fn count_arrows(tokens: &[CodeToken]) -> usize {
    tokens.windows(2).filter(|pair| pair[0].text == "=" && pair[1].text == ">").count()
}

fn count_elses(tokens: &[CodeToken]) -> usize {
    tokens.iter().filter(|token| token.text == "else").count()
}

impl CodeToken<'_> {
    fn depth_change(&self) -> i32 {
        match self.text {
            "(" | "[" | "{" => 1,
            ")" | "]" | "}" => -1,
            _ => 0,
        }
    }

    fn is_closer(&self) -> bool {
        self.depth_change() < 0 || matches!(self.text, ";" | ",")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gate::diff::parse::parse;

    /// Takes the lines of one hunk that covers the whole file, and returns the new text of each change.
    fn changed_texts(hunk: &str) -> Vec<String> {
        let side = |sign: char| {
            let lines = hunk.lines().filter(|line| line.starts_with([' ', sign])).collect_vec();
            (lines.len(), SourceText::from(lines.iter().map(|line| &line[1..]).join("\n")))
        };
        let ((old_length, old), (new_length, new)) = (side('-'), side('+'));
        let diff = parse(&format!("+++ b/x.rs\n@@ -1,{old_length} +1,{new_length} @@\n{hunk}\n")).unwrap();
        find_changes(&old, &new, &diff[0]).iter().map(|change| new.slice(change.extent).to_owned()).collect()
    }

    #[test]
    fn layout_and_comments_are_no_change() {
        assert!(changed_texts(" fn f() {\n-g(a, b)\n+/// Why.\n+g(\n+a, // first\n+b,\n+)\n }").is_empty());
    }

    #[test]
    fn only_the_tokens_that_differ_are_a_change() {
        assert_eq!(changed_texts("-let x = if a { 1 } else { 2 };\n+let x = if a { 1 } else { 3 };"), ["3"]);
    }

    #[test]
    fn code_that_leaves_a_comment_is_new() {
        assert_eq!(changed_texts(" a;\n-/*\n if b { c }\n-*/\n d;"), ["if b { c"]);
    }

    #[test]
    fn an_insertion_moves_to_where_its_brackets_pair_up() {
        assert_eq!(changed_texts(" fn a() {\n+x?\n+}\n+fn b() {\n x?\n }"), ["fn b() {\nx?"]);
    }
}
