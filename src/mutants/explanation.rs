//! Reads what the tests saw at a switch: whether the mutant can change a test, and why none caught it.

use super::faults::{AtEquality, Fault, Observation};
use super::trial::Effect;
use crate::model::{Lacking, MutantKind};
use crate::runtime::{NearestOperands, OperandType, Sighting};
use itertools::Itertools;

/// Says what the fault would do to a test that saw this at its switch.
pub fn effect_on_test(fault: &Fault, sighting: &Sighting) -> Effect {
    let was_cut_short = sighting.passes > sighting.finishes;
    let had_unequal_operands = sighting.nearest_less.is_some() || sighting.nearest_greater.is_some();
    match &fault.observation {
        Observation::Reached => Effect::Likely,
        _ if sighting.differs() => Effect::Likely,
        Observation::Condition { .. } | Observation::Error if was_cut_short => Effect::Likely,
        Observation::Condition { has_calls: true, .. }
        | Observation::SecondIteration { has_calls: true }
        | Observation::IterationAfterContinue => Effect::Unlikely,
        Observation::Condition { .. }
        | Observation::SecondIteration { .. }
        | Observation::Boundary { .. }
        | Observation::Error => Effect::None,
        Observation::Exchange { .. } | Observation::NeutralOperand { .. } => {
            effect_by_values(sighting, had_unequal_operands)
        }
        Observation::Extremum { is_max: true, .. } => {
            effect_by_values(sighting, sighting.nearest_less.is_some())
        }
        Observation::Extremum { is_max: false, .. } => {
            effect_by_values(sighting, sighting.nearest_greater.is_some())
        }
    }
}

/// Equal values may still behave differently: two zeros have signs, two strings have addresses, and a method called
/// `max` may be the author's own. So the test runs in any case.
fn effect_by_values(sighting: &Sighting, values_matter: bool) -> Effect {
    if values_matter || sighting.operand_type().is_none() { Effect::Likely } else { Effect::Unlikely }
}

/// Returns why the fault changes nothing for any input, if that is known. `sighting` is that of all tests.
pub fn why_equivalent(fault: &Fault, sighting: &Sighting) -> Option<String> {
    let Observation::Boundary { left, right, equality, .. } = &fault.observation else { return None };
    if !matches!(sighting.operand_type(), Some(OperandType::Integer | OperandType::Character)) {
        return None;
    }
    match equality {
        AtEquality::Unknown => None,
        AtEquality::OutcomesAgree => {
            Some(format!("both branches give the same result when `{left}` equals `{right}`"))
        }
        AtEquality::HandledEarlier => {
            Some(format!("an earlier branch is taken when `{left}` equals `{right}`"))
        }
    }
}

/// Says why a mutant was missed. `changed_test` is a test that the mutant did change, if there is one.
pub fn why_missed(fault: &Fault, sighting: &Sighting, changed_test: Option<&str>) -> (Lacking, String) {
    // With another value for this operand, the later ones may still have chosen the same branch.
    if changed_test.is_some()
        && let Observation::Condition { code, is_last_operand: false, .. } = &fault.observation
    {
        let value = fault.kind == MutantKind::ConditionFalse;
        return (Lacking::Input, format!("no test checks a case that `{code}` decides by being {value}"));
    }
    match (changed_test, missing_input(fault, sighting)) {
        (None, Some(sentence)) => (Lacking::Input, sentence),
        (test, _) => {
            let test = test.map_or("a test".to_owned(), |name| format!("`{name}`"));
            (Lacking::Assertion, format!("{test} {} and still passed", what_test_did(fault)))
        }
    }
}

fn what_test_did(fault: &Fault) -> &'static str {
    match fault.kind {
        MutantKind::ConditionTrue | MutantKind::ConditionFalse => "took the other branch",
        MutantKind::Boundary => "got the other result for equal values",
        MutantKind::DroppedStatement => "ran without this statement",
        MutantKind::IgnoredError => "went on after the error",
        MutantKind::SwappedArguments | MutantKind::SwappedFields => "ran with the two values swapped",
        MutantKind::OneSideOfMinMax => "ran with that side alone",
        MutantKind::Operator => "ran with the other operator",
        MutantKind::StopAfterFirstIteration | MutantKind::ContinueToBreak => "lost the later iterations",
        MutantKind::SkipFirstIteration => "lost the first iteration",
        MutantKind::BreakToContinue => "went on with the loop",
        MutantKind::ReplacedResult => "got this result",
    }
}

fn missing_input(fault: &Fault, sighting: &Sighting) -> Option<String> {
    Some(match &fault.observation {
        Observation::Reached => return None,
        Observation::Condition { code, .. } => format!("`{code}` was always {}", fault.replacement),
        Observation::Boundary { left, right, .. } if sighting.had_equal_operands() => {
            format!("`{left}` and `{right}` never compared differently under the two operators")
        }
        Observation::Boundary { left, right, is_right_constant, .. } => {
            never_equal(left, right, *is_right_constant, sighting)
        }
        Observation::Exchange { first, second } => format!("`{first}` always equalled `{second}`"),
        Observation::Extremum { kept, dropped, is_max } => {
            format!("`{dropped}` was never {} than `{kept}`", if *is_max { "greater" } else { "less" })
        }
        Observation::NeutralOperand { code, neutral } => format!("`{code}` was always {neutral}"),
        Observation::Error => "the call never failed".to_owned(),
        Observation::SecondIteration { .. } => "the loop never had a second iteration".to_owned(),
        Observation::IterationAfterContinue => "no iteration ever followed this `continue`".to_owned(),
    })
}

fn never_equal(left: &str, right: &str, is_right_constant: bool, sighting: &Sighting) -> String {
    let sentence = format!("`{left}` never equalled `{right}`");
    let nearest = [sighting.nearest_less, sighting.nearest_greater].into_iter().flatten().collect_vec();
    let Some(operand_type) = sighting.operand_type().filter(|known| *known != OperandType::Text) else {
        return sentence;
    };
    if nearest.is_empty() || !nearest.iter().all(|pair| pair.are_exact()) {
        return sentence;
    }
    let verb = if nearest.len() == 1 { "was" } else { "were" };
    let show = |number| show_operand(number, operand_type);
    if is_right_constant && nearest.iter().map(|pair| pair.right).all_equal() {
        let limit = show(nearest[0].right);
        let value = if limit == right { String::new() } else { format!(" ({limit})") };
        return format!(
            "{sentence}{value}; the nearest {verb} {}",
            nearest.iter().map(|pair| show(pair.left)).join(" and ")
        );
    }
    let show_pair = |pair: &NearestOperands| format!("{} against {}", show(pair.left), show(pair.right));
    format!("{sentence}; the nearest {verb} {}", nearest.iter().map(show_pair).join(", and "))
}

fn show_operand(number: f64, operand_type: OperandType) -> String {
    match operand_type {
        OperandType::Character => {
            format!("{:?}", char::from_u32(number as u32).unwrap_or(char::REPLACEMENT_CHARACTER))
        }
        // An `f32` would otherwise show the digits that it gained as an `f64`.
        OperandType::Float if f64::from(number as f32) == number => format!("{:?}", number as f32),
        OperandType::Float => format!("{number:?}"),
        OperandType::Integer | OperandType::Text => number.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Extent;

    fn fault(kind: MutantKind, observation: Observation) -> Fault {
        Fault::new(2, kind, Extent::default(), "true".to_owned(), String::new()).observing(observation)
    }

    fn forced_to_true(has_calls: bool, is_last_operand: bool) -> Fault {
        let observation = Observation::Condition { code: "ok".into(), has_calls, is_last_operand };
        fault(MutantKind::ConditionTrue, observation)
    }

    fn boundary(right: &str, is_right_constant: bool, equality: AtEquality) -> Fault {
        let observation =
            Observation::Boundary { left: "len".into(), right: right.into(), is_right_constant, equality };
        fault(MutantKind::Boundary, observation)
    }

    fn why(fault: &Fault, pairs: &[(i32, i32)]) -> String {
        why_missed(fault, &Sighting::of_integers(pairs, false), None).1
    }

    #[test]
    fn a_missed_boundary_names_the_nearest_values_on_both_sides() {
        let constant = boundary("MIN_LEN", true, AtEquality::Unknown);
        let pairs = [(1, 12), (5, 12), (200, 12), (21, 12)];
        assert_eq!(why(&constant, &pairs), "`len` never equalled `MIN_LEN` (12); the nearest were 5 and 21");
        assert_eq!(
            why(&boundary("12", true, AtEquality::Unknown), &[(5, 12)]),
            "`len` never equalled `12`; the nearest was 5"
        );
        assert_eq!(
            why(&boundary("room", false, AtEquality::Unknown), &[(1, 3), (9, 8)]),
            "`len` never equalled `room`; the nearest were 1 against 3, and 9 against 8"
        );
    }

    #[test]
    fn a_test_that_the_mutant_changed_lacks_an_assertion() {
        let forced = forced_to_true(false, true);
        let sighting = Sighting::of_integers(&[(0, 0)], true);
        let expected = "`asserts_nothing` took the other branch and still passed".to_owned();
        assert_eq!(why_missed(&forced, &sighting, Some("asserts_nothing")), (Lacking::Assertion, expected));
        assert_eq!(why_missed(&forced, &sighting, None), (Lacking::Input, "`ok` was always true".to_owned()));
    }

    #[test]
    fn a_test_is_not_said_to_take_the_other_branch_if_later_operands_may_have_prevented_that() {
        let sighting = Sighting::of_integers(&[(0, 0)], true);
        let expected = "no test checks a case that `ok` decides by being false".to_owned();
        assert_eq!(
            why_missed(&forced_to_true(false, false), &sighting, Some("both_false")),
            (Lacking::Input, expected)
        );
    }

    #[test]
    fn a_test_is_skipped_only_if_the_forced_condition_has_no_calls_and_never_panicked() {
        let forced = |has_calls| forced_to_true(has_calls, true);
        let mut sighting = Sighting::of_integers(&[(0, 0)], false);
        assert_eq!(effect_on_test(&forced(false), &sighting), Effect::None);
        assert_eq!(effect_on_test(&forced(true), &sighting), Effect::Unlikely);
        sighting.passes += 1;
        assert_eq!(effect_on_test(&forced(false), &sighting), Effect::Likely);
    }

    #[test]
    fn a_boundary_is_equivalent_only_for_operands_that_are_known_to_be_integers() {
        let fault = boundary("room", false, AtEquality::OutcomesAgree);
        assert!(why_equivalent(&fault, &Sighting::of_integers(&[(1, 2)], false)).is_some());
        assert_eq!(why_equivalent(&fault, &Sighting::default()), None);
    }
}
