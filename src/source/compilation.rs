//! What the source says of one crate's MIR, for those who read what its functions do.

use super::files::{CrateBuild, File, Files, Placement};
use super::reduce::{Legs, MarkId};
use super::syntax::{Cfg, DeclaredType, Item, holds_token};
use crate::compiler::Body;
use crate::disk::digest_of;
use crate::model::FunctionKind;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub struct Compilation {
    pub mir: PathBuf,
    pub is_test: bool,
    /// The name by which other crates may know it.
    pub library_name: Option<String>,
    pub declarations: Declarations,
    /// Of the functions that are measured, each after its index in the catalog.
    pub bodies: Vec<(usize, CompiledBody)>,
    inventory: u64,
}

#[derive(Serialize, Deserialize)]
pub struct CompiledBody {
    /// Of its name in the MIR's text.
    pub offset: usize,
    pub safety: Safety,
    pub owner: Owner,
    pub legs: Arc<Legs>,
    /// By the numbers of MIR's coverage blocks.
    pub marks: BTreeMap<u32, MarkId>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Safety {
    Safe,
    /// Its file has unsafe code, which its callees may reach.
    NearUnsafe,
    Unsafe,
}

/// What a function is declared in.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Owner {
    Module,
    /// An inherent `impl`.
    Type(String),
    Trait,
}

/// MIR gives a path from the crate's root, or a bare name where that is unique.
#[derive(Default, Serialize, Deserialize)]
pub struct Declarations {
    types: FxHashMap<String, Vec<DeclaredType>>,
    constants: FxHashSet<(String, String)>,
    const_parameters: FxHashSet<String>,
    /// Those that the crate may depend on.
    #[serde(skip)]
    crates: Arc<BTreeSet<String>>,
}

impl Compilation {
    /// `inventory` is the digest of what the declarations and bodies come from.
    pub(super) fn new(
        build: &CrateBuild,
        inventory: u64,
        declarations: Declarations,
        crates: Arc<BTreeSet<String>>,
    ) -> Compilation {
        let (mir, is_test) = (build.mir.clone(), build.is_test);
        let library =
            mir.with_file_name(format!("lib{}.rlib", mir.file_stem().unwrap_or_default().display()));
        let library_name = (!is_test && library.exists()).then(|| build.crate_name.clone());
        let declarations = Declarations { crates, ..declarations };
        Compilation { mir, is_test, library_name, declarations, bodies: Vec::new(), inventory }
    }

    /// Of its MIR and of all that it says.
    pub fn digest(&self) -> u64 {
        let offsets = self.bodies.iter().map(|(_, body)| body.offset).collect_vec();
        digest_of((self.inventory, &self.declarations.crates, offsets))
    }
}

/// The crates that one may depend on, by the folder of its MIR: cargo puts that among its dependencies.
pub fn crates_in(folder: Option<&Path>) -> BTreeSet<String> {
    let files = folder.and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
    let names = files.filter_map(|file| {
        Some(file.file_name().to_str()?.strip_prefix("lib")?.split(['-', '.']).next()?.to_owned())
    });
    names.chain(["alloc", "core", "proc_macro", "std"].map(str::to_owned)).collect()
}

impl CompiledBody {
    pub(super) fn of(body: &Body, item: &Item, file: &File, legs: Legs) -> CompiledBody {
        let mark = |(region, mark): (&crate::compiler::Region, &Option<MarkId>)| {
            Some((*body.markers.get(region.block?.0)?, (*mark)?))
        };
        let safety = match () {
            () if !file.outline.has_unsafe => Safety::Safe,
            // A closure may stand in an unsafe block.
            () if item.kind == FunctionKind::Closure
                || holds_token(file.text.slice(item.extent), "unsafe") =>
            {
                Safety::Unsafe
            }
            () => Safety::NearUnsafe,
        };
        let owner = match item.scope.path.last().filter(|_| item.scope.impl_line.is_some()) {
            Some(name) if name.starts_with('<') => Owner::Trait,
            Some(name) => Owner::Type(name.split('<').next().unwrap_or(name).to_owned()),
            None => Owner::Module,
        };
        let marks = body.regions.iter().zip(&legs.marks).filter_map(mark).collect();
        CompiledBody { offset: body.offset, safety, owner, legs: Arc::new(legs), marks }
    }
}

impl Declarations {
    pub(super) fn of(build: &CrateBuild, tree: &BTreeMap<PathBuf, Placement>, files: &Files) -> Declarations {
        let mut declarations = Declarations::default();
        for (path, placement) in tree {
            let declared = &files.0[path].outline.declared;
            declarations.constants.extend(declared.constants.iter().cloned());
            declarations.const_parameters.extend(declared.const_parameters.iter().cloned());
            for own in &declared.types {
                let is_compiled = Cfg::all_hold(&[&placement.cfgs[..], &own.cfgs].concat(), &build.features);
                let variants = if is_compiled == Some(true) { own.variants.clone() } else { Vec::new() };
                let path = [&placement.modules[..], &own.path].concat();
                let namesakes = declarations.types.entry(path[path.len() - 1].clone()).or_default();
                namesakes.push(DeclaredType { path, variants, ..own.clone() });
            }
        }
        declarations
    }

    fn namesakes(&self, path: &str) -> &[DeclaredType] {
        path.rsplit("::").next().and_then(|name| self.types.get(name)).map_or(&[], Vec::as_slice)
    }

    fn find(&self, path: &str) -> Option<&DeclaredType> {
        let namesakes = self.namesakes(path);
        let is_it = |own: &&DeclaredType| {
            own.path.iter().eq(path.split("::")) || namesakes.len() == 1 && !path.contains("::")
        };
        namesakes.iter().filter(is_it).exactly_one().ok().filter(|_| self.is_own_path(path))
    }

    pub fn is_type(&self, path: &str) -> bool {
        self.find(path).is_some()
    }

    pub fn has_type(&self, name: &str) -> bool {
        !self.namesakes(name).is_empty()
    }

    pub fn is_only_type(&self, name: &str) -> bool {
        self.namesakes(name).len() == 1
    }

    /// Whether it may be one.
    pub fn is_union(&self, path: &str) -> bool {
        self.namesakes(path).iter().any(|own| own.is_union)
    }

    pub fn variants(&self, path: &str) -> &[(String, i128)] {
        self.find(path).map_or(&[], |own| &own.variants)
    }

    /// The same for a path that another crate prints, which may be that of a re-export.
    pub fn variants_at(&self, path: &str) -> &[(String, i128)] {
        self.find(path).filter(|own| own.path.iter().eq(path.split("::"))).map_or(&[], |own| &own.variants)
    }

    pub fn has_constant(&self, owner: &str, name: &str) -> bool {
        self.is_only_type(owner) && self.constants.contains(&(owner.to_owned(), name.to_owned()))
    }

    /// MIR prints one just as it does a constant of the crate's root.
    pub fn is_const_parameter(&self, name: &str) -> bool {
        self.const_parameters.contains(name)
    }

    /// The paths of the types in a module that is named like a crate of the standard library.
    pub fn library_look_alikes(&self) -> impl Iterator<Item = String> {
        let paths = self.types.values().flatten().map(|own| &own.path);
        paths.filter(|path| ["alloc", "core", "std"].contains(&path[0].as_str())).map(|path| path.join("::"))
    }

    /// Whether it cannot be another crate's: MIR prints `log::f` for a module's `f` and for a dependency's.
    pub fn is_own_path(&self, path: &str) -> bool {
        path.split_once("::").is_none_or(|(first, _)| !self.crates.contains(first))
    }
}
