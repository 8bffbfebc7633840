//! The files of a report, and their names.

use super::reported_file::ReportedFile;
use super::test_source::TestSource;
use crate::coverage::FunctionCoverage;
use crate::gate::{AssessedMutant, MutantAssessment};
use crate::model::{FunctionId, TestId};
use crate::report::ranking::RankedFunction;
use crate::report::{Report, svg};
use crate::triage::TriagedFailure;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, HashMap};

const ASSETS: [(&str, &str); 9] = [
    ("report.css", include_str!("assets/report.css")),
    ("listing.css", include_str!("assets/listing.css")),
    ("file.css", include_str!("assets/file.css")),
    ("function.css", include_str!("assets/function.css")),
    ("graph.css", svg::STYLE),
    ("theme.js", include_str!("assets/theme.js")),
    ("tables.js", include_str!("assets/tables.js")),
    ("file.js", include_str!("assets/file.js")),
    ("paths.js", include_str!("assets/paths.js")),
];

/// The whole HTML report. It decides the name of every file, so that pages can link to each other.
pub struct HtmlSite<'a> {
    pub(super) report: &'a Report<'a>,
    /// The workspace's name.
    pub(super) name: &'a str,
    /// The source files that have a page, by their names.
    pub(super) source_files: BTreeMap<&'a str, ReportedFile<'a>>,
    /// The file stem of each of those pages.
    source_stems: FxHashMap<&'a str, String>,
    /// Where each test is written, indexed by `TestId`.
    pub(super) test_sources: Vec<Option<TestSource>>,
    /// The file stem of each reported function's page.
    pub(super) function_stems: FxHashMap<FunctionId, String>,
    /// The file stem of each test's page, indexed by `TestId`.
    pub(super) test_stems: Vec<String>,
    /// Tests in different binaries may have the same name.
    pub(super) tests_by_name: HashMap<&'a str, Vec<TestId>>,
    /// The functions that each test reaches, indexed by `TestId`.
    pub(super) reached: Vec<Vec<&'a FunctionCoverage<'a>>>,
    /// Each function that has gaps, after its place in the order of the terminal report.
    pub(super) ranking: FxHashMap<FunctionId, (usize, RankedFunction<'a>)>,
    /// The missed mutants to show on each function's page.
    pub(super) missed_mutants: HashMap<FunctionId, Vec<&'a AssessedMutant<'a>>>,
}

#[derive(Clone, Copy)]
pub enum SiteFile<'a> {
    Overview,
    Tests,
    /// The page of the source file that has this name.
    Source(&'a str),
    Function(&'a FunctionCoverage<'a>),
    Test(TestId),
    Asset {
        name: &'static str,
        text: &'static str,
    },
}

impl<'a> HtmlSite<'a> {
    pub fn new(report: &'a Report<'a>, name: &'a str, test_sources: Vec<Option<TestSource>>) -> Self {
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
        let test_names = report.run.tests.iter().map(|test| test.name.as_str());
        let tests_by_name = test_names.zip((0..).map(TestId)).into_group_map();
        let source_files = ReportedFile::all(report);
        let mut source_stems = FxHashMap::default();
        for &file in source_files.keys() {
            source_stems.insert(file, unique_file_stem(file.trim_end_matches(".rs"), file, &mut used_stems));
        }
        let ranked = report.ranked_functions().into_iter().enumerate();
        HtmlSite {
            report,
            ranking: ranked.map(|(place, function)| (function.coverage.id, (place, function))).collect(),
            name,
            source_files,
            source_stems,
            test_sources,
            function_stems,
            test_stems,
            tests_by_name,
            reached,
            missed_mutants,
        }
    }

    /// Lists the files in the order to write them. The overview is last, so that it never links to a page that
    /// does not exist yet.
    pub fn files(&self) -> Vec<SiteFile<'a>> {
        let assets = ASSETS.into_iter().map(|(name, text)| SiteFile::Asset { name, text });
        let functions = self.report.functions.iter().map(SiteFile::Function);
        let tests = (0..self.test_stems.len()).map(|index| SiteFile::Test(TestId(index)));
        let sources = self.source_files.keys().map(|name| SiteFile::Source(name));
        assets
            .chain(functions)
            .chain(sources)
            .chain(tests)
            .chain([SiteFile::Tests, SiteFile::Overview])
            .collect()
    }

    /// Returns a file's path relative to the report's root. The path needs no escaping in a URL.
    pub fn path(&self, file: SiteFile) -> String {
        match file {
            SiteFile::Overview => "index.html".to_owned(),
            SiteFile::Tests => "tests.html".to_owned(),
            SiteFile::Source(name) => format!("files/{}.html", self.source_stems[name]),
            SiteFile::Function(coverage) => format!("functions/{}.html", self.function_stems[&coverage.id]),
            SiteFile::Test(test) => format!("tests/{}.html", self.test_stems[test.0]),
            SiteFile::Asset { name, .. } => format!("assets/{name}"),
        }
    }

    pub(super) fn failure(&self, test: TestId) -> Option<&TriagedFailure> {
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
