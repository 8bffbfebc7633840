//! States what a change of an experiment did, as a fact that the reader can check.

use crate::model::{ChangeTrial, PassingTests, Position, Run, TestId, TrialChange, TrialEffect};
use crate::wording::counted;

pub fn describe_trial(run: &Run, trial: &ChangeTrial) -> String {
    let change = &trial.change;
    format!("with {} on {}{}", change.description, describe_place(run, change), describe_result(run, trial))
}

/// Returns the rest of the sentence, after the place of the change.
fn describe_result(run: &Run, ChangeTrial { change, effect }: &ChangeTrial) -> String {
    let when = match change.evaluation_from_last {
        None => String::new(),
        Some(1) => " for only its last evaluation".to_owned(),
        Some(number) => format!(" for only one evaluation, the last but {}", number - 1),
    };
    let name = |test: &TestId| &run.test(*test).name;
    let result = match effect {
        TrialEffect::SameFailure(test) => format!("`{}` fails as before", name(test)),
        TrialEffect::OtherMessage(test) => {
            format!("`{}` fails at the same place with another message", name(test))
        }
        TrialEffect::OtherFailure(test) => format!("`{}` fails in another way", name(test)),
        TrialEffect::Passes { tests, passing_tests } => {
            let are_all = tests.len() == run.tests.iter().filter(|test| test.verdict.is_failure()).count();
            let repaired = match (tests.len(), are_all) {
                (1, true) => "the failing test passes".to_owned(),
                (2, true) => "both failing tests pass".to_owned(),
                (count, true) => format!("all {count} failing tests pass"),
                (1, false) => format!("`{}` passes", name(&tests[0])),
                (count, false) => {
                    format!("`{}` and {} pass", name(&tests[0]), counted(count - 1, "more failing test"))
                }
            };
            match *passing_tests {
                _ if change.evaluation_from_last.is_some() => repaired,
                PassingTests::StillPass { untried: 0, .. } if are_all => {
                    format!("{repaired} and no other test fails")
                }
                PassingTests::StillPass { untried: 0, .. } => {
                    format!("{repaired} and no passing test breaks")
                }
                PassingTests::StillPass { tried: 0, .. } => format!("{repaired}; no passing test was tried"),
                PassingTests::StillPass { tried, untried } => {
                    format!(
                        "{repaired} and no passing test breaks, of the {tried} in {} that were tried",
                        tried.saturating_add(untried)
                    )
                }
                PassingTests::OneFails(test) => format!("{repaired}, but `{}` fails", name(&test)),
                PassingTests::FailTogether => format!("{repaired}, but a run of other tests failed"),
            }
        }
    };
    format!("{when}, {result}")
}

/// Gives the column too, if the line has the changed text more than once.
fn describe_place(run: &Run, change: &TrialChange) -> String {
    let Position { line, column } = change.extent.start;
    let source = &run.sources[&run.function(change.function).function.file];
    if source.line(line).matches(source.slice(change.extent)).count() > 1 {
        format!("line {line} at column {column}")
    } else {
        format!("line {line}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{FunctionId, TestRecord, Verdict};

    fn describe(evaluation_from_last: Option<u64>, repaired: usize, passing_tests: PassingTests) -> String {
        let tests =
            [("a", Verdict::Failed), ("b", Verdict::Failed), ("c", Verdict::Failed), ("d", Verdict::Passed)];
        let tests = tests.map(|(name, verdict)| TestRecord { verdict, ..TestRecord::group(name) });
        let change = TrialChange {
            function: FunctionId(0),
            extent: [7, 1, 7, 2].into(),
            replacement: String::new(),
            description: "X".to_owned(),
            disables_code: false,
            evaluation_from_last,
        };
        let effect = TrialEffect::Passes { tests: (0..repaired).map(TestId).collect(), passing_tests };
        describe_result(&Run { tests: tests.into(), ..Run::default() }, &ChangeTrial { change, effect })
    }

    #[test]
    fn a_sentence_claims_only_what_was_tried() {
        let (all, some) = (
            PassingTests::StillPass { tried: 1, untried: 0 },
            PassingTests::StillPass { tried: 4, untried: 2 },
        );
        assert_eq!(describe(None, 3, all), ", all 3 failing tests pass and no other test fails");
        assert_eq!(describe(None, 2, all), ", `a` and 1 more failing test pass and no passing test breaks");
        assert!(describe(None, 3, some).ends_with("no passing test breaks, of the 4 in 6 that were tried"));
        assert_eq!(describe(None, 1, PassingTests::OneFails(TestId(3))), ", `a` passes, but `d` fails");
        assert_eq!(describe(Some(3), 1, all), " for only one evaluation, the last but 2, `a` passes");
    }
}
