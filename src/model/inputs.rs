//! Everything that went into a run, with a digest of each input, so that a later command can tell what has changed.

use itertools::{EitherOrBoth, Itertools};
use std::collections::{BTreeMap, BTreeSet};

/// It is empty for a run that was saved by a release that did not record inputs.
#[derive(Clone, Debug, Default, PartialEq)]
// RENAME: RunInputs
pub struct Inputs {
    pub digests: BTreeMap<Input, Digest>,
    /// A file that appears in one of these folders, or under one of these names, is an input too.
    pub watched: BTreeSet<String>,
    /// The revision of the rules that chose the inputs. A later revision records more.
    pub revision: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
// RENAME: RunInput
pub struct Input {
    pub kind: InputKind,
    /// For a file, this is its path relative to the workspace root.
    pub name: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum InputKind {
    /// A file that the compiler read.
    Source,
    /// A `Cargo.toml`, or the lock file.
    Manifest,
    /// A file, link or empty folder that a test, a build script or rustdoc may read.
    Data,
    /// The permissions of such a file or folder, and where it points if it is a link.
    Mode,
    /// A cargo target of a workspace member, whether it was built or not.
    Target,
    /// A key of cargo's configuration.
    Setting,
    /// An environment variable.
    Variable,
    Toolchain,
    /// One compilation, with the features and the profile that the command line gave it.
    Unit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Digest(pub u64);

impl Digest {
    /// Marks an input that changed during the run. No content is expected to have this digest.
    pub const UNSETTLED: Digest = Digest(0);

    // RENAME: from_bytes
    pub fn of(bytes: impl AsRef<[u8]>) -> Digest {
        Digest(xxhash_rust::xxh3::xxh3_64(bytes.as_ref()))
    }
}

/// How an input differs from what a run saw.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
// RENAME: InputDifference
pub struct Difference {
    pub input: Input,
    pub change: Change,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
// RENAME: InputChange
pub enum Change {
    Edited,
    Added,
    Removed,
}

impl InputKind {
    pub fn is_file(self) -> bool {
        matches!(self, InputKind::Source | InputKind::Manifest | InputKind::Data)
    }

    /// Whether such an input belongs to the project, and not to the shell or the machine that ran the tests.
    // RENAME: belongs_to_project
    pub fn is_of_project(self) -> bool {
        self.is_file() || self == InputKind::Target
    }
}

impl Inputs {
    pub fn add(&mut self, kind: InputKind, name: impl Into<String>, digest: Digest) {
        self.digests.insert(Input { kind, name: name.into() }, digest);
    }

    /// Whether one run on one machine recorded these inputs. Only such a run records its toolchain.
    // RENAME: are_from_one_run
    pub fn are_whole(&self) -> bool {
        self.digests.keys().any(|input| input.kind == InputKind::Toolchain)
    }

    pub fn only(&self, is_wanted: impl Fn(InputKind) -> bool) -> Inputs {
        let mut inputs = self.clone();
        inputs.digests.retain(|input, _| is_wanted(input.kind));
        inputs
    }

    pub fn differences(&self, later: &Inputs) -> Vec<Difference> {
        let pairs = self.digests.iter().merge_join_by(&later.digests, |(one, _), (other, _)| one.cmp(other));
        let mut differences = Vec::new();
        for pair in pairs {
            let (input, change) = match pair {
                EitherOrBoth::Both((_, old), (_, new)) if old == new => continue,
                EitherOrBoth::Both((input, _), _) => (input, Change::Edited),
                EitherOrBoth::Left((input, _)) => (input, Change::Removed),
                EitherOrBoth::Right((input, _)) => (input, Change::Added),
            };
            // A mode appears or disappears only with its file, which is a difference already.
            if input.kind != InputKind::Mode || change == Change::Edited {
                differences.push(Difference { input: input.clone(), change });
            }
        }
        differences
    }
}
