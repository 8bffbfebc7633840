//! Every function of the crates under test, once, however many times it was compiled.

use crate::source::inventory::Compilation;
use crate::source::inventory::{InventoryEntry, FunctionHeading, ReducedBody};
use crate::source::files::{CrateBuild, FileNaming, Project};
use crate::source::inventory::Inventory;
use crate::source::reduce::Legs;
use crate::source::inventory::shapes;
use crate::compiler::{Form, Record};
use crate::model::{Extent, Function, Reason, SourceText};
use anyhow::Result;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Default)]
pub struct Catalog {
    /// By file and position.
    pub functions: Vec<Function>,
    pub sources: BTreeMap<String, SourceText>,
    pub compilations: Vec<Compilation>,
    countings: Vec<Arc<Counting>>,
    /// By file and first region.
    index: FxHashMap<(String, Extent), Vec<CountingId>>,
    /// By the id of a table of probes, with each region's counter.
    probed: FxHashMap<u64, (CountingId, Vec<u32>)>,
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
    /// Its counters are probes, which only a traced build has.
    pub is_probed: bool,
    pub own_name: String,
}

impl Catalog {
    /// `library_names` has the libraries that each build depends on, by the path of its MIR.
    pub fn of(
        project: &Project,
        builds: &[CrateBuild],
        library_names: &BTreeMap<&Path, &BTreeSet<String>>,
    ) -> Result<Catalog> {
        let builds = builds.iter().sorted_by_key(|build| (build.is_test, &build.root_source)).collect_vec();
        let namings = builds.iter().map(|build| build.naming.clone()).dedup().collect();
        let mut catalog = Catalog { namings, ..Catalog::default() };
        let (mut entries, mut files) = (Vec::new(), BTreeMap::new());
        for (index, inventory) in Inventory::of_all(project, &builds)?.into_iter().enumerate() {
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
        }

        entries.sort_by(|(_, a), (_, b)| a.heading.identity().cmp(&b.heading.identity()));
        let ordinary: FxHashSet<_> =
            builds.iter().filter(|build| !build.is_test).map(|build| &build.root_source).collect();
        let mut entries = entries.into_iter().peekable();
        while let Some((index, first)) = entries.next() {
            // What only the test build has is test code, however it got there.
            if !builds[index].is_test || !ordinary.contains(&builds[index].root_source) {
                let InventoryEntry { heading, bodies } = first;
                let others =
                    entries.peeking_take_while(|(_, next)| next.heading.identity() == heading.identity());
                let all =
                    std::iter::once((index, bodies)).chain(others.map(|(index, next)| (index, next.bodies)));
                let all = all.map(|(index, bodies)| Ok(bodies?.into_iter().map(move |body| (index, body))));
                let bodies = all.collect_vec().into_iter().flatten_ok().collect();
                if let Err(reason) = catalog.add(&heading, &builds[index].package, bodies, &builds) {
                    catalog.functions.push(heading.function(&builds[index].package, Err(reason), None));
                }
            }
        }
        catalog.make_keys_unique();

        let used: FxHashSet<_> = catalog.functions.iter().map(|function| function.file.as_str()).collect();
        // A comment above a `mod` speaks for functions in other files.
        files.retain(|_, (name, text)| used.contains(name.as_str()) || text.as_str().contains("pathcov:"));
        for (path, (name, text)) in files {
            catalog.file_names.insert(path, name.clone());
            catalog.sources.insert(name, text);
        }
        Ok(catalog)
    }

    /// Adds a function for each shape of these bodies. Each comes after the index of its build.
    fn add(
        &mut self,
        heading: &FunctionHeading,
        package: &str,
        bodies: Result<Vec<(usize, ReducedBody)>, Reason>,
        builds: &[&CrateBuild],
    ) -> Result<(), Reason> {
        let bodies = bodies?;
        let (places, first) = (shapes(bodies.iter().map(|(_, body)| body))?, self.functions.len());
        let is_alone = places.iter().all(|place| place.shape == 0);
        for (place, (index, body)) in places.into_iter().zip(bodies).sorted_by_key(|(place, _)| place.shape) {
            let ReducedBody { flow, compiled, regions, table, is_coroutine, own_name } = body;
            let function = first + place.shape;
            if function == self.functions.len() {
                let CrateBuild { crate_name, is_test, .. } = builds[index];
                let variant = (!is_alone)
                    .then(|| format!("{crate_name}{}", if *is_test { " with cfg(test)" } else { "" }));
                self.functions.push(heading.function(package, Ok(flow), variant));
            }
            if place.is_new {
                let (id, is_probed) = (CountingId(self.countings.len()), table.is_some());
                self.functions[function].has_probes |= is_probed;
                match table {
                    Some((table, counters)) => drop(self.probed.insert(table, (id, counters))),
                    None => self.index.entry((heading.file.clone(), regions[0])).or_default().push(id),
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

    /// Our name for a file that a coverage map or DWARF names, if it holds any of our functions.
    pub fn file_name(&self, compilers_name: &Path) -> Option<&str> {
        let mut originals = self.namings.iter().flat_map(|naming| naming.originals(compilers_name));
        originals.find_map(|path| self.file_names.get(&path)).map(String::as_str)
    }

    /// The counting of a table of probes, with a form for each region. No coverage map knows of it.
    pub fn probed(&self, table: u64) -> Option<(CountingId, Vec<Form>)> {
        let (id, counters) = self.probed.get(&table)?;
        Some((*id, counters.iter().map(|counter| Form(vec![(*counter, 1)])).collect()))
    }

    /// The counting that a record of `file` counts. `path` gives the record's demangled name. A record that
    /// starts like one of our functions but fits none of its countings gives that function as an error.
    pub fn find(
        &self,
        file: &str,
        record: &Record,
        path: impl Fn() -> Option<String>,
    ) -> Option<Result<CountingId, usize>> {
        let source = self.sources.get(file)?;
        let regions = record.regions.iter().map(|(extent, _)| source.in_characters(*extent)).collect_vec();
        let alike = self.index.get(&(file.to_owned(), *regions.first()?))?;
        let mut fitting =
            alike.iter().copied().filter(|id| self.counting(*id).regions == regions).collect_vec();
        let removed = |id: &CountingId| {
            let marks = self.counting(*id).legs.marks.iter().zip(&record.regions);
            marks.map(|(mark, (_, form))| (mark.is_none(), form.0.is_empty()))
        };
        let is_equal = |id: &CountingId| removed(id).all(|(ours, theirs)| ours == theirs);
        match fitting[..] {
            // rustc keeps what follows an `.await` in dead code, as it cannot tell that nothing waits there.
            [id] if self.counting(id).is_coroutine && removed(&id).all(|(ours, theirs)| ours || !theirs) => {}
            _ => fitting.retain(is_equal),
        }
        let is_straight = || record.regions.iter().map(|(_, form)| form).all_equal();
        fitting.sort_by_key(|id| self.counting(*id).legs.is_straight() != is_straight());
        if !alike.iter().map(|id| &self.counting(*id).own_name).all_equal() {
            let path = path()?;
            let words =
                path.split(|character: char| !character.is_alphanumeric() && character != '_').collect_vec();
            fitting.retain(|id| words.contains(&self.counting(*id).own_name.as_str()));
            fitting.sort_by_key(|id| {
                std::cmp::Reverse(words.iter().rposition(|word| *word == self.counting(*id).own_name))
            });
            return fitting.first().copied().map(Ok);
        }
        Some(fitting.first().copied().ok_or(self.counting(alike[0]).function))
    }
}
