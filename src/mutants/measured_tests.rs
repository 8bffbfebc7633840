//! What the measured run says of its tests: which functions each ran, and where it is written.

use crate::disk::{lossy_text, read_bytes};
use crate::harness::DoctestName;
use crate::model::{
    FootprintCode, FunctionId, InputKind, Run, TestId, TestRecord, TestReference, Verdict, identifiers,
};
use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::OnceLock;

/// Names a test across builds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TestKey<'a> {
    pub package: &'a str,
    pub binary: &'a str,
    pub name: &'a str,
}

impl<'a> TestKey<'a> {
    pub fn new(test: &'a TestRecord) -> Self {
        TestKey { package: &test.package, binary: &test.binary, name: &test.name }
    }
}

/// The file and the line of each `fn` in the sources, by its name.
type Declarations = HashMap<String, Vec<(String, u32)>>;

pub struct MeasuredTests<'a> {
    pub run: &'a Run,
    root: &'a Path,
    ids: HashMap<TestKey<'a>, TestId>,
    declarations: OnceLock<Declarations>,
}

impl<'a> MeasuredTests<'a> {
    pub fn new(run: &'a Run, root: &'a Path) -> Self {
        let ids = run.tests.iter().enumerate().map(|(index, test)| (TestKey::new(test), TestId(index)));
        MeasuredTests { run, root, ids: ids.collect(), declarations: OnceLock::new() }
    }

    pub fn find(&self, key: TestKey) -> Option<TestId> {
        let ids: &HashMap<TestKey, TestId> = &self.ids;
        ids.get(&key).copied()
    }

    /// Returns the passing tests and groups that may have run the function. For an unmeasured one, that is all.
    pub fn that_ran(&self, function: FunctionId) -> BTreeSet<TestId> {
        let observed = self.run.function(function);
        let mut tests: BTreeSet<TestId> = match observed.function.flow {
            Ok(_) => {
                observed.executions.iter().flat_map(|execution| &execution.hits).map(|hit| hit.test).collect()
            }
            Err(_) => (0..self.run.tests.len()).map(TestId).collect(),
        };
        tests.retain(|test| self.run.test(*test).verdict == Verdict::Passed);
        tests
    }

    pub fn reference_to(&self, key: TestKey) -> TestReference {
        let location = match DoctestName::parse(key.name) {
            Some(doctest) => Some((doctest.file.to_owned(), doctest.line)),
            None => match self.find(key) {
                Some(test) => self.locate_test_function(test),
                None => self.locate_by_name(key.name),
            },
        };
        TestReference { name: key.name.to_owned(), location }
    }

    /// Looks among the unmeasured functions that a test ran for the one that has its name.
    fn locate_test_function(&self, test: TestId) -> Option<(String, u32)> {
        let name = self.run.test(test).name.rsplit("::").next()?;
        for footprint in &self.run.footprints {
            if let FootprintCode::Unmeasured(file, line) = &footprint.code
                && footprint.tests.iter().any(|(other, _)| *other == test)
                && let Ok(bytes) = read_bytes(&self.root.join(file))
                && let Some(text) = lossy_text(bytes).lines().nth((*line as usize).saturating_sub(1))
                && identifiers(text).any(|word| word == name)
            {
                return Some((file.clone(), *line));
            }
        }
        None
    }

    /// A test in another share of a partition has left no footprint. It is found if one function has its name.
    fn locate_by_name(&self, test_name: &str) -> Option<(String, u32)> {
        let name = test_name.rsplit("::").next()?;
        match self.declarations.get_or_init(|| self.read_declarations()).get(name)?.as_slice() {
            [only] => Some(only.clone()),
            _ => None,
        }
    }

    fn read_declarations(&self) -> Declarations {
        let mut declarations = Declarations::new();
        for input in self.run.inputs.digests.keys() {
            if input.kind != InputKind::Source || !input.name.ends_with(".rs") {
                continue;
            }
            let Ok(bytes) = read_bytes(&self.root.join(&input.name)) else { continue };
            for (line, text) in (1..).zip(lossy_text(bytes).lines()) {
                if let Some(name) = identifiers(text).skip_while(|word| *word != "fn").nth(1) {
                    declarations.entry(name.to_owned()).or_default().push((input.name.clone(), line));
                }
            }
        }
        declarations
    }
}
