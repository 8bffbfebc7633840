//! The tests that the user's filters left out of a run.

use std::collections::{BTreeMap, HashSet};

/// There is an entry for each suite that the run knew of, even if nothing was left out of that suite.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FilteredOut(pub BTreeMap<SuiteName, LeftOut>);

/// A test binary, or the doctests of a library.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SuiteName {
    pub package: String,
    pub binary: String,
    pub is_doctests: bool,
}

#[derive(Clone, Debug, PartialEq)]
// RENAME: LeftOutTests
pub enum LeftOut {
    Named(Vec<String>),
    /// Rustdoc reports only how many doctests it left out.
    Counted(usize),
    /// Cargo does not start rustdoc when it is given a filter, so the number is not known.
    AllDoctests,
}

impl FilteredOut {
    /// A package's library and its program may have the same name, and then share an entry.
    pub fn add_names(&mut self, suite: SuiteName, names: Vec<String>) {
        if let LeftOut::Named(known) = self.0.entry(suite).or_insert(LeftOut::Named(Vec::new())) {
            known.extend(names);
        }
    }

    pub fn count(&self) -> usize {
        self.0.values().map(LeftOut::count).fold(0, usize::saturating_add)
    }

    pub fn skips_doctests(&self) -> bool {
        self.0.values().any(|left_out| *left_out == LeftOut::AllDoctests)
    }

    /// Takes over the entries of the doctest suites that `--changed` did not start again.
    pub fn keep_from(&mut self, earlier: &FilteredOut) {
        for (suite, left_out) in &earlier.0 {
            if suite.is_doctests && !self.0.contains_key(suite) {
                self.0.insert(suite.clone(), left_out.clone());
            }
        }
    }

    /// A test is left out of a merged run if each of the runs that knew its suite left it out.
    pub fn merged<'a>(runs: impl IntoIterator<Item = &'a FilteredOut>) -> FilteredOut {
        let mut merged = BTreeMap::<SuiteName, LeftOut>::new();
        for (suite, left_out) in runs.into_iter().flat_map(|run| &run.0) {
            let common = match merged.get(suite) {
                Some(known) => known.in_common_with(left_out),
                None => left_out.clone(),
            };
            merged.insert(suite.clone(), common);
        }
        FilteredOut(merged)
    }
}

impl LeftOut {
    fn count(&self) -> usize {
        match self {
            LeftOut::Named(names) => names.len(),
            LeftOut::Counted(count) => *count,
            LeftOut::AllDoctests => 0,
        }
    }

    fn in_common_with(&self, other: &LeftOut) -> LeftOut {
        match (self, other) {
            (LeftOut::AllDoctests, fewer) | (fewer, LeftOut::AllDoctests) => fewer.clone(),
            (LeftOut::Named(ours), LeftOut::Named(theirs)) => {
                let theirs: HashSet<&String> = theirs.iter().collect();
                LeftOut::Named(ours.iter().filter(|name| theirs.contains(name)).cloned().collect())
            }
            _ => LeftOut::Counted(self.count().min(other.count())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(names: &[&str], doctests: Option<LeftOut>) -> FilteredOut {
        let suite = |is_doctests| SuiteName { package: "p".into(), binary: "b".into(), is_doctests };
        let mut run = FilteredOut::default();
        run.add_names(suite(false), names.iter().map(ToString::to_string).collect());
        run.0.extend(doctests.map(|left_out| (suite(true), left_out)));
        run
    }

    #[test]
    fn a_merged_run_lacks_only_what_every_run_left_out() {
        let first = run(&["a", "b"], Some(LeftOut::AllDoctests));
        assert_eq!((first.count(), first.skips_doctests()), (2, true));
        let second = run(&["b", "c"], Some(LeftOut::Counted(3)));
        let merged = FilteredOut::merged([&first, &second]);
        assert_eq!((merged.count(), merged.skips_doctests()), (4, false));
        let merged = FilteredOut::merged([&first, &run(&[], Some(LeftOut::Counted(0)))]);
        assert_eq!((merged.count(), merged.skips_doctests()), (0, false));
    }

    #[test]
    fn doctests_that_did_not_run_again_keep_their_count() {
        let mut fresh = run(&["a"], None);
        fresh.keep_from(&run(&["a", "gone"], Some(LeftOut::Counted(2))));
        assert_eq!(fresh.count(), 3);
    }
}
