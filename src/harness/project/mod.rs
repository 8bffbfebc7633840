//! The user's workspace, options and compilations, as the other folders here speak of them.

pub mod archive;
pub mod cache_tag;
pub mod compiler_arguments;
pub mod invocation;
pub mod options;
pub mod partition;
pub mod unit;
pub mod workspace;
