//! Facts about this process: where its traces go, which module writes them, and what the process may still do.

use crate::c_string::CStringBuffer;
use crate::format::{NO_TRACE_DIR, TRACE_DIR_VARIABLE};
use crate::sys_module::Module;
use crate::{sys, sys_processes};
use std::ffi::CStr;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// The value of [`TRACE_DIR_VARIABLE`], or `None` if the variable was looked for and not found.
static TRACE_FOLDER: OnceLock<Option<CStringBuffer>> = OnceLock::new();
static MODULE: OnceLock<Module> = OnceLock::new();
static STARTED_WITHOUT_SECCOMP_FILTER: AtomicBool = AtomicBool::new(false);
static IS_RUNTIME_STARTED: AtomicBool = AtomicBool::new(false);

pub fn mark_runtime_started() {
    IS_RUNTIME_STARTED.store(true, Relaxed);
}

/// Hooks can run before the runtime's constructor, if the program has replaced the C allocator with instrumented code.
pub fn is_runtime_started() -> bool {
    IS_RUNTIME_STARTED.load(Relaxed)
}

/// Remembers the trace folder, since a test may later change the environment. Returns whether the variable was set.
///
/// # Safety
/// No other thread may be changing the environment.
pub unsafe fn read_trace_folder_from_environment() -> bool {
    let name = CStringBuffer::from_bytes(TRACE_DIR_VARIABLE.as_bytes());
    // SAFETY: the name ends in a zero.
    let value = unsafe { sys::getenv(name.as_ptr()) };
    if value.is_null() {
        return false;
    }
    // SAFETY: the value of a variable ends in a zero, and the caller guarantees that it does not change.
    let folder = unsafe { CStr::from_ptr(value) }.to_bytes();
    TRACE_FOLDER.set(Some(CStringBuffer::from_bytes(folder))).is_ok()
}

/// Returns the folder for this process's traces, or `None` if the process is not traced.
///
/// A child that was started with a cleared environment still belongs to the test that started it. So without the
/// variable, this looks in the environments of related processes.
pub fn trace_folder() -> Option<&'static CStringBuffer> {
    let folder = TRACE_FOLDER.get_or_init(|| sys_processes::variable_of_a_relative(TRACE_DIR_VARIABLE));
    let folder = folder.as_ref()?;
    let turns_tracing_off = folder.as_bytes().is_empty() || folder.as_bytes() == NO_TRACE_DIR.as_bytes();
    if turns_tracing_off { None } else { Some(folder) }
}

/// Whether [`trace_folder`] found no variable at all, as opposed to a value that turns tracing off.
pub fn is_trace_folder_unknown() -> bool {
    matches!(TRACE_FOLDER.get(), Some(None))
}

/// Call this as the process starts, for [`has_installed_seccomp_filter`] to compare with.
pub fn note_initial_seccomp_mode() {
    STARTED_WITHOUT_SECCOMP_FILTER.store(!sys::has_seccomp_filter(), Relaxed);
}

/// Whether the program has given this thread a seccomp filter, which may kill it for opening a file.
///
/// A filter that is added to an inherited one, such as a container's, cannot be detected.
pub fn has_installed_seccomp_filter() -> bool {
    STARTED_WITHOUT_SECCOMP_FILTER.load(Relaxed) && sys::has_seccomp_filter()
}

pub fn module() -> &'static Module {
    MODULE.get_or_init(Module::find)
}

/// Reads and deletes a file that the tool has put in the trace folder. Only the process that deletes it gets its text.
pub fn claim_request_file(name: &str) -> Option<CStringBuffer> {
    let mut path = *trace_folder()?;
    path.push(b"/").push(name.as_bytes());
    let mut buffer = [0; size_of::<CStringBuffer>()];
    let text = sys::read_file(&path, &mut buffer)?;
    if !sys::remove_file(&path) {
        return None;
    }
    Some(CStringBuffer::from_bytes(text))
}
