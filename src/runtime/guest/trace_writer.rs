//! Writes the header of one trace, and hands out room for its records.

use crate::format::{
    self, FailureCode, LATER_VIEWS, MAGIC, RECORD_ALIGNMENT, SECCOMP_FILTER, TRACE_FULL, TraceHeader, Word,
};
use crate::sys::FileView;
use crate::test_identity::TestIdentity;
use crate::trace_file::{self, TraceFileName};
use crate::{process, sys};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicU32, compiler_fence};

/// All zeros are a valid writer, which has no trace.
pub struct TraceWriter {
    /// The address of the trace's first view, or zero, and the length of that view.
    start: Word,
    first_view_bytes: Word,
    /// This process's copy of [`TraceHeader::later_views`].
    later_views: [Word; LATER_VIEWS],
    /// Why the trace cannot grow beyond its first view, or zero if it can.
    failure_to_grow: Word,
    /// The fields of the file's [`TraceFileName`].
    test_number: AtomicU32,
    process_id: AtomicU32,
    serial: AtomicU32,
}

impl TraceWriter {
    pub const fn new() -> TraceWriter {
        TraceWriter {
            start: Word::new(0),
            first_view_bytes: Word::new(0),
            later_views: [const { Word::new(0) }; LATER_VIEWS],
            failure_to_grow: Word::new(0),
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
        let (name, view) = trace_file::create(identity)?;
        self.test_number.store(name.test_number, Relaxed);
        self.process_id.store(name.process_id, Relaxed);
        self.serial.store(name.serial, Relaxed);
        // SAFETY: the view is new, and its bytes are zeros in the file.
        unsafe { self.begin(view.address, view.bytes, 0) };
        Ok(())
    }

    /// Starts a trace. `failure_to_grow` is zero if the memory is a view of this writer's file.
    ///
    /// # Safety
    /// `memory` must point to `bytes` zeroed bytes that nothing else uses or unmaps. They must be more than a header
    /// and the longest path need.
    pub unsafe fn begin(&self, memory: *mut u8, bytes: u64, failure_to_grow: FailureCode) {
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
        header.first_view_bytes.set(bytes);
        header.load_bias.set(module.load_bias as u64);
        header.records_start.set(records_start);
        header.used_bytes.set(records_start);
        compiler_fence(SeqCst);
        header.magic.set(MAGIC);
        self.first_view_bytes.set(bytes);
        for view in &self.later_views {
            view.set(0);
        }
        self.failure_to_grow.set(failure_to_grow);
        self.start.set(memory as u64);
    }

    /// Unmaps the trace, and tells the reader that it is finished.
    ///
    /// # Safety
    /// The trace must be in a file, and nothing may use its records any more.
    pub unsafe fn close(&self) {
        let Some(header) = self.header() else { return };
        header.closed.0.store(1, SeqCst);
        let views = self.views();
        self.forget();
        for view in views {
            // SAFETY: the caller guarantees that this is a view of a file, and that it is unused.
            unsafe { sys::unmap_file(view) };
        }
    }

    fn views(&self) -> impl Iterator<Item = FileView> {
        let first = FileView { address: self.start.get() as *mut u8, bytes: self.first_view_bytes.get() };
        let later = self.later_views.iter().enumerate().map(|(index, address)| FileView {
            address: address.get() as *mut u8,
            bytes: format::later_view_bytes(index),
        });
        std::iter::once(first).chain(later).filter(|view| !view.address.is_null())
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
        let view =
            self.view_up_to(offset + bytes, header).inspect_err(|failure| self.mark_incomplete(*failure));
        let record = view.ok()? + offset;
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

    /// Notes that the disk had no room for the page at the address `page`. Returns whether that page is in this trace.
    #[cfg_attr(portable, allow(dead_code, reason = "no trace is sparse"))]
    pub fn mark_page_lost(&self, page: u64) -> bool {
        let Some(header) = self.header() else { return false };
        let mut offsets = self.views().map(|view| (page.wrapping_sub(view.address as u64), view.bytes));
        let Some((offset, _)) = offsets.find(|(offset, bytes)| (1..*bytes).contains(offset)) else {
            return false;
        };
        self.mark_incomplete(format::DISK_FULL);
        if header.lost_from.get() == 0 || offset < header.lost_from.get() {
            header.lost_from.set(offset);
        }
        true
    }

    /// Returns the address of the view for a record that ends at the offset `end`, and maps that view if it is new.
    fn view_up_to(&self, end: u64, header: &TraceHeader) -> Result<u64, FailureCode> {
        if end <= self.first_view_bytes.get() {
            return Ok(self.start.get());
        }
        let index = format::later_view_index(end);
        let (own_slot, header_slot) =
            self.later_views.get(index).zip(header.later_views.get(index)).ok_or(TRACE_FULL)?;
        if own_slot.0.load(Acquire) == 0 {
            let address = sys::without_signals(|| self.map_later_view(index, header_slot))?;
            own_slot.0.store(address, Release);
        }
        Ok(own_slot.get())
    }

    fn map_later_view(&self, index: usize, header_slot: &Word) -> Result<u64, FailureCode> {
        if self.failure_to_grow.get() != 0 {
            return Err(self.failure_to_grow.get());
        }
        if process::has_installed_seccomp_filter() {
            return Err(SECCOMP_FILTER);
        }
        let name = TraceFileName {
            test_number: self.test_number.load(Relaxed),
            process_id: self.process_id.load(Relaxed),
            serial: self.serial.load(Relaxed),
        };
        let view = trace_file::grow(name, format::later_view_bytes(index))?;
        match header_slot.0.compare_exchange(0, view.address as u64, SeqCst, SeqCst) {
            Ok(_) => Ok(view.address as u64),
            Err(address_of_quicker_thread) => {
                // SAFETY: nothing has seen this view.
                unsafe { sys::unmap_file(view) };
                Ok(address_of_quicker_thread)
            }
        }
    }

    /// Call this in the child of a fork that keeps writing to its parent's trace. The header has room for the views of
    /// only one process.
    pub fn stop_growing(&self, failure: FailureCode) {
        self.failure_to_grow.set(failure);
    }
}
