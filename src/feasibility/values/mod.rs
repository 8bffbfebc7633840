//! Names every value of a function by a term, whichever way control took. This is static single assignment form.
//!
//! What remains of the function is a graph whose branches test terms.
//!
//! | File | Its job |
//! |---|---|
//! | `integer_set`, `arithmetic` | Sets of integers, and operators on them |
//! | `term`, `term_table`, `simplify` | Terms, each stored once and in its simplest form |
//! | `variables`, `memory` | The term that each variable has, and how references and calls change it |
//! | `operations`, `library`, `blocks` | What assignments, library calls and whole blocks do |
//! | `liveness`, `joins`, `numbering` | The passes over the function, and the merges where control meets |

mod arithmetic;
mod blocks;
mod integer_set;
mod joins;
mod library;
mod liveness;
mod memory;
mod numbering;
mod operations;
mod simplify;
mod term;
mod term_table;
mod variables;

pub use arithmetic::IntegerOperator;
pub use integer_set::IntegerSet;
pub use numbering::{ConditionGraph, ConditionalBranch, condition_graph};
pub use term::{MergeValue, ProgramPoint, Term, TermKind};
pub use term_table::TermTable;
