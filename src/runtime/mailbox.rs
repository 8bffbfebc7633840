//! Receives the traces of processes that cannot make a file, such as those that start as another user.
//!
//! Such a process finds our System V shared memory segment by its size, and writes its trace to a slot there. Once the
//! process has ended, the slot is copied to the file that it would have made. Whatever cannot be delivered in this way
//! is reported by [`untraced_processes`].
//!
//! Any local user may write to the segment, since a test's child may be any user. So a slot never names a path to
//! write to: its folder is only compared with one that we are asked about.

#![expect(unsafe_code, reason = "neither `std` nor `rustix` has System V shared memory")]

use super::format::{self, Header, Mailbox, SlotLabel};
use super::trace;
use super::trouble::Trouble;
use rustix::process::{Pid, test_kill_process};
use std::mem::offset_of;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// No runtime gives a trace of its own so high a serial.
const FIRST_SERIAL: usize = 1 << 30;

static RECEIVER: Mutex<Option<Receiver>> = Mutex::new(None);

struct Receiver {
    root: PathBuf,
    /// None if the system has no such memory for us.
    segment: Option<Segment>,
    /// The slots that have been taken and not yet delivered.
    waiting: Vec<usize>,
    slots_seen: usize,
    trouble: Option<Trouble>,
}

/// Starts to receive for the trace folders under `root`.
pub fn open_mailbox(root: &Path) {
    let mut receiver = receiver();
    if receiver.as_ref().is_none_or(|receiver| receiver.root != root) {
        let segment = Segment::create(root);
        *receiver = Some(Receiver {
            root: root.to_owned(),
            segment,
            waiting: Vec::new(),
            slots_seen: 0,
            trouble: None,
        });
    }
}

/// Writes the traces that belong in `folder`, if their processes have ended.
pub(super) fn deliver_to(folder: &Path) {
    let mut receiver = receiver();
    let Some(receiver) = receiver.as_mut().filter(|receiver| folder.starts_with(&receiver.root)) else {
        return;
    };
    if !folder.exists() {
        receiver.trouble.get_or_insert(Trouble::FolderRemoved);
    }
    receiver.note_new_slots();
    let Some(segment) = receiver.segment else { return };
    receiver.waiting.retain(|slot| !segment.deliver(*slot, folder));
}

/// Why some process has left no trace, if any has. It is asked when all tests have ended.
pub fn untraced_processes() -> Option<Trouble> {
    let mut receiver = receiver();
    let receiver = receiver.as_mut()?;
    receiver.note_new_slots();
    if receiver.trouble.is_some() {
        return receiver.trouble;
    }
    let segment = receiver.segment?;
    let causes = receiver.waiting.iter().map(|slot| segment.label_word(*slot, offset_of!(SlotLabel, cause)));
    let cause = causes.chain([segment.word(offset_of!(Mailbox, untraced))]).find(|cause| *cause != 0);
    cause.map(Trouble::NoTrace)
}

fn receiver() -> MutexGuard<'static, Option<Receiver>> {
    RECEIVER.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Receiver {
    fn note_new_slots(&mut self) {
        let Some(segment) = self.segment else { return };
        let taken = segment.word(offset_of!(Mailbox, slots_taken)).min(format::MAILBOX_SLOTS as u64) as usize;
        self.waiting.extend(self.slots_seen..taken);
        self.slots_seen = self.slots_seen.max(taken);
    }
}

/// Other processes may write to it at any time, so it is read as atomic words.
#[derive(Clone, Copy)]
struct Segment(&'static [AtomicU64]);

impl Segment {
    fn create(root: &Path) -> Option<Segment> {
        let root = root.as_os_str().as_encoded_bytes();
        if root.len() >= format::PATH_BYTES {
            return None;
        }
        // SAFETY: the kernel picks the address, so no memory in use is replaced. A segment that is removed at once
        // lasts while it is attached, and so is not left behind even by `SIGKILL`. Linux still lets others attach it.
        let address = unsafe {
            let id = libc::shmget(libc::IPC_PRIVATE, format::MAILBOX_BYTES, libc::SHM_NORESERVE | 0o666);
            let address = libc::shmat(id, std::ptr::null(), 0);
            libc::shmctl(id, libc::IPC_RMID, std::ptr::null_mut());
            address
        };
        if address.addr() == usize::MAX {
            log::debug!("no shared memory for processes that cannot make a trace file");
            return None;
        }
        for (index, byte) in root.iter().enumerate() {
            // SAFETY: the path fits its field, which nothing else in this process refers to yet.
            let target =
                unsafe { AtomicU8::from_ptr(address.cast::<u8>().add(offset_of!(Mailbox, root) + index)) };
            target.store(*byte, Ordering::Relaxed);
        }
        // SAFETY: the memory is that long, starts on a page, and is never detached.
        let segment =
            Segment(unsafe { std::slice::from_raw_parts(address.cast(), format::MAILBOX_BYTES / 8) });
        segment.0[offset_of!(Mailbox, magic) / 8].store(format::MAGIC, Ordering::SeqCst);
        Some(segment)
    }

    fn word(self, offset: usize) -> u64 {
        self.0[offset / 8].load(Ordering::SeqCst)
    }

    fn label_word(self, slot: usize, field: usize) -> u64 {
        self.word(format::slot_offset(slot) + field)
    }

    fn bytes(self, offset: usize, length: usize) -> Vec<u8> {
        let words = &self.0[offset / 8..][..length.div_ceil(8)];
        words.iter().flat_map(|word| word.load(Ordering::Relaxed).to_ne_bytes()).collect()
    }

    /// Says whether the slot's trace is now a file in `folder`.
    fn deliver(self, slot: usize, folder: &Path) -> bool {
        let process = self.label_word(slot, offset_of!(SlotLabel, process));
        let Some(id) = i32::try_from(process).ok().and_then(Pid::from_raw) else { return false };
        let own_folder =
            self.bytes(format::slot_offset(slot) + offset_of!(SlotLabel, folder), format::PATH_BYTES);
        let is_for_folder =
            own_folder.split(|byte| *byte == 0).next() == Some(folder.as_os_str().as_encoded_bytes());
        if !is_for_folder || test_kill_process(id) != Err(rustix::io::Errno::SRCH) {
            return false;
        }
        let start = format::slot_offset(slot) + format::LABEL_BYTES;
        let used = trace::used_bytes(&self.bytes(start, size_of::<Header>()));
        let bytes = self.bytes(start, used.min(format::SLOT_BYTES - format::LABEL_BYTES));
        let test = self.label_word(slot, offset_of!(SlotLabel, test)) as u32;
        let file = folder.join(format!("{test}-{process}-{}.trace", FIRST_SERIAL + slot));
        if std::fs::write(&file, bytes).is_err() {
            let _ = std::fs::remove_file(&file);
            return false;
        }
        true
    }
}
