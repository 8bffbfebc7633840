//! The trace that all threads of a process can write to. It is made as the process starts, while it has all the rights
//! that it will ever have.

use crate::format::FOLDER_UNKNOWN;
use crate::mailbox::RunMailbox;
use crate::owner::Owner;
use crate::store::{self, Store};
use crate::{process, sys};

static STORE: Store = Store::new();

/// `None` if the process is not traced.
pub fn store() -> Option<&'static Store> {
    STORE.header().map(|_| &STORE)
}

pub fn open_at_start() {
    if process::folder().is_some() {
        process::note_seccomp_mode();
        open(sys::inherited_number());
    } else if process::folder_is_unknown()
        && let Some(mailbox) = RunMailbox::of_a_relative()
    {
        mailbox.report_untraced(FOLDER_UNKNOWN);
    }
}

/// The child of a fork gets a trace of its own if it can. If not, it goes on writing to its parent's.
pub fn follow_fork(test: u32) {
    if !process::has_confined_itself() {
        open(test);
    }
}

fn open(test: u32) {
    let owner = Owner { test, is_test_thread: false };
    let Err(failure) = STORE.create_file(owner) else { return };
    match RunMailbox::for_trace_folder() {
        Some(mailbox) => mailbox.begin_trace(&STORE, test, failure),
        None if store().is_none() => store::leave_failed_file(owner),
        None => {}
    }
}
