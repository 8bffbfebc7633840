//! Checks that rustc has a region in each decision that passed through a macro.

use crate::model::{DecisionKind, Position, UnmeasuredReason};
use crate::source::syntax::{Cfg, Constructs, Decision, MacroCall, Outline};

/// A decision that no region shows. Its code may not be compiled at all: only a probe can tell.
pub struct UnseenDecision<'a> {
    decision: &'a Decision,
    /// The outermost macro call that the decision is written in.
    pub call: Option<&'a MacroCall>,
}

impl UnseenDecision<'_> {
    pub fn reason(&self) -> UnmeasuredReason {
        UnmeasuredReason::UncountedDecision {
            subject: self.decision.subject_text.clone(),
            macro_name: self.call.map(|call| call.name.clone()),
            line: self.decision.subject.start.line,
        }
    }
}

/// `region_starts` must be sorted. Outside macro calls rustc counts every decision, unless an attribute macro has
/// rewritten the code.
pub fn find_unseen_decisions<'a>(
    constructs: &'a Constructs,
    is_rewritten: bool,
    region_starts: &[Position],
    outline: &Outline,
    may_be_compiled: impl Fn(&[Cfg]) -> bool,
) -> Vec<UnseenDecision<'a>> {
    let mut unseen = Vec::new();
    for decision in &constructs.decisions {
        // Only the macro knows whether its `a => b` is a choice.
        if decision.kind == DecisionKind::Macro || has_region(decision, region_starts) {
            continue;
        }
        let call = constructs.calls.iter().find(|call| call.extent.encloses(decision.whole));
        let may_be_uncounted = match call {
            None => is_rewritten,
            Some(_) if decision.is_value => false,
            Some(call) => outline
                .scope_of(call.extent)
                .is_some_and(|scope| !scope.in_macro_definition && may_be_compiled(&scope.cfgs)),
        };
        if may_be_uncounted {
            unseen.push(UnseenDecision { decision, call });
        }
    }
    unseen
}

fn has_region(decision: &Decision, region_starts: &[Position]) -> bool {
    let code = decision.subject.join(decision.whole);
    let next = region_starts.partition_point(|start| *start < code.start);
    region_starts.get(next).is_some_and(|start| code.contains(*start))
}
