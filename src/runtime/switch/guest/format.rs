//! The layout of the control file, through which a test process learns its mutant and reports what it saw.
//!
//! The file is an array of 64-bit words, which all the processes of one test map and share. It starts with a header.
//! For a recording, a hash table follows: first the buckets, then as many entries.

/// The variable that contains the path of the control file.
pub const CONTROL_FILE_VARIABLE: &core::ffi::CStr = c"__PATHCOV_MUTANT";

/// The indices of the words of the header.
pub mod header {
    /// The number of the mutant that is switched on, or 0.
    pub const ACTIVE_MUTANT: usize = 0;
    /// How many buckets follow. It is a power of two for a recording, and otherwise 0.
    pub const BUCKET_COUNT: usize = 1;
    /// A process is stopped as endless once it has passed this many switches, and used `LEAST_CPU_MICROS`.
    pub const MOST_STEPS: usize = 2;
    pub const LEAST_CPU_MICROS: usize = 3;
    /// A process sets this to 1 before it stops itself as endless.
    pub const WAS_ENDLESS: usize = 4;
    /// If it is not 0, the mutant is on only at this pass of its switch, counting from 1.
    pub const ONLY_PASS: usize = 5;
    /// How often that switch has been passed so far.
    pub const PASSES: usize = 6;
    /// How many entries have been taken.
    pub const ENTRY_COUNT: usize = 8;
    pub const WORDS: usize = 16;
}

/// The indices of the words of an entry, which says what happened at one mutant's switch.
pub mod entry {
    pub const MUTANT: usize = 0;
    pub const FLAGS: usize = 1;
    /// How often the switch was passed.
    pub const ENTERED: usize = 2;
    /// How often the original code ran to its end, for the kinds of mutant that count this.
    pub const FINISHED: usize = 3;
    /// For a loop: the mutant of the `continue` that ended the last iteration, or 0.
    pub const LAST_CONTINUE: usize = 4;
    /// It is 1 while a thread writes the nearest operands.
    pub const LOCK: usize = 5;
    /// The nearest two operands of which the left was less, as the bits of two `f64`s.
    pub const NEAREST_LESS: usize = 6;
    /// The same for a left operand that was greater.
    pub const NEAREST_GREATER: usize = 8;
    pub const WORDS: usize = 10;
}

/// The bits of an entry's flags.
pub mod flag {
    /// The mutant would have behaved differently at its site.
    pub const DIFFERS: u64 = 1;
    pub const LEFT_WAS_LESS: u64 = 1 << 1;
    pub const LEFT_WAS_EQUAL: u64 = 1 << 2;
    pub const LEFT_WAS_GREATER: u64 = 1 << 3;
    /// These say of which types the operands were.
    pub const INTEGERS: u64 = 1 << 4;
    pub const CHARACTERS: u64 = 1 << 5;
    pub const FLOATS: u64 = 1 << 6;
    pub const TEXTS: u64 = 1 << 7;
    pub const OTHER_TYPES: u64 = 1 << 8;
}
