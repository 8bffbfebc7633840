//! Pairs one compilation's MIR bodies with the functions that the author wrote.
//!
//! Each decision that may be compiled ends up in a function of the list, which has either counts for it or a reason.

use crate::source::files::{CrateBuild, File, Files, Placement};
use crate::source::includes::no_counters;
use super::mir_file::{MirFile, RealPaths};
use super::owners::{item_of, probed_item};
use super::probe_record::{ProbeRecord, ProbeSite};
use crate::source::includes::spliced::SplicedFunction;
use crate::source::syntax::{Cfg, Constructs, Item};
use super::unseen::unseen;
use crate::compiler::{Body, BodyKind, own_name};
use crate::model::{DecisionKind, Extent, FunctionKind, Position, Reason};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A source function in one compilation.
pub struct PairedFunction<'a> {
    /// The real path of its file.
    pub path: &'a Path,
    pub file: &'a File,
    pub item: Arc<Item>,
    /// The item's name, with a macro's `$name` filled in.
    pub own_name: &'a str,
    pub placement: &'a Placement,
    /// One for each time that a macro made it. An error says why it has none.
    pub bodies: Result<Vec<&'a Body>, Reason>,
    /// Where probes could make up for the counters that it lacks.
    pub needs: Vec<ProbeSite>,
    /// The text that the item and its bodies refer to, if that is not the file's.
    pub spliced: Option<&'a SplicedFunction>,
}

impl PairedFunction<'_> {
    /// Whether an attribute such as `#[coverage(off)]` excludes it.
    pub fn is_excluded(&self) -> bool {
        self.item.scope.is_excluded.unwrap_or(self.placement.is_excluded)
    }

    /// What stands in its file for an extent of the item or of its bodies.
    pub fn real_extent(&self, extent: Extent) -> Extent {
        self.spliced.map_or(extent, |function| function.real_extent(extent))
    }
}

/// One compilation, with what the source says of it.
pub struct FunctionPairing<'a> {
    pub build: &'a CrateBuild,
    pub mir: &'a MirFile,
    pub probed: &'a ProbeRecord,
    pub tree: &'a BTreeMap<PathBuf, Placement>,
    pub files: &'a Files,
    pub paths: &'a RealPaths<'a>,
}

/// A file, a function's extent, and the name that a `macro_rules!` gave it.
type FunctionKey<'a> = (&'a Path, Extent, &'a str);
type BodyGroups<'a> = BTreeMap<FunctionKey<'a>, (Arc<Item>, Vec<&'a Body>)>;

impl<'a> FunctionPairing<'a> {
    pub fn list(&self) -> Vec<PairedFunction<'a>> {
        let counted = self.counted();
        // What a macro makes a function of is no longer in the body around it.
        let mut made: FxHashMap<&Path, Vec<&Body>> = FxHashMap::default();
        for ((path, ..), (_, bodies)) in counted.iter().filter(|(_, (item, _))| item.is_made()) {
            made.entry(path).or_default().extend(bodies);
        }
        let made_in = |path: &Path| made.get(path).map_or(&[][..], Vec::as_slice);

        let mut all = BTreeMap::new();
        for (key, (item, bodies)) in counted {
            all.extend(self.check(key, item, bodies, made_in(key.0)).map(|paired| (key, paired)));
        }
        all.extend(self.displaced());
        let mut probed = BTreeMap::new();
        for (table, body) in &self.probed.bodies {
            let table = &self.probed.tables[*table];
            let Some((path, file)) = self.files.0.get_key_value(&table.site.file) else { continue };
            if let Some(item) = probed_item(body, table, file) {
                let spliced = file.spliced(table.site.extent());
                let extent = spliced.map_or(item.extent, |function| function.real_extent(item.extent));
                probed.entry((&**path, extent, "")).or_insert((item, spliced, Vec::new())).2.push(body);
            }
        }
        for (key, (item, spliced, bodies)) in probed {
            all.insert(key, PairedFunction { spliced, ..self.paired(key, item, Ok(bodies)) });
        }
        // The decisions of an included expression belong to the function that includes it.
        let spliced = self.files.0.values().flat_map(|file| file.included_decisions.values().flatten());
        let included: Vec<&Path> = spliced.flat_map(SplicedFunction::included_files).collect();
        let other_files = self.tree.keys().filter(|path| !included.contains(&path.as_path()));
        let loose = other_files.flat_map(|path| self.loose(path, made_in(path)));
        let all = all.into_values().chain(loose);
        all.filter(|paired| self.is_compiled(&paired.item.scope.cfgs, paired.placement) != Some(false))
            .collect()
    }

    fn paired(
        &self,
        (path, _, name): FunctionKey<'a>,
        item: Arc<Item>,
        bodies: Result<Vec<&'a Body>, Reason>,
    ) -> PairedFunction<'a> {
        let own_name = bodies.iter().flatten().next().map_or(name, |body| own_name(&body.name));
        let (file, placement) = (&self.files.0[path], self.placement(path));
        PairedFunction { path, file, item, own_name, placement, bodies, needs: Vec::new(), spliced: None }
    }

    fn placement(&self, path: &Path) -> &'a Placement {
        static ELSEWHERE: Placement =
            Placement { modules: Vec::new(), cfgs: Vec::new(), others: Vec::new(), is_excluded: false };
        self.tree.get(path).unwrap_or(&ELSEWHERE)
    }

    fn is_compiled(&self, cfgs: &[Cfg], placement: &Placement) -> Option<bool> {
        Cfg::all_hold(&[&placement.cfgs[..], cfgs].concat(), &self.build.features)
    }

    fn place(&self, body: &'a Body) -> Option<(FunctionKey<'a>, Arc<Item>)> {
        let (path, file) = self.files.0.get_key_value(self.paths.by_name.get(body.file.as_str())?)?;
        let item = item_of(body, &file.outline)?;
        let name = if item.scope.in_macro_definition { own_name(&body.name) } else { "" };
        Some(((path, item.extent, name), item))
    }

    /// The functions that have counters, and with no bodies those that may be compiled without.
    fn counted(&self) -> BodyGroups<'a> {
        let mut unplaced: Vec<&str> = self.mir.content.uncounted.iter().map(String::as_str).collect();
        let mut groups = BodyGroups::new();
        for body in &self.mir.content.bodies {
            match self.place(body) {
                Some((key, item)) => groups.entry(key).or_insert((item, Vec::new())).1.push(body),
                None => unplaced.push(&body.name),
            }
        }
        let by_own_name = unplaced.into_iter().into_group_map_by(|name| own_name(name));
        for (path, placement) in self.tree {
            let file = &self.files.0[path];
            for item in &file.outline.items {
                let (scope, names) = (&item.scope, by_own_name.get(item.name.as_str()).into_iter().flatten());
                let decides = item.constructs.decisions.iter().any(|own| own.kind != DecisionKind::Macro);
                let is_rewritten = scope.attribute_macro.is_some();
                let is_wanted = if scope.in_macro_definition {
                    let is_listed = groups.range((&**path, item.extent, "")..).next();
                    let is_listed = is_listed.is_some_and(|(key, _)| (key.0, key.1) == (path, item.extent));
                    decides && is_rewritten && !is_listed && names.into_iter().next().is_some()
                } else {
                    // MIR has no usable place for what an attribute macro made.
                    let is_sure = is_rewritten && self.is_compiled(&scope.cfgs, placement) == Some(true);
                    is_rewritten && item.kind == FunctionKind::Closure && !item.is_empty
                        || item.kind == FunctionKind::Closure
                            && file.included_decisions.contains_key(&item.extent)
                        || decides && (is_rewritten || scope.in_macro_call)
                        || names.into_iter().any(|name| is_sure || could_name(name, item, &file.name))
                };
                if is_wanted {
                    let name = if scope.in_macro_definition { item.name.as_str() } else { "" };
                    groups.entry((path, item.extent, name)).or_insert_with(|| (Arc::clone(item), Vec::new()));
                }
            }
        }
        groups
    }

    /// Lists a function by rustc's counters, if they show all its decisions. None if it is not compiled.
    fn check(
        &self,
        key: FunctionKey<'a>,
        item: Arc<Item>,
        bodies: Vec<&'a Body>,
        made: &[&Body],
    ) -> Option<PairedFunction<'a>> {
        let own_name = bodies.first().map_or(key.2, |body| own_name(&body.name));
        let mut paired = PairedFunction { own_name, ..self.paired(key, Arc::clone(&item), choose(&item, bodies)) };
        let included = paired.file.included_decisions.get(&item.extent);
        if let Some(Err(reason)) = included {
            paired.bodies = Err(reason.clone());
            return Some(paired);
        }
        if item.scope.in_macro_definition || item.is_made() {
            return Some(paired);
        }
        let own = ProbeSite::function(key.0, item.extent);
        let lacks = match &paired.bodies {
            Err(_) if self.probed.trial(&own) == Some(&Ok(())) => return None,
            Err(reason) => vec![(own, reason.clone())],
            Ok(_) if let Some(Ok(function)) = included => {
                function.included_files().take(1).map(|path| (own.clone(), no_counters(path))).collect()
            }
            Ok(bodies) => {
                let is_rewritten = item.scope.attribute_macro.is_some();
                let lacks = self.lacks(key.0, &item.constructs, is_rewritten, &[bodies, made].concat());
                lacks
                    .into_iter()
                    .map(|(call, reason)| (call.unwrap_or_else(|| own.clone()), reason))
                    .collect()
            }
        };
        lacks.into_iter().rev().for_each(|(site, reason)| self.note_lack(&mut paired, site, reason));
        Some(paired)
    }

    /// For each decision that these bodies do not show, its macro call and the reason.
    fn lacks(
        &self,
        path: &Path,
        constructs: &Constructs,
        is_rewritten: bool,
        bodies: &[&Body],
    ) -> Vec<(Option<ProbeSite>, Reason)> {
        if constructs.decisions.is_empty() || constructs.calls.is_empty() && !is_rewritten {
            return Vec::new();
        }
        let regions = bodies.iter().flat_map(|body| &body.regions);
        let starts: Vec<Position> = regions.map(|region| region.extent.start).sorted().collect();
        let may_hold = |cfgs: &[Cfg]| self.is_compiled(cfgs, self.placement(path)) != Some(false);
        let unseen = unseen(constructs, is_rewritten, &starts, &self.files.0[path].outline, may_hold);
        unseen.iter().map(|own| (own.call.map(|call| ProbeSite::call(path, call.extent)), own.reason())).collect()
    }

    fn note_lack(&self, paired: &mut PairedFunction, site: ProbeSite, reason: Reason) {
        paired.bodies = match self.probed.trial(&site) {
            Some(Ok(())) => return,
            Some(Err(obstacle)) => Err(format!("{reason}, and {obstacle}")),
            None => Err(reason),
        };
        paired.needs.push(site);
    }

    /// The functions whose counters are muted, as probes that are not their own have landed in them.
    fn displaced(&self) -> impl Iterator<Item = (FunctionKey<'a>, PairedFunction<'a>)> {
        let placed = self.mir.content.probed.iter().filter_map(|probed| self.place(&probed.body));
        placed.filter(|(_, item)| !item.is_made()).filter_map(|(key, item)| {
            let reason = "a macro puts decisions into it that rustc does not count".to_owned();
            let mut paired = self.paired(key, Arc::clone(&item), Err(reason.clone()));
            if item.scope.in_macro_definition {
                return (!item.constructs.decisions.is_empty()).then_some((key, paired));
            }
            self.note_lack(&mut paired, ProbeSite::function(key.0, item.extent), reason);
            Some((key, paired))
        })
    }

    /// The macro calls outside any function that have decisions with no counts.
    fn loose(&self, path: &'a Path, made: &[&Body]) -> Vec<PairedFunction<'a>> {
        let File { outline, included_decisions, .. } = &self.files.0[path];
        let listed_call = |extent: Extent, bodies| {
            let call = outline.loose.calls.iter().find(|call| call.extent == extent)?;
            let (name, scope) = (format!("{}!", call.name), outline.scope_of(extent)?.clone());
            let item = Item::new(FunctionKind::Function, name, scope, extent, extent);
            Some(self.paired((path, extent, ""), Arc::new(item), bodies))
        };
        let mut all = Vec::new();
        let lacks = self.lacks(path, &outline.loose, false, made).into_iter();
        let calls = lacks.filter_map(|(site, reason)| Some((site?, reason)));
        for (site, reason) in calls.unique_by(|(site, _)| site.extent()) {
            let Some(mut paired) = listed_call(site.extent(), Ok(Vec::new())) else { continue };
            self.note_lack(&mut paired, site, reason);
            if paired.bodies.is_err() {
                all.push(paired);
            }
        }
        for (extent, included) in included_decisions {
            if let Err(reason) = included {
                all.extend(listed_call(*extent, Err(reason.clone())));
            }
        }
        all
    }
}

fn could_name(mir_name: &str, item: &Item, file: &str) -> bool {
    let file = file.rsplit('/').next().unwrap_or(file);
    match item.scope.impl_line {
        Some(line) => mir_name.contains(&format!("{file}:{line}:")),
        None => !mir_name.contains("<impl at ") && !mir_name.ends_with('}'),
    }
}

/// Of the bodies made from one item, those that hold the author's code. The others are shells around it.
fn choose<'a>(item: &Item, mut bodies: Vec<&'a Body>) -> Result<Vec<&'a Body>, String> {
    let has_decisions = !item.constructs.decisions.is_empty();
    let is_second_copy = |body: &&Body| body.name.contains("{synthetic#");
    if has_decisions && bodies.iter().any(is_second_copy) {
        return Err("rustc compiles an async closure twice, and one copy loses its counters".to_owned());
    }
    bodies.retain(|body| !is_second_copy(body) && (!item.is_async || body.kind == BodyKind::Coroutine));
    let Some(attribute) = &item.scope.attribute_macro else {
        return if bodies.is_empty() {
            Err("rustc gave its body no counters".to_owned())
        } else {
            Ok(bodies)
        };
    };
    let inside = Extent { start: item.body.start, end: item.body.last_character().start };
    let own_regions = |body: &Body| {
        body.regions
            .iter()
            .filter(|region| inside.contains(region.extent.start) && region.extent.start != inside.start)
            .count()
    };
    let most = bodies
        .iter()
        .map(|body| own_regions(body))
        .max()
        .filter(|most| *most > 0 || item.is_empty || item.kind == FunctionKind::Closure);
    let most =
        most.ok_or_else(|| format!("`#[{attribute}]` rewrites its body, and rustc gives that no counters"))?;
    bodies.retain(|body| own_regions(body) == most);
    Ok(bodies)
}
