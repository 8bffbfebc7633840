//! Checks that rustc has a region in each decision that a macro has had in its hands.

use crate::source::syntax::{Cfg, Constructs, Decision, MacroCall, Outline};
use crate::model::{DecisionKind, Position, Reason};

/// A decision that no region shows. Its code may not be compiled at all: only a probe can tell.
pub struct UnseenDecision<'a> {
    pub decision: &'a Decision,
    /// The outermost macro call that holds it.
    pub call: Option<&'a MacroCall>,
}

impl UnseenDecision<'_> {
    pub fn reason(&self) -> Reason {
        let Position { line, .. } = self.decision.subject.start;
        let place = self.call.map_or(String::new(), |call| format!(" inside `{}!`", call.name));
        format!("rustc has no counter for `{}`{place} (line {line})", self.decision.subject_text)
    }
}

/// `starts` are those of the regions that may count the constructs, in order. Outside macro calls, rustc counts
/// every decision unless an attribute `is_rewritten` the code.
pub fn unseen<'a>(
    constructs: &'a Constructs,
    is_rewritten: bool,
    starts: &[Position],
    outline: &Outline,
    may_hold: impl Fn(&[Cfg]) -> bool,
) -> Vec<UnseenDecision<'a>> {
    let is_seen = |decision: &&Decision| {
        let code = decision.subject.join(decision.whole);
        starts
            .get(starts.partition_point(|start| *start < code.start))
            .is_some_and(|next| code.contains(*next))
    };
    let is_code = |call: &MacroCall| {
        let scope = outline.scope_of(call.extent);
        scope.is_some_and(|scope| !scope.in_macro_definition && may_hold(&scope.cfgs))
    };
    // Whether `a => b` is a choice, only the macro knows.
    let decisions =
        constructs.decisions.iter().filter(|own| own.kind != DecisionKind::Macro && !is_seen(own));
    let unseen = decisions.map(|decision| UnseenDecision {
        decision,
        call: constructs.calls.iter().find(|call| call.extent.encloses(decision.whole)),
    });
    unseen
        .filter(|own| own.call.map_or(is_rewritten, |call| !own.decision.is_value && is_code(call)))
        .collect()
}
