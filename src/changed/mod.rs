//! `--changed`: which tests an edit can reach, and what the stored run still says of the others.

mod carry;
mod compiled;
mod conditions;
mod counterparts;
mod earlier;
mod files;
mod plan;
mod reach;
mod sharing;
mod stored;
mod vocabulary;

pub use compiled::CompiledCode;
pub use conditions::Conditions;
pub use earlier::{Earlier, remember};
pub use plan::{Plan, Present};
