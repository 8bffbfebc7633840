//! Works out which code a `pathcov: never` comment is about.

use super::comments::WaiverComment;
use super::counterexample::find_counterexample;
use super::matched::{FunctionClaim, WaiverMatch};
use super::never_events::{NeverSubject, is_in_nested_branch, ruled_out_events};
use super::other_builds::is_left_out_by_cfg;
use super::outline::{CommentTargets, TargetBranch, TargetItemKind};
use crate::coverage::WaiverClaim;
use crate::model::{Extent, Flow, FunctionId, Position, Run, SourceText, SpanRequirements};
use itertools::Itertools;

/// A `pathcov: never` comment, with the file and the run that it is in.
pub struct NeverComment<'a> {
    pub run: &'a Run,
    pub file: &'a str,
    pub source: &'a SourceText,
    pub outline: &'a CommentTargets,
    pub comment: &'a WaiverComment,
}

impl NeverComment<'_> {
    /// Returns the claims for the likeliest subject of the comment that has something to rule out.
    pub fn find_claims(&self, requirements: &SpanRequirements) -> WaiverMatch {
        // rustfmt moves a comment from after `{` to the next line. So a comment on the first line of a block may
        // be about the block, or about the code below it. It is about the block unless a test disproves that.
        let opened_block = self.opened_branch().map(NeverSubject::Branch);
        if let Some(claims) = self.first_claims(opened_block) {
            let is_disproved = |claim| find_counterexample(self.run, requirements, claim).is_some();
            if self.comment.is_trailing || !claims.iter().any(is_disproved) {
                return WaiverMatch::Found(claims);
            }
        }

        let line = self.line();
        let statement = self.statement().unwrap_or(line);
        let decisions = [
            self.adjacent_branch(statement).map(NeverSubject::Branch),
            Some(NeverSubject::ArmInMacro(line)),
            Some(NeverSubject::EarlyExits(statement)),
            opened_block,
        ];
        if let Some(claims) = self.first_claims(decisions.into_iter().flatten()) {
            return WaiverMatch::Found(claims);
        }
        if self.is_at_unbuilt_code() {
            return WaiverMatch::NotInThisRun;
        }

        let plain_code =
            [Some(NeverSubject::Code(statement.start)), self.enclosing_branch().map(NeverSubject::Branch)];
        match self.first_claims(plain_code.into_iter().flatten()) {
            Some(claims) => WaiverMatch::Found(claims),
            None => WaiverMatch::Nothing,
        }
    }

    /// Returns the claims about the first of the subjects that has events to rule out.
    fn first_claims(&self, subjects: impl IntoIterator<Item = NeverSubject>) -> Option<Vec<FunctionClaim>> {
        subjects.into_iter().map(|subject| self.claims_about(subject)).find(|claims| !claims.is_empty())
    }

    fn claims_about(&self, subject: NeverSubject) -> Vec<FunctionClaim> {
        let mut claims = Vec::new();
        for function in self.functions_at(subject.start()) {
            let Some(flow) = self.flow(function) else { continue };
            let events = ruled_out_events(flow, self.outline, subject);
            if !events.is_empty() {
                claims.push(FunctionClaim { function, claim: WaiverClaim::Never(events) });
            }
        }
        claims
    }

    /// Returns the branch whose `{` the comment follows, or between whose head and body it is.
    fn opened_branch(&self) -> Option<TargetBranch> {
        let comment = self.comment;
        self.outline.branches.iter().copied().rfind(|branch| {
            let follows_brace =
                branch.body.start == comment.before.start && self.source.slice(comment.before) == "{";
            follows_brace || (branch.head.end..branch.body.start).contains(&comment.at)
        })
    }

    /// Returns the branch that ends just before a trailing comment, or that starts below any other comment.
    ///
    /// rustfmt may spread one line over several, so this goes by whole constructs and not by lines.
    fn adjacent_branch(&self, statement: Extent) -> Option<TargetBranch> {
        let comment = self.comment;
        self.outline.branches.iter().copied().find(|branch| {
            if comment.is_trailing {
                branch.body.end == comment.before.end
            } else if branch.is_arm {
                branch.start == comment.after
            } else {
                statement.contains(branch.start)
                    && !is_in_nested_branch(self.outline, statement, branch.start)
            }
        })
    }

    /// Returns the innermost branch whose body contains the comment.
    fn enclosing_branch(&self) -> Option<TargetBranch> {
        self.outline.branches.iter().copied().rfind(|branch| branch.body.contains(self.comment.at))
    }

    /// Returns the code on a trailing comment's own line, or on the line of the next token for any other comment.
    fn line(&self) -> Extent {
        let mut start = self.comment.after;
        if self.comment.is_trailing {
            // Closing brackets at the start of the line belong to code that began on an earlier line.
            let is_skipped = |character: &char| character.is_whitespace() || "})]".contains(*character);
            let line = self.comment.at.line;
            let skipped = self.source.line(line).chars().take_while(is_skipped).count();
            start = Position { line, column: skipped as u32 + 1 };
        }
        Extent { start, end: Position { line: start.line, column: u32::MAX } }
    }

    /// Returns the statement that ends just before a trailing comment, or that starts below any other comment.
    fn statement(&self) -> Option<Extent> {
        let comment = self.comment;
        self.outline.statements.iter().copied().find(|statement| {
            if comment.is_trailing {
                statement.encloses(comment.before) && statement.end <= comment.at
            } else {
                statement.start == comment.after
            }
        })
    }

    /// Returns the innermost function or closure at a position, once for each of its builds.
    fn functions_at(&self, position: Position) -> Vec<FunctionId> {
        let ids = (0..self.run.functions.len()).map(FunctionId);
        let enclosing = ids.filter(|id| {
            let function = &self.run.function(*id).function;
            function.file == self.file && function.extent.contains(position)
        });
        enclosing.max_set_by_key(|id| self.run.function(*id).function.extent.start)
    }

    fn flow(&self, function: FunctionId) -> Option<&Flow> {
        self.run.function(function).function.flow.as_ref().ok()
    }

    /// Whether the code beside the comment has no graph in this run, because it was not built or not measured.
    fn is_at_unbuilt_code(&self) -> bool {
        let position = if self.comment.is_trailing { self.comment.before.start } else { self.comment.after };
        let functions = self.functions_at(position);
        if functions.is_empty() {
            return is_in_macro_or_body(self.outline, position);
        }
        let flows = functions.into_iter().filter_map(|function| self.flow(function)).collect_vec();
        if flows.is_empty() {
            return true;
        }
        is_left_out_by_cfg(self.outline, position, &flows)
    }
}

/// Whether the position is in a macro item, or in the body of a function or a closure.
fn is_in_macro_or_body(outline: &CommentTargets, position: Position) -> bool {
    let mut enclosing = outline.items.iter().filter(|item| item.whole.contains(position));
    enclosing.any(|item| match item.kind {
        TargetItemKind::Macro => true,
        TargetItemKind::Container => false,
        _ => !item.head.contains(position),
    })
}
