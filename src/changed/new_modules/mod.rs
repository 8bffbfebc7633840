//! Finds the modules that were added for tests only, inline or as files.
//!
//! Such a module can change nothing outside the test binaries that contain it. If it is *self-contained*, it changes
//! no other test of those binaries either.

use super::files::{EditedFile, EditedFiles};
use super::items::{is_new_module, own_name};
use super::stored_code::StoredCode;
use super::vocabulary::Vocabulary;
use crate::edits::{ItemEdit, NamedItem, NamedItemKind, named_items};
use crate::model::{Extent, SourceText, identifiers, is_identifier_char};
use std::collections::BTreeSet;

/// A new module of an edited file, or a new file.
pub struct NewTestModule<'a> {
    pub file: &'a str,
    /// Where the module is in the new text of an edited file. This is `None` for a whole new file.
    extent: Option<Extent>,
    /// The name that the module adds to the code around it. This is `None` for a file, whose declaration has the name.
    name: Option<&'a str>,
    pub vocabulary: Vocabulary,
}

impl<'a> NewTestModule<'a> {
    /// `files_only_for_tests` are the files that no build without `cfg(test)` reads.
    pub fn find_all(files: &'a EditedFiles, files_only_for_tests: &BTreeSet<String>) -> Vec<Self> {
        let mut modules = Vec::new();
        for (name, file) in &files.edited {
            for edit in file.comparison.edits.iter().filter(|edit| is_new_module(edit)) {
                let is_only_for_tests =
                    files_only_for_tests.contains(name) || is_under_cfg_test(&edit.item, &file.new);
                if is_only_for_tests && !has_old_namesake(&edit.item, file) {
                    modules.push(NewTestModule {
                        file: name,
                        extent: Some(edit.item.extent),
                        name: Some(own_name(&edit.item)),
                        vocabulary: Vocabulary::read(file.new.slice(edit.item.extent)),
                    });
                }
            }
        }
        for (name, text) in &files.added_modules {
            let vocabulary = Vocabulary::read(text.as_str());
            modules.push(NewTestModule { file: name, extent: None, name: None, vocabulary });
        }
        modules
    }

    /// Returns whether the edit adds this module, or an item inside it.
    pub fn contains(&self, edit: &ItemEdit, file: &str) -> bool {
        edit.old.is_none()
            && self.file == file
            && self.extent.is_some_and(|extent| extent.encloses(edit.item.extent))
    }

    /// Returns whether the module is known to leave the meaning of all other code as it was.
    pub fn is_self_contained(&self, stored: &StoredCode) -> bool {
        !self.vocabulary.may_affect_other_code()
            && stored.calls_only_plain_macros(&self.vocabulary)
            && !self.name.is_some_and(|name| may_shadow(name, stored))
    }
}

/// Items are paired by name, so the edits inside modules with the same name cannot be told apart.
fn has_old_namesake(module: &NamedItem, file: &EditedFile) -> bool {
    named_items(&file.old).iter().any(|old| old.kind == NamedItemKind::Module && old.name == module.name)
}

/// Returns whether the module, or one around it in the same file, has the attribute `#[cfg(test)]`.
fn is_under_cfg_test(module: &NamedItem, source: &SourceText) -> bool {
    named_items(source).iter().any(|item| item.has_cfg_test && item.extent.encloses(module.extent))
}

/// Returns whether the old code may use `name` for a crate, or for something imported with `*`. A new module of that
/// name would take its place.
fn may_shadow(name: &str, stored: &StoredCode) -> bool {
    let imports = stored.find_items(|text| identifiers(text).any(|word| word == name));
    imports.iter().any(|(_, item)| item.kind == NamedItemKind::Import)
        || stored.run.sources.values().any(|source| has_path_through(source.as_str(), name))
}

fn has_path_through(code: &str, name: &str) -> bool {
    code.match_indices(name).any(|(start, _)| {
        !code[..start].ends_with(is_identifier_char)
            && code[start + name.len()..].trim_start().starts_with("::")
    })
}

#[cfg(test)]
mod tests;
