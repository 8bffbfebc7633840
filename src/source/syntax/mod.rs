//! What the syntax tree of one file says: its items, its functions with their decisions and macro calls, and its
//! modules.
//!
//! The other folders that read source share four things from here: the tree of items (`item_tree`), the rule for
//! test code (`test_code`), the resolver of `mod name;` (`module_files`), and the table of harmless attributes
//! (`known_attributes`).

mod attributes;
mod branch_index;
mod cfg;
mod decisions;
mod declarations;
mod item_tree;
mod known_attributes;
mod macros;
mod module_files;
mod outline;
mod outline_builder;
mod test_code;
mod wording;

pub use attributes::attribute_macro;
pub use branch_index::BranchIndex;
pub use cfg::{Cfg, string_literal};
pub use decisions::{is_logical, split_guard};
pub use declarations::{FileDeclarations, TypeShape};
pub use item_tree::{ItemNode, ItemNodeKind};
pub use known_attributes::AttributeFacts;
pub use macros::{MacroFragment, fragments, macro_name, quotes_arguments};
pub use module_files::{ModuleDeclaration, ModuleFile, ModuleFolders};
pub use outline::{
    ArmGuard, BodyConstructs, DecisionBranch, FileLink, FileOutline, MacroCall, SourceDecision,
    SourceFunction, SyntaxScope,
};
pub use test_code::{TestAttribute, is_test_code, is_test_only_attribute, item_conditions};

use crate::model::{SourceText, is_identifier_char};

impl FileOutline {
    /// Outlines a file for a build with these features.
    pub fn parse(source: &SourceText, features: &[String]) -> FileOutline {
        // Generated tables take long to parse, and contain nothing that an outline lists.
        if !["fn", "mod", "!", "|", "async", "enum"].iter().any(|word| contains_token(source.as_str(), word))
        {
            return FileOutline::default();
        }
        let outline = outline_builder::build_outline(source, features);
        // The lexer keeps a copy of each file until it is told that no span is in use.
        proc_macro2::extra::invalidate_current_thread_spans();
        outline
    }
}

/// Returns whether `token` occurs in `text`, other than in a longer word, a character literal or a comment line.
pub fn contains_token(text: &str, token: &str) -> bool {
    memchr::memmem::find_iter(text.as_bytes(), token).any(|start| {
        let before = &text[..start];
        let after = &text[start + token.len()..];
        let is_in_word = token.starts_with(continues_word)
            && (before.ends_with(continues_word) || after.starts_with(continues_word));
        let is_in_comment =
            before.rsplit('\n').next().is_some_and(|line| line.trim_start().starts_with("//"));
        let is_character_literal = before.ends_with('\'') && after.starts_with('\'');
        !is_in_word && !is_in_comment && !is_character_literal
    })
}

/// A quote counts too, because a word that touches one is in a string.
fn continues_word(neighbour: char) -> bool {
    is_identifier_char(neighbour) || neighbour == '"'
}
