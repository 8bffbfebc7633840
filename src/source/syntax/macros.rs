//! Finds Rust in the tokens of a macro's arguments or definition, which need not be Rust at all.

use super::wording::key;
use crate::model::Extent;
use crate::source::parse::extent;
use proc_macro2::{Delimiter, Group, Ident, Spacing, TokenStream, TokenTree};
use syn::buffer::Cursor;
use syn::parse::{Parse, ParseBuffer, ParseStream, Parser};
use syn::{Block, Expr, ImplItem, Stmt};

#[expect(clippy::large_enum_variant, reason = "most are statements, the large kind")]
pub enum Fragment {
    Statement(Stmt),
    Method(ImplItem),
}

pub fn macro_name(call: &syn::Macro) -> String {
    call.path.segments.last().map(|last| last.ident.to_string()).unwrap_or_default()
}

/// Whether a macro is known to take its arguments as data. Of any other, a trial with probes finds that out.
pub fn quotes(name: &str) -> bool {
    matches!(name, "quote" | "quote_spanned" | "parse_quote" | "parse_quote_spanned" | "stringify")
}

/// As much as parses: the whole, or else its parts.
pub fn fragments(tokens: TokenStream) -> Vec<Fragment> {
    if let Ok(statements) = Block::parse_within.parse2(tokens.clone()) {
        return statements.into_iter().map(Fragment::Statement).collect();
    }
    if let Ok(methods) = repeated::<ImplItem>.parse2(tokens.clone()) {
        return methods.into_iter().map(Fragment::Method).collect();
    }
    scan.parse2(tokens).unwrap_or_default()
}

fn repeated<T: Parse>(input: ParseStream) -> syn::Result<Vec<T>> {
    std::iter::from_fn(|| (!input.is_empty()).then(|| input.parse())).collect()
}

/// Takes an item or an expression wherever one starts, and else steps over a token or into a group.
fn scan(input: ParseStream) -> syn::Result<Vec<Fragment>> {
    let mut found = Vec::new();
    let mut obstacle = Obstacle { at: input.cursor(), failures: 0 };
    while !input.is_empty() {
        if let Some(item) = attempt::<syn::Item>(input, &mut obstacle) {
            found.push(Fragment::Statement(Stmt::Item(item)));
        } else if let Some(expression) = attempt::<Expr>(input, &mut obstacle) {
            found.push(Fragment::Statement(Stmt::Expr(expression, None)));
        } else {
            for _ in 0..obstacle.tokens_to_step_over(input.cursor()) {
                if let TokenTree::Group(group) = input.parse()? {
                    found.extend(fragments(group.stream()));
                }
            }
        }
    }
    Ok(found)
}

/// The farthest place at which parsing has failed. In `a + b + … + @` it fails there from every operand, and to
/// try them all would take quadratic time.
struct Obstacle<'a> {
    at: Cursor<'a>,
    failures: usize,
}

impl Obstacle<'_> {
    const MOST_FAILURES: usize = 32;
    /// What starts this close to the obstacle is always tried, as it may end before it.
    const NEAR_TOKENS: usize = 32;

    fn tokens_to_step_over(&mut self, mut cursor: Cursor) -> usize {
        if self.failures < Self::MOST_FAILURES {
            return 1;
        }
        self.failures = 0;
        let mut distance: usize = 0;
        while cursor < self.at
            && let Some((_, next)) = cursor.token_tree()
        {
            cursor = next;
            distance += 1;
        }
        distance.saturating_sub(Self::NEAR_TOKENS).max(1)
    }
}

fn attempt<'a, T: Parse>(input: &ParseBuffer<'a>, obstacle: &mut Obstacle<'a>) -> Option<T> {
    use syn::parse::discouraged::Speculative;
    let fork = input.fork();
    if let Ok(parsed) = fork.parse() {
        input.advance_to(&fork);
        return Some(parsed);
    }
    if fork.cursor() > obstacle.at {
        *obstacle = Obstacle { at: fork.cursor(), failures: 1 };
    } else if fork.cursor() == obstacle.at {
        obstacle.failures += 1;
    }
    None
}

/// What each rule of a `macro_rules!` expands to, with `$name` as a plain name and each repetition taken once.
pub fn transcriptions(rules: TokenStream) -> Vec<TokenStream> {
    let tokens: Vec<_> = rules.into_iter().collect();
    let bodies = tokens.windows(3).filter(|window| is_arrow(window));
    bodies.filter_map(|window| group(&window[2]).map(|body| without_metavariables(body.stream()))).collect()
}

fn without_metavariables(tokens: TokenStream) -> TokenStream {
    let mut plain = Vec::new();
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next() {
        match (&token, tokens.next_if(|next| is_mark(&token, '$') && !matches!(next, TokenTree::Punct(_)))) {
            (_, Some(TokenTree::Ident(name))) => {
                let span = token.span().join(name.span()).unwrap_or(name.span());
                plain.push(
                    Ident::new(&format!("{METAVARIABLE}{}", name.to_string().trim_start_matches("r#")), span)
                        .into(),
                );
            }
            (_, Some(TokenTree::Group(repetition))) => {
                plain.extend(without_metavariables(repetition.stream()));
                tokens.find(|token| ['*', '+', '?'].iter().any(|mark| is_mark(token, *mark)));
            }
            (TokenTree::Group(inner), _) => {
                let mut copy = Group::new(inner.delimiter(), without_metavariables(inner.stream()));
                copy.set_span(inner.span());
                plain.push(copy.into());
            }
            _ => plain.push(token),
        }
    }
    with_plain_visibility(plain)
}

/// Stands for `$` in a name that must parse.
pub const METAVARIABLE: &str = "__metavariable_";

/// `$vis fn` would not parse, but `pub fn` does.
fn with_plain_visibility(tokens: Vec<TokenTree>) -> TokenStream {
    let is_word = |token: Option<&TokenTree>, test: &dyn Fn(&str) -> bool| matches!(token, Some(TokenTree::Ident(word)) if test(&word.to_string()));
    let starts_item = |word: &str| {
        matches!(word, "fn" | "const" | "async" | "unsafe" | "struct" | "enum" | "mod" | "trait")
    };
    let is_visibility = |index: usize| {
        is_word(tokens.get(index), &|word| word.starts_with(METAVARIABLE))
            && is_word(tokens.get(index + 1), &starts_item)
    };
    let plain = |(index, token): (usize, &TokenTree)| match is_visibility(index) {
        true => Ident::new("pub", token.span()).into(),
        false => token.clone(),
    };
    tokens.iter().enumerate().map(plain).collect()
}

/// The arguments that the macro may pick among: what follows each `=>`, and each argument that is a block.
/// Each comes after the text that names it, and before its key.
pub fn choices(arguments: &TokenStream) -> Vec<(Extent, Extent, String)> {
    let tokens: Vec<_> = arguments.clone().into_iter().collect();
    let mut found = Vec::new();
    for mut rest in tokens.split(|token| is_mark(token, ',') || is_mark(token, ';')) {
        if let [block] = rest
            && is_block(block)
        {
            found.push((extent(block), extent(block), key(block)));
        }
        while let Some(arrow) = rest.windows(3).position(is_arrow) {
            let (head, tail) = (&rest[..arrow], &rest[arrow + 2..]);
            let (body, later) = tail.split_at(if is_block(&tail[0]) { 1 } else { tail.len() });
            let [head, body] = [head, body].map(|part| TokenStream::from_iter(part.iter().cloned()));
            found.push((extent(if head.is_empty() { &body } else { &head }), extent(&body), key(&head)));
            rest = later;
        }
    }
    found
}

/// The arguments that hold statements.
pub fn blocks(call: &syn::Macro) -> Vec<Extent> {
    if let syn::MacroDelimiter::Brace(braces) = &call.delimiter {
        return vec![extent(&braces.span.join())];
    }
    call.tokens.clone().into_iter().filter(is_block).map(|block| extent(&block)).collect()
}

fn is_arrow(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [TokenTree::Punct(first), second, ..]
        if first.as_char() == '=' && first.spacing() == Spacing::Joint && is_mark(second, '>'))
}

fn is_mark(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(found) if found.as_char() == mark)
}

fn is_block(token: &TokenTree) -> bool {
    group(token).is_some_and(|group| group.delimiter() == Delimiter::Brace)
}

fn group(token: &TokenTree) -> Option<&Group> {
    match token {
        TokenTree::Group(group) => Some(group),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use quote::ToTokens;

    fn statements_in(text: &str) -> Vec<String> {
        let mut statements = Vec::new();
        for fragment in fragments(text.parse().unwrap()) {
            if let Fragment::Statement(statement) = fragment {
                statements.push(statement.to_token_stream().to_string());
            }
        }
        statements
    }

    /// To parse this again from each operand would take minutes.
    #[test]
    fn code_is_found_in_and_after_a_long_expression_that_does_not_parse() {
        let operands = "a + ".repeat(10_000);
        let text = format!("{operands} {{ if b {{}} }} + {operands} @ while c {{}}");
        assert_eq!(statements_in(&text), ["if b { }", "while c { }"]);
    }

    #[test]
    fn code_that_ends_just_before_the_place_where_a_long_expression_fails_is_found() {
        let text = format!("{} if b && c @", "a + ".repeat(100));
        assert_eq!(statements_in(&text), ["b && c"]);
    }
}
