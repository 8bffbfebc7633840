//! Matches a `[[waiver]]` of the settings to the function that it belongs to now.

use super::matched::{FunctionClaim, WaiverMatch};
use super::other_builds::has_unbuilt_code;
use super::outline::CommentTargets;
use crate::coverage::{Event, WaiverClaim};
use crate::gate::miss::FileLine;
use crate::model::{Function, FunctionId, FunctionKind, Run, SourceText};
use crate::runs;
use itertools::Itertools;
use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

#[derive(Clone)]
pub struct RecordedWaiver {
    pub id: String,
    /// The key that the function had when the waiver was written.
    pub function: String,
    /// The file that the function was in when the waiver was written.
    pub file: String,
    /// The conditions that the function had in that file, if it had any.
    pub cfg: Option<String>,
    pub kind: ClaimKind,
    /// The keys of the events that the claim is about.
    pub event_keys: Vec<String>,
    pub reason: String,
    /// The waiver's own line in the settings.
    pub location: FileLine,
}

/// Which variant of [`WaiverClaim`] a waiver makes.
#[derive(Clone, Copy)]
pub enum ClaimKind {
    Never,
    Even,
}

/// The file that a waiver names. Most waivers never need its outline, and none needs it parsed twice.
struct WaiverFile<'a> {
    name: &'a str,
    run: &'a Run,
    root: &'a Path,
    outline: OnceCell<Option<CommentTargets>>,
}

impl WaiverFile<'_> {
    /// Takes the text from the run, or else from the disk.
    fn outline(&self) -> Option<&CommentTargets> {
        let parse = || match self.run.sources.get(self.name) {
            Some(source) => Some(CommentTargets::parse(source)),
            None => {
                let text = std::fs::read_to_string(self.root.join(self.name)).ok()?;
                Some(CommentTargets::parse(&SourceText::from(text)))
            }
        };
        self.outline.get_or_init(parse).as_ref()
    }
}

impl RecordedWaiver {
    pub(super) fn find_claims(&self, run: &Run, root: &Path) -> WaiverMatch {
        let file = WaiverFile { name: &self.file, run, root, outline: OnceCell::new() };
        let same_key = run.functions.iter().position(|observed| {
            observed.function.key == self.function
                && !self.is_about_namesake_of(&observed.function, run, &file)
        });
        if let Some(id) = same_key.map(FunctionId) {
            let function = &run.function(id).function;
            if let Some(claim) = self.claim_about(function) {
                return WaiverMatch::Found(vec![FunctionClaim { function: id, claim }]);
            }
            if function.flow.is_err() {
                return WaiverMatch::NotInThisRun;
            }
        }

        let is_key_in_use = same_key.is_some();
        if !is_key_in_use && self.is_declared_but_not_built(run, &file) {
            return WaiverMatch::NotInThisRun;
        }
        if let Some(claims) = self.claims_after_move(run, &file, is_key_in_use) {
            return WaiverMatch::Found(claims);
        }
        if same_key.is_some_and(|index| has_unbuilt_code(run, &run.functions[index].function)) {
            return WaiverMatch::NotInThisRun;
        }
        // A macro may generate the function, and only a build of its file would show that.
        if !run.sources.contains_key(&self.file)
            && file.outline().is_some_and(CommentTargets::has_macro_items)
        {
            return WaiverMatch::NotInThisRun;
        }
        WaiverMatch::Nothing
    }

    /// Returns whether the waiver is about another declaration, which has the name of `function` in another build.
    fn is_about_namesake_of(&self, function: &Function, run: &Run, file: &WaiverFile) -> bool {
        if function.file != self.file {
            // A merged run has the declarations of both builds.
            let is_built_in_own_file =
                |other: &Function| other.file == self.file && other.name == function.name;
            return run.functions.iter().any(|observed| is_built_in_own_file(&observed.function))
                || self.is_declared_but_not_built(run, file);
        }
        let Some(cfg) = &self.cfg else { return false };
        let Some(outline) = file.outline() else { return false };
        if outline.cfg_of(function).as_ref() == Some(cfg) {
            return false;
        }
        // The author may have reworded the conditions, which is clear only if there is no other declaration.
        self.is_declared_but_not_built(run, file)
            || outline.declares_under_cfg(&runs::declared_name(&self.function), cfg)
    }

    /// Returns the claims about the function under its new key, if exactly one function fits the waiver.
    ///
    /// If another function has the old key now, only a renumbered closure can be the waiver's function.
    fn claims_after_move(
        &self,
        run: &Run,
        file: &WaiverFile,
        is_key_in_use: bool,
    ) -> Option<Vec<FunctionClaim>> {
        let mut claims = Vec::new();
        let mut names = BTreeSet::new();
        for (index, observed) in run.functions.iter().enumerate() {
            let function = &observed.function;
            let may_have_moved = if is_key_in_use {
                runs::are_sibling_closures(&self.function, &function.key)
            } else {
                runs::may_have_had_key(function, &self.function)
            };
            if may_have_moved
                && let Some(claim) = self.claim_about(function)
                && !self.is_about_namesake_of(function, run, file)
            {
                claims.push(FunctionClaim { function: FunctionId(index), claim });
                names.insert(&function.name);
            }
        }
        // The builds of one function share a name. Between two functions, we cannot tell which one is meant.
        if names.len() == 1 { Some(claims) } else { None }
    }

    /// Returns `None` if the function is unmeasured, or lacks one of the waiver's events.
    fn claim_about(&self, function: &Function) -> Option<WaiverClaim> {
        let flow = function.flow.as_ref().ok()?;
        let events_by_key: BTreeMap<_, _> = Event::keyed(flow).map(|(event, key)| (key, event)).collect();
        let mut events = Vec::new();
        for key in &self.event_keys {
            events.push(*events_by_key.get(key)?);
        }
        events.sort();
        Some(match self.kind {
            ClaimKind::Never => WaiverClaim::Never(events),
            ClaimKind::Even => WaiverClaim::Even(events),
        })
    }

    /// Whether the source declares more functions of this name than the run has. Then the run left out the
    /// function's package, its file or its `cfg`.
    fn is_declared_but_not_built(&self, run: &Run, file: &WaiverFile) -> bool {
        let name = runs::declared_name(&self.function);
        let built = run.functions.iter().map(|observed| &observed.function).filter(|function| {
            function.file == self.file
                && function.kind == FunctionKind::Function
                && runs::declared_name(&function.name) == name
        });
        let built_count = built.unique_by(|function| function.extent).count();
        file.outline().is_some_and(|outline| outline.declarations_of(&name) > built_count)
    }
}
