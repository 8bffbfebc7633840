//! Finds where each test is written, by following its path through the modules of its crate.
//!
//! A run keeps only the files that have measured functions. Any other file is read from the workspace, and is used only
//! if it is still what the run was built from.

use crate::disk::{digest_of_file, read_text};
use crate::harness::{DoctestName, Workspace};
use crate::inputs::input_name;
use crate::model::{Digest, Extent, InputKind, Run, RunInput, SourceText, TestRecord, identifiers};
use crate::source::syntax::{FileOutline, ModuleFolders};
use crate::source::without_parent_steps;
use itertools::Itertools;
use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub struct TestSource {
    pub file: Rc<TestFile>,
    pub lines: RangeInclusive<u32>,
}

pub struct TestFile {
    /// The path from the workspace root.
    pub name: String,
    pub text: SourceText,
    outline: FileOutline,
}

/// Returns the source of each of the run's tests, if it can be found.
pub fn find_test_sources(run: &Run, workspace: &Workspace) -> Vec<Option<TestSource>> {
    let mut finder = TestSourceFinder { run, workspace, files: HashMap::new() };
    run.tests.iter().map(|test| finder.find(test)).collect()
}

struct TestSourceFinder<'a> {
    run: &'a Run,
    workspace: &'a Workspace,
    /// A cache. The value is `None` for a file that is gone or has changed.
    files: HashMap<PathBuf, Option<Rc<TestFile>>>,
}

impl TestSourceFinder<'_> {
    fn find(&mut self, test: &TestRecord) -> Option<TestSource> {
        if test.is_group() {
            return None;
        }
        if let Some(doctest) = DoctestName::parse(&test.name) {
            let file = self.read(&self.workspace.root.join(doctest.file))?;
            return Some(TestSource { lines: doctest_lines(&file.text, doctest.line)?, file });
        }
        let member = self.workspace.members.iter().find(|member| member.name == test.package)?;
        let path = test.name.split("::").collect_vec();
        let mut found = Vec::new();
        for (target, root_file) in &member.targets {
            if target.name().replace('-', "_") == test.binary.replace('-', "_") {
                found.extend(self.find_in_file(root_file, &ModuleFolders::beside(root_file), &path));
            }
        }
        // A library and a binary may have the same name, and each a test with this path.
        found.into_iter().exactly_one().ok()
    }

    /// `path` is the part of the test's path that follows the module of the file.
    fn find_in_file(
        &mut self,
        file_path: &Path,
        folders: &ModuleFolders,
        path: &[&str],
    ) -> Option<TestSource> {
        let file = self.read(file_path)?;
        for link in &file.outline.links {
            let Some(module) = &link.module else { continue };
            let Some([name, rest @ ..]) = strip_modules(path, &link.scope.modules) else { continue };
            if *name != module.name {
                continue;
            }
            let mut folders = folders.clone();
            for inline in &link.scope.inline_modules {
                folders = folders.inside(inline);
            }
            for candidate in folders.candidate_files(module) {
                if let Some(found) = self.find_in_file(&candidate.path, &candidate.folders, rest) {
                    return Some(found);
                }
            }
        }
        let extent = find_function(&file.outline, path).or_else(|| find_macro_call(&file, path))?;
        Some(TestSource { file, lines: extent.start.line..=extent.end.line })
    }

    fn read(&mut self, path: &Path) -> Option<Rc<TestFile>> {
        if let Some(known) = self.files.get(path) {
            return known.clone();
        }
        let name = input_name(&without_parent_steps(path), &self.workspace.root);
        let text = self.text_as_built(path, &name);
        let file = text.map(|text| Rc::new(TestFile { outline: FileOutline::parse(&text, &[]), name, text }));
        self.files.insert(path.to_owned(), file.clone());
        file
    }

    fn text_as_built(&self, path: &Path, name: &str) -> Option<SourceText> {
        if let Some(text) = self.run.sources.get(name) {
            return Some(text.clone());
        }
        let input = RunInput { kind: InputKind::Source, name: name.to_owned() };
        if *self.run.inputs.digests.get(&input)? != Digest(digest_of_file(path)?) {
            return None;
        }
        read_text(path).ok().map(SourceText::from)
    }
}

fn strip_modules<'p>(path: &'p [&'p str], modules: &[String]) -> Option<&'p [&'p str]> {
    let (start, rest) = path.split_at_checked(modules.len())?;
    if start == modules { Some(rest) } else { None }
}

/// The path may go on after the function's name, because an attribute such as `#[rstest]` makes a module of cases.
fn find_function(outline: &FileOutline, path: &[&str]) -> Option<Extent> {
    let functions = outline.functions.iter().filter(|function| {
        let scope = &function.scope;
        let own_name = strip_modules(path, &scope.modules).and_then(<[_]>::first);
        scope.path == scope.modules && own_name == Some(&function.name.as_str())
    });
    functions.exactly_one().ok().map(|function| function.extent)
}

/// Finds the one macro call whose first or second word is the test's name, as in `check!(not, empty_input, "")`.
fn find_macro_call(file: &TestFile, path: &[&str]) -> Option<Extent> {
    let calls = file.outline.macro_texts.iter().filter(|(call, scope)| {
        let Some([name]) = strip_modules(path, &scope.modules) else { return false };
        let arguments = file.text.slice(*call).split_once('!').unwrap_or_default().1;
        scope.path == scope.modules && identifiers(arguments).take(2).contains(name)
    });
    calls.exactly_one().ok().map(|(call, _)| *call)
}

/// Returns the lines of the fenced code that starts on `first_line`, if there is any.
fn doctest_lines(text: &SourceText, first_line: u32) -> Option<RangeInclusive<u32>> {
    let lines = (1..).zip(text.as_str().lines()).skip_while(|(number, _)| *number < first_line);
    let mut fences = lines.filter(|(_, line)| line.contains("```")).map(|(number, _)| number);
    let (opening, closing) = fences.next_tuple()?;
    // In a `/*! */` comment, rustdoc names the line before the fence.
    if opening - first_line <= 1 { Some(opening..=closing) } else { None }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_test_is_found_by_its_whole_path() {
        let text = "fn same() {}\nmod a {\n    fn same() {}\n    check!(listed, same);\n}\nimpl T { fn method() {} }";
        let text = SourceText::from(text.to_owned());
        let file = TestFile { name: String::new(), outline: FileOutline::parse(&text, &[]), text };
        let line_of = |name: &str| {
            let path = name.split("::").collect_vec();
            let found = find_function(&file.outline, &path).or_else(|| find_macro_call(&file, &path));
            found.map(|extent| extent.start.line)
        };
        let names = ["same", "a::same", "a::same::case_1", "a::listed", "listed", "b::same", "method"];
        assert_eq!(names.map(line_of), [Some(1), Some(3), Some(3), Some(4), None, None, None]);
    }

    #[test]
    fn a_doctest_runs_from_its_fence_to_the_next() {
        let text = SourceText::from("/// Adds.\n///\n/// ```\n/// add();\n/// ```\nfn add() {}\n".to_owned());
        let found = [1, 2, 3, 5].map(|line| doctest_lines(&text, line));
        assert_eq!(found, [None, Some(3..=5), Some(3..=5), None]);
    }
}
