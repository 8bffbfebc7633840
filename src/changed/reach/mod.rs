//! Finds the code that the edits can affect.
//!
//! An edit of a function's body matters only to the tests that ran the function, provided that everything else
//! compiles to the same code as before. For libraries and binaries, MIR shows whether it does. Integration tests,
//! benchmarks and examples have no MIR, so their edited code must use only constructs known to have local effects.

#[cfg(test)]
mod tests;

use super::compiled::CodeDifference;
use super::files::{EditedFile, EditedFiles};
use super::items::{
    contains_code, has_only_inert_attributes, import_aliases, is_test_function, own_name, returns_opaque_type,
};
use super::new_modules::NewTestModule;
use super::reason::{EditProblem, FullRunReason};
use super::stored_code::StoredCode;
use super::vocabulary::Vocabulary;
use crate::compiler::MirDigest;
use crate::edits::{ItemEdit, NamedItem, NamedItemKind, mentions, named_items};
use crate::model::{Extent, FootprintCode, Run, SourceText, identifiers};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

const DOC_COMMENT_STARTS: [&str; 5] = ["///", "/**", "//!", "/*!", "[doc"];
const SOURCE_FOLDERS: [&str; 4] = ["src", "tests", "examples", "benches"];

#[derive(Default)]
pub struct EditReach {
    /// By file, the code whose tests must run again. Positions are those of the stored run.
    affected_code: BTreeMap<String, Vec<Extent>>,
    /// By file, the names of the test functions that were edited, added or removed, without their modules.
    pub edited_tests: BTreeMap<String, BTreeSet<String>>,
    /// The files in which an edit may have changed any code of their test target.
    pub untraceable_files: BTreeSet<String>,
    /// Whether a new test module may have changed any code in the test builds of libraries and binaries.
    pub affects_all_unit_tests: bool,
    pub docs_changed: bool,
    /// Whether code that calls no edited function may now compile differently, or fail to compile.
    pub interface_changed: bool,
    /// The names of the edited functions, and of the items in their bodies, which no other code can name.
    names_in_edited_functions: BTreeSet<String>,
}

/// What the old and the new build tell about the reach of an edit.
pub struct BuildEvidence<'a> {
    pub difference: &'a CodeDifference<'a>,
    /// The sources of integration tests, benchmarks and examples.
    pub files_without_mir: BTreeSet<String>,
    /// The files that no build without `cfg(test)` reads.
    pub files_only_for_tests: BTreeSet<String>,
    /// Whether some test binary may ask for a line or a column of the sources while it runs.
    pub reads_positions: bool,
}

/// An edited file, with what is needed to judge its edits.
struct FileContext<'a> {
    name: &'a str,
    file: &'a EditedFile,
    has_mir: bool,
    stored: &'a StoredCode<'a>,
}

impl EditReach {
    pub fn find(
        files: &EditedFiles,
        run: &Run,
        evidence: &BuildEvidence,
    ) -> Result<EditReach, FullRunReason> {
        let stored = &StoredCode::new(run);
        let mut reach = EditReach::default();
        let new_modules = NewTestModule::find_all(files, &evidence.files_only_for_tests);
        for module in &new_modules {
            reach.add_new_module(module, stored);
        }
        for (name, file) in &files.edited {
            let context =
                FileContext { name, file, has_mir: !evidence.files_without_mir.contains(name), stored };
            for edit in &file.comparison.edits {
                if new_modules.iter().any(|module| module.contains(edit, name)) {
                    continue;
                }
                if let Err(problem) = reach.add_edit(edit, &context) {
                    let edit = Box::new(edit.clone());
                    return Err(FullRunReason::UntraceableEdit { edit, file: name.clone(), problem });
                }
            }
            if evidence.reads_positions || !context.has_mir {
                reach.add_moved_code(&context, evidence.reads_positions);
            }
        }
        for name in files.edited.keys().chain(&files.added_or_removed) {
            reach.add_readers_of_source(name, stored)?;
        }
        let mut unexplained = reach.add_old_recompiled_items(&evidence.difference.old, stored);
        let new_items = reach.unexplained_new_items(&evidence.difference.new, files, stored);
        unexplained.extend(new_items.into_iter().filter(|item| {
            evidence.difference.outside_test_builds.contains(&item.digest)
                || !new_modules.iter().any(|module| is_declared_in(item, &module.vocabulary.declared_names))
        }));
        for item in unexplained {
            // A new test module may contain a derived `impl`, or make MIR print the names of other items differently.
            if new_modules.is_empty() || evidence.difference.outside_test_builds.contains(&item.digest) {
                return Err(FullRunReason::CompiledDifferently { item: item.name.clone() });
            }
            reach.affects_all_unit_tests = true;
        }
        Ok(reach)
    }

    /// Returns whether the tests that ran this code of the stored run must run again.
    pub fn includes(&self, code: &FootprintCode, run: &Run) -> bool {
        let (file, line) = match code {
            FootprintCode::Regions(id, _) => {
                let function = &run.function(*id).function;
                (&function.file, function.line)
            }
            FootprintCode::Unmeasured(file, line) => (file, *line),
        };
        let Some(extents) = self.affected_code.get(file) else { return false };
        extents.iter().any(|extent| contains_line(*extent, line))
    }

    fn add_affected(&mut self, file: &str, item: &NamedItem) {
        self.affected_code.entry(file.to_owned()).or_default().push(item.extent);
    }

    fn add_new_module(&mut self, module: &NewTestModule, stored: &StoredCode) {
        // The module's tests run because they are new. This entry is for a binary whose tests share state.
        self.edited_tests.entry(module.file.to_owned()).or_default();
        if !module.is_self_contained(stored) {
            self.untraceable_files.insert(module.file.to_owned());
        }
    }

    fn add_edit(&mut self, edit: &ItemEdit, context: &FileContext) -> Result<(), EditProblem> {
        self.docs_changed |= edit.in_docs;
        let is_only_in_docs = !edit.in_head && !edit.in_body;
        // A macro may read doc comments, as clap's derive does.
        let may_docs_be_read =
            edit.item.kind == NamedItemKind::Macro || !has_only_inert_attributes(&edit.item);
        if is_only_in_docs && !may_docs_be_read {
            return Ok(());
        }

        if is_test_function(&edit.item) && edit.old.as_ref().is_none_or(is_test_function) {
            self.add_edited_test(edit, context);
        } else {
            require_traceable(edit, context)?;
            self.interface_changed |= is_added_or_removed(edit);
            if let Some(old) = &edit.old
                && returns_opaque_type(old, &context.file.old)
            {
                self.interface_changed = true;
                self.add_users_of_return_type(old, context.stored)?;
            }
        }

        if let Some(old) = &edit.old {
            self.scan_function(old, &context.file.old, context)?;
            self.add_affected(context.name, old);
        }
        if !edit.is_gone {
            self.scan_function(&edit.item, &context.file.new, context)?;
        }
        Ok(())
    }

    fn add_edited_test(&mut self, edit: &ItemEdit, context: &FileContext) {
        let test_name = own_name(&edit.item);
        self.edited_tests.entry(context.name.to_owned()).or_default().insert(test_name.to_owned());
        // A new test shadows a function of the same name that the file imports with `*`. Where there is MIR, the
        // changed calls show there.
        if edit.old.is_none() && !context.has_mir {
            let call = format!("{test_name}()");
            for (file, caller) in context.stored.find_items(|text| text.contains(&call)) {
                if file == context.name {
                    self.add_affected(file, caller);
                }
            }
        }
    }

    /// Looks through one version of an edited function for effects on other code.
    fn scan_function(
        &mut self,
        function: &NamedItem,
        source: &SourceText,
        context: &FileContext,
    ) -> Result<(), EditProblem> {
        let body = source.slice(function.body.unwrap_or(function.extent));
        if Vocabulary::read(body).may_affect_other_code() {
            return Err(EditProblem::BodyAffectsOtherCode);
        }
        self.docs_changed |= DOC_COMMENT_STARTS.iter().any(|start| body.contains(start));

        let vocabulary = Vocabulary::read(source.slice(function.extent));
        let are_effects_known = context.has_mir
            || (!vocabulary.has_unknown_attribute && context.stored.calls_only_plain_macros(&vocabulary));
        if !are_effects_known {
            self.untraceable_files.insert(context.name.to_owned());
        }
        self.names_in_edited_functions.extend(vocabulary.declared_names);
        Ok(())
    }

    /// Adds the code that names a function which is `async` or returns `impl Trait`.
    ///
    /// The size and the auto traits of such a return type depend on the function's body, and other code can ask for
    /// them without running the body: <https://github.com/rust-lang/rust/issues/147927>. They also carry over to
    /// each opaque type that contains this one, so the search continues from the functions that return those types.
    fn add_users_of_return_type(
        &mut self,
        function: &NamedItem,
        stored: &StoredCode,
    ) -> Result<(), EditProblem> {
        let mut pending = vec![own_name(function)];
        let mut searched = BTreeSet::new();
        while let Some(name) = pending.pop() {
            if !searched.insert(name) {
                continue;
            }
            for (file, user) in
                stored.find_items(|text| text.contains(name) && identifiers(text).contains(&name))
            {
                if user.kind == NamedItemKind::Constant || user.is_const {
                    return Err(EditProblem::ConstantUsesReturnType);
                }
                self.add_affected(file, user);
                match user.kind {
                    NamedItemKind::Import => pending.extend(import_aliases(user)),
                    NamedItemKind::Function if !returns_opaque_type(user, &stored.run.sources[file]) => {}
                    // The user is a macro, or a function that returns an opaque type too.
                    _ => pending.push(own_name(user)),
                }
            }
        }
        Ok(())
    }

    /// Adds the code that moved and may know its own position, either from `Location` or from a macro like `line!`.
    fn add_moved_code(&mut self, context: &FileContext, reads_positions: bool) {
        let FileContext { name, file, stored, .. } = context;
        let kept_tokens = file.comparison.moves.pairs().iter();
        let moved_tokens = kept_tokens.filter(|(old, new)| old != new).map(|(old, _)| *old).collect_vec();
        for item in stored.items(name).iter().filter(|item| contains_code(item)) {
            let first = moved_tokens.partition_point(|token| token.start < item.extent.start);
            let has_moved = moved_tokens.get(first).is_some_and(|token| item.extent.encloses(*token));
            if !has_moved {
                continue;
            }
            let vocabulary = Vocabulary::read(file.old.slice(item.extent));
            if !reads_positions && stored.calls_only_plain_macros(&vocabulary) {
                continue;
            }
            self.add_affected(name, item);
            // Tests leave no footprint in code that is expanded or evaluated at compile time.
            if item.is_const || matches!(item.kind, NamedItemKind::Constant | NamedItemKind::Macro) {
                self.untraceable_files.insert((*name).to_owned());
            }
        }
    }

    /// Adds the code that names a source file or its folder in a string, and so may read the file as text.
    fn add_readers_of_source(&mut self, source_file: &str, stored: &StoredCode) -> Result<(), FullRunReason> {
        let names_source = |code: &str| code.split('"').any(|string| may_name_source(string, source_file));
        for (file, reader) in stored.find_items(names_source) {
            if reader.kind != NamedItemKind::Function && own_name(reader) != "include" {
                return Err(FullRunReason::SourceReadAsText {
                    edited_file: source_file.to_owned(),
                    reader: reader.name.clone(),
                    reader_file: file.to_owned(),
                });
            }
            self.add_affected(file, reader);
        }
        Ok(())
    }

    /// Adds the function around each item of the old build whose MIR is not in the new build. Returns the items that
    /// lie in no function.
    fn add_old_recompiled_items<'m>(
        &mut self,
        items: &[&'m MirDigest],
        stored: &StoredCode,
    ) -> Vec<&'m MirDigest> {
        let mut unexplained = Vec::new();
        for &item in items {
            if let Some((file, line)) = &item.start
                && let Some(function) = function_at_line(stored.items(file), *line)
            {
                self.add_affected(file, function);
            } else if !is_declared_in(item, &self.names_in_edited_functions) {
                unexplained.push(item);
            }
        }
        unexplained
    }

    /// Of the items of the new build whose MIR is not in the old build, returns those that lie in no function.
    fn unexplained_new_items<'m>(
        &self,
        items: &[&'m MirDigest],
        files: &EditedFiles,
        stored: &StoredCode,
    ) -> Vec<&'m MirDigest> {
        let mut unexplained = Vec::new();
        let mut new_outlines = BTreeMap::new();
        for &item in items {
            if let Some((file, line)) = &item.start {
                let items_of_file: &[NamedItem] = match files.edited.get(file) {
                    Some(edited) => new_outlines.entry(file).or_insert_with(|| named_items(&edited.new)),
                    None => stored.items(file),
                };
                if function_at_line(items_of_file, *line).is_some() {
                    continue;
                }
            }
            if !is_declared_in(item, &self.names_in_edited_functions) {
                unexplained.push(item);
            }
        }
        unexplained
    }
}

/// Tests leave no footprint in an item such as a constant, so its MIR may differ only if edited code declares the item.
/// An item of an `impl` is never local, because any code can use it.
fn is_declared_in(item: &MirDigest, declared_names: &BTreeSet<String>) -> bool {
    let own_name = identifiers(&item.name).next_back().unwrap_or_default();
    !item.name.contains("<impl ") && declared_names.contains(own_name)
}

/// Checks that the stored run says which tests an edit affects. The edited item must not be a test.
fn require_traceable(edit: &ItemEdit, context: &FileContext) -> Result<(), EditProblem> {
    let item = &edit.item;
    let is_function_with_body = item.kind == NamedItemKind::Function && item.body.is_some();
    let signature_changed = edit.in_head && !is_added_or_removed(edit);
    if !is_function_with_body || signature_changed {
        return Err(EditProblem::OutsideFunctionBody);
    }
    if is_added_or_removed(edit) && !has_only_inert_attributes(item) {
        return Err(EditProblem::UnknownAttribute);
    }
    let Some(old) = &edit.old else {
        let is_name_used = context.stored.run.sources.values().any(|source| mentions(source, own_name(item)));
        if is_name_used || item.is_of_trait {
            return Err(EditProblem::MayShadowFunction);
        }
        return Ok(());
    };
    if old.is_const {
        return Err(EditProblem::ConstFunction);
    }
    if !context.stored.records_callers(old, context.name) {
        return Err(EditProblem::UnknownCallers);
    }
    Ok(())
}

fn is_added_or_removed(edit: &ItemEdit) -> bool {
    edit.old.is_none() || edit.is_gone
}

/// Returns whether a string may name the file. For example, `../lib.rs`, `src` and `src/**/*.rs` may all name
/// `a/src/lib.rs`.
fn may_name_source(string: &str, source_file: &str) -> bool {
    let after_placeholder = string.rsplit_once("}/").map_or(string, |(_, rest)| rest);
    let relative = after_placeholder.trim_start_matches(['.', '/']);
    let before_wildcard = relative.split(['*', '{']).next().unwrap_or_default();
    let first_folder = before_wildcard.split('/').next().unwrap_or_default();
    let looks_like_path = before_wildcard.ends_with(".rs") || SOURCE_FOLDERS.contains(&first_folder);
    looks_like_path && Path::new(source_file).ancestors().any(|path| path.ends_with(before_wildcard))
}

fn function_at_line(items: &[NamedItem], line: u32) -> Option<&NamedItem> {
    items.iter().find(|item| item.body.is_some() && contains_line(item.extent, line))
}

fn contains_line(extent: Extent, line: u32) -> bool {
    (extent.start.line..=extent.end.line).contains(&line)
}
