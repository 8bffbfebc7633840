//! The author's functions and decisions, in words, and each function's graph reduced to them.

mod catalog;
mod compilation;
mod declarations;
mod entry;
mod exports;
mod files;
mod includes;
mod inventory;
mod listing;
mod mir_file;
mod overlay;
mod owners;
mod panics;
pub mod parse;
mod probed;
mod reduce;
mod shapes;
mod spliced;
pub mod syntax;
mod unseen;

pub use catalog::{Catalog, Counting, CountingId};
pub use compilation::{Compilation, CompiledBody, Owner};
pub use declarations::Declarations;
pub use files::{CrateBuild, FileNaming, Project, without_parent_steps};
pub use overlay::alter::{
    Alteration, AlterationPlan, AlteredCrateError, FileAlterations, RejectedAlteration,
};
pub use overlay::{Comparison, Expansion, GUESTS, Overlay, Refusal};
pub use reduce::{Goal, Leg, Legs, MarkId, Onward};
pub use syntax::TypeShape;
pub use syntax::{is_logical, split_guard};
