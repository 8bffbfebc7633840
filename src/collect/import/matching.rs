//! Matches the functions of an export with the functions of the catalog.

use super::export::ExportedFunction;
use crate::model::Extent;
use crate::source::{Catalog, Counting};
use anyhow::{Context, Result, ensure};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::Path;

/// An export's functions, by the name that their file has in the workspace.
pub type FunctionsByFile<'a> = BTreeMap<&'a str, Vec<&'a ExportedFunction>>;

pub struct ExportMatcher<'a> {
    catalog: &'a Catalog,
    /// The catalog's countings, by their file and their regions.
    countings: FxHashMap<(&'a str, Vec<Extent>), Vec<&'a Counting>>,
}

impl<'a> ExportMatcher<'a> {
    pub fn new(catalog: &'a Catalog) -> Self {
        let mut countings = FxHashMap::<_, Vec<_>>::default();
        for counting in catalog.countings() {
            let file = catalog.functions[counting.function].file.as_str();
            countings.entry((file, counting.regions.clone())).or_default().push(counting);
        }
        ExportMatcher { catalog, countings }
    }

    /// Groups the export's functions by file. Fails if the export does not match the sources.
    pub fn group_by_file<'e>(&self, functions: &'e [ExportedFunction]) -> Result<FunctionsByFile<'e>> {
        let root = self
            .find_checkout_root(functions)
            .context("the export names no source file of the selected packages")?;
        let mut files = FunctionsByFile::new();
        for function in functions {
            if let Some(name) = file_name_under(root, function) {
                files.entry(name).or_default().push(function);
            }
        }
        let changed_files = files
            .iter()
            .filter(|(name, functions)| self.has_file_changed(name, functions))
            .map(|(name, _)| name)
            .join(", ");
        ensure!(
            changed_files.is_empty(),
            "the export does not match {changed_files}: it was made from other sources, with other features \
             or by another compiler; export again from this build"
        );
        Ok(files)
    }

    /// The export may come from a checkout in any folder. Returns the folder under which the most functions match.
    fn find_checkout_root<'e>(&self, functions: &'e [ExportedFunction]) -> Option<&'e Path> {
        let mut matches_by_root = BTreeMap::<&Path, usize>::new();
        for function in functions {
            for root in function.file.ancestors().skip(1) {
                let Some(name) = file_name_under(root, function) else { continue };
                if !self.catalog.sources.contains_key(name) {
                    continue;
                }
                // A root is a candidate even if none of its functions match.
                let matches = matches_by_root.entry(root).or_default();
                if self.find_counting(name, function).is_some() {
                    *matches += 1;
                }
            }
        }
        // Of several equally good roots, this takes the first.
        let (root, _) = matches_by_root.into_iter().min_by_key(|(_, matches)| Reverse(*matches))?;
        Some(root)
    }

    /// Returns the counting that has the same regions as the exported function.
    pub fn find_counting(&self, file: &str, function: &ExportedFunction) -> Option<&'a Counting> {
        let (file, source) = self.catalog.sources.get_key_value(file)?;
        let regions = function.regions.iter().map(|region| source.in_characters(region.extent)).collect();
        let candidates = self.countings.get(&(file.as_str(), regions))?;
        if candidates.iter().map(|counting| &counting.own_name).all_equal() {
            return candidates.first().copied();
        }
        // The functions that one macro generates have the same regions, and differ only in their names.
        candidates.iter().copied().find(|counting| counting.own_name == function.short_name)
    }

    /// Whether the file differs from the one that the export was made from.
    ///
    /// An export also has test code, and may lack a function that was never linked, so the two lists of functions need
    /// not agree. An edit shows as a function without a match, in a place where the export has another function without
    /// a match.
    fn has_file_changed(&self, file: &str, exported_functions: &[&ExportedFunction]) -> bool {
        let Some(source) = self.catalog.sources.get(file) else { return false };
        let mut matched = FxHashSet::default();
        let mut unmatched_in_export = Vec::new();
        for exported in exported_functions {
            if let Some(counting) = self.find_counting(file, exported) {
                matched.insert(self.catalog.functions[counting.function].extent);
            } else {
                unmatched_in_export.push(source.in_characters(exported.extent()));
            }
        }
        for counting in self.catalog.countings() {
            let function = &self.catalog.functions[counting.function];
            // An export has no counts for probes.
            if counting.is_probed || function.file != file || matched.contains(&function.extent) {
                continue;
            }
            // A function with conditional code may have other regions in the test build.
            if source.slice(function.extent).contains("cfg") {
                continue;
            }
            if matched.is_empty() || unmatched_in_export.iter().any(|other| other.overlaps(function.extent)) {
                return true;
            }
        }
        false
    }
}

fn file_name_under<'e>(root: &Path, function: &'e ExportedFunction) -> Option<&'e str> {
    function.file.strip_prefix(root).ok()?.to_str()
}
