//! What the syntax tree of one file says: its functions, their decisions and macro calls, and its modules.

mod attributes;
mod cfg;
mod decisions;
mod declarations;
mod items;
mod macros;
mod outline;
mod wording;

pub use attributes::attribute_macro;
pub use cfg::Cfg;
pub use decisions::{is_logical, split_guard};
pub use declarations::{Declared, TypeShape};
pub use macros::{Fragment, fragments, macro_name, quotes};

use crate::model::SourceText;
pub use outline::{Branch, Constructs, Decision, Guard, Item, Link, MacroCall, Outline, Scope};

impl Outline {
    /// `features` are those of the build.
    pub fn of(source: &SourceText, features: &[String]) -> Outline {
        // Generated tables are long, and hold nothing that we look for.
        if !["fn", "mod", "!", "|", "async", "enum"].iter().any(|word| holds_token(source.as_str(), word)) {
            return Outline::default();
        }
        let outline = items::outline(source, features);
        // The lexer keeps a copy of each file until told that no span is in use.
        proc_macro2::extra::invalidate_current_thread_spans();
        outline
    }
}

/// Whether `token` stands in `text` other than as part of a longer word, a character literal or a comment line.
pub fn holds_token(text: &str, token: &str) -> bool {
    let is_word = |neighbour: char| neighbour.is_alphanumeric() || matches!(neighbour, '_' | '"');
    memchr::memmem::find_iter(text.as_bytes(), token).any(|start| {
        let (before, after) = (&text[..start], &text[start + token.len()..]);
        let is_in_word =
            token.starts_with(is_word) && (before.ends_with(is_word) || after.starts_with(is_word));
        let is_in_comment =
            before.rsplit('\n').next().is_some_and(|line| line.trim_start().starts_with("//"));
        !(is_in_word || is_in_comment || before.ends_with('\'') && after.starts_with('\''))
    })
}
