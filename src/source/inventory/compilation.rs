//! One crate's MIR and what its source says of it, for those who read what its functions do.

use super::declarations::Declarations;
use crate::source::files::{CrateBuild, File};
use crate::source::reduce::{Legs, MarkId};
use crate::source::syntax::Item;
use crate::compiler::Body;
use crate::disk::digest_of;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

pub struct Compilation {
    pub mir: PathBuf,
    pub is_test: bool,
    pub declarations: Declarations,
    /// The names of the libraries that it depends on, at any depth.
    pub library_names: BTreeSet<String>,
    /// Of the functions that are measured, each after its index in the catalog.
    pub bodies: Vec<(usize, CompiledBody)>,
    inventory: u64,
}

#[derive(Serialize, Deserialize)]
pub struct CompiledBody {
    /// Of its name in the MIR's text.
    pub offset: usize,
    pub owner: Owner,
    /// No macro can have given it a type or const parameter that the declarations do not list.
    pub has_listed_parameters: bool,
    pub legs: Arc<Legs>,
    /// By the numbers of MIR's coverage blocks.
    pub marks: BTreeMap<u32, MarkId>,
}

/// What a function is declared in.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Owner {
    Module,
    /// An inherent `impl`.
    Type(String),
    Trait,
}

impl Compilation {
    /// `inventory` is the digest of what the declarations and bodies come from.
    pub fn new(
        build: &CrateBuild,
        inventory: u64,
        declarations: Declarations,
        library_names: BTreeSet<String>,
    ) -> Compilation {
        let (mir, is_test) = (build.mir.clone(), build.is_test);
        Compilation { mir, is_test, declarations, library_names, bodies: Vec::new(), inventory }
    }

    /// Of its MIR and of all that it says.
    pub fn digest(&self) -> u64 {
        let offsets = self.bodies.iter().map(|(_, body)| body.offset).collect_vec();
        digest_of((self.inventory, &self.library_names, offsets))
    }
}

impl CompiledBody {
    pub fn of(body: &Body, item: &Item, file: &File, legs: Legs) -> CompiledBody {
        let mark = |(region, mark): (&crate::compiler::Region, &Option<MarkId>)| {
            Some((*body.markers.get(region.block?.0)?, (*mark)?))
        };
        let scope = &item.scope;
        let owner = match scope.path.last().filter(|_| scope.impl_line.is_some()) {
            Some(name) if name.starts_with('<') => Owner::Trait,
            Some(name) => Owner::Type(name.split('<').next().unwrap_or(name).to_owned()),
            None => Owner::Module,
        };
        let is_in_macro = scope.in_macro_definition || scope.in_macro_call || scope.attribute_macro.is_some();
        let has_listed_parameters = file.outline.declared.is_read && !is_in_macro;
        let marks = body.regions.iter().zip(&legs.marks).filter_map(mark).collect();
        CompiledBody { offset: body.offset, owner, has_listed_parameters, legs: Arc::new(legs), marks }
    }
}
