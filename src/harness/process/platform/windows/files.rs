//! Links, temporary folders and the identity of files.

use std::env;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use winapi_util::{AsHandleRef, Handle};

/// Whether every user can make symbolic links.
pub const HAS_SYMLINKS: bool = false;
/// The variables that tell a program where to put its temporary files.
pub const TEMP_DIR_VARIABLES: &[&str] = &["TMP", "TEMP"];
/// The temporary folders and the devices that tests commonly write to.
pub const SHARED_WRITABLE_PLACES: &[&str] = &[];

/// This works only for an administrator, or in Developer Mode.
pub fn symlink(original: impl AsRef<Path>, link: impl AsRef<Path>) -> io::Result<()> {
    if link.as_ref().with_file_name("").join(&original).is_dir() {
        std::os::windows::fs::symlink_dir(original, link)
    } else {
        std::os::windows::fs::symlink_file(original, link)
    }
}

/// Carries what libtest and our runtime say about the tests of one process.
///
/// Each writes to a file of its own, because libtest does not append, and would overwrite what the runtime has written.
pub struct TestEventChannel {
    pub libtest_log: PathBuf,
    pub roll_call: PathBuf,
    log_file: File,
    roll_call_file: File,
    buffer: Vec<u8>,
}

impl TestEventChannel {
    pub fn create_in(folder: &Path) -> io::Result<Self> {
        let (libtest_log, roll_call) = (folder.join("libtest-log"), folder.join("roll-call"));
        let (log_file, roll_call_file) = (File::create_new(&libtest_log)?, File::create_new(&roll_call)?);
        Ok(Self { libtest_log, roll_call, log_file, roll_call_file, buffer: Vec::new() })
    }

    /// Returns what has been written since the last call, without waiting.
    ///
    /// The log is read first and returned last, so no test is seen to end before it has begun. Tests may seem to overlap
    /// although they did not, which can only withhold credit.
    pub fn read(&mut self) -> io::Result<&[u8]> {
        self.buffer.clear();
        let log_length = self.log_file.read_to_end(&mut self.buffer)?;
        self.roll_call_file.read_to_end(&mut self.buffer)?;
        self.buffer.rotate_left(log_length);
        Ok(&self.buffer)
    }
}

/// Creates a temporary folder. Both the user's temporary folder and the system's close it to other users.
pub fn private_folder_in(parent: &Path) -> io::Result<TempDir> {
    tempfile::Builder::new().prefix("pathcov").tempdir_in(parent)
}

/// Returns a temporary folder with a short path that has no spaces.
pub fn system_temp_dir() -> PathBuf {
    PathBuf::from(env::var_os("SystemRoot").unwrap_or_else(|| r"C:\Windows".into())).join("Temp")
}

/// Returns the folder for this user's caches, unless `XDG_CACHE_HOME` names another.
pub fn default_cache_dir() -> Option<PathBuf> {
    env::var_os("LOCALAPPDATA").map(PathBuf::from).filter(|folder| folder.is_absolute())
}

/// Returns the numbers of the volume and of the file, which are the same for all names of one file.
pub fn identity_of_path(path: &Path) -> io::Result<(u64, u64)> {
    identity_of_open_file(Handle::from_path_any(path)?)
}

pub fn identity_of_open_file(file: impl AsHandleRef) -> io::Result<(u64, u64)> {
    let information = winapi_util::file::information(file)?;
    Ok((information.volume_serial_number(), information.file_index()))
}
