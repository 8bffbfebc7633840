//! Names a test after the function whose gaps it closes and a decision on its path, as in `parse_when_n_gt_0_is_true`.

use crate::coverage::SpanMeasurement;
use crate::explore::spans::{MeasuredFunctions, VectorsByFunction};
use crate::model::{Function, Outcome};
use crate::paths::EdgeVector;
use itertools::Itertools;
use std::collections::BTreeSet;

const MAX_NAME_LENGTH: usize = 64;

/// The words that stand in a name for the symbols in the description of an outcome.
const WORDS_FOR_SYMBOLS: [(&str, &str); 13] = [
    (" + ", " plus "),
    (" - ", " minus "),
    (" * ", " times "),
    (" / ", " div "),
    (" == ", " eq "),
    (" != ", " ne "),
    (" <= ", " le "),
    (" >= ", " ge "),
    (" < ", " lt "),
    (" > ", " gt "),
    ("`!", " not "),
    ("`_`", " any other "),
    ("self.", ""),
];

/// Returns a name that is not in `taken`, and adds it there. `gained` are the executions that close gaps.
pub fn name_test(
    subjects: &MeasuredFunctions,
    gained: &VectorsByFunction,
    taken: &mut BTreeSet<String>,
) -> String {
    let most_gained = gained.iter().max_by_key(|(id, new)| (new.len(), subjects.measure(**id).complexity()));
    let Some((&id, vectors)) = most_gained else { return unique_test_name("explored", taken) };
    let mut words = function_words(subjects.function(id));
    if let Some(outcome) = most_telling_outcome(subjects.measure(id), vectors) {
        words = format!("{words} when {}", spell_symbols(&outcome.text));
    }
    unique_test_name(&words, taken)
}

/// Does the same for a test that catches the mutant with this description.
pub fn name_catching_test(function: &Function, description: &str, taken: &mut BTreeSet<String>) -> String {
    // The code around an operator is too long for a name.
    let fault = description.split("` in `").next().unwrap_or_default();
    let spaced = format!("{fault} ").replace("`!=`", " != ").replace("`!", " not ").replace('`', " ");
    unique_test_name(&format!("{} catches {}", function_words(function), spell_symbols(&spaced)), taken)
}

fn spell_symbols(text: &str) -> String {
    let mut text = text.to_owned();
    for (symbol, word) in WORDS_FOR_SYMBOLS {
        text = text.replace(symbol, word);
    }
    text
}

/// Returns the names of a function and of its type, without its module, its trait or any `{closure}`.
fn function_words(function: &Function) -> String {
    let path = function.name.strip_prefix(&function.module).unwrap_or(&function.name);
    let segments = path.split("::").filter(|segment| !segment.starts_with('{'));
    segments.filter_map(|segment| segment.split(" as ").next()).join(" ")
}

/// Returns the last outcome in `vectors` that no existing test takes, or else the last of all their outcomes.
fn most_telling_outcome<'a>(measure: &'a SpanMeasurement, vectors: &[EdgeVector]) -> Option<&'a Outcome> {
    let mut last = None;
    let mut last_untested = None;
    for edge in vectors.iter().flat_map(EdgeVector::edges) {
        if let Some(outcome) = measure.flow.edge(edge).outcome.as_deref()
            && !outcome.is_implied()
        {
            last = Some(outcome);
            if !measure.executions.iter().any(|ran| ran.is_credited && ran.edges.contains(&edge)) {
                last_untested = Some(outcome);
            }
        }
    }
    last_untested.or(last)
}

fn unique_test_name(words: &str, taken: &mut BTreeSet<String>) -> String {
    let mut name = snake_case(words);
    while name.len() > MAX_NAME_LENGTH {
        name.truncate(name.rfind('_').unwrap_or(MAX_NAME_LENGTH));
    }
    if !is_identifier(&name) {
        name.insert_str(0, "calls_");
    }
    let name = first_free_name(&name, |name| !taken.contains(name));
    taken.insert(name.clone());
    name
}

/// Returns the first of `name`, `name_2`, `name_3` and so on that is free.
pub(super) fn first_free_name(name: &str, is_free: impl Fn(&str) -> bool) -> String {
    let mut candidate = name.to_owned();
    let mut number = 1;
    while !is_free(&candidate) {
        number += 1;
        candidate = format!("{name}_{number}");
    }
    candidate
}

/// Whether `name` can name a function or a variable. A keyword cannot.
pub(super) fn is_identifier(name: &str) -> bool {
    syn::parse_str::<syn::Ident>(name).is_ok()
}

/// Returns the ASCII words of `text` in lower case, joined by `_`. `CamelCase` counts as two words.
pub(super) fn snake_case(text: &str) -> String {
    let mut spaced = String::new();
    for (previous, next) in format!(" {text}").chars().tuple_windows() {
        if previous.is_ascii_lowercase() && next.is_ascii_uppercase() {
            spaced.push(' ');
        }
        spaced.push(next.to_ascii_lowercase());
    }
    spaced.split(|mark: char| !mark.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).join("_")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_a_short_identifier_that_no_other_test_has() {
        let mut taken = BTreeSet::new();
        assert_eq!(
            unique_test_name("RingBuffer pop when `n` is 0", &mut taken),
            "ring_buffer_pop_when_n_is_0"
        );
        assert_eq!(unique_test_name("match", &mut taken), "calls_match");
        assert_eq!(unique_test_name("match", &mut taken), "calls_match_2");
        assert_eq!(unique_test_name(&"word ".repeat(20), &mut taken), ["word"; 13].join("_"));
    }
}
