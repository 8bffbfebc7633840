//! One of the author's functions in one compilation, with nothing left that needs the MIR or the syntax tree.

use super::compilation::CompiledBody;
use crate::compiler::{BodyKind, CoverageBody, FallibleCall, enclosing_function_name};
use crate::model::{EdgeRole, Extent, Flow, Function, FunctionKind, UnmeasuredReason};
use crate::paths::EdgeId;
use crate::source::files::CrateBuild;
use crate::source::pairing::PairedFunction;
use crate::source::panics::PanicClassifier;
use crate::source::reduce::reduce;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct InventoryEntry {
    pub heading: FunctionHeading,
    /// There are several bodies if a macro made the function several times.
    pub bodies: Result<Vec<ReducedBody>, UnmeasuredReason>,
}

#[derive(Serialize, Deserialize)]
pub struct FunctionHeading {
    pub file: String,
    extent: Extent,
    /// The name that a `macro_rules!` gave the function. It is empty for a function outside macro definitions.
    given_name: String,
    name: String,
    kind: FunctionKind,
    module: String,
    line: u32,
    is_const: bool,
    is_excluded: bool,
    /// The modules that its file is mounted as, if there are several.
    mounts: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct ReducedBody {
    pub flow: Flow,
    pub compiled: CompiledBody,
    pub regions: Vec<Extent>,
    /// For a body that probes count, the id of its table and the counter of each region.
    pub table: Option<(u64, Vec<u32>)>,
    pub is_coroutine: bool,
    pub own_name: String,
    /// The error edges whose error has a known origin, each with that origin.
    pub fallible_calls: Vec<(EdgeId, FallibleCall)>,
}

impl InventoryEntry {
    pub fn new(function: &PairedFunction, build: &CrateBuild, panics: &PanicClassifier) -> InventoryEntry {
        let bodies = match &function.bodies {
            Ok(bodies) => bodies.iter().map(|body| ReducedBody::new(function, body, panics)).collect(),
            Err(reason) => Err(reason.clone()),
        };
        InventoryEntry { heading: FunctionHeading::new(function, build), bodies }
    }
}

/// Joins the crate's name and the segments after it.
fn path_in_crate<'a>(build: &'a CrateBuild, segments: impl IntoIterator<Item = &'a String>) -> String {
    std::iter::once(&build.crate_name).chain(segments).join("::")
}

/// Replaces the macro variable that stands for the function's name in `path`, if there is one, by `name`.
fn fill_in_name(path: String, name: &str) -> String {
    match path.rsplit("::").find(|segment| !segment.starts_with('{')) {
        Some(variable) if variable.starts_with('$') => {
            path.replace(&format!("::{variable}"), &format!("::{name}"))
        }
        _ => path,
    }
}

impl FunctionHeading {
    fn new(function: &PairedFunction, build: &CrateBuild) -> FunctionHeading {
        let PairedFunction { file, item, own_name, placement, .. } = function;
        let path = path_in_crate(build, placement.modules.iter().chain(&item.scope.path).chain([&item.name]));
        // One graph stands for a file's function wherever the file is mounted, as it does for a generic's instances.
        let mounts = if placement.others.is_empty() {
            None
        } else {
            let mounts = std::iter::once(&placement.modules).chain(&placement.others);
            Some(mounts.map(|modules| path_in_crate(build, modules)).sorted().join(" and "))
        };
        FunctionHeading {
            file: file.name.clone(),
            extent: function.real_extent(item.extent),
            given_name: (if item.scope.in_macro_definition { own_name } else { "" }).to_owned(),
            name: fill_in_name(path, own_name),
            kind: item.kind,
            module: path_in_crate(build, placement.modules.iter().chain(&item.scope.modules)),
            line: item.line,
            is_const: item.is_const,
            is_excluded: function.is_excluded(),
            mounts,
        }
    }

    /// The identity is the same in each compilation of the function, and sorts in the order of the source.
    pub fn identity(&self) -> (&str, Extent, &str) {
        (&self.file, self.extent, &self.given_name)
    }

    pub fn to_function(
        &self,
        package: &str,
        flow: Result<Flow, UnmeasuredReason>,
        variant: Option<String>,
    ) -> Function {
        let name = self.name.clone();
        Function {
            key: variant.as_ref().map_or_else(|| name.clone(), |variant| format!("{name} in {variant}")),
            name,
            kind: self.kind,
            package: package.to_owned(),
            module: self.module.clone(),
            file: self.file.clone(),
            line: self.line,
            extent: self.extent,
            is_const: self.is_const,
            is_excluded: self.is_excluded,
            has_probes: false,
            variant: variant.or_else(|| self.mounts.clone()),
            flow,
            allowed_walks: None,
            dependency_errors: Vec::new(),
        }
    }
}

/// Pairs each error edge with the one fallible call that the block of its `?` has.
fn fallible_calls_by_edge(body: &CoverageBody, flow: &Flow) -> Vec<(EdgeId, FallibleCall)> {
    let calls_by_block = body.fallible_calls.iter().map(|(block, call)| (block.0, call)).into_group_map();
    let mut pairs = Vec::new();
    for (index, edge) in flow.edges.iter().enumerate().filter(|(_, edge)| edge.role == EdgeRole::Error) {
        let Some(outcome) = &edge.outcome else { continue };
        if let Ok(region) = body.regions.binary_search_by_key(&outcome.at, |region| region.extent)
            && let Some(block) = body.regions[region].block
            && let Some([call]) = calls_by_block.get(&block.0).map(Vec::as_slice)
        {
            pairs.push((EdgeId::new(index), (*call).clone()));
        }
    }
    pairs
}

impl ReducedBody {
    fn new(
        function: &PairedFunction,
        body: &CoverageBody,
        panics: &PanicClassifier,
    ) -> Result<ReducedBody, UnmeasuredReason> {
        let (mut flow, legs) = reduce(&function.item, body, &|callee| panics.is_panic(callee))?;
        let fallible_calls = fallible_calls_by_edge(body, &flow);
        if let Some(spliced) = function.spliced {
            spliced.restore_flow(&mut flow);
        }
        Ok(ReducedBody {
            flow,
            compiled: CompiledBody::new(body, &function.item, function.file, legs),
            regions: body.regions.iter().map(|region| function.real_extent(region.extent)).collect(),
            table: body.probe_table.clone(),
            is_coroutine: body.kind == BodyKind::Coroutine,
            own_name: enclosing_function_name(&body.name).to_owned(),
            fallible_calls,
        })
    }

    /// Whether the counters tell every path from every other.
    pub fn is_exact(&self) -> bool {
        !self.flow.edges.iter().any(|edge| edge.unobservable) && !self.compiled.legs.has_doubtful_leg()
    }

    /// Whether both bodies look the same in a coverage map, which knows a function only by its regions, and by whether
    /// they all have one count.
    pub fn is_counted_like(&self, other: &ReducedBody) -> bool {
        let (legs, other_legs) = (&self.compiled.legs, &other.compiled.legs);
        self.table == other.table
            && self.regions == other.regions
            && legs.marks.iter().map(Option::is_some).eq(other_legs.marks.iter().map(Option::is_some))
            && !(legs.is_straight() && other_legs.forks() || other_legs.is_straight() && legs.forks())
    }
}
