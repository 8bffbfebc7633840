//! The description of what a child may do. These types exist on every system.

use std::path::PathBuf;

/// The restrictions on a child and on all of its descendants. The default has none.
#[derive(Clone, Default)]
pub struct Confinement {
    pub writes: Option<WriteConfinement>,
    pub limits: ResourceLimits,
    pub effects: Option<EffectWatch>,
}

/// Lets a child create, change and remove files only in some places. Reading is not restricted.
///
/// The child starts even if the system cannot enforce this, so ask `landlock_support` first. Landlock does not cover
/// files that are already open, such as the standard streams, or a file's mode, owner and times. A confined child cannot
/// gain privileges through a setuid program.
#[derive(Clone, Default)]
pub struct WriteConfinement {
    /// The folders, with everything below them, and the single files that the child may write to. A path that does not
    /// exist when the child starts is skipped. `/dev/null` is always writable.
    pub writable: Vec<PathBuf>,
    pub outside_ipc: OutsideIpc,
}

/// Says whether a child may send signals to unconfined processes, and connect to their abstract Unix sockets.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum OutsideIpc {
    #[default]
    Allowed,
    Forbidden,
}

/// Upper limits for each process, in bytes. `None` keeps the limit that this process has, and no limit is ever raised.
///
/// With an [`EffectWatch`], the limits apply from the child's first instruction. Otherwise they are set right after the
/// child has started, so a process that the child starts in that moment is not limited.
#[derive(Clone, Copy, Default)]
pub struct ResourceLimits {
    /// `RLIMIT_AS` counts every mapping, even one that only reserves addresses.
    pub address_space: Option<u64>,
    /// `RLIMIT_DATA` counts the heap and the other private, writable mappings.
    pub data_memory: Option<u64>,
    /// `RLIMIT_FSIZE` applies to each file that the process writes.
    pub file_size: Option<u64>,
    /// `RLIMIT_CORE` turns core dumps off if it is 0.
    pub core_dump_size: Option<u64>,
}

/// Kills a child at its first attempt to have an effect, and reports the attempt.
///
/// The child inherits no file descriptors except its standard streams. It may write to those freely, so they must not
/// be the user's files. If the system cannot watch the child, the child does not start.
#[derive(Clone)]
pub struct EffectWatch {
    /// The canonical path of the only folder whose files the child may open, write and remove.
    pub trace_folder: PathBuf,
}

/// How much of a [`WriteConfinement`] this system enforces.
///
/// Each version of Landlock's ABI restricts more than the one before:
/// <https://github.com/torvalds/linux/blob/master/Documentation/userspace-api/landlock.rst>.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LandlockSupport {
    /// Nothing is enforced.
    Unavailable,
    /// Writes are confined, but any file can still be truncated, and [`OutsideIpc::Forbidden`] is not enforced. With
    /// ABI 1, no file can be moved or linked into another folder, not even between writable folders.
    WritesExceptTruncation {
        abi: i64,
    },
    /// All writes are confined, but [`OutsideIpc::Forbidden`] is not enforced.
    AllWrites {
        abi: i64,
    },
    Full,
}

impl LandlockSupport {
    /// Interprets the kernel's ABI version, which is negative if the kernel has no Landlock.
    pub fn from_abi(abi: i64) -> Self {
        match abi {
            ..=0 => Self::Unavailable,
            1..=2 => Self::WritesExceptTruncation { abi },
            3..=5 => Self::AllWrites { abi },
            6.. => Self::Full,
        }
    }
}
