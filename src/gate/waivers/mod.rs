//! Finds what each waiver is about, and checks it against the executions.

mod comments;
mod ignore;
mod never;
mod outline;
mod recorded;
mod target;

pub use recorded::Recorded;

use super::Miss;
use crate::coverage::{Claim, Coverage, Event, Waiver};
use crate::model::{Execution, Function, FunctionId, Observed, Requirements, Run, SourceText};
use crate::paths::Vector;
use comments::{Comment, Directive};
use itertools::Itertools;
use outline::Outline;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use target::{Claims, Target};

const DISPROVED: &str = "remove the waiver, or mend the code if this must not happen";
const STALE: &str = "remove the waiver; if its gap has changed, waive the new one";
const MISPLACED: &str = "put `// pathcov: never REASON` on or just above an arm, a branch or a `?`, and \
    `// pathcov: ignore REASON` just above a function, impl or mod; or remove the comment";

/// The waivers of the settings and of the sources.
#[derive(Default)]
pub struct Waivers {
    valid: BTreeMap<FunctionId, Vec<Waiver>>,
    ignored: BTreeSet<FunctionId>,
    /// Those that are malformed or disproved, or that match nothing.
    pub faults: Vec<Miss>,
    pub count: usize,
}

struct Checker<'a> {
    run: &'a Run,
    requirements: &'a Requirements,
    waivers: Waivers,
}

impl Waivers {
    pub fn of(run: &Run, recorded: &[Recorded], requirements: &Requirements, root: &Path) -> Waivers {
        let mut checker = Checker { run, requirements, waivers: Waivers::default() };
        for (file, source) in &run.sources {
            let comments = comments::find(source);
            if !comments.is_empty() {
                let outline = Outline::of(source);
                comments.iter().for_each(|comment| checker.add_comment(file, source, &outline, comment));
            }
        }
        recorded.iter().for_each(|entry| checker.add_recorded(entry, root));
        checker.waivers.exclude(run, |function| function.is_excluded);
        checker.waivers
    }

    pub fn of_function(&self, function: FunctionId) -> &[Waiver] {
        self.valid.get(&function).map_or(&[], Vec::as_slice)
    }

    /// Leaves out more functions, and with them the faults of their waivers.
    pub fn exclude(&mut self, run: &Run, is_excluded: impl Fn(&Function) -> bool) {
        self.ignored.extend(
            run.functions.iter().positions(|observed| is_excluded(&observed.function)).map(FunctionId),
        );
        self.faults.retain(|fault| fault.function.is_none_or(|function| !self.ignored.contains(&function)));
    }

    pub fn leaves_out(&self, function: FunctionId) -> bool {
        self.ignored.contains(&function)
    }
}

/// A waiver that a proof has made needless does no harm, so it is no fault.
pub fn note_on_needless(functions: &[Coverage]) -> Option<String> {
    const MOST_NAMED: usize = 10;
    let measures = || functions.iter().flat_map(|coverage| &coverage.measure);
    // One comment may speak for several builds of a function.
    let is_used = |id: &&String| measures().flat_map(|measure| &measure.waived).any(|each| each.id == **id);
    let ids = measures()
        .flat_map(|measure| &measure.needless_waivers)
        .unique()
        .filter(|id| !is_used(id))
        .collect_vec();
    let named = ids.iter().take(MOST_NAMED).join(", ") + if ids.len() > MOST_NAMED { ", ..." } else { "" };
    match ids.len() {
        0 => None,
        1 => Some(format!("1 waiver is needless, since its claim is proved: {named}")),
        count => Some(format!("{count} waivers are needless, since their claims are proved: {named}")),
    }
}

impl Checker<'_> {
    fn add_recorded(&mut self, entry: &Recorded, root: &Path) {
        self.waivers.count += 1;
        let title = format!("waiver {} of {} (\"{}\")", entry.id, entry.function, entry.reason);
        match entry.target(self.run, root) {
            Target::Found(claims) => self.admit(claims, &entry.id, &entry.reason, &title, &entry.place),
            Target::Absent => {}
            Target::Nothing => {
                let message =
                    format!("{title} matches nothing: the function or one of the decisions is gone");
                self.waivers.faults.push(Miss::at(entry.place.clone(), message, STALE));
            }
        }
    }

    fn add_comment(&mut self, file: &str, source: &SourceText, outline: &Outline, comment: &Comment) {
        self.waivers.count += 1;
        let place = (file.to_owned(), comment.at.line);
        let title = format!("`pathcov: {}`", format!("{} {}", comment.word, comment.reason).trim());
        let fault = match comment.directive() {
            None => "is neither `never` nor `ignore`",
            Some(_) if comment.reason.is_empty() => "gives no reason",
            Some(Directive::Ignore) => match ignore::target(self.run, file, outline, comment) {
                Some(functions) => return self.waivers.ignored.extend(functions),
                None => "matches nothing",
            },
            Some(Directive::Never) => {
                let holds =
                    |claims: &Claims| claims.iter().all(|(id, claim)| self.witness(*id, claim).is_none());
                match never::target(self.run, file, source, outline, comment, &holds) {
                    Target::Found(claims) => {
                        return self.admit(
                            claims,
                            &format!("{file}:{}", place.1),
                            &comment.reason,
                            &title,
                            &place,
                        );
                    }
                    Target::Absent => return,
                    Target::Nothing => "matches nothing",
                }
            }
        };
        self.waivers.faults.push(Miss::at(place, format!("{title} {fault}"), MISPLACED));
    }

    fn admit(&mut self, claims: Claims, id: &str, reason: &str, title: &str, place: &(String, u32)) {
        for (function, claim) in claims {
            match self.witness(function, &claim) {
                Some(witness) => {
                    let miss =
                        Miss::at(place.clone(), format!("{title} is disproved by {witness}"), DISPROVED);
                    self.waivers.faults.push(Miss { function: Some(function), ..miss });
                }
                None => {
                    let waiver = Waiver { id: id.to_owned(), claim, reason: reason.to_owned() };
                    self.waivers.valid.entry(function).or_default().push(waiver);
                }
            }
        }
    }

    /// A test, passing or not, that did what a claim rules out, and what it did.
    fn witness(&self, function: FunctionId, claim: &Claim) -> Option<String> {
        let Observed { function, executions, .. } = self.run.function(function);
        let flow = function.flow.as_ref().ok()?;
        let test = |execution: &Execution| Some(&self.run.test(execution.hits.first()?.test).name);
        match claim {
            Claim::Never(events) => events.iter().find_map(|event| {
                let mut holders = executions
                    .iter()
                    .filter(|each| event.edge().is_none_or(|edge| each.edges.contains(&edge)));
                let deed = event.outcome(flow).map_or("it ran", |outcome| &outcome.text);
                Some(format!("{}, in which {deed}", holders.find_map(test)?))
            }),
            Claim::Even(events) => {
                let (edge_ids, dependency) =
                    (flow.required(self.requirements).1, Event::vector(flow, events));
                let breaks = |execution: &&Execution| {
                    execution.kind.is_credited()
                        && execution.edges.iter().all(|edge| edge_ids[edge.index()].is_some())
                        && Vector::of(flow.edges.len(), execution.edges.iter().copied())
                            .is_odd_on(&dependency)
                };
                executions.iter().filter(breaks).find_map(test).cloned()
            }
        }
    }
}
