//! Aligns two versions of one item: statement by statement, and then token by token within those that differ.

use super::tokens::Token;
use crate::model::Extent;
use itertools::Itertools;
use similar::{Algorithm, DiffTag, capture_diff_slices};

/// A run of neighbouring statements that was replaced. An arm, a field and a head such as `if a > b {` each count as
/// a statement.
#[derive(Clone, Debug, PartialEq)]
pub struct Replacement {
    /// This is empty for an insertion.
    pub old: Vec<Extent>,
    /// This is empty for a deletion.
    pub new: Vec<Extent>,
}

/// Returns the statements that changed. Adds the old and the new extent of each unchanged token to `kept`.
pub fn align(old: &[Token], new: &[Token], kept: &mut Vec<(Extent, Extent)>) -> Vec<Replacement> {
    let old_statements = split_statements(old);
    let new_statements = split_statements(new);
    let old_hashes = old_statements.iter().copied().map(hashes).collect_vec();
    let new_hashes = new_statements.iter().copied().map(hashes).collect_vec();
    let mut replacements = Vec::new();
    for step in capture_diff_slices(Algorithm::Patience, &old_hashes, &new_hashes) {
        let old_run = &old_statements[step.old_range()];
        let new_run = &new_statements[step.new_range()];
        keep_equal_tokens(&old_run.concat(), &new_run.concat(), kept);
        if step.tag() != DiffTag::Equal {
            replacements.push(Replacement { old: extents(old_run), new: extents(new_run) });
        }
    }
    replacements
}

fn split_statements(tokens: &[Token]) -> Vec<&[Token]> {
    tokens.split_inclusive(|token| token.ends_statement).collect()
}

pub fn hashes(tokens: &[Token]) -> Vec<u64> {
    tokens.iter().map(|token| token.text).collect()
}

fn keep_equal_tokens(old: &[Token], new: &[Token], kept: &mut Vec<(Extent, Extent)>) {
    let steps = capture_diff_slices(Algorithm::Myers, &hashes(old), &hashes(new));
    for step in steps.iter().filter(|step| step.tag() == DiffTag::Equal) {
        kept.extend(step.old_range().zip(step.new_range()).map(|(from, to)| (old[from].at, new[to].at)));
    }
}

fn extents(statements: &[&[Token]]) -> Vec<Extent> {
    statements.iter().filter_map(|tokens| Some(tokens.first()?.at.join(tokens.last()?.at))).collect()
}
