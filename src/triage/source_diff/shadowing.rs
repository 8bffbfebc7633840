//! Finds variables that were renamed although another variable of the function keeps the name, as with shadowing.
//!
//! Such a name is in both versions, so a comparison of names alone takes the rename for the use of another value.

use super::statement::{OneSidedNames, SourceToken};
use crate::model::Position;

/// A variable that `let name` or `let mut name` defines.
struct LetBinding<'a, 'b> {
    name: &'b SourceToken<'a>,
    /// The rest of the `let` statement.
    definition: &'b [SourceToken<'a>],
    uses: Vec<Position>,
}

/// Returns the positions in `tokens` of each variable whose name both versions have, but whose counterpart in
/// `other_tokens` has a name that only that version has. Both are versions of one function.
pub fn renamed_variable_positions(
    tokens: &[SourceToken],
    other_tokens: &[SourceToken],
    one_sided: &OneSidedNames,
) -> Vec<Position> {
    let (mut counterparts, mut kept): (Vec<_>, Vec<_>) =
        let_bindings(other_tokens).into_iter().partition(|other| one_sided.contains(other.name));
    let mut positions = Vec::new();
    for binding in let_bindings(tokens).into_iter().filter(|binding| !one_sided.contains(binding.name)) {
        if let Some(index) =
            kept.iter().position(|other| other.name.key == binding.name.key && binding.is_like(other))
        {
            kept.remove(index);
        } else if let Some(index) = counterparts.iter().position(|other| binding.is_like(other)) {
            counterparts.remove(index);
            positions.push(binding.name.position);
            positions.extend(binding.uses);
        }
    }
    positions
}

impl LetBinding<'_, '_> {
    /// The numbers of uses differ if the rename missed a use, which then reads another variable.
    fn is_like(&self, other: &LetBinding) -> bool {
        let mut pairs = self.definition.iter().zip(other.definition);
        self.uses.len() == other.uses.len()
            && self.definition.len() == other.definition.len()
            && pairs.all(|(a, b)| a.key == b.key || (a.may_be_variable && b.may_be_variable))
    }
}

fn let_bindings<'a, 'b>(tokens: &'b [SourceToken<'a>]) -> Vec<LetBinding<'a, 'b>> {
    let names = (0..tokens.len()).filter(|index| is_name_of_let(tokens, *index));
    let mut bindings = Vec::new();
    for index in names {
        let name = &tokens[index];
        let (definition, rest) = tokens[index + 1..].split_at(statement_length(&tokens[index + 1..]));
        bindings.push(LetBinding { name, definition, uses: uses_in_scope(name, rest) });
    }
    bindings
}

fn is_name_of_let(tokens: &[SourceToken], index: usize) -> bool {
    let mut before = tokens[..index].iter().rev().map(|token| token.text).skip_while(|text| *text == "mut");
    let is_whole_pattern = tokens.get(index + 1).is_some_and(|after| ["=", ":", ";"].contains(&after.text));
    tokens[index].may_be_variable && is_whole_pattern && before.next() == Some("let")
}

/// Returns the uses of `name` up to the end of the block that `tokens` begin in, without those of later variables.
fn uses_in_scope(name: &SourceToken, tokens: &[SourceToken]) -> Vec<Position> {
    let mut uses = Vec::new();
    let mut depth = 0;
    // The index from which another variable hides this one, and the depth of its block.
    let mut hidden_from: Option<(usize, i32)> = None;
    for (index, token) in tokens.iter().enumerate() {
        depth += depth_change(token);
        if depth < 0 {
            break;
        }
        hidden_from = hidden_from.filter(|(_, its_depth)| *its_depth <= depth);
        if token.key != name.key
            || !token.may_be_variable
            || hidden_from.is_some_and(|(from, _)| from <= index)
        {
            continue;
        }
        if is_name_of_let(tokens, index) {
            hidden_from = hidden_from.or(Some((index + statement_length(&tokens[index..]), depth)));
        } else {
            uses.push(token.position);
        }
    }
    uses
}

/// Counts the tokens before the `;` or the closing bracket that ends the statement.
fn statement_length(tokens: &[SourceToken]) -> usize {
    let mut depth = 0;
    for (index, token) in tokens.iter().enumerate() {
        depth += depth_change(token);
        if depth < 0 || (depth == 0 && token.text == ";") {
            return index;
        }
    }
    tokens.len()
}

fn depth_change(token: &SourceToken) -> i32 {
    match token.text {
        "(" | "[" | "{" => 1,
        ")" | "]" | "}" => -1,
        _ => 0,
    }
}
