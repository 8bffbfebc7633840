//! Recognises code that another system, or other features, would compile differently.
//!
//! One settings file serves every build. A waiver that was written for one build must neither fail another, nor excuse
//! the function that has the same name there.

use super::outline::CommentTargets;
use crate::model::{Extent, Flow, Function, Position, Run};

/// These macros choose code by the build's configuration, without an attribute.
const CONFIGURATION_MACROS: [&str; 3] = ["cfg!", "cfg_if!", "cfg_select!"];

/// Returns the conditions under which a function is compiled, as far as its own file says, or `None` if it has none.
pub fn cfg_of_function(run: &Run, function: &Function) -> Option<String> {
    CommentTargets::parse(run.sources.get(&function.file)?).cfg_of(function)
}

/// Returns whether the function may have decisions or statements that this run did not build.
pub fn has_unbuilt_code(run: &Run, function: &Function) -> bool {
    let (Some(source), Ok(flow)) = (run.sources.get(&function.file), &function.flow) else { return false };
    let text = source.slice(function.extent);
    CONFIGURATION_MACROS.iter().any(|name| text.contains(name))
        || code_under_cfg(&CommentTargets::parse(source))
            .any(|code| function.extent.encloses(code) && !has_code_in(flow, code))
}

/// Returns whether the position is in an arm or a statement that a `#[cfg]` has left out of all these flows.
pub fn is_left_out_by_cfg(outline: &CommentTargets, position: Position, flows: &[&Flow]) -> bool {
    code_under_cfg(outline)
        .any(|code| code.contains(position) && !flows.iter().any(|flow| has_code_in(flow, code)))
}

/// Returns the arms and statements that have a `#[cfg]` attribute.
fn code_under_cfg(outline: &CommentTargets) -> impl Iterator<Item = Extent> {
    let branches = outline.branches.iter().map(|branch| Extent { start: branch.start, end: branch.body.end });
    let code = branches.chain(outline.statements.iter().copied());
    code.filter(|code| outline.conditions.contains(&code.start))
}

fn has_code_in(flow: &Flow, extent: Extent) -> bool {
    flow.nodes.iter().flat_map(|node| &node.code).any(|code| extent.contains(code.start))
}
