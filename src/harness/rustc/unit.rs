//! One instrumented compilation of a crate.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::source::{CrateBuild, FileNaming};

/// One instrumented compilation of a crate. A library with unit tests is compiled twice, and so has two units.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CompilationUnit {
    pub package: String,
    pub crate_name: String,
    /// The crate was compiled with `cfg(test)`.
    pub is_test: bool,
    /// The absolute path of the crate root.
    pub root_source: PathBuf,
    /// The folder that rustc ran in. Relative paths in MIR and in coverage maps start there.
    pub cwd: PathBuf,
    /// The MIR file. Integration tests, examples and benchmarks have none, since their functions are not measured.
    pub mir: Option<PathBuf>,
    /// The linked file, if the crate is an executable, a `cdylib`, a `dylib` or a procedural macro.
    pub binary: Option<PathBuf>,
    pub features: Vec<String>,
    /// The `FROM` and the `TO` of each `--remap-path-prefix`, in order.
    pub remaps: Vec<(String, String)>,
    /// The crate's package is one of the packages that are being tested.
    pub selected: bool,
    /// The cargo profile asks for an opt-level above 0.
    #[serde(default)]
    pub is_optimized: bool,
    /// For a unit with MIR, the crate names of all its direct and indirect dependencies.
    /// `CompilationRecord::load_all` fills them in.
    #[serde(skip)]
    pub library_names: BTreeSet<String>,
}

impl CompilationUnit {
    /// Returns the folder for the traces of the procedural macros that ran while this unit was compiled. Only a test
    /// target has such a folder.
    pub fn expansion_traces(&self) -> Option<PathBuf> {
        if !self.is_test {
            return None;
        }
        Some(self.binary.as_ref()?.with_extension("expansion"))
    }

    /// Returns what `source` needs to read the unit's functions, or `None` if those functions are not measured.
    pub fn crate_build(&self) -> Option<CrateBuild> {
        Some(CrateBuild {
            mir: self.mir.clone()?,
            package: self.package.clone(),
            crate_name: self.crate_name.clone(),
            is_test: self.is_test,
            root_source: self.root_source.clone(),
            features: self.features.clone(),
            naming: FileNaming { cwd: self.cwd.clone(), remaps: self.remaps.clone() },
        })
    }
}
