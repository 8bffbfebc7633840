//! Keeps verdicts for the next run.
//!
//! A mutant can send a test into any code that the test's program contains, so a verdict rests on all the inputs of
//! the run and on its environment.
//! After an edit, what remains is which test caught each mutant: that test is tried first.

use crate::changed::digest_environment;
use crate::disk::cache;
use crate::model::{MutantStatus, MutantVerdict, Run};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;

#[derive(Default, Serialize, Deserialize)]
struct Remembered {
    /// The digest of all that the verdicts rest on.
    conditions: u64,
    /// By the mutant's digest. `None` says that the fault turned out to be no mutant of this build.
    verdicts: BTreeMap<u64, Option<MutantVerdict>>,
    /// The name of the test that caught each mutant last, under any conditions.
    catchers: BTreeMap<u64, String>,
}

pub struct VerdictMemory {
    path: PathBuf,
    remembered: Remembered,
}

impl VerdictMemory {
    /// `options` are those that choose the tests and say how they run.
    pub fn load(path: PathBuf, run: &Run, options: &str) -> VerdictMemory {
        let inputs = Vec::from_iter(
            run.inputs.digests.iter().map(|(input, digest)| (input.kind as u8, &input.name, digest.0)),
        );
        let tests = Vec::from_iter(
            run.tests.iter().filter(|test| !test.is_group()).map(|test| (&test.name, test.verdict as u8)),
        );
        let conditions = cache::digest(&(inputs, tests, options, digest_environment()));

        let mut remembered: Remembered = cache::load(&path).unwrap_or_default();
        let are_settled =
            run.inputs.digests.values().all(|digest| *digest != crate::model::Digest::UNSETTLED);
        if remembered.conditions != conditions || !are_settled {
            remembered.verdicts.clear();
            remembered.conditions = conditions;
        }
        VerdictMemory { path, remembered }
    }

    pub fn verdict(&self, mutant: u64) -> Option<&Option<MutantVerdict>> {
        self.remembered.verdicts.get(&mutant)
    }

    pub fn last_catcher(&self, mutant: u64) -> Option<&str> {
        self.remembered.catchers.get(&mutant).map(String::as_str)
    }

    /// An untested mutant is not remembered, as its obstacle may be gone the next time.
    pub fn remember(&mut self, mutant: u64, verdict: &Option<MutantVerdict>) {
        match verdict {
            Some(MutantVerdict { status: MutantStatus::Untested, .. }) => return,
            Some(MutantVerdict { status, test: Some(test), .. }) if status.is_caught() => {
                self.remembered.catchers.insert(mutant, test.name.clone());
            }
            _ => {}
        }
        self.remembered.verdicts.insert(mutant, verdict.clone());
    }

    pub fn save(&self) {
        cache::save(&self.path, &self.remembered);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Digest, InputKind, TestReference};

    #[test]
    fn an_edit_or_another_option_forgets_the_verdicts_and_keeps_the_catchers() {
        let folder = tempfile::tempdir().unwrap();
        let load = |source: u64, options: &str| {
            let mut run = Run::default();
            run.inputs.add(InputKind::Source, "src/lib.rs", Digest(source));
            VerdictMemory::load(folder.path().join("verdicts"), &run, options)
        };
        let test = Some(TestReference { name: "adds".to_owned(), location: None });
        let caught = Some(MutantVerdict { status: MutantStatus::Caught, test, why: None, changed_tests: 0 });
        let mut memory = load(1, "");
        memory.remember(2, &caught);
        memory.remember(4, &Some(MutantVerdict::because(MutantStatus::Untested, "a flaky test")));
        memory.save();

        assert_eq!([2, 4].map(|mutant| load(1, "").verdict(mutant).cloned()), [Some(caught), None]);
        for memory in [load(7, ""), load(1, "--allow-effects")] {
            assert_eq!((memory.verdict(2), memory.last_catcher(2)), (None, Some("adds")));
        }
    }
}
