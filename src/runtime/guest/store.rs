//! One trace: its creation, and room for its records.
//!
//! An executable's trace file starts as a long hole, so that it grows without a system call: by then the program may
//! have given up its rights. On a full disk a write to the hole raises `SIGBUS`, which [`Store::survive_fault_at`] deals
//! with. A shared library handles no signals, so its file is only as long as the room that the disk has promised.

use crate::format::{
    DISK_FULL, FAILED_BYTES, FOLDER_UNKNOWN, Header, MAGIC, SECCOMP_FILTER, TEST_THREAD, TRACE_FULL, Word,
};
use crate::owner::Owner;
use crate::path::Path;
use crate::{process, sys};
use std::ffi::{c_char, c_int};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU32, compiler_fence};

/// The most that one file holds.
const LIMIT_BYTES: u64 = 256 << 20;
/// This much is written at once, so that the header always has room.
const FIRST_BYTES: u64 = 8 << 10;
const SPARSE_BYTES: u64 = 16 << 20;
/// Threads may share a trace. Records that start on a multiple of this never share a cache line.
const RECORD_ALIGNMENT: usize = 128;

static NEXT_SERIAL: AtomicU32 = AtomicU32::new(TEST_THREAD + 1);

/// Why a trace could not be made or could not grow: a value of [`Header::incomplete`].
pub type Failure = u64;

/// All zeros while it has no trace.
pub struct Store {
    header: Word,
    /// How many bytes may be written now.
    capacity: Word,
    /// How many bytes are mapped, which is as far as it can grow.
    mapped_bytes: Word,
    /// What to report once it has grown that far.
    failure_when_full: Word,
    /// The numbers in the file's name. It is opened anew to grow it: tests may count descriptors, or close them all.
    name: [AtomicU32; 3],
}

impl Store {
    pub const fn new() -> Store {
        Store {
            header: Word::new(0),
            capacity: Word::new(0),
            mapped_bytes: Word::new(0),
            failure_when_full: Word::new(0),
            name: [const { AtomicU32::new(0) }; 3],
        }
    }

    pub fn header(&self) -> Option<&Header> {
        // SAFETY: the address is zero, or that of the mapping.
        unsafe { (self.header.get() as *const Header).as_ref() }
    }

    /// Starts a trace in a new file. On failure no file is left, and the store keeps the trace that it had.
    pub fn create_file(&self, owner: Owner) -> Result<(), Failure> {
        let (file, name) = open_new_file(owner)?;
        let mapped = map_new_file(file);
        // SAFETY: the descriptor is ours.
        unsafe { sys::close(file) };
        let (mapping, capacity) = match mapped {
            Ok(mapped) => mapped,
            Err(failure) => {
                // SAFETY: the path ends in a zero.
                unsafe { sys::unlink(path_of(name)?.as_ptr()) };
                return Err(failure);
            }
        };
        for (part, number) in self.name.iter().zip(name) {
            part.store(number, Relaxed);
        }
        // SAFETY: the mapping is new, and that many of its bytes are in the file.
        unsafe { self.begin(mapping, capacity, TRACE_FULL) };
        self.mapped_bytes.set(LIMIT_BYTES);
        Ok(())
    }

    /// Starts a trace that cannot grow.
    ///
    /// # Safety
    /// `memory` has `bytes` zeroed bytes, more than a header and any [`Path`], which nothing else uses or unmaps.
    pub unsafe fn begin(&self, memory: *mut u8, bytes: u64, failure_when_full: Failure) {
        let module = process::module();
        let path = module.path.as_bytes();
        // SAFETY: the caller's promise.
        let header = unsafe {
            memory.add(size_of::<Header>()).copy_from(path.as_ptr(), path.len());
            &*memory.cast::<Header>()
        };
        let records_start = (size_of::<Header>() + path.len() + 1).next_multiple_of(RECORD_ALIGNMENT) as u64;
        header.mapped_at.set(memory as u64);
        header.load_bias.set(module.bias as u64);
        header.records_start.set(records_start);
        header.used.set(records_start);
        compiler_fence(SeqCst);
        header.magic.set(MAGIC);
        self.capacity.set(bytes);
        self.mapped_bytes.set(bytes);
        self.failure_when_full.set(failure_when_full);
        self.header.set(memory as u64);
    }

    /// Gives the file to its reader.
    ///
    /// # Safety
    /// The trace is in a file, and nothing may use its records any more.
    pub unsafe fn close(&self) {
        let Some(header) = self.header() else { return };
        header.closed.0.store(1, SeqCst);
        let mapping = self.header.get() as *mut u8;
        self.forget();
        // SAFETY: the caller's promise.
        unsafe { sys::munmap(mapping, LIMIT_BYTES as usize) };
    }

    /// Lets go of the file, but leaves it mapped.
    pub fn forget(&self) {
        self.header.set(0);
    }

    /// A new record, all zeros after its kind.
    ///
    /// # Safety
    /// `T` is made of [`Word`]s, and the reference is not used once the file is closed.
    pub unsafe fn append<T>(&self, kind: u64) -> Option<&'static T> {
        let header = self.header().filter(|header| header.incomplete.get() == 0)?;
        let bytes = size_of::<T>().next_multiple_of(RECORD_ALIGNMENT) as u64;
        // In one step, so that another thread or a signal handler gets other room.
        let offset = header.used.0.fetch_add(bytes, Relaxed);
        if offset + bytes > self.capacity.get()
            && let Err(failure) = sys::undisturbed(|| self.grow_past(offset + bytes))
        {
            self.mark_incomplete(failure);
            return None;
        }
        let record = self.header.get() + offset;
        // SAFETY: the room is inside the mapping and the file, and zeroed.
        unsafe { &*(record as *const Word) }.set(kind);
        // A process that is killed here must not leave fields without their kind.
        compiler_fence(SeqCst);
        // SAFETY: the same.
        Some(unsafe { &*(record as *const T) })
    }

    /// The first failure is the one that is reported.
    pub fn mark_incomplete(&self, failure: Failure) {
        if let Some(header) = self.header() {
            _ = header.incomplete.0.compare_exchange(0, failure, Relaxed, Relaxed);
        }
    }

    /// If the disk had no room for a write to this trace, lets that write and all later ones go to plain memory. Says
    /// whether it was so.
    pub fn survive_fault_at(&self, address: u64) -> bool {
        let (start, page) = (self.header.get(), address & !(sys::page_bytes() - 1));
        let end = start + self.mapped_bytes.get();
        let Some(header) = self.header().filter(|_| start < page && page < end) else { return false };
        self.mark_incomplete(DISK_FULL);
        if header.lost_from.get() == 0 || page - start < header.lost_from.get() {
            header.lost_from.set(page - start);
        }
        // SAFETY: the page lies in the mapping, and has never been written: that would have given it room on disk.
        sys::keeping_errno(|| unsafe { sys::replace_with_memory(page..page + sys::page_bytes()) })
    }

    fn grow_past(&self, end: u64) -> Result<(), Failure> {
        if end > self.mapped_bytes.get() {
            return Err(self.failure_when_full.get());
        }
        if process::has_confined_itself() {
            return Err(SECCOMP_FILTER);
        }
        let path = path_of(self.name.each_ref().map(|number| number.load(Relaxed)))?;
        // SAFETY: the path ends in a zero.
        let file = unsafe { sys::open(path.as_ptr(), sys::O_RDWR | sys::O_APPEND | sys::O_CLOEXEC) };
        if file < 0 {
            return Err(last_failure());
        }
        let bytes = LIMIT_BYTES.min(2 * end);
        let reserved = reserve(file, bytes);
        // SAFETY: the descriptor is ours.
        unsafe { sys::close(file) };
        reserved?;
        self.capacity.0.fetch_max(bytes, Relaxed);
        Ok(())
    }
}

/// Leaves a file which tells the reader that this process has no trace, if even that can be done.
pub fn leave_failed_file(owner: Owner) {
    let Ok((file, _)) = open_new_file(owner) else { return };
    // SAFETY: the descriptor is ours.
    unsafe {
        if sys::file_size_limit() >= FAILED_BYTES as u64 {
            sys::ftruncate(file, FAILED_BYTES as i64);
        }
        sys::close(file);
    }
}

/// Gives the descriptor and the numbers in the name. A name can be taken: a process has a copy of the runtime in each
/// module, and more if it calls `exec`.
fn open_new_file(owner: Owner) -> Result<(c_int, [u32; 3]), Failure> {
    let mut serial = if owner.is_test_thread { TEST_THREAD } else { NEXT_SERIAL.fetch_add(1, Relaxed) };
    loop {
        let name = [owner.test, sys::getpid() as u32, serial];
        let flags = sys::O_RDWR | sys::O_APPEND | sys::O_CREAT_EXCL | sys::O_CLOEXEC;
        // SAFETY: the path ends in a zero.
        match unsafe { sys::open(path_of(name)?.as_ptr(), flags, 0o666) } {
            -1 if sys::errno() == sys::EEXIST => serial = NEXT_SERIAL.fetch_add(1, Relaxed),
            -1 => return Err(last_failure()),
            file => return Ok((file, name)),
        }
    }
}

/// Gives the mapping and the length of the file.
fn map_new_file(file: c_int) -> Result<(*mut u8, u64), Failure> {
    reserve(file, FIRST_BYTES)?;
    let mapping = sys::map_file(file, LIMIT_BYTES as usize).ok_or_else(last_failure)?;
    let length = SPARSE_BYTES.min(sys::file_size_limit());
    // SAFETY: the descriptor is ours.
    if process::module().is_executable && unsafe { sys::ftruncate(file, length as i64) } == 0 {
        sys::forgo_read_ahead(mapping, LIMIT_BYTES as usize);
        return Ok((mapping, length));
    }
    Ok((mapping, FIRST_BYTES))
}

fn path_of(name: [u32; 3]) -> Result<Path, Failure> {
    let mut path = *process::folder().ok_or(FOLDER_UNKNOWN)?;
    for (separator, number) in [b"/", b"-", b"-"].into_iter().zip(name) {
        path.push(separator).push_number(number);
    }
    path.push(b".trace");
    if path.may_be_cut() { Err(sys::ENAMETOOLONG as Failure) } else { Ok(path) }
}

fn last_failure() -> Failure {
    sys::errno().max(1) as Failure
}

/// Makes the file at least this long, by writing zeros.
///
/// Written zeros only take a promise of room, and most traces are deleted before they have blocks, which are slow to
/// free. The file is open for appending, so nothing is overwritten if another thread grows it too.
fn reserve(file: c_int, bytes: u64) -> Result<(), Failure> {
    static ZEROS: [c_char; FIRST_BYTES as usize] = [0; _];
    // The signal for going past this limit would kill the test.
    if bytes > sys::file_size_limit() {
        return Err(sys::EFBIG as Failure);
    }
    loop {
        let length = sys::length_of(file).ok_or_else(last_failure)?;
        let missing = bytes.saturating_sub(length).min(FIRST_BYTES) as usize;
        if missing == 0 {
            return Ok(());
        }
        // SAFETY: there are that many zeros.
        if unsafe { sys::write(file, ZEROS.as_ptr(), missing) } <= 0 {
            return Err(last_failure());
        }
    }
}
