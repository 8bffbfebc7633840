//! Facts about this process: where its traces go, which module writes them, and what the process may still do.

use crate::c_string::CStringBuffer;
use crate::format::{NO_TRACE_DIR, TRACE_DIR_VARIABLE};
use crate::sys::{self, File, Module};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

/// The value of [`TRACE_DIR_VARIABLE`], or `None` if the variable was looked for and not found.
static TRACE_FOLDER: OnceLock<Option<CStringBuffer>> = OnceLock::new();
static MODULE: OnceLock<Module> = OnceLock::new();
static STARTED_WITHOUT_SECCOMP_FILTER: AtomicBool = AtomicBool::new(false);
static IS_RUNTIME_STARTED: AtomicBool = AtomicBool::new(false);

static MAIN_THREAD: AtomicUsize = AtomicUsize::new(0);

/// Call this on the thread that loads the module.
pub fn note_main_thread() {
    MAIN_THREAD.store(sys::current_thread(), Relaxed);
}

pub fn is_main_thread() -> bool {
    MAIN_THREAD.load(Relaxed) == sys::current_thread()
}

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
    // SAFETY: the caller guarantees that the environment does not change.
    let folder = unsafe { sys::variable(TRACE_DIR_VARIABLE) };
    folder.is_some() && TRACE_FOLDER.set(folder).is_ok()
}

/// Returns the folder for this process's traces, or `None` if the process is not traced.
///
/// A child that was started with a cleared environment still belongs to the test that started it. So without the
/// variable, this looks in the environments of related processes.
pub fn trace_folder() -> Option<&'static CStringBuffer> {
    let folder = TRACE_FOLDER.get_or_init(|| sys::variable_of_a_relative(TRACE_DIR_VARIABLE));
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
    MODULE.get_or_init(sys::find_module)
}

/// Reads and deletes a file that the tool has put in the trace folder. Only the process that deletes it gets its text.
pub fn claim_request_file(name: &str) -> Option<&'static [u8]> {
    let mut path = *trace_folder()?;
    path.push(b"/").push(name.as_bytes());
    let file = File::open_to_read(&path).ok()?;
    // No system gives zero bytes of memory.
    let bytes = file.length().ok()?.max(1) as usize;
    let memory = sys::reserve_memory(bytes).filter(|memory| sys::commit_memory(*memory as u64, bytes))?;
    // SAFETY: the memory is that long, and is never freed.
    let text = file.read_start(unsafe { std::slice::from_raw_parts_mut(memory, bytes) })?;
    drop(file);
    if sys::remove_file(&path) { Some(text) } else { None }
}
