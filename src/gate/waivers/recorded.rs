//! Matches a `[[waiver]]` of the settings to the function that it belongs to now.

use super::matched::{FunctionClaim, WaiverMatch};
use super::other_builds::{cfg_of_function, has_unbuilt_code};
use super::outline::CommentTargets;
use crate::coverage::{Event, WaiverClaim};
use crate::gate::miss::FileLine;
use crate::model::{Function, FunctionId, FunctionKind, Run, SourceText};
use crate::runs;
use itertools::Itertools;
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

impl RecordedWaiver {
    pub(super) fn find_claims(&self, run: &Run, root: &Path) -> WaiverMatch {
        let same_key = run.functions.iter().position(|observed| {
            observed.function.key == self.function
                && !self.is_about_namesake_of(&observed.function, run, root)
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
        let source = self.source(run, root);
        if !is_key_in_use && source.as_ref().is_some_and(|source| self.is_declared_but_not_built(run, source))
        {
            return WaiverMatch::NotInThisRun;
        }
        if let Some(claims) = self.claims_after_move(run, root, is_key_in_use) {
            return WaiverMatch::Found(claims);
        }
        if same_key.is_some_and(|index| has_unbuilt_code(run, &run.functions[index].function)) {
            return WaiverMatch::NotInThisRun;
        }
        // A macro may generate the function, and only a build of its file would show that.
        if !run.sources.contains_key(&self.file)
            && let Some(source) = source
            && CommentTargets::parse(&source).has_macro_items()
        {
            return WaiverMatch::NotInThisRun;
        }
        WaiverMatch::Nothing
    }

    /// Returns whether the waiver is about another declaration, which has the name of `function` in another build.
    fn is_about_namesake_of(&self, function: &Function, run: &Run, root: &Path) -> bool {
        if function.file != self.file {
            // A merged run has the declarations of both builds.
            let is_built_in_own_file =
                |other: &Function| other.file == self.file && other.name == function.name;
            return run.functions.iter().any(|observed| is_built_in_own_file(&observed.function))
                || self.source(run, root).is_some_and(|source| self.is_declared_but_not_built(run, &source));
        }
        let (Some(cfg), Some(source)) = (&self.cfg, run.sources.get(&self.file)) else { return false };
        if cfg_of_function(run, function).as_ref() == Some(cfg) {
            return false;
        }
        // The author may have reworded the conditions, which is clear only if there is no other declaration.
        self.is_declared_but_not_built(run, source)
            || CommentTargets::parse(source).declares_under_cfg(&runs::declared_name(&self.function), cfg)
    }

    /// Returns the text of the function's file, from the run or else from the disk.
    fn source(&self, run: &Run, root: &Path) -> Option<SourceText> {
        match run.sources.get(&self.file) {
            Some(source) => Some(source.clone()),
            None => std::fs::read_to_string(root.join(&self.file)).ok().map(SourceText::from),
        }
    }

    /// Returns the claims about the function under its new key, if exactly one function fits the waiver.
    ///
    /// If another function has the old key now, only a renumbered closure can be the waiver's function.
    fn claims_after_move(&self, run: &Run, root: &Path, is_key_in_use: bool) -> Option<Vec<FunctionClaim>> {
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
                && !self.is_about_namesake_of(function, run, root)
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
    fn is_declared_but_not_built(&self, run: &Run, source: &SourceText) -> bool {
        let name = runs::declared_name(&self.function);
        let built = run.functions.iter().map(|observed| &observed.function).filter(|function| {
            function.file == self.file
                && function.kind == FunctionKind::Function
                && runs::declared_name(&function.name) == name
        });
        let built_count = built.unique_by(|function| function.extent).count();
        CommentTargets::parse(source).declarations_of(&name) > built_count
    }
}
