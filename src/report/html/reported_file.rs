//! A source file that has a page, with its functions and the marks of its lines.

use super::line_marks::FileMarks;
use super::uncounted_code::{self, UncountedCode};
use crate::coverage::FunctionCoverage;
use crate::model::SourceText;
use crate::report::Report;
use itertools::Itertools;
use std::collections::BTreeMap;

pub struct ReportedFile<'a> {
    /// The path from the workspace root.
    pub name: &'a str,
    pub source: &'a SourceText,
    pub functions: Vec<&'a FunctionCoverage<'a>>,
    pub marks: FileMarks,
    uncounted: Vec<UncountedCode>,
}

impl<'a> ReportedFile<'a> {
    /// Returns each file that has a reported function, by its name.
    pub fn all(report: &'a Report<'a>) -> BTreeMap<&'a str, ReportedFile<'a>> {
        let built = report.run.functions.iter().into_group_map_by(|observed| observed.function.file.as_str());
        let reported =
            report.functions.iter().into_group_map_by(|coverage| coverage.function().file.as_str());
        let mut files = BTreeMap::new();
        for (name, functions) in reported {
            let source = &report.run.sources[name];
            let uncounted = uncounted_code::find(source, &built[name], &functions);
            let marks = FileMarks::new(name, source, &functions, &uncounted);
            files.insert(name, ReportedFile { name, source, functions, marks, uncounted });
        }
        files
    }

    /// Macros and builds can make several functions of the same code, and the file's marks add those up. If `coverage`
    /// is one of them, this returns marks that leave the others out.
    pub fn marks_without_twins_of(&self, coverage: &FunctionCoverage) -> Option<FileMarks> {
        let mut functions = self.functions.clone();
        functions
            .retain(|other| other.id == coverage.id || other.function().extent != coverage.function().extent);
        if functions.len() == self.functions.len() {
            return None;
        }
        Some(FileMarks::new(self.name, self.source, &functions, &self.uncounted))
    }
}
