//! All that went into a run, each thing as a digest.

use itertools::{EitherOrBoth, Itertools};
use std::collections::{BTreeMap, BTreeSet};

/// Empty for a run from a release that did not record them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Inputs {
    pub digests: BTreeMap<Input, Digest>,
    /// A file that appears in one of these folders, or under one of these names, is an input too.
    pub watched: BTreeSet<String>,
    /// Which rules chose the inputs. A later revision records more.
    pub revision: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Input {
    pub kind: InputKind,
    /// For a file, its path from the workspace root.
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
    /// A cargo target of a member, built or not.
    Target,
    /// A key of cargo's configuration.
    Setting,
    Variable,
    Toolchain,
    /// One compilation, with the features and the profile that the command line gave it.
    Unit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Digest(pub u64);

impl Digest {
    /// Of an input that was not the same throughout the run. Nothing hashes to it.
    pub const UNSETTLED: Digest = Digest(0);

    pub fn of(bytes: impl AsRef<[u8]>) -> Digest {
        Digest(xxhash_rust::xxh3::xxh3_64(bytes.as_ref()))
    }
}

/// How an input differs from what a run saw.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Difference {
    pub input: Input,
    pub change: Change,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    Edited,
    Added,
    Removed,
}

impl InputKind {
    pub fn is_file(self) -> bool {
        matches!(self, InputKind::Source | InputKind::Manifest | InputKind::Data)
    }

    /// Whether it belongs to the project, and not to the shell or the machine that ran the tests.
    pub fn is_of_project(self) -> bool {
        self.is_file() || self == InputKind::Target
    }
}

impl Inputs {
    pub fn add(&mut self, kind: InputKind, name: impl Into<String>, digest: Digest) {
        self.digests.insert(Input { kind, name: name.into() }, digest);
    }

    /// Whether they were recorded by one run on one machine.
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
        let changes = pairs.filter_map(|pair| match pair {
            EitherOrBoth::Both((input, old), (_, new)) => (old != new).then_some((input, Change::Edited)),
            // The file itself came or went.
            EitherOrBoth::Left((input, _)) | EitherOrBoth::Right((input, _))
                if input.kind == InputKind::Mode =>
            {
                None
            }
            EitherOrBoth::Left((input, _)) => Some((input, Change::Removed)),
            EitherOrBoth::Right((input, _)) => Some((input, Change::Added)),
        });
        changes.map(|(input, change)| Difference { input: input.clone(), change }).collect()
    }
}
