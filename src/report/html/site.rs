//! The files of a report, and their names.

use crate::coverage::Coverage;
use crate::gate::{AssessedMutant, MutantAssessment};
use crate::model::{FunctionId, TestId};
use crate::report::{Report, svg};
use crate::triage::Failure;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::HashMap;

const ASSETS: [(&str, &str); 6] = [
    ("report.css", include_str!("assets/report.css")),
    ("function.css", include_str!("assets/function.css")),
    ("graph.css", svg::STYLE),
    ("theme.js", include_str!("assets/theme.js")),
    ("tables.js", include_str!("assets/tables.js")),
    ("paths.js", include_str!("assets/paths.js")),
];

/// The whole HTML report. It decides the name of every file, so that pages can link to each other.
// RENAME: HtmlSite
pub struct Site<'a> {
    pub(super) report: &'a Report<'a>,
    /// The workspace's name.
    pub(super) name: &'a str,
    /// The file stem of each reported function's page.
    pub(super) function_stems: FxHashMap<FunctionId, String>,
    /// The file stem of each test's page, indexed by `TestId`.
    pub(super) test_stems: Vec<String>,
    /// The functions that each test reaches, indexed by `TestId`.
    pub(super) reached: Vec<Vec<&'a Coverage<'a>>>,
    /// The missed mutants to show on each function's page.
    pub(super) missed_mutants: HashMap<FunctionId, Vec<&'a AssessedMutant<'a>>>,
}

#[derive(Clone, Copy)]
// RENAME: SiteFile
pub enum File<'a> {
    Overview,
    Tests,
    Function(&'a Coverage<'a>),
    Test(TestId),
    Asset { name: &'static str, text: &'static str },
}

impl<'a> Site<'a> {
    pub fn new(report: &'a Report<'a>, name: &'a str) -> Self {
        let mut used_stems = FxHashSet::default();
        let mut reached = vec![Vec::new(); report.run.tests.len()];
        let mut function_stems = FxHashMap::default();
        for coverage in &report.functions {
            let function = coverage.function();
            function_stems
                .insert(coverage.id, unique_file_stem(&function.name, &function.key, &mut used_stems));
            let hits = coverage.observed.executions.iter().flat_map(|execution| &execution.hits);
            for test in hits.map(|hit| hit.test).unique() {
                reached[test.0].push(coverage);
            }
        }
        let mut test_stems = Vec::new();
        for test in &report.run.tests {
            let identity = format!("{} {} {}", test.package, test.binary, test.name);
            test_stems.push(unique_file_stem(&test.name, &identity, &mut used_stems));
        }
        let misses = report.mutants.iter().flat_map(MutantAssessment::misses_to_show);
        let missed_mutants = misses.into_group_map_by(|miss| miss.mutant.function);
        Site { report, name, function_stems, test_stems, reached, missed_mutants }
    }

    /// Lists the files in the order to write them. The overview is last, so that it never links to a page that
    /// does not exist yet.
    pub fn files(&self) -> Vec<File<'a>> {
        let assets = ASSETS.into_iter().map(|(name, text)| File::Asset { name, text });
        let functions = self.report.functions.iter().map(File::Function);
        let tests = (0..self.test_stems.len()).map(|index| File::Test(TestId(index)));
        assets.chain(functions).chain(tests).chain([File::Tests, File::Overview]).collect()
    }

    /// Returns a file's path relative to the report's root. The path needs no escaping in a URL.
    pub fn path(&self, file: File) -> String {
        match file {
            File::Overview => "index.html".to_owned(),
            File::Tests => "tests.html".to_owned(),
            File::Function(coverage) => format!("functions/{}.html", self.function_stems[&coverage.id]),
            File::Test(test) => format!("tests/{}.html", self.test_stems[test.0]),
            File::Asset { name, .. } => format!("assets/{name}"),
        }
    }

    pub(super) fn failure(&self, test: TestId) -> Option<&Failure> {
        self.report.triage.failures.iter().find(|failure| failure.test == test)
    }
}

/// Makes a file stem from the last two words of `name` and a hash of `identity`. Every file system and CI
/// artifact store accepts the stem, and it stays the same from run to run.
fn unique_file_stem(name: &str, identity: &str, used_stems: &mut FxHashSet<String>) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| !word.is_empty());
    let words = words.tail(2).map(|word| &word[..word.len().min(30)]).join("-");
    let mut hash = xxhash_rust::xxh3::xxh3_64(identity.as_bytes()) as u32;
    loop {
        let stem = format!("{}-{hash:08x}", words.to_ascii_lowercase());
        if used_stems.insert(stem.clone()) {
            return stem;
        }
        hash = hash.wrapping_add(1);
    }
}
