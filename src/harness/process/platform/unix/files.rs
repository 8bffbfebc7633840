//! Sockets, pipes, links and temporary folders.

use std::fs::{self, File, Permissions};
use std::io::{self, Read};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};

use rustix::path::Arg;
use tempfile::TempDir;

pub use std::os::unix::fs::symlink;
pub use std::os::unix::net::UnixStream as Stream;

/// Whether every user can make symbolic links.
pub const HAS_SYMLINKS: bool = true;
/// The variables that tell a program where to put its temporary files.
pub const TEMP_DIR_VARIABLES: &[&str] = &["TMPDIR"];
/// The temporary folders and the devices that tests commonly write to.
pub const SHARED_WRITABLE_PLACES: &[&str] =
    &["/tmp", "/var/tmp", "/dev/shm", "/dev/pts", "/dev/ptmx", "/dev/tty", "/dev/zero", "/dev/full"];

/// Accepts connections from the processes that can reach a file.
pub struct Listener(UnixListener);

impl Listener {
    pub fn bind(socket: &Path) -> io::Result<Self> {
        UnixListener::bind(socket).map(Self)
    }

    pub fn accept(&self) -> io::Result<Stream> {
        Ok(self.0.accept()?.0)
    }
}

pub fn connect(socket: &Path) -> io::Result<Stream> {
    Stream::connect(socket)
}

/// Carries what libtest and our runtime say about the tests of one process.
///
/// Both write to one named pipe, which keeps their messages in order. If we fall behind, the full pipe blocks the tests,
/// so traces cannot pile up unread.
pub struct TestEventChannel {
    pub libtest_log: PathBuf,
    pub roll_call: PathBuf,
    pipe: File,
    buffer: Vec<u8>,
}

impl TestEventChannel {
    pub fn create_in(folder: &Path) -> io::Result<Self> {
        /// This is more than fits in a pipe, so a single read empties the pipe.
        const BUFFER_BYTES: usize = 2 << 20;

        let path = folder.join("test-events");
        Ok(Self {
            pipe: named_pipe(&path)?,
            libtest_log: path.clone(),
            roll_call: path,
            buffer: vec![0; BUFFER_BYTES],
        })
    }

    /// Returns what has been written since the last call, without waiting.
    pub fn read(&mut self) -> io::Result<&[u8]> {
        match self.pipe.read(&mut self.buffer) {
            Ok(length) => Ok(&self.buffer[..length]),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(&[]),
            Err(error) => Err(error),
        }
    }
}

/// Creates a named pipe and opens it. Reading from the returned file never blocks, and never reaches end of file.
#[expect(unsafe_code, reason = "`rustix` makes no named pipes on macOS")]
fn named_pipe(path: &Path) -> io::Result<File> {
    let name = path.into_c_str()?;
    // SAFETY: `name` ends with a zero, and outlives the call.
    if unsafe { libc::mkfifo(name.as_ptr(), libc::S_IRUSR | libc::S_IWUSR) } != 0 {
        return Err(io::Error::last_os_error());
    }
    File::options().read(true).write(true).custom_flags(libc::O_NONBLOCK).open(path)
}

/// Creates a temporary folder that no other user can enter.
pub fn private_folder_in(parent: &Path) -> io::Result<TempDir> {
    tempfile::Builder::new().prefix("pathcov").permissions(Permissions::from_mode(0o700)).tempdir_in(parent)
}

/// Returns a temporary folder with a short path that has no spaces.
pub fn system_temp_dir() -> PathBuf {
    PathBuf::from("/tmp")
}

/// Returns the folder for this user's caches, unless `XDG_CACHE_HOME` names another.
pub fn default_cache_dir() -> Option<PathBuf> {
    Some(std::env::home_dir()?.join(".cache"))
}

/// Returns the device and inode numbers, which are the same for all names of one file.
pub fn identity_of_path(path: &Path) -> io::Result<(u64, u64)> {
    fs::metadata(path).map(|file| (file.dev(), file.ino()))
}

pub fn identity_of_open_file(file: &File) -> io::Result<(u64, u64)> {
    file.metadata().map(|file| (file.dev(), file.ino()))
}
