//! Finds Rust in the tokens of a macro's arguments or definition, which need not be Rust at all.

use super::wording::key;
use crate::model::Extent;
use crate::source::parse::extent;
use proc_macro2::{Delimiter, Group, Ident, Spacing, TokenStream, TokenTree};
use syn::buffer::Cursor;
use syn::parse::{Parse, ParseBuffer, ParseStream, Parser};
use syn::{Block, Expr, ImplItem, Stmt};

#[expect(clippy::large_enum_variant, reason = "most are statements, the large kind")]
pub enum MacroFragment {
    Statement(Stmt),
    Method(ImplItem),
}

pub fn macro_name(call: &syn::Macro) -> String {
    call.path.segments.last().map(|last| last.ident.to_string()).unwrap_or_default()
}

/// Returns whether a macro is known to treat its arguments as data. For other macros, a trial build with probes
/// finds that out.
pub fn quotes_arguments(name: &str) -> bool {
    matches!(name, "quote" | "quote_spanned" | "parse_quote" | "parse_quote_spanned" | "stringify")
}

/// Parses the tokens as statements or as methods. If both fail, returns the parts that do parse.
pub fn fragments(tokens: TokenStream) -> Vec<MacroFragment> {
    if let Ok(statements) = Block::parse_within.parse2(tokens.clone()) {
        return statements.into_iter().map(MacroFragment::Statement).collect();
    }
    if let Ok(methods) = repeated::<ImplItem>.parse2(tokens.clone()) {
        return methods.into_iter().map(MacroFragment::Method).collect();
    }
    scan.parse2(tokens).unwrap_or_default()
}

fn repeated<T: Parse>(input: ParseStream) -> syn::Result<Vec<T>> {
    let mut parsed = Vec::new();
    while !input.is_empty() {
        parsed.push(input.parse()?);
    }
    Ok(parsed)
}

/// Parses an item or an expression wherever one starts. Elsewhere, steps over a token or into a group.
fn scan(input: ParseStream) -> syn::Result<Vec<MacroFragment>> {
    let mut found = Vec::new();
    let mut obstacle = ParseObstacle { at: input.cursor(), failures: 0 };
    while !input.is_empty() {
        if let Some(item) = try_parse::<syn::Item>(input, &mut obstacle) {
            found.push(MacroFragment::Statement(Stmt::Item(item)));
        } else if let Some(expression) = try_parse::<Expr>(input, &mut obstacle) {
            found.push(MacroFragment::Statement(Stmt::Expr(expression, None)));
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
struct ParseObstacle<'a> {
    at: Cursor<'a>,
    failures: usize,
}

impl ParseObstacle<'_> {
    const MOST_FAILURES: usize = 32;
    /// Parsing is always tried from this many tokens before the obstacle, because what starts there may end before it.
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

/// Parses a `T` if one starts here. Otherwise, consumes nothing and records where parsing failed.
fn try_parse<'a, T: Parse>(input: &ParseBuffer<'a>, obstacle: &mut ParseObstacle<'a>) -> Option<T> {
    use syn::parse::discouraged::Speculative;
    let fork = input.fork();
    if let Ok(parsed) = fork.parse() {
        input.advance_to(&fork);
        return Some(parsed);
    }
    if fork.cursor() > obstacle.at {
        *obstacle = ParseObstacle { at: fork.cursor(), failures: 1 };
    } else if fork.cursor() == obstacle.at {
        obstacle.failures += 1;
    }
    None
}

/// Returns what each rule of a `macro_rules!` expands to, with `$name` as a plain name and each repetition taken once.
pub fn rule_bodies(rules: TokenStream) -> Vec<TokenStream> {
    let tokens: Vec<_> = rules.into_iter().collect();
    let mut bodies = Vec::new();
    for window in tokens.windows(3) {
        if starts_with_arrow(window)
            && let TokenTree::Group(body) = &window[2]
        {
            bodies.push(without_metavariables(body.stream()));
        }
    }
    bodies
}

fn without_metavariables(tokens: TokenStream) -> TokenStream {
    let mut plain = Vec::new();
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next() {
        let after_dollar =
            tokens.next_if(|next| is_punct(&token, '$') && !matches!(next, TokenTree::Punct(_)));
        match (&token, after_dollar) {
            (_, Some(TokenTree::Ident(name))) => {
                let span = token.span().join(name.span()).unwrap_or(name.span());
                let plain_name = format!("{METAVARIABLE}{}", name.to_string().trim_start_matches("r#"));
                plain.push(Ident::new(&plain_name, span).into());
            }
            (_, Some(TokenTree::Group(repetition))) => {
                plain.extend(without_metavariables(repetition.stream()));
                // Skip the separator and the repetition operator.
                tokens.find(|token| ['*', '+', '?'].iter().any(|operator| is_punct(token, *operator)));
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

/// The prefix that replaces the `$` of a metavariable, so that its name parses as an identifier.
pub const METAVARIABLE: &str = "__metavariable_";

/// Replaces `$vis fn`, which would not parse, with `pub fn`, and likewise for other items.
fn with_plain_visibility(mut tokens: Vec<TokenTree>) -> TokenStream {
    const ITEM_KEYWORDS: [&str; 8] = ["fn", "const", "async", "unsafe", "struct", "enum", "mod", "trait"];
    for index in 1..tokens.len() {
        if let (TokenTree::Ident(first), TokenTree::Ident(second)) = (&tokens[index - 1], &tokens[index])
            && first.to_string().starts_with(METAVARIABLE)
            && ITEM_KEYWORDS.iter().any(|keyword| second == keyword)
        {
            tokens[index - 1] = Ident::new("pub", first.span()).into();
        }
    }
    tokens.into_iter().collect()
}

/// An argument that a macro such as `select!` may choose to run.
pub struct MacroChoice {
    /// The text that names the choice: what precedes its `=>`, or else the body itself.
    pub head: Extent,
    pub body: Extent,
    pub key: String,
}

/// Returns the arguments that a macro may choose among: what follows each `=>`, and each argument that is a block.
pub fn choices(arguments: &TokenStream) -> Vec<MacroChoice> {
    let tokens: Vec<_> = arguments.clone().into_iter().collect();
    let mut found = Vec::new();
    for mut rest in tokens.split(|token| is_punct(token, ',') || is_punct(token, ';')) {
        if let [block] = rest
            && is_block(block)
        {
            found.push(MacroChoice { head: extent(block), body: extent(block), key: key(block) });
        }
        while let Some(arrow) = rest.windows(3).position(starts_with_arrow) {
            let after_arrow = &rest[arrow + 2..];
            // As in a `match`, no comma needs to follow a block.
            let body_length = if is_block(&after_arrow[0]) { 1 } else { after_arrow.len() };
            let head: TokenStream = rest[..arrow].iter().cloned().collect();
            let body: TokenStream = after_arrow[..body_length].iter().cloned().collect();
            let name = if head.is_empty() { &body } else { &head };
            found.push(MacroChoice { head: extent(name), body: extent(&body), key: key(&head) });
            rest = &after_arrow[body_length..];
        }
    }
    found
}

/// Returns the arguments that are blocks. If the call itself uses braces, they count as the only block.
pub fn block_arguments(call: &syn::Macro) -> Vec<Extent> {
    if let syn::MacroDelimiter::Brace(braces) = &call.delimiter {
        return vec![extent(&braces.span.join())];
    }
    call.tokens.clone().into_iter().filter(is_block).map(|block| extent(&block)).collect()
}

fn starts_with_arrow(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [TokenTree::Punct(first), second, ..]
        if first.as_char() == '=' && first.spacing() == Spacing::Joint && is_punct(second, '>'))
}

fn is_punct(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(found) if found.as_char() == wanted)
}

fn is_block(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace)
}

#[cfg(test)]
mod tests {
    use super::*;
    use quote::ToTokens;

    fn statements_in(text: &str) -> Vec<String> {
        let mut statements = Vec::new();
        for fragment in fragments(text.parse().unwrap()) {
            if let MacroFragment::Statement(statement) = fragment {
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
        assert_eq!(crate::threads::with_deep_stack(|| statements_in(&text)), ["if b { }", "while c { }"]);
    }

    #[test]
    fn code_that_ends_just_before_the_place_where_a_long_expression_fails_is_found() {
        let text = format!("{} if b && c @", "a + ".repeat(100));
        assert_eq!(statements_in(&text), ["b && c"]);
    }
}
