//! Answers questions about the sources of the stored run. Each file is parsed at most once, and only when needed.

use super::items::contains_code;
use super::vocabulary::{Vocabulary, plain_macros};
use crate::edits::{NamedItem, NamedItemKind, named_items};
use crate::model::{FootprintCode, FunctionKind, Run};
use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

pub struct StoredCode<'a> {
    pub run: &'a Run,
    items_by_file: BTreeMap<&'a str, OnceCell<Vec<NamedItem>>>,
    plain_macros: OnceCell<BTreeSet<String>>,
}

impl<'a> StoredCode<'a> {
    pub fn new(run: &'a Run) -> Self {
        let items_by_file = run.sources.keys().map(|file| (file.as_str(), OnceCell::new())).collect();
        StoredCode { run, items_by_file, plain_macros: OnceCell::new() }
    }

    pub fn items(&self, file: &str) -> &[NamedItem] {
        let Some(items) = self.items_by_file.get(file) else { return &[] };
        items.get_or_init(|| named_items(&self.run.sources[file]))
    }

    /// Returns the functions, constants, macros and imports whose text `is_match` accepts, each with its file.
    ///
    /// `is_match` first gets the text of each whole file, so that a file without a match need not be parsed.
    pub fn find_items(&self, is_match: impl Fn(&str) -> bool) -> Vec<(&'a str, &NamedItem)> {
        let mut found = Vec::new();
        for (file, source) in &self.run.sources {
            if !is_match(source.as_str()) {
                continue;
            }
            for item in self.items(file) {
                let is_candidate = contains_code(item) || item.kind == NamedItemKind::Import;
                if is_candidate && is_match(source.slice(item.extent)) {
                    found.push((file.as_str(), item));
                }
            }
        }
        found
    }

    /// Returns whether each macro that the code calls is known to affect no other code, and to ignore its position.
    pub fn calls_only_plain_macros(&self, code: &Vocabulary) -> bool {
        let plain = self.plain_macros.get_or_init(|| {
            let definitions = self.find_items(|text| text.contains("macro_rules"));
            plain_macros(definitions.iter().map(|(file, item)| self.run.sources[*file].slice(item.extent)))
        });
        code.called_macros.is_subset(plain)
    }

    /// Returns whether every test that called the function has left a footprint in it.
    ///
    /// That is so if the function has counters. A measured function has them, and so does one with any footprint.
    pub fn records_callers(&self, function: &NamedItem, file: &str) -> bool {
        self.is_measured(function, file) || self.has_unmeasured_footprint(function, file)
    }

    fn is_measured(&self, item: &NamedItem, file: &str) -> bool {
        self.run.functions.iter().map(|observed| &observed.function).any(|function| {
            function.extent.end == item.extent.end
                && function.kind == FunctionKind::Function
                && function.file == file
                && function.flow.is_ok()
        })
    }

    fn has_unmeasured_footprint(&self, function: &NamedItem, file: &str) -> bool {
        let body = function.body.unwrap_or(function.extent);
        let signature_lines = function.extent.start.line..=body.start.line;
        self.run.footprints.iter().any(|footprint| match &footprint.code {
            FootprintCode::Unmeasured(own_file, line) => signature_lines.contains(line) && own_file == file,
            FootprintCode::Regions(..) => false,
        })
    }
}
