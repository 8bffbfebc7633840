//! Reads, writes and finds files, without knowing what is in them.

pub mod cache;
mod digest;
mod folders;
mod names;
mod replace;
mod system;
mod text;

pub use digest::{digest_of, digest_of_file, digest_with_lf_line_ends, stamp_of};
pub use folders::{create_folder, lock_folder, remove_folder, repository_root};
pub use names::PortablePath;
pub use replace::{copy_with_time, replace_derived_file, replace_file};
pub use system::{let_owner_read, path_from_bytes, permission_bits};
pub use text::{decode, lossy_text, read_bytes, read_text};
