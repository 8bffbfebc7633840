//! Everything that went into a run, with a digest of each input, so that a later command can tell what has changed.

use itertools::{EitherOrBoth, Itertools};
use std::collections::{BTreeMap, BTreeSet};

/// It is empty for a run that was saved by a release that did not record inputs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RunInputs {
    pub digests: BTreeMap<RunInput, Digest>,
    /// For each file with CRLF line ends, the digest that it would have with LF. Git checks files out in both ways.
    pub digests_with_lf: BTreeMap<String, Digest>,
    /// A file that appears in one of these folders, or under one of these names, is an input too.
    pub watched: BTreeSet<String>,
    /// The revision of the rules that chose the inputs. A later revision records more.
    pub revision: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RunInput {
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

    pub fn from_bytes(bytes: impl AsRef<[u8]>) -> Digest {
        Digest(xxhash_rust::xxh3::xxh3_64(bytes.as_ref()))
    }
}

/// How an input differs from what a run saw.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct InputDifference {
    pub input: RunInput,
    pub change: InputChange,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum InputChange {
    Edited,
    Added,
    Removed,
}

impl InputKind {
    pub fn is_file(self) -> bool {
        matches!(self, InputKind::Source | InputKind::Manifest | InputKind::Data)
    }

    /// Whether such an input belongs to the project, and not to the shell or the machine that ran the tests.
    pub fn belongs_to_project(self) -> bool {
        self.is_file() || self == InputKind::Target
    }
}

impl RunInputs {
    pub fn add(&mut self, kind: InputKind, name: impl Into<String>, digest: Digest) {
        self.digests.insert(RunInput { kind, name: name.into() }, digest);
    }

    /// Whether one run on one machine recorded these inputs. Only such a run records its toolchain.
    pub fn are_from_one_run(&self) -> bool {
        self.digests.keys().any(|input| input.kind == InputKind::Toolchain)
    }

    /// Returns each input with a digest that does not depend on a file's line ends.
    pub fn ignoring_line_ends(&self) -> impl Iterator<Item = (&RunInput, Digest)> {
        self.digests.iter().map(|(input, digest)| match self.digests_with_lf.get(&input.name) {
            Some(with_lf) if input.kind.is_file() && *digest != Digest::UNSETTLED => (input, *with_lf),
            _ => (input, *digest),
        })
    }

    pub fn only(&self, is_wanted: impl Fn(InputKind) -> bool) -> RunInputs {
        let mut inputs = self.clone();
        inputs.digests.retain(|input, _| is_wanted(input.kind));
        inputs
    }

    pub fn differences(&self, later: &RunInputs) -> Vec<InputDifference> {
        let pairs = self.digests.iter().merge_join_by(&later.digests, |(one, _), (other, _)| one.cmp(other));
        let mut differences = Vec::new();
        for pair in pairs {
            let (input, change) = match pair {
                EitherOrBoth::Both((_, old), (_, new)) if old == new => continue,
                EitherOrBoth::Both((input, _), _) => (input, InputChange::Edited),
                EitherOrBoth::Left((input, _)) => (input, InputChange::Removed),
                EitherOrBoth::Right((input, _)) => (input, InputChange::Added),
            };
            // A mode appears or disappears only with its file, which is a difference already.
            if input.kind != InputKind::Mode || change == InputChange::Edited {
                differences.push(InputDifference { input: input.clone(), change });
            }
        }
        differences
    }
}
