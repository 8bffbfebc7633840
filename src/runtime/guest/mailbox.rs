//! Finds the tool's mailbox (see [`MailboxHeader`]), and writes to it. Only a process that cannot create a trace file
//! does so.

use crate::format::{
    self, FOLDER_UNKNOWN, FailureCode, LABEL_BYTES, MAGIC, MAILBOX_BYTES, MAILBOX_SLOTS, MailboxHeader,
    SLOT_BYTES, SlotLabel,
};
use crate::sys::linux::processes;
use crate::sys::linux::shared_memory::{self, SharedSegment};
use crate::trace_writer::TraceWriter;
use crate::{process, sys};
use std::sync::atomic::Ordering::SeqCst;

/// Starts the trace of `writer` in the mailbox, or reports there that it is missing. `failure` says why the process has
/// no trace file. Returns false if there is no mailbox.
pub fn begin_trace(writer: &TraceWriter, test_number: u32, failure: FailureCode) -> bool {
    let Some(mailbox) = AttachedMailbox::find_by_trace_folder() else { return false };
    mailbox.begin_trace(writer, test_number, failure);
    true
}

/// For a process that has not found its trace folder, tells the run whose test may have started that process.
pub fn report_unknown_folder() {
    if let Some(mailbox) = AttachedMailbox::find_through_relatives() {
        mailbox.report_untraced_process(FOLDER_UNKNOWN);
    }
}

/// A mailbox that is mapped into this process. Dropping it leaves it mapped.
struct AttachedMailbox {
    memory: *mut u8,
    /// Only a tool in the same PID namespace can tell when this process has ended, and so when its trace is complete.
    is_in_same_pid_namespace: bool,
}

impl AttachedMailbox {
    /// Returns the mailbox of the run that this process's trace folder belongs to.
    fn find_by_trace_folder() -> Option<AttachedMailbox> {
        let folder = process::trace_folder()?.as_bytes();
        for segment in SharedSegment::all_with_size(MAILBOX_BYTES) {
            let Some(mailbox) = AttachedMailbox::attach(&segment) else { continue };
            let root = mailbox.header().root.split(|byte| *byte == 0).next().unwrap_or_default();
            if folder.strip_prefix(root).is_some_and(|rest| rest.starts_with(b"/")) {
                return Some(mailbox);
            }
            mailbox.detach();
        }
        None
    }

    /// Returns the mailbox of the run whose test may have started this process.
    fn find_through_relatives() -> Option<AttachedMailbox> {
        // A test has the trace folder in its environment. So if this process could read every environment between
        // itself and the tool, no test started it.
        let mut may_descend_from_a_test = false;
        for relative in processes::relatives() {
            let mut segments = SharedSegment::all_with_size(MAILBOX_BYTES);
            if let Some(segment) = segments.find(|segment| segment.creator == relative) {
                return if may_descend_from_a_test { AttachedMailbox::attach(&segment) } else { None };
            }
            if !processes::is_environment_readable(relative) {
                may_descend_from_a_test = true;
            }
        }
        // If `/proc` does not show the tool, any run in the same session is assumed to be the right one. At worst,
        // that run's ranks are needlessly marked as lower bounds.
        for segment in SharedSegment::all_with_size(MAILBOX_BYTES) {
            let is_creator_hidden = processes::parent_of(segment.creator).is_none();
            if is_creator_hidden && processes::is_in_our_session(segment.creator) {
                return AttachedMailbox::attach(&segment);
            }
        }
        None
    }

    /// Returns `None` if the segment is not a mailbox of this version.
    fn attach(segment: &SharedSegment) -> Option<AttachedMailbox> {
        let memory = segment.attach()?;
        let mailbox = AttachedMailbox { memory, is_in_same_pid_namespace: segment.creator != 0 };
        if mailbox.header().magic.get() != MAGIC {
            mailbox.detach();
            return None;
        }
        Some(mailbox)
    }

    /// This must not follow [`AttachedMailbox::begin_trace`].
    fn detach(self) {
        // SAFETY: no trace was begun in the memory, so nothing else refers to it.
        unsafe { shared_memory::shmdt(self.memory) };
    }

    fn header(&self) -> &MailboxHeader {
        // SAFETY: the segment is attached and large enough, and `root` does not change once `magic` is written.
        unsafe { &*self.memory.cast() }
    }

    /// Starts the trace of `writer` in a free slot.
    fn begin_trace(&self, writer: &TraceWriter, test_number: u32, failure: FailureCode) {
        let Some(folder) = process::trace_folder() else { return self.report_untraced_process(failure) };
        if !self.is_in_same_pid_namespace {
            return self.report_untraced_process(failure);
        }
        let slot = self.header().slots_taken.0.fetch_add(1, SeqCst) as usize;
        if slot >= MAILBOX_SLOTS {
            return self.report_untraced_process(failure);
        }
        // SAFETY: the slot lies in the segment and is zeroed, and no other process is given its number.
        unsafe {
            let start = self.memory.add(format::slot_offset(slot));
            let label = start.cast::<SlotLabel>();
            let folder_field = (&raw mut (*label).folder).cast::<u8>();
            folder_field.copy_from(folder.as_ptr().cast(), folder.as_bytes().len());
            (*label).test_number.set(test_number.into());
            (*label).failure.set(failure);
            (*label).process_id.0.store(sys::process_id().into(), SeqCst);
            writer.begin(start.add(LABEL_BYTES), (SLOT_BYTES - LABEL_BYTES) as u64, failure);
        }
    }

    fn report_untraced_process(&self, failure: FailureCode) {
        self.header().untraced_failure.set(failure);
    }
}
