//! Copies a part of an existing test into a form: its literals become holes, and its names become public paths.

use super::modules::Modules;
use super::tree::Meaning;
use crate::explore::shape::{HOLE, Integer, Literal, Shape};
use itertools::Itertools;
use proc_macro2::{Delimiter, LineColumn, TokenStream, TokenTree};
use quote::ToTokens;
use std::collections::BTreeSet;
use syn::Lit;
use syn::visit::{self, Visit};

/// The numbers from 0 up to this one fit in every integer type.
const MAX_OF_ANY_INTEGER: i128 = i8::MAX as i128;

/// The standard traits that are not in every edition's prelude, each with the methods and macros that need it in scope.
const IMPORTED_TRAITS: [(&str, &[&str]); 6] = [
    ("Write", &["write", "writeln", "write_all", "write_str", "write_char", "flush"]),
    ("Read", &["read", "read_exact", "read_to_end", "read_to_string"]),
    ("FromStr", &["from_str"]),
    ("FromIterator", &["from_iter"]),
    ("TryFrom", &["try_from"]),
    ("TryInto", &["try_into"]),
];

pub struct TestSnippet<'a> {
    modules: &'a Modules,
    module: usize,
    special_tokens: SpecialTokens,
    pub text: String,
    pub holes: Vec<Shape>,
    /// The literal that the existing test has in each hole.
    pub literals: Vec<Literal>,
    copied_words: BTreeSet<String>,
    /// Where the last copied token ends in the source. A space is copied only where the source has one.
    last_token_end: Option<LineColumn>,
}

/// The tokens of a test that need special treatment when they are copied.
#[derive(Default)]
struct SpecialTokens {
    /// The names of the test's variables, which must not be mistaken for items of the library.
    variables: BTreeSet<String>,
    /// Where the literals start that may become holes.
    replaceable_literals: BTreeSet<LineColumn>,
    /// Where the `?` operators start, which become `.unwrap()`.
    question_marks: BTreeSet<LineColumn>,
}

impl<'a> TestSnippet<'a> {
    pub fn new(modules: &'a Modules, module: usize, whole_test: &[syn::Stmt]) -> Self {
        let mut special_tokens = SpecialTokens::default();
        for statement in whole_test {
            special_tokens.visit_stmt(statement);
        }
        TestSnippet {
            modules,
            module,
            special_tokens,
            text: String::new(),
            holes: Vec::new(),
            literals: Vec::new(),
            copied_words: BTreeSet::new(),
            last_token_end: None,
        }
    }

    /// Returns `None` if a new test cannot contain the code, for example because it names a private item.
    pub fn add_line(&mut self, before: &str, code: &impl ToTokens, after: &str) -> Option<()> {
        if !self.text.is_empty() {
            self.text.push('\n');
        }
        self.text += before;
        self.last_token_end = None;
        self.copy_tokens(code.to_token_stream())?;
        self.text += after;
        Some(())
    }

    /// Returns a `use` line for each trait that is in the test's scope and whose methods the snippet seems to call.
    pub fn trait_imports(&self) -> String {
        let in_scope =
            self.modules.tree.modules[self.module].names.values().flat_map(|meanings| meanings.keys());
        in_scope
            .filter_map(|meaning| self.path_of_used_trait(meaning))
            .map(|path| format!("use {path} as _;\n"))
            .join("")
    }

    fn path_of_used_trait(&self, meaning: &Meaning) -> Option<String> {
        match meaning {
            Meaning::Item(id) => {
                let syn::Item::Trait(own_trait) = self.modules.item(*id) else { return None };
                for item in &own_trait.items {
                    if let syn::TraitItem::Fn(method) = item
                        && self.copied_words.contains(&method.sig.ident.to_string())
                    {
                        return self.modules.public_path(meaning).map(str::to_owned);
                    }
                }
                None
            }
            Meaning::Foreign(path) => {
                let name = path.last()?;
                let (_, methods) = IMPORTED_TRAITS.iter().find(|(known, _)| known == name)?;
                let is_used = methods.iter().any(|method| self.copied_words.contains(*method));
                if is_used { Some(path.join("::")) } else { None }
            }
            Meaning::Module(_) => None,
        }
    }

    fn copy_tokens(&mut self, tokens: TokenStream) -> Option<()> {
        let mut tokens = tokens.into_iter().peekable();
        while let Some(token) = tokens.next() {
            let start = token.span().start();
            if self.last_token_end.is_some_and(|end| end != start) {
                self.text.push(' ');
            }
            self.last_token_end = Some(token.span().end());
            match &token {
                TokenTree::Group(group) => {
                    let (open, close) = match group.delimiter() {
                        Delimiter::Brace => ('{', '}'),
                        Delimiter::Bracket => ('[', ']'),
                        _ => ('(', ')'),
                    };
                    self.text.push(open);
                    self.last_token_end = None;
                    self.copy_tokens(group.stream())?;
                    self.text.push(close);
                    self.last_token_end = Some(group.span().end());
                }
                TokenTree::Ident(word) => {
                    let is_macro =
                        matches!(tokens.peek(), Some(TokenTree::Punct(mark)) if mark.as_char() == '!');
                    self.copy_word(word.to_string(), is_macro)?;
                }
                TokenTree::Literal(literal)
                    if self.special_tokens.replaceable_literals.contains(&start)
                        && let Some((shape, value)) = hole_for_literal(Lit::new(literal.clone())) =>
                {
                    self.text.push(HOLE);
                    self.holes.push(shape);
                    self.literals.push(value);
                }
                TokenTree::Punct(_) if self.special_tokens.question_marks.contains(&start) => {
                    self.text += ".unwrap()"
                }
                _ => {
                    let text = token.to_string();
                    if text.contains([HOLE, '\n']) {
                        return None;
                    }
                    self.text += &text;
                }
            }
        }
        Some(())
    }

    fn copy_word(&mut self, word: String, is_macro: bool) -> Option<()> {
        let asserts_or_prints =
            is_macro && (word.contains("assert") || word.contains("print") || word == "panic");
        if asserts_or_prints || ["unsafe", "return", "super", "crate", "await"].contains(&word.as_str()) {
            return None;
        }
        // A field, a method, a lifetime or a later segment of a path is not looked up in the module.
        let before = self.text.trim_end();
        let is_member = before.ends_with("::") || (before.ends_with(['.', '\'']) && !before.ends_with(".."));
        let meanings = if is_member || is_macro || self.special_tokens.variables.contains(&word) {
            Vec::new()
        } else {
            self.modules.resolve(self.module, std::slice::from_ref(&word))
        };
        let path = match meanings.last() {
            None if is_macro && !is_member && self.modules.tree.exported_macros.contains(&word) => {
                format!("{}::{word}", self.modules.crate_name)
            }
            None => word.clone(),
            Some(Meaning::Foreign(path)) => path.join("::"),
            Some(own) => self.modules.public_path(own)?.to_owned(),
        };
        self.text += &path;
        self.copied_words.insert(word);
        Some(())
    }
}

/// Returns the shape of the hole that can replace `literal`, and the literal's value.
fn hole_for_literal(literal: Lit) -> Option<(Shape, Literal)> {
    Some(match literal {
        Lit::Str(text) => (Shape::Text, Literal::Bytes(text.value().into_bytes())),
        Lit::ByteStr(bytes) => (Shape::Bytes, Literal::Bytes(bytes.value())),
        Lit::Char(character) => (Shape::Char, Literal::Char(character.value())),
        Lit::Byte(byte) => {
            (Shape::Integer(Integer::named("u8", true)?), Literal::Integer(byte.value().into()))
        }
        Lit::Int(digits) => {
            let number = digits.base10_parse().ok()?;
            let range = match digits.suffix() {
                "" => Integer::inferred(MAX_OF_ANY_INTEGER.max(number)),
                suffix => Integer::named(suffix, true)?,
            };
            // The hole may follow a minus sign, so its value must not be negative.
            (Shape::Integer(Integer { min: 0, ..range }), Literal::Integer(number))
        }
        _ => return None,
    })
}

impl Visit<'_> for SpecialTokens {
    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        let name = pattern.ident.to_string();
        if name.starts_with(char::is_lowercase) {
            self.variables.insert(name);
        }
    }

    fn visit_expr(&mut self, expression: &syn::Expr) {
        match expression {
            syn::Expr::Lit(literal) => {
                self.replaceable_literals.insert(literal.lit.span().start());
            }
            // The length of an array must stay constant.
            syn::Expr::Repeat(array) => return self.visit_expr(&array.expr),
            // A closure with a hole would capture a value, and could no longer be used as a function pointer.
            syn::Expr::Closure(closure) => {
                for input in &closure.inputs {
                    self.visit_pat(input);
                }
                return;
            }
            syn::Expr::Try(attempt) => {
                self.question_marks.insert(attempt.question_token.span.start());
            }
            _ => {}
        }
        visit::visit_expr(self, expression);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        let takes_format_string = ["format", "write", "writeln"].iter().any(|name| call.path.is_ident(name));
        for argument in macro_arguments(call) {
            if !(takes_format_string && matches!(argument, syn::Expr::Lit(_))) {
                self.visit_expr(&argument);
            }
        }
    }

    // The literals in types and in generic arguments must stay constant.
    fn visit_type(&mut self, _: &syn::Type) {}
    fn visit_generic_argument(&mut self, _: &syn::GenericArgument) {}
}

/// Returns the arguments of a macro call. The list is empty unless they are expressions with commas between them.
pub fn macro_arguments(call: &syn::Macro) -> Vec<syn::Expr> {
    let list = call.parse_body_with(syn::punctuated::Punctuated::<_, syn::Token![,]>::parse_terminated);
    list.map(Vec::from_iter).unwrap_or_default()
}
