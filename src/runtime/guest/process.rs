//! The process's life: where its trace goes, and what happens at its start, at a fork and at its end.

use crate::format::{EXIT, MUTE_FILE, TRACE_DIR_VARIABLE};
use crate::store::{Module, Store};
use crate::sys::{self, Path};
use crate::{counters, frames, lane, stops};
use std::cell::UnsafeCell;
use std::ffi::{CStr, c_int};
use std::sync::OnceLock;

struct Process {
    /// Read at the start, since a test may change its environment.
    folder: UnsafeCell<Path>,
    module: OnceLock<Module>,
    /// Made at the first counter, so that a process that runs no instrumented code leaves no file.
    store: UnsafeCell<OnceLock<Option<Store>>>,
}

// SAFETY: the cells are written only while the process has one thread: at its start and after a fork.
unsafe impl Sync for Process {}

static PROCESS: Process = Process {
    folder: UnsafeCell::new(Path::EMPTY),
    module: OnceLock::new(),
    store: UnsafeCell::new(OnceLock::new()),
};

pub extern "C" fn start() {
    counters::locate();
    let mut name = Path::EMPTY;
    // SAFETY: both strings end in a zero, and no other thread runs this module's code yet.
    unsafe {
        // LLVM's own profile would be a stray file of zeros.
        sys::__llvm_profile_set_filename(c"/dev/null".as_ptr());
        let folder = sys::getenv(name.push(TRACE_DIR_VARIABLE.as_bytes()).as_ptr());
        if !folder.is_null() {
            (*PROCESS.folder.get()).push(CStr::from_ptr(folder).to_bytes());
            mute_if_asked(*PROCESS.folder.get());
        }
    }
}

fn mute_if_asked(mut folder: Path) {
    let request = folder.push(b"/").push(MUTE_FILE.as_bytes());
    // SAFETY: the path ends in a zero.
    if sys::keeping_errno(|| unsafe { sys::unlink(request.as_ptr()) }) == 0 {
        // The closure has no size, so the box allocates nothing.
        std::panic::set_hook(Box::new(|_| {}));
    }
}

pub fn module() -> &'static Module {
    PROCESS.module.get_or_init(Module::find)
}

pub fn store() -> Option<&'static Store> {
    // SAFETY: see `Process`.
    unsafe { &*PROCESS.store.get() }.get_or_init(begin_tracing).as_ref()
}

fn begin_tracing() -> Option<Store> {
    let store = Store::create(&folder()?, false)?;
    lane::prepare();
    sys::pthread_atfork(0, 0, in_forked_child);
    sys::atexit(at_exit);
    // A shared library may be unloaded, which would leave its handlers dangling.
    if module().is_executable {
        stops::watch_signals();
        sys::on_exit(note_exit);
    }
    Some(store)
}

extern "C" fn in_forked_child() {
    let store = folder().and_then(|folder| Store::create(&folder, true));
    // SAFETY: the child has one thread, and it holds no reference to the store.
    unsafe { PROCESS.store.get().write(OnceLock::from(store)) };
    lane::forget_all();
    frames::with_stack(frames::Stack::move_to_new_lane);
}

extern "C" fn at_exit() {
    stops::record(EXIT);
    lane::finish();
}

extern "C" fn note_exit(status: c_int, _argument: usize) {
    if let Some(store) = store() {
        store.note_exit(status);
    }
}

fn folder() -> Option<Path> {
    // SAFETY: see `Process`.
    let own = unsafe { *PROCESS.folder.get() };
    if own.is_empty() { folder_of_an_ancestor() } else { Some(own) }
}

/// A child that was given a cleared environment still belongs to the test that started it.
fn folder_of_an_ancestor() -> Option<Path> {
    const BUFFER_BYTES: usize = 4 << 20;
    let memory = sys::map_memory(BUFFER_BYTES)?;
    // SAFETY: the mapping is that long, and is removed only after the search.
    let buffer = unsafe { std::slice::from_raw_parts_mut(memory, BUFFER_BYTES) };
    let found = search_ancestors(buffer);
    // SAFETY: nothing refers to the mapping any more.
    unsafe { sys::munmap(memory, BUFFER_BYTES) };
    found
}

fn search_ancestors(buffer: &mut [u8]) -> Option<Path> {
    let mut ancestor = sys::getppid() as u32;
    while ancestor > 1 {
        let mut variables = read_proc(ancestor, b"/environ", buffer)?.split(|byte| *byte == 0);
        let value =
            variables.find_map(|entry| entry.strip_prefix(TRACE_DIR_VARIABLE.as_bytes())?.strip_prefix(b"="));
        if let Some(folder) = value {
            return Some(*{ Path::EMPTY }.push(folder));
        }
        let mut lines = read_proc(ancestor, b"/status", buffer)?.split(|byte| *byte == b'\n');
        let parent = lines.find_map(|line| line.strip_prefix(b"PPid:"))?;
        ancestor = str::from_utf8(parent.trim_ascii()).ok()?.parse().ok()?;
    }
    None
}

fn read_proc<'a>(process: u32, name: &[u8], buffer: &'a mut [u8]) -> Option<&'a [u8]> {
    let mut path = Path::EMPTY;
    path.push(b"/proc/").push_number(process).push(name);
    // SAFETY: the path ends in a zero, the buffer has that much room, and the descriptor is ours.
    let length = unsafe {
        let file = sys::open(path.as_ptr(), sys::O_RDONLY | sys::O_CLOEXEC);
        let length = sys::read(file, buffer.as_mut_ptr(), buffer.len());
        sys::close(file);
        length
    };
    buffer.get(..usize::try_from(length).ok()?)
}
