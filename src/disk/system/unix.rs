//! Paths, permissions and locks on Linux and macOS.

use std::ffi::OsStr;
use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

pub fn real_path(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize()
}

/// Every form of a path has the same limit here.
pub fn without_length_limit(path: &Path) -> PathBuf {
    path.to_owned()
}

/// Returns the path that another program wrote as these bytes.
pub fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    OsStr::from_bytes(bytes).into()
}

pub fn permission_bits(file: &Metadata) -> u32 {
    file.permissions().mode() & 0o777
}

/// By default, only its owner could read a temporary file. After this call, the umask decides.
pub fn give_usual_permissions(builder: &mut tempfile::Builder) {
    builder.permissions(Permissions::from_mode(0o666));
}

/// Gives a file's owner the permission to read it, which a umask can take away.
pub fn let_owner_read(path: &Path) -> io::Result<()> {
    std::fs::set_permissions(path, Permissions::from_mode(0o600))
}

/// Opens a file whose lock stands for that of `folder`.
pub fn open_lock_of_folder(folder: &Path) -> io::Result<File> {
    File::open(folder)
}

/// Opens a file so that its times can be set, even if it is read-only.
pub fn open_to_set_times(path: &Path) -> io::Result<File> {
    File::open(path)
}
