//! A project that exists only in memory, for unit tests. No compiler runs, so each test says what ran.

use super::binary::TestBinary;
use super::files::{EditedFile, EditedFiles};
use super::items::is_test_function;
use crate::edits::named_items;
use crate::model::{Footprint, FootprintCode, Function, FunctionId, Run, SourceText, TestId};
use crate::runs::test_runs::{TRUE_PATH, function_on_line, passed_test, record_call, run_with};

pub const LIB: &str = "src/lib.rs";
/// The source of an integration test, which has no MIR.
pub const API: &str = "tests/api.rs";

pub struct TestProject {
    pub stored_run: Run,
}

impl TestProject {
    /// Each function of the library is measured, unless it is a test.
    pub fn new(lib: &str, api: &str) -> TestProject {
        let lib = SourceText::from(lib.to_owned());
        let mut stored_run = run_with(measured_functions(&lib), &[]);
        stored_run.sources = [(LIB.to_owned(), lib), (API.to_owned(), api.to_owned().into())].into();
        TestProject { stored_run }
    }

    /// Adds a passing test of the target `binary` that called the named functions.
    pub fn add_test(&mut self, binary: &str, name: &str, called_functions: &[&str]) {
        let test = self.stored_run.tests.len();
        self.stored_run.tests.push(passed_test(name));
        self.stored_run.tests[test].binary = binary.to_owned();
        for called in called_functions {
            match self.code_of(called) {
                FootprintCode::Regions(function, _) => {
                    record_call(&mut self.stored_run, test, function.0, TRUE_PATH)
                }
                code => self.stored_run.footprints.push(Footprint { code, tests: vec![(TestId(test), 1)] }),
            }
        }
    }

    /// Returns what a footprint in the named function refers to.
    pub fn code_of(&self, function_name: &str) -> FootprintCode {
        let path = format!("demo::{function_name}");
        if let Some(index) = self.stored_run.functions.iter().position(|each| each.function.name == path) {
            return FootprintCode::Regions(FunctionId(index), vec![0]);
        }
        for (file, source) in &self.stored_run.sources {
            if let Some(item) = named_items(source).iter().find(|item| item.name == function_name) {
                return FootprintCode::Unmeasured(file.clone(), item.body.unwrap().start.line);
            }
        }
        panic!("the project has no function `{function_name}`");
    }

    /// Replaces the first occurrence of `old` in a file. An empty `old` inserts at the start.
    pub fn edit(&self, file: &str, old: &str, new: &str) -> EditedFiles {
        let old_source = self.stored_run.sources[file].clone();
        assert!(old_source.as_str().contains(old), "{file} does not contain {old:?}");
        let new_source = old_source.as_str().replacen(old, new, 1).into();
        let edited = [(file.to_owned(), EditedFile::new(old_source, new_source))].into();
        EditedFiles { edited, ..EditedFiles::default() }
    }
}

/// Returns the binary of [`API`], whose tests share nothing.
pub fn api_binary() -> TestBinary {
    TestBinary {
        package: "demo".to_owned(),
        target: "api".to_owned(),
        sources: [API.to_owned()].into(),
        has_mir: false,
        shared_state: None,
        reads_positions: false,
    }
}

pub fn measured_functions(lib: &SourceText) -> Vec<Function> {
    let mut functions = Vec::new();
    for item in named_items(lib) {
        if let Some(body) = item.body
            && !is_test_function(&item)
        {
            functions.push(Function { extent: item.extent, ..function_on_line(&item.name, body.start.line) });
        }
    }
    functions
}
