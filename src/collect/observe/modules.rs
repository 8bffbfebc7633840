//! Finds the source function behind each function in a trace, through the *module* (the binary) that wrote the trace.

use super::decoder::CounterDecoder;
use super::recent_files::RecentFiles;
use super::unmeasured::FunctionStart;
use crate::compiler::{CounterSum, CoverageMap, DebugInfo};
use crate::disk::PortablePath;
use crate::runtime::{FunctionTrace, PROBE_TABLE_BODY_HASH, Trace};
use crate::source::{Catalog, CountingId};
use anyhow::Result;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// If there are more decoders than this when a new binary begins, all are dropped. In a large workspace, the new binary
/// mostly runs other functions.
const MAX_DECODERS: usize = 4096;

/// What a function in a trace turned out to be.
#[derive(Clone)]
pub enum TracedFunction {
    Measured(Arc<CounterDecoder>),
    /// This is a function of the catalog, with this index, but it was compiled in a way that no MIR showed.
    UnknownShape {
        function: usize,
    },
    /// This is test code, a derive, or a closure in a dependency's macro.
    Unmeasured(Option<Arc<FunctionStart>>),
}

/// Identifies a function within one module. The name is not enough, because the test build and the ordinary build of a
/// crate may share names.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct FunctionHashes {
    name: u64,
    body: u64,
}

pub struct ModuleIndex {
    /// The binaries of the build. Any other module is a doctest, or a copy that a test made.
    built_binaries: Vec<PathBuf>,
    // Tests run binary by binary, so it is enough to keep the few binaries that were read last.
    coverage_maps: RecentFiles<CoverageMap>,
    debug_info: RecentFiles<Option<DebugInfo>>,
    /// The functions that have been identified in each binary of the build.
    identified: FxHashMap<PathBuf, FxHashMap<FunctionHashes, TracedFunction>>,
    /// Instantiations share a decoder if their regions are counted by the same forms.
    decoders: FxHashMap<(CountingId, Vec<CounterSum>), Arc<CounterDecoder>>,
    /// Caches [`Catalog::file_name`].
    file_names: FxHashMap<PathBuf, Option<String>>,
}

impl ModuleIndex {
    pub fn new(built_binaries: impl Iterator<Item = PathBuf>) -> ModuleIndex {
        ModuleIndex {
            built_binaries: built_binaries.map(|path| path.real_path().unwrap_or(path)).collect(),
            coverage_maps: RecentFiles::new(),
            debug_info: RecentFiles::new(),
            identified: FxHashMap::default(),
            decoders: FxHashMap::default(),
            file_names: FxHashMap::default(),
        }
    }

    /// Returns an entry for each of the trace's functions.
    pub fn identify_functions(&mut self, catalog: &Catalog, trace: &Trace) -> Result<Vec<TracedFunction>> {
        if trace.functions.is_empty() {
            return Ok(Vec::new());
        }
        let module = self.readable_module(trace);
        let is_built = self.built_binaries.contains(&module);
        if self.decoders.len() > MAX_DECODERS && is_built && !self.identified.contains_key(&module) {
            self.identified = FxHashMap::default();
            self.decoders = FxHashMap::default();
        }

        let mut identified = self.identified.remove(&module).unwrap_or_default();
        let mut functions = Vec::new();
        for function_trace in &trace.functions {
            let hashes = FunctionHashes { name: function_trace.name_hash, body: function_trace.body_hash };
            if let Some(function) = identified.get(&hashes) {
                functions.push(function.clone());
            } else {
                let function = self.identify(catalog, &module, hashes)?;
                identified.insert(hashes, function.clone());
                functions.push(function);
            }
        }
        if is_built {
            self.identified.insert(module, identified);
        } else {
            // Another doctest may get the same path.
            self.coverage_maps.remove(&module);
        }
        Ok(functions)
    }

    /// Returns the path of the trace's module. A test may have run a copy of a binary and then deleted that copy. In
    /// that case, this returns a binary of the build that has all of the trace's functions.
    fn readable_module(&self, trace: &Trace) -> PathBuf {
        if !trace.module.exists()
            && let Some(original) =
                self.built_binaries.iter().find(|binary| has_all_functions(binary, &trace.functions))
        {
            return original.clone();
        }
        trace.module.clone()
    }

    fn identify(
        &mut self,
        catalog: &Catalog,
        module: &Path,
        hashes: FunctionHashes,
    ) -> Result<TracedFunction> {
        if let Some((counting, forms)) = catalog.probed(hashes.name) {
            return Ok(self.with_decoder(catalog, counting, forms));
        }
        if hashes.body == PROBE_TABLE_BODY_HASH {
            return Ok(TracedFunction::Unmeasured(None));
        }
        let map = self.coverage_maps.get_or_read(module, || CoverageMap::read(module))?;
        let record = map.record(hashes.name, hashes.body)?;
        let file_name = self
            .file_names
            .entry(record.file.clone())
            .or_insert_with(|| catalog.file_name(&record.file).map(str::to_owned));
        let found = file_name.as_ref().and_then(|file| catalog.find(file, &record, || map.name(hashes.name)));
        match found {
            Some(Ok(counting)) => {
                let forms = record.regions.into_iter().map(|(_, form)| form).collect();
                Ok(self.with_decoder(catalog, counting, forms))
            }
            Some(Err(function)) => Ok(TracedFunction::UnknownShape { function }),
            None => {
                let line = record.regions.first().map_or(0, |(region, _)| region.start.line);
                Ok(TracedFunction::Unmeasured(Some(Arc::new(FunctionStart { file: record.file, line }))))
            }
        }
    }

    /// Finds or creates the decoder for a function whose regions are counted by `forms`.
    fn with_decoder(&mut self, catalog: &Catalog, id: CountingId, forms: Vec<CounterSum>) -> TracedFunction {
        let key = (id, forms);
        if let Some(decoder) = self.decoders.get(&key) {
            return TracedFunction::Measured(Arc::clone(decoder));
        }
        let counting = catalog.counting(id);
        let function = counting.function;
        let Ok(flow) = &catalog.functions[function].flow else {
            return TracedFunction::UnknownShape { function };
        };
        let Ok(graph) = flow.graph() else { return TracedFunction::UnknownShape { function } };
        let (_, forms) = &key;
        let decoder = Arc::new(CounterDecoder::new(Arc::clone(counting), flow, graph, forms));
        self.decoders.insert(key, Arc::clone(&decoder));
        TracedFunction::Measured(decoder)
    }

    pub fn debug_info(&mut self, module: &Path) -> Option<&DebugInfo> {
        if !self.built_binaries.iter().any(|binary| binary == module) {
            // Another doctest may have had the same path.
            self.debug_info.remove(module);
        }
        self.debug_info.get_or_read(module, || Ok(DebugInfo::read(module))).ok()?.as_ref()
    }
}

fn has_all_functions(binary: &Path, functions: &[FunctionTrace]) -> bool {
    let Ok(map) = CoverageMap::read(binary) else { return false };
    functions.iter().all(|function| {
        // Tables of probes are in no coverage map.
        function.body_hash == PROBE_TABLE_BODY_HASH
            || map.record(function.name_hash, function.body_hash).is_ok()
    })
}
