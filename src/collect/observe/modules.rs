//! Finds our function behind each instantiation in a trace, through the binary that wrote it.

use super::decoder::Decoder;
use super::unmeasured::Start;
use crate::compiler::{CoverageMap, DebugInfo, Form};
use crate::runtime::Trace;
use crate::source::{Catalog, CountingId};
use anyhow::Result;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Past this, they are dropped when a new binary begins: in a large workspace it mostly runs other functions.
const MOST_DECODERS: usize = 4096;
/// What a table of probes has in place of a body's hash.
const PROBES: u64 = u64::MAX;

#[derive(Clone)]
pub enum Target {
    Function(Arc<Decoder>),
    /// One of our functions, compiled in a way that no MIR showed us.
    Misfit(usize),
    /// Test code, a derive, or a closure in a dependency's macro.
    Other(Option<Start>),
}

#[derive(Default)]
pub struct Modules {
    /// The binaries of the build. Any other is a doctest, or a copy that a test made.
    built: Vec<PathBuf>,
    /// Tests run binary by binary, so the few that were read last are enough to keep.
    maps: Recent<CoverageMap>,
    debug_info: Recent<Option<DebugInfo>>,
    /// By binary, then name hash and body hash: the test and ordinary builds of a crate may share names.
    targets: FxHashMap<PathBuf, FxHashMap<(u64, u64), Target>>,
    decoders: FxHashMap<(CountingId, Vec<Form>), Arc<Decoder>>,
    file_names: FxHashMap<PathBuf, Option<String>>,
}

impl Modules {
    pub fn new(built: impl Iterator<Item = PathBuf>) -> Modules {
        Modules {
            built: built.map(|path| path.canonicalize().unwrap_or(path)).collect(),
            ..Modules::default()
        }
    }

    /// One for each of the trace's functions.
    pub fn targets(&mut self, catalog: &Catalog, trace: &Trace) -> Result<Vec<Target>> {
        if trace.functions.is_empty() {
            return Ok(Vec::new());
        }
        let keys = || trace.functions.iter().map(|function| (function.name_hash, function.body_hash));
        let module = self.readable_module(&trace.module, keys().collect());
        if self.decoders.len() > MOST_DECODERS
            && self.built.contains(&module)
            && !self.targets.contains_key(&module)
        {
            (self.targets, self.decoders) = Default::default();
        }
        let mut known = self.targets.remove(&module).unwrap_or_default();
        let mut targets = Vec::new();
        for key in keys() {
            let target = match known.get(&key) {
                Some(target) => target.clone(),
                None => self.identify(catalog, &module, key)?,
            };
            targets.push(known.entry(key).or_insert(target).clone());
        }
        if self.built.contains(&module) {
            self.targets.insert(module, known);
        } else {
            // Another doctest may take its name.
            self.maps.0.retain(|(path, _)| *path != module);
        }
        Ok(targets)
    }

    /// A test may run a copy of a binary and delete it. The original has the same records.
    fn readable_module(&mut self, module: &Path, keys: Vec<(u64, u64)>) -> PathBuf {
        if module.exists() {
            return module.to_owned();
        }
        let has_all = |path: &&PathBuf| {
            CoverageMap::read(path).is_ok_and(|map| {
                keys.iter().all(|(name, body)| *body == PROBES || map.record(*name, *body).is_ok())
            })
        };
        self.built.iter().find(has_all).map_or(module, PathBuf::as_path).to_owned()
    }

    fn identify(
        &mut self,
        catalog: &Catalog,
        module: &Path,
        (name_hash, body_hash): (u64, u64),
    ) -> Result<Target> {
        if let Some(key) = catalog.probed(name_hash) {
            return Ok(self.target(catalog, key));
        }
        if body_hash == PROBES {
            return Ok(Target::Other(None));
        }
        let map = self.maps.get(module, || CoverageMap::read(module))?;
        let record = map.record(name_hash, body_hash)?;
        let file = self
            .file_names
            .entry(record.file.clone())
            .or_insert_with(|| catalog.file_name(&record.file).map(str::to_owned));
        let id = match file.as_ref().and_then(|file| catalog.find(file, &record, || map.name(name_hash))) {
            Some(Ok(id)) => id,
            Some(Err(function)) => return Ok(Target::Misfit(function)),
            None => {
                let line = record.regions.first().map_or(0, |(region, _)| region.start.line);
                return Ok(Target::Other(Some(Arc::new((record.file, line)))));
            }
        };
        Ok(self.target(catalog, (id, record.regions.into_iter().map(|(_, form)| form).collect())))
    }

    fn target(&mut self, catalog: &Catalog, key: (CountingId, Vec<Form>)) -> Target {
        if let Some(decoder) = self.decoders.get(&key) {
            return Target::Function(Arc::clone(decoder));
        }
        let counting = catalog.counting(key.0);
        let Ok(flow) = &catalog.functions[counting.function].flow else {
            return Target::Misfit(counting.function);
        };
        let Ok(graph) = flow.graph() else { return Target::Misfit(counting.function) };
        let decoder = Arc::new(Decoder::new(Arc::clone(counting), flow, graph, key.1.iter()));
        self.decoders.insert(key, Arc::clone(&decoder));
        Target::Function(decoder)
    }

    pub fn debug_info(&mut self, module: &Path) -> Option<&DebugInfo> {
        if !self.built.iter().any(|built| built == module) {
            self.debug_info.0.retain(|(path, _)| path != module);
        }
        self.debug_info.get(module, || Ok(DebugInfo::read(module))).ok()?.as_ref()
    }
}

struct Recent<T>(Vec<(PathBuf, T)>);

impl<T> Default for Recent<T> {
    fn default() -> Self {
        Recent(Vec::new())
    }
}

impl<T> Recent<T> {
    const KEPT: usize = 4;

    fn get(&mut self, path: &Path, read: impl FnOnce() -> Result<T>) -> Result<&T> {
        let entry = match self.0.iter().position(|(known, _)| known == path) {
            Some(index) => self.0.remove(index),
            None => (path.to_owned(), read()?),
        };
        self.0.truncate(Self::KEPT - 1);
        Ok(&self.0.insert_mut(0, entry).1)
    }
}
