//! What the edits can reach, or why that cannot be told.
//!
//! A body matters only to the tests that ran it, provided that the compiler made the same of all else. MIR shows
//! that for libraries and binaries. Other targets have none, so their code must be of a kind that is known to be local.

use super::compiled::CodeDifference;
use super::files::{EditedFile, EditedFiles};
use super::stored::{StoredCode, holds_code};
use super::vocabulary::{INERT_ATTRIBUTES, Vocabulary, is_among, words};
use crate::edits::{Edit, Item, ItemKind, mentions, outline};
use crate::model::{Code, Extent, Footprint, Reason, Run, SourceText};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

#[derive(Default)]
pub struct Reach {
    /// The code whose tests must run, by file, as the stored run has it.
    code: Vec<(String, Extent)>,
    /// By file, the own names of the test functions that were edited, added or removed.
    pub tests: BTreeMap<String, BTreeSet<String>>,
    /// The files of test targets in which an edit may have changed any code of the target.
    pub unclear_files: BTreeSet<String>,
    pub docs_changed: bool,
    /// Code that calls no edited function may compile differently, or no longer.
    pub interface_changed: bool,
    /// What the edited functions declare, themselves included. No other code can name the rest.
    declared: BTreeSet<String>,
}

/// The two builds, as far as they bear on an edit's reach.
pub struct Builds<'a> {
    pub difference: &'a CodeDifference<'a>,
    /// The sources of integration tests, benchmarks and examples.
    pub files_without_mir: BTreeSet<String>,
    pub reads_positions: bool,
}

impl Reach {
    pub fn find(files: &EditedFiles, run: &Run, builds: &Builds) -> Result<Reach, Reason> {
        let (mut reach, stored) = (Reach::default(), &StoredCode::new(run));
        for (name, file) in &files.edited {
            let has_mir = !builds.files_without_mir.contains(name);
            for edit in &file.comparison.edits {
                reach
                    .add_edit(edit, name, file, has_mir, stored)
                    .map_err(|why| format!("{edit} in {name}{why}"))?;
            }
            if builds.reads_positions || !has_mir {
                reach.add_moved_code(name, file, builds.reads_positions, stored);
            }
        }
        for name in files.edited.keys().chain(&files.added_or_removed) {
            reach.add_readers_of(name, stored)?;
        }
        reach.add_recompiled_code(builds.difference, files, stored)?;
        Ok(reach)
    }

    pub fn includes(&self, Footprint { code, .. }: &Footprint, run: &Run) -> bool {
        let (file, line) = match code {
            Code::Regions(id, _) => (&run.function(*id).function.file, run.function(*id).function.line),
            Code::Unmeasured(file, line) => (file, *line),
        };
        self.code.iter().any(|(name, extent)| has_line(*extent, line) && name == file)
    }

    /// An error holds what there is to add to the edit's own words.
    fn add_edit(
        &mut self,
        edit: &Edit,
        name: &str,
        file: &EditedFile,
        has_mir: bool,
        stored: &StoredCode,
    ) -> Result<(), Reason> {
        let Edit { item, old, is_gone, .. } = edit;
        self.docs_changed |= edit.in_docs;
        // A macro may read doc comments, as clap's does.
        if !edit.in_head && !edit.in_body && item.kind != ItemKind::Macro && has_inert_attributes(item) {
            return Ok(());
        }
        if is_test(item) && old.iter().all(is_test) {
            self.tests.entry(name.to_owned()).or_default().insert(own_name(item).to_owned());
            // A new test hides a function of its name that the file imports with `*`.
            if old.is_none() && !has_mir {
                let call = format!("{}()", own_name(item));
                for (file, caller) in stored.items_with(|text| text.contains(&call)) {
                    if file == name {
                        self.code.push((file.to_owned(), caller.extent));
                    }
                }
            }
        } else {
            require_traceable(edit, name, stored)?;
            let old_opaque = old.as_ref().filter(|old| has_opaque_type(old, &file.old));
            self.interface_changed |= old.is_none() || *is_gone || old_opaque.is_some();
            if let Some(function) = old_opaque {
                self.add_users_of_type(function, stored)?;
            }
        }
        let new = Some((item, &file.new)).filter(|_| !is_gone);
        for (function, source) in old.iter().map(|old| (old, &file.old)).chain(new) {
            let body = source.slice(function.body.unwrap_or(function.extent));
            require(!Vocabulary::read(body).acts_outside(), ", and holds an item that others can see")?;
            self.docs_changed |= ["///", "/**", "//!", "/*!", "[doc"].iter().any(|mark| body.contains(mark));
            let whole = Vocabulary::read(source.slice(function.extent));
            if !(has_mir || !whole.has_unknown_attribute && stored.calls_only_plain_macros(&whole)) {
                self.unclear_files.insert(name.to_owned());
            }
            self.declared.extend(whole.declared);
        }
        self.code.extend(old.iter().map(|old| (name.to_owned(), old.extent)));
        Ok(())
    }

    /// The size and the auto traits of a future or an `impl Trait` follow from the body, and others can ask for them
    /// without running it. They pass on to each such type that may hold it.
    fn add_users_of_type(&mut self, function: &Item, stored: &StoredCode) -> Result<(), Reason> {
        let mut waiting = vec![own_name(function)];
        let mut seen = BTreeSet::from_iter(waiting.clone());
        while let Some(name) = waiting.pop() {
            for (file, user) in stored.items_with(|text| text.contains(name) && words(text).contains(&name)) {
                require(
                    user.kind != ItemKind::Constant && !user.is_const,
                    ", and a constant may depend on its type",
                )?;
                self.code.push((file.to_owned(), user.extent));
                // An import may rename it, and a macro may call it.
                let next = match user.kind {
                    ItemKind::Import => {
                        user.name.split(" as ").skip(1).filter_map(|rest| words(rest).next()).collect()
                    }
                    ItemKind::Function if !has_opaque_type(user, &stored.run.sources[file]) => Vec::new(),
                    _ => vec![own_name(user)],
                };
                waiting.extend(next.into_iter().filter(|name| seen.insert(name)));
            }
        }
        Ok(())
    }

    /// Code may learn its own position from `Location`, or from a macro. MIR shows what a macro made.
    fn add_moved_code(&mut self, name: &str, file: &EditedFile, reads_positions: bool, stored: &StoredCode) {
        let moved = file.comparison.places.pairs().iter().filter(|(from, to)| from != to).collect_vec();
        for item in stored.items(name).iter().filter(|item| holds_code(item)) {
            let first = moved.partition_point(|(from, _)| from.start < item.extent.start);
            if !moved.get(first).is_some_and(|(from, _)| item.extent.encloses(*from)) {
                continue;
            }
            let vocabulary = Vocabulary::read(file.old.slice(item.extent));
            if reads_positions || !stored.calls_only_plain_macros(&vocabulary) {
                self.code.push((name.to_owned(), item.extent));
                if item.is_const || matches!(item.kind, ItemKind::Constant | ItemKind::Macro) {
                    self.unclear_files.insert(name.to_owned());
                }
            }
        }
    }

    /// Code that names a source or its folder in a string may read it as text.
    fn add_readers_of(&mut self, name: &str, stored: &StoredCode) -> Result<(), Reason> {
        for (file, item) in stored.items_with(|text| text.split('"').any(|string| names_source(string, name)))
        {
            if item.kind != ItemKind::Function && own_name(item) != "include" {
                return Err(format!("{name} changed, and `{}` in {file} may read it as text", item.name));
            }
            self.code.push((file.to_owned(), item.extent));
        }
        Ok(())
    }

    /// Each item whose MIR differs must be a function that tests leave a footprint in, or private to an edited one.
    fn add_recompiled_code(
        &mut self,
        difference: &CodeDifference,
        files: &EditedFiles,
        stored: &StoredCode,
    ) -> Result<(), Reason> {
        for (items, is_old) in [(&difference.old, true), (&difference.new, false)] {
            for (file, items) in
                items.iter().into_group_map_by(|item| item.start.as_ref().map(|(file, _)| file))
            {
                let edited = file.and_then(|file| files.edited.get(file)).filter(|_| !is_old);
                let new_items = edited.map(|edited| outline(&edited.new));
                let functions =
                    new_items.as_deref().unwrap_or_else(|| file.map_or(&[], |file| stored.items(file)));
                for item in items {
                    let line = item.start.as_ref().map_or(0, |(_, line)| *line);
                    let mut holders =
                        functions.iter().filter(|it| it.body.is_some() && has_line(it.extent, line));
                    let is_private = !item.name.contains("<impl ")
                        && words(&item.name).next_back().is_some_and(|name| self.declared.contains(name));
                    match holders.next().zip(file) {
                        Some((holder, file)) if is_old => self.code.push((file.clone(), holder.extent)),
                        Some(_) => {}
                        None if is_private => {}
                        None => return Err(format!("`{}` is compiled differently", item.name)),
                    }
                }
            }
        }
        Ok(())
    }
}

fn require(holds: bool, otherwise: &str) -> Result<(), Reason> {
    if holds { Ok(()) } else { Err(otherwise.to_owned()) }
}

fn require_traceable(edit: &Edit, file: &str, stored: &StoredCode) -> Result<(), Reason> {
    let Edit { item, old, is_gone, .. } = edit;
    let comes_or_goes = old.is_none() || *is_gone;
    require(item.kind == ItemKind::Function && item.body.is_some() && (comes_or_goes || !edit.in_head), "")?;
    require(!comes_or_goes || has_inert_attributes(item), ", under an attribute that may have any effect")?;
    let Some(old) = old else {
        let is_used = stored.run.sources.values().any(|source| mentions(source, own_name(item)));
        return require(!is_used && !item.is_of_trait, ", and may take the place of another");
    };
    require(!old.is_const, ", and may run at compile time")?;
    require(stored.leaves_footprints(old, file), ", and it is not known which tests ran it")
}

/// Whether a string may name this source, as `../lib.rs`, `src` and `src/**/*.rs` may name `a/src/lib.rs`.
fn names_source(string: &str, source: &str) -> bool {
    let fixed = string.rsplit_once("}/").map_or(string, |(_, rest)| rest).trim_start_matches(['.', '/']);
    let fixed = fixed.split(['*', '{']).next().unwrap_or_default();
    let is_path = fixed.ends_with(".rs")
        || is_among(fixed.split('/').next().unwrap_or_default(), "src tests examples benches");
    is_path && Path::new(source).ancestors().any(|part| part.ends_with(fixed))
}

fn has_line(extent: Extent, line: u32) -> bool {
    (extent.start.line..=extent.end.line).contains(&line)
}

fn has_opaque_type(function: &Item, source: &SourceText) -> bool {
    let head =
        source.slice(Extent { end: function.body.unwrap_or(function.extent).start, ..function.extent });
    let result = head.split_once("->").map_or("", |(_, result)| result);
    words(head).contains(&"async") || words(result).contains(&"impl")
}

/// `#[test]`, or the like of `#[tokio::test]`, `#[rstest]` and `#[test_case]`.
fn is_test(item: &Item) -> bool {
    let mut names = item.attributes.iter().filter_map(|path| path.rsplit("::").next());
    item.kind == ItemKind::Function
        && names.any(|name| is_among(name, "test rstest test_case quickcheck proptest bench"))
}

fn has_inert_attributes(item: &Item) -> bool {
    item.attributes.iter().all(|path| is_among(path, INERT_ATTRIBUTES))
}

fn own_name(item: &Item) -> &str {
    words(&item.name).next_back().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_string_names_a_source_or_a_folder_of_sources() {
        let names = |string| names_source(string, "a/src/parser/mod.rs");
        assert!(["../parser/mod.rs", "src", "{}/src/", "src/**/*.rs"].into_iter().all(names));
        assert!(!["parser", "lib.rs", "src/other", "tests", ""].into_iter().any(names));
    }
}
