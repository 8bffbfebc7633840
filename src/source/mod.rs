//! Finds the functions that the author wrote, and reduces the compiler's graph of each to the author's decisions.
//!
//! The steps are listed in the order in which they run. All but the last work on one compilation of one crate.
//!
//! | Step | Takes | Gives |
//! |---|---|---|
//! | `parse`, `syntax` | the text of a file | its outline: functions, decisions and macro calls |
//! | `files` | the crate's root | the crate's files, each with its outline and its module |
//! | `includes` | those files | the text of each function that takes decisions from an `include!` |
//! | `pairing` | the files and the MIR | each source function with its MIR bodies |
//! | `panics` | those functions | which of the calls that never return are panics |
//! | `reduce` | a function and one of its bodies | its graph, and the edges between any two counted blocks |
//! | `inventory` | the results of the steps above | the crate's reduced functions, cached beside the MIR |
//! | `catalog` | the inventories of all compilations | each function once, and a look-up from counters to functions |
//!
//! `overlay` runs earlier, during the build. It takes a crate through the same steps up to `inventory`, and adds probes
//! where they show that rustc counts too little.

mod catalog;
mod files;
mod includes;
mod inventory;
mod overlay;
mod pairing;
mod panics;
pub mod parse;
mod reduce;
pub mod syntax;

pub use catalog::{Catalog, Counting, CountingId};
pub use files::{CrateBuild, FileNaming, Project, without_parent_steps};
pub use inventory::{Compilation, CompiledBody, Declarations, Owner};
pub use overlay::alter::{
    Alteration, AlterationPlan, AlteredCrateError, FileAlterations, RejectedAlteration,
};
pub use overlay::{Expansion, ExpansionComparison, GUESTS, Overlay, Refusal};
pub use reduce::{Goal, Leg, Legs, MarkId, Onward};
pub use syntax::TypeShape;
pub use syntax::{is_logical, split_guard};
