//! Selects functions by package, file or path.

use crate::model::Function;
use anyhow::{Context, Result};
use globset::{GlobBuilder, GlobSet, GlobSetBuilder};
use itertools::Itertools;
use regex::RegexSet;

/// Three lists of patterns. A function must match one pattern of each list that is not empty.
#[derive(Clone)]
pub struct FunctionSelector {
    packages: Vec<String>,
    files: GlobSet,
    functions: RegexSet,
    /// All the patterns as the user wrote them, for messages.
    pub patterns: String,
}

impl FunctionSelector {
    pub fn new(packages: &[String], files: &[String], functions: &[String]) -> Result<FunctionSelector> {
        let function_regexes = functions.iter().map(|pattern| function_regex(pattern));
        Ok(FunctionSelector {
            packages: packages.to_vec(),
            files: file_globs(files)?,
            functions: RegexSet::new(function_regexes).context("the function patterns are too large")?,
            patterns: packages.iter().chain(files).chain(functions).join(", "),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.patterns.is_empty()
    }

    pub fn matches(&self, function: &Function) -> bool {
        (self.packages.is_empty() || self.packages.contains(&function.package))
            && (self.files.is_empty() || self.files.is_match(&function.file))
            && (self.functions.is_empty() || self.functions.is_match(&function.name))
    }
}

/// A file pattern is a glob. If it names a folder, it matches every file below that folder.
fn file_globs(patterns: &[String]) -> Result<GlobSet> {
    let mut globs = GlobSetBuilder::new();
    for pattern in patterns {
        let pattern = pattern.replace('\\', "/");
        let pattern = pattern.trim_start_matches("./").trim_end_matches('/');
        for glob in [pattern, &format!("{pattern}/**")] {
            globs.add(GlobBuilder::new(glob).literal_separator(true).build()?);
        }
    }
    Ok(globs.build()?)
}

/// A function pattern matches whole segments anywhere in a path, so it also matches everything inside the item
/// that it names. A `*` matches any text.
fn function_regex(pattern: &str) -> String {
    let segments = pattern.split('*').map(regex::escape).join(".*");
    format!("(^|::){segments}($|::)")
}
