//! Stands in for the functions with which `std` starts threads and processes, to hand on the number of their test.

use crate::format::TRACE_DIR_VARIABLE;
use crate::sys::handed_number::{self, TEST_NUMBER_VARIABLE};
use crate::sys::posix::stand_in::{RealFunction, export_stand_in};
use crate::sys::posix::{abi, memory, process, thread};
use std::ffi::{CStr, c_char, c_int, c_void};

export_stand_in!("pthread_create" => create_thread);
export_stand_in!("posix_spawnp" => spawn_process);
export_stand_in!("execvp" => replace_process);

static REAL_CREATE_THREAD: RealFunction = RealFunction::new(c"pthread_create");
static REAL_SPAWN_PROCESS: RealFunction = RealFunction::new(c"posix_spawnp");
static REAL_REPLACE_PROCESS: RealFunction = RealFunction::new(c"execvp");

/// The result if a real function is missing.
const ENOENT: c_int = 2;

/// An array of strings that ends with a null.
type Strings = *const *const c_char;
/// `pthread_exit` may unwind through this function.
type ThreadRoutine = extern "C-unwind" fn(argument: *mut c_void) -> *mut c_void;
type CreateThread = extern "C" fn(*mut c_void, *const c_void, ThreadRoutine, *mut c_void) -> c_int;
type SpawnProcess =
    extern "C" fn(*mut c_int, *const c_char, *const c_void, *const c_void, Strings, Strings) -> c_int;
type ReplaceProcess = extern "C" fn(*const c_char, Strings) -> c_int;

unsafe extern "C" {
    safe fn malloc(bytes: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

/// The child of a fork must not ask the loader, whose lock another thread may have had.
///
/// In a static link, which only Linux has, the stand-ins have displaced the real functions.
pub fn find_real_functions() {
    if REAL_REPLACE_PROCESS.address() == 0 {
        eprintln!("error: cargo-pathcov cannot trace a statically linked program in portable mode");
        std::process::abort();
    }
}

struct ThreadStart {
    routine: ThreadRoutine,
    argument: *mut c_void,
    number: u32,
}

extern "C" fn create_thread(
    thread: *mut c_void,
    attributes: *const c_void,
    routine: ThreadRoutine,
    argument: *mut c_void,
) -> c_int {
    // SAFETY: the function has this signature.
    let Some(create) = (unsafe { REAL_CREATE_THREAD.get::<CreateThread>() }) else { return ENOENT };
    let start = malloc(size_of::<ThreadStart>());
    if start.is_null() {
        return create(thread, attributes, routine, argument);
    }
    let number = handed_number::inherited_number();
    // SAFETY: the memory is new, and large enough.
    unsafe { start.cast::<ThreadStart>().write(ThreadStart { routine, argument, number }) };
    let result = create(thread, attributes, run_thread, start);
    if result != 0 {
        // SAFETY: no thread has got the memory.
        unsafe { free(start) };
    }
    result
}

extern "C-unwind" fn run_thread(start: *mut c_void) -> *mut c_void {
    // SAFETY: `create_thread` has given this memory to this thread.
    let ThreadStart { routine, argument, number } = unsafe { start.cast::<ThreadStart>().read() };
    handed_number::begin_thread(number);
    // SAFETY: the memory came from `malloc`, and has been read.
    unsafe { free(start) };
    routine(argument)
}

extern "C" fn spawn_process(
    process: *mut c_int,
    program: *const c_char,
    file_actions: *const c_void,
    attributes: *const c_void,
    arguments: Strings,
    environment: Strings,
) -> c_int {
    // SAFETY: the function has this signature.
    let Some(spawn) = (unsafe { REAL_SPAWN_PROCESS.get::<SpawnProcess>() }) else { return ENOENT };
    let spawn_with = |environment| spawn(process, program, file_actions, attributes, arguments, environment);
    // SAFETY: the caller of `posix_spawnp` passes an environment, or null.
    unsafe { with_test_number(environment, spawn_with) }
}

/// `std` calls this in the child of a fork, for a command that `posix_spawnp` cannot carry out.
extern "C" fn replace_process(program: *const c_char, arguments: Strings) -> c_int {
    // SAFETY: the function has this signature.
    let Some(replace) = (unsafe { REAL_REPLACE_PROCESS.get::<ReplaceProcess>() }) else { return -1 };
    let location = abi::environment_location();
    // SAFETY: the location contains the environment, which is put back before the copy is freed.
    unsafe {
        let original = *location;
        with_test_number(original, |environment| {
            *location = environment;
            let result = replace(program, arguments);
            *location = original;
            result
        })
    }
}

/// Calls `start` with a copy of `environment` that has the calling thread's number, or else with `environment`.
///
/// # Safety
/// `environment` must be null, or an array of strings that ends with a null.
unsafe fn with_test_number(environment: Strings, start: impl Fn(Strings) -> c_int) -> c_int {
    let Some(new_entry) = handed_number::entry_for_child() else { return start(environment) };
    if environment.is_null() {
        return start(environment);
    }
    // SAFETY: the caller guarantees the array, and the iterator stops at its null.
    let entries = (0..).map(|index| unsafe { *environment.add(index) }).take_while(|entry| !entry.is_null());
    let sets = |entry: *const c_char, name: &str| {
        // SAFETY: each entry ends in a zero.
        process::value_in_entry(unsafe { CStr::from_ptr(entry) }.to_bytes(), name).is_some()
    };
    if !entries.clone().any(|entry| sets(entry, TRACE_DIR_VARIABLE)) {
        return start(environment);
    }

    // The copy also has the new entry and a null.
    let bytes = (entries.clone().count() + 2) * size_of::<*const c_char>();
    let Some(copy) = memory::reserve_memory(bytes) else { return start(environment) };
    let kept_entries = entries.filter(|entry| !sets(*entry, TEST_NUMBER_VARIABLE));
    for (index, entry) in kept_entries.chain([new_entry.as_ptr()]).enumerate() {
        // SAFETY: the memory has room for these entries, and for a null, which it already contains.
        unsafe { copy.cast::<*const c_char>().add(index).write(entry) };
    }
    let result = start(copy.cast());
    // SAFETY: nothing refers to the copy any more.
    thread::keeping_errno(|| unsafe { memory::munmap(copy, bytes) });
    result
}
