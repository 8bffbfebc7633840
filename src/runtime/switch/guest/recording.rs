//! The table in which all the threads and processes of a test record what happened at each switch.

use crate::control::ControlFile;
use crate::format::{entry, flag, header};
use crate::operand::Scalar;
use core::cmp::Ordering;
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

/// The holder of an entry's lock may have been killed, so a thread gives up after this many tries.
const TRIES_FOR_LOCK: usize = 1000;

/// The words of one mutant in the table.
#[derive(Clone, Copy)]
pub struct Entry(&'static [AtomicU64]);

impl Entry {
    /// Finds the mutant's entry, or adds one. Returns `None` unless the process records.
    #[inline]
    pub fn find(file: ControlFile, mutant: u64) -> Option<Entry> {
        if file.is_recording() { Entry::find_in_table(file, mutant) } else { None }
    }

    /// A bucket contains the index of its entry plus one. The table has far more buckets than there are mutants.
    fn find_in_table(file: ControlFile, mutant: u64) -> Option<Entry> {
        let bucket_count = file.bucket_count();
        for distance in 0..bucket_count {
            let bucket = file
                .0
                .get(header::WORDS + ((mutant as usize).wrapping_add(distance) & (bucket_count - 1)))?;
            let mut content = bucket.load(Acquire);
            if content == 0 {
                let index = file.header(header::ENTRY_COUNT).fetch_add(1, Relaxed);
                Entry::at(file, index)?.0[entry::MUTANT].store(mutant, Relaxed);
                // If another thread was quicker, our entry stays empty.
                content = bucket.compare_exchange(0, index + 1, AcqRel, Acquire).err().unwrap_or(index + 1);
            }
            let entry = Entry::at(file, content - 1)?;
            if entry.0[entry::MUTANT].load(Relaxed) == mutant {
                return Some(entry);
            }
        }
        None
    }

    fn at(file: ControlFile, index: u64) -> Option<Entry> {
        let start = header::WORDS + file.bucket_count() + index as usize * entry::WORDS;
        file.0.get(start..start + entry::WORDS).map(Entry)
    }

    pub fn count_entering(self) {
        self.0[entry::ENTERED].fetch_add(1, Relaxed);
    }

    pub fn count_finishing(self) {
        self.0[entry::FINISHED].fetch_add(1, Relaxed);
    }

    pub fn set_flags(self, flags: u64) {
        if self.flags() & flags != flags {
            self.0[entry::FLAGS].fetch_or(flags, Relaxed);
        }
    }

    fn flags(self) -> u64 {
        self.0[entry::FLAGS].load(Relaxed)
    }

    /// Returns the mutant that was noted before.
    pub fn replace_last_continue(self, mutant: u64) -> u64 {
        self.0[entry::LAST_CONTINUE].swap(mutant, Relaxed)
    }

    pub fn add_operands(self, left: Scalar, right: Scalar) {
        self.set_flags(left.type_flag() | right.type_flag());
        match left.compare(right) {
            Some(Ordering::Equal) => self.set_flags(flag::LEFT_WAS_EQUAL),
            Some(Ordering::Less) => {
                self.keep_if_nearer(flag::LEFT_WAS_LESS, entry::NEAREST_LESS, left, right)
            }
            Some(Ordering::Greater) => {
                self.keep_if_nearer(flag::LEFT_WAS_GREATER, entry::NEAREST_GREATER, left, right);
            }
            None => self.set_flags(flag::OTHER_TYPES),
        }
    }

    /// `side` is the flag that says whether the pair of words at `index` has been written.
    fn keep_if_nearer(self, side: u64, index: usize, left: Scalar, right: Scalar) {
        let (left, right) = (left.as_number(), right.as_number());
        let is_nearer = || {
            let [known_left, known_right] =
                [index, index + 1].map(|at| f64::from_bits(self.0[at].load(Relaxed)));
            self.flags() & side == 0 || (left - right).abs() < (known_left - known_right).abs()
        };
        if !is_nearer() || !self.lock() {
            return;
        }
        if is_nearer() {
            self.0[index].store(left.to_bits(), Relaxed);
            self.0[index + 1].store(right.to_bits(), Relaxed);
            self.set_flags(side);
        }
        self.0[entry::LOCK].store(0, Release);
    }

    fn lock(self) -> bool {
        (0..TRIES_FOR_LOCK).any(|_| self.0[entry::LOCK].swap(1, Acquire) == 0)
    }
}
