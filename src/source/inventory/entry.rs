//! One of the author's functions in one compilation, with nothing left that needs the MIR or the syntax tree.

use super::compilation::CompiledBody;
use crate::source::files::CrateBuild;
use crate::source::pairing::PairedFunction;
use crate::source::panics::PanicClassifier;
use crate::source::reduce::reduce;
use crate::compiler::{Body, BodyKind, own_name};
use crate::model::{Extent, Flow, Function, FunctionKind, Reason};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct InventoryEntry {
    pub heading: FunctionHeading,
    /// One for each time that a macro made it. An error says why it is unmeasured.
    pub bodies: Result<Vec<ReducedBody>, Reason>,
}

#[derive(Serialize, Deserialize)]
pub struct FunctionHeading {
    pub file: String,
    extent: Extent,
    /// The name that a `macro_rules!` gave it.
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
    /// As in [`Body`].
    pub table: Option<(u64, Vec<u32>)>,
    pub is_coroutine: bool,
    pub own_name: String,
}

impl InventoryEntry {
    pub fn of(paired: &PairedFunction, build: &CrateBuild, panics: &PanicClassifier) -> InventoryEntry {
        let reduced = |body: &Body| {
            let (mut flow, legs) = reduce(&paired.item, body, &|callee| panics.includes(callee))?;
            if let Some(function) = paired.spliced {
                function.restore_flow(&mut flow);
            }
            Ok(ReducedBody {
                flow,
                compiled: CompiledBody::of(body, &paired.item, paired.file, legs),
                regions: body.regions.iter().map(|region| paired.real_extent(region.extent)).collect(),
                table: body.table.clone(),
                is_coroutine: body.kind == BodyKind::Coroutine,
                own_name: own_name(&body.name).to_owned(),
            })
        };
        let bodies = paired.bodies.clone().and_then(|bodies| bodies.into_iter().map(reduced).collect());
        InventoryEntry { heading: FunctionHeading::of(paired, build), bodies }
    }
}

impl FunctionHeading {
    fn of(paired: &PairedFunction, build: &CrateBuild) -> FunctionHeading {
        let PairedFunction { file, item, own_name, placement, .. } = paired;
        let in_crate = |inner: &[String]| {
            std::iter::once(&build.crate_name).chain(&placement.modules).chain(inner).join("::")
        };
        let path = in_crate(&[&item.scope.path[..], std::slice::from_ref(&item.name)].concat());
        // The last variable that is a whole segment names the function that a macro made.
        let variable = path
            .rsplit("::")
            .find(|segment| !segment.starts_with('{'))
            .filter(|segment| segment.starts_with('$'));
        let name = variable.map_or_else(
            || path.clone(),
            |variable| path.replace(&format!("::{variable}"), &format!("::{own_name}")),
        );
        // One graph stands for a file's function wherever the file is mounted, as it does for a generic's instances.
        let mounts = std::iter::once(&placement.modules).chain(&placement.others);
        let mounts = mounts.map(|modules| std::iter::once(&build.crate_name).chain(modules).join("::"));
        FunctionHeading {
            file: file.name.clone(),
            extent: paired.real_extent(item.extent),
            given_name: (if item.scope.in_macro_definition { own_name } else { "" }).to_owned(),
            name,
            kind: item.kind,
            module: in_crate(&item.scope.modules),
            line: item.line,
            is_const: item.is_const,
            is_excluded: paired.is_excluded(),
            mounts: (!placement.others.is_empty()).then(|| mounts.sorted().join(" and ")),
        }
    }

    /// The same in each compilation of the function, and in the order of the source.
    pub fn identity(&self) -> (&str, Extent, &str) {
        (&self.file, self.extent, &self.given_name)
    }

    pub fn function(&self, package: &str, flow: Result<Flow, Reason>, variant: Option<String>) -> Function {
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
            flow: flow.map_err(crate::model::UnmeasuredReason::Saved),
            allowed_walks: None,
        }
    }
}

impl ReducedBody {
    /// Whether the counters tell every path from every other.
    pub fn is_exact(&self) -> bool {
        !self.flow.edges.iter().any(|edge| edge.unobservable) && self.compiled.legs.are_sure()
    }

    /// A coverage map knows a function only by its regions, and by whether they all have one count.
    pub fn is_counted_like(&self, other: &ReducedBody) -> bool {
        let (own, others) = (&self.compiled.legs, &other.compiled.legs);
        self.table == other.table
            && self.regions == other.regions
            && own.marks.iter().map(Option::is_some).eq(others.marks.iter().map(Option::is_some))
            && !(own.is_straight() && others.forks() || others.is_straight() && own.forks())
    }
}
