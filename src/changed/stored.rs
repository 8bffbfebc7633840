//! Questions about the sources of the stored run. Each file is parsed at most once, and only if a question needs it.

use super::vocabulary::{Vocabulary, plain_macros};
use crate::edits::{Item, ItemKind, outline};
use crate::model::{Code, FunctionKind, Run};
use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

pub struct StoredCode<'a> {
    pub run: &'a Run,
    outlines: BTreeMap<&'a str, OnceCell<Vec<Item>>>,
    plain_macros: OnceCell<BTreeSet<String>>,
}

impl<'a> StoredCode<'a> {
    pub fn new(run: &'a Run) -> Self {
        let outlines = run.sources.keys().map(|file| (file.as_str(), OnceCell::new())).collect();
        StoredCode { run, outlines, plain_macros: OnceCell::new() }
    }

    pub fn items(&self, file: &str) -> &[Item] {
        let Some(items) = self.outlines.get(file) else { return &[] };
        items.get_or_init(|| outline(&self.run.sources[file]))
    }

    /// The functions, constants, macros and imports whose text passes a test, each with its file.
    pub fn items_with(&self, is_wanted: impl Fn(&str) -> bool) -> Vec<(&'a str, &Item)> {
        let mut found = Vec::new();
        for (file, source) in self.run.sources.iter().filter(|(_, source)| is_wanted(source.as_str())) {
            for item in self.items(file) {
                if (holds_code(item) || item.kind == ItemKind::Import) && is_wanted(source.slice(item.extent))
                {
                    found.push((file.as_str(), item));
                }
            }
        }
        found
    }

    /// Whether no macro that the code calls can make an item for others, or depends on where it is called.
    pub fn calls_only_plain_macros(&self, code: &Vocabulary) -> bool {
        let plain = self.plain_macros.get_or_init(|| {
            let definitions = self.items_with(|text| text.contains("macro_rules"));
            plain_macros(definitions.iter().map(|(file, item)| self.run.sources[*file].slice(item.extent)))
        });
        code.macros.is_subset(plain)
    }

    /// One footprint shows that a function has counters, as being measured does.
    pub fn leaves_footprints(&self, item: &Item, file: &str) -> bool {
        let is_measured = self.run.functions.iter().map(|observed| &observed.function).any(|function| {
            (function.extent.end, function.kind) == (item.extent.end, FunctionKind::Function)
                && function.file == file
                && function.flow.is_ok()
        });
        let head = item.extent.start.line..=item.body.unwrap_or(item.extent).start.line;
        is_measured
            || self.run.footprints.iter().any(|footprint| {
                matches!(&footprint.code, Code::Unmeasured(name, line) if head.contains(line) && name == file)
            })
    }
}

pub fn holds_code(item: &Item) -> bool {
    matches!(item.kind, ItemKind::Function | ItemKind::Constant | ItemKind::Macro)
}
