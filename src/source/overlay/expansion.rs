//! Compares what a crate's macros expand to with probes and without.
//!
//! A macro sees the probes among the author's tokens, and may count them, hash them or match another rule because of
//! them. So rustc prints both expansions, the probes are taken out of the altered one, and the rest must be equal.
//!
//! The printer adds parentheses for precedence, and commas after arms, by the form of an expression, which a probe
//! changes. These are left out of the comparison, as are documentation and empty statements.

use crate::model::SourceText;
use crate::source::parse;
use itertools::Itertools;
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use rustc_hash::FxHashSet;
use similar::{Algorithm, DiffTag};
use std::hash::{Hash, Hasher};
use std::ops::Range;
use xxhash_rust::xxh3::Xxh3;

/// The name of each table of probes starts with this, and ends with the table's index.
pub const TABLE_PREFIX: &str = "__pathcov_table_";
/// The names of the empty macros before and after a host start with these, and end with the number of one of its
/// probes.
pub const HOST_START_PREFIX: &str = "__pathcov_start_";
pub const HOST_END_PREFIX: &str = "__pathcov_end_";

/// After these words, parentheses enclose an expression, and not the arguments of a call.
const KEYWORDS_BEFORE_EXPRESSION: [&str; 9] =
    ["break", "const", "if", "in", "match", "mut", "return", "while", "yield"];

/// A crate after macro expansion, without its probes.
#[derive(Default)]
pub struct Expansion {
    items: Vec<ExpandedItem>,
    /// The number that names each host, with the items that it expanded to.
    hosts: Vec<(u32, Range<usize>)>,
    /// The tables of the probes that a macro has turned into text.
    pub(super) quoted_tables: FxHashSet<usize>,
}

/// A function or another item. The head and the end of a `mod`, `impl` or `trait` are items of their own.
struct ExpandedItem {
    digest: u64,
    probes: Vec<u32>,
}

/// Where an expansion with probes differs from the plain one.
#[derive(Debug, Default, PartialEq)]
pub struct ExpansionDifferences {
    /// The probes in the items that differ.
    pub probes: FxHashSet<u32>,
    /// The hosts that gained, lost or changed an item without probes.
    pub hosts: FxHashSet<u32>,
    pub is_outside_hosts: bool,
}

/// A token of the author's code, or what remains of something that the overlay inserted.
enum ExpandedPiece {
    Word(String),
    Group(Delimiter, Vec<ExpandedPiece>),
    Probe(u32),
    HostStart(u32),
    HostEnd(u32),
}

impl Expansion {
    /// Reads the output of `-Zunpretty=expanded`. Returns `None` if it is not made of Rust's tokens.
    pub fn parse(text: String) -> Option<Expansion> {
        let tokens = parse::tokens(&SourceText::from(text))?;
        let mut expansion = Expansion::default();
        let mut pieces = Vec::new();
        expansion.strip_probes(&Vec::from_iter(tokens), &mut pieces);
        expansion.add_items(&pieces);
        Some(expansion)
    }

    pub fn is_equal_to(&self, other: &Expansion) -> bool {
        self.digests() == other.digests()
    }

    /// The probes that are still code.
    pub(super) fn probes(&self) -> FxHashSet<u32> {
        self.items.iter().flat_map(|item| &item.probes).copied().collect()
    }

    pub(super) fn differences_from(&self, plain: &Expansion) -> ExpansionDifferences {
        let mut differences = ExpansionDifferences::default();
        for operation in similar::capture_diff_slices(Algorithm::Myers, &plain.digests(), &self.digests()) {
            let (tag, removed, added) = operation.as_tag_tuple();
            if tag == DiffTag::Equal {
                continue;
            }
            for index in added.clone() {
                if self.items[index].probes.is_empty() {
                    self.blame_hosts(|items| items.contains(&index), &mut differences);
                }
                differences.probes.extend(&self.items[index].probes);
            }
            if removed.len() > added.len() {
                // The missing items may have been the first or the last of a host.
                self.blame_hosts(
                    |items| items.start <= added.end && added.start <= items.end,
                    &mut differences,
                );
            }
        }
        differences
    }

    fn blame_hosts(
        &self,
        is_at_fault: impl Fn(&Range<usize>) -> bool,
        differences: &mut ExpansionDifferences,
    ) {
        let mut hosts = self.hosts.iter().filter(|(_, items)| is_at_fault(items)).peekable();
        differences.is_outside_hosts |= hosts.peek().is_none();
        differences.hosts.extend(hosts.map(|(number, _)| number));
    }

    fn digests(&self) -> Vec<u64> {
        self.items.iter().map(|item| item.digest).collect()
    }

    /// Undoes each form of insertion that `placing` and `texts` make. Any other use of a probe stays, and so differs.
    fn strip_probes(&mut self, mut tokens: &[TokenTree], pieces: &mut Vec<ExpandedPiece>) {
        while let [first, rest @ ..] = tokens {
            if let Some(rest) = self.strip_insertion(tokens, pieces).or_else(|| after_documentation(tokens)) {
                tokens = rest;
                continue;
            }
            tokens = rest;
            match first {
                TokenTree::Group(group) => {
                    let mut inner = Vec::new();
                    self.strip_probes(&Vec::from_iter(group.stream()), &mut inner);
                    if group.delimiter() == Delimiter::Parenthesis && is_only_grouping(pieces, &inner) {
                        pieces.append(&mut inner);
                    } else {
                        pieces.push(ExpandedPiece::Group(group.delimiter(), inner));
                    }
                }
                _ if is_punctuation(first, ',') => push_comma(pieces),
                _ if is_punctuation(first, ';') && ends_statement(pieces) => {}
                TokenTree::Literal(literal) => {
                    let text = literal.to_string();
                    self.quoted_tables.extend(text.split(TABLE_PREFIX).skip(1).filter_map(leading_number));
                    pieces.push(ExpandedPiece::Word(text));
                }
                _ => pieces.push(ExpandedPiece::Word(first.to_string())),
            }
        }
    }

    /// If the tokens start with an insertion, takes the author's code out of it and returns what follows.
    fn strip_insertion<'a>(
        &mut self,
        tokens: &'a [TokenTree],
        pieces: &mut Vec<ExpandedPiece>,
    ) -> Option<&'a [TokenTree]> {
        // `PROBE;`
        if let Some((number, rest)) = probe_call(tokens) {
            let rest = after_words(rest, &[";"])?;
            pieces.push(ExpandedPiece::Probe(number));
            return Some(rest);
        }
        // `__pathcov::before(PROBE, CODE)`
        if let Some((arguments, rest)) = guest_call(tokens, "before") {
            let (number, code) = probe_call(&arguments)?;
            let code = after_words(code, &[","])?;
            pieces.push(ExpandedPiece::Probe(number));
            self.strip_probes(code, pieces);
            return Some(rest);
        }
        // `__pathcov::after(CODE, PROBE)`
        if let Some((arguments, rest)) = guest_call(tokens, "after") {
            let start = (0..arguments.len()).rfind(|index| is_word(&arguments[*index], "__pathcov"))?;
            let (number, _) = probe_call(&arguments[start..])?;
            self.strip_probes(arguments[..start].split_last()?.1, pieces);
            pieces.push(ExpandedPiece::Probe(number));
            return Some(rest);
        }
        match tokens {
            // `({ let _ = PROBE; CODE })`
            [TokenTree::Group(group), rest @ ..] if group.delimiter() == Delimiter::Parenthesis => {
                let (number, code) = inserted_block(&group.stream().into_iter().exactly_one().ok()?)?;
                if is_callee(pieces) {
                    return None;
                }
                pieces.push(ExpandedPiece::Probe(number));
                // `a && let B = b` takes its probe as an operand of its own.
                let is_true = matches!(&code[..], [word] if is_word(word, "true"));
                if is_true && after_words(rest, &["&", "&", "let"]).is_some() {
                    return after_words(rest, &["&", "&"]);
                }
                self.strip_probes(&code, pieces);
                Some(rest)
            }
            // `{ let _ = PROBE; CODE }`, or `else { let _ = PROBE; }` where the author wrote no `else`
            [block @ TokenTree::Group(_), rest @ ..] => {
                let (number, code) = inserted_block(block)?;
                if code.is_empty() {
                    pieces.pop_if(|last| matches!(last, ExpandedPiece::Word(word) if word == "else"))?;
                }
                let is_arm =
                    matches!(&pieces[..], [.., first, last] if first.is_word("=") && last.is_word(">"));
                pieces.push(ExpandedPiece::Probe(number));
                self.strip_probes(&code, pieces);
                if is_arm {
                    push_comma(pieces);
                }
                Some(rest)
            }
            // `macro_rules! NAME { .. }`, at the start or the end of a host
            [keyword, _, TokenTree::Ident(name), _, rest @ ..] if is_word(keyword, "macro_rules") => {
                let name = name.to_string();
                pieces.push(match name.strip_prefix(HOST_START_PREFIX) {
                    Some(number) => ExpandedPiece::HostStart(number.parse().ok()?),
                    None => ExpandedPiece::HostEnd(name.strip_prefix(HOST_END_PREFIX)?.parse().ok()?),
                });
                Some(rest)
            }
            // `#[..] static NAME: ..;`, for a table
            [mark, _, keyword, name, rest @ ..]
                if is_punctuation(mark, '#') && is_word(keyword, "static") =>
            {
                name.to_string().strip_prefix(TABLE_PREFIX)?;
                Some(&rest[rest.iter().position(|token| is_punctuation(token, ';'))? + 1..])
            }
            _ => None,
        }
    }

    fn add_items(&mut self, pieces: &[ExpandedPiece]) {
        let mut start = 0;
        for (index, piece) in pieces.iter().enumerate() {
            match piece {
                ExpandedPiece::HostStart(number) => {
                    self.hosts.push((*number, self.items.len()..self.items.len()))
                }
                ExpandedPiece::HostEnd(number) => {
                    if let Some((_, items)) = self.hosts.iter_mut().rfind(|(host, _)| host == number) {
                        items.end = self.items.len();
                    }
                }
                ExpandedPiece::Group(Delimiter::Brace, inner) if is_container_head(&pieces[start..index]) => {
                    self.items.push(ExpandedItem::new(&pieces[start..index]));
                    self.add_items(inner);
                    start = index + 1;
                }
                _ if piece.is_braces() || piece.is_word(";") => {
                    self.items.push(ExpandedItem::new(&pieces[start..=index]));
                    start = index + 1;
                }
                _ => {}
            }
        }
        // What remains is usually nothing, and stands for the closing brace.
        self.items.push(ExpandedItem::new(&pieces[start..]));
    }
}

impl ExpandedItem {
    fn new(pieces: &[ExpandedPiece]) -> ExpandedItem {
        let mut hasher = Xxh3::new();
        let mut probes = Vec::new();
        hash_pieces(pieces, &mut hasher, &mut probes);
        ExpandedItem { digest: hasher.finish(), probes }
    }
}

impl ExpandedPiece {
    fn is_braces(&self) -> bool {
        matches!(self, ExpandedPiece::Group(Delimiter::Brace, _))
    }

    fn is_word(&self, wanted: &str) -> bool {
        matches!(self, ExpandedPiece::Word(word) if word == wanted)
    }
}

fn hash_pieces(pieces: &[ExpandedPiece], hasher: &mut Xxh3, probes: &mut Vec<u32>) {
    for piece in pieces {
        match piece {
            ExpandedPiece::Word(word) => word.hash(hasher),
            ExpandedPiece::Group(delimiter, inner) => {
                (*delimiter as u8).hash(hasher);
                hash_pieces(inner, hasher, probes);
                "}".hash(hasher);
            }
            ExpandedPiece::Probe(number) => probes.push(*number),
            ExpandedPiece::HostStart(_) | ExpandedPiece::HostEnd(_) => {}
        }
    }
}

/// Whether these pieces are the head of a `mod`, `impl` or `trait`.
fn is_container_head(head: &[ExpandedPiece]) -> bool {
    head.iter().any(|piece| piece.is_word("mod") || piece.is_word("impl") || piece.is_word("trait"))
        && !head.iter().any(|piece| piece.is_word("fn"))
}

fn last_code(pieces: &[ExpandedPiece]) -> Option<&ExpandedPiece> {
    pieces.iter().rfind(|piece| matches!(piece, ExpandedPiece::Word(_) | ExpandedPiece::Group(..)))
}

/// Whether a `;` after these pieces would end nothing.
fn ends_statement(pieces: &[ExpandedPiece]) -> bool {
    last_code(pieces).is_none_or(|last| last.is_braces() || last.is_word(";"))
}

/// The printer leaves out the comma after an arm that is a block, so none is kept after any braces.
fn push_comma(pieces: &mut Vec<ExpandedPiece>) {
    if last_code(pieces).is_none_or(|last| !last.is_braces() && !last.is_word(",")) {
        pieces.push(ExpandedPiece::Word(",".to_owned()));
    }
}

/// Whether parentheses around `inner` make neither a call nor a tuple.
fn is_only_grouping(before: &[ExpandedPiece], inner: &[ExpandedPiece]) -> bool {
    !is_callee(before) && !inner.is_empty() && !inner.iter().any(|piece| piece.is_word(","))
}

fn is_callee(pieces: &[ExpandedPiece]) -> bool {
    let Some(ExpandedPiece::Word(word)) = last_code(pieces) else { return false };
    word.starts_with(char::is_alphabetic) && !KEYWORDS_BEFORE_EXPRESSION.contains(&word.as_str())
}

fn after_documentation(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    let rest = after_words(tokens, &["#"])?;
    let [TokenTree::Group(attribute), rest @ ..] = after_words(rest, &["!"]).unwrap_or(rest) else {
        return None;
    };
    if is_word(&attribute.stream().into_iter().next()?, "doc") { Some(rest) } else { None }
}

/// Reads `{ let _ = PROBE; CODE }`, whose braces are not the author's.
fn inserted_block(token: &TokenTree) -> Option<(u32, Vec<TokenTree>)> {
    let tokens = Vec::from_iter(contents(token, Delimiter::Brace)?);
    let (number, rest) = probe_call(after_words(&tokens, &["let", "_", "="])?)?;
    Some((number, after_words(rest, &[";"])?.to_vec()))
}

/// The number of the probe that the tokens start with, and what follows it.
fn probe_call(tokens: &[TokenTree]) -> Option<(u32, &[TokenTree])> {
    let (arguments, rest) = guest_call(tokens, "__pathcov_probe")?;
    Some((arguments.last()?.to_string().parse().ok()?, rest))
}

/// The arguments of `__pathcov::NAME(..)`, and what follows the call.
fn guest_call<'a>(tokens: &'a [TokenTree], name: &str) -> Option<(Vec<TokenTree>, &'a [TokenTree])> {
    let (arguments, rest) = after_words(tokens, &["__pathcov", ":", ":", name])?.split_first()?;
    Some((Vec::from_iter(contents(arguments, Delimiter::Parenthesis)?), rest))
}

fn contents(token: &TokenTree, delimiter: Delimiter) -> Option<TokenStream> {
    match token {
        TokenTree::Group(group) if group.delimiter() == delimiter => Some(group.stream()),
        _ => None,
    }
}

fn after_words<'a>(tokens: &'a [TokenTree], words: &[&str]) -> Option<&'a [TokenTree]> {
    let (start, rest) = tokens.split_at_checked(words.len())?;
    if start.iter().zip(words).all(|(token, word)| is_word(token, word)) { Some(rest) } else { None }
}

/// A word is a name, a keyword or one punctuation mark.
fn is_word(token: &TokenTree, word: &str) -> bool {
    match token {
        TokenTree::Ident(name) => name == word,
        TokenTree::Punct(mark) => word.chars().eq([mark.as_char()]),
        _ => false,
    }
}

fn is_punctuation(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(mark) if mark.as_char() == wanted)
}

fn leading_number(text: &str) -> Option<usize> {
    text.split(|character: char| !character.is_ascii_digit()).next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `P7` stands for probe 7, and `START` and `END` for the marks of the host with probe 7.
    fn expansion(text: &str) -> Expansion {
        let mut text = text.replace("START", &format!("macro_rules! {HOST_START_PREFIX}7 {{ () => {{}} }}"));
        text = text.replace("END", &format!("macro_rules! {HOST_END_PREFIX}7 {{ () => {{}} }}"));
        for number in 0..10 {
            let call = format!("__pathcov::__pathcov_probe(&crate::{TABLE_PREFIX}2[3], 0, {number})");
            text = text.replace(&format!("P{number}"), &call);
        }
        Expansion::parse(text).unwrap()
    }

    fn differences(plain: &str, probed: &str) -> ExpansionDifferences {
        expansion(probed).differences_from(&expansion(plain))
    }

    #[test]
    fn each_form_of_probe_is_taken_out() {
        let plain = "/// Docs.\nfn f() { if a && b && let C = c { x()?.y(); } match m { A => (n + 1) * 2, B => {} } }";
        let probed = "START fn f() { P0; if a && ({ let _ = P1; b }) && ({ let _ = P2; true }) && let C = c \
            { P3; ; __pathcov::after(x()?, P4).y(); } else { let _ = P5; } \
            match m { A => { let _ = P6; __pathcov::before(P7, n + 1) * 2 } B => { P8; } } } END \
            #[unsafe(link_section = \"s\")] static __pathcov_table_2: [Word; 9] = table(1);";
        assert_eq!(differences(plain, probed), ExpansionDifferences::default());
        assert_eq!(expansion(probed).probes().len(), 9);
    }

    #[test]
    fn only_the_method_that_differs_is_blamed() {
        let plain = "impl T { fn f() { a(); tick(); } fn g() { b() } }";
        let probed = "START impl T { fn f() { P1; tick(); a(); tick(); } fn g() { P2; b() } } END";
        assert_eq!(
            differences(plain, probed),
            ExpansionDifferences { probes: [1].into_iter().collect(), ..<_>::default() }
        );
    }

    #[test]
    fn a_statement_that_leaves_its_block_is_a_difference() {
        let found = differences("fn f() { { lock(); a(); } b(); }", "fn f() { { lock(); P1; } a(); b(); }");
        assert!(found.probes.contains(&1));
    }

    #[test]
    fn commas_and_the_parentheses_of_calls_and_tuples_count() {
        for (plain, probed) in [("[(), ()]", "[()]"), ("g(a, -b)", "g(a - b)"), ("g(a) + b", "g(a + b)")] {
            let found = differences(&format!("fn f() {{ {plain} }}"), &format!("fn f() {{ P1; {probed} }}"));
            assert!(found.probes.contains(&1), "{probed}");
        }
    }

    #[test]
    fn an_item_that_is_changed_added_or_lost_is_blamed_on_its_host() {
        let plain = "fn f() {} const SIZE: u8 = 1; fn g() {}";
        for items in ["const SIZE: u8 = 2;", "const SIZE: u8 = 1; struct Extra;", ""] {
            let found = differences(plain, &format!("START fn f() {{ P7; }} {items} END fn g() {{}}"));
            assert_eq!(
                found,
                ExpansionDifferences { hosts: [7].into_iter().collect(), ..<_>::default() },
                "{items}"
            );
        }
    }

    #[test]
    fn a_difference_outside_the_hosts_is_told_apart() {
        let found = differences("fn f() {} const N: u8 = 1;", "START fn f() { P7; } END const N: u8 = 2;");
        assert_eq!(found, ExpansionDifferences { is_outside_hosts: true, ..<_>::default() });
    }

    #[test]
    fn a_probe_in_a_string_is_quoted_and_no_code() {
        let quoting = expansion("fn f() { \"P1; a\" }");
        assert!(quoting.quoted_tables.contains(&2) && quoting.probes().is_empty());
    }
}
