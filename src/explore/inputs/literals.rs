//! Collects the literals in a package's source, tests and examples. The search builds its first inputs from them.

use crate::model::{Function, SourceText};
use crate::source::parse;
use itertools::Itertools;
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use regex::Regex;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use syn::Lit;

/// The longest string that an input may contain.
pub const MAX_WORD_BYTES: usize = 400;

/// A folder that contains one of these files is another package, a target folder or git's own folder.
const MARKS_OF_OTHER_FOLDERS: [&str; 3] = ["Cargo.toml", "CACHEDIR.TAG", "HEAD"];

/// The distinct values of some literals.
#[derive(Default)]
// RENAME: LiteralDictionary
pub struct Dictionary {
    /// Strings, byte strings, characters and bytes.
    pub words: Vec<Vec<u8>>,
    pub integers: Vec<i128>,
    pub floats: Vec<f64>,
}

/// The literals of each file, with their line numbers.
#[derive(Default)]
// RENAME: PackageLiterals
pub struct Literals(BTreeMap<PathBuf, Vec<(u32, Lit)>>);

impl Literals {
    // RENAME: read
    pub fn of_package(folder: &Path) -> Literals {
        let mut literals = Literals::default();
        literals.add_folder(folder);
        literals
    }

    fn add_folder(&mut self, folder: &Path) {
        let Ok(entries) = std::fs::read_dir(folder) else { return };
        for entry in entries.flatten() {
            let path = entry.path();
            let is_folder = entry.file_type().is_ok_and(|kind| kind.is_dir());
            if is_folder && !MARKS_OF_OTHER_FOLDERS.iter().any(|name| path.join(name).exists()) {
                self.add_folder(&path);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let text = SourceText::from(std::fs::read_to_string(&path).unwrap_or_default());
                let mut found = Vec::new();
                collect_literals(parse::tokens(&text).unwrap_or_default(), &mut found);
                self.0.insert(path.canonicalize().unwrap_or(path), found);
            }
        }
    }

    pub fn all(&self) -> Dictionary {
        Dictionary::from_literals(self.0.values().flatten())
    }

    pub fn in_function(&self, function: &Function, root: &Path) -> Dictionary {
        let Some(in_file) = self.0.get(&root.join(&function.file)) else { return Dictionary::default() };
        let lines = function.extent.start.line..=function.extent.end.line;
        Dictionary::from_literals(in_file.iter().filter(|(line, _)| lines.contains(line)))
    }
}

/// Adds each literal to `found`, with its line. Attributes are skipped, except for the examples in documentation.
fn collect_literals(tokens: TokenStream, found: &mut Vec<(u32, Lit)>) {
    let mut follows_hash = false;
    for token in tokens {
        let line = token.span().start().line as u32;
        let may_be_attribute = std::mem::take(&mut follows_hash);
        match token {
            TokenTree::Punct(mark) => {
                follows_hash = mark.as_char() == '#' || (may_be_attribute && mark.as_char() == '!');
            }
            TokenTree::Literal(literal) => found.push((line, Lit::new(literal))),
            TokenTree::Group(group) if may_be_attribute && group.delimiter() == Delimiter::Bracket => {
                for literal in literals_in_documentation(group.stream()) {
                    found.push((line, literal));
                }
            }
            TokenTree::Group(group) => collect_literals(group.stream(), found),
            TokenTree::Ident(_) => {}
        }
    }
}

/// Returns the strings and integers in the text of a `doc = ".."` attribute. Other attributes give none.
fn literals_in_documentation(attribute: TokenStream) -> Vec<Lit> {
    static STRING_OR_INTEGER: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r#"b?"(\\.|[^"\\])*"|\b\d+\b"#).expect("the pattern is valid"));
    let mut literals = Vec::new();
    if let [TokenTree::Ident(name), _, TokenTree::Literal(text)] = &attribute.into_iter().collect_vec()[..]
        && name == "doc"
        && let Lit::Str(text) = Lit::new(text.clone())
    {
        for found in STRING_OR_INTEGER.find_iter(&text.value()) {
            literals.extend(syn::parse_str::<Lit>(found.as_str()));
        }
    }
    literals
}

impl Dictionary {
    fn from_literals<'a>(literals: impl Iterator<Item = &'a (u32, Lit)>) -> Dictionary {
        let Dictionary { mut words, mut integers, mut floats } = Dictionary::default();
        for (_, literal) in literals {
            match literal {
                Lit::Str(text) => words.push(text.value().into_bytes()),
                Lit::ByteStr(bytes) => words.push(bytes.value()),
                Lit::Char(character) => words.push(character.value().to_string().into_bytes()),
                Lit::Byte(byte) => {
                    words.push(vec![byte.value()]);
                    integers.push(byte.value().into());
                }
                Lit::Int(number) => integers.extend(number.base10_parse::<i128>()),
                Lit::Float(number) => floats.extend(number.base10_parse::<f64>()),
                _ => {}
            }
        }
        Dictionary {
            words: words.into_iter().filter(|word| word.len() <= MAX_WORD_BYTES).unique().collect(),
            integers: integers.into_iter().unique().collect(),
            floats: floats.into_iter().unique_by(|number| number.to_bits()).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn literals_come_from_code_and_documentation_but_not_from_other_attributes() {
        let source = r#"
            #![recursion_limit = "512"]
            /// `parse("yes", 7)`
            #[cfg(feature = "extra")]
            fn f() { g("no", b'a', 7, 1.5, ["no"]) }"#;
        let mut found = Vec::new();
        collect_literals(source.parse().unwrap(), &mut found);
        let dictionary = Dictionary::from_literals(found.iter());
        assert_eq!(dictionary.words, [&b"yes"[..], b"no", b"a"]);
        assert_eq!(dictionary.integers, [7, 97]);
        assert_eq!(dictionary.floats, [1.5]);
    }
}
