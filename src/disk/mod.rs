//! Reads, writes and finds files, without knowing what is in them.

pub mod cache;
mod digest;
mod folders;
mod replace;
mod text;

pub use digest::{digest_of, digest_of_file, stamp_of};
pub use folders::{create_folder, lock_folder, remove_folder, repository_root};
pub use replace::{replace_derived_file, replace_file};
pub use text::{decode, lossy_text, path_of, read_bytes, read_text};
