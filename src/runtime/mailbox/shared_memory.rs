//! Receives the traces of processes that cannot create a file, such as those that start as another user.
//!
//! Such a process finds the *mailbox*, our System V shared memory segment, by its size, and writes its trace to a slot
//! there. Once the process has ended, the slot is copied to the file that the process would have created.
//!
//! Any local user may write to the segment, since a test's child may run as any user. So a slot never chooses the path
//! that is written to. The folder in a slot is only compared with the folder that the caller asks about.

#![expect(unsafe_code, reason = "neither `std` nor `rustix` has System V shared memory")]

use crate::model::TraceProblem;
use crate::runtime::failure;
use crate::runtime::format::{self, MailboxHeader, SlotLabel};
use crate::runtime::header::{HEADER_BYTES, ParsedHeader, WORD_BYTES};
use crate::runtime::system::TracingMode;
use rustix::process::{Pid, test_kill_process};
use std::mem::offset_of;
use std::path::Path;
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering};

/// The serials in the names of delivered files start here, far above any that the runtime uses.
const FIRST_SERIAL: usize = 1 << 30;

pub struct SharedMailbox {
    memory: MailboxMemory,
    /// The slots that a process has taken, and that have not been delivered yet.
    undelivered_slots: Vec<usize>,
    slots_seen: usize,
}

impl SharedMailbox {
    /// `root` is the folder that contains all trace folders of the run.
    pub fn create(root: &Path) -> Option<SharedMailbox> {
        if TracingMode::current() != TracingMode::Linux {
            return None;
        }
        Some(SharedMailbox {
            memory: MailboxMemory::create(root)?,
            undelivered_slots: Vec::new(),
            slots_seen: 0,
        })
    }

    pub fn deliver_to(&mut self, folder: &Path) {
        self.note_new_slots();
        self.undelivered_slots.retain(|slot| !self.memory.try_deliver(*slot, folder));
    }

    /// Returns why some process's trace has not been delivered, if there is such a process.
    pub fn missing_trace(&mut self) -> Option<TraceProblem> {
        self.note_new_slots();
        for slot in &self.undelivered_slots {
            let code = self.memory.label_word(*slot, offset_of!(SlotLabel, failure));
            if code != 0 {
                return Some(failure::missing_trace(code));
            }
        }
        match self.memory.word(offset_of!(MailboxHeader, untraced_failure)) {
            0 => None,
            code => Some(failure::missing_trace(code)),
        }
    }

    fn note_new_slots(&mut self) {
        let requested = self.memory.word(offset_of!(MailboxHeader, slots_taken));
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
