//! Every function of the crates under test, once, however many times it was compiled.

mod dependency_errors;

use super::files::{CrateBuild, FileNaming, WorkspaceFolders};
use super::inventory::{Compilation, FunctionHeading, Inventory, InventoryEntry, ReducedBody, assign_shapes};
use super::reduce::Legs;
use crate::compiler::{CounterSum, CoverageRecord};
use crate::model::{Extent, Function, SourceText, UnmeasuredReason, is_identifier_char};
use anyhow::Result;
use dependency_errors::{CrateNames, WorkspaceNames};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Default)]
pub struct Catalog {
    /// The functions are sorted by file and position.
    pub functions: Vec<Function>,
    pub sources: BTreeMap<String, SourceText>,
    pub compilations: Vec<Compilation>,
    countings: Vec<Arc<Counting>>,
    /// The countings that use rustc's counters, by file and first region.
    by_first_region: FxHashMap<(String, Extent), Vec<CountingId>>,
    /// The countings that use probes, by the id of their table. Each comes with the counter of each region.
    by_probe_table: FxHashMap<u64, (CountingId, Vec<u32>)>,
    /// Our name for each file, by its real path.
    file_names: FxHashMap<PathBuf, String>,
    namings: Vec<FileNaming>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CountingId(usize);

/// How one compilation of a function is counted.
pub struct Counting {
    /// An index into [`Catalog::functions`].
    pub function: usize,
    pub regions: Vec<Extent>,
    pub legs: Arc<Legs>,
    pub is_coroutine: bool,
    /// The counters are probes, which only a traced build has.
    pub is_probed: bool,
    pub own_name: String,
}

/// A reduced body, after the index of the build that it comes from.
type BodyInBuild = (usize, ReducedBody);

impl Catalog {
    /// `library_names` has the libraries that each build depends on, by the path of its MIR. `member_names` has the
    /// workspace's crates that were built, even if they are not to be measured.
    pub fn from_builds(
        project: &WorkspaceFolders,
        builds: &[CrateBuild],
        library_names: &BTreeMap<&Path, &BTreeSet<String>>,
        member_names: &BTreeSet<String>,
    ) -> Result<Catalog> {
        let builds = builds.iter().sorted_by_key(|build| (build.is_test, &build.root_source)).collect_vec();
        let namings = builds.iter().map(|build| build.naming.clone()).dedup().collect();
        let mut catalog = Catalog { namings, ..Catalog::default() };
        let mut entries = Vec::new();
        let mut files = BTreeMap::new();
        let mut function_names = Vec::new();
        for (index, inventory) in Inventory::for_builds(project, &builds)?.into_iter().enumerate() {
            let build = builds[index];
            let libraries = library_names.get(build.mir.as_path()).copied().cloned().unwrap_or_default();
            catalog.compilations.push(Compilation::new(
                build,
                inventory.digest,
                inventory.declarations,
                libraries,
            ));
            entries.extend(inventory.entries.into_iter().map(|entry| (index, entry)));
            files.extend(inventory.files);
            function_names.push(inventory.function_names);
        }
        catalog.keep_calls_of_dependencies(&mut entries, &builds, &function_names, member_names);
        catalog.add_entries(entries, &builds);
        catalog.make_keys_unique();

        let used: FxHashSet<_> = catalog.functions.iter().map(|function| function.file.as_str()).collect();
        // A waiver comment above a `mod` applies to functions in other files, so its file is kept too.
        files.retain(|_, (name, text)| used.contains(name.as_str()) || text.as_str().contains("pathcov:"));
        for (path, (name, text)) in files {
            catalog.file_names.insert(path, name.clone());
            catalog.sources.insert(name, text);
        }
        Ok(catalog)
    }

    /// Removes from each body the fallible calls whose error may be the workspace's own.
    fn keep_calls_of_dependencies(
        &self,
        entries: &mut [(usize, InventoryEntry)],
        builds: &[&CrateBuild],
        function_names: &[BTreeSet<String>],
        member_names: &BTreeSet<String>,
    ) {
        let mut crates = Vec::new();
        for (build, compilation, functions) in itertools::izip!(builds, &self.compilations, function_names) {
            crates.push(CrateNames {
                crate_name: &build.crate_name,
                declarations: &compilation.declarations,
                functions,
            });
        }
        for own_entries in entries.chunk_by_mut(|(one, _), (next, _)| one == next) {
            let index = own_entries[0].0;
            let libraries = &self.compilations[index].library_names;
            let names = WorkspaceNames::new(crates[index], &crates, libraries, member_names);
            for body in own_entries.iter_mut().flat_map(|(_, entry)| entry.bodies.iter_mut().flatten()) {
                body.fallible_calls.retain(|(_, call)| names.is_dependency_error(call));
            }
        }
    }

    /// Joins the entries that stand for the same function, and adds it. Each entry comes after the index of its build.
    fn add_entries(&mut self, mut entries: Vec<(usize, InventoryEntry)>, builds: &[&CrateBuild]) {
        // The sort is stable, so the entry of an ordinary build stays before that of a test build.
        entries.sort_by(|(_, one), (_, other)| one.heading.identity().cmp(&other.heading.identity()));
        let roots_of_ordinary_builds: FxHashSet<_> =
            builds.iter().filter(|build| !build.is_test).map(|build| &build.root_source).collect();
        let mut entries = entries.into_iter().peekable();
        while let Some((index, InventoryEntry { heading, bodies })) = entries.next() {
            let build = builds[index];
            // What only the test build has is test code, however it got there.
            if build.is_test && roots_of_ordinary_builds.contains(&build.root_source) {
                continue;
            }
            let mut bodies_by_build = vec![(index, bodies)];
            while let Some((index, entry)) =
                entries.next_if(|(_, next)| next.heading.identity() == heading.identity())
            {
                bodies_by_build.push((index, entry.bodies));
            }
            if let Err(reason) = self.add_measured(&heading, &build.package, bodies_by_build, builds) {
                self.functions.push(heading.to_function(&build.package, Err(reason), None));
            }
        }
    }

    /// Adds a function for each shape among the bodies. It adds nothing if the function is unmeasured in any build.
    fn add_measured(
        &mut self,
        heading: &FunctionHeading,
        package: &str,
        bodies_by_build: Vec<(usize, Result<Vec<ReducedBody>, UnmeasuredReason>)>,
        builds: &[&CrateBuild],
    ) -> Result<(), UnmeasuredReason> {
        let mut bodies: Vec<BodyInBuild> = Vec::new();
        for (index, in_build) in bodies_by_build {
            bodies.extend(in_build?.into_iter().map(|body| (index, body)));
        }
        let assignments = assign_shapes(bodies.iter().map(|(_, body)| body))?;
        let has_several_shapes = assignments.iter().any(|assignment| assignment.shape > 0);
        let first_function = self.functions.len();
        let by_shape = assignments.into_iter().zip(bodies).sorted_by_key(|(assignment, _)| assignment.shape);
        for (assignment, (index, body)) in by_shape {
            let ReducedBody { flow, compiled, regions, table, is_coroutine, own_name, fallible_calls } = body;
            let dependency_errors = fallible_calls.into_iter().map(|(edge, _)| edge).collect_vec();
            let function = first_function + assignment.shape;
            if function == self.functions.len() {
                let variant = if has_several_shapes { Some(variant_name(builds[index])) } else { None };
                self.functions
                    .push(Function { dependency_errors, ..heading.to_function(package, Ok(flow), variant) });
            } else if !builds[index].is_test {
                // Another build may call another function there. A test build adds only names that hide a known origin.
                self.functions[function].dependency_errors.retain(|edge| dependency_errors.contains(edge));
            }
            if assignment.has_new_counting {
                let id = CountingId(self.countings.len());
                let is_probed = table.is_some();
                if let Some((table_id, counters)) = table {
                    self.functions[function].has_probes = true;
                    self.by_probe_table.insert(table_id, (id, counters));
                } else {
                    self.by_first_region.entry((heading.file.clone(), regions[0])).or_default().push(id);
                }
                let legs = Arc::clone(&compiled.legs);
                self.countings.push(Arc::new(Counting {
                    function,
                    regions,
                    legs,
                    is_coroutine,
                    is_probed,
                    own_name,
                }));
            }
            self.compilations[index].bodies.push((function, compiled));
        }
        Ok(())
    }

    fn make_keys_unique(&mut self) {
        let mut seen = FxHashMap::default();
        for function in &mut self.functions {
            let count = seen.entry(function.key.clone()).and_modify(|count| *count += 1).or_insert(1);
            if *count > 1 {
                function.key += &format!("#{count}");
            }
        }
    }

    /// For each function, the regions whose code was compiled. One that several builds share is repeated.
    pub fn regions(&self) -> Vec<Vec<Extent>> {
        let mut regions = vec![Vec::new(); self.functions.len()];
        for counting in self.countings() {
            let compiled =
                counting.regions.iter().zip(&counting.legs.marks).filter(|(_, mark)| mark.is_some());
            regions[counting.function].extend(compiled.map(|(region, _)| *region));
        }
        regions
    }

    pub fn countings(&self) -> impl Iterator<Item = &Counting> {
        self.countings.iter().map(Arc::as_ref)
    }

    pub fn counting(&self, id: CountingId) -> &Arc<Counting> {
        &self.countings[id.0]
    }

    /// Returns our name for a file that a coverage map or DWARF names, if the file has any of our functions.
    pub fn file_name(&self, compilers_name: &Path) -> Option<&str> {
        let mut originals = self.namings.iter().flat_map(|naming| naming.originals(compilers_name));
        originals.find_map(|path| self.file_names.get(&path)).map(String::as_str)
    }

    /// Returns the counting of a table of probes, with a form for each region. No coverage map lists such a table.
    pub fn probed(&self, table: u64) -> Option<(CountingId, Vec<CounterSum>)> {
        let (id, counters) = self.by_probe_table.get(&table)?;
        Some((*id, counters.iter().map(|counter| CounterSum(vec![(*counter, 1)])).collect()))
    }

    /// Finds the counting that a coverage map's record for `file` stands for. `path` gives the record's demangled name.
    ///
    /// If the record starts like one of our functions but fits none of its countings, the error is that function's
    /// index.
    pub fn find(
        &self,
        file: &str,
        record: &CoverageRecord,
        path: impl Fn() -> Option<String>,
    ) -> Option<Result<CountingId, usize>> {
        let source = self.sources.get(file)?;
        let regions = record.regions.iter().map(|(extent, _)| source.in_characters(*extent)).collect_vec();
        let candidates = self.by_first_region.get(&(file.to_owned(), *regions.first()?))?;
        let mut fitting =
            candidates.iter().copied().filter(|id| self.counting(*id).regions == regions).collect_vec();
        // rustc keeps what follows an `.await` in dead code, as it cannot tell that nothing waits there.
        let may_keep_dead_code = matches!(fitting[..], [only] if self.counting(only).is_coroutine);
        fitting.retain(|id| self.counting(*id).has_same_live_regions(record, may_keep_dead_code));
        if fitting.len() > 1 {
            let is_straight = record.regions.iter().map(|(_, form)| form).all_equal();
            fitting.sort_by_key(|id| self.counting(*id).legs.is_straight() != is_straight);
        }
        if candidates.iter().map(|id| &self.counting(*id).own_name).all_equal() {
            return Some(fitting.first().copied().ok_or(self.counting(candidates[0]).function));
        }
        // A macro made several functions of the same code. The one whose name comes last in the path is meant.
        let path = path()?;
        let mut words = path.rsplit(|character| !is_identifier_char(character));
        words.find_map(|word| fitting.iter().copied().find(|id| self.counting(*id).own_name == word)).map(Ok)
    }
}

impl Counting {
    /// Whether the compiler removed the code of the same regions here as in `record`.
    fn has_same_live_regions(&self, record: &CoverageRecord, record_may_keep_more: bool) -> bool {
        self.legs.marks.iter().zip(&record.regions).all(|(mark, (_, form))| {
            let is_live_in_record = !form.0.is_empty();
            mark.is_some() == is_live_in_record || record_may_keep_more && is_live_in_record
        })
    }
}

/// Names the build that a function comes from, where builds differ in the function's shape.
fn variant_name(build: &CrateBuild) -> String {
    if build.is_test { format!("{} with cfg(test)", build.crate_name) } else { build.crate_name.clone() }
}
