//! What `feasibility` needs in order to read the code of one crate's functions in its MIR.

use super::declarations::Declarations;
use crate::compiler::Body;
use crate::disk::digest_of;
use crate::source::files::{CrateBuild, File};
use crate::source::reduce::{Legs, MarkId};
use crate::source::syntax::Item;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

pub struct Compilation {
    pub mir: PathBuf,
    pub is_test: bool,
    pub declarations: Declarations,
    /// The names of the libraries that the crate depends on, at any depth.
    pub library_names: BTreeSet<String>,
    /// The bodies of the measured functions, each after its function's index in the catalog.
    pub bodies: Vec<(usize, CompiledBody)>,
    inventory_digest: u64,
}

#[derive(Serialize, Deserialize)]
pub struct CompiledBody {
    /// The offset of the body's name in the MIR's text.
    pub offset: usize,
    pub owner: Owner,
    /// No macro can have given the function a type or const parameter that the declarations do not list.
    pub has_listed_parameters: bool,
    pub legs: Arc<Legs>,
    /// The mark of each of MIR's coverage blocks that has one, by the block's number.
    pub marks: BTreeMap<u32, MarkId>,
}

/// What a function is declared in.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
// RENAME: FunctionOwner
pub enum Owner {
    Module,
    /// An inherent `impl`.
    Type(String),
    Trait,
}

impl Compilation {
    /// `inventory_digest` is the digest of the inventory that the declarations and bodies come from.
    pub(in crate::source) fn new(
        build: &CrateBuild,
        inventory_digest: u64,
        declarations: Declarations,
        library_names: BTreeSet<String>,
    ) -> Compilation {
        let (mir, is_test) = (build.mir.clone(), build.is_test);
        Compilation { mir, is_test, declarations, library_names, bodies: Vec::new(), inventory_digest }
    }

    /// Returns a digest of the MIR and of everything in this struct.
    pub fn digest(&self) -> u64 {
        let offsets = self.bodies.iter().map(|(_, body)| body.offset).collect_vec();
        digest_of((self.inventory_digest, &self.library_names, offsets))
    }
}

impl CompiledBody {
    pub(super) fn new(body: &Body, item: &Item, file: &File, legs: Legs) -> CompiledBody {
        let scope = &item.scope;
        let owner = match scope.path.last().filter(|_| scope.impl_line.is_some()) {
            Some(name) if name.starts_with('<') => Owner::Trait,
            Some(name) => Owner::Type(name.split('<').next().unwrap_or(name).to_owned()),
            None => Owner::Module,
        };
        let is_in_macro = scope.in_macro_definition || scope.in_macro_call || scope.attribute_macro.is_some();
        let has_listed_parameters = file.outline.declared.is_read && !is_in_macro;
        let mut marks = BTreeMap::new();
        for (region, mark) in body.regions.iter().zip(&legs.marks) {
            if let (Some(block), Some(mark)) = (region.block, mark)
                && let Some(number) = body.markers.get(block.0)
            {
                marks.insert(*number, *mark);
            }
        }
        CompiledBody { offset: body.offset, owner, has_listed_parameters, legs: Arc::new(legs), marks }
    }
}
