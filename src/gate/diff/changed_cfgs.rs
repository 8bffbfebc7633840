//! Finds the code whose `#[cfg]` a diff changes or removes. Its lines are old, but no build may have had them before.

use super::changed_tokens::old_line_numbers;
use super::parse::FileDiff;
use crate::model::{Extent, SourceText};
use crate::source::parse::{self, extent};
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use syn::parse::{Parse, ParseStream, Parser};

/// A `#[cfg]` with the item, statement, arm or expression that it applies to.
struct ConditionalCode {
    /// The attribute's text without its layout.
    condition: String,
    lines: RangeInclusive<u32>,
}

/// Returns whole lines of `new`. A `#[cfg]` that is only added brings no code into a build, so it does not count.
pub fn code_under_changed_cfgs(old: &SourceText, new: &SourceText, diff: &FileDiff) -> Vec<Extent> {
    let new_lines: BTreeMap<u32, u32> =
        old_line_numbers(new, diff).into_iter().map(|(new_line, old_line)| (old_line, new_line)).collect();
    let still_conditional = conditional_code(new);
    let mut found = Vec::new();
    for ConditionalCode { condition, lines } in conditional_code(old) {
        // The code now lies between the nearest lines around it that the diff keeps.
        let first = new_lines.range(..lines.start()).next_back().map_or(1, |(_, line)| line + 1);
        let after = new_lines.range(lines.end() + 1..).next();
        let last = after.map_or(new.as_str().lines().count() as u32, |(_, line)| line - 1);
        // A kept attribute may now apply to something that was inserted below it.
        let last_kept = new_lines.range(lines).next_back();
        let (from, to) = last_kept.map_or((first, last), |(_, line)| (*line, *line));
        let has_same_condition = still_conditional.iter().any(|code| {
            code.condition == condition && *code.lines.start() <= to && from <= *code.lines.end()
        });
        if first <= last && !has_same_condition {
            found.push([first, 1, last, new.line(last).chars().count() as u32 + 1].into());
        }
    }
    found
}

fn conditional_code(source: &SourceText) -> Vec<ConditionalCode> {
    let mut found = Vec::new();
    if source.as_str().contains("cfg")
        && let Some(tokens) = parse::tokens(source)
    {
        add_conditional_code(tokens, &mut found);
    }
    found
}

/// Works on tokens, so that it also finds the attributes in a macro's rules and arguments.
fn add_conditional_code(tokens: TokenStream, found: &mut Vec<ConditionalCode>) {
    let trees = Vec::from_iter(tokens);
    for (index, tree) in trees.iter().enumerate() {
        let TokenTree::Group(group) = tree else { continue };
        if !is_cfg(group) {
            add_conditional_code(group.stream(), found);
            continue;
        }
        let is_inner = matches!(&trees[..index], [.., TokenTree::Punct(mark)] if mark.as_char() == '!');
        let rest = &trees[index + 1..];
        let length = if is_inner { rest.len() } else { length_of_first_construct(rest) };
        found.push(ConditionalCode {
            condition: group.to_string().replace(char::is_whitespace, "").replace(",)", ")"),
            lines: extent(tree).start.line..=extent(&trees[index + length]).end.line,
        });
    }
}

fn is_cfg(group: &Group) -> bool {
    group.delimiter() == Delimiter::Bracket
        && matches!(group.stream().into_iter().next(), Some(TokenTree::Ident(name)) if name == "cfg")
}

/// If nothing parses, the construct is taken to reach to the end.
fn length_of_first_construct(trees: &[TokenTree]) -> usize {
    parsed_length::<syn::Stmt>(trees)
        .or_else(|| parsed_length::<syn::Arm>(trees))
        .or_else(|| parsed_length::<syn::ImplItem>(trees))
        .or_else(|| parsed_length::<syn::FieldValue>(trees).max(parsed_length::<syn::Expr>(trees)))
        .unwrap_or(trees.len())
}

fn parsed_length<T: Parse>(trees: &[TokenTree]) -> Option<usize> {
    let count_rest = |input: ParseStream| -> syn::Result<usize> {
        input.parse::<T>()?;
        Ok(input.parse::<TokenStream>()?.into_iter().count())
    };
    trees.len().checked_sub(count_rest.parse2(trees.iter().cloned().collect()).ok()?)
}
