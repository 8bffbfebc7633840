//! Receives the traces of processes that cannot create a file, such as those that start as another user.
//!
//! Such a process finds the *mailbox*, our System V shared memory segment, by its size, and writes its trace to a slot
//! there. Once the process has ended, the slot is copied to the file that the process would have created.
//! [`untraced_processes`] reports whatever could not be delivered in this way.
//!
//! Any local user may write to the segment, since a test's child may run as any user. So a slot never chooses the path
//! that is written to. The folder in a slot is only compared with the folder that the caller asks about.

#![expect(unsafe_code, reason = "neither `std` nor `rustix` has System V shared memory")]

use super::failure;
use super::format::{self, MailboxHeader, SlotLabel};
use super::header::{HEADER_BYTES, ParsedHeader, WORD_BYTES};
use crate::model::TraceProblem;
use rustix::process::{Pid, test_kill_process};
use std::mem::offset_of;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The serials in the names of delivered files start here, far above any that the runtime uses.
const FIRST_SERIAL: usize = 1 << 30;

static MAILBOX: Mutex<Option<Mailbox>> = Mutex::new(None);

struct Mailbox {
    /// The folder that contains all trace folders of the run.
    root: PathBuf,
    /// This is `None` if the system gave us no shared memory.
    memory: Option<MailboxMemory>,
    /// The slots that a process has taken, and that have not been delivered yet.
    undelivered_slots: Vec<usize>,
    slots_seen: usize,
    was_folder_removed: bool,
}

/// Starts to receive traces for the folders under `root`.
pub fn open_mailbox(root: &Path) {
    let mut mailbox = lock_mailbox();
    if mailbox.as_ref().is_some_and(|mailbox| mailbox.root == root) {
        return;
    }
    *mailbox = Some(Mailbox {
        root: root.to_owned(),
        memory: MailboxMemory::create(root),
        undelivered_slots: Vec::new(),
        slots_seen: 0,
        was_folder_removed: false,
    });
}

/// Writes the traces that belong in `folder` to files there, if their processes have ended.
pub(super) fn deliver_to(folder: &Path) {
    let mut guard = lock_mailbox();
    let Some(mailbox) = guard.as_mut() else { return };
    if !folder.starts_with(&mailbox.root) {
        return;
    }
    if !folder.exists() {
        mailbox.was_folder_removed = true;
    }
    mailbox.note_new_slots();
    let Some(memory) = mailbox.memory else { return };
    mailbox.undelivered_slots.retain(|slot| !memory.try_deliver(*slot, folder));
}

/// Returns why some process has left no trace, or `None` if all have left one. Call this after all tests have ended.
pub fn untraced_processes() -> Option<TraceProblem> {
    let mut guard = lock_mailbox();
    let mailbox = guard.as_mut()?;
    mailbox.note_new_slots();
    if mailbox.was_folder_removed {
        return Some(TraceProblem::FolderRemoved);
    }
    let memory = mailbox.memory?;
    for slot in &mailbox.undelivered_slots {
        let code = memory.label_word(*slot, offset_of!(SlotLabel, failure));
        if code != 0 {
            return Some(failure::missing_trace(code));
        }
    }
    match memory.word(offset_of!(MailboxHeader, untraced_failure)) {
        0 => None,
        code => Some(failure::missing_trace(code)),
    }
}

fn lock_mailbox() -> MutexGuard<'static, Option<Mailbox>> {
    MAILBOX.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Mailbox {
    fn note_new_slots(&mut self) {
        let Some(memory) = self.memory else { return };
        let requested = memory.word(offset_of!(MailboxHeader, slots_taken));
        let taken = requested.min(format::MAILBOX_SLOTS as u64) as usize;
        self.undelivered_slots.extend(self.slots_seen..taken);
        self.slots_seen = self.slots_seen.max(taken);
    }
}

/// The shared memory segment. Other processes may write to it at any time, so it is read as atomic words.
#[derive(Clone, Copy)]
struct MailboxMemory {
    words: &'static [AtomicU64],
}

impl MailboxMemory {
    fn create(root: &Path) -> Option<MailboxMemory> {
        let root = root.as_os_str().as_encoded_bytes();
        if root.len() >= format::PATH_BYTES {
            return None;
        }
        // The segment is marked for removal at once, so that not even `SIGKILL` leaves it behind. It lasts as long as
        // it is attached, and Linux still lets other processes attach it.
        // SAFETY: the kernel picks the address, so no memory in use is replaced.
        let address = unsafe {
            let id = libc::shmget(libc::IPC_PRIVATE, format::MAILBOX_BYTES, libc::SHM_NORESERVE | 0o666);
            let address = libc::shmat(id, std::ptr::null(), 0);
            libc::shmctl(id, libc::IPC_RMID, std::ptr::null_mut());
            address
        };
        // If either `shmget` or `shmat` failed, the address is -1.
        if address.addr() == usize::MAX {
            log::debug!("no shared memory is available for processes that cannot create a trace file");
            return None;
        }
        for (index, byte) in root.iter().enumerate() {
            let offset = offset_of!(MailboxHeader, root) + index;
            // SAFETY: the path fits its field, which nothing else in this process refers to yet.
            let target = unsafe { AtomicU8::from_ptr(address.cast::<u8>().add(offset)) };
            target.store(*byte, Ordering::Relaxed);
        }
        // SAFETY: the memory is that long, starts on a page, and is never detached.
        let words: &[AtomicU64] =
            unsafe { std::slice::from_raw_parts(address.cast(), format::MAILBOX_BYTES / WORD_BYTES) };
        words[offset_of!(MailboxHeader, magic) / WORD_BYTES].store(format::MAGIC, Ordering::SeqCst);
        Some(MailboxMemory { words })
    }

    fn word(self, offset: usize) -> u64 {
        self.words[offset / WORD_BYTES].load(Ordering::SeqCst)
    }

    /// `field` is the offset of a field of [`SlotLabel`].
    fn label_word(self, slot: usize, field: usize) -> u64 {
        self.word(format::slot_offset(slot) + field)
    }

    /// Copies `length` bytes, rounded up to whole words.
    fn bytes(self, offset: usize, length: usize) -> Vec<u8> {
        let words = &self.words[offset / WORD_BYTES..][..length.div_ceil(WORD_BYTES)];
        words.iter().flat_map(|word| word.load(Ordering::Relaxed).to_ne_bytes()).collect()
    }

    /// Writes the slot's trace to `folder` if it belongs there and its process has ended. Returns whether it did.
    fn try_deliver(self, slot: usize, folder: &Path) -> bool {
        let process_id = self.label_word(slot, offset_of!(SlotLabel, process_id));
        let Some(process) = i32::try_from(process_id).ok().and_then(Pid::from_raw) else { return false };
        if !self.is_slot_for_folder(slot, folder) || !has_ended(process) {
            return false;
        }
        let start = format::slot_offset(slot) + format::LABEL_BYTES;
        let used_bytes = ParsedHeader::parse(&self.bytes(start, HEADER_BYTES)).used_bytes;
        let trace = self.bytes(start, used_bytes.min(format::SLOT_BYTES - format::LABEL_BYTES));
        let test_number = self.label_word(slot, offset_of!(SlotLabel, test_number)) as u32;
        let file = folder.join(format!("{test_number}-{process_id}-{}.trace", FIRST_SERIAL + slot));
        if std::fs::write(&file, trace).is_err() {
            let _ = std::fs::remove_file(&file);
            return false;
        }
        true
    }

    fn is_slot_for_folder(self, slot: usize, folder: &Path) -> bool {
        let field = self.bytes(format::slot_offset(slot) + offset_of!(SlotLabel, folder), format::PATH_BYTES);
        let slot_folder = field.split(|byte| *byte == 0).next();
        slot_folder == Some(folder.as_os_str().as_encoded_bytes())
    }
}

fn has_ended(process: Pid) -> bool {
    test_kill_process(process) == Err(rustix::io::Errno::SRCH)
}
