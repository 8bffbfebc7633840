//! Finds the alterations that caused a compile error.
//!
//! A wrong guess costs an alteration that would have compiled, and one more compilation. It cannot make the altered
//! crate wrong.

use super::alteration::{Alteration, AlteredCrateError, FileAlterations};
use super::text::{AlteredText, TextOrigin};
use crate::model::{Extent, identifiers};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::PathBuf;

/// Returns the numbers of the alterations to reject in this file, each with the message of its error. Unless
/// `is_precise`, an error is blamed on all the alterations of its function.
pub fn find_causes(
    file: &FileAlterations,
    altered_paths: &[PathBuf],
    errors: &[AlteredCrateError],
    is_precise: bool,
) -> BTreeMap<u64, String> {
    let mut causes = BTreeMap::new();
    if !errors.iter().flat_map(|error| &error.spans).any(|(path, _)| *path == file.path) {
        return causes;
    }
    let search = CauseSearch { file, altered: AlteredText::new(file) };

    let mut explained_functions = BTreeSet::new();
    let mut errors_in_authors_code = Vec::new();
    for error in errors {
        match search.alteration_pointed_to(error) {
            Some(alteration) => {
                causes.entry(alteration.number).or_insert_with(|| error.message.clone());
                explained_functions.insert(alteration.function);
            }
            None => errors_in_authors_code.push(error),
        }
    }

    for error in errors_in_authors_code {
        // An error in a call in another file also points here, to say where the called function is defined.
        let mut paths = error.spans.iter().map(|(path, _)| path);
        if paths.find(|path| altered_paths.contains(path)) != Some(&file.path) {
            continue;
        }
        let Some(place) = search.place_in_original(error) else { continue };
        let in_function = search.alterations_of_function_at(place.start);
        // One error often brings others in the same function with it.
        if in_function.iter().any(|alteration| explained_functions.contains(&alteration.function)) {
            continue;
        }
        let suspects =
            if is_precise { search.likeliest(in_function, place, &error.message) } else { in_function };
        for alteration in suspects {
            causes.entry(alteration.number).or_insert_with(|| error.message.clone());
        }
    }
    causes
}

struct CauseSearch<'a> {
    file: &'a FileAlterations,
    altered: AlteredText,
}

impl<'a> CauseSearch<'a> {
    fn spans_of(&self, error: &'a AlteredCrateError) -> impl Iterator<Item = &'a Range<usize>> {
        error.spans.iter().filter(|(path, _)| *path == self.file.path).map(|(_, bytes)| bytes)
    }

    /// Returns the first alteration in whose added text one of the error's spans starts.
    fn alteration_pointed_to(&self, error: &'a AlteredCrateError) -> Option<&'a Alteration> {
        self.spans_of(error).find_map(|bytes| match self.altered.origin_of(bytes.start) {
            TextOrigin::Alteration(index) => self.file.alterations.get(index),
            TextOrigin::Author(_) => None,
        })
    }

    /// Returns the bytes of the author's text that the error is about.
    fn place_in_original(&self, error: &'a AlteredCrateError) -> Option<Range<usize>> {
        let bytes = self.spans_of(error).next()?;
        let TextOrigin::Author(start) = self.altered.origin_of(bytes.start) else { return None };
        let end = match self.altered.origin_of(bytes.end.saturating_sub(1)) {
            TextOrigin::Author(last) => last + 1,
            TextOrigin::Alteration(index) => self.bytes(self.file.alterations[index].site).end,
        };
        Some(start..end)
    }

    fn alterations_of_function_at(&self, offset: usize) -> Vec<&'a Alteration> {
        let alterations = self.file.alterations.iter();
        alterations.filter(|alteration| self.bytes(alteration.function).contains(&offset)).collect()
    }

    /// Narrows the alterations of a function down to those that are nearest to an error.
    fn likeliest(
        &self,
        suspects: Vec<&'a Alteration>,
        place: Range<usize>,
        message: &str,
    ) -> Vec<&'a Alteration> {
        // A variable that is "moved" or "not initialized" has lost an assignment, which may be anywhere.
        if let Some(variable) = message.split('`').nth(1) {
            let assignments = matching(&suspects, |alteration| self.assigns_to(alteration, variable));
            if !assignments.is_empty() {
                return assignments;
            }
        }
        let enclosing = matching(&suspects, |alteration| self.bytes(alteration.site).contains(&place.start));
        if let Some(innermost) = enclosing.into_iter().rev().min_by_key(|each| self.bytes(each.site).len()) {
            return vec![innermost];
        }
        // A block that must not end, such as that of `let else`, is made to end by its last statement.
        let enclosed = matching(&suspects, |alteration| place.contains(&self.bytes(alteration.site).start));
        match enclosed.into_iter().rev().max_by_key(|alteration| alteration.site.end) {
            Some(last) => vec![last],
            None => suspects,
        }
    }

    fn assigns_to(&self, alteration: &Alteration, variable: &str) -> bool {
        let site = self.file.source.slice(alteration.site);
        let Some((target, _)) = site.split_once(" = ") else { return false };
        identifiers(target).eq(identifiers(variable))
    }

    fn bytes(&self, extent: Extent) -> Range<usize> {
        self.file.source.byte_range(extent)
    }
}

fn matching<'a>(
    alterations: &[&'a Alteration],
    is_wanted: impl Fn(&Alteration) -> bool,
) -> Vec<&'a Alteration> {
    alterations.iter().copied().filter(|alteration| is_wanted(alteration)).collect()
}
