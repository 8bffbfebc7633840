//! Lists the functions that the author wrote, each with its bodies in one compilation's MIR.
//!
//! Each decision that may be compiled ends up in a function of the list. That function either has counters for the
//! decision, or a reason why it is unmeasured.

use super::mir_file::{MirFile, RealPaths};
use super::owners::{counted_item, probed_item};
use super::probe_record::{ProbeRecord, ProbeSite};
use super::unseen::{UnseenDecision, find_unseen_decisions};
use crate::compiler::{Body, BodyKind, own_name};
use crate::model::{DecisionKind, Extent, FunctionKind, Position, UnmeasuredReason};
use crate::source::files::{CrateBuild, File, Files, Placement};
use crate::source::includes::spliced::SplicedFunction;
use crate::source::includes::uncounted_include;
use crate::source::syntax::{Cfg, Constructs, Item};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A source function in one compilation.
pub struct PairedFunction<'a> {
    /// The real path of the function's file.
    pub path: &'a Path,
    pub file: &'a File,
    pub item: Arc<Item>,
    /// The item's name, with a macro's `$name` filled in.
    pub own_name: &'a str,
    pub placement: &'a Placement,
    /// There are several bodies if a macro made the function several times.
    pub bodies: Result<Vec<&'a Body>, UnmeasuredReason>,
    /// The sites at which probes could make up for the counters that the function lacks.
    pub needed_sites: Vec<ProbeSite>,
    /// The text that the item and its bodies refer to, if that is not the file's.
    pub spliced: Option<&'a SplicedFunction>,
}

impl PairedFunction<'_> {
    /// Whether an attribute such as `#[coverage(off)]` excludes the function.
    pub fn is_excluded(&self) -> bool {
        self.item.scope.is_excluded.unwrap_or(self.placement.is_excluded)
    }

    /// Moves an extent of the item or of its bodies from the spliced text, if there is one, to the real file.
    pub fn real_extent(&self, extent: Extent) -> Extent {
        self.spliced.map_or(extent, |function| function.real_extent(extent))
    }
}

/// The MIR and the source of one compilation.
pub struct FunctionPairing<'a> {
    pub build: &'a CrateBuild,
    pub mir: &'a MirFile,
    pub probe_record: &'a ProbeRecord,
    pub tree: &'a BTreeMap<PathBuf, Placement>,
    pub files: &'a Files,
    pub paths: &'a RealPaths<'a>,
}

/// Identifies a function within one compilation.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct FunctionLocation<'a> {
    path: &'a Path,
    extent: Extent,
    /// The name that a `macro_rules!` gave the function. It is empty for a function outside macro definitions.
    given_name: &'a str,
}

impl<'a> FunctionLocation<'a> {
    fn new(path: &'a Path, extent: Extent) -> Self {
        FunctionLocation { path, extent, given_name: "" }
    }

    fn for_item(path: &'a Path, item: &Item, name: &'a str) -> Self {
        let given_name = if item.scope.in_macro_definition { name } else { "" };
        FunctionLocation { path, extent: item.extent, given_name }
    }
}

type BodyGroups<'a> = BTreeMap<FunctionLocation<'a>, (Arc<Item>, Vec<&'a Body>)>;

impl<'a> FunctionPairing<'a> {
    pub fn functions(&self) -> Vec<PairedFunction<'a>> {
        let groups = self.group_counted_bodies();
        // Code that a macro makes a function of is no longer in the body around it.
        let mut made_by_macros: FxHashMap<&Path, Vec<&Body>> = FxHashMap::default();
        for (location, (item, bodies)) in &groups {
            if item.is_made() {
                made_by_macros.entry(location.path).or_default().extend(bodies);
            }
        }

        // Where two of these three steps find the same function, the later step is right.
        let mut by_location = BTreeMap::new();
        for (location, (item, bodies)) in groups {
            let made = made_by_macros.get(location.path).map(Vec::as_slice).unwrap_or_default();
            if let Some(function) = self.counted_function(location, item, bodies, made) {
                by_location.insert(location, function);
            }
        }
        by_location.extend(self.functions_with_foreign_probes());
        by_location.extend(self.probed_functions());
        let mut functions = by_location.into_values().collect_vec();

        // The decisions of an included expression belong to the function that includes it.
        let spliced = self.files.0.values().flat_map(|file| file.included_decisions.values().flatten());
        let included: Vec<&Path> = spliced.flat_map(SplicedFunction::included_files).collect();
        for path in self.tree.keys().filter(|path| !included.contains(&path.as_path())) {
            let made = made_by_macros.get(path.as_path()).map(Vec::as_slice).unwrap_or_default();
            functions.extend(self.uncounted_macro_calls(path, made));
        }
        functions.retain(|function| {
            self.is_compiled(&function.item.scope.cfgs, function.placement) != Some(false)
        });
        functions
    }

    fn new_function(
        &self,
        location: FunctionLocation<'a>,
        item: Arc<Item>,
        bodies: Result<Vec<&'a Body>, UnmeasuredReason>,
    ) -> PairedFunction<'a> {
        let first_body = bodies.iter().flatten().next();
        PairedFunction {
            path: location.path,
            file: &self.files.0[location.path],
            item,
            own_name: first_body.map_or(location.given_name, |body| own_name(&body.name)),
            placement: self.placement(location.path),
            bodies,
            needed_sites: Vec::new(),
            spliced: None,
        }
    }

    fn placement(&self, path: &Path) -> &'a Placement {
        static ELSEWHERE: Placement =
            Placement { modules: Vec::new(), cfgs: Vec::new(), others: Vec::new(), is_excluded: false };
        self.tree.get(path).unwrap_or(&ELSEWHERE)
    }

    /// Returns `None` if that depends on a `cfg` whose value is not known.
    fn is_compiled(&self, cfgs: &[Cfg], placement: &Placement) -> Option<bool> {
        Cfg::all_hold(&[&placement.cfgs[..], cfgs].concat(), &self.build.features)
    }

    /// Finds the source function of a body by the regions that rustc gave it.
    fn locate(&self, body: &'a Body) -> Option<(FunctionLocation<'a>, Arc<Item>)> {
        let (path, file) = self.files.0.get_key_value(self.paths.by_name.get(body.file.as_str())?)?;
        let item = counted_item(body, &file.outline)?;
        Some((FunctionLocation::for_item(path, &item, own_name(&body.name)), item))
    }

    /// Groups the bodies that have counters by function. A function that may be compiled without gets an empty group.
    fn group_counted_bodies(&self) -> BodyGroups<'a> {
        let mut unplaced: Vec<&str> = self.mir.content.uncounted.iter().map(String::as_str).collect();
        let mut groups = BodyGroups::new();
        for body in &self.mir.content.bodies {
            match self.locate(body) {
                Some((location, item)) => groups.entry(location).or_insert((item, Vec::new())).1.push(body),
                None => unplaced.push(&body.name),
            }
        }
        let unplaced_by_own_name = unplaced.into_iter().into_group_map_by(|name| own_name(name));
        for (path, placement) in self.tree {
            let file = &self.files.0[path];
            for item in &file.outline.items {
                let namesakes =
                    unplaced_by_own_name.get(item.name.as_str()).map(Vec::as_slice).unwrap_or_default();
                let needs_group = if item.scope.in_macro_definition {
                    has_own_decision(item)
                        && item.scope.attribute_macro.is_some()
                        && !namesakes.is_empty()
                        && !has_group_at(&groups, path, item.extent)
                } else {
                    self.may_lack_counters(item, file, placement, namesakes)
                };
                if needs_group {
                    let location = FunctionLocation::for_item(path, item, &item.name);
                    groups.entry(location).or_insert_with(|| (Arc::clone(item), Vec::new()));
                }
            }
        }
        groups
    }

    /// Whether a function may be compiled although no body leads to it. `namesakes` are the bodies in the MIR that have
    /// the function's name and no place in the source.
    fn may_lack_counters(&self, item: &Item, file: &File, placement: &Placement, namesakes: &[&str]) -> bool {
        let is_rewritten = item.scope.attribute_macro.is_some();
        if item.kind == FunctionKind::Closure
            && (is_rewritten && !item.is_empty || file.included_decisions.contains_key(&item.extent))
        {
            return true;
        }
        if has_own_decision(item) && (is_rewritten || item.scope.in_macro_call) {
            return true;
        }
        // MIR has no usable place for what an attribute macro made, so any namesake may be this function.
        let takes_any_namesake = is_rewritten && self.is_compiled(&item.scope.cfgs, placement) == Some(true);
        namesakes.iter().any(|name| takes_any_namesake || could_name(name, item, &file.name))
    }

    /// Pairs a function with the bodies that rustc counts, if those show all its decisions. Returns `None` if the
    /// function is not compiled. `made_by_macros` are the bodies that macros made in the same file.
    fn counted_function(
        &self,
        location: FunctionLocation<'a>,
        item: Arc<Item>,
        bodies: Vec<&'a Body>,
        made_by_macros: &[&Body],
    ) -> Option<PairedFunction<'a>> {
        let own_name = bodies.first().map_or(location.given_name, |body| own_name(&body.name));
        let bodies = bodies_with_authors_code(&item, bodies);
        let mut function =
            PairedFunction { own_name, ..self.new_function(location, Arc::clone(&item), bodies) };
        let included = function.file.included_decisions.get(&item.extent);
        if let Some(Err(reason)) = included {
            function.bodies = Err(reason.clone());
            return Some(function);
        }
        if item.scope.in_macro_definition || item.is_made() {
            return Some(function);
        }
        let own_site = ProbeSite::function(location.path, item.extent);
        match &function.bodies {
            // If the function's probes are in the MIR, `probed_functions` finds it.
            Err(_) if self.probe_record.trial(&own_site) == Some(&Ok(())) => return None,
            Err(reason) => {
                let reason = reason.clone();
                self.require_probes(&mut function, own_site, reason);
            }
            Ok(_) if let Some(Ok(spliced)) = included => {
                if let Some(path) = spliced.included_files().next() {
                    self.require_probes(&mut function, own_site, uncounted_include(path));
                }
            }
            Ok(bodies) => {
                let is_rewritten = item.scope.attribute_macro.is_some();
                let bodies = [bodies, made_by_macros].concat();
                // The last reason that is set stays, and it should be that of the first decision.
                for unseen in
                    self.unseen_decisions(location.path, &item.constructs, is_rewritten, &bodies).iter().rev()
                {
                    let site = match unseen.call {
                        Some(call) => ProbeSite::call(location.path, call.extent),
                        None => own_site.clone(),
                    };
                    self.require_probes(&mut function, site, unseen.reason());
                }
            }
        }
        Some(function)
    }

    /// Returns the decisions among `constructs` that none of the bodies has a region in.
    fn unseen_decisions<'c>(
        &self,
        path: &Path,
        constructs: &'c Constructs,
        is_rewritten: bool,
        bodies: &[&Body],
    ) -> Vec<UnseenDecision<'c>> {
        if constructs.decisions.is_empty() || constructs.calls.is_empty() && !is_rewritten {
            return Vec::new();
        }
        let regions = bodies.iter().flat_map(|body| &body.regions);
        let starts: Vec<Position> = regions.map(|region| region.extent.start).sorted().collect();
        find_unseen_decisions(constructs, is_rewritten, &starts, &self.files.0[path].outline, |cfgs| {
            self.is_compiled(cfgs, self.placement(path)) != Some(false)
        })
    }

    /// Makes the function unmeasured for `reason`, unless `site` was tried with success.
    fn require_probes(&self, function: &mut PairedFunction, site: ProbeSite, reason: UnmeasuredReason) {
        function.bodies = match self.probe_record.trial(&site) {
            Some(Ok(())) => return,
            Some(Err(obstacle)) => Err(reason.without_probes(obstacle.clone())),
            None => Err(reason),
        };
        function.needed_sites.push(site);
    }

    /// Returns the functions whose counters are muted, as probes that are not their own have landed in them.
    fn functions_with_foreign_probes(&self) -> Vec<(FunctionLocation<'a>, PairedFunction<'a>)> {
        let mut functions = Vec::new();
        for probed in &self.mir.content.probed {
            let Some((location, item)) = self.locate(&probed.body) else { continue };
            if item.is_made() || item.scope.in_macro_definition && item.constructs.decisions.is_empty() {
                continue;
            }
            let reason = UnmeasuredReason::DecisionsFromMacro;
            let mut function = self.new_function(location, Arc::clone(&item), Err(reason.clone()));
            if !item.scope.in_macro_definition {
                self.require_probes(&mut function, ProbeSite::function(location.path, item.extent), reason);
            }
            functions.push((location, function));
        }
        functions
    }

    /// Returns the functions that probes count.
    fn probed_functions(&self) -> BTreeMap<FunctionLocation<'a>, PairedFunction<'a>> {
        let mut functions = BTreeMap::new();
        for (table_index, body) in &self.probe_record.bodies {
            let table = &self.probe_record.tables[*table_index];
            let Some((path, file)) = self.files.0.get_key_value(&table.site.file) else { continue };
            let Some(item) = probed_item(body, table, file) else { continue };
            let spliced = file.spliced(table.site.extent());
            let extent = spliced.map_or(item.extent, |function| function.real_extent(item.extent));
            let location = FunctionLocation::new(path, extent);
            if let Some(PairedFunction { bodies: Ok(bodies), .. }) = functions.get_mut(&location) {
                bodies.push(body);
            } else {
                functions.insert(
                    location,
                    PairedFunction { spliced, ..self.new_function(location, item, Ok(vec![body])) },
                );
            }
        }
        functions
    }

    /// Returns an unmeasured function for each macro call outside functions that has decisions without counters.
    fn uncounted_macro_calls(&self, path: &'a Path, made_by_macros: &[&Body]) -> Vec<PairedFunction<'a>> {
        let File { outline, included_decisions, .. } = &self.files.0[path];
        let mut functions = Vec::new();
        let unseen = self.unseen_decisions(path, &outline.loose, false, made_by_macros);
        let calls = unseen.iter().filter_map(|unseen| Some((unseen.call?.extent, unseen.reason())));
        for (call, reason) in calls.unique_by(|(call, _)| *call) {
            let Some(mut function) = self.function_for_macro_call(path, call, Ok(Vec::new())) else {
                continue;
            };
            self.require_probes(&mut function, ProbeSite::call(path, call), reason);
            if function.bodies.is_err() {
                functions.push(function);
            }
        }
        for (call, included) in included_decisions {
            if let Err(reason) = included {
                functions.extend(self.function_for_macro_call(path, *call, Err(reason.clone())));
            }
        }
        functions
    }

    /// Returns `None` unless `extent` is that of a macro call outside functions.
    fn function_for_macro_call(
        &self,
        path: &'a Path,
        extent: Extent,
        bodies: Result<Vec<&'a Body>, UnmeasuredReason>,
    ) -> Option<PairedFunction<'a>> {
        let outline = &self.files.0[path].outline;
        let call = outline.loose.calls.iter().find(|call| call.extent == extent)?;
        let scope = outline.scope_of(extent)?.clone();
        let item = Item::new(FunctionKind::Function, format!("{}!", call.name), scope, extent, extent);
        Some(self.new_function(FunctionLocation::new(path, extent), Arc::new(item), bodies))
    }
}

/// Whether the author wrote a decision in the function. The `=>` in a macro's arguments is not known to be one.
fn has_own_decision(item: &Item) -> bool {
    item.constructs.decisions.iter().any(|decision| decision.kind != DecisionKind::Macro)
}

/// Whether the function at `extent` has a group, under whatever name a macro gave it.
fn has_group_at<'a>(groups: &BodyGroups<'a>, path: &'a Path, extent: Extent) -> bool {
    let next = groups.range(FunctionLocation::new(path, extent)..).next();
    next.is_some_and(|(location, _)| location.path == path && location.extent == extent)
}

/// Whether `mir_name` may be the name of `item`. MIR names a method by the file and line of its `impl`.
fn could_name(mir_name: &str, item: &Item, file: &str) -> bool {
    let file = file.rsplit('/').next().unwrap_or(file);
    match item.scope.impl_line {
        Some(line) => mir_name.contains(&format!("{file}:{line}:")),
        None => !mir_name.contains("<impl at ") && !mir_name.ends_with('}'),
    }
}

/// Of the bodies made from one item, picks those that have the author's code. The others are shells around it.
fn bodies_with_authors_code<'a>(
    item: &Item,
    mut bodies: Vec<&'a Body>,
) -> Result<Vec<&'a Body>, UnmeasuredReason> {
    if !item.constructs.decisions.is_empty() && bodies.iter().any(|body| is_async_closure_copy(body)) {
        return Err(UnmeasuredReason::AsyncClosure);
    }
    bodies
        .retain(|body| !is_async_closure_copy(body) && (!item.is_async || body.kind == BodyKind::Coroutine));
    let Some(attribute) = &item.scope.attribute_macro else {
        return if bodies.is_empty() { Err(UnmeasuredReason::NoCounters) } else { Ok(bodies) };
    };
    match bodies.iter().map(|body| regions_between_braces(body, item)).max() {
        Some(most) if most > 0 || item.is_empty || item.kind == FunctionKind::Closure => {
            bodies.retain(|body| regions_between_braces(body, item) == most);
            Ok(bodies)
        }
        _ => Err(UnmeasuredReason::RewrittenByAttribute { attribute: attribute.clone() }),
    }
}

fn is_async_closure_copy(body: &Body) -> bool {
    body.name.contains("{synthetic#")
}

/// Counts the regions of `body` that start inside the item's body, and not at one of its braces.
fn regions_between_braces(body: &Body, item: &Item) -> usize {
    let inside = Extent { start: item.body.start, end: item.body.last_character().start };
    let starts = body.regions.iter().map(|region| region.extent.start);
    starts.filter(|start| inside.contains(*start) && *start != inside.start).count()
}
