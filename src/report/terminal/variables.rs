//! Guesses from the text of some source which variables it reads and sets. A wrong guess only shows or hides a step
//! of a path, and changes no number.

use crate::model::is_identifier_char;

const KEYWORDS: [&str; 13] =
    ["as", "else", "false", "for", "if", "in", "let", "match", "mut", "ref", "self", "true", "while"];

/// Returns the variables that the code mentions. Each comes with its fields and simple indices, as in
/// `self.bytes[4]`, but without a method that is called on it.
pub fn variables_in(code: &str) -> Vec<&str> {
    let mut variables = Vec::new();
    let mut rest = code;
    while let Some(start) = rest.find(|character| is_identifier_char(character) || character == '"') {
        let (before, from_start) = rest.split_at(start);
        if let Some(string_literal) = from_start.strip_prefix('"') {
            rest = string_literal.split_once('"').map_or("", |(_, after)| after);
            continue;
        }
        let (mut variable, after) = from_start.split_at(access_chain_length(from_start));
        // The chain's last name may be that of a function, a macro or a module, or the prefix of a literal.
        if after.starts_with(['(', '!', ':', '\'', '"']) && !after.starts_with(": ") {
            variable = variable.rsplit_once('.').map_or("", |(receiver, _)| receiver);
        }
        let follows_dot = before.ends_with('.') && !before.ends_with("..");
        let continues_earlier_text = follows_dot || before.ends_with([':', '\'']);
        if variable.starts_with(char::is_lowercase)
            && !continues_earlier_text
            && !KEYWORDS.contains(&variable)
        {
            variables.push(variable);
        }
        rest = after;
    }
    variables
}

/// Returns the length of the name that starts the code, together with any `.field` and `[index]` after it.
fn access_chain_length(code: &str) -> usize {
    let mut end = end_of_word(code, 0);
    while code[end..].starts_with(['.', '[']) {
        let word_start = end + 1;
        let word_end = end_of_word(code, word_start);
        if word_end == word_start {
            break;
        }
        if code[end..].starts_with('.') {
            end = word_end;
        } else if code[word_end..].starts_with(']') {
            end = word_end + 1;
        } else {
            break;
        }
    }
    end
}

fn end_of_word(code: &str, start: usize) -> usize {
    match code[start..].find(|character| !is_identifier_char(character)) {
        Some(length) => start + length,
        None => code.len(),
    }
}

/// Whether the code assigns to the variable, borrows it mutably, or is a statement that calls a method on it.
pub fn sets_variable(code: &str, variable: &str) -> bool {
    for (start, _) in code.match_indices(variable) {
        let before = &code[..start];
        let after = &code[start + variable.len()..];
        let is_part_of_other_name = before.ends_with(is_identifier_char)
            || before.ends_with('.')
            || after.starts_with(is_identifier_char);
        if is_part_of_other_name {
            continue;
        }
        if before.ends_with("&mut ")
            || is_assignment(before, after)
            || is_method_call_statement(before, after)
        {
            return true;
        }
    }
    false
}

/// `before` and `after` are the text on either side of a variable.
fn is_assignment(before: &str, after: &str) -> bool {
    let is_declaration = before.ends_with("let ") || before.ends_with("mut ");
    let operator = after.trim_start().trim_start_matches(['+', '-', '*', '/', '%', '|', '&', '^']);
    !is_declaration && operator.starts_with('=') && !operator.starts_with("==") && !operator.starts_with("=>")
}

/// `before` and `after` are the text on either side of a variable.
fn is_method_call_statement(before: &str, after: &str) -> bool {
    let starts_statement = before.is_empty() || before.trim_end().ends_with(['{', ';']);
    starts_statement && after.starts_with('.') && after.lines().next().is_some_and(|line| line.contains(");"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn functions_methods_constants_and_literals_are_not_variables() {
        assert_eq!(variables_in("self.items.len() > limit(n) && b[4] != b'x'"), ["self.items", "n", "b[4]"]);
        assert_eq!(variables_in("max::SECONDS < é.trim().len() + \"a b\".len()"), ["é"]);
        assert_eq!(variables_in("let (mut year, days): Pair"), ["year", "days"]);
        assert_eq!(variables_in("&b[start..end] == Op::Less"), ["b", "start", "end"]);
    }

    #[test]
    fn only_a_write_sets_a_variable() {
        for code in ["{ n = 1; }", "{ n += 1 }", "swap(&mut n)", "{ n.push(1); }", "*n |= 2"] {
            assert!(sets_variable(code, "n"), "{code}");
        }
        for code in ["n == 1", "n <= 1", "let n = 1", "self.n = 1", "an = 1", "n => 1", "x = n.len();"] {
            assert!(!sets_variable(code, "n"), "{code}");
        }
    }
}
