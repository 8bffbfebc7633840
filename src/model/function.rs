//! A function, closure or `async` block that the author wrote.

use super::{Extent, Flow, UnmeasuredReason, WalkAutomaton};
use crate::paths::EdgeId;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug)]
pub struct Function {
    /// The Rust path, ending in the function's own name.
    pub name: String,
    /// The name, made unique. It does not depend on lines, so it survives formatting and moves in a module.
    pub key: String,
    pub kind: FunctionKind,
    pub package: String,
    pub module: String,
    /// The path is relative to the workspace root.
    pub file: String,
    /// The line of the function's name.
    pub line: u32,
    /// The extent runs from the first attribute to the closing brace.
    pub extent: Extent,
    pub is_const: bool,
    /// An attribute such as `#[coverage(off)]` leaves it out of reports and gates.
    pub is_excluded: bool,
    /// Probes count its decisions, as rustc's own counters could not.
    pub has_probes: bool,
    /// Which build this is, where builds of one source function differ in shape.
    pub variant: Option<String>,
    /// The graph, or why the function is unmeasured.
    pub flow: Result<Flow, UnmeasuredReason>,
    /// The walks of the graph that the code can take. `None` means that no walk has been ruled out.
    pub allowed_walks: Option<WalkAutomaton>,
    /// The error sides of the `?` operators that are known to pass on only an error of a dependency.
    pub dependency_errors: Vec<EdgeId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FunctionKind {
    Function,
    /// A closure or an `async` block.
    Closure,
}
