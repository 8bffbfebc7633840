//! Prints plans as JSON. Users depend on this format: a field may be added, but never changed or removed.

use super::{Chart, Notice};
use crate::coverage::Coverage;
use crate::paths::{self, EdgeId, PartId, PartKind, Route};
use crate::planning::Trial;
use crate::report::json::Waiver;
use serde::Serialize;
use std::io::{self, Write};
use std::ops::Range;

const SCHEMA: u32 = 1;

#[derive(Serialize)]
struct PlanJson<'a> {
    name: &'a str,
    file: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u32>,
    complexity: usize,
    backbone: Vec<&'a str>,
    parts: Vec<PartJson<'a>>,
    base: Vec<BasePathJson<'a>>,
    proofs: Vec<Waiver<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    substitution: Option<SubstitutionJson<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    assessment: Option<AssessmentJson<'a>>,
}

#[derive(Serialize)]
struct PartJson<'a> {
    kind: PartKind,
    parent: Option<PartId>,
    text: String,
    complexity: usize,
    formula: String,
    edges: Vec<&'a str>,
}

#[derive(Serialize)]
struct BasePathJson<'a> {
    number: usize,
    part: PartId,
    impossible: bool,
    #[serde(flatten)]
    path: PathJson<'a>,
}

#[derive(Serialize)]
pub(super) struct PathJson<'a> {
    edges: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[serde(rename = "lap")]
    iteration: Option<Vec<&'a str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    steps: Option<Vec<StepJson<'a>>>,
}

#[derive(Serialize)]
struct StepJson<'a> {
    line: u32,
    column: u32,
    text: &'a str,
}

#[derive(Serialize)]
struct SubstitutionJson<'a> {
    rejected: Vec<PathJson<'a>>,
    substitutes: Vec<PathJson<'a>>,
    lacking: usize,
}

#[derive(Serialize)]
struct AssessmentJson<'a> {
    rank: usize,
    paths: Vec<OwnPathJson<'a>>,
    short: Vec<ShortfallJson>,
    missing: Vec<PathJson<'a>>,
}

#[derive(Serialize)]
struct OwnPathJson<'a> {
    dependent: bool,
    #[serde(flatten)]
    path: PathJson<'a>,
}

#[derive(Serialize)]
struct ShortfallJson {
    part: PartId,
    text: String,
    by: usize,
}

#[derive(Serialize)]
struct UnmeasuredJson<'a> {
    name: &'a str,
    file: &'a str,
    line: u32,
    reason: String,
}

pub fn write_graph(chart: &Chart, trial: &Trial, flaws: &[Notice], out: &mut dyn Write) -> io::Result<()> {
    #[derive(Serialize)]
    struct GraphJson<'a> {
        #[serde(flatten)]
        plan: PlanJson<'a>,
        flaws: &'a [Notice],
    }
    write_document(GraphJson { plan: PlanJson::new(chart, trial), flaws }, out)
}

pub fn write_functions(
    functions: &[Coverage],
    charts: &[Chart],
    trial: &Trial,
    flaws: &[Notice],
    out: &mut dyn Write,
) -> io::Result<()> {
    #[derive(Serialize)]
    struct FunctionsJson<'a> {
        functions: Vec<PlanJson<'a>>,
        unmeasured: Vec<UnmeasuredJson<'a>>,
        flaws: &'a [Notice],
    }
    let mut unmeasured = Vec::new();
    for coverage in functions {
        if let Err(reason) = &coverage.measure {
            let function = coverage.function();
            unmeasured.push(UnmeasuredJson {
                name: &function.name,
                file: &function.file,
                line: function.line,
                reason: reason.to_string(),
            });
        }
    }
    let functions = charts.iter().map(|chart| PlanJson::new(chart, trial)).collect();
    write_document(FunctionsJson { functions, unmeasured, flaws }, out)
}

pub(super) fn write_document(content: impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    #[derive(Serialize)]
    struct VersionedDocument<T> {
        schema: u32,
        #[serde(flatten)]
        content: T,
    }
    serde_json::to_writer_pretty(&mut *out, &VersionedDocument { schema: SCHEMA, content })?;
    writeln!(out)
}

impl<'a> PlanJson<'a> {
    fn new(chart: &'a Chart, trial: &'a Trial) -> Self {
        let plan = chart.plan();
        let mut base = Trial::None.paths(&chart.notation);
        let mut substitution_json = None;
        let mut assessment_json = None;
        match trial {
            Trial::None => {}
            Trial::Rejection { rejected, substitution } => {
                base = trial.paths(&chart.notation);
                substitution_json = Some(SubstitutionJson {
                    rejected: PathJson::for_routes(chart, rejected),
                    substitutes: PathJson::for_routes(chart, &substitution.substitutes),
                    lacking: substitution.lacking,
                });
            }
            Trial::OwnPaths { walks, assessment, missing } => {
                assessment_json = Some(AssessmentJson::new(chart, walks, assessment, missing));
            }
        }
        let base = base.into_iter().map(|(number, route)| BasePathJson {
            number,
            part: route.part,
            impossible: chart.ruled_out_by(route).is_some(),
            path: PathJson::for_route(chart, route),
        });
        let proofs = match chart.origin {
            Some(origin) => {
                chart.proofs().iter().map(|proof| Waiver::from_proof(origin.flow, proof)).collect()
            }
            None => Vec::new(),
        };
        PlanJson {
            name: chart.title(),
            file: chart.file,
            line: chart.origin.map(|origin| origin.function.line),
            complexity: plan.base.len(),
            backbone: chart.notation.names_of(&plan.backbone),
            parts: plan.part_ids().map(|id| PartJson::new(chart, id)).collect(),
            base: base.collect(),
            proofs,
            substitution: substitution_json,
            assessment: assessment_json,
        }
    }
}

impl<'a> PartJson<'a> {
    fn new(chart: &'a Chart, id: PartId) -> Self {
        let part = chart.plan().part(id);
        PartJson {
            kind: part.kind,
            parent: part.parent,
            text: chart.describe_part(id),
            complexity: part.complexity,
            formula: chart.plan().formula(id).to_string(),
            edges: chart.notation.names_of(&part.edges),
        }
    }
}

impl<'a> AssessmentJson<'a> {
    fn new(
        chart: &'a Chart,
        walks: &[Vec<EdgeId>],
        assessment: &paths::Assessment,
        missing: &[Route],
    ) -> Self {
        let mut paths = Vec::new();
        for (index, walk) in walks.iter().enumerate() {
            let dependent = assessment.dependent.contains(&index);
            paths.push(OwnPathJson { dependent, path: PathJson::for_walk(chart, walk, None) });
        }
        let mut short = Vec::new();
        for shortfall in &assessment.short {
            let text = chart.describe_part(shortfall.part);
            short.push(ShortfallJson { part: shortfall.part, text, by: shortfall.by });
        }
        AssessmentJson {
            rank: assessment.span.rank(),
            paths,
            short,
            missing: PathJson::for_routes(chart, missing),
        }
    }
}

impl<'a> PathJson<'a> {
    fn for_routes(chart: &'a Chart, routes: &[Route]) -> Vec<Self> {
        routes.iter().map(|route| PathJson::for_route(chart, route)).collect()
    }

    pub fn for_route(chart: &'a Chart, route: &Route) -> Self {
        PathJson::for_walk(chart, &route.walk, route.iteration.clone())
    }

    pub fn for_walk(chart: &'a Chart, walk: &[EdgeId], iteration: Option<Range<usize>>) -> Self {
        let steps = walk.iter().filter_map(|&edge| chart.outcome(edge)).map(|outcome| StepJson {
            line: outcome.at.start.line,
            column: outcome.at.start.column,
            text: &outcome.text,
        });
        PathJson {
            edges: chart.notation.names_of(walk),
            iteration: iteration.map(|iteration| chart.notation.names_of(&walk[iteration])),
            steps: if chart.origin.is_some() { Some(steps.collect()) } else { None },
        }
    }
}
