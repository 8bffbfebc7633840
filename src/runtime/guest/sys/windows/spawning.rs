//! Stands in for the functions with which `std` starts threads and processes, to hand on the number of their test.

use super::ancestors::is_entry_for;
use super::imports::ImportedFunction;
use super::{memory, process, thread, wide_string};
use crate::format::TRACE_DIR_VARIABLE;
use crate::sys::handed_number::{self, TEST_NUMBER_VARIABLE};

static CREATE_THREAD: ImportedFunction = ImportedFunction::new(c"CreateThread");
static CREATE_PROCESS: ImportedFunction = ImportedFunction::new(c"CreateProcessW");

const CREATE_UNICODE_ENVIRONMENT: u32 = 0x400;

type ThreadRoutine = extern "system" fn(argument: usize) -> u32;
type CreateThread = extern "system" fn(usize, usize, ThreadRoutine, usize, u32, usize) -> isize;
type CreateProcess =
    extern "system" fn(usize, usize, usize, usize, i32, u32, *const u16, usize, usize, usize) -> i32;

unsafe extern "system" {
    safe fn GetEnvironmentStringsW() -> *const u16;
    fn FreeEnvironmentStringsW(environment: *const u16) -> i32;
}

/// # Safety
/// Call this once, as the module is loaded.
pub unsafe fn start_inheritance() {
    // SAFETY: the signatures are the same, and the caller guarantees that this runs once.
    unsafe {
        handed_number::set_number_of_process(process::variable(TEST_NUMBER_VARIABLE));
        if process::find_module().is_executable {
            CREATE_THREAD.replace_with(create_thread as CreateThread as *const ());
            CREATE_PROCESS.replace_with(create_process as CreateProcess as *const ());
        }
    }
}

struct ThreadStart {
    routine: ThreadRoutine,
    argument: usize,
    number: u32,
}

extern "system" fn create_thread(
    security: usize,
    stack_bytes: usize,
    routine: ThreadRoutine,
    argument: usize,
    flags: u32,
    thread_id: usize,
) -> isize {
    // SAFETY: this is the stand-in.
    let create: CreateThread = unsafe { CREATE_THREAD.real() };
    let Some(start) = memory::allocate::<ThreadStart>(1) else {
        return create(security, stack_bytes, routine, argument, flags, thread_id);
    };
    // SAFETY: the memory is new, and large enough.
    unsafe { start.write(ThreadStart { routine, argument, number: handed_number::inherited_number() }) };
    let handle = create(security, stack_bytes, run_thread, start.expose_provenance(), flags, thread_id);
    if handle == 0 {
        // SAFETY: no thread has got the memory.
        thread::keeping_errno(|| unsafe { memory::free(start) });
    }
    handle
}

extern "system" fn run_thread(start: usize) -> u32 {
    let start = start as *mut ThreadStart;
    // SAFETY: `create_thread` has given this memory to this thread.
    let ThreadStart { routine, argument, number } = unsafe { start.read() };
    // SAFETY: the memory has been read.
    unsafe { memory::free(start) };
    handed_number::begin_thread(number);
    routine(argument)
}

extern "system" fn create_process(
    program: usize,
    command_line: usize,
    process_security: usize,
    thread_security: usize,
    inherits_handles: i32,
    flags: u32,
    environment: *const u16,
    folder: usize,
    startup: usize,
    result: usize,
) -> i32 {
    // SAFETY: this is the stand-in.
    let create: CreateProcess = unsafe { CREATE_PROCESS.real() };
    let copy = if environment.is_null() {
        own_environment_with_test_number()
    } else if flags & CREATE_UNICODE_ENVIRONMENT != 0 {
        // SAFETY: with this flag, the caller passes an environment in UTF-16.
        unsafe { copy_with_test_number(environment) }
    } else {
        None
    };
    let is_created = create(
        program,
        command_line,
        process_security,
        thread_security,
        inherits_handles,
        if copy.is_some() { flags | CREATE_UNICODE_ENVIRONMENT } else { flags },
        copy.map_or(environment, <*mut u16>::cast_const),
        folder,
        startup,
        result,
    );
    if let Some(copy) = copy {
        // SAFETY: the new process has its own copy.
        thread::keeping_errno(|| unsafe { memory::free(copy) });
    }
    is_created
}

fn own_environment_with_test_number() -> Option<*mut u16> {
    let environment = GetEnvironmentStringsW();
    if environment.is_null() {
        return None;
    }
    // SAFETY: Windows has made this copy of the environment for us.
    unsafe {
        let copy = copy_with_test_number(environment);
        FreeEnvironmentStringsW(environment);
        copy
    }
}

/// Returns a copy of `environment` that has the calling thread's number, or `None` if it needs none.
///
/// # Safety
/// `environment` must be a sequence of strings that each end in a zero, of which the last is empty.
unsafe fn copy_with_test_number(environment: *const u16) -> Option<*mut u16> {
    let new_entry = handed_number::entry_for_child()?;
    // SAFETY: the caller guarantees the first string, and another one after each that is not empty.
    let entries =
        std::iter::successors(Some(unsafe { wide_string::until_zero(environment) }), |entry| unsafe {
            if entry.is_empty() {
                None
            } else {
                Some(wide_string::until_zero(entry.as_ptr().add(entry.len() + 1)))
            }
        });
    let folder_index = entries.clone().position(|entry| is_entry_for(entry, TRACE_DIR_VARIABLE))?;

    // Windows wants the entries in order, and the new one belongs just before that of the trace folder.
    let units_of = |entry: &'static [u16]| entry.iter().copied().chain([0]);
    let before =
        entries.clone().take(folder_index).filter(|entry| !is_entry_for(entry, TEST_NUMBER_VARIABLE));
    let new_units = wide_string::units(new_entry.as_bytes()).chain([0]);
    let units =
        before.flat_map(units_of).chain(new_units).chain(entries.skip(folder_index).flat_map(units_of));
    let copy = memory::allocate::<u16>(units.clone().count())?;
    for (index, unit) in units.enumerate() {
        // SAFETY: the memory has room for all units.
        unsafe { copy.add(index).write(unit) };
    }
    Some(copy)
}
