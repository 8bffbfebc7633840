//! Matches each waiver to the code that it is about, and checks its claim against what the tests did.
//!
//! A waiver is either a `[[waiver]]` in the settings (`recorded`), or a comment in the source (`comments`) that
//! says `pathcov: never` (`never`) or `pathcov: ignore` (`ignore`).

mod comments;
mod counterexample;
mod ignore;
mod matched;
mod never;
mod never_events;
mod other_builds;
mod outline;
mod recorded;

pub(super) use other_builds::{cfg_of_function, has_unbuilt_code};
pub use recorded::{ClaimKind, RecordedWaiver};

use super::kind::GateKind;
use super::miss::{FileLine, GateMiss, MissReason, WaiverFault, WaiverLabel};
use crate::coverage::{FunctionCoverage, Waiver};
use crate::model::{Function, FunctionId, Run, SourceText, SpanRequirements};
use crate::wording::list_at_most;
use comments::{Directive, WaiverComment};
use counterexample::find_counterexample;
use itertools::Itertools;
use matched::{FunctionClaim, WaiverMatch};
use never::NeverComment;
use outline::CommentTargets;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::Path;

/// The waivers of the settings and of the sources, checked against one run.
#[derive(Default)]
pub struct CheckedWaivers {
    valid: BTreeMap<FunctionId, Vec<Waiver>>,
    /// The functions that reports and gates leave out.
    excluded: BTreeSet<FunctionId>,
    /// A miss for each waiver that is malformed, is disproved, or matches nothing.
    pub(super) faults: Vec<GateMiss>,
    /// How many waivers there are, valid or not.
    pub(super) count: usize,
}

impl CheckedWaivers {
    pub(super) fn check(
        run: &Run,
        recorded: &[RecordedWaiver],
        requirements: &SpanRequirements,
        root: &Path,
    ) -> CheckedWaivers {
        let mut checker = WaiverChecker { run, requirements, waivers: CheckedWaivers::default() };
        for (file, source) in &run.sources {
            let comments = comments::find(source);
            if comments.is_empty() {
                continue;
            }
            let outline = CommentTargets::parse(source);
            for comment in &comments {
                checker.check_comment(file, source, &outline, comment);
            }
        }
        for waiver in recorded {
            checker.check_recorded(waiver, root);
        }
        checker.waivers.exclude(run, |function| function.is_excluded);
        checker.waivers
    }

    /// Adds the number and the faults of the waivers of mutants, which are checked elsewhere.
    pub(super) fn add_mutant_waivers(&mut self, count: usize, mut faults: Vec<GateMiss>) {
        faults.retain(|fault| fault.function.is_none_or(|function| !self.is_excluded(function)));
        self.count += count;
        self.faults.extend(faults);
    }

    /// Returns the function's valid waivers.
    pub(super) fn for_function(&self, function: FunctionId) -> &[Waiver] {
        self.valid.get(&function).map_or(&[], Vec::as_slice)
    }

    /// Excludes more functions, and drops the faults of the waivers of all excluded functions.
    pub(super) fn exclude(&mut self, run: &Run, is_excluded: impl Fn(&Function) -> bool) {
        for (index, observed) in run.functions.iter().enumerate() {
            if is_excluded(&observed.function) {
                self.excluded.insert(FunctionId(index));
            }
        }
        self.faults.retain(|fault| fault.function.is_none_or(|function| !self.excluded.contains(&function)));
    }

    pub(super) fn is_excluded(&self, function: FunctionId) -> bool {
        self.excluded.contains(&function)
    }
}

/// Warns of waivers whose claims are proved. Such a waiver does no harm, so it does not miss the gate.
pub fn needless_waivers_warning(functions: &[FunctionCoverage]) -> Option<String> {
    const MAX_IDS: usize = 10;
    let measures = functions.iter().filter_map(|coverage| coverage.measurement.as_ref().ok()).collect_vec();
    // One comment applies to every build of its function, and may still be needed in one of them.
    let waived = measures.iter().flat_map(|measure| &measure.waived);
    let needed: HashSet<&String> = waived.map(|waived| &waived.id).collect();
    let candidates = measures.iter().flat_map(|measure| &measure.needless_waivers);
    let needless = candidates.unique().filter(|id| !needed.contains(id)).collect_vec();

    let ids = list_at_most(&needless, MAX_IDS, ", ");
    match needless.len() {
        0 => None,
        1 => Some(format!("1 waiver can be removed, since its claim is proved: {ids}")),
        count => Some(format!("{count} waivers can be removed, since their claims are proved: {ids}")),
    }
}

struct WaiverChecker<'a> {
    run: &'a Run,
    requirements: &'a SpanRequirements,
    waivers: CheckedWaivers,
}

/// What waivers in the settings and in comments have in common.
struct WrittenWaiver<'a> {
    id: String,
    reason: &'a str,
    label: WaiverLabel,
    location: FileLine,
}

impl WaiverChecker<'_> {
    fn check_recorded(&mut self, recorded: &RecordedWaiver, root: &Path) {
        self.waivers.count += 1;
        let waiver = WrittenWaiver {
            id: recorded.id.clone(),
            reason: &recorded.reason,
            label: WaiverLabel::InSettings {
                id: recorded.id.clone(),
                function: recorded.function.clone(),
                reason: recorded.reason.clone(),
            },
            location: recorded.location.clone(),
        };
        self.check_claims(&waiver, recorded.find_claims(self.run, root));
    }

    fn check_comment(
        &mut self,
        file: &str,
        source: &SourceText,
        outline: &CommentTargets,
        comment: &WaiverComment,
    ) {
        self.waivers.count += 1;
        let waiver = WrittenWaiver {
            id: format!("{file}:{}", comment.at.line),
            reason: &comment.reason,
            label: WaiverLabel::InComment {
                keyword: comment.keyword.clone(),
                reason: comment.reason.clone(),
            },
            location: FileLine { file: file.to_owned(), line: comment.at.line },
        };
        match comment.directive() {
            None => self.add_fault(&waiver, WaiverFault::UnknownKeyword, None),
            Some(_) if comment.reason.is_empty() => self.add_fault(&waiver, WaiverFault::NoReason, None),
            Some(Directive::Ignore) => match ignore::ignored_functions(self.run, file, outline, comment) {
                Some(functions) => self.waivers.excluded.extend(functions),
                None => self.add_fault(&waiver, WaiverFault::MatchesNothing, None),
            },
            Some(Directive::Never) => {
                let never = NeverComment { run: self.run, file, source, outline, comment };
                self.check_claims(&waiver, never.find_claims(self.requirements));
            }
        }
    }

    /// Accepts each of the waiver's claims that no test disproves, and adds a fault for each other one.
    fn check_claims(&mut self, waiver: &WrittenWaiver, matched: WaiverMatch) {
        let claims = match matched {
            WaiverMatch::Found(claims) => claims,
            WaiverMatch::NotInThisRun => return,
            WaiverMatch::Nothing => {
                self.add_fault(waiver, WaiverFault::MatchesNothing, None);
                return;
            }
        };
        for claim in claims {
            if let Some(counterexample) = find_counterexample(self.run, self.requirements, &claim) {
                self.add_fault(waiver, WaiverFault::Disproved(counterexample), Some(claim.function));
            } else {
                let FunctionClaim { function, claim } = claim;
                let valid = Waiver { id: waiver.id.clone(), claim, reason: waiver.reason.to_owned() };
                self.waivers.valid.entry(function).or_default().push(valid);
            }
        }
    }

    fn add_fault(&mut self, waiver: &WrittenWaiver, fault: WaiverFault, function: Option<FunctionId>) {
        let reason = MissReason::InvalidWaiver { waiver: waiver.label.clone(), fault };
        let miss = GateMiss::at_location(GateKind::Waivers, waiver.location.clone(), reason);
        self.waivers.faults.push(GateMiss { function, ..miss });
    }
}
