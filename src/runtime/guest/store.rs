//! One trace file: its creation, and room for its records.

use crate::format::{FAILED_BYTES, Header, MAGIC, TEST_THREAD, Word};
use crate::owner::Owner;
use crate::path::Path;
use crate::{process, sys};
use std::ffi::{c_char, c_int};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU32, compiler_fence};

/// The most that one file holds.
const LIMIT_BYTES: u64 = 256 << 20;
const FIRST_BYTES: u64 = 8 << 10;

static NEXT_SERIAL: AtomicU32 = AtomicU32::new(TEST_THREAD + 1);

/// All zeros while it has no file.
pub struct Store {
    header: Word,
    on_disk: Word,
    /// The numbers in the file's name. It is opened anew to grow it: tests may count descriptors, or close them all.
    name: [AtomicU32; 3],
}

impl Store {
    pub fn header(&self) -> Option<&Header> {
        // SAFETY: the address is zero, or that of the mapping.
        unsafe { (self.header.get() as *const Header).as_ref() }
    }

    pub fn open(&self, owner: Owner) -> Option<()> {
        let file = self.create_file(owner)?;
        let mapping = reserve(file, FIRST_BYTES).then(|| sys::map_file(file, LIMIT_BYTES as usize)).flatten();
        // SAFETY: the descriptor is ours.
        unsafe {
            if mapping.is_none() && sys::file_size_limit() >= FAILED_BYTES as u64 {
                sys::ftruncate(file, FAILED_BYTES as i64);
            }
            sys::close(file);
        }
        let (mapping, module) = (mapping?, process::module());
        let path = module.path.as_bytes();
        // SAFETY: the first bytes are on disk and zeroed, and more than a header and any `Path`.
        let header = unsafe {
            mapping.add(size_of::<Header>()).copy_from(path.as_ptr(), path.len());
            &*mapping.cast::<Header>()
        };
        header.mapped_at.set(mapping as u64);
        header.load_bias.set(module.bias as u64);
        header.used.set((size_of::<Header>() + path.len() + 1).next_multiple_of(size_of::<Word>()) as u64);
        compiler_fence(SeqCst);
        header.magic.set(MAGIC);
        self.on_disk.set(FIRST_BYTES);
        self.header.set(mapping as u64);
        Some(())
    }

    /// Gives the file to its reader.
    ///
    /// # Safety
    /// Nothing may use its records any more.
    pub unsafe fn close(&self) {
        let Some(header) = self.header() else { return };
        header.closed.0.store(1, SeqCst);
        // SAFETY: the caller's promise.
        unsafe { sys::munmap(self.header.get() as *mut u8, LIMIT_BYTES as usize) };
        self.forget();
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
        // In one step, so that a signal handler gets other room.
        let offset = header.used.0.fetch_add(size_of::<T>() as u64, Relaxed);
        let end = offset + size_of::<T>() as u64;
        if end > LIMIT_BYTES || (end > self.on_disk.get() && !self.grow(LIMIT_BYTES.min(2 * end))) {
            self.mark_incomplete();
            return None;
        }
        let record = self.header.get() + offset;
        // SAFETY: the room is inside the mapping, on disk, and zeroed.
        unsafe { &*(record as *const Word) }.set(kind);
        // A process that is killed here must not leave fields without their kind.
        compiler_fence(SeqCst);
        // SAFETY: the same.
        Some(unsafe { &*(record as *const T) })
    }

    pub fn mark_incomplete(&self) {
        self.header().inspect(|header| header.incomplete.set(1));
    }

    fn grow(&self, bytes: u64) -> bool {
        let Some(path) = self.path() else { return false };
        // SAFETY: the path ends in a zero, and the descriptor is ours.
        let has_grown = sys::keeping_errno(|| unsafe {
            let file = sys::open(path.as_ptr(), sys::O_RDWR | sys::O_APPEND | sys::O_CLOEXEC);
            let has_grown = reserve(file, bytes);
            sys::close(file);
            has_grown
        });
        if has_grown {
            self.on_disk.0.fetch_max(bytes, Relaxed);
        }
        has_grown
    }

    /// A name can be taken: a process has a copy of the runtime in each module, and more if it calls `exec`.
    fn create_file(&self, owner: Owner) -> Option<c_int> {
        let next = || NEXT_SERIAL.fetch_add(1, Relaxed);
        let mut serial = if owner.is_test_thread { TEST_THREAD } else { next() };
        loop {
            let numbers = [owner.test, sys::getpid() as u32, serial];
            self.name.iter().zip(numbers).for_each(|(part, number)| part.store(number, Relaxed));
            let flags = sys::O_RDWR | sys::O_APPEND | sys::O_CREAT_EXCL | sys::O_CLOEXEC;
            // SAFETY: the path ends in a zero.
            match unsafe { sys::open(self.path()?.as_ptr(), flags, 0o666) } {
                -1 if sys::errno() == sys::EEXIST => serial = next(),
                file => return (file >= 0).then_some(file),
            }
        }
    }

    fn path(&self) -> Option<Path> {
        let mut path = *process::folder()?;
        for (separator, number) in [b"/", b"-", b"-"].into_iter().zip(&self.name) {
            path.push(separator).push_number(number.load(Relaxed));
        }
        path.push(b".trace");
        Some(path)
    }
}

/// Makes the file at least this long. On a full disk, a write to a sparse mapping would kill the test.
///
/// Written zeros only take a promise of room, and most traces are deleted before they have blocks, which are slow to
/// free. The file is open for appending, so nothing is overwritten if a signal handler grows it too.
fn reserve(file: c_int, bytes: u64) -> bool {
    static ZEROS: [c_char; FIRST_BYTES as usize] = [0; _];
    // The signal for going past this limit would kill it too.
    if bytes > sys::file_size_limit() {
        return false;
    }
    while let Some(length) = sys::length_of(file) {
        let missing = bytes.saturating_sub(length).min(FIRST_BYTES) as usize;
        // SAFETY: there are that many zeros.
        if missing == 0 || unsafe { sys::write(file, ZEROS.as_ptr(), missing) } <= 0 {
            return missing == 0;
        }
    }
    false
}
