//! Finds the loops that have no exit.

use super::DesignFlaw;
use crate::coverage::SpanMeasurement;
use crate::model::{Extent, Flow};
use crate::paths::{self, BasePlan, PartId};

/// Returns a flaw for each loop that is endless in both the required flow and the whole flow. The required flow alone
/// would mislead, because the settings may leave out a loop's only exit.
pub fn find(measurement: &SpanMeasurement, whole_flow: &Flow) -> Vec<DesignFlaw<'static>> {
    let candidates = endless_parts(&measurement.plan);
    if candidates.is_empty() {
        return Vec::new();
    }
    let Ok(whole_graph) = whole_flow.graph() else { return Vec::new() };
    let whole_plan = BasePlan::new(&whole_graph);
    let endless_in_whole_flow = endless_parts(&whole_plan);

    let mut flaws = Vec::new();
    for part in candidates {
        // The two flows number their nodes differently, so a loop is recognised by the code of its header.
        let header = header_code(&measurement.flow, &measurement.plan, part);
        if endless_in_whole_flow.iter().any(|other| header_code(whole_flow, &whole_plan, *other) == header) {
            flaws.push(DesignFlaw::Shape(paths::LoopFlaw::Endless { part }));
        }
    }
    flaws
}

fn endless_parts(plan: &BasePlan) -> Vec<PartId> {
    let mut parts = Vec::new();
    for flaw in plan.flaws() {
        if let paths::LoopFlaw::Endless { part } = flaw {
            parts.push(part);
        }
    }
    parts
}

fn header_code<'a>(flow: &'a Flow, plan: &BasePlan, part: PartId) -> &'a [Extent] {
    &flow.nodes[plan.part(part).entry.index()].code
}
