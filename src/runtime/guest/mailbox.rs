//! Finds the tool's [`Mailbox`], and writes to it. Only a process that cannot make a trace file does so.

use crate::format::{LABEL_BYTES, MAGIC, MAILBOX_BYTES, MAILBOX_SLOTS, Mailbox, SLOT_BYTES, SlotLabel};
use crate::store::{Failure, Store};
use crate::sys::{self, SharedSegment};
use crate::{format, process};
use std::sync::atomic::Ordering::SeqCst;

/// A mailbox that stays attached for the rest of the process.
pub struct RunMailbox {
    memory: *mut u8,
    /// The tool can tell when this process has ended, as they are in one PID namespace.
    shares_process_ids: bool,
}

impl RunMailbox {
    /// That of the run to which this process's trace folder belongs.
    pub fn for_trace_folder() -> Option<RunMailbox> {
        let folder = process::folder()?.as_bytes();
        for segment in SharedSegment::all_of_size(MAILBOX_BYTES) {
            let Some(mailbox) = RunMailbox::attach(&segment) else { continue };
            let root = mailbox.header().root.split(|byte| *byte == 0).next().unwrap_or_default();
            if folder.strip_prefix(root).is_some_and(|rest| rest.starts_with(b"/")) {
                return Some(mailbox);
            }
            // SAFETY: nothing refers to the memory any more.
            unsafe { sys::shmdt(mailbox.memory) };
        }
        None
    }

    /// That of the run whose test may have started this process, for one that could not find its trace folder. Without
    /// `/proc`, a run in the same session is taken for it: at worst, its ranks are marked as lower bounds.
    pub fn of_a_relative() -> Option<RunMailbox> {
        // A test has the folder in its environment. If none on the way is hidden, this is no test's child.
        let mut may_have_passed_a_test = false;
        for relative in sys::relatives() {
            let mut segments = SharedSegment::all_of_size(MAILBOX_BYTES);
            if let Some(segment) = segments.find(|segment| segment.creator == relative) {
                return if may_have_passed_a_test { RunMailbox::attach(&segment) } else { None };
            }
            may_have_passed_a_test |= !sys::shows_environment(relative);
        }
        let mut hidden = SharedSegment::all_of_size(MAILBOX_BYTES)
            .filter(|segment| sys::parent_of(segment.creator).is_none());
        RunMailbox::attach(&hidden.find(|segment| sys::getsid(segment.creator as i32) == sys::getsid(0))?)
    }

    fn attach(segment: &SharedSegment) -> Option<RunMailbox> {
        let mailbox = RunMailbox { memory: segment.attach()?, shares_process_ids: segment.creator != 0 };
        if mailbox.header().magic.get() == MAGIC {
            return Some(mailbox);
        }
        // SAFETY: nothing refers to the memory any more.
        unsafe { sys::shmdt(mailbox.memory) };
        None
    }

    fn header(&self) -> &Mailbox {
        // SAFETY: the segment is attached and large enough, and its path does not change once it has its magic.
        unsafe { &*self.memory.cast() }
    }

    /// Starts the trace of `store` in a free slot. `failure` says why it has no file.
    pub fn begin_trace(&self, store: &Store, test: u32, failure: Failure) {
        let Some(folder) = process::folder().filter(|_| self.shares_process_ids) else {
            return self.report_untraced(failure);
        };
        let slot = self.header().slots_taken.0.fetch_add(1, SeqCst) as usize;
        if slot >= MAILBOX_SLOTS {
            return self.report_untraced(failure);
        }
        // SAFETY: the slot lies in the segment and is zeroed, and no other process is given its number.
        unsafe {
            let start = self.memory.add(format::slot_offset(slot));
            let label = start.cast::<SlotLabel>();
            (&raw mut (*label).folder)
                .cast::<u8>()
                .copy_from(folder.as_ptr().cast(), folder.as_bytes().len());
            (*label).test.set(test.into());
            (*label).cause.set(failure);
            (*label).process.0.store(sys::getpid() as u64, SeqCst);
            store.begin(start.add(LABEL_BYTES), (SLOT_BYTES - LABEL_BYTES) as u64, failure);
        }
    }

    pub fn report_untraced(&self, failure: Failure) {
        self.header().untraced.set(failure);
    }
}
