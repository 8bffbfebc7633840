//! Writes a file completely, or not at all.

use super::names::PortablePath;
use super::system;
use anyhow::{Context, Result};
use std::io::{BufWriter, Write};
use std::path::Path;

/// Replaces the file in one step, so that a failure or an interrupt leaves the old content intact. The file keeps its
/// permissions.
pub fn replace_file(path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    replace(path, Durability::Synced, write).with_context(|| cannot_write(path))
}

/// Works like [`replace_file`], but does not wait for the disk. Use it for files that can be made again.
pub fn replace_derived_file(path: &Path, bytes: &[u8]) -> Result<()> {
    match replace(path, Durability::Cached, |out| Ok(out.write_all(bytes)?)) {
        // Another process may just have made the same file, and Windows replaces no file that is in use.
        Err(_) if path.is_file() && std::fs::read(path).is_ok_and(|present| present == bytes) => Ok(()),
        result => result.with_context(|| cannot_write(path)),
    }
}

/// Copies a file, and gives the copy the original's modification time.
pub fn copy_with_time(original: &Path, copy: &Path) -> std::io::Result<()> {
    std::fs::copy(original, copy)?;
    system::open_to_set_times(copy)?.set_modified(original.metadata()?.modified()?)
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

#[derive(PartialEq)]
enum Durability {
    Synced,
    Cached,
}

fn replace(
    path: &Path,
    durability: Durability,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    // A link must stay a link, so its target is replaced.
    let path = &path.real_path().unwrap_or_else(|_| path.to_owned());
    // A device or a pipe cannot be replaced, so it is written to directly.
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return write(&mut std::fs::File::create(path)?);
    }
    let path = &system::without_length_limit(path);
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder)?;
    let builder = &mut tempfile::Builder::new();
    system::give_usual_permissions(builder);
    let mut file = BufWriter::new(builder.tempfile_in(folder)?);
    write(&mut file)?;
    let file = file.into_inner().map_err(std::io::IntoInnerError::into_error)?;
    if let Ok(old) = path.metadata() {
        file.as_file().set_permissions(old.permissions())?;
    }
    if durability == Durability::Synced {
        file.as_file().sync_all()?;
    }
    file.persist(path)?;
    Ok(())
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use std::fs;
    use std::os::unix::fs::PermissionsExt;

    #[test]
    fn a_file_keeps_its_mode_and_survives_a_failed_write() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("settings");
        fs::write(&path, "old").unwrap();
        fs::set_permissions(&path, PermissionsExt::from_mode(0o640)).unwrap();

        assert!(replace_file(&path, |_| anyhow::bail!("the disk is full")).is_err());
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");

        replace_file(&path, |out| Ok(out.write_all(b"new")?)).unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o640);
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
}
