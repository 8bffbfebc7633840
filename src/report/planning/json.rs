//! Plans as JSON. These types are a public promise: a field may be added, but never changed or removed.

use super::{Chart, Notice};
use crate::coverage::Coverage;
use crate::paths::{EdgeId, PartId, PartKind, Route};
use crate::planning::Trial;
use crate::report::json::Waiver;
use serde::Serialize;
use std::io::{self, Write};
use std::ops::Range;

const SCHEMA: u32 = 1;

#[derive(Serialize)]
struct Plan<'a> {
    name: &'a str,
    file: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u32>,
    complexity: usize,
    backbone: Vec<&'a str>,
    parts: Vec<Part<'a>>,
    base: Vec<BasePath<'a>>,
    proofs: Vec<Waiver<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    substitution: Option<Substitution<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    assessment: Option<Assessment<'a>>,
}

#[derive(Serialize)]
struct Part<'a> {
    kind: PartKind,
    parent: Option<PartId>,
    text: String,
    complexity: usize,
    formula: String,
    edges: Vec<&'a str>,
}

#[derive(Serialize)]
struct BasePath<'a> {
    number: usize,
    part: PartId,
    impossible: bool,
    #[serde(flatten)]
    path: Path<'a>,
}

#[derive(Serialize)]
pub(super) struct Path<'a> {
    edges: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[serde(rename = "lap")]
    iteration: Option<Vec<&'a str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    steps: Option<Vec<Step<'a>>>,
}

#[derive(Serialize)]
struct Step<'a> {
    line: u32,
    column: u32,
    text: &'a str,
}

#[derive(Serialize)]
struct Substitution<'a> {
    rejected: Vec<Path<'a>>,
    substitutes: Vec<Path<'a>>,
    lacking: usize,
}

#[derive(Serialize)]
struct Assessment<'a> {
    rank: usize,
    paths: Vec<OwnPath<'a>>,
    short: Vec<Shortfall>,
    missing: Vec<Path<'a>>,
}

#[derive(Serialize)]
struct OwnPath<'a> {
    dependent: bool,
    #[serde(flatten)]
    path: Path<'a>,
}

#[derive(Serialize)]
struct Shortfall {
    part: PartId,
    text: String,
    by: usize,
}

#[derive(Serialize)]
struct Unmeasured<'a> {
    name: &'a str,
    file: &'a str,
    line: u32,
    reason: String,
}

pub fn write_graph(chart: &Chart, trial: &Trial, flaws: &[Notice], out: &mut dyn Write) -> io::Result<()> {
    #[derive(Serialize)]
    struct Graph<'a> {
        #[serde(flatten)]
        plan: Plan<'a>,
        flaws: &'a [Notice],
    }
    write_document(Graph { plan: Plan::of(chart, trial), flaws }, out)
}

pub fn write_functions(
    functions: &[Coverage],
    charts: &[Chart],
    trial: &Trial,
    flaws: &[Notice],
    out: &mut dyn Write,
) -> io::Result<()> {
    #[derive(Serialize)]
    struct Functions<'a> {
        functions: Vec<Plan<'a>>,
        unmeasured: Vec<Unmeasured<'a>>,
        flaws: &'a [Notice],
    }
    let unmeasured = functions.iter().filter_map(|coverage| {
        let (function, reason) = (coverage.function(), coverage.measure.as_ref().err()?.to_string());
        Some(Unmeasured { name: &function.name, file: &function.file, line: function.line, reason })
    });
    let functions = charts.iter().map(|chart| Plan::of(chart, trial)).collect();
    write_document(Functions { functions, unmeasured: unmeasured.collect(), flaws }, out)
}

pub(super) fn write_document(content: impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    #[derive(Serialize)]
    struct Document<T> {
        schema: u32,
        #[serde(flatten)]
        content: T,
    }
    serde_json::to_writer_pretty(&mut *out, &Document { schema: SCHEMA, content })?;
    writeln!(out)
}

impl<'a> Plan<'a> {
    fn of(chart: &'a Chart, trial: &'a Trial) -> Self {
        let plan = chart.plan();
        let part = |id| {
            let crate::paths::Part { kind, parent, complexity, ref edges, .. } = *plan.part(id);
            let (text, formula) = (chart.describe(id), plan.formula(id).to_string());
            Part { kind, parent, text, complexity, formula, edges: chart.notation.names_of(edges) }
        };
        let paths = |routes: &[Route]| routes.iter().map(|route| Path::of_route(chart, route)).collect();
        let (mut base, mut substitution, mut assessment) = (Trial::None.paths(&chart.notation), None, None);
        match trial {
            Trial::None => {}
            Trial::Rejection { rejected, substitution: found } => {
                base = trial.paths(&chart.notation);
                let (rejected, substitutes) = (paths(rejected), paths(&found.substitutes));
                substitution = Some(Substitution { rejected, substitutes, lacking: found.lacking });
            }
            Trial::OwnPaths { walks, assessment: found, missing } => {
                let own = walks.iter().enumerate().map(|(index, walk)| OwnPath {
                    dependent: found.dependent.contains(&index),
                    path: Path::of(chart, walk, None),
                });
                let short = (found.short.iter()).map(|short| Shortfall {
                    part: short.part,
                    text: chart.describe(short.part),
                    by: short.by,
                });
                let (rank, missing) = (found.span.rank(), paths(missing));
                assessment = Some(Assessment { rank, paths: own.collect(), short: short.collect(), missing });
            }
        }
        let base = (base.into_iter()).map(|(number, route)| BasePath {
            number,
            part: route.part,
            impossible: chart.ruled_out_by(route).is_some(),
            path: Path::of_route(chart, route),
        });
        Plan {
            name: chart.title(),
            file: chart.file,
            line: chart.origin.map(|origin| origin.function.line),
            complexity: plan.base.len(),
            backbone: chart.notation.names_of(&plan.backbone),
            parts: plan.part_ids().map(part).collect(),
            base: base.collect(),
            proofs: match chart.origin {
                Some(origin) => {
                    chart.proofs().iter().map(|proof| Waiver::from_proof(origin.flow, proof)).collect()
                }
                None => Vec::new(),
            },
            substitution,
            assessment,
        }
    }
}

impl<'a> Path<'a> {
    pub fn of_route(chart: &'a Chart, route: &Route) -> Self {
        Path::of(chart, &route.walk, route.iteration.clone())
    }

    pub fn of(chart: &'a Chart, walk: &[EdgeId], iteration: Option<Range<usize>>) -> Self {
        let steps = walk.iter().filter_map(|&edge| chart.outcome(edge)).map(|outcome| Step {
            line: outcome.at.start.line,
            column: outcome.at.start.column,
            text: &outcome.text,
        });
        Path {
            edges: chart.notation.names_of(walk),
            iteration: iteration.map(|iteration| chart.notation.names_of(&walk[iteration])),
            steps: chart.origin.map(|_| steps.collect()),
        }
    }
}
