//! Writes the header of one trace, and hands out room for its records.

use crate::format::{
    DISK_FULL, FailureCode, MAGIC, MAX_TRACE_BYTES, SECCOMP_FILTER, TRACE_FULL, TraceHeader, Word,
};
use crate::test_identity::TestIdentity;
use crate::trace_file::{self, TraceFileName};
use crate::{process, sys};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU32, compiler_fence};

/// Threads may share a trace. Records that start on a multiple of this never share a cache line.
const RECORD_ALIGNMENT: usize = 128;

/// All zeros are a valid writer, which has no trace.
pub struct TraceWriter {
    /// The address at which the trace is mapped, or zero.
    start: Word,
    /// How many bytes may be written without growing the file.
    capacity: Word,
    /// How many bytes are mapped, which is as far as the trace can grow.
    mapped_bytes: Word,
    /// The failure to report once the trace has grown that far.
    failure_when_full: Word,
    /// The fields of the file's [`TraceFileName`].
    test_number: AtomicU32,
    process_id: AtomicU32,
    serial: AtomicU32,
}

impl TraceWriter {
    pub const fn new() -> TraceWriter {
        TraceWriter {
            start: Word::new(0),
            capacity: Word::new(0),
            mapped_bytes: Word::new(0),
            failure_when_full: Word::new(0),
            test_number: AtomicU32::new(0),
            process_id: AtomicU32::new(0),
            serial: AtomicU32::new(0),
        }
    }

    /// Returns `None` if the writer has no trace.
    pub fn header(&self) -> Option<&TraceHeader> {
        // SAFETY: the address is zero, or that of a mapping which starts with a header.
        unsafe { (self.start.get() as *const TraceHeader).as_ref() }
    }

    /// Starts a trace in a new file. On failure no file is left, and the writer keeps the trace that it had.
    pub fn create_file(&self, identity: TestIdentity) -> Result<(), FailureCode> {
        let file = trace_file::create(identity)?;
        self.test_number.store(file.name.test_number, Relaxed);
        self.process_id.store(file.name.process_id, Relaxed);
        self.serial.store(file.name.serial, Relaxed);
        // SAFETY: the mapping is new, and its first `length` bytes are zeros in the file.
        unsafe { self.begin(file.mapping, file.length, TRACE_FULL) };
        self.mapped_bytes.set(MAX_TRACE_BYTES);
        Ok(())
    }

    /// Starts a trace that cannot grow.
    ///
    /// # Safety
    /// `memory` must point to `bytes` zeroed bytes that nothing else uses or unmaps. They must be more than a header
    /// and the longest path need.
    pub unsafe fn begin(&self, memory: *mut u8, bytes: u64, failure_when_full: FailureCode) {
        let module = process::module();
        let path = module.path.as_bytes();
        // SAFETY: the caller guarantees room for the header and the path.
        let header = unsafe {
            memory.add(size_of::<TraceHeader>()).copy_from(path.as_ptr(), path.len());
            &*memory.cast::<TraceHeader>()
        };
        let end_of_path = size_of::<TraceHeader>() + path.len() + 1;
        let records_start = end_of_path.next_multiple_of(RECORD_ALIGNMENT) as u64;
        header.mapped_at.set(memory as u64);
        header.load_bias.set(module.load_bias as u64);
        header.records_start.set(records_start);
        header.used_bytes.set(records_start);
        compiler_fence(SeqCst);
        header.magic.set(MAGIC);
        self.capacity.set(bytes);
        self.mapped_bytes.set(bytes);
        self.failure_when_full.set(failure_when_full);
        self.start.set(memory as u64);
    }

    /// Tells the reader that the trace is finished, and unmaps it.
    ///
    /// # Safety
    /// The trace must be in a file, and nothing may use its records any more.
    pub unsafe fn close(&self) {
        let Some(header) = self.header() else { return };
        header.closed.0.store(1, SeqCst);
        let mapping = self.start.get() as *mut u8;
        self.forget();
        // SAFETY: the caller guarantees that this is the mapping of a file, and that it is unused.
        unsafe { sys::munmap(mapping, MAX_TRACE_BYTES as usize) };
    }

    /// Stops writing to the trace, but leaves it mapped.
    pub fn forget(&self) {
        self.start.set(0);
    }

    /// Returns a new record, which is all zeros after its `kind`. Returns `None` if the trace has no more room.
    ///
    /// # Safety
    /// `T` must be one of the record types of `format`. The reference must not be used once the trace is closed.
    pub unsafe fn append<T>(&self, kind: u64) -> Option<&'static T> {
        let header = self.header()?;
        if header.failure.get() != 0 {
            return None;
        }
        let bytes = size_of::<T>().next_multiple_of(RECORD_ALIGNMENT) as u64;
        // This is one atomic step, so that another thread or a signal handler gets different room.
        let offset = header.used_bytes.0.fetch_add(bytes, Relaxed);
        if offset + bytes > self.capacity.get()
            && let Err(failure) = sys::without_signals(|| self.grow_to_fit(offset + bytes))
        {
            self.mark_incomplete(failure);
            return None;
        }
        let record = self.start.get() + offset;
        // SAFETY: the room is inside both the mapping and the file.
        unsafe { &*(record as *const Word) }.set(kind);
        // A process that is killed here must not leave fields without their kind.
        compiler_fence(SeqCst);
        // SAFETY: the room is inside both the mapping and the file, and zeros are valid for the other fields.
        Some(unsafe { &*(record as *const T) })
    }

    /// Notes that anything may be missing from the trace. Only the first failure is kept.
    pub fn mark_incomplete(&self, failure: FailureCode) {
        if let Some(header) = self.header() {
            _ = header.failure.0.compare_exchange(0, failure, Relaxed, Relaxed);
        }
    }

    /// Handles a `SIGBUS` at `address`, and returns whether the program can continue.
    ///
    /// If the address is in this trace, the disk had no room for its page. The page is then replaced with plain memory,
    /// so that the write succeeds when it is retried.
    pub fn recover_from_full_disk(&self, address: u64) -> bool {
        let Some(header) = self.header() else { return false };
        let start = self.start.get();
        let end = start + self.mapped_bytes.get();
        let page = address & !(sys::page_bytes() - 1);
        if page <= start || page >= end {
            return false;
        }
        self.mark_incomplete(DISK_FULL);
        let offset = page - start;
        if header.lost_from.get() == 0 || offset < header.lost_from.get() {
            header.lost_from.set(offset);
        }
        // SAFETY: the page lies in the mapping. It has never been written, or it would have had room on the disk.
        sys::keeping_errno(|| unsafe { sys::replace_with_memory(page..page + sys::page_bytes()) })
    }

    fn grow_to_fit(&self, needed_bytes: u64) -> Result<(), FailureCode> {
        if needed_bytes > self.mapped_bytes.get() {
            return Err(self.failure_when_full.get());
        }
        if process::has_installed_seccomp_filter() {
            return Err(SECCOMP_FILTER);
        }
        let name = TraceFileName {
            test_number: self.test_number.load(Relaxed),
            process_id: self.process_id.load(Relaxed),
            serial: self.serial.load(Relaxed),
        };
        let new_capacity = MAX_TRACE_BYTES.min(2 * needed_bytes);
        trace_file::grow(name, new_capacity)?;
        self.capacity.0.fetch_max(new_capacity, Relaxed);
        Ok(())
    }
}
