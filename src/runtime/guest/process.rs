//! Where the process's traces go, and which module writes them.

use crate::format::TRACE_DIR_VARIABLE;
use crate::path::Path;
use crate::sys::{self, Module};
use std::ffi::CStr;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

static FOLDER: OnceLock<Option<Path>> = OnceLock::new();
static MODULE: OnceLock<Module> = OnceLock::new();
static STARTED_WITHOUT_FILTER: AtomicBool = AtomicBool::new(false);

/// Reads the folder from the environment, which a test may later change. Says whether it was there.
///
/// # Safety
/// No other thread may be changing the environment.
pub unsafe fn read_environment() -> bool {
    // SAFETY: the name ends in a zero, and so does a value.
    unsafe {
        let value = sys::getenv({ Path::EMPTY }.push(TRACE_DIR_VARIABLE.as_bytes()).as_ptr());
        !value.is_null() && FOLDER.set(Some(*{ Path::EMPTY }.push(CStr::from_ptr(value).to_bytes()))).is_ok()
    }
}

/// `None` if the process is not traced. A child that was given a cleared environment still belongs to the test
/// that started it.
pub fn folder() -> Option<&'static Path> {
    let folder = FOLDER.get_or_init(|| sys::variable_of_a_relative(TRACE_DIR_VARIABLE));
    folder.as_ref().filter(|folder| !matches!(folder.as_bytes(), b"" | b"/dev/null"))
}

/// Whether [`folder`] found no variable at all, as opposed to one that turns tracing off.
pub fn folder_is_unknown() -> bool {
    matches!(FOLDER.get(), Some(None))
}

/// Called as the process starts.
pub fn note_seccomp_mode() {
    STARTED_WITHOUT_FILTER.store(sys::seccomp_mode() == 0, Relaxed);
}

/// Whether the program has given this thread a seccomp filter, which may kill it for opening a file. A filter that
/// is added to an inherited one, such as a container's, cannot be seen.
pub fn has_confined_itself() -> bool {
    STARTED_WITHOUT_FILTER.load(Relaxed) && sys::seccomp_mode() != 0
}

pub fn module() -> &'static Module {
    MODULE.get_or_init(Module::find)
}

/// Takes the file `name` out of the folder, and gives its text. Only one process can.
pub fn claim(name: &str) -> Option<Path> {
    let mut path = *folder()?;
    path.push(b"/").push(name.as_bytes());
    let text = *{ Path::EMPTY }.push(sys::read_file(&path, &mut [0; size_of::<Path>()])?);
    // SAFETY: the path ends in a zero.
    (unsafe { sys::unlink(path.as_ptr()) } == 0).then_some(text)
}
