//! Paths, permissions and locks on Windows.

use std::fs::{File, Metadata};
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::path::{Component, Path, PathBuf, Prefix};

use windows_sys::Win32::Storage::FileSystem::FILE_WRITE_ATTRIBUTES;
use xxhash_rust::xxh3::xxh3_64;

/// Some file systems, such as those of RAM disks, cannot give the canonical path of a file that exists, and Wine cannot
/// give a long one. Such a file must not pass for missing, so its name is added to the real path of its folder.
pub fn real_path(path: &Path) -> io::Result<PathBuf> {
    match path.canonicalize() {
        Ok(canonical) => Ok(in_usual_form(canonical)),
        Err(error) if !path.exists() => Err(error),
        Err(_) => {
            let absolute = in_usual_form(std::path::absolute(path)?);
            match (absolute.parent(), absolute.file_name()) {
                (Some(folder), Some(name)) => Ok(real_path(folder)?.join(name)),
                _ => Ok(absolute),
            }
        }
    }
}

/// Returns a canonical path in the form that users and other programs write: `C:\a`, and not `\\?\C:\a`.
///
/// A long path loses its prefix too, unlike with the crate `dunce`, or else it would not start with the path of its own
/// folder. `std` puts the prefix back when it opens a long path.
fn in_usual_form(canonical: PathBuf) -> PathBuf {
    let mut components = canonical.components();
    let Some(Component::Prefix(prefix)) = components.next() else { return canonical };
    let mut usual = match prefix.kind() {
        Prefix::VerbatimDisk(letter) => PathBuf::from(format!("{}:", char::from(letter))),
        Prefix::VerbatimUNC(server, share) => {
            PathBuf::from(format!(r"\\{}\{}", server.display(), share.display()))
        }
        _ => return canonical,
    };
    usual.extend(components);
    usual
}

/// Returns the form that may have over 260 characters, for crates such as `tempfile` that hand a path straight to Windows.
pub fn without_length_limit(path: &Path) -> PathBuf {
    let Ok(absolute) = std::path::absolute(path) else { return path.to_owned() };
    let mut components = absolute.components();
    let Some(Component::Prefix(prefix)) = components.next() else { return absolute };
    let mut verbatim = match prefix.kind() {
        Prefix::Disk(letter) => PathBuf::from(format!(r"\\?\{}:\", char::from(letter))),
        Prefix::UNC(server, share) => {
            PathBuf::from(format!(r"\\?\UNC\{}\{}\", server.display(), share.display()))
        }
        _ => return absolute,
    };
    verbatim.extend(components.skip_while(|part| *part == Component::RootDir));
    verbatim
}

/// Returns the path that another program wrote as these bytes.
pub fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    in_usual_form(String::from_utf8_lossy(bytes).into_owned().into())
}

/// Returns the bits that such a file usually has on Unix, so that a run from there does not seem out of date.
pub fn permission_bits(file: &Metadata) -> u32 {
    if file.is_dir() {
        0o755
    } else if file.permissions().readonly() {
        0o444
    } else {
        0o644
    }
}

/// A temporary file inherits the permissions of its folder, like any other.
pub fn give_usual_permissions(_builder: &mut tempfile::Builder) {}

/// There is no umask that could take this permission away.
pub fn let_owner_read(_path: &Path) -> io::Result<()> {
    Ok(())
}

/// Opens a file whose lock stands for that of `folder`. Windows cannot lock a folder itself.
pub fn open_lock_of_folder(folder: &Path) -> io::Result<File> {
    let name = format!("pathcov-{:016x}.lock", xxh3_64(folder.as_os_str().as_encoded_bytes()));
    File::options().create(true).truncate(false).write(true).open(std::env::temp_dir().join(name))
}

/// Opens a file so that its times can be set, even if it is read-only.
pub fn open_to_set_times(path: &Path) -> io::Result<File> {
    File::options().access_mode(FILE_WRITE_ATTRIBUTES).open(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn verbatim_prefixes_are_removed() {
        let usual = |path: &str| in_usual_form(path.into()).display().to_string();
        assert_eq!(usual(r"\\?\C:\a b\c.rs"), r"C:\a b\c.rs");
        assert_eq!(usual(r"\\?\UNC\server\share\c.rs"), r"\\server\share\c.rs");
        assert_eq!(usual(r"C:\a"), r"C:\a");
    }

    #[test]
    fn verbatim_prefixes_are_added_to_normalized_paths() {
        let verbatim = |path: &str| without_length_limit(path.as_ref()).display().to_string();
        assert_eq!(verbatim(r"C:\a/b\..\c.rs"), r"\\?\C:\a\c.rs");
        assert_eq!(verbatim(r"\\server\share\c.rs"), r"\\?\UNC\server\share\c.rs");
        assert_eq!(verbatim(r"\\?\C:\a"), r"\\?\C:\a");
    }
}
